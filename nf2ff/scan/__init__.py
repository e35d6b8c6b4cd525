"""What was measured: SI units and exp(+jωt), checked once."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from nf2ff.errors import InputError
from nf2ff.scan import checked, phase, poses
from nf2ff.scan.positions import MIN_SAMPLES, require_plane_in_front, sample_layout, sample_points, sample_times
from nf2ff.scan.sliced import Shape, Sliced, Values, as_rows, mapped, squeezed, whole
from nf2ff.utils import limits

#: In metres a second.
LIGHT_SPEED = 299_792_458.0
#: Relative: two frequencies this close have one name, which a user or a listing may round to five digits.
SAME_FREQUENCY = 1e-4
#: Relative: how close they must be for complex fields to be joined or subtracted. It allows for seven digits, and turns
#: the phase by a third of a degree in a thousand wavelengths.
MOST_DETUNING = 1e-6
#: The label of levels that were divided by their own peak. As a unit, it lasts through converted scans and results.
NORMALISED = "normalised"
#: The names of the electric field's components.
COMPONENTS = ("ex", "ey", "ez")
#: The components, and the diagonal pass of a scan that has no phase.
PASSES = (*COMPONENTS, "ed")

TimeConvention = Literal["+jwt", "-iwt"]
#: Gives the fields and the frequencies of `Scan.sweep`, as `with_fields` takes them.
SweepReader = Callable[[], tuple[Mapping[str, Values], np.ndarray]]


class Scan:
    """Near-field samples in front of an antenna that lies behind z = 0.

    There are F frequencies, P samples and perhaps B beams. The samples are either a list of points or a grid of ny by
    nx. A position may appear more than once. With no `time`, the order of the points is a hint of the order in which
    they were measured.

    Whatever form went in, the attributes hold a list of points; those of a grid have x running fastest.

    Parameters
    ----------
    frequency
        One value or (F,), in hertz.
    x, y
        The probe's positions, in metres. Each is (P,) for points, or they are (nx,) and (ny,) for the axes of a grid.
    z
        The distance in front of the antenna, in metres: one value, (P,) or (ny, nx).
    ex, ey, ez
        The complex field in `field_unit`: (F, P) for points or (F, ny, nx) for a grid. F may be left out when it is 1.
        NaN marks a reading that was not taken. At least one of `ex` and `ey` is needed.
    ed
        With `amplitude_only`, and beside both `ex` and `ey`: a third pass of the same shape, with the probe along the
        diagonal between +x and +y. It gives the phase between Ex and Ey.
    amplitude_only
        Whether the fields are linear amplitudes with no phase. A transform then needs two or more planes.
    beam
        A label for each of an antenna's B states, such as the beams of a phased array. The fields then have a first
        axis of that length: (B, F, P) or (B, F, ny, nx).
    time
        When each sample was measured, in seconds from any origin: (P,) or (ny, nx).
    probe_axis, probe_polarization
        For a probe that turns: unit vectors at right angles, (P, 3), (ny, nx, 3) or one (3,) for all samples. They
        say where the probe looks, and how it is polarised in the pass `ex`. The pass `ey` is polarised along
        ``probe_polarization × probe_axis``. The defaults are (0, 0, -1) and (1, 0, 0). The samples may then lie on a
        cap or a cylinder in front of the antenna. Vectors that are off by up to 0.02 are mended, with a note.
    aperture_size
        The antenna's width and height, (2,), in metres. A transform finds them if they are left out.
    aperture_center
        The x and y of the antenna's centre, (2,), in metres. Likewise.
    field_unit
        A label for the fields' linear unit, which results repeat.
    time_convention
        That of the fields given: "+jwt" for exp(+jωt), or "-iwt" for exp(-iωt). The latter are conjugated.
    notes
        Sentences on what had to be assumed, which results repeat.

    Raises
    ------
    InputError
        If the shapes do not agree, a value is not physical, the samples do not spread over a plane in front of the
        antenna, the probe looks away from it, or a pattern has too few readings.
    LimitError
        If there are too many samples, frequencies or beams.

    Examples
    --------
    >>> scan = Scan(1e10, x=[0, 0.01, 0.02], y=[0, 0.01], z=0.1, ey=[[1, 2j, 1], [1, 3j, 1]])
    >>> scan.fields["ey"].shape
    (1, 6)
    """

    #: The frequencies in hertz, (F,).
    frequency: np.ndarray
    #: Each sample's x in metres, (P,).
    x: np.ndarray
    #: Each sample's y in metres, (P,).
    y: np.ndarray
    #: Each sample's z in metres, (P,).
    z: np.ndarray
    #: When each sample was measured, in seconds, (P,); None if that is not known.
    time: np.ndarray | None
    #: Where the probe looks at each sample, as unit vectors (P, 3); None if every pose is the default.
    probe_axis: np.ndarray | None = None
    #: The probe's polarisation in the pass `ex`, at right angles to that, (P, 3); None if `probe_axis` is.
    probe_polarization: np.ndarray | None = None
    #: The label of each beam state; None if the scan has no such dimension.
    beam: tuple[str, ...] | None
    #: Whether the fields are real amplitudes with no phase.
    amplitude_only: bool
    #: The antenna's width and height in metres; None if they are not known.
    aperture_size: tuple[float, float] | None
    #: The x and y of the antenna's centre in metres; None if they are not known.
    aperture_center: tuple[float, float] | None
    #: The label of the fields' linear unit.
    field_unit: str
    #: Sentences on what had to be assumed, which results repeat.
    notes: tuple[str, ...]
    #: False if the file, its format and the options all left the time convention open.
    convention_is_stated: bool
    #: The format and SHA-256 of each file that it was read from.
    files: tuple[tuple[str, str], ...]
    #: The patterns whose phase is constant, by number. That is right for an ideal aperture, so it is not refused.
    without_phase: tuple[int, ...]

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
        ed: ArrayLike | Sliced | None = None,
        amplitude_only: bool = False,
        beam: Sequence[str] | None = None,
        time: ArrayLike | None = None,
        probe_axis: ArrayLike | None = None,
        probe_polarization: ArrayLike | None = None,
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
        self.frequency = checked.frequencies(frequency)
        if ed is not None and not (amplitude_only and ex is not None and ey is not None):
            raise InputError("The diagonal pass ed belongs to a scan of amplitudes only, beside both ex and ey.")

        passes = {"ex": ex, "ey": ey, "ez": ez, "ed": ed}
        given = {name: checked.field(name, each, amplitude_only) for name, each in passes.items() if each is not None}
        self.amplitude_only = amplitude_only
        if time_convention == "-iwt":
            given = {name: mapped(np.conj, values) for name, values in given.items()}
        self.beam = None if beam is None else checked.labels(beam)
        limits.require(pattern_count(self), limits.PATTERNS, "beams × frequencies")

        frequency_count = len(self.frequency)
        shapes = {name: _shape_of_one_beam(name, field.shape, self.beam) for name, field in given.items()}
        self.x, self.y, self.z = sample_points(frequency_count, x, y, z, shapes)
        require_plane_in_front(self.x, self.y, self.z)
        layout = sample_layout(frequency_count, next(iter(shapes.values())))
        self.time = None if time is None else sample_times(time, layout)
        self._fields = {name: as_rows(values, pattern_axes(self)) for name, values in given.items()}

        self.aperture_size = checked.pair("aperture_size", aperture_size)
        self.aperture_center = checked.pair("aperture_center", aperture_center)
        if self.aperture_size is not None and min(self.aperture_size) <= 0:
            raise InputError(f"aperture_size must be positive, but is {self.aperture_size}.")
        self.field_unit = field_unit
        self.notes = tuple(notes)
        self.probe_axis = self.probe_polarization = None
        if (given_poses := poses.stacked(probe_axis, probe_polarization, layout)) is not None:
            self._set_poses(given_poses)
        self.convention_is_stated = True
        self.files = ()
        self._read_sweep: SweepReader | None = None
        self._sweep: Scan | None = None
        self.without_phase = self._check_patterns()
        if self.without_phase:
            self.notes += (phase.remark(pattern_name(self, self.without_phase[0])),)

    @property
    def fields(self) -> dict[str, np.ndarray]:
        """The readings by their component's name, such as "ey", each of shape (F, P), or (B, F, P) with beams.

        They are complex under exp(+jωt), or real with `amplitude_only`. Any that are still in their file are loaded.
        """
        for name, values in self._fields.items():
            self._fields[name] = whole(values)
        return cast(dict[str, np.ndarray], self._fields)

    @fields.setter
    def fields(self, fields: dict[str, np.ndarray]) -> None:
        self._fields = cast(dict[str, Values], fields)
        self._read_sweep = self._sweep = None  # it has the old readings

    @property
    def sweep(self) -> "Scan | None":
        """The whole sweep at the same samples, where `input.frequency_hz` picked this frequency from it.

        It is read and checked when it is first asked for. It is None for any other scan, and if a pattern at another
        frequency cannot be used.
        """
        if self._read_sweep is not None:
            with suppress(InputError):
                sweep = with_fields(self, *self._read_sweep())
                self._sweep = None if sweep.without_phase and not self.without_phase else sweep
            self._read_sweep = None
        return self._sweep

    def __repr__(self) -> str:
        beams = "" if self.beam is None else f", {len(self.beam)} beams"
        return f"<Scan: {len(self.x)} samples of {', '.join(self._fields)}, {len(self.frequency)} frequencies{beams}>"

    def _set_poses(self, given: np.ndarray) -> None:
        notes: list[str] = []
        found = poses.mended(given, notes)
        self.notes += tuple(notes)
        if not poses.are_default(found):
            poses.require_facing(found[0], np.column_stack([self.x, self.y, self.z]), self.aperture_center)
            self.probe_axis, self.probe_polarization = found

    def _check_patterns(self) -> tuple[int, ...]:
        """Refuse a pattern with nothing to transform, and return the numbers of those whose phase is constant."""
        without_phase = []
        for index in range(pattern_count(self)):
            tangential = [row[~np.isnan(row)] for name, row in readings_at(self, index).items() if name != "ez"]
            pattern = pattern_name(self, index)
            count = max(len(row) for row in tangential)
            if count < MIN_SAMPLES:
                raise InputError(f"Only {count} samples at {pattern} are not NaN; a scan needs {MIN_SAMPLES}.")
            if not any(row.any() for row in tangential):
                raise InputError(f"The tangential field at {pattern} is zero at every sample.")
            if not self.amplitude_only and phase.is_missing(tangential):
                without_phase.append(index)
        return tuple(without_phase)


def with_fields(scan: Scan, fields: Mapping[str, ArrayLike | Sliced], frequency: ArrayLike | None = None) -> Scan:
    """A copy of a scan with other readings, and perhaps other frequencies in hertz, (F,).

    Each field is (F, P), or (B, F, P) with beams, for exp(+jωt). Sliced ones stay so, but each pattern is read once to
    check it. The copy has no `sweep`, since that holds the old readings.
    """
    other = copy.copy(scan)
    if frequency is not None:
        other.frequency = checked.frequencies(frequency)
    limits.require(pattern_count(other), limits.PATTERNS, "beams × frequencies")
    shape = (*pattern_axes(other), len(scan.x))
    other.fields = {}
    for name, given in fields.items():
        values = checked.field(name, given, scan.amplitude_only)
        if squeezed(values.shape) != squeezed(shape):
            raise InputError(f"{name} has shape {values.shape}, but the scan needs {shape}.")
        other._fields[name] = as_rows(values, shape[:-1])
    other.without_phase = other._check_patterns()  # noqa: SLF001
    return other


def offer_sweep(scan: Scan, read: SweepReader) -> None:
    """Give a scan its `sweep`, which is read once it is asked for."""
    scan._read_sweep = read  # noqa: SLF001


def pattern_axes(scan: Scan) -> Shape:
    """The fields' axes before that of the samples: (F,), or (B, F) with beams."""
    return (len(scan.frequency),) if scan.beam is None else (len(scan.beam), len(scan.frequency))


def pattern_count(scan: Scan) -> int:
    """A pattern is one beam at one frequency. Patterns are numbered beam by beam, as a result lists them."""
    return math.prod(pattern_axes(scan))


def frequency_of(scan: Scan, index: int) -> float:
    """The frequency of the pattern of that number, in hertz."""
    return float(scan.frequency[index % len(scan.frequency)])


def beam_of(scan: Scan, index: int) -> str | None:
    """The beam of the pattern of that number."""
    return None if scan.beam is None else scan.beam[index // len(scan.frequency)]


def pattern_name(scan: Scan, index: int) -> str:
    """A pattern's name within a sentence."""
    gigahertz = f"{frequency_of(scan, index) / 1e9:g} GHz"
    beam = beam_of(scan, index)
    return gigahertz if beam is None else f"{gigahertz} in the beam '{beam}'"


def readings_at(scan: Scan, index: int) -> dict[str, np.ndarray]:
    """One pattern's readings of each component, of shape (P,). Unlike `Scan.fields`, it loads no others."""
    place = index if scan.beam is None else divmod(index, len(scan.frequency))
    return {name: field[place] for name, field in scan._fields.items()}


def _shape_of_one_beam(name: str, shape: Shape, beam: Sequence[str] | None) -> Shape:
    """A field's shape without its axis of beams, which may be left out where there is one beam."""
    if beam is None or (len(beam) == 1 and shape[:1] != (1,)):
        return shape
    if shape[:1] != (len(beam),):
        raise InputError(f"{name} has shape {shape}, but its first axis must be that of the {len(beam)} beams.")
    return shape[1:]
