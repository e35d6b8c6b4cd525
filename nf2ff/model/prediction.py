"""E and H of fitted sources at any points in front of them.

Lengths are in wavelengths, and H is multiplied by the impedance of free space, so that it has the unit of E. A field
has the shape (6, points): the x, y and z of E, and then those of H.
"""

import math

import numpy as np
from scipy import fft

from nf2ff.model.green import Coupling
from nf2ff.model.patches import CLEARANCE, PatchGrid, pair
from nf2ff.model.probe_response import ProbeResponse
from nf2ff.model.radiation import element_factor
from nf2ff.model.spectral import Spectral, SpectralPlan
from nf2ff.model.volume import KINDS, Dipoles
from nf2ff.utils import limits, threads
from nf2ff.utils.compiled import cos_sin, kernel

#: From this many fine pitches away, a lattice's grating lobes have died out.
FINE_CLEARANCE = 1.5
#: Along each axis, and in all. They bound the time; points that are nearer still are reached by extrapolation.
MOST_REFINEMENT, MOST_FINE_PATCHES = 8, 4_000_000
#: The patches beyond the edge that the interpolation spills onto.
RINGING = 8
#: Pairs of a point and a source. A direct sum over the first takes about a second, and over the second half a minute.
CHEAP_PAIRS, MOST_PAIRS = 200_000_000, 5_000_000_000
#: A direct sum over this many pairs costs as much as one cell of the transforms.
PAIRS_A_CELL = 500
#: Half the step of a derivative by differences. Its error is then under -100 dB.
HALF_STEP = 1e-3


def field_at(field: np.ndarray, grid: PatchGrid, points: np.ndarray) -> np.ndarray:
    """The near field of an aperture field.

    Parameters
    ----------
    field
        Eax and Eay, of shape (2, ny, nx).
    grid
        The patches that they lie on.
    points
        x, y and the z from the patches, of shape (count, 3).

    Returns
    -------
    numpy.ndarray
        E and H, of shape (6, count), in the unit of `field`.
    """
    total = np.zeros((6, len(points)), complex)
    near = points[:, 2] < CLEARANCE * max(grid.pitch) / grid.order
    if not near.all():
        total[:, ~near] = _radiate(field, grid, points[~near])
    if near.any():
        total[:, near] = _close_in(field, grid, points[near])
    return total


def field_of_dipoles(dipoles: Dipoles, points: np.ndarray) -> np.ndarray:
    """As `field_at`, for the dipoles behind a sheet."""
    return _summed(dipoles.lattice.sites().reshape(3, -1), dipoles.moments.reshape(KINDS, -1), points)


def _radiate(field: np.ndarray, grid: PatchGrid, points: np.ndarray) -> np.ndarray:
    pairs = len(points) * grid.count
    plan = SpectralPlan.find(points, grid) if pairs > CHEAP_PAIRS else None
    if plan is not None and pairs > min(PAIRS_A_CELL * math.prod(plan.lengths) * plan.planes, MOST_PAIRS):
        return _by_transforms(field, grid, points, plan)
    (nodes_x, weights_x), (nodes_y, weights_y) = grid.quadrature(0), grid.quadrature(1)
    x, y = np.meshgrid(np.add.outer(grid.axis(0), nodes_x), np.add.outer(grid.axis(1), nodes_y))
    along_x, along_y = np.kron(field, np.outer(weights_y, weights_x)).reshape(2, -1)
    moments = np.zeros((KINDS, x.size), complex)
    moments[3], moments[4] = -along_y, along_x
    return _summed(np.array([x.ravel(), y.ravel(), np.zeros(x.size)]), moments, points)


def _by_transforms(field: np.ndarray, grid: PatchGrid, points: np.ndarray, plan: SpectralPlan) -> np.ndarray:
    """For many patches, and many points near one plane."""
    total = np.zeros((6, len(points)), complex)
    responses = [ProbeResponse.ideal(axis) for axis in range(3)] + [_loop(axis) for axis in range(3)]
    for row, response in enumerate(responses):
        for component in (0, 1):
            if response.senses(component) and field[component].any():
                coupling = Coupling(response, (component,), grid)
                total[row] += Spectral(coupling, points, grid, plan).forward(field[component])
    return total


def _loop(axis: int) -> ProbeResponse:
    """A probe that reads H along an axis, which is j/k times the curl of E."""
    first, second = np.eye(3)[(axis + 1) % 3], np.eye(3)[(axis + 2) % 3]
    offsets = HALF_STEP * np.array([first, -first, second, -second])
    return ProbeResponse(offsets, 1j / (4 * np.pi * HALF_STEP) * np.array([second, -second, -first, first]))


def _summed(sites: np.ndarray, moments: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The field of electric and magnetic `moments` (6, n) at `sites` (3, n)."""
    active = moments.any(axis=0)
    sites, moments = np.ascontiguousarray(sites[:, active]), moments[:, active]
    limits.require(len(points) * sites.shape[1], MOST_PAIRS, "pairs of a point and a source", "Ask for fewer points.")

    def of_kind(vectors: np.ndarray) -> np.ndarray:
        if not vectors.any():
            return np.zeros((6, len(points)), complex)
        parts = np.ascontiguousarray([vectors.real, vectors.imag])
        blocks = np.array_split(np.ascontiguousarray(points, float), threads.available())
        return np.hstack(threads.parallel_map(lambda block: _of_electric(block, sites, parts), blocks))

    # By duality, a magnetic dipole's H is an electric one's E, and its E is the opposite of that one's H.
    electric, magnetic = of_kind(moments[:3]), of_kind(moments[3:])
    return electric + np.vstack([-magnetic[3:], magnetic[:3]])


@kernel(reorder=True)
def _of_electric(points: np.ndarray, sites: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """The formula of `volume` for the real and imaginary parts (2, 3, n) of p. The sums are scalars, to vectorise."""
    out = np.empty((6, len(points)), np.complex128)
    for index in range(len(points)):
        ex = ey = ez = hx = hy = hz = 0j
        for n in range(sites.shape[1]):
            x, y, z = points[index, 0] - sites[0, n], points[index, 1] - sites[1, n], points[index, 2] - sites[2, n]
            r = math.sqrt(x * x + y * y + z * z)
            cosine, sine = cos_sin(r)
            inverse = 1 / r
            q = inverse / (2 * math.pi)
            wave = complex(sine * inverse, cosine * inverse)
            px = wave * complex(moments[0, 0, n], moments[1, 0, n])
            py = wave * complex(moments[0, 1, n], moments[1, 1, n])
            pz = wave * complex(moments[0, 2, n], moments[1, 2, n])
            x, y, z = x * inverse, y * inverse, z * inverse
            direct, curl = complex(1 - q * q, -q), complex(1, -q)
            radial = complex(1 - 3 * q * q, -3 * q) * (x * px + y * py + z * pz)
            ex += direct * px - radial * x
            ey += direct * py - radial * y
            ez += direct * pz - radial * z
            hx += curl * (y * pz - z * py)
            hy += curl * (z * px - x * pz)
            hz += curl * (x * py - y * px)
        out[0, index], out[1, index], out[2, index] = ex, ey, ez
        out[3, index], out[4, index], out[5, index] = hx, hy, hz
    return out


def _close_in(field: np.ndarray, grid: PatchGrid, points: np.ndarray) -> np.ndarray:
    """So near, single patches would show. A finer lattice with the same spectrum hides them."""
    wanted = math.ceil(FINE_CLEARANCE * max(grid.pitch) / points[:, 2].min())
    affordable = int(math.sqrt(MOST_FINE_PATCHES / np.prod(np.add(grid.counts, 2 * RINGING))))
    field, grid = _refined(field, grid, max(1, min(wanted, MOST_REFINEMENT, affordable)))
    least_z = FINE_CLEARANCE * max(grid.pitch)
    total = _radiate(field, grid, np.column_stack([points[:, :2], np.maximum(points[:, 2], least_z)]))
    below = points[:, 2] < least_z
    if not below.any():
        return total

    def at_height(z: float) -> np.ndarray:
        return _radiate(field, grid, np.column_stack([points[below, :2], np.full(below.sum(), z)]))

    # The last few hundredths of a wavelength are bridged by Lagrange's parabola through three heights, at t = 0, 1
    # and 2, with the axial phase taken out.
    t = 2 * (points[below, 2] / least_z - 1)
    turn = np.exp(1j * np.pi * least_z)
    bottom = total[:, below]
    middle = at_height(1.5 * least_z) * turn
    top = at_height(2 * least_z) * turn**2
    parabola = bottom * (t - 1) * (t - 2) / 2 - middle * t * (t - 2) + top * t * (t - 1) / 2
    total[:, below] = parabola * np.exp(-1j * np.pi * least_z * t)
    return total


def _refined(field: np.ndarray, grid: PatchGrid, factor: int) -> tuple[np.ndarray, PatchGrid]:
    """The field on `factor` times as many points along each axis, by padding its spectrum with zeros."""
    fine = np.pad(field, ((0, 0), (RINGING, RINGING), (RINGING, RINGING)))
    for axis in (0, 1):
        rows = np.moveaxis(fine, 2 - axis, -1)
        count, pitch = rows.shape[-1], grid.pitch[axis]
        cosines = fft.fftfreq(count, pitch)
        orders = np.rint(cosines * count * pitch).astype(int)
        spectrum = np.zeros((*rows.shape[:-1], count * factor), complex)
        spectrum[..., orders] = fft.fft(rows) * element_factor(grid, axis, cosines) * factor / pitch
        fine = np.moveaxis(fft.ifft(spectrum), -1, 2 - axis)
    pitches = np.divide(grid.pitch, factor)
    center = grid.center + pitches * (factor - 1) / 2
    return np.ascontiguousarray(fine), PatchGrid(pair(center), pair(pitches), (fine.shape[2], fine.shape[1]))
