"""Noticing a scan that was stored under the opposite time convention.

Its conjugate is a wave that spreads from behind the plane, while the scan itself converges in front
of it, and so can only be explained by sources that are spread far and wide.
"""

import numpy as np

from nf2ff.decibels import power_db
from nf2ff.errors import LimitError
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.patches import Rectangle
from nf2ff.options import Options
from nf2ff.progress import Reporter
from nf2ff.solvers import planning, sizing

SHARPER = 1.1  # how much better the conjugate must focus before fits are spent on it


def conjugate_advantage_db(backprojector: Backprojector, report: Reporter) -> float:
    """By how much an antenna of one size fits the conjugated scan better than the scan as it is."""
    mirrored = backprojector.conjugated()
    if _sharpness(mirrored) < SHARPER * _sharpness(backprojector):
        return 0.0
    size, misfits = mirrored.of_data.antenna().size, []
    for view in (backprojector, mirrored):
        region = Rectangle(view.of_data.center_of(size), size).padded(planning.MARGIN)
        # A firm weight: a model free to be superdirective could mimic either.
        options = Options(solver="lsq", regularization=0.03)
        try:
            misfits.append(sizing.fit_region(view.measurement, region, options, report).misfit)
        except LimitError:
            return 0.0
    return float(power_db(misfits[0] / misfits[1]))


def _sharpness(view: Backprojector) -> float:
    intensity = view.of_data.intensity.astype(float)
    return float(np.sum(intensity**2) / np.sum(intensity) ** 2)
