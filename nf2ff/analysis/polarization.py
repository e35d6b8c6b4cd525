"""Polarisation bases as plain functions of Eθ and Eφ, under exp(+jωt)."""

import numpy as np
from numpy.typing import ArrayLike

from nf2ff.analysis.hemisphere import Peak

ROUND_ENOUGH = 0.35  # degree of linear polarisation at an axial ratio of about 3 dB


def ludwig3(
    e_theta: ArrayLike, e_phi: ArrayLike, phi_deg: ArrayLike, reference_deg: float
) -> tuple[np.ndarray, np.ndarray]:
    """Co- and cross-polar components. On the axis, co lies at `reference_deg` from +x toward +y."""
    angle = np.radians(np.subtract(phi_deg, reference_deg))
    cos, sin = np.cos(angle), np.sin(angle)
    return cos * e_theta - sin * e_phi, sin * e_theta + cos * e_phi


def tilt_deg(peak: Peak) -> float | None:
    """Of the polarisation's major axis, from +x toward +y, or None if it is near circular."""
    x, y = ludwig3(peak.e_theta, peak.e_phi, peak.phi_deg, 0.0)
    linear = abs(x) ** 2 - abs(y) ** 2 + 2j * (x * y.conj()).real
    if abs(linear) <= ROUND_ENOUGH * peak.level**2:
        return None
    # From -22.5°, so that it lies next to its reference.
    return (float(np.angle(linear, deg=True)) / 2 + 22.5) % 180 - 22.5


def reference_deg(peak: Peak, is_coherent: bool) -> float:
    """The nearest of x, y and the diagonals. The tilt itself would hide the cross-polar level at the peak."""
    if not is_coherent:
        x, y = ludwig3(peak.e_theta, peak.e_phi, peak.phi_deg, 0.0)
        return 0.0 if abs(x) > abs(y) else 90.0
    return 45.0 * round((tilt_deg(peak) or 0) / 45) % 180


def circular(e_theta: ArrayLike, e_phi: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Right- and left-hand components. In the IEEE sense a right-hand wave is θ̂ - jφ̂."""
    quadrature = 1j * np.asarray(e_phi)
    return (e_theta + quadrature) / np.sqrt(2), (e_theta - quadrature) / np.sqrt(2)
