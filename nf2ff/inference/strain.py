"""Noticing that the readings hold more than the model can explain.

An echo, the probe or a warped plane leave errors that are not white. The evidence takes them for
signal, and the weak modes amplify them into lobes in directions that the scan did not see.
"""

from dataclasses import replace

import numpy as np

from nf2ff.inference.modes import FIRM_WEIGHT
from nf2ff.inference.state import State
from nf2ff.model.sources import steering

#: Under this squared residual, relative to the data, such errors are too small to matter.
LEAST_MISFIT = 1e-5
#: The evidence, in nepers, that the residual has a pattern.
LEAST_STRIPES = 5.0
#: The fit's unseen power over a firm fit's. Simulations give up to 1.5, and measured horns 2.5 to 20.
MOST_UNSEEN = 2.0


def is_strained(state: State) -> bool:
    """Whether the residual has a pattern, and the fit puts far more outside the scan's view than a firm one does."""
    if not state.layout.plan.stored or state.misfit < LEAST_MISFIT:
        return False
    even = state
    if state.peak_excess:
        # Noise that grows with the field would hide the pattern.
        even = replace(state, assumed=replace(state.assumed, precision=np.ones_like(state.assumed.precision)))
    if even.linearisation.stripes.max() < max(LEAST_STRIPES, even.linearisation.least_evidence / 2):
        return False
    return max(_unseen_power(state), _unseen_power(even)) > MOST_UNSEEN * _unseen_power(state.flattened(FIRM_WEIGHT))


def _unseen_power(state: State) -> float:
    """The power, in arbitrary units, along the rays from the antenna's centre that miss the scan."""
    measurement, grid = state.layout.measurement, state.layout.plan.grid
    u, v = (np.linspace(-1, 1, 2 * int(2 * size) + 21) for size in grid.region.size)
    patches = np.concatenate([posterior.patches for posterior in state.posteriors])
    power = (np.abs(steering(grid, 1, v) @ patches @ steering(grid, 0, u).T) ** 2).sum(axis=0)
    u, v = np.meshgrid(u, v)
    visible = u**2 + v**2 < 1 - 1e-9
    cosines = np.column_stack([u[visible], v[visible]])
    slopes = cosines / np.sqrt(1 - (cosines**2).sum(axis=1, keepdims=True))
    crossings = state.layout.antenna.center + slopes * measurement.points[:, 2].min()
    misses = ((crossings < measurement.footprint.low) | (crossings > measurement.footprint.high)).any(axis=1)
    return float(power[visible][misses].sum())
