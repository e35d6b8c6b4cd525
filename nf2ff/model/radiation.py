"""The radiation integral over a grid of patches, and over dipoles behind it. Lengths are in wavelengths."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from nf2ff.model.patches import FFT_PADDING, PatchGrid
from nf2ff.model.probe_response import LEAST_COSINE
from nf2ff.model.volume import Dipoles

#: Of the steering matrices for one block of directions, which then take 16 MB each.
BLOCK_ENTRIES = 2**20
#: cos θ at 73°. Beyond it, a dipole's spectrum is faded out of a map of the aperture, as it grows without limit.
FADING_COSINE = 0.3


def projection(theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
    """The matrix from (fx, fy) to (Eθ, Eφ), but for a constant; shape (2, 2, directions)."""
    cos_phi, sin_phi, cos_theta = np.cos(phi), np.sin(phi), np.cos(theta)
    return np.array([[cos_phi, sin_phi], [-cos_theta * sin_phi, cos_theta * cos_phi]])


def element_factor(grid: PatchGrid, axis: int, cosines: np.ndarray) -> np.ndarray:
    """One patch's integral of exp(+jk·cosine·x) along an axis."""
    nodes, weights = grid.quadrature(axis)
    return np.cos(2 * np.pi * cosines[:, None] * nodes) @ weights


def steering(grid: PatchGrid, axis: int, cosines: np.ndarray) -> np.ndarray:
    """Each patch's integral of exp(+jk·cosine·x) along an axis, of shape (directions, patches)."""
    terms = np.empty((len(cosines), grid.counts[axis]), complex)
    terms[:, 0] = np.exp(2j * np.pi * cosines * grid.axis(axis)[0]) * element_factor(grid, axis, cosines)
    terms[:, 1:] = np.exp(2j * np.pi * cosines * grid.pitch[axis])[:, None]
    # One complex product for each patch is far quicker than one exponential.
    return np.cumprod(terms, axis=1, out=terms)


def dipole_spectra(dipoles: Dipoles, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """fx and fy of the aperture field that would radiate as the dipoles do, of shape (2, len(v), len(u))."""
    sine = np.maximum(np.hypot(u, v[:, None]), 1e-9)
    w = np.sqrt(np.maximum(1 - sine**2, 0))
    x, y, z = dipoles.lattice.radiated_on_grid(dipoles.moments, u, v, w)
    cos_phi, sin_phi = np.where(sine > 1e-9, u / sine, 1), v[:, None] / sine
    radial = w * (x * cos_phi + y * sin_phi) - sine * z
    azimuthal = (y * cos_phi - x * sin_phi) / np.maximum(w, LEAST_COSINE)
    return np.array([radial * cos_phi - azimuthal * sin_phi, radial * sin_phi + azimuthal * cos_phi])


def grid_spectra(
    grid: PatchGrid, field: np.ndarray, dipoles: Dipoles | None, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """fx and fy of a sheet's field (2, ny, nx) and of any dipoles behind it, of shape (2, len(v), len(u))."""
    spectra = steering(grid, 1, v) @ field @ steering(grid, 0, u).T
    return spectra if dipoles is None else spectra + dipole_spectra(dipoles, u, v)


def visible_field(grid: PatchGrid, field: np.ndarray, dipoles: Dipoles | None) -> np.ndarray:
    """Ex and Ey on the patches, of shape (2, ny, nx), of the waves that a sheet and any dipoles send out."""
    ny, nx = grid.shape
    if dipoles is None:
        lengths = [fft.next_fast_len(ny + FFT_PADDING), fft.next_fast_len(nx + FFT_PADDING)]
        u, v = grid.fft_cosines(lengths)
        return fft.ifft2(fft.fft2(field, lengths) * (u**2 + v**2 <= 1))[:, :ny, :nx]
    # The field of deep sources spreads far past the patches, and would wrap round on a coarser grid of directions.
    u, v = (np.linspace(-1, 1, 4 * round(size + 2 * np.ptp(dipoles.lattice.z)) + 41) for size in grid.region.size)
    fading = np.minimum(np.sqrt(np.maximum(1 - u**2 - v[:, None] ** 2, 0)) / FADING_COSINE, 1)
    spectra = grid_spectra(grid, field, dipoles, u, v) * fading * (u[1] - u[0]) * (v[1] - v[0])
    to_x, to_y = (np.exp(-2j * np.pi * np.outer(grid.axis(axis), cosines)) for axis, cosines in enumerate((u, v)))
    return to_y @ spectra @ to_x.T


def array_sum(fields: np.ndarray, grid: PatchGrid, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The radiation integral f = ∫ field·exp(+jk(ux + vy)) ds, exact but for rounding.

    Parameters
    ----------
    fields
        On the patches, of shape (count, ny, nx).
    grid
        The patches.
    u, v
        The direction cosines, each of shape (directions,).

    Returns
    -------
    numpy.ndarray
        Of shape (count, directions), in the fields' unit times square wavelengths.
    """
    sums = np.zeros((len(fields), len(u)), complex)
    # The middle row nearly always settles it, without a pass over a large field.
    not_zero = [index for index, field in enumerate(fields) if field[len(field) // 2].any() or field.any()]
    block = max(1, BLOCK_ENTRIES // max(grid.counts))
    for start in range(0, len(u), block):
        part = slice(start, start + block)
        cosines = (u[part], v[part])
        # The first sum is over all patches, so it goes along the axis that needs the fewest directions.
        knots = [_Knots(grid, axis, cosines[axis]) for axis in (0, 1)]
        first_axis = 1 if len(knots[1].cosines) < len(knots[0].cosines) else 0
        first = steering(grid, first_axis, knots[first_axis].cosines)
        second = steering(grid, 1 - first_axis, cosines[1 - first_axis])
        for index in not_zero:
            field = fields[index] if first_axis == 1 else fields[index].T
            half_summed = knots[first_axis].spread(first @ field)
            sums[index, part] = np.einsum("an,an->a", half_summed, second)
    return sums


class _Knots:
    """Few cosines from which the costly sum along one axis follows, to rounding, at many.

    On a principal cut the directions share one cosine, and near the beam they span only a few lobes, over which
    Chebyshev interpolation is exact.
    """

    def __init__(self, grid: PatchGrid, axis: int, cosines: np.ndarray) -> None:
        self.cosines, self._index = np.unique(cosines.round(15), return_inverse=True)
        self._weights = None
        middle = (cosines.max() + cosines.min()) / 2
        half_span = np.ptp(cosines) / 2
        # The Chebyshev coefficients of exp(jφt) are Bessel functions, which die out a few φ^(1/3) past the order φ.
        phase_swing = np.pi * half_span * grid.region.size[axis]
        count = int(phase_swing + 10 * phase_swing ** (1 / 3)) + 6
        if 2 * count >= min(len(self.cosines), grid.counts[axis] / 2):
            return
        nodes = chebyshev.chebpts1(count)
        self.cosines = middle + half_span * nodes
        at_nodes = chebyshev.chebvander(nodes, count - 1)
        at_wanted = chebyshev.chebvander((cosines - middle) / half_span, count - 1)
        carrier = np.exp(2j * np.pi * grid.center[axis] * (cosines[:, None] - self.cosines))
        self._weights = at_wanted @ np.linalg.inv(at_nodes) * carrier

    def spread(self, rows: np.ndarray) -> np.ndarray:
        """From a row for each knot to a row for each of the cosines that were wanted."""
        return rows[self._index] if self._weights is None else self._weights @ rows
