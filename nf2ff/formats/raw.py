"""A scan as a file states it, before the `input` options complete and correct it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from nf2ff.errors import InputError, ask_for
from nf2ff.formats import units
from nf2ff.scan import MOST_DETUNING, TimeConvention
from nf2ff.scan.sliced import Shape, Values, squeezed


@dataclass
class Lengths:
    """An array of lengths in the file's own unit."""

    #: Real numbers, in `unit`.
    values: np.ndarray
    #: As the file spells it: one of `units.LENGTHS`, in any letter case. None where the file does not say.
    unit: str | None
    #: Made from `input.grid`, and so in metres whatever `input.length_unit` says of the file.
    from_grid: bool = False

    def metres(self, name: str, given_unit: str | None) -> np.ndarray:
        """The values in metres. The user's `given_unit` wins over the file's, and `name` is for messages."""
        unit = self.unit if self.from_grid else (given_unit or self.unit)
        if unit is None:
            raise ask_for("input.length_unit", f"The file gives no unit for {name}")
        return self.values.astype(float) * units.factor(unit, units.LENGTHS, name)


@dataclass(frozen=True)
class Poses:
    """The probe's pose at each of P samples, in the file's axes."""

    #: Its axis and then its polarisation, as unit vectors at right angles: (2, P, 3).
    vectors: np.ndarray
    #: The line or row of the file that each is from, counted from 1: (P,).
    rows: np.ndarray
    #: What messages call those.
    row_word: str
    #: The options that went into reading them, and so may be at fault.
    options: tuple[str, ...]

    def at(self, samples: np.ndarray) -> "Poses":
        """Those of the samples with these indices, or under this mask."""
        return replace(self, vectors=self.vectors[:, samples], rows=self.rows[samples])

    def require_count(self, samples: int) -> None:
        if len(self.rows) not in (1, samples):
            raise InputError(f"The file has {len(self.rows):,} poses, but {samples:,} samples.")

    def repeated(self, count: int) -> "Poses":
        """All of them, over and over, until there are `count`."""
        return self.at(np.arange(count) % len(self.rows))

    def in_file(self, number: int) -> "Poses":
        """The same, for one of several files."""
        return replace(self, rows=np.array([f"{row} of file {number}" for row in self.rows], object))

    def row_name(self, sample: int) -> str:
        return f"{self.row_word} {self.rows[sample]}"


@dataclass
class RawScan:
    """What a reader returns: the contents of one file, with None for whatever the file does not say.

    A reader neither converts lengths nor asks for what is missing. `assembly.assemble` does both, checks the
    shapes, and applies options such as `frequency_hz`, `distance_m`, `components` and `axes` for every format.

    There are B beams, F frequencies and P samples. The samples are either a list of points, in the order of
    measurement, or a grid of ny by nx. For a file with a row for each reading, give every array one entry for
    each row, `frequency_hz` too, and pass the record through `parsing.rows.from_rows`, which regroups it.
    """

    #: The format's name as the user sees it, such as "NEC-2".
    format: str
    #: (P,) for points, or (nx,) for a grid's axis.
    x: Lengths
    #: (P,) for points, or (ny,) for a grid's axis.
    y: Lengths
    #: The distance in front of the antenna: one value, (P,) or (ny, nx).
    z: Lengths | None
    #: Each channel's complex readings in `field_unit`, linear and never in dB: (F, P) for points or (F, ny, nx) for
    #: a grid, after an axis of B if there are beams. B and F may be left out when they are 1. NaN marks a reading
    #: that was not taken. The keys are "ex", "ey", "ez" and, with `amplitude_only`, the diagonal pass "ed". Channels
    #: whose component the file does not name are "field" and "cross", and the user names them in `input.components`.
    fields: Mapping[str, Values]
    #: (F,), in hertz.
    frequency_hz: np.ndarray | None = None
    #: A label for the fields' unit, which results repeat. `units.RELATIVE` is for readings such as S21.
    field_unit: str = "V/m"
    #: That of `fields`, "+jwt" or "-iwt". None where neither the file nor its format says; +jwt is then assumed.
    time_convention: TimeConvention | None = None
    #: From the antenna to the plane, in metres, as a header may give it. It is used only if `z` is None.
    distance_m: float | None = None
    #: The antenna's width and height, (2,).
    aperture_size: Lengths | None = None
    #: The antenna's centre in x and y, (2,).
    aperture_center: Lengths | None = None
    #: When each sample was measured, in seconds from any origin: (P,) or (ny, nx).
    time_s: np.ndarray | None = None
    #: For a probe that turns, in the order of the flattened samples, or one for all. The channels are then its own.
    poses: Poses | None = None
    #: The B labels of the beam states, in the order of the fields' first axis.
    beam: tuple[str, ...] | None = None
    #: Whether a constant phase may be meant. In most formats it shows that the phase was not saved, and is refused.
    may_be_ideal: bool = False
    #: Whether the fields are linear amplitudes with no phase.
    amplitude_only: bool = False
    #: With `amplitude_only`, the names of unused columns or arrays that could be a phase.
    possible_phases: list[str] = field(default_factory=list)
    #: Whole sentences on what the reader assumed or left out. The user finds them among a result's assumptions.
    notes: list[str] = field(default_factory=list)

    @property
    def frequency_count(self) -> int:
        """F, which is 1 for a file that names no frequency."""
        return 1 if self.frequency_hz is None else self.frequency_hz.size

    @property
    def is_matlab(self) -> bool:
        """MATLAB flattens by columns, and its users tend to put x first and the frequency last."""
        return self.format.startswith("MAT")

    @property
    def field_shape(self) -> Shape:
        """That of the first field, without its axes of length 1."""
        return squeezed(next(iter(self.fields.values())).shape)

    @property
    def coordinates(self) -> list[Lengths]:
        """x, y and, if the file has it, z."""
        return [self.x, self.y] if self.z is None else [self.x, self.y, self.z]


def same_frequencies(one_hz: np.ndarray, other_hz: np.ndarray) -> bool:
    """Whether two files are for one sweep."""
    return one_hz.shape == other_hz.shape and np.allclose(one_hz, other_hz, rtol=MOST_DETUNING, atol=0)
