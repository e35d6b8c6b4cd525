"""Dipole arrays over a ground plane solved by NEC-2, as truth that shares no code with nf2ff."""

from dataclasses import dataclass

import numpy as np
from PyNEC import nec_context

NEC_LIGHT_SPEED = 299_792_458.0
HEIGHT = 0.25  # wavelengths above the ground
PLANE = 0.28  # the height of nf2ff's z = 0, which must have the whole antenna behind it


@dataclass
class DipoleArray:
    """Lengths are in wavelengths. `dipoles` maps each direction, "x" or "y", to its drive."""

    columns: int = 4
    rows: int = 4
    spacing: float = 0.6
    steer_deg: tuple = (0.0, 0.0)
    dipoles: tuple = (("y", 1.0),)
    undriven: tuple = ()
    frequency: float = 3e9

    @property
    def wavelength(self):
        return NEC_LIGHT_SPEED / self.frequency

    @property
    def size_m(self):
        return tuple(n * self.spacing * self.wavelength for n in (self.columns, self.rows))

    def sites(self):
        return [
            ((i - (self.columns - 1) / 2) * self.spacing, (j - (self.rows - 1) / 2) * self.spacing)
            for j in range(self.rows)
            for i in range(self.columns)
        ]

    def driven(self, extra_wires=()):
        """A NEC context with the array excited. Extra wires get the tags 1, 2 and so on."""
        context = nec_context()
        theta, phi = np.radians(self.steer_deg)
        wires, drives = list(extra_wires), {}
        for index, (x, y) in enumerate(self.sites()):
            steering = np.exp(-2j * np.pi * np.sin(theta) * (x * np.cos(phi) + y * np.sin(phi)))
            for layer, (axis, drive) in enumerate(self.dipoles):
                # Crossed dipoles must not touch, or NEC joins them.
                centre = np.array([x, y, HEIGHT + 0.02 * layer])
                arm = 0.235 * np.eye(3)["xy".index(axis)]
                wires.append((centre - arm, centre + arm))
                if index not in self.undriven:
                    drives[len(wires)] = drive * steering
        for tag, ends in enumerate(wires, start=1):
            metres = np.concatenate(ends) * self.wavelength
            context.get_geometry().wire(tag, 7, *metres, 0.002 * self.wavelength, 1.0, 1.0)
        context.geometry_complete(1)
        context.gn_card(1, 0, 0, 0, 0, 0, 0, 0)
        context.fr_card(0, 1, self.frequency / 1e6, 0)
        for tag, volts in drives.items():
            context.ex_card(0, tag, 4, 0, volts.real, volts.imag, 0, 0, 0, 0)
        return context

    def near_field(self, points=33, step=0.5, distance=3.0):
        """Keyword arguments for `Scan`: Ex and Ey on a square grid."""
        context = self.driven()
        step_m, start = step * self.wavelength, -(points - 1) / 2 * step * self.wavelength
        z = distance * self.wavelength
        context.ne_card(0, points, points, 1, start, start, z + PLANE * self.wavelength, step_m, step_m, 0)
        field = context.get_near_field_pattern(0)
        return {
            "frequency": self.frequency,
            "x": np.array(field.get_x()),
            "y": np.array(field.get_y()),
            "z": z,
            "ex": np.array(field.get_field_x()),
            "ey": np.array(field.get_field_y()),
        }

    def far_field(self, theta_deg, phi_deg):
        """(E_theta, E_phi) in volts along a cut with evenly spaced angles."""
        context = self.driven()
        step = theta_deg[1] - theta_deg[0]
        context.rp_card(0, len(theta_deg), 1, 0, 0, 0, 0, theta_deg[0], phi_deg, step, 0, 0, 0)
        pattern = context.get_radiation_pattern(0)
        origin = np.exp(-2j * np.pi * PLANE * np.cos(np.radians(theta_deg)))
        return origin * np.ravel(pattern.get_e_theta()), origin * np.ravel(pattern.get_e_phi())
