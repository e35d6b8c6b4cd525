"""How much of a pattern lies in directions that the scan did not see."""

from collections.abc import Sequence

import numpy as np

from nf2ff.inference.posterior import Posterior
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Pair, PatchGrid
from nf2ff.model.sources import steering


def unseen_power(measurement: Measurement, grid: PatchGrid, center: Pair, posteriors: Sequence[Posterior]) -> float:
    """The power, in arbitrary units, along the rays from the antenna's centre that miss the scan."""
    u, v = (np.linspace(-1, 1, 2 * int(2 * size) + 21) for size in grid.region.size)
    patches = np.concatenate([posterior.patches for posterior in posteriors])
    power = (np.abs(steering(grid, 1, v) @ patches @ steering(grid, 0, u).T) ** 2).sum(axis=0)
    u, v = np.meshgrid(u, v)
    visible = u**2 + v**2 < 1
    cosines = np.column_stack([u[visible], v[visible]])
    slopes = cosines / np.sqrt(1 - (cosines**2).sum(axis=1, keepdims=True))
    crossings = center + slopes * measurement.points[:, 2].min()
    misses = ((crossings < measurement.footprint.low) | (crossings > measurement.footprint.high)).any(axis=1)
    return float(power[visible][misses].sum())
