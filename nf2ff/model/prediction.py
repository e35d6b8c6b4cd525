"""The field of a set of patches at any points in front of them. Lengths are in wavelengths."""

import math

import numpy as np
from scipy import fft

from nf2ff.model.green import dipole_matrix
from nf2ff.model.operators import BLOCK_ENTRIES, propagator
from nf2ff.model.patches import CLEARANCE, PatchGrid, pair
from nf2ff.model.pickup import Pickup
from nf2ff.model.radiation import element_factor
from nf2ff.model.receivers import Channel
from nf2ff.model.volume import Dipoles

#: From this many fine pitches away, a lattice's grating lobes have died out.
FINE_CLEARANCE = 1.5
#: Along each axis, and in all. They bound the time; points that are nearer still are reached by extrapolation.
MOST_REFINEMENT, MOST_FINE_PATCHES = 8, 4_000_000
#: The patches beyond the edge that the interpolation spills onto.
RINGING = 8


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
        Ex, Ey and Ez, of shape (3, count), in the unit of `field`.
    """
    total = np.zeros((3, len(points)), complex)
    near = points[:, 2] < CLEARANCE * max(grid.pitch) / grid.order
    if not near.all():
        total[:, ~near] = _radiate(field, grid, points[~near])
    if near.any():
        total[:, near] = _close_in(field, grid, points[near])
    return total


def field_with_dipoles(field: np.ndarray, grid: PatchGrid, dipoles: Dipoles, points: np.ndarray) -> np.ndarray:
    """As `field_at`, for a sheet and the dipoles that radiate with it."""
    total = field_at(field, grid, points)
    active = dipoles.moments.any(axis=0)
    sites, moments = dipoles.lattice.sites()[:, active], dipoles.moments[:, active]
    for rows in np.array_split(np.arange(len(points)), 1 + len(points) * moments.size // BLOCK_ENTRIES):
        for axis in range(3):
            total[axis, rows] += np.tensordot(dipole_matrix(Pickup.ideal(axis), points[rows], sites), moments)
    return total


def _radiate(field: np.ndarray, grid: PatchGrid, points: np.ndarray) -> np.ndarray:
    total = np.zeros((3, len(points)), complex)
    for axis in range(3):
        channel = Channel("e" + "xyz"[axis], Pickup.ideal(axis), np.arange(len(points)), points)
        for component in (0, 1):
            if channel.pickup.senses(component) and field[component].any():
                total[axis] += propagator(channel, component, grid, None).forward(field[component])
    return total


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
