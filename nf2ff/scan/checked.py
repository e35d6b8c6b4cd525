"""A caller's values as the arrays that a scan holds, or an error that names the argument."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nf2ff.errors import InputError
from nf2ff.scan.sliced import Sliced, Values, mapped
from nf2ff.utils import limits

#: No position, time or frequency in SI units is larger than this.
LARGEST_REAL = 1e16
#: In hertz. Anything less is taken for zero.
LEAST_FREQUENCY_HZ = 1e-3
#: A larger reading is taken for an overflow or a marker of a bad sample.
LARGEST_READING = 1e30


def labels(beam: Sequence[str]) -> tuple[str, ...]:
    """The beams' labels as text, each of them distinct and printable."""
    given = [beam] if isinstance(beam, str) else beam
    labels = tuple(label.decode(errors="replace") if isinstance(label, bytes) else str(label) for label in given)
    if not labels:
        raise InputError("beam must hold one or more labels, each of them once.")
    for label, count in Counter(labels).items():
        limits.require(len(label), limits.LABEL_LENGTH, "characters in a beam's label")
        if count > 1:
            raise InputError(f"beam must hold each of its labels once, but has {label!r} {count} times.")
        # Labels go into terminals, logs and lines of other files.
        if not label.strip() or any(unicodedata.category(character) in ("Cc", "Cs") for character in label):
            raise InputError(f"The beam label {label!r} is blank or holds a control character.")
    return labels


def _numbers(name: str, values: ArrayLike, kinds: str) -> np.ndarray:
    """An array whose type is one of `kinds`, which are numpy's letters: i, u, f and c."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} is not an array: its rows differ in length.") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} must hold {wanted}, but holds {array.dtype}.")
    return array


def finite_reals(name: str, values: ArrayLike) -> np.ndarray:
    """An array of float64, of the same shape."""
    array = _numbers(name, values, "iuf").astype(np.float64)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity; only field values may be NaN.")
    if array.size and np.abs(array).max() > LARGEST_REAL:
        raise InputError(f"{name} holds {np.abs(array).max():g}, which is not a physical value.")
    return array


def frequencies(values: ArrayLike) -> np.ndarray:
    """The frequencies in hertz, of shape (F,)."""
    frequency = finite_reals("frequency", values).ravel()
    if frequency.size == 0 or frequency.min() < LEAST_FREQUENCY_HZ:
        raise InputError("frequency must hold one or more positive values.")
    limits.require(len(frequency), limits.FREQUENCIES, "frequencies")
    return frequency


def field(name: str, values: ArrayLike | Sliced, amplitude_only: bool) -> Values:
    """A component's complex readings, or real amplitudes. Those still in their file are checked as they are read."""
    readings = mapped(partial(_complex, name), values) if isinstance(values, Sliced) else _complex(name, values)
    return mapped(partial(_amplitudes, name), readings) if amplitude_only else readings


def _complex(name: str, values: ArrayLike) -> np.ndarray:
    """Single precision is kept, which halves the memory of a large scan."""
    array = _numbers(name, values, "iufc")
    limits.require(array.size, limits.FIELD_VALUES, f"values in {name}")
    is_single = array.dtype.type in (np.complex64, np.float32)
    array = np.ascontiguousarray(array, np.complex64 if is_single else np.complex128)
    if array.size and _largest_part(array) > LARGEST_READING:
        raise InputError(f"{name} holds infinite or absurdly large values; mark bad samples with NaN.")
    return array


def _largest_part(array: np.ndarray) -> float:
    """The largest size of any real or imaginary part that is not NaN, found without copying the array."""
    parts = array.view(array.real.dtype)
    return max(np.fmax.reduce(parts, axis=None), -np.fmin.reduce(parts, axis=None))


def pair(name: str, values: ArrayLike | None) -> tuple[float, float] | None:
    """A value for x and one for y, or None for None."""
    if values is None:
        return None
    array = finite_reals(name, values).ravel()
    if array.size != 2:
        raise InputError(f"{name} must have shape (2,), but holds {array.size} values.")
    return float(array[0]), float(array[1])


def _amplitudes(name: str, values: np.ndarray) -> np.ndarray:
    """Complex values that must be amplitudes, as real ones: their type then shows that they have no phase."""
    if (values.real < 0).any() or np.nan_to_num(values.imag).any():
        raise InputError(f"With amplitude_only, {name} must hold linear amplitudes: real, and not negative.")
    return np.ascontiguousarray(values.real)
