"""Choosing the Tikhonov weight λ, relative to the largest singular value.

Cross-validation is best when the errors are white. A real range's are not: two degrees of phase
error from row to row look like signal to it, and it then amplifies them into lobes above the main
beam. So its choice is checked against the weight at which the far field depends least on λ (the
quasi-optimality criterion), and gives way to that one where the two patterns differ much.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from nf2ff.model.patches import PatchGrid
from nf2ff.model.sources import steering

LEAST_WEIGHT, MOST_WEIGHT = 1e-6, 10.0
#: Counting each fitted mode a little more than once curbs cross-validation's rare wild choices.
FREEDOM_INFLATION = 1.2
MOST_STEADYING = 0.1
LADDER_STEP = 10**0.1
#: How much more than the steadiest far field a lighter weight's may move.
STEADY_ENOUGH = 1.25
#: Cross-validation stands if its far field is this near the steadiest one, relative to the whole.
#: The fine structure of a dipole array's field accounts for up to 0.03.
HARMLESS = 0.04


def cross_validated(singular_values: np.ndarray, projections: np.ndarray, unreachable: float, rows: int) -> float:
    """The weight with the least generalised cross-validation score."""
    squares, powers = (singular_values / singular_values[0]) ** 2, np.abs(projections) ** 2

    def score(log_weight: np.ndarray) -> np.ndarray:
        damped = 1 / (1 + squares / np.exp(2 * np.asarray(log_weight))[..., None])
        spare = rows - FREEDOM_INFLATION * (1 - damped).sum(axis=-1)
        return np.log(unreachable + damped**2 @ powers) - 2 * np.log(np.maximum(spare, 1e-9))

    candidates = np.linspace(np.log(LEAST_WEIGHT), np.log(MOST_WEIGHT), 71)
    best = int(score(candidates).argmin())
    bracket = candidates[max(best - 1, 0)], candidates[min(best + 1, len(candidates) - 1)]
    return float(np.exp(optimize.minimize_scalar(score, bounds=bracket, method="bounded").x))


def steadied(least: float, solutions: Callable[[np.ndarray], np.ndarray], grid: PatchGrid, share: float) -> float:
    """`least`, or if that is unsafe the lightest weight whose far field is about as steady as any.

    `solutions` maps weights to the patches that each gives, one solution a row. `share` is this
    component's part of all the data's energy.
    """
    if least >= MOST_STEADYING:
        return least
    rungs = int(np.log(MOST_STEADYING / least) / np.log(LADDER_STEP)) + 3
    weights = least * LADDER_STEP ** np.arange(rungs)
    patches = solutions(weights).reshape(rungs, -1, *grid.shape)
    spectra = _radiated(patches, grid)
    movement = np.linalg.norm(spectra[2:] - spectra[:-2], axis=1)
    steady = int(np.argmax(movement <= STEADY_ENOUGH * movement.min()))
    departure = np.linalg.norm(spectra[: steady + 1] - spectra[steady], axis=1).max()
    harmless = departure * np.sqrt(share) <= HARMLESS * np.linalg.norm(spectra[steady])
    return least if harmless else float(weights[steady])


def _radiated(patches: np.ndarray, grid: PatchGrid) -> np.ndarray:
    u, v = (np.linspace(-1, 1, 2 * int(2 * size) + 9) for size in grid.region.size)
    spectra = steering(grid, 1, v) @ patches @ steering(grid, 0, u).T
    return spectra[..., u**2 + v[:, None] ** 2 <= 1].reshape(len(patches), -1)
