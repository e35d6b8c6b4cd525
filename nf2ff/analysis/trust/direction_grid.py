"""The directions on which errors of the far field are mapped."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from nf2ff.analysis.hemisphere import padded_lengths, total_power
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.radiation import dipole_spectra, steering
from nf2ff.model.source_basis import SourceBasis
from nf2ff.utils import threads

#: A lobe of an aperture D wavelengths wide spans 1/D in direction cosines. So many cells follow its shape.
CELLS_PER_LOBE = 3
#: Along each axis. Even a small antenna's band changes quickly at the edge of the scan's view.
LEAST_CELLS = 81
#: Along each axis. This bounds the time and the size of the map, which every result keeps.
MOST_CELLS = 241
#: In lobes on each side. An error's nulls lie where chance puts them, and averaging this far fills them.
SMOOTHING_LOBES = 0.5
#: In wavelengths. A smaller antenna's errors are averaged as if it were this wide, to keep the horizon's out.
LEAST_APERTURE = 8.0
#: The least visible share of an averaging window, which keeps the average finite beyond the horizon.
LEAST_VISIBLE_SHARE = 1e-3


class DirectionGrid:
    """Even grids of the direction cosines `u` and `v` from -1 to 1, and the power that some sources radiate there.

    A power is `|E|²` of the far field over the square of the wavelength. Maps have the shape (len(v), len(u)).
    """

    def __init__(self, sources: SourceBasis) -> None:
        self.sources = sources
        grid = sources.grid
        wanted_cells = [2 * CELLS_PER_LOBE * size for size in grid.region.size]
        self.u = _cosines(wanted_cells[0])
        self.v = _cosines(wanted_cells[1])
        self.visible = self.u**2 + self.v[:, None] ** 2 <= 1
        #: Whether the aperture is too wide for these directions to follow its lobes, so that an FFT's are used first.
        self._is_coarse = max(wanted_cells) > 2 * MOST_CELLS
        self._fine_u, self._fine_v = self.u, self.v
        if self._is_coarse:
            self._lengths = padded_lengths(grid.counts)
            self._fine_u = fft.fftshift(fft.fftfreq(self._lengths[0], grid.pitch[0]))
            self._fine_v = fft.fftshift(fft.fftfreq(self._lengths[1], grid.pitch[1]))
        else:
            self._along_x = steering(grid, 0, self.u).astype(np.complex64).T
            self._along_y = steering(grid, 1, self.v).astype(np.complex64)

    def power(self, currents: Sequence[np.ndarray] | np.ndarray, lobes: float = SMOOTHING_LOBES) -> np.ndarray:
        """The mean power of several x, averaged over the visible directions within so many lobes on each side."""
        u, v = self._fine_u, self._fine_v
        width, height = np.maximum(self.sources.grid.region.size, LEAST_APERTURE)
        window = (_window_cells(v, lobes / height), _window_cells(u, lobes / width))
        power = np.mean([self._power(each) for each in currents], axis=0, dtype=float)
        visible_share = ndimage.uniform_filter((u**2 + v[:, None] ** 2 <= 1).astype(float), window)
        power = np.maximum(ndimage.uniform_filter(power, window), 0) / np.maximum(visible_share, LEAST_VISIBLE_SHARE)
        return power[_matching_cells(v, self.v)][:, _matching_cells(u, self.u)]

    def envelope(self, currents: np.ndarray) -> np.ndarray:
        """The power of one x, with its nulls filled but its peaks no lower."""
        return np.maximum(self.power([currents]), self.power([currents], lobes=0))

    def peak(self, currents: np.ndarray) -> float:
        """The largest power of one x."""
        return float(self._power(currents).max())

    def error_map(self, band: np.ndarray) -> ErrorMap:
        """From a band on these directions, in the far field's unit."""
        sine_squared = self.u**2 + self.v[:, None] ** 2
        # A direction on the horizon is interpolated from cells on both sides of it.
        nearest = ndimage.distance_transform_edt(sine_squared > 1, return_distances=False, return_indices=True)
        squares = (band**2 / (2 - np.minimum(sine_squared, 1)))[tuple(nearest)]
        return ErrorMap(np.array([squares, squares]))

    def _power(self, currents: np.ndarray) -> np.ndarray:
        currents = currents.astype(np.complex64)
        field, dipoles = self.sources.field(currents), self.sources.dipoles(currents)
        u, v = self._fine_u.astype(np.float32), self._fine_v.astype(np.float32)
        if self._is_coarse:
            spectra = fft.ifft2(field, self._lengths[::-1], norm="forward", workers=threads.available())
            spectra = fft.fftshift(spectra, axes=(-2, -1)) * self.sources.grid.area
        else:
            spectra = self._along_y @ (field @ self._along_x)
        if dipoles is not None:
            spectra += dipole_spectra(dipoles, u, v)
        return total_power(spectra[0], spectra[1], u, v[:, None])


def _cosines(wanted_cells: float) -> np.ndarray:
    """An odd number of them, so that the axis is one."""
    cells = int(np.clip(wanted_cells, LEAST_CELLS, MOST_CELLS))
    return np.linspace(-1, 1, 2 * (cells // 2) + 1)


def _window_cells(cosines: np.ndarray, half_width: float) -> int:
    """The odd number of cells in a window of that half-width, which is at least one cell of the finest grid."""
    half_width = max(half_width, 2 / MOST_CELLS)
    return 2 * round(half_width / (cosines[1] - cosines[0])) + 1


def _matching_cells(cosines: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each wanted cosine, the first of `cosines` that is no less, allowing for rounding."""
    return np.searchsorted(cosines, wanted - 1e-9).clip(0, len(cosines) - 1)
