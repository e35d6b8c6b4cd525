"""Errors of the readings that are smooth, and so look like the antenna's own field.

An echo, a wall, a warped plane or a probe that is not the one assumed each multiply the field by a factor that varies
over the scan. Only its finest detail shows in the residual. The rest is taken to have as much variance at each scale.
"""

import numpy as np
from scipy import ndimage

from nf2ff.utils.linear_algebra import complex_normal

#: In wavelengths: the spacing of each scale's knots.
SCALES = (1.0, 2.0, 4.0, 8.0)


def random_ripple(points: np.ndarray, rng: np.random.Generator, scales: tuple[float, ...] = SCALES) -> np.ndarray:
    """At `points` (count, 3), with a variance of about 1 at each scale."""
    ripple = np.zeros(len(points), complex)
    for scale in scales:
        places = (points[:, :2] - points[:, :2].min(axis=0)) / scale
        knots = complex_normal(rng, *(places.max(axis=0).astype(int) + 2))
        ripple += ndimage.map_coordinates(knots, places.T, order=1)
    return ripple
