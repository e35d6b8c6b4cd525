"""Recognising samples that lie on one regular plane grid, in whatever order."""

from dataclasses import dataclass, replace

import numpy as np

from nf2ff.model.patches import Pair
from nf2ff.scan import LIGHT_SPEED, Scan

ROUNDING = 0.005  # wavelengths by which a position may miss its grid point
LEAST_FILL = 0.25


@dataclass(frozen=True)
class Raster:
    origin: Pair
    step: Pair
    counts: tuple[int, int]
    z: float
    #: Each sample's place in the flattened (ny, nx) grid.
    cells: np.ndarray

    def scaled(self, factor: float) -> "Raster":
        (x, y), (dx, dy) = self.origin, self.step
        return replace(self, origin=(x * factor, y * factor), step=(dx * factor, dy * factor), z=self.z * factor)

    def image(self, values: np.ndarray) -> np.ndarray:
        """Values as (ny, nx): repeated samples averaged, NaN where there is none."""
        nx, ny = self.counts
        if len(values) == nx * ny and (self.cells[1:] > self.cells[:-1]).all():
            return values.reshape(ny, nx)
        known = ~np.isnan(values)
        total = np.zeros(nx * ny, values.dtype)
        np.add.at(total, self.cells[known], values[known])
        with np.errstate(invalid="ignore"):
            return (total / np.bincount(self.cells[known], minlength=nx * ny)).reshape(ny, nx)


def find_raster(scan: Scan) -> Raster | None:
    """The scan's grid in metres, or None if its samples are scattered or on several planes."""
    tolerance = ROUNDING * LIGHT_SPEED / scan.frequency.max()
    if np.ptp(scan.z) > 2 * tolerance:
        return None
    along_x = _regular_axis(scan.x, tolerance)
    along_y = along_x and _regular_axis(scan.y, tolerance)
    if along_x is None or along_y is None:
        return None
    (x0, dx, nx, column), (y0, dy, ny, row) = along_x, along_y
    if len(scan.x) < LEAST_FILL * nx * ny:
        return None
    return Raster((x0, y0), (dx, dy), (nx, ny), float(scan.z.mean()), row * nx + column)


def _regular_axis(values: np.ndarray, tolerance: float) -> tuple[float, float, int, np.ndarray] | None:
    """Origin, step, count and each value's index."""
    levels = np.unique(values)
    gaps = np.diff(levels)
    # Gaps far below the widest are rounding; the widest may span lines that were skipped.
    jumps = gaps[gaps > min(2 * tolerance, gaps.max() / 4)]
    index = np.concatenate([[0], np.cumsum(np.rint(gaps / np.quantile(jumps, 0.5, method="lower")))])
    centred = index - index.mean()
    step = float(centred @ (levels - levels.mean()) / (centred @ centred))
    origin = float(levels.mean() - step * index.mean())
    if np.abs(levels - origin - step * index).max() > min(tolerance, step / 5):
        return None
    return origin, step, int(index[-1]) + 1, ((values - (origin - step / 2)) * (1 / step)).astype(np.intp)
