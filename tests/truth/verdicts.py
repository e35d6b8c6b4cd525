"""Limits and masks a little either side of the truth, and how often the verdict on them is wrong."""

from collections import Counter
from itertools import pairwise

import numpy as np
from scipy.optimize import minimize

import nf2ff
from truth.figures import PERIODS, true_figures_for

#: How far from the truth a bound is set, each way: for masks and sidelobes, and for directivity, in decibels;
LEVEL_OFFSETS_DB = (0.1, 0.3, 1, 3)
DIRECTIVITY_OFFSETS_DB = (0.03, 0.1, 0.3, 1)
#: for a direction, in degrees;
DIRECTION_OFFSETS_DEG = (0.03, 0.1, 0.3, 1)
#: and for other figures, as a share of the true value.
SHARES = (0.003, 0.01, 0.03, 0.1)
PLANES_DEG = (0, 45, 90)
#: Each mask is flat, and spans one of these sectors.
SECTOR_EDGES_DEG = (-80, -60, -40, -20, 0, 20, 40, 60, 80)
#: Nobody specifies a level under the first, nor a least level under the second.
LOWEST_UPPER_DB, LOWEST_LOWER_DB = -50, -20


def count_verdicts(result, truth, figures=None):
    """Counts of "pass", "fail" and "undecided", and of those of the first two that are "wrong".

    `result` has one pattern, and `truth(theta_deg, phi_deg)` is its true (E_theta, E_phi). `figures` has the true value
    of each metric to try limits on: by default all that the truth has, and `{}` for masks alone.
    """
    (found,) = result.frequencies
    if figures is None:
        figures = true_figures_for(found, truth)
    trials = [("limits", *trial) for trial in _limits(figures)] + [("masks", *trial) for trial in _masks(found, truth)]
    counts = Counter({"pass": 0, "fail": 0, "undecided": 0, "wrong": 0})
    for kind, line, is_met in trials:
        verdict = nf2ff.check(result, {kind: [line]}).verdict
        counts[verdict] += 1
        counts["wrong"] += verdict == ("fail" if is_met else "pass")
    return counts


def _limits(figures):
    """Each limit, and whether the truth meets it."""
    for name, true in figures.items():
        if name.endswith("_db") and abs(true) > -LOWEST_UPPER_DB:
            continue
        if name.endswith(("_dbi", "_dbm")):
            offsets = DIRECTIVITY_OFFSETS_DB
        elif name in PERIODS or name.endswith("_theta_deg"):
            offsets = DIRECTION_OFFSETS_DEG
        else:
            offsets = LEVEL_OFFSETS_DB if name.endswith("_db") else np.multiply(SHARES, abs(true))
        for offset in (*offsets, *np.negative(offsets)):
            bound = true + offset
            # An angle round the axis needs its other end too.
            below, above = (bound - 45, bound + 45) if name in PERIODS else (None, None)
            yield {"figure": name, "min": below, "max": bound}, offset >= 0
            yield {"figure": name, "min": bound, "max": above}, offset <= 0


def _masks(found, truth):
    """Each co-polar mask, and whether the truth meets it."""
    peak = _peak(truth)
    for phi_deg in PLANES_DEG:
        for first, last in pairwise(SECTOR_EDGES_DEG):
            e_theta, e_phi = truth(np.linspace(first, last, 401), phi_deg)
            polarization, field = _co_polar(found, e_theta, e_phi, phi_deg)
            level_db = 20 * np.log10(np.abs(field) / peak + 1e-15)
            cut = {"phi_deg": phi_deg, "polarization": polarization}
            for offset in (*LEVEL_OFFSETS_DB, *np.negative(LEVEL_OFFSETS_DB)):
                upper, lower = level_db.max() + offset, level_db.min() + offset
                if LOWEST_UPPER_DB < upper < 0:
                    yield cut | {"upper_db": [[first, upper], [last, upper]]}, offset > 0
                if LOWEST_LOWER_DB < lower < 0:
                    yield cut | {"lower_db": [[first, lower], [last, lower]]}, offset < 0


def _co_polar(found, e_theta, e_phi, phi_deg):
    """The beam's own hand if it is at all elliptical, and else Ludwig's third definition."""
    if found.metrics.sense == "right":
        return "rhcp", (e_theta + 1j * e_phi) / np.sqrt(2)
    if found.metrics.sense == "left":
        return "lhcp", (e_theta - 1j * e_phi) / np.sqrt(2)
    angle = np.radians(phi_deg - found.reference_deg)
    return "co", e_theta * np.cos(angle) - e_phi * np.sin(angle)


def _peak(truth):
    """The largest true field, sought in the slopes from the axis."""

    def size(x, y):
        return np.linalg.norm(truth(np.degrees(np.arctan(np.hypot(x, y))), np.degrees(np.arctan2(y, x))), axis=0)

    x, y = np.meshgrid(*2 * [np.tan(np.radians(np.arange(-70, 71, 2)))])
    grid = size(x, y)
    simplex = np.array([x.flat[grid.argmax()], y.flat[grid.argmax()]]) + 0.02 * np.eye(3, 2)
    settings = {"initial_simplex": simplex, "fatol": 1e-8}
    best = minimize(lambda at: -size(*at) / grid.max(), simplex[0], method="Nelder-Mead", options=settings)
    return -best.fun * grid.max()
