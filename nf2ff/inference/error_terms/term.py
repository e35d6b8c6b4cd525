"""What an error term is, and the field that it acts on."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from nf2ff.model.receivers import Receivers
from nf2ff.model.source_basis import SourceBasis
from nf2ff.utils.compiled import energy

#: Sizes are quoted over the samples within this intensity of the peak, -30 dB, as elsewhere they are barely known.
BEAM_INTENSITY = 1e-3
#: In wavelengths. The step of the difference that gives the field's slope. A less one would be lost in rounding.
SLOPE_STEP = 0.01
#: Readings that change by less than this share of their energy keep their slope.
SAME_FIELD = 3e-4


@dataclass(frozen=True, eq=False)
class Field:
    """m: the antenna's field that the errors act on."""

    receivers: Receivers
    sources: SourceBasis
    currents: np.ndarray
    modelled: np.ndarray
    sample_count: int
    #: For each axis, some modelled readings and their slope. The rounds of one fit share it, as each costs a product.
    known_slopes: dict[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    @cached_property
    def intensity(self) -> np.ndarray:
        """At each of the scan's samples, with a peak of 1."""
        intensity = np.bincount(self.receivers.samples, np.abs(self.modelled) ** 2, self.sample_count)
        return intensity / max(intensity.max(), 1e-300) + 1e-30

    def change(self, axis: int, distance: float) -> np.ndarray:
        """Of the readings, when the probe is further along x (0), y (1) or z (2)."""
        return self.sources.readings(self.receivers.moved(axis, distance), self.currents) - self.modelled

    def slope(self, axis: int) -> np.ndarray:
        return self.slope_of_envelope(axis) - (axis == 2) * 2j * np.pi * self.modelled

    def slope_of_envelope(self, axis: int) -> np.ndarray:
        """Without the turn of phase that an axial wave would have, which a difference would follow poorly."""
        known = self.known_slopes.get(axis)
        if known is None or energy(known[0] - self.modelled) > SAME_FIELD * energy(self.modelled):
            moved = (self.modelled + self.change(axis, SLOPE_STEP)) * np.exp(2j * np.pi * SLOPE_STEP * (axis == 2))
            known = self.known_slopes[axis] = self.modelled, (moved - self.modelled) / SLOPE_STEP
        return known[1]

    def brought_back(self, readings: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """Readings that were taken off their samples by `shifts`, (samples, 3), less their envelope's change."""
        axial = np.exp(2j * np.pi * shifts[self.receivers.samples, 2])
        return readings - self.sources.readings(self.receivers.displaced(shifts), self.currents) * axial + self.modelled


class Shape(NamedTuple):
    """One form that a term's parameters may take: `factor`·z, for real and independent z of one unknown variance."""

    factor: np.ndarray | sparse.sparray
    most_deviation: float


class ErrorTerm(Protocol):
    """One kind of error. To add one, write such a class in `receiver` or `scanner`, and yield it from its `terms`."""

    #: As in the error budget and in `CorrectionOptions`.
    name: str
    #: That of its `size`.
    unit: str
    #: Whether it belongs to the scanner's run, and so is alike in all of a scan's patterns.
    is_shared: bool
    #: For each parameter, whether an antenna could mimic it so well that only repeated readings may speak of it.
    needs_ties: np.ndarray

    def shapes(self) -> Iterator[Shape]: ...

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        """The derivative of those readings by each parameter."""

    def without(self, readings: np.ndarray, parameters: np.ndarray, field: Field) -> np.ndarray:
        """The readings as they would be without this error."""

    def size(self, parameters: np.ndarray, field: Field) -> float: ...


def membership(groups: np.ndarray, count: int) -> sparse.csr_array:
    """A 1 in each row, in the column of its group."""
    row_starts = np.arange(len(groups) + 1, dtype=np.int32)
    entries = (np.ones(len(groups), np.float32), groups.astype(np.int32), row_starts)
    return sparse.csr_array(entries, (len(groups), count))


def interpolation(progress: np.ndarray, knots: int) -> sparse.csr_array:
    """From the knots to places from 0 to 1, by straight lines."""
    place = progress * (knots - 1)
    before = np.minimum(place.astype(np.int32), knots - 2)
    shares = np.column_stack([before + 1 - place, place - before]).astype(np.float32).ravel()
    columns = np.column_stack([before, before + 1]).ravel()
    row_starts = 2 * np.arange(len(progress) + 1, dtype=np.int32)
    return sparse.csr_array((shares, columns, row_starts), (len(progress), knots))
