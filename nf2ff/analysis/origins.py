"""Where the radiation comes from: the field carried back through all the space behind the scan.

The fitted sources cover only the antenna, so the readings themselves are carried back. They also show a cable or a
scatterer beside it. Lengths are in wavelengths.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from nf2ff.errors import LimitError
from nf2ff.model.patches import PatchGrid
from nf2ff.model.sampling import WIDEST_PLAIN_STEP, Sampling
from nf2ff.result import FrequencyResult

#: In the plane behind the scan. Beyond this, the picture would take longer than the other maps by far.
MOST_CELLS = 250_000
#: Through all the depths. It bounds the time to about a second.
MOST_VOXELS = 20_000_000
#: The depths: their finest spacing, which is well under what a scan resolves, and the range of their number.
FINEST_SPACING, LEAST_DEPTHS, MOST_DEPTHS = 0.25, 9, 49
#: How far the side views reach in front of the sources, and at least how far behind them.
AHEAD, LEAST_BEHIND = 1.5, 4.0


class Glow(NamedTuple):
    """Intensities in one arbitrary unit."""

    grid: PatchGrid
    #: The depths in the scan's coordinates, rising.
    z: np.ndarray
    #: On the plane of the sources, of shape (ny, nx).
    front: np.ndarray
    #: The highest over y, of shape (nz, nx), and the highest over x, of shape (nz, ny).
    side_x: np.ndarray
    side_y: np.ndarray
    #: That plane's z.
    plane: float
    #: False where the readings have no phase or would show ghosts, so that the fitted sources stand in for them.
    is_from_readings: bool


def glow(found: FrequencyResult, sampling: Sampling) -> Glow | None:
    """For one pattern and the sampling of its own scan. None if the scan is too large."""
    from nf2ff.model.backprojection import Backprojector  # loads the compiler
    from nf2ff.model.measurement import Measurement

    sources = found.sources
    wavelength = sources.wavelength_m
    plane = 0.0 if found.solver == "pws" else sources.z_m / wavelength
    measurement = Measurement(sampling.scan, 0, sampling.raster_m)
    backprojector = Backprojector(measurement)
    grid = backprojector.grid
    if max(grid.count, len(sampling.scan.x)) > MOST_CELLS:
        return None
    behind = max(
        LEAST_BEHIND, found.model.depth_m / wavelength + plane + 1, max(found.model.antenna_size_m) / wavelength
    )
    # Waves that leave by one side come back by the other, and the padding keeps most of them out.
    shape = [fft.next_fast_len(count + count // 2) for count in grid.shape]
    u, v = grid.fft_cosines(shape)
    w = np.sqrt(np.maximum(1 - u**2 - v**2, 0))

    is_from_readings = not found.samples.amplitude_only and max(sampling.step_m) <= WIDEST_PLAIN_STEP * wavelength
    if is_from_readings:
        # A position that was measured twice must not count twice.
        visits = np.bincount(sampling.places)[sampling.places]
        try:
            spectra = fft.fft2(backprojector.field(measurement.data / visits[measurement.receivers.samples]), shape)
        except LimitError:
            return None
    else:
        # An FFT's sign is the opposite of a spectrum's, and its origin is the first cell on z = 0.
        to_origin = u * grid.axis(0)[0] + v * grid.axis(1)[0] + w * sources.z_m / wavelength
        spectra = sources.spectra(-u, -v[:, 0]) * np.exp(2j * np.pi * to_origin)
    # Weighted by cos θ, the waves fade toward the horizon, so that a bright source has low rings.
    spectra = (spectra * w / (np.abs(spectra).max() or 1)).astype(np.complex64)

    def intensity_at(z: float) -> np.ndarray:
        field = fft.ifft2(spectra * np.exp(-2j * np.pi * w * z).astype(np.complex64))
        return (np.abs(field[:, : grid.shape[0], : grid.shape[1]]) ** 2).sum(axis=0)

    front = max(plane, 0) + AHEAD
    wanted = math.ceil((front - plane + behind) / FINEST_SPACING) + 1
    depths = np.linspace(plane - behind, front, max(LEAST_DEPTHS, min(wanted, MOST_DEPTHS, MOST_VOXELS // w.size)))
    sides = [(layer.max(axis=0), layer.max(axis=1)) for layer in map(intensity_at, depths)]
    side_x, side_y = (np.array(side) for side in zip(*sides, strict=True))
    return Glow(grid, depths, intensity_at(plane), side_x, side_y, plane, is_from_readings)
