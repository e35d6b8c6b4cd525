"""Complex fields from the arrays that files keep them as."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from nf2ff.errors import InputError, ask_for
from nf2ff.formats import units
from nf2ff.formats.parsing import roles
from nf2ff.options import InputOptions
from nf2ff.scan import COMPONENTS, PASSES
from nf2ff.scan.sliced import Values, dtype_of, mapped, slices, whole
from nf2ff.utils import limits

#: The names of the real and the imaginary member of an HDF5 compound.
COMPOUND_MEMBERS = (("r", "i"), ("real", "imag"), ("re", "im"), ("real", "imaginary"))
#: Of the largest power: how far under zero a reading may lie.
DETECTOR_OFFSET = 0.02
#: Amplitudes with no unit that all lie from 0 to this are linear, since no scan spans so few dB.
MOST_EVIDENTLY_LINEAR = 5
#: In turns: a wrapped phase spans more than this, although its samples miss the very ends.
LEAST_PHASE_SPAN = 0.9
#: In turns: and no more than this, which allows for π rounded up.
MOST_PHASE_SPAN = 1.001

#: Channels that do not say which component they are, in the order that `input.components` names them.
UNNAMED = ("field", "cross")


@dataclass(frozen=True)
class Variable:
    """A column or an array of a file, which is read only if the scan needs it."""

    #: Reads the values, given the most that there may be.
    read: Callable[[int], Values]
    #: As the file spells it.
    unit: str | None = None
    #: Whether its name says that it is a power, which matters unless it is in dB.
    is_power: bool = False

    @classmethod
    def of(cls, values: np.ndarray, unit: str | None) -> Self:
        return cls(lambda _: values, unit)

    def reals(self, name: str, most_values: int) -> np.ndarray:
        """All of it as floats, without its axes of length 1. `name` is for the message."""
        values = whole(self.read(most_values))
        if values.dtype.kind not in "iuf":
            raise InputError(f"{name} must hold real numbers.")
        with np.errstate(invalid="ignore"):
            return np.squeeze(values.astype(float))


def collect(
    variables: Mapping[str, Variable], options: InputOptions, notes: list[str], default_unit: str | None = None
) -> tuple[dict[str, Values], str, bool]:
    """Every channel among variables keyed by role, their unit, and whether they are amplitudes with no phase.

    They are if the user says so, or if no role holds a phase. One that is stored as complex then stays so until the
    scan is assembled.
    """
    parts = {role.rpartition("_")[2] for role in variables}
    lacks_phase = bool(parts & {"amplitude", "power"}) and not parts & {"phase", "real", "imag", *COMPONENTS, *UNNAMED}
    amplitude_only = lacks_phase if options.amplitude_only is None else options.amplitude_only
    found = {}
    for name in (*(PASSES if amplitude_only else COMPONENTS), *UNNAMED):
        level = _level_of(name, variables) if amplitude_only else None
        if amplitude_only and level is None and name in variables:
            level = variables[name] if dtype_of(variables[name].read(limits.FIELD_VALUES)).kind in "iuf" else None
        if level is not None:
            found[name] = _linear_amplitude(name, level, options, notes, default_unit)
        elif values_and_unit := channel(name, variables, options, notes, default_unit):
            found[name] = values_and_unit
    if not amplitude_only and variables.keys() & {"ed", "ed_amplitude", "ed_power"}:
        notes.append("The diagonal pass ed was not used: a scan with phase does not need it.")
    return *units.in_one_unit(found), amplitude_only


def channel(
    name: str, variables: Mapping[str, Variable], options: InputOptions, notes: list[str], default_unit: str | None
) -> tuple[Values, str] | None:
    """One complex channel and its unit: stored as complex, as real and imaginary parts, or as amplitude and phase."""
    if name in variables:
        stored = variables[name].read(limits.FIELD_VALUES)
        values = mapped(partial(complex_values, name, may_be_real=bool(options.constant_phase)), stored)
        return values, variables[name].unit or default_unit or ""

    real = variables.get(roles.of_part(name, "real"))
    imaginary = variables.get(roles.of_part(name, "imag"))
    if real is not None and imaginary is not None:
        scale = units.ratio(imaginary.unit, real.unit)  # HFSS picks a prefix for each column
        parts = [part.read(limits.FIELD_VALUES) for part in (real, imaginary)]
        _require_pair(name, *parts)
        return mapped(partial(from_parts, name, imaginary_scale=scale), *parts), real.unit or default_unit or ""
    if real is not None or imaginary is not None:
        raise _half_a_pair(name, "real", "imag", has_first=real is not None)

    level = _level_of(name, variables)
    phase = variables.get(roles.of_part(name, "phase"))
    if level is not None and phase is not None:
        amplitude, unit = _linear_amplitude(name, level, options, notes, default_unit)
        angles = phase.read(limits.FIELD_VALUES)
        _require_pair(name, amplitude, angles)
        phase_unit = options.phase_unit or phase.unit or _evident_phase_unit(name, angles, notes)
        return mapped(partial(_from_polar, name, phase_unit), amplitude, angles), unit
    if level is not None or phase is not None:
        raise _half_a_pair(name, "amplitude", "phase", has_first=level is not None)
    return None


def _half_a_pair(name: str, first_part: str, second_part: str, *, has_first: bool) -> InputError:
    first = roles.of_part(name, first_part)
    second = roles.of_part(name, second_part)
    cause = f"The scan has no phase: the file has {first}" if has_first else f"The file has {second}"
    advice = "If the other is there under another name, map it in input.names."
    missing = ["input.names"]
    if has_first and first_part == "amplitude":
        advice += " To use amplitudes alone, set input.amplitude_only."
        missing.append("input.amplitude_only")
    return InputError(f"{cause}, but a field needs both {first} and {second}. {advice}", missing=missing)


def _level_of(name: str, variables: Mapping[str, Variable]) -> Variable | None:
    """A channel's amplitude, or else its power."""
    power = variables.get(roles.of_part(name, "power"))
    return variables.get(roles.of_part(name, "amplitude")) or (power and replace(power, is_power=True))


def _linear_amplitude(
    name: str, level: Variable, options: InputOptions, notes: list[str], default_unit: str | None
) -> tuple[Values, str]:
    """Amplitudes from decibels, powers or amplitudes, and the file's label for their scale."""
    values = level.read(limits.FIELD_VALUES)
    if dtype_of(values).kind not in "iuf":
        raise InputError(f"The amplitude of {name} must be real.")
    unit = level.unit or (None if level.is_power else default_unit)
    if unit is not None and _kind_of(unit) is None:
        unit = None  # taking an unknown word for linear would misread decibels
    if options.amplitude_unit and (unit is None or _kind_of(unit) != _kind_of(options.amplitude_unit)):
        unit = options.amplitude_unit
    unit = unit or _evident_amplitude_unit(name, values, notes)
    if units.is_power(unit):
        return mapped(partial(_from_power, name, units.POWERS[unit.strip().lower()]), values), "dBm"
    if level.is_power and not units.is_decibel(unit):
        return mapped(partial(_from_power, name, 1.0), values), units.RELATIVE
    return mapped(partial(_from_level, name, is_decibel=units.is_decibel(unit)), values), unit


def _kind_of(unit: str) -> str | None:
    if units.is_decibel(unit):
        return "dB"
    if units.is_power(unit):
        return "power"
    return "linear" if units.is_linear(unit) else None


def _from_power(name: str, scale: float, power: np.ndarray) -> np.ndarray:
    # A zeroed detector reads a little under zero where there is no signal.
    if (power < -DETECTOR_OFFSET * np.nan_to_num(power).max(initial=0)).any():
        raise ask_for("input.amplitude_unit", f"The power of {name} has negative values, but is not marked as dB")
    amplitude = np.sqrt(scale * np.maximum(power.astype(float), 0))
    return _from_level(name, amplitude, is_decibel=False)


def _from_level(name: str, amplitude: np.ndarray, *, is_decibel: bool) -> np.ndarray:
    if is_decibel:
        with np.errstate(over="ignore", invalid="ignore"):
            amplitude = 10 ** (amplitude.astype(float) / 20)
    elif (amplitude < 0).any():
        raise ask_for("input.amplitude_unit", f"The amplitude of {name} has negative values, but is not marked as dB")
    if np.isinf(amplitude).any():
        raise InputError(f"{name} holds infinite values; mark bad samples with NaN.")
    return amplitude


def _evident_amplitude_unit(name: str, amplitude: Values, notes: list[str]) -> str:
    """The unit of amplitudes that have none: dB if any is negative, and linear if all are small."""
    is_negative = any((part < 0).any() for part in slices(amplitude))
    if not is_negative and any((part > MOST_EVIDENTLY_LINEAR).any() for part in slices(amplitude)):
        raise ask_for("input.amplitude_unit", f"The amplitude of {name} could be dB or linear")
    unit = "dB" if is_negative else "linear"
    notes.append(f"The amplitude of {name} has no known unit; by its range it is {unit}.")
    return unit


def _evident_phase_unit(name: str, phase: Values, notes: list[str]) -> str:
    """A wrapped phase fills its range, which shows the unit."""
    least, most = np.inf, -np.inf
    for part in slices(phase):
        known = part[np.isfinite(part)].astype(float)
        least = known.min(initial=least)
        most = known.max(initial=most)
    if least == most:
        return "deg"  # the true fault is that there is no phase, which `Scan` finds
    for unit, turn in (("rad", 2 * np.pi), ("deg", 360.0)):
        if fills_a_turn(most - least, turn) and max(most, -least) <= MOST_PHASE_SPAN * turn:
            notes.append(f"The phase of {name} has no unit; by its range it is in {unit}.")
            return unit
    raise ask_for("input.phase_unit", f"The phase of {name} could be in degrees or radians")


def fills_a_turn(span: float, turn: float) -> bool:
    """Whether values of this span could be a wrapped phase, in the unit in which a full turn is `turn`."""
    return LEAST_PHASE_SPAN * turn < span <= MOST_PHASE_SPAN * turn


def _require_pair(name: str, first: Values, second: Values) -> None:
    if first.shape != second.shape:
        raise InputError(f"The two parts of {name} differ in shape: {first.shape} and {second.shape}.")
    if not {dtype_of(first).kind, dtype_of(second).kind} <= set("iuf"):
        raise InputError(f"The two parts of {name} must each be real.")


def from_parts(name: str, real: np.ndarray, imaginary: np.ndarray, imaginary_scale: float = 1.0) -> np.ndarray:
    """A complex array, in single precision if both parts are."""
    _require_pair(name, real, imaginary)
    single = real.dtype.type is imaginary.dtype.type is np.float32
    values = np.empty(real.shape, np.complex64 if single else np.complex128)
    values.real, values.imag = real, imaginary_scale * imaginary
    return values


def _from_polar(name: str, phase_unit: str, amplitude: np.ndarray, phase: np.ndarray) -> np.ndarray:
    radians = phase.astype(float) * units.factor(phase_unit, units.ANGLES, f"The phase of {name}")
    if np.isinf(radians).any():
        raise InputError(f"{name} holds infinite values; mark bad samples with NaN.")
    with np.errstate(invalid="ignore"):
        return amplitude * np.exp(1j * radians)


def complex_values(name: str, values: np.ndarray, *, may_be_real: bool) -> np.ndarray:
    """A complex array as it is, or a compound of two floats."""
    if values.dtype.names is None:
        if values.dtype.kind != "c" and not may_be_real and np.nan_to_num(values).any():
            raise InputError(
                f"{name} is real, so it has no phase. A field must be complex, or a pair such as "
                f"{name}_real and {name}_imag, or {name}_amplitude and {name}_phase. "
                "If it is truly real, as in an ideal aperture, set input.constant_phase. "
                "If it is an amplitude, measured on two or more planes, set input.amplitude_only.",
                missing=["input.constant_phase", "input.amplitude_only"],
            )
        return values
    members = {member.lower(): member for member in values.dtype.names}
    for real, imaginary in COMPOUND_MEMBERS:
        if members.keys() == {real, imaginary}:
            return from_parts(name, values[members[real]], values[members[imaginary]])
    raise InputError(f"{name} is a compound of {', '.join(members)[:80]}, not of r/i, real/imag or re/im.")
