"""Scans kept as arrays with names, as in our own HDF5 layout."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from nf2ff import limits
from nf2ff.errors import InputError
from nf2ff.formats import fields, units
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import COMPONENTS


@dataclass(frozen=True)
class Variable:
    #: Reads the values, given the most that there may be.
    read: Callable[[int], np.ndarray]
    unit: str | None = None


def scan_from(variables: Mapping[str, Variable], told: InputOptions) -> RawScan:
    """`variables` maps lower-case roles to what the file holds for them."""
    if absent := [name for name in ("x", "y") if name not in variables]:
        raise InputError(f"The file has no dataset {' or '.join(absent)}.")

    def lengths(name: str, most: int, default: str | None) -> Lengths | None:
        if name not in variables:
            return None
        return Lengths(_real(name, variables[name], most), variables[name].unit or default)

    x, y, z = (lengths(name, limits.SAMPLES, "m") for name in "xyz")
    assert x is not None
    assert y is not None
    frequency = None
    if "frequency" in variables:
        hertz = units.factor(variables["frequency"].unit or "Hz", units.FREQUENCIES, "frequency")
        frequency = _real("frequency", variables["frequency"], limits.FREQUENCIES) * hertz
    found = {name: field for name in COMPONENTS if (field := _field(name, variables))}
    if not found.keys() & {"ex", "ey"}:
        raise InputError("The file has no tangential field: it needs a dataset ex or ey.")
    values, unit = units.in_one_unit(found)
    size, center = (lengths(name, 2, None) for name in ("aperture_size", "aperture_center"))
    return RawScan(x, y, z, values, frequency, unit, aperture_size=size, aperture_center=center)


def _real(name: str, variable: Variable, most: int) -> np.ndarray:
    values = variable.read(most)
    if values.dtype.kind not in "iuf":
        raise InputError(f"{name} must hold real numbers.")
    return values.astype(float)


def _field(name: str, variables: Mapping[str, Variable]) -> tuple[np.ndarray, str] | None:
    """One component and its unit, from whichever form the file has it in."""

    def both(first: str, second: str) -> list[Variable] | None:
        roles = [f"{name}_{first}", f"{name}_{second}"]
        present = [role for role in roles if role in variables]
        if len(present) == 1:
            raise InputError(f"The file has {present[0]}, but a field needs both {roles[0]} and {roles[1]}.")
        return [variables[role] for role in present] or None

    most = limits.FIELD_VALUES
    if name in variables:
        return fields.from_stored(name, variables[name].read(most)), variables[name].unit or "V/m"
    if parts := both("real", "imag"):
        return fields.from_parts(name, parts[0].read(most), parts[1].read(most)), parts[0].unit or "V/m"
    if polar := both("amplitude", "phase"):
        amplitude, phase = polar
        if phase.unit is None:
            raise InputError(f"{name}_phase has no units attribute: it must be 'deg' or 'rad'.")
        unit = amplitude.unit or "V/m"
        return fields.from_polar(name, amplitude.read(most), unit, phase.read(most), phase.unit), unit
    return None
