"""Patches to scattered samples that lie near one plane, by non-uniform FFTs.

A few wavelengths out, the field is band-limited in x and y and smooth in z. So the convolution is
taken on a few planes through the samples, each plane's Fourier series is evaluated at the samples'
own x and y, and Chebyshev interpolation between the planes gives the value at their z.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import finufft
import numpy as np
from scipy import fft, special

from nf2ff.model.green import Coupling
from nf2ff.model.patches import PatchGrid

#: The relative error aimed at, -80 dB, which is under the noise of any range.
ACCURACY = 1e-4
#: The lattice's Nyquist wavenumber over k. It leaves room for the window's skirt.
LEAST_BAND = 1.35
#: The wavelengths over which the kernel is faded out, so that it wraps round smoothly.
GUARD = 8.0
#: The fade spans erfc from -3 to 3, at whose ends it is within `ACCURACY` of 1 and 0.
FADE_SPAN = 6
#: They bound the time of one product: the planes, and the lattice's cells to a patch along an axis.
MOST_PLANES, MOST_REFINEMENT = 24, 4
#: In all the planes' transfer functions, which then take 800 MB.
MOST_CELLS = 100_000_000


@dataclass(frozen=True)
class SpectralPlan:
    """The sizes of the transforms."""

    #: The lattice's cells to a patch, along x and y.
    refinement: tuple[int, int]
    #: Of the FFTs, along x and y.
    lengths: tuple[int, int]
    planes: int

    @classmethod
    def find(cls, points: np.ndarray, grid: PatchGrid) -> "SpectralPlan | None":
        """None where the samples are too near the sources, or too deep in z, for this route."""
        nearest = points[:, 2].min()
        # Evanescent waves count as far as they reach the nearest sample with more than `ACCURACY`.
        fastest_decay = -math.log(ACCURACY) / (2 * math.pi * nearest)
        band = max(LEAST_BAND, math.hypot(1, fastest_decay))
        refinement = (math.ceil(2 * grid.pitch[0] * band), math.ceil(2 * grid.pitch[1] * band))
        spans = np.ptp(points[:, :2], axis=0) + grid.region.size + 2 * GUARD
        cells = spans / grid.pitch * refinement

        # With the mean axial phase taken out, kz - k/2 lies within ±k/2, and evanescent waves decay.
        phase_swing = math.pi / 2 * float(np.ptp(points[:, 2])) * max(1, 2 / nearest)
        planes = _planes_needed(phase_swing)
        if planes is None or max(refinement) > MOST_REFINEMENT or cells.prod() * planes > MOST_CELLS:
            return None
        nx, ny = (fft.next_fast_len(math.ceil(count), real=True) for count in cells)
        return cls(refinement, (nx, ny), planes)


def _planes_needed(phase_swing: float) -> int | None:
    """From the bound 2·(φ/2)ⁿ/n! on the error of interpolating exp(jφt) at n Chebyshev points."""
    for count in range(1, MOST_PLANES + 1):
        if 2 * (phase_swing / 2) ** count / math.factorial(count) < ACCURACY:
            return count
    return None


class Spectral:
    """A `LinearMap` of one component, for scattered samples, at `points` of shape (count, 3)."""

    def __init__(self, coupling: Coupling, points: np.ndarray, grid: PatchGrid, plan: SpectralPlan) -> None:
        self.x = _lattice_axis(points[:, 0], grid, 0, plan)
        self.y = _lattice_axis(points[:, 1], grid, 1, plan)
        heights, self.blend = _planes(points[:, 2], plan.planes)
        window = np.outer(self.y.window, self.x.window)
        transfers = []
        for z in heights:
            response = coupling.on_lattice(self.x.separations, self.y.separations, z) * window.astype(np.float32)
            transfers.append(fft.fft2(response, norm="forward", overwrite_x=True))
        #: The spectrum of one patch's readings on each plane.
        self.transfers = np.stack(transfers)
        ny, nx = grid.shape
        stride_x, stride_y = plan.refinement
        #: The patches' places on the lattice.
        self.cells = np.s_[: ny * stride_y : stride_y, : nx * stride_x : stride_x]
        # One thread, as several would add in an order that changes from run to run.
        self.settings = {"eps": ACCURACY / 10, "modeord": 1, "nthreads": 1}

    def forward(self, patches: np.ndarray) -> np.ndarray:
        spread = np.zeros(self.transfers.shape[1:], complex)
        spread[self.cells] = patches
        series = self.transfers * fft.fft2(spread, overwrite_x=True)
        planes = finufft.nufft2d2(self.y.phases, self.x.phases, series, isign=1, **self.settings)
        return np.einsum("lp,lp->p", self.blend, planes)

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        planes = self.blend.conj() * readings.astype(complex)
        modes = self.transfers.shape[1:]
        series = finufft.nufft2d1(self.y.phases, self.x.phases, planes, modes, isign=-1, **self.settings)
        spectrum = np.einsum("lyx,lyx->yx", self.transfers.conj(), series)
        return fft.ifft2(spectrum, norm="forward", overwrite_x=True)[self.cells]


class _LatticeAxis(NamedTuple):
    #: From patch to sample, at each cell.
    separations: np.ndarray
    #: 1 at the separations that occur, fading to 0 beyond them.
    window: np.ndarray
    #: Each sample's position in the Fourier series, in radians.
    phases: np.ndarray


def _lattice_axis(positions: np.ndarray, grid: PatchGrid, axis: int, plan: SpectralPlan) -> _LatticeAxis:
    patches = grid.axis(axis)
    length = plan.lengths[axis]
    step = grid.pitch[axis] / plan.refinement[axis]
    least, most = positions.min() - patches[-1], positions.max() - patches[0]
    separations = least - GUARD + step * np.arange(length)
    beyond = np.maximum(least - separations, separations - most)
    window = special.erfc((beyond / GUARD - 0.5) * FADE_SPAN) / 2
    phases = 2 * np.pi * ((positions - patches[0] - separations[0]) / (step * length))
    return _LatticeAxis(separations, window, phases)


def _planes(z: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev heights, and each one's weight in each sample, of shape (count, samples)."""
    middle, half = (z.max() + z.min()) / 2, np.ptp(z) / 2
    heights = middle + half * np.cos(np.pi * (np.arange(count) + 0.5) / count)
    blend = np.exp(-1j * np.pi * (z - heights[:, None]))
    for i, height in enumerate(heights):
        for other in np.delete(heights, i):
            blend[i] *= (z - other) / (height - other)
    return heights, blend.astype(np.complex64)
