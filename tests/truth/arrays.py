"""Array patterns by the textbook sum, and the Dolph-Chebyshev closed form."""

import numpy as np

from truth.closed_form import Dipoles

THETA = np.linspace(-90, 90, 18001)
STEERED_WITH_NULL = {
    "elements": 30,
    "beam": {"theta_deg": 20, "sidelobe_db": -30, "half_width_deg": 7},
    "regions": [{"theta_deg": [-35, -30], "upper_db": -60}],
}


def level_db(design, theta=THETA, phi=0.0, element=1.0):
    """From the design's own numbers, by the textbook sum."""
    u, v = (np.sin(np.radians(theta)) * part(np.radians(phi)) for part in (np.cos, np.sin))
    phases = 2 * np.pi * (np.multiply.outer(u, design.x) + np.multiply.outer(v, design.y)) + np.radians(
        design.phase_deg
    )
    field = np.abs(np.exp(1j * phases) @ design.amplitude) * element
    return 20 * np.log10(field / field.max() + 1e-15)


def panel(weights, steer_deg=(0, 0)):
    """The scan of 6 × 4 elements 0.6 wavelengths apart, with these weights, steered."""
    steered = Dipoles.array(6, 4, steer_deg, spacing=0.6)
    weights = np.ravel(weights) * np.exp(1j * np.angle(steered.moments[:24, 1]))
    return Dipoles(steered.positions, np.r_[weights, -weights][:, None] * (0, 1, 0)).plane(points=27)


def chebyshev_angle_deg(elements, sidelobe_db, at_db):
    """Where the main lobe of a half-wave Dolph-Chebyshev array has fallen to a level."""
    x0, x = (np.cosh(np.arccosh(10 ** ((level - sidelobe_db) / 20)) / (elements - 1)) for level in (0, at_db))
    return np.degrees(np.arcsin(2 / np.pi * np.arccos(x / x0)))
