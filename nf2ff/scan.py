"""What was measured: SI units and exp(+jωt), checked once."""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from nf2ff import limits
from nf2ff.errors import InputError
from nf2ff.sliced import Shape, Sliced, Values, as_rows, mapped, squeezed, whole

LIGHT_SPEED = 299_792_458.0
COMPONENTS = ("ex", "ey", "ez")
MIN_SAMPLES = 4
LEAST_DISTANCE = 1e-10  # metres; solvers write zero as rounding noise

TimeConvention = Literal["+jwt", "-iwt"]


class Scan:
    """Near-field samples in front of an antenna that lies behind z = 0.

    There are F frequencies and P samples. The samples are either a list of points or a grid of ny
    by nx. A position may appear more than once. With no `time`, the order of the points is a hint
    of the order in which they were measured.

    Args:
        frequency: One value or (F,), in hertz.
        x, y: In metres. Each (P,) for points, or (nx,) and (ny,) for the axes of a grid.
        z: The distance in front of the antenna, in metres: one value, (P,) or (ny, nx).
        ex, ey, ez: The complex field in `field_unit`: (F, P) for points or (F, ny, nx) for a grid.
            F may be left out when it is 1. NaN marks a sample that was not measured. At least one
            of `ex` and `ey` is needed.
        beam: A label for each of an antenna's B states, such as the beams of a phased array. The
            fields then have a first axis of that length: (B, F, P) or (B, F, ny, nx).
        time: When each sample was measured, in seconds from any origin: (P,) or (ny, nx).
        aperture_size: The antenna's width and height, (2,), in metres.
        aperture_center: The antenna's centre in x and y, (2,), in metres.
        field_unit: A label for the fields' linear unit, which results repeat.
        time_convention: That of the fields given, "+jwt" or "-iwt". The latter are conjugated.
        notes: Sentences on what had to be assumed, which results repeat.

    Whatever form went in, the attributes hold points, a grid's with x running fastest: `x`, `y`,
    `z` and `time` (or None) of shape (P,), and `fields[name]` of shape (F, P), or (B, F, P) with `beam`.

    >>> scan = Scan(1e10, x=[0, 0.01, 0.02], y=[0, 0.01], z=0.1, ey=np.ones((2, 3)))
    >>> scan.fields["ey"].shape
    (1, 6)
    """

    def __init__(
        self,
        frequency: ArrayLike,
        x: ArrayLike,
        y: ArrayLike,
        z: ArrayLike,
        *,
        ex: ArrayLike | Sliced | None = None,
        ey: ArrayLike | Sliced | None = None,
        ez: ArrayLike | Sliced | None = None,
        beam: Sequence[str] | None = None,
        time: ArrayLike | None = None,
        aperture_size: ArrayLike | None = None,
        aperture_center: ArrayLike | None = None,
        field_unit: str = "V/m",
        time_convention: TimeConvention = "+jwt",
        notes: Sequence[str] = (),
    ) -> None:
        if ex is None and ey is None:
            raise InputError("The scan has no tangential field: it needs ex or ey, or both.")
        if time_convention not in ("+jwt", "-iwt"):
            raise InputError(f"The time convention {time_convention!r} is neither '+jwt' nor '-iwt'.")
        self.frequency = _frequencies(frequency)
        given = {n: _field(n, v) for n, v in zip(COMPONENTS, (ex, ey, ez), strict=True) if v is not None}
        #: The label of each beam state; None if the scan has no such dimension.
        self.beam: tuple[str, ...] | None = None if beam is None else _labels(beam)
        limits.require(pattern_count(self), limits.PATTERNS, "beams × frequencies")
        shapes = {name: _shape_of_one_beam(name, field.shape, self.beam) for name, field in given.items()}
        self.x, self.y, self.z = sample_points(len(self.frequency), x, y, z, shapes)
        _require_plane_in_front(self.x, self.y, self.z)
        layout = sample_layout(len(self.frequency), next(iter(shapes.values())))
        #: When each sample was measured, in seconds; None if that is not known.
        self.time: np.ndarray | None = None if time is None else sample_times(time, layout)
        outer = (len(self.frequency),) if self.beam is None else (len(self.beam), len(self.frequency))
        if time_convention == "-iwt":
            given = {name: mapped(np.conj, values) for name, values in given.items()}
        self._fields = {name: as_rows(values, outer) for name, values in given.items()}
        self.aperture_size = _pair("aperture_size", aperture_size)
        self.aperture_center = _pair("aperture_center", aperture_center)
        if self.aperture_size is not None and min(self.aperture_size) <= 0:
            raise InputError(f"aperture_size must be positive, but is {self.aperture_size}.")
        self.field_unit = field_unit
        #: What the reader had to assume; results repeat it.
        self.notes = tuple(notes)
        #: The format and SHA-256 of each file that it was read from.
        self.files: tuple[tuple[str, str], ...] = ()
        self._require_signal()

    @property
    def fields(self) -> dict[str, np.ndarray]:
        """Each component's readings. This loads any that are still in their file, which `readings_at` does not."""
        for name, values in self._fields.items():
            self._fields[name] = whole(values)
        return cast(dict[str, np.ndarray], self._fields)

    @fields.setter
    def fields(self, fields: dict[str, np.ndarray]) -> None:
        self._fields = cast(dict[str, Values], fields)

    def __repr__(self) -> str:
        beams = "" if self.beam is None else f", {len(self.beam)} beams"
        return f"<Scan: {len(self.x)} samples of {', '.join(self._fields)}, {len(self.frequency)} frequencies{beams}>"

    def _require_signal(self) -> None:
        for index in range(pattern_count(self)):
            rows = [row for name, row in readings_at(self, index).items() if name != "ez"]
            measured = [row[~np.isnan(row)] for row in rows]
            at = f"at {pattern_name(self, index)}"
            if (count := max(len(row) for row in measured)) < MIN_SAMPLES:
                raise InputError(f"Only {count} samples {at} are not NaN; a scan needs {MIN_SAMPLES}.")
            if not any(row.any() for row in measured):
                raise InputError(f"The tangential field {at} is zero at every sample.")


def pattern_count(scan: Scan) -> int:
    """A pattern is one beam at one frequency. Patterns are numbered beam by beam, as a result lists them."""
    return len(scan.frequency) * (1 if scan.beam is None else len(scan.beam))


def frequency_of(scan: Scan, index: int) -> float:
    return float(scan.frequency[index % len(scan.frequency)])


def beam_of(scan: Scan, index: int) -> str | None:
    return None if scan.beam is None else scan.beam[index // len(scan.frequency)]


def pattern_name(scan: Scan, index: int) -> str:
    gigahertz, beam = f"{frequency_of(scan, index) / 1e9:g} GHz", beam_of(scan, index)
    return gigahertz if beam is None else f"{gigahertz} in the beam '{beam}'"


def readings_at(scan: Scan, index: int) -> dict[str, np.ndarray]:
    """One pattern's readings of each component, of shape (P,)."""
    place = index if scan.beam is None else divmod(index, len(scan.frequency))
    return {name: field[place] for name, field in scan._fields.items()}


def _labels(beam: Sequence[str]) -> tuple[str, ...]:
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


def _shape_of_one_beam(name: str, shape: Shape, beam: Sequence[str] | None) -> Shape:
    if beam is None or (len(beam) == 1 and shape[:1] != (1,)):
        return shape
    if shape[:1] != (len(beam),):
        raise InputError(f"{name} has shape {shape}, but its first axis must be that of the {len(beam)} beams.")
    return shape[1:]


def _numbers(name: str, values: ArrayLike, kinds: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} is not an array: its rows differ in length.") from None
    if array.dtype.kind not in kinds:
        wanted = "numbers" if "c" in kinds else "real numbers"
        raise InputError(f"{name} must hold {wanted}, but holds {array.dtype}.")
    return array


def _real(name: str, values: ArrayLike) -> np.ndarray:
    array = _numbers(name, values, "iuf").astype(np.float64)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity; only field values may be NaN.")
    if array.size and np.abs(array).max() > 1e16:
        raise InputError(f"{name} holds {np.abs(array).max():g}, which is not a physical value.")
    return array


def _frequencies(values: ArrayLike) -> np.ndarray:
    frequency = _real("frequency", values).ravel()
    if frequency.size == 0 or frequency.min() < 1e-3:
        raise InputError("frequency must hold one or more positive values.")
    limits.require(len(frequency), limits.FREQUENCIES, "frequencies")
    return frequency


def _field(name: str, values: ArrayLike | Sliced) -> Values:
    if isinstance(values, Sliced):
        return mapped(partial(_complex, name), values)
    return _complex(name, values)


def _complex(name: str, values: ArrayLike) -> np.ndarray:
    array = _numbers(name, values, "iufc")
    limits.require(array.size, limits.FIELD_VALUES, f"values in {name}")
    single = array.dtype.type in (np.complex64, np.float32)
    array = np.ascontiguousarray(array, np.complex64 if single else np.complex128)
    parts = array.view(array.real.dtype)
    if parts.size and max(np.fmax.reduce(parts, axis=None), -np.fmin.reduce(parts, axis=None)) > 1e30:
        raise InputError(f"{name} holds infinite or absurdly large values; mark bad samples with NaN.")
    return array


def _pair(name: str, values: ArrayLike | None) -> tuple[float, float] | None:
    if values is None:
        return None
    array = _real(name, values).ravel()
    if array.size != 2:
        raise InputError(f"{name} must have shape (2,), but holds {array.size} values.")
    return float(array[0]), float(array[1])


def _are_points(frequencies: int, x: Shape, y: Shape, fields: dict[str, Shape]) -> bool | None:
    """True if the shapes fit points, False if they fit grid axes, and None if neither."""
    shapes = {squeezed(shape) for shape in fields.values()}
    if squeezed(x) == squeezed(y) and shapes == {squeezed((frequencies, *x))}:
        return True
    are_axes = len(squeezed(x)) <= 1 and len(squeezed(y)) <= 1
    return False if are_axes and shapes == {squeezed((frequencies, *y, *x))} else None


def sample_points(
    frequencies: int, x: ArrayLike, y: ArrayLike, z: ArrayLike, fields: dict[str, Shape]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each sample's position, in the order of the flattened fields whose shapes are given."""
    x, y, z = _real("x", x), _real("y", y), _real("z", z)
    as_points = _are_points(frequencies, x.shape, y.shape, fields)
    if as_points is None:
        found = ", ".join(f"{name} {shape}" for name, shape in fields.items())
        raise InputError(
            f"The field shapes ({found}) do not match x {x.shape}, y {y.shape} and frequency ({frequencies},): "
            "each field needs the shape (F, P) for points or (F, ny, nx) for a grid."
        )
    limits.require(x.size if as_points else x.size * y.size, limits.SAMPLES, "samples")
    if not as_points:
        x, y = np.meshgrid(x.ravel(), y.ravel())
    if z.size != 1 and squeezed(z.shape) not in (squeezed(x.shape), (x.size,)):
        raise InputError(f"z has shape {z.shape}, but needs one value or one for each of {x.size} samples.")
    if x.size < MIN_SAMPLES:
        raise InputError(f"The scan has {x.size} samples; it needs at least {MIN_SAMPLES}.")
    return x.ravel(), y.ravel(), np.broadcast_to(z.ravel(), x.size).copy()


def sample_layout(frequencies: int, field: Shape) -> Shape:
    """The shape of one frequency's samples in a field of the given shape: (P,) or (ny, nx)."""
    axes = squeezed(field)
    return axes[1:] if frequencies > 1 else axes


def sample_times(time: ArrayLike, layout: Shape) -> np.ndarray:
    """Each sample's time as (P,), for samples that are laid out as `layout`."""
    seconds = _real("time", time)
    count = math.prod(layout)
    if squeezed(seconds.shape) not in (squeezed(layout), (count,)):
        raise InputError(f"time has shape {seconds.shape}, but needs one value for each of {count} samples.")
    if np.ptp(seconds) == 0:
        raise InputError("time is the same at every sample.")
    return seconds.ravel()


def _require_plane_in_front(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> None:
    if min(np.ptp(x), np.ptp(y)) <= 1e-9 * max(np.ptp(x), np.ptp(y)):
        raise InputError(
            "The samples do not spread in both x and y, as those of a planar scan must. "
            "If the plane lies along other axes, set input.axes."
        )
    if z.min() < LEAST_DISTANCE:
        raise InputError(
            f"Samples must lie in front of the antenna, at z > 0, but the least z is {z.min():g} m. "
            "Give the distance from the antenna to the scan as input.distance_m."
        )
