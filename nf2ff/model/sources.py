"""Fitted sources, and the field that they radiate."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from nf2ff.errors import InputError
from nf2ff.model.patches import PatchGrid
from nf2ff.model.pickup import Pickup, decorrelate
from nf2ff.scan import LIGHT_SPEED

BLOCK_ENTRIES = 2**20
RIPPLE_REACH = 1.5  # wavelengths


@dataclass(frozen=True, eq=False)
class Sources:
    """The tangential field on a grid of patches, equivalent to the current M = -2 ẑ × E."""

    frequency_hz: float
    #: Ex and Ey on the patches, as fitted.
    _field: np.ndarray
    _grid: PatchGrid
    #: The plane of the patches: 0 for a fitted model, the scan's own plane for `pws`.
    z_m: float = 0.0
    #: For `pws` with a probe, whose `_field` holds readings: the pickup of each pass.
    _pickups: tuple[Pickup | None, ...] = ()
    #: `_field` without what the scan barely sees, where the two differ.
    _resolved: np.ndarray | None = None

    @property
    def aperture_field(self) -> np.ndarray:
        """Ex and Ey on the patches as far as the scan resolves them, of shape (2, ny, nx), in the scan's unit.

        This is the map to look at. The fitted `currents` also hold a fine ripple that hardly radiates;
        it improves the far field at wide angles, but can be stronger than the antenna's own field.
        """
        return self._field if self._resolved is None else self._resolved

    @property
    def currents(self) -> np.ndarray:
        """Mx and My on the patches, exactly as they radiate the far field."""
        return 2 * np.array([self._field[1], -self._field[0]])

    @property
    def wavelength_m(self) -> float:
        return LIGHT_SPEED / self.frequency_hz

    @property
    def x_m(self) -> np.ndarray:
        return self._grid.axis(0) * self.wavelength_m

    @property
    def y_m(self) -> np.ndarray:
        return self._grid.axis(1) * self.wavelength_m

    def far_field(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """(Eθ, Eφ) as r·E·exp(+jkr) with its phase origin at (0, 0, 0); zero behind the plane.

        With f = ∫ Ea·exp(+jk(ux + vy)) ds, u = sinθ cosφ and v = sinθ sinφ:
        Eθ = jk/2π·(fx cosφ + fy sinφ) and Eφ = jk/2π·cosθ·(fy cosφ - fx sinφ).
        """
        theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
        front = np.cos(theta) > -1e-12
        field = np.zeros((2, *theta.shape), complex)
        field[:, front] = self._radiated(theta[front], phi[front])
        return field[0], field[1]

    def near_field(self, x_m: ArrayLike, y_m: ArrayLike, z_m: ArrayLike) -> np.ndarray:
        """Ex, Ey and Ez along a first axis, at any points in front of the patches."""
        from nf2ff.model.prediction import field_at  # loads the compiler

        if self._pickups:
            raise InputError(
                "The sources of 'pws' with a probe are raw readings; use 'lsq' or 'pso' to predict a field."
            )
        points = np.stack(np.broadcast_arrays(x_m, y_m, np.subtract(z_m, self.z_m)), axis=-1) / self.wavelength_m
        if not (np.isfinite(points).all() and (points[..., 2] > 0).all()):
            raise InputError(f"The field can be predicted only at finite points in front of z = {self.z_m:g} m.")
        total, close = np.empty((3, *points.shape[:-1]), complex), points[..., 2] < RIPPLE_REACH
        for field, chosen in ((self.aperture_field, close), (self._field, ~close)):
            total[:, chosen] = field_at(field, self._grid, points[chosen])
        return total

    def _corrected(self, spectra: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return decorrelate(spectra, self._pickups, u, v) if self._pickups else spectra

    def _radiated(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
        moments = self._corrected(array_sum(self._field, self._grid, u, v), u, v)
        moments *= 1j * np.exp(2j * np.pi * np.cos(theta) * self.z_m / self.wavelength_m) * self.wavelength_m
        return np.einsum("sca,ca->sa", projection(theta, phi), moments)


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
    return np.cumprod(terms, axis=1, out=terms)


def array_sum(fields: np.ndarray, grid: PatchGrid, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """∫ field·exp(+jk(ux + vy)) ds exactly, for fields of shape (count, ny, nx); (count, directions)."""
    sums = np.zeros((len(fields), len(u)), complex)
    step = max(1, BLOCK_ENTRIES // max(grid.counts))
    live = [i for i, field in enumerate(fields) if field[len(field) // 2].any() or field.any()]
    for start in range(0, len(u), step):
        part = slice(start, start + step)
        cosines = (u[part], v[part])
        few = [_Knots(grid, axis, cosines[axis]) for axis in (0, 1)]
        axis = int(len(few[1].cosines) < len(few[0].cosines))
        first, second = steering(grid, axis, few[axis].cosines), steering(grid, 1 - axis, cosines[1 - axis])
        for i in live:
            partial = few[axis].spread(first @ (fields[i] if axis else fields[i].T))
            sums[i, part] = np.einsum("an,an->a", partial, second)
    return sums


class _Knots:
    """Few cosines from which the costly sum along one axis follows, to rounding, at many.

    On a principal cut the directions share one cosine, and near the beam they span only a few lobes.
    """

    def __init__(self, grid: PatchGrid, axis: int, cosines: np.ndarray) -> None:
        self.cosines, self._index = np.unique(cosines.round(15), return_inverse=True)
        self._weights = None
        middle, half = (cosines.max() + cosines.min()) / 2, np.ptp(cosines) / 2
        turning = np.pi * half * grid.region.size[axis]
        count = int(turning + 10 * turning ** (1 / 3)) + 6
        if 2 * count < min(len(self.cosines), grid.counts[axis] / 2):
            nodes = chebyshev.chebpts1(count)
            self.cosines = middle + half * nodes
            at_nodes, wanted = (chebyshev.chebvander(t, count - 1) for t in (nodes, (cosines - middle) / half))
            carrier = np.exp(2j * np.pi * grid.center[axis] * (cosines[:, None] - self.cosines))
            self._weights = wanted @ np.linalg.inv(at_nodes) * carrier

    def spread(self, rows: np.ndarray) -> np.ndarray:
        return rows[self._index] if self._weights is None else self._weights @ rows
