"""Noticing a scan that was stored under the opposite time convention.

Its conjugate is a wave that spreads from behind the plane, while the scan itself converges in front
of it, and so can only be explained by sources that are spread far and wide.
"""

import numpy as np

from nf2ff.decibels import power_db
from nf2ff.errors import LimitError
from nf2ff.inference.candidates import Candidates
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.patches import pair
from nf2ff.model.sampling import Sampling
from nf2ff.options import ApertureOptions, Options
from nf2ff.progress import Reporter

SHARPER = 1.1  # how much better the conjugate must focus before fits are spent on it


def conjugate_advantage_db(backprojector: Backprojector, sampling: Sampling, report: Reporter) -> float:
    """By how much an antenna of one size fits the conjugated scan better than the scan as it is."""
    mirrored = backprojector.for_readings(backprojector.measurement.conjugated())
    if _sharpness(mirrored) < SHARPER * _sharpness(backprojector):
        return 0.0
    size, misfits = mirrored.of_data.antenna().size, []
    for view in (backprojector, mirrored):
        measurement, center = view.measurement, view.of_data.center_of(size)
        size_m, center_m = (pair(np.multiply(values, measurement.wavelength)) for values in (size, center))
        # A firm weight: a model free to be superdirective could mimic either.
        options = Options(solver="lsq", regularization=0.03, aperture=ApertureOptions(size_m=size_m, center_m=center_m))
        try:
            misfits.append(Candidates(measurement, sampling, options, None, report).at_plane(measurement.plane).misfit)
        except LimitError:
            return 0.0
    return float(power_db(misfits[0] / misfits[1]))


def _sharpness(view: Backprojector) -> float:
    intensity = view.of_data.intensity.astype(float)
    return float(np.sum(intensity**2) / np.sum(intensity) ** 2)
