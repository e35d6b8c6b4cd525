"""Telling weak sources apart from the antenna, such as a scatterer or a leaking cable, from the antenna itself."""

import numpy as np
from scipy import ndimage

from nf2ff.inference.placement import MARGIN, MOST_NEW_SPOTS
from nf2ff.inference.scan_model import Fit
from nf2ff.model.patches import PatchGrid, Rectangle
from nf2ff.model.radiation import visible_field

#: Of the antenna's power. What is stronger may well be part of it, and is kept.
MOST_POWER = 10 ** (-12 / 10)
#: Between a stray source and the antenna, the power must dip under this share of the source's peak.
LEAST_DIP = 0.1
#: In wavelengths. What is longer may be a ring of the antenna's own field.
MOST_SIZE = 5.0
#: Of the strongest peak beside the antenna. Weaker ones are its sidelobes, or noise.
LEAST_PEAK = 0.03
#: In wavelengths. It merges the ripples of one source.
SMOOTHING = 0.3


def stray_sources(fit: Fit, antenna: Rectangle) -> np.ndarray:
    """Which entries of x belong to weak sources apart from the antenna, whose box includes its margin."""
    sources = fit.sources
    grid = sources.grid
    if grid.inside(antenna).all():
        return np.zeros(sources.count, bool)
    currents = fit.posterior.currents
    field = visible_field(grid, sources.field(currents), sources.dipoles(currents))
    is_stray = _stray_patches((np.abs(field) ** 2).sum(axis=0), grid, antenna)
    x, y, _ = sources.positions()
    columns = np.rint((x - grid.axis(0)[0]) / grid.pitch[0]).astype(int).clip(0, grid.counts[0] - 1)
    rows = np.rint((y - grid.axis(1)[0]) / grid.pitch[1]).astype(int).clip(0, grid.counts[1] - 1)
    return is_stray[rows, columns]


def _stray_patches(intensity: np.ndarray, grid: PatchGrid, antenna: Rectangle) -> np.ndarray:
    """`intensity` is the aperture's, without the evanescent detail that would make a point source look too strong."""
    own = grid.inside(antenna)
    stray = np.zeros(grid.shape, bool)
    pitches = grid.pitch[::-1]
    power = ndimage.gaussian_filter(intensity, np.divide(SMOOTHING, pitches), mode="constant")
    is_peak = (power == ndimage.maximum_filter(power, 3)) & ~own & (power > LEAST_PEAK * power[~own].max(initial=0))
    peaks = sorted(zip(*np.nonzero(is_peak), strict=True), key=lambda peak: -power[peak])
    for peak in peaks[: 2 * MOST_NEW_SPOTS]:
        labels, _ = ndimage.label(power > LEAST_DIP * power[peak])
        source = labels == labels[peak]
        size = np.ptp(np.nonzero(source), axis=1) * pitches
        if (size < MOST_SIZE).all() and not (source & own).any():
            stray |= source
    if not 0 < power[stray].sum() < MOST_POWER * power[~stray].sum():
        return np.zeros_like(stray)
    # A source's skirt goes with it, up to the antenna's margin.
    distance = ndimage.distance_transform_edt(~stray, pitches)
    return (distance <= 2 * MARGIN) & ~own
