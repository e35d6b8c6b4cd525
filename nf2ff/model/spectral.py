"""Patches to scattered samples that lie near one plane, by non-uniform FFTs.

A few wavelengths out, the field is band-limited in x and y and smooth in z. So the convolution is
taken on a few planes through the samples, each plane's Fourier series is evaluated at the samples'
own x and y, and Chebyshev interpolation between the planes gives the value at their z.
"""

import math
from dataclasses import dataclass

import finufft
import numpy as np
from scipy import fft, special

from nf2ff.model.green import Coupling
from nf2ff.model.patches import PatchGrid

ACCURACY = 1e-4
LEAST_BAND = 1.35  # the lattice's Nyquist wavenumber over k, leaving room for the window's skirt
GUARD = 8.0  # wavelengths over which the kernel is faded out, so that it wraps round smoothly
MOST_PLANES = 24
MOST_CELLS = 100_000_000


@dataclass(frozen=True)
class SpectralPlan:
    refinement: tuple[int, int]  # lattice cells to a patch
    lengths: tuple[int, int]
    planes: int

    @classmethod
    def find(cls, points: np.ndarray, grid: PatchGrid) -> "SpectralPlan | None":
        """None where the samples are too near the sources, or too deep in z, for this route."""
        band = max(LEAST_BAND, math.hypot(1, -math.log(ACCURACY) / (2 * math.pi * points[:, 2].min())))
        rx, ry = (math.ceil(2 * pitch * band) for pitch in grid.pitch)
        spans = np.ptp(points[:, :2], axis=0) + grid.region.size + 2 * GUARD
        cells = spans / grid.pitch * (rx, ry)
        # With the mean axial phase taken out, kz - k/2 lies within ±k/2, and evanescent waves decay.
        reach = math.pi / 2 * float(np.ptp(points[:, 2])) * max(1, 2 / points[:, 2].min())
        counts = range(1, MOST_PLANES + 1)
        planes = next((n for n in counts if 2 * (reach / 2) ** n / math.factorial(n) < ACCURACY), None)
        if planes is None or max(rx, ry) > 4 or cells.prod() * planes > MOST_CELLS:
            return None
        nx, ny = (fft.next_fast_len(math.ceil(n), real=True) for n in cells)
        return cls((rx, ry), (nx, ny), planes)


class Spectral:
    def __init__(self, coupling: Coupling, points: np.ndarray, grid: PatchGrid, plan: SpectralPlan) -> None:
        self.plan, self.shape = plan, grid.shape
        (dx, fade_x, self.phase_x), (dy, fade_y, self.phase_y) = (
            _lattice(points[:, axis], grid, axis, plan) for axis in (0, 1)
        )
        heights, self.blend = _planes(points[:, 2], plan.planes)
        fade = np.outer(fade_y, fade_x)
        self.responses = np.stack(
            [fft.fft2(coupling.on_lattice(dx, dy, z) * fade, norm="forward").astype(np.complex64) for z in heights]
        )
        (ny, nx), (rx, ry) = grid.shape, plan.refinement
        self.cells = np.s_[: ny * ry : ry, : nx * rx : rx]
        # One thread, as several would add in an order that changes from run to run.
        self.settings = {"eps": ACCURACY / 10, "modeord": 1, "nthreads": 1}

    def forward(self, patches: np.ndarray) -> np.ndarray:
        spread = np.zeros(self.responses.shape[1:], complex)
        spread[self.cells] = patches
        series = self.responses * fft.fft2(spread, overwrite_x=True)
        planes = finufft.nufft2d2(self.phase_y, self.phase_x, series, isign=1, **self.settings)
        return np.einsum("lp,lp->p", self.blend, planes)

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        planes = self.blend.conj() * readings.astype(complex)
        modes = self.responses.shape[1:]
        series = finufft.nufft2d1(self.phase_y, self.phase_x, planes, modes, isign=-1, **self.settings)
        spectrum = np.einsum("lyx,lyx->yx", self.responses.conj(), series)
        return fft.ifft2(spectrum, norm="forward", overwrite_x=True)[self.cells]


def _lattice(
    positions: np.ndarray, grid: PatchGrid, axis: int, plan: SpectralPlan
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The kernel's separations and window along one axis, and each sample's phase in the series."""
    patches, length = grid.axis(axis), plan.lengths[axis]
    step = grid.pitch[axis] / plan.refinement[axis]
    least, most = positions.min() - patches[-1], positions.max() - patches[0]
    separations = least - GUARD + step * np.arange(length)
    beyond = np.maximum(least - separations, separations - most)
    window = special.erfc((beyond / GUARD - 0.5) * 6) / 2
    return separations, window, 2 * np.pi * ((positions - patches[0] - separations[0]) / (step * length))


def _planes(z: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev heights, and each one's weight in each sample, of shape (count, samples)."""
    middle, half = (z.max() + z.min()) / 2, np.ptp(z) / 2
    heights = middle + half * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    blend = np.exp(-1j * np.pi * (z - heights[:, None]))
    for i, height in enumerate(heights):
        for other in np.delete(heights, i):
            blend[i] *= (z - other) / (height - other)
    return heights, blend.astype(np.complex64)
