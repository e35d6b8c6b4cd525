"""Small electric and magnetic dipoles on a lattice behind the sheet, for an antenna with depth.

Lengths are in wavelengths. Moments are scaled as a patch's are: a patch with the field Ea radiates as the magnetic
dipole m = ẑ × Ea · area. At the distance R along the unit vector n, and with q = 1/(jkR), the electric moment p and
the magnetic moment m give::

    E = j·exp(-jkR)/R · [(1 + q + q²)·p - (1 + 3q + 3q²)·(n·p)·n + (1 + q)·m × n]
"""

from dataclasses import dataclass

import numpy as np

from nf2ff.model.patches import PatchGrid

#: The kinds of dipole at a site: electric along x, y and z, and then magnetic.
KINDS = 6
#: The electric and the magnetic kind that radiate Ex along the axis, and those that radiate Ey.
KINDS_OF_COMPONENT = ((0, 4), (1, 3))
#: Of the phase factors for one block of directions, which then take 16 MB.
BLOCK_ENTRIES = 2**20


@dataclass(frozen=True, eq=False)
class Lattice:
    """The sites of the dipoles: equal layers, one behind another."""

    #: Its patches' centres are the x and y of the sites.
    grid: PatchGrid
    #: The z of each layer from the sheet, front first, of shape (nz,).
    z: np.ndarray

    @property
    def shape(self) -> tuple[int, int, int]:
        """(nz, ny, nx), as arrays over the sites have it."""
        return len(self.z), *self.grid.shape

    def sites(self) -> np.ndarray:
        """The x, y and z of every site, of shape (3, nz, ny, nx)."""
        z, y, x = np.meshgrid(self.z, self.grid.axis(1), self.grid.axis(0), indexing="ij")
        return np.array([x, y, z])

    def radiated(self, moments: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """The far field over j, of shape (3, count), of `moments` (6, nz, ny, nx) toward unit vectors (3, count)."""
        u, v, w = directions
        sums = np.empty((KINDS, len(u)), complex)
        step = max(1, BLOCK_ENTRIES // (moments.size // self.grid.counts[0]))
        for start in range(0, len(u), step):
            part = slice(start, start + step)
            over_x = moments @ _phases(self.grid.axis(0), u[part])
            over_y = np.einsum("kzyd,yd->kzd", over_x, _phases(self.grid.axis(1), v[part]))
            sums[:, part] = np.einsum("kzd,zd->kd", over_y, _phases(self.z, w[part]))
        return _transverse(sums, *directions)

    def radiated_on_grid(self, moments: np.ndarray, u: np.ndarray, v: np.ndarray, w: np.ndarray) -> np.ndarray:
        """The same, of shape (3, nv, nu), on a grid of direction cosines: `u` (nu,), `v` (nv,) and `w` (nv, nu)."""
        along_x = _phases(self.grid.axis(0), u).astype(moments.dtype)
        along_y = _phases(self.grid.axis(1), v).astype(moments.dtype).T
        sums = np.zeros((KINDS, *w.shape), moments.dtype)
        for layer, z in enumerate(self.z):
            turn = (2 * np.pi * z * w).astype(moments.real.dtype)
            sums += along_y @ (moments[:, layer] @ along_x) * (np.cos(turn) + 1j * np.sin(turn))
        return _transverse(sums, u, v[:, None], w)


@dataclass(frozen=True, eq=False)
class Dipoles:
    """Fitted dipoles."""

    lattice: Lattice
    #: Of shape (6, nz, ny, nx), in the scan's unit times square wavelengths.
    moments: np.ndarray


def _phases(positions: np.ndarray, cosines: np.ndarray) -> np.ndarray:
    return np.exp(2j * np.pi * np.outer(positions, cosines))


def _transverse(sums: np.ndarray, u: np.ndarray, v: np.ndarray, w: np.ndarray) -> np.ndarray:
    """p - (r̂·p)·r̂ + m × r̂."""
    px, py, pz, mx, my, mz = sums
    radial = u * px + v * py + w * pz
    return np.array(
        [px - radial * u + my * w - mz * v, py - radial * v + mz * u - mx * w, pz - radial * w + mx * v - my * u]
    )
