"""Complex fields from the pairs of real numbers that files keep them as."""

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units

COMPOUND_MEMBERS = (("r", "i"), ("real", "imag"), ("re", "im"), ("real", "imaginary"))


def _require_pair(name: str, first: np.ndarray, second: np.ndarray) -> None:
    if first.shape != second.shape:
        raise InputError(f"The two parts of {name} differ in shape: {first.shape} and {second.shape}.")
    if not {first.dtype.kind, second.dtype.kind} <= set("iuf"):
        raise InputError(f"The two parts of {name} must each be real.")


def from_parts(name: str, real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    _require_pair(name, real, imaginary)
    single = real.dtype.type is imaginary.dtype.type is np.float32
    values = np.empty(real.shape, np.complex64 if single else np.complex128)
    values.real, values.imag = real, imaginary
    return values


def from_polar(name: str, amplitude: np.ndarray, amplitude_unit: str, phase: np.ndarray, phase_unit: str) -> np.ndarray:
    _require_pair(name, amplitude, phase)
    radians = phase.astype(float) * units.factor(phase_unit, units.ANGLES, f"The phase of {name}")
    with np.errstate(over="ignore", invalid="ignore"):
        if units.is_decibel(amplitude_unit):
            amplitude = 10 ** (amplitude.astype(float) / 20)
        elif (amplitude < 0).any():
            raise InputError(f"The amplitude of {name} has negative values, but is not marked as dB.")
        if np.isinf(amplitude).any() or np.isinf(radians).any():
            raise InputError(f"{name} holds infinite values; mark bad samples with NaN.")
        return amplitude * np.exp(1j * radians)


def from_stored(name: str, values: np.ndarray) -> np.ndarray:
    """A complex array as it is, or a compound of two floats."""
    if values.dtype.names is None:
        if values.dtype.kind != "c" and np.nan_to_num(values).any():
            raise InputError(
                f"{name} is real, so it has no phase. A field must be complex, or a pair such as "
                f"{name}_real and {name}_imag, or {name}_amplitude and {name}_phase."
            )
        return values
    members = {member.lower(): member for member in values.dtype.names}
    for real, imaginary in COMPOUND_MEMBERS:
        if members.keys() == {real, imaginary}:
            return from_parts(name, values[members[real]], values[members[imaginary]])
    raise InputError(f"{name} is a compound of {', '.join(members)[:80]}, not of r/i, real/imag or re/im.")
