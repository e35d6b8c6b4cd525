"""Dipole arrays over a ground plane solved by NEC-2, as truth that shares no code with nf2ff."""

from dataclasses import dataclass

import numpy as np
from PyNEC import nec_context
from scipy.spatial.transform import Rotation

NEC_LIGHT_SPEED = 299_792_458.0
RECEIVER_OHMS = 75
HEIGHT = 0.25  # wavelengths above the ground
PLANE = 0.28  # the height of nf2ff's z = 0, which must have the whole antenna behind it


def _excited(wires, drives, frequency, ground, first_load_ohms=0):
    context, wavelength = nec_context(), NEC_LIGHT_SPEED / frequency
    for tag, ends in enumerate(wires, start=1):
        context.get_geometry().wire(tag, 7, *np.concatenate(ends) * wavelength, 0.002 * wavelength, 1.0, 1.0)
    context.geometry_complete(int(ground))
    if ground:
        context.gn_card(1, 0, 0, 0, 0, 0, 0, 0)
    if first_load_ohms:
        context.ld_card(4, 1, 4, 4, first_load_ohms, 0, 0)
    context.fr_card(0, 1, frequency / 1e6, 0)
    for tag, volts in drives.items():
        context.ex_card(0, tag, 4, 0, volts.real, volts.imag, 0, 0, 0, 0)
    return context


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
        """A NEC context with the array excited. Extra wires come first, and the first holds a receiver."""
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
        return _excited(wires, drives, self.frequency, True, RECEIVER_OHMS if len(extra_wires) else 0)

    def currents(self):
        """At the middle of each dipole."""
        context = self.driven()
        context.xq_card(0)
        return np.array(context.get_structure_currents(0).get_current()[3::7])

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


class YagiProbe:
    """A dipole with a reflector and a director. The director is set off to one side and turned, so that the
    probe squints and has a cross-polar part: any mistake in its orientation or handedness shows."""

    #: In the probe's own frame, radiating along +z. The first wire is fed.
    WIRES = np.array(
        [
            [[-0.235, 0, 0], [0.235, 0, 0]],
            [[-0.25, 0, -0.2], [0.25, 0, -0.2]],
            [[-0.21, 0.06, 0.15], [0.21, 0.16, 0.15]],
        ]
    )

    def __init__(self, frequency):
        self.frequency = frequency
        context = _excited(self.WIRES, {1: 1 + 0j}, frequency, False, RECEIVER_OHMS)
        context.rp_card(0, 19, 24, 0, 0, 0, 0, 0, 0, 5, 15, 0, 0)
        pattern = context.get_radiation_pattern(0)
        self.e_theta, self.e_phi = (np.reshape(e, (24, 19)).T for e in (pattern.get_e_theta(), pattern.get_e_phi()))

    def table(self):
        parts = {"e_theta": self.e_theta, "e_phi": self.e_phi}
        tables = {name: {"re": e.real.tolist(), "im": e.imag.tolist()} for name, e in parts.items()}
        return {"theta_deg": list(range(0, 91, 5)), "phi_deg": list(range(0, 360, 15)), **tables}

    def scan(self, array, turn_deg=90, points=25, step=0.45, distance=2.0):
        """Keyword arguments for `Scan`, from one NEC solution for each position and orientation.

        Every other sample is a quarter wave further out. That reverses the echo between probe and ground,
        which no probe correction models, so that a fit averages it away.
        """
        column, row = (grid.ravel() - (points - 1) / 2 for grid in np.mgrid[:points, :points])
        positions = np.column_stack([column * step, row * step, distance + (column + row) % 2 / 4])
        # By reciprocity, the receiver's current of a wave on the axis that has unit Ex.
        unit_current = self.e_theta[0, 0] / (-1j * 376.73 / (2 * array.wavelength))
        samples = {"frequency": self.frequency, **dict(zip("xyz", positions.T * array.wavelength, strict=True))}
        for name, turn in (("ex", 0), ("ey", turn_deg)):
            placed = Rotation.from_euler("xz", [180, turn], degrees=True).apply(self.WIRES.reshape(-1, 3))
            currents = []
            for position in positions + np.array([0, 0, PLANE]):
                context = array.driven((placed + position).reshape(-1, 2, 3))
                context.xq_card(0)
                currents.append(context.get_structure_currents(0).get_current()[3])
            samples[name] = np.array(currents) / unit_current
        return samples
