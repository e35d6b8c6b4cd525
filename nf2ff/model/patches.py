"""Where the sources lie. Lengths here, as in all of the model, are in wavelengths."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

Pair = tuple[float, float]

CLEARANCE = 2.5  # spacings from a lattice of points at which it looks like a sheet


@dataclass(frozen=True)
class Rectangle:
    center: Pair
    size: Pair

    @classmethod
    def between(cls, low: np.ndarray, high: np.ndarray) -> Self:
        return cls(pair((low + high) / 2), pair(high - low))

    @property
    def low(self) -> np.ndarray:
        return np.subtract(self.center, np.divide(self.size, 2))

    @property
    def high(self) -> np.ndarray:
        return np.add(self.center, np.divide(self.size, 2))

    def padded(self, margin: float | np.ndarray) -> Self:
        return self.between(self.low - margin, self.high + margin)

    def joined(self, other: "Rectangle") -> Self:
        return self.between(np.minimum(self.low, other.low), np.maximum(self.high, other.high))

    def clipped(self, other: "Rectangle") -> Self:
        return self.between(np.maximum(self.low, other.low), np.minimum(self.high, other.high))

    def scaled(self, factor: float) -> Self:
        return self.between(self.low * factor, self.high * factor)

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
    pitch: Pair
    counts: tuple[int, int]
    order: int = 1

    @classmethod
    def covering(cls, region: Rectangle, pitch: Pair, order: int = 1) -> Self:
        # The slack keeps rounding in a file's units from adding a row of patches.
        nx, ny = (max(1, int(np.ceil(s / p - 0.15))) for s, p in zip(region.size, pitch, strict=True))
        return cls(region.center, pitch, (nx, ny), order)

    @property
    def shape(self) -> tuple[int, int]:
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
        x, y = np.meshgrid(self.axis(0), self.axis(1))
        return x.ravel(), y.ravel()

    def inside(self, region: Rectangle) -> np.ndarray:
        """Which patches reach into a region, of shape (ny, nx)."""
        x, y = (np.abs(self.axis(i) - region.center[i]) <= (region.size[i] + self.pitch[i]) / 2 for i in (0, 1))
        return np.outer(y, x)

    def quadrature(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """Offsets from a patch's centre along one axis, and weights that sum to its width."""
        nodes, weights = gauss_legendre(self.order)
        return nodes * self.pitch[index] / 2, weights * self.pitch[index] / 2
