"""Patches to a regular scan by zero-padded FFTs, in single precision.

When the pitch is p/q scan steps, every q-th patch lies on a lattice of the scan's step, p steps
apart. The matrix is then a sum of convolutions, one for each interleaved lattice.
"""

from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import fft

from nf2ff.model.green import Coupling
from nf2ff.model.patches import PatchGrid
from nf2ff.model.raster import Raster
from nf2ff.utils import threads

#: Along one axis. Each lattice costs an FFT of its own in every product.
MOST_LATTICES = 8
#: In all the lattices' transfer functions, which then take 800 MB.
MOST_CELLS = 100_000_000
#: The wavelengths by which the last patch may miss its lattice. It allows only for rounding.
LATTICE_TOLERANCE = 1e-6
#: A pitch under this share of the one asked for would cost more in patches than it saves in lattices.
LEAST_PITCH_SHARE = 0.65


def commensurate(raster: Raster, grid: PatchGrid) -> tuple[Fraction, Fraction] | None:
    """Pitch over step along x and y, if both are simple fractions and the FFTs fit in memory."""
    ratios, cells = [], 1.0
    for axis in (0, 1):
        exact = grid.pitch[axis] / raster.step[axis]
        ratio = Fraction(exact).limit_denominator(MOST_LATTICES)
        miss = abs(exact - ratio) * raster.step[axis] * grid.counts[axis]
        if ratio == 0 or miss > LATTICE_TOLERANCE:
            return None
        ratios.append(ratio)
        cells *= ratio.denominator * (raster.counts[axis] + exact * grid.counts[axis])
    return (ratios[0], ratios[1]) if cells <= MOST_CELLS else None


def commensurate_pitch(step: float, widest: float) -> float:
    """A pitch near `widest` and not over it, that needs few interleaved lattices on this scan step."""
    widest *= 1 + 1e-6  # or rounding could rule out `widest` itself
    for lattices in range(1, MOST_LATTICES + 1):
        pitch = int(widest * lattices / step) * step / lattices
        if pitch >= LEAST_PITCH_SHARE * widest:
            return pitch
    return widest


class _Axis:
    """The interleaved lattices along x or y."""

    def __init__(self, raster: Raster, grid: PatchGrid, axis: int, ratio: Fraction) -> None:
        self.samples = raster.counts[axis]
        self.patches = grid.counts[axis]
        self.stride = ratio.numerator
        self.lattices = ratio.denominator
        #: The scan steps that the longest lattice spans.
        self.span = self.stride * ((self.patches - 1) // self.lattices) + 1
        #: Of the FFT, which is long enough for the convolution not to wrap round.
        self.length = fft.next_fast_len(self.samples + self.span - 1, real=True)
        lags = np.arange(self.length)
        lags[self.samples :] -= self.length
        starts = grid.axis(axis)[: self.lattices]
        #: For each lattice, the distance from patch to sample at each lag.
        self.separations = [raster.origin[axis] + lags * raster.step[axis] - start for start in starts]

    def members(self, lattice: int) -> slice:
        """The patches of one lattice."""
        return slice(lattice, None, self.lattices)

    def cells(self, lattice: int) -> slice:
        """Their places in the padded array."""
        count = len(range(lattice, self.patches, self.lattices))
        return slice(0, (count - 1) * self.stride + 1, self.stride)


class _Lattice(NamedTuple):
    members: tuple[slice, slice]
    cells: tuple[slice, slice]
    #: The spectrum of one patch's readings.
    transfer: np.ndarray


class Convolution:
    """A `LinearMap` of one component, for samples on a regular grid.

    Parameters
    ----------
    coupling
        The reading due to one patch.
    raster
        The scan's grid.
    samples
        The indices of the samples that the channel measured.
    grid
        The patches.
    ratios
        Pitch over step along x and y, from `commensurate`.
    """

    def __init__(
        self,
        coupling: Coupling,
        raster: Raster,
        samples: np.ndarray,
        grid: PatchGrid,
        ratios: tuple[Fraction, Fraction],
    ) -> None:
        self.x = _Axis(raster, grid, 0, ratios[0])
        self.y = _Axis(raster, grid, 1, ratios[1])
        self.shape = grid.shape
        cells = raster.cells[samples]
        in_order = len(cells) == self.x.samples * self.y.samples and (np.diff(cells) == 1).all()
        self.cells = None if in_order else cells
        self.lattices = []
        for row, column in product(range(len(self.y.separations)), range(len(self.x.separations))):
            response = coupling.on_lattice(self.x.separations[column], self.y.separations[row], raster.z)
            lattice = _Lattice(
                members=(self.y.members(row), self.x.members(column)),
                cells=(self.y.cells(row), self.x.cells(column)),
                transfer=fft.fft2(response, overwrite_x=True),
            )
            self.lattices.append(lattice)

    def _padded_fft(self, values: np.ndarray) -> np.ndarray:
        # Columns first: they are the slow direction, and the padding's are known to be zero.
        columns = fft.fft(values, self.y.length, axis=0, workers=threads.available())
        return fft.fft(columns, self.x.length, axis=1, overwrite_x=True, workers=threads.available())

    @staticmethod
    def _cropped_inverse(spectrum: np.ndarray, ny: int, nx: int) -> np.ndarray:
        rows = fft.ifft(spectrum, axis=1, overwrite_x=True, workers=threads.available())
        return fft.ifft(rows[:, :nx], axis=0, overwrite_x=True, workers=threads.available())[:ny]

    def forward(self, patches: np.ndarray) -> np.ndarray:
        total = None
        for lattice in self.lattices:
            spread = np.zeros((self.y.span, self.x.span), np.complex64)
            spread[lattice.cells] = patches[lattice.members]
            spectrum = self._padded_fft(spread)
            spectrum *= lattice.transfer
            total = spectrum if total is None else np.add(total, spectrum, out=total)
        assert total is not None
        image = self._cropped_inverse(total, self.y.samples, self.x.samples).ravel()
        return image if self.cells is None else image[self.cells]

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        readings = readings.astype(np.complex64, copy=False)
        image = readings
        if self.cells is not None:
            image = np.zeros(self.y.samples * self.x.samples, np.complex64)
            np.add.at(image, self.cells, readings)
        spectrum = self._padded_fft(image.reshape(self.y.samples, self.x.samples))
        patches = np.empty(self.shape, np.complex64)
        for lattice in self.lattices:
            filtered = lattice.transfer.conj()
            filtered *= spectrum
            patches[lattice.members] = self._cropped_inverse(filtered, self.y.span, self.x.span)[lattice.cells]
        return patches
