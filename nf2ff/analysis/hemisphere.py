"""The pattern over the whole forward hemisphere, which the cuts alone may miss."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from nf2ff.model.directions import direction_deg
from nf2ff.model.patches import gauss_legendre
from nf2ff.model.radiation import dipole_spectra, element_factor, steering
from nf2ff.model.sources import Sources
from nf2ff.utils import threads

#: The FFT of a small grid is padded to this many times its length, for as many points to a lobe.
PADDING = 4
#: The shortest FFT, which costs next to nothing.
LEAST_FFT_LENGTH = 128
#: No FFT is padded beyond this length, where it begins to be costly.
MOST_PADDED_LENGTH = 512

#: A beam that falls between the points of an unpadded grid looks up to 8 dB too low. So every maximum with this
#: share of the highest one's power may be the peak.
PEAK_CANDIDATE_SHARE = 0.15
#: The most of those that are refined, which bounds the time for a pattern of many like lobes.
MOST_PEAK_CANDIDATES = 6
#: Maxima are sought among the highest cells only: this many for each maximum that is wanted, to hold whole lobes.
CELLS_PER_MAXIMUM = 400
#: A lobe is so smooth within one cell of its top that this many samples along each axis can be interpolated.
ZOOM_POINTS = 9
#: Each round of the search for a top narrows it by this factor, to a little over half of its own points' spacing.
ZOOM_FACTOR = 0.15
#: The rounds of that search, which place the top to about a thousandth of a cell.
ZOOMS = 4
#: That search stalls on a narrow ridge that runs across the grid, as a rolled fan's does, and the top may even lie
#: some cells away. So many of Newton's steps then climb the ridge, each by no more cells than the second.
CLIMBS, MOST_CLIMB_CELLS = 4, 4.0
#: In cells, for the differences that those steps need.
DIFFERENCE_STEP = 0.02

#: In wavelengths across the model. The power of a wider one is summed on the grid, as quadrature grows costly.
MOST_QUADRATURE_EXTENT = 60.0
#: Gauss points in θ for each wavelength across the model, as the number of lobes grows with its extent.
THETA_POINTS_PER_WAVELENGTH = 1.5
#: Further points in θ and in φ, which a small model needs.
SPARE_THETA_POINTS = 12
SPARE_PHI_POINTS = 16

#: Maps the spectra and the direction cosines (fx, fy, u, v) to a power, where u is a row and v a column.
Power = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Peak:
    """A maximum of the pattern, and the far field there, in the result's unit."""

    theta_deg: float
    phi_deg: float
    e_theta: complex
    e_phi: complex

    @property
    def level(self) -> float:
        """The field's magnitude, over both polarisations."""
        return float(np.hypot(abs(self.e_theta), abs(self.e_phi)))

    @property
    def cosines(self) -> np.ndarray:
        """Its u and v."""
        phi = np.radians(self.phi_deg)
        return np.sin(np.radians(self.theta_deg)) * np.array([np.cos(phi), np.sin(phi)])


def total_power(fx: np.ndarray, fy: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The far field's power from the spectra of Eax and Eay, but for a constant factor.

    It is zero beyond the horizon, and elsewhere::

        |Eθ|² + |Eφ|² ∝ |fx|²·(1 - v²) + |fy|²·(1 - u²) + 2uv·Re(fx·conj(fy))
    """
    total = (fx.real**2 + fx.imag**2) * (1 - v**2) + (fy.real**2 + fy.imag**2) * (1 - u**2)
    total += (fx.real * fy.real + fx.imag * fy.imag) * (2 * u) * v
    total[u**2 + v**2 > 1] = 0
    return total


def padded_lengths(counts: tuple[int, int]) -> list[int]:
    """The FFT's length for each count of patches: four points to a lobe on a small grid, and one on a large grid."""
    lengths = []
    for count in counts:
        padded = min(max(PADDING * count, LEAST_FFT_LENGTH), MOST_PADDED_LENGTH)
        lengths.append(fft.next_fast_len(max(count, padded), real=True))
    return lengths


class Hemisphere:
    """The pattern of some sources on an FFT's grid of direction cosines, as far as the patches do not alias.

    The grid finds the lobes. Their levels then come from the exact far field.

    Attributes
    ----------
    u, v : numpy.ndarray
        The grid's direction cosines, ascending. Maps have the shape (len(v), len(u)).
    steps : list of float
        The spacing of `u` and of `v`.
    """

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        grid = sources.grid
        lengths = padded_lengths(grid.counts)
        self.u = fft.fftshift(fft.fftfreq(lengths[0], grid.pitch[0]))
        self.v = fft.fftshift(fft.fftfreq(lengths[1], grid.pitch[1]))
        self.steps = [self.u[1] - self.u[0], self.v[1] - self.v[0]]

        # The field is scaled to order one, so that squares stay within single precision.
        scale = float(np.abs(sources.fitted_field.view(float)).max()) or 1.0
        #: From the magnitude of the scaled spectra to that of the far field.
        self._field_scale = scale * sources.wavelength_m * grid.area
        if sources.dipoles is not None:
            self._spectra = sources.spectra(self.u, self.v) / (scale * grid.area)
        else:
            field = np.multiply(sources.fitted_field, 1 / scale, out=np.empty((2, *grid.shape), np.complex64))
            spectra = fft.ifft2(field, lengths[::-1], norm="forward", overwrite_x=True, workers=threads.available())
            spectra = fft.fftshift(spectra, axes=(1, 2))
            if grid.order > 1:
                spectra *= np.outer(element_factor(grid, 1, self.v), element_factor(grid, 0, self.u)) / grid.area
            self._spectra = sources.without_probe(spectra, self.u, self.v[:, None])
        self._power = self.on_grid(total_power)

    @cached_property
    def tops(self) -> list[Peak]:
        """The maxima that may be the highest, with that one first. One may be listed twice."""
        starts = self.grid_maxima(MOST_PEAK_CANDIDATES, PEAK_CANDIDATE_SHARE)
        tops = threads.parallel_map(lambda start: self.refined_maximum(start, climbs=CLIMBS), list(starts))
        return sorted(tops, key=lambda top: -top.level)

    @property
    def peak(self) -> Peak:
        """The highest maximum."""
        return self.tops[0]

    def on_grid(self, power: Power) -> np.ndarray:
        """The map of a power, in arbitrary units."""
        fx, fy = self._spectra
        return power(fx, fy, self.u.astype(np.float32), self.v[:, None].astype(np.float32))

    def relative_intensity(self) -> np.ndarray:
        """The map of the power over that at the peak."""
        return self._power * (self._field_scale / self.peak.level) ** 2

    def relative_field(self) -> np.ndarray:
        """The map of the field's magnitude over that at the peak."""
        return np.sqrt(np.maximum(self.relative_intensity(), 0))

    def power_integral(self) -> float:
        """`∫ |E|² dΩ` over the forward hemisphere, in the square of the far field's unit."""
        extent = float(np.linalg.norm(self.sources.extent))
        return self._power_on_grid() if extent > MOST_QUADRATURE_EXTENT else self._power_by_quadrature(extent)

    def _power_by_quadrature(self, extent: float) -> float:
        """Gauss-Legendre in θ, and the trapezoidal rule in φ, where the power has harmonics up to 2π·extent."""
        nodes, weights = gauss_legendre(int(THETA_POINTS_PER_WAVELENGTH * extent) + SPARE_THETA_POINTS)
        theta_deg = 45 * (nodes[:, None] + 1)
        phi_deg = np.linspace(0, 360, int(2 * np.pi * extent) + SPARE_PHI_POINTS, endpoint=False)
        e_theta, e_phi = self.sources.far_field(theta_deg, phi_deg)
        ring_means = (np.abs(e_theta) ** 2 + np.abs(e_phi) ** 2).mean(axis=1)
        sines = np.sin(np.pi / 4 * (nodes + 1))
        # The factor is 2π from φ, times π/4 from the nodes to θ.
        return float(np.pi**2 / 2 * (weights * sines) @ ring_means)

    def _power_on_grid(self) -> float:
        """dΩ = du dv / cos θ. A wide aperture's grid is fine enough for the horizon to be one thin ring."""
        cosine_squared = np.maximum(1 - self.u**2 - self.v[:, None] ** 2, np.mean(self.steps) / 4)
        return float((self._power / np.sqrt(cosine_squared)).sum() * np.prod(self.steps) * self._field_scale**2)

    def grid_maxima(self, most: int, least_share: float | None = None) -> np.ndarray:
        """The u and v of the strongest local maxima on the grid, strongest first, of shape (count, 2).

        With `least_share`, only those count that have so much of the highest one's power.
        """
        if least_share:
            threshold = least_share * self._power.max()
        else:
            cells = min(self._power.size, CELLS_PER_MAXIMUM * most)
            threshold = np.partition(self._power.ravel(), -cells)[-cells]
        rows, columns = np.nonzero(self._power >= max(threshold, 1e-30))
        levels = self._power[rows, columns]
        padded = np.pad(self._power, 1)
        neighbourhoods = [padded[rows + down, columns + across] for down, across in np.ndindex(3, 3)]
        tops = np.flatnonzero(levels >= np.max(neighbourhoods, axis=0))
        tops = tops[np.argsort(-levels[tops], kind="stable")][:most]
        return np.stack([self.u[columns[tops]], self.v[rows[tops]]], axis=1)

    def refined_maximum(self, start: np.ndarray, power: Power = total_power, climbs: int = 0) -> Peak:
        """The maximum of a power within one cell of `start`, which is a u and v. With `climbs`, it may lie further."""
        power_at = self._power_near(start, power)
        nodes = np.linspace(-1, 1, ZOOM_POINTS)
        # The window's middle and half-width are in cells from the start.
        middle = np.zeros(2)
        for half_width in ZOOM_FACTOR ** np.arange(ZOOMS):
            cells_u, cells_v = np.clip(middle[:, None] + half_width * nodes, -1, 1)
            row, column = np.unravel_index(power_at(cells_u, cells_v).argmax(), (ZOOM_POINTS, ZOOM_POINTS))
            middle = np.array([cells_u[column], cells_v[row]])

        for climbs_left in reversed(range(climbs)):
            around = power_at(*(middle[:, None] + DIFFERENCE_STEP * np.arange(-1, 2)))
            target = middle + _newton_step(around)
            if np.abs(target).max() > 1:
                further = self.refined_maximum(start + target * self.steps, power, climbs_left)
                return max(self._peak_at(start + middle * self.steps), further, key=lambda top: top.level)
            if power_at(*target[:, None]).item() <= around[1, 1] * (1 + 1e-9):
                break
            middle = target
        return self._peak_at(start + middle * self.steps)

    def _power_near(self, start: np.ndarray, power: Power) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """A quick function for the power on a grid of offsets in u and in v, each within one cell of `start`."""
        sources = self.sources
        start_u, start_v = start
        step_u, step_v = self.steps
        nodes = np.linspace(-1, 1, ZOOM_POINTS)
        along_x = steering(sources.grid, 0, start_u + nodes * step_u)
        along_y = steering(sources.grid, 1, start_v + nodes * step_v)
        spectra_at_nodes = along_y @ sources.fitted_field @ along_x.T

        def power_at(cells_u: np.ndarray, cells_v: np.ndarray) -> np.ndarray:
            u = start_u + cells_u * step_u
            v = (start_v + cells_v * step_v)[:, None]
            to_u = _interpolation(cells_u, step_u, sources.grid.center[0])
            to_v = _interpolation(cells_v, step_v, sources.grid.center[1])
            spectra = sources.without_probe(to_v @ spectra_at_nodes @ to_u.T, u, v)
            fx, fy = spectra if sources.dipoles is None else spectra + dipole_spectra(sources.dipoles, u, v[:, 0])
            return power(fx, fy, u, v)

        return power_at

    def _peak_at(self, cosines: np.ndarray) -> Peak:
        theta_deg, phi_deg = direction_deg(*cosines)
        e_theta, e_phi = self.sources.far_field(theta_deg, phi_deg)
        return Peak(float(theta_deg), float(phi_deg), complex(e_theta), complex(e_phi))


def _newton_step(power: np.ndarray) -> np.ndarray:
    """The cells along u and v to the top of the Gaussian through 3 × 3 powers. Zero if they have no top."""
    if not (power > 0).all():
        return np.zeros(2)
    level = np.log(power)
    gradient = np.array([level[1, 2] - level[1, 0], level[2, 1] - level[0, 1]]) / 2
    mixed = (level[2, 2] - level[2, 0] - level[0, 2] + level[0, 0]) / 4
    hessian = np.array([[level[1] @ [1, -2, 1], mixed], [mixed, level[:, 1] @ [1, -2, 1]]])
    if np.linalg.eigvalsh(hessian).max() >= 0:
        return np.zeros(2)
    step = -DIFFERENCE_STEP * np.linalg.solve(hessian, gradient)
    return step / max(np.abs(step).max() / MOST_CLIMB_CELLS, 1)


def _interpolation(cells: np.ndarray, step: float, aperture_center: float) -> np.ndarray:
    """The matrix that interpolates a spectrum by a polynomial, from even nodes between -1 and 1 to some `cells`.

    The fast phase of an aperture far from the origin is taken out first, and put back after.
    """
    nodes = np.linspace(-1, 1, ZOOM_POINTS)
    polynomial = np.vander(cells, ZOOM_POINTS) @ np.linalg.inv(np.vander(nodes))
    return polynomial * np.exp(2j * np.pi * (cells[:, None] - nodes) * step * aperture_center)
