"""Fitted sources, and the field that they radiate."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from nf2ff.errors import InputError
from nf2ff.model.directions import unit_vectors
from nf2ff.model.patches import PatchGrid
from nf2ff.model.probe_response import ProbeResponse, correct_for_probe
from nf2ff.model.radiation import array_sum, grid_spectra, projection
from nf2ff.model.volume import Dipoles
from nf2ff.scan import LIGHT_SPEED

#: In wavelengths. Nearer than this, the fitted currents' fine ripple would show in a predicted field.
RIPPLE_REACH = 1.5
#: The impedance of free space.
FREE_SPACE_OHMS = 376.730313


@dataclass(frozen=True, eq=False)
class Sources:
    """The tangential field on a grid of patches, equivalent to the current M = -2 ẑ × E.

    An antenna with depth also has electric and magnetic dipoles behind the patches. A result has one `Sources` for
    each pattern. It gives the far field at any angle, and the near field at any point.
    """

    #: The frequency, in hertz.
    frequency_hz: float
    #: Ex and Ey on the patches as fitted, of shape (2, ny, nx), in the scan's unit.
    fitted_field: np.ndarray
    #: The patches, in wavelengths.
    grid: PatchGrid
    #: The z of the patches in the scan's coordinates, in metres. For `pws` it is the scan's own plane.
    z_m: float = 0.0
    #: For `pws` with a probe, whose `fitted_field` holds readings: the response of each pass.
    pickups: tuple[ProbeResponse | None, ...] = ()
    #: `fitted_field` without what the scan barely sees, where the two differ.
    resolved_field: np.ndarray | None = None
    #: For an antenna with depth, the currents that radiate beside `fitted_field`.
    dipoles: Dipoles | None = None

    @property
    def aperture_field(self) -> np.ndarray:
        """Ex and Ey on the patches as far as the scan resolves them, of shape (2, ny, nx), in the scan's unit.

        This is the map to look at. The fitted `currents` also hold a fine ripple that hardly radiates;
        it improves the far field at wide angles, but can be stronger than the antenna's own field.
        """
        return self.fitted_field if self.resolved_field is None else self.resolved_field

    @property
    def currents(self) -> np.ndarray:
        """Mx and My on the patches, of shape (2, ny, nx), in the scan's unit.

        For a flat antenna they radiate exactly the far field. For one with depth they are those of `aperture_field`,
        which lacks what passes beside the patches: fit with `aperture.depth_m = 0` for currents that stand alone.
        """
        field = self.fitted_field if self.dipoles is None else self.aperture_field
        return 2 * np.array([field[1], -field[0]])

    @property
    def wavelength_m(self) -> float:
        """The wavelength in free space, in metres."""
        return LIGHT_SPEED / self.frequency_hz

    @property
    def x_m(self) -> np.ndarray:
        """The x of the patches' centres, of shape (nx,), in metres."""
        return self.grid.axis(0) * self.wavelength_m

    @property
    def y_m(self) -> np.ndarray:
        """The y of the patches' centres, of shape (ny,), in metres."""
        return self.grid.axis(1) * self.wavelength_m

    def far_field(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The far field r·E·exp(+jkr), with its phase origin at (0, 0, 0). It is zero behind the plane.

        With u = sinθ cosφ, v = sinθ sinφ and the aperture field Ea::

            f  = ∫ Ea·exp(+jk(ux + vy)) ds
            Eθ = jk/2π·(fx cosφ + fy sinφ)
            Eφ = jk/2π·cosθ·(fy cosφ - fx sinφ)

        Parameters
        ----------
        theta_deg, phi_deg
            The directions, in degrees. They broadcast together, and θ may be negative, as on a cut.

        Returns
        -------
        tuple
            Eθ and Eφ, complex and of the angles' shape. They are in volts for a scan in V/m.
        """
        theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
        front = np.cos(theta) > -1e-12
        field = np.zeros((2, *theta.shape), complex)
        field[:, front] = self._radiated(theta[front], phi[front])
        return field[0], field[1]

    def near_field(self, x_m: ArrayLike, y_m: ArrayLike, z_m: ArrayLike) -> np.ndarray:
        """The electric field at any points in front of the patches, as an ideal probe would read it.

        With R = r - r' and g = (1 + jkR)·exp(-jkR) / (2πR³)::

            Ex = ∫ g·Rz·Eax ds      Ey = ∫ g·Rz·Eay ds      Ez = -∫ g·(Rx·Eax + Ry·Eay) ds

        Parameters
        ----------
        x_m, y_m, z_m
            The points in the scan's coordinates, in metres. They broadcast together.

        Returns
        -------
        numpy.ndarray
            Ex, Ey and Ez along a first axis, and then the points' shape. They are in the scan's unit.

        Raises
        ------
        InputError
            If a point is not in front of the patches, or the sources are those of `pws` with a probe.
        """
        return self.e_and_h(x_m, y_m, z_m)[0]

    def e_and_h(self, x_m: ArrayLike, y_m: ArrayLike, z_m: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The electric field as from `near_field`, and the magnetic field in the same shape.

        H is in A/m for a scan in V/m. `nf2ff.near_fields` gives both with an error band.
        """
        from nf2ff.model.prediction import field_at, field_of_dipoles  # loads the compiler

        if self.pickups:
            raise InputError(
                "The sources of 'pws' with a probe are raw readings; use 'lsq' or 'pso' to predict a field."
            )
        points = np.stack(np.broadcast_arrays(x_m, y_m, np.subtract(z_m, self.z_m)), axis=-1) / self.wavelength_m
        if not (np.isfinite(points).all() and (points[..., 2] > 0).all()):
            raise InputError(f"The field can be predicted only at finite points in front of z = {self.z_m:g} m.")
        shape, points = points.shape[:-1], points.reshape(-1, 3)
        if self.dipoles is None:
            total = np.empty((6, len(points)), complex)
            close = points[:, 2] < RIPPLE_REACH
            total[:, close] = field_at(self.aperture_field, self.grid, points[close])
            total[:, ~close] = field_at(self.fitted_field, self.grid, points[~close])
        else:
            total = field_at(self.fitted_field, self.grid, points) + field_of_dipoles(self.dipoles, points)
        return total[:3].reshape(3, *shape), total[3:].reshape(3, *shape) / FREE_SPACE_OHMS

    def scaled(self, factor: complex) -> "Sources":
        """With every current times a factor."""
        resolved = None if self.resolved_field is None else factor * self.resolved_field
        dipoles = None if self.dipoles is None else replace(self.dipoles, moments=factor * self.dipoles.moments)
        return replace(self, fitted_field=factor * self.fitted_field, resolved_field=resolved, dipoles=dipoles)

    @property
    def extent(self) -> np.ndarray:
        """The width, height and depth of the sources, in wavelengths, which say how fine the pattern's lobes can be."""
        return np.array([*self.grid.region.size, 0 if self.dipoles is None else np.ptp(self.dipoles.lattice.z)])

    def spectra(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """fx and fy on a grid of direction cosines, of shape (2, len(v), len(u)), over square wavelengths."""
        return self.without_probe(grid_spectra(self.grid, self.fitted_field, self.dipoles, u, v), u, v[:, None])

    def without_probe(self, spectra: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """From the spectra of `fitted_field`, of shape (2, ...), to those of Ex and Ey."""
        return correct_for_probe(spectra, self.pickups, u, v) if self.pickups else spectra

    def _radiated(self, theta: np.ndarray, phi: np.ndarray) -> np.ndarray:
        u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
        moments = self.without_probe(array_sum(self.fitted_field, self.grid, u, v), u, v)
        field = np.einsum("sca,ca->sa", projection(theta, phi), moments)
        if self.dipoles is not None:
            radial, *tangents = unit_vectors(theta, phi)
            field += np.einsum("sac,ca->sa", tangents, self.dipoles.lattice.radiated(self.dipoles.moments, radial.T))
        # jk/2π is j over the wavelength, and the integral was over square wavelengths.
        return field * 1j * np.exp(2j * np.pi * np.cos(theta) * self.z_m / self.wavelength_m) * self.wavelength_m
