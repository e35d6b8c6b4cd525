"""A robot that carries a probe over a cap, a cylinder or a plane. Lengths are in wavelengths."""

import numpy as np
from scipy.spatial.transform import Rotation

from truth.antennas import Antenna
from truth.closed_form import FREQUENCY, WAVELENGTH

POINT = Antenna([[0, 0, 0]], (1, 0, 0))


def cap(radius, widest_deg, count):
    """Points on a spiral, and the turn at each from a probe that looks along -z to one that looks at the origin."""
    theta = np.arccos(1 - (1 - np.cos(np.radians(widest_deg))) * (np.arange(count) + 0.5) / count)
    phi = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    turns = Rotation.from_rotvec(theta[:, None] * np.column_stack([-np.sin(phi), np.cos(phi), 0 * phi]))
    return turns.apply([0, 0, radius]), turns


def cylinder(radius, widest_deg, height, step=0.5):
    """About the y axis."""
    count = int(2 * radius * np.radians(widest_deg) / step) + 1
    angle, y = np.meshgrid(np.linspace(-widest_deg, widest_deg, count), np.arange(-height / 2, height / 2 + 0.01, step))
    turns = Rotation.from_rotvec(np.outer(angle.ravel(), [0, 1, 0]), degrees=True)
    return turns.apply([0, 0, radius]) + np.outer(y.ravel(), [0, 1, 0]), turns


def measure(antenna, points, turns, probe=POINT):
    """Keyword arguments for `Scan`. By reciprocity each reading is the sum of p·E - m·H over the probe's dipoles."""
    passes = {}
    for name, roll_deg in (("ex", 0), ("ey", 90)):
        pose = turns * Rotation.from_euler("xz", [180, roll_deg], degrees=True)
        reading = 0
        for site, electric, magnetic in zip(probe.positions, probe.moments, probe.magnetic, strict=True):
            e, h = antenna.fields(*(points + pose.apply(site)).T)
            reading += (e.T * (pose.as_matrix() @ electric) - h.T * (pose.as_matrix() @ magnetic)).sum(axis=1)
        passes[name] = reading * WAVELENGTH / probe.far_field(0, 0)[0]
    x, y, z = points.T * WAVELENGTH
    poses = {"probe_axis": turns.apply([0, 0, -1]), "probe_polarization": turns.apply([1, 0, 0])}
    return {"frequency": FREQUENCY, "x": x, "y": y, "z": z, **passes, **poses}
