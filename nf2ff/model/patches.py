"""Where the sources lie. Lengths here, as in all of the model, are in wavelengths."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

#: A value for x and one for y.
Pair = tuple[float, float]

#: From this many of its spacings away, a lattice of point sources looks like a sheet.
CLEARANCE = 2.5
#: The share of a patch that a region may stick out by. It keeps rounding in a file's units from adding a row.
COVERING_SLACK = 0.15
#: The empty patches that keep one edge from wrapping round to the other in an FFT.
FFT_PADDING = 8


@dataclass(frozen=True)
class Rectangle:
    """A box in x and y, with its sides along the axes."""

    center: Pair
    size: Pair

    @classmethod
    def between(cls, low: np.ndarray, high: np.ndarray) -> Self:
        """From two opposite corners."""
        return cls(pair((low + high) / 2), pair(high - low))

    @property
    def low(self) -> np.ndarray:
        return np.subtract(self.center, np.divide(self.size, 2))

    @property
    def high(self) -> np.ndarray:
        return np.add(self.center, np.divide(self.size, 2))

    def padded(self, margin: float | np.ndarray) -> Self:
        """With a margin added on each side."""
        return self.between(self.low - margin, self.high + margin)

    def joined(self, other: "Rectangle") -> Self:
        """The smallest box that holds both."""
        return self.between(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def clipped(self, other: "Rectangle") -> Self:
        """The part that lies within the other."""
        return self.between(np.maximum(self.low, other.low), np.minimum(self.high, other.high))

    def scaled(self, factor: float) -> Self:
        """About the origin, as from one wavelength to another."""
        return self.between(self.low * factor, self.high * factor)

    def overlaps(self, other: "Rectangle") -> bool:
        return bool((self.low < other.high).all() and (other.low < self.high).all())

    def holds(self, point: Pair) -> bool:
        return bool((self.low <= point).all() and (point <= self.high).all())


@cache
def gauss_legendre(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [-1, 1]."""
    return np.polynomial.legendre.leggauss(order)


def pair(values: np.ndarray) -> Pair:
    return float(values[0]), float(values[1])


@dataclass(frozen=True)
class PatchGrid:
    """Equal patches of uniform current, each radiating from `order` × `order` Gauss points.

    Near and far field use the same points, so the two describe exactly the same source.
    """

    center: Pair
    #: The size of a patch.
    pitch: Pair
    #: The patches along x and y.
    counts: tuple[int, int]
    order: int = 1

    @classmethod
    def covering(cls, region: Rectangle, pitch: Pair, order: int = 1) -> Self:
        """The fewest patches of that pitch that cover a region, centred on it."""
        nx, ny = np.ceil(np.divide(region.size, pitch) - COVERING_SLACK)
        return cls(region.center, pitch, (max(1, int(nx)), max(1, int(ny))), order)

    @property
    def shape(self) -> tuple[int, int]:
        """(ny, nx), as arrays over the patches have it."""
        return self.counts[1], self.counts[0]

    @property
    def count(self) -> int:
        return self.counts[0] * self.counts[1]

    @property
    def area(self) -> float:
        """Of one patch."""
        return self.pitch[0] * self.pitch[1]

    @property
    def region(self) -> Rectangle:
        return Rectangle(self.center, pair(np.multiply(self.pitch, self.counts)))

    def axis(self, index: int) -> np.ndarray:
        """Patch centres along x (0) or y (1)."""
        count = self.counts[index]
        return self.center[index] + (np.arange(count) - (count - 1) / 2) * self.pitch[index]

    def centers(self) -> tuple[np.ndarray, np.ndarray]:
        """The x and the y of every patch, with x running fastest."""
        x, y = np.meshgrid(self.axis(0), self.axis(1))
        return x.ravel(), y.ravel()

    def inside(self, region: Rectangle) -> np.ndarray:
        """Which patches reach into a region, of shape (ny, nx)."""
        reach = np.add(region.size, self.pitch) / 2
        along_x = np.abs(self.axis(0) - region.center[0]) <= reach[0]
        along_y = np.abs(self.axis(1) - region.center[1]) <= reach[1]
        return np.outer(along_y, along_x)

    def cropped(self, used: np.ndarray) -> tuple["PatchGrid", tuple[slice, ...]]:
        """The least grid with the `used` patches, a mask of shape (ny, nx), and its index in a field (2, ny, nx)."""
        if used.all() or not used.any():
            return self, np.s_[:, :, :]
        rows, columns = (np.flatnonzero(used.any(axis=axis))[[0, -1]] for axis in (1, 0))
        center = float(self.axis(0)[columns].mean()), float(self.axis(1)[rows].mean())
        grid = PatchGrid(center, self.pitch, (int(np.ptp(columns)) + 1, int(np.ptp(rows)) + 1), self.order)
        return grid, np.s_[:, rows[0] : rows[1] + 1, columns[0] : columns[1] + 1]

    def fft_cosines(self, shape: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """The direction cosines of a field's FFT, padded to that (ny, nx): u as a row, and v as a column."""
        return np.fft.fftfreq(shape[1], self.pitch[0]), np.fft.fftfreq(shape[0], self.pitch[1])[:, None]

    def quadrature(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Offsets from a patch's centre along one axis, and weights that sum to its width."""
        nodes, weights = gauss_legendre(self.order)
        return nodes * self.pitch[index] / 2, weights * self.pitch[index] / 2
