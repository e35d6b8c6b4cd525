"""Polarisation bases as plain functions of Eθ and Eφ, under exp(+jωt)."""

import numpy as np
from numpy.typing import ArrayLike

from nf2ff.analysis.hemisphere import Peak
from nf2ff.model.directions import unit_vectors
from nf2ff.result import FrequencyResult

#: The degree of linear polarisation at an axial ratio of about 3 dB. A rounder ellipse has no tilt worth giving.
LEAST_LINEAR_SHARE = 0.35
#: The reference polarisations that are chosen from are this far apart: x, y and the diagonals.
REFERENCE_STEP_DEG = 45.0
#: Under this axial ratio a polarisation is described by its two hands, and not as co- and cross-polar.
CIRCULAR_BELOW_DB = 6.0


def ludwig3(
    e_theta: ArrayLike, e_phi: ArrayLike, phi_deg: ArrayLike, reference_deg: float
) -> tuple[np.ndarray, np.ndarray]:
    """The co- and cross-polar components by Ludwig's third definition.

    On the axis, co lies at `reference_deg` from +x toward +y. With ψ = φ - reference::

        co = Eθ·cos ψ - Eφ·sin ψ      cross = Eθ·sin ψ + Eφ·cos ψ
    """
    angle = np.radians(np.subtract(phi_deg, reference_deg))
    cos, sin = np.cos(angle), np.sin(angle)
    return cos * e_theta - sin * e_phi, sin * e_theta + cos * e_phi


def ludwig2(
    e_theta: np.ndarray, e_phi: np.ndarray, theta_deg: np.ndarray, phi_deg: np.ndarray, reference_deg: float
) -> tuple[np.ndarray, np.ndarray]:
    """The co- and cross-polar components by Ludwig's second definition, for arrays of shape (directions,).

    With a reference of 0 they lie along azimuth and elevation, where u = cos(el)·sin(az) and v = sin(el).
    """
    radial, polar, azimuthal = unit_vectors(np.radians(theta_deg), np.radians(phi_deg))
    field = e_theta[:, None] * polar + e_phi[:, None] * azimuthal
    azimuth = np.arctan2(radial[:, 0], radial[:, 2])
    along_azimuth = np.column_stack([np.cos(azimuth), np.zeros_like(azimuth), -np.sin(azimuth)])
    along_elevation = np.cross(radial, along_azimuth)
    e_azimuth = (field * along_azimuth).sum(axis=1)
    e_elevation = (field * along_elevation).sum(axis=1)
    reference = np.radians(reference_deg)
    cos, sin = np.cos(reference), np.sin(reference)
    return cos * e_azimuth + sin * e_elevation, cos * e_elevation - sin * e_azimuth


def circular(e_theta: ArrayLike, e_phi: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The right- and left-hand components, (Eθ ± jEφ)/√2. In the IEEE sense a right-hand wave is θ̂ - jφ̂."""
    quadrature = 1j * np.asarray(e_phi)
    return (e_theta + quadrature) / np.sqrt(2), (e_theta - quadrature) / np.sqrt(2)


def is_circular(peak: Peak) -> bool:
    """Whether the axial ratio is under `CIRCULAR_BELOW_DB`."""
    right, left = np.abs(circular(peak.e_theta, peak.e_phi))
    return bool(right + left < 10 ** (CIRCULAR_BELOW_DB / 20) * abs(right - left))


def has_circular_beam(found: FrequencyResult) -> bool:
    """The same of an entry. False if its axial ratio is unknown."""
    return found.metrics.axial_ratio_db is not None and found.metrics.axial_ratio_db < CIRCULAR_BELOW_DB


def tilt_deg(peak: Peak) -> float | None:
    """The angle of the polarisation's major axis, from +x toward +y, or None if it is near circular."""
    x, y = ludwig3(peak.e_theta, peak.e_phi, peak.phi_deg, 0.0)
    # Stokes' parameters Q + jU, whose angle is twice the tilt.
    linear = abs(x) ** 2 - abs(y) ** 2 + 2j * (x * y.conj()).real
    if abs(linear) <= LEAST_LINEAR_SHARE * peak.level**2:
        return None
    tilt = float(np.angle(linear, deg=True)) / 2
    # It runs from -22.5° to 157.5°, so that it lies next to its reference.
    half_step = REFERENCE_STEP_DEG / 2
    return (tilt + half_step) % 180 - half_step


def reference_deg(peak: Peak, is_coherent: bool, roll_deg: float = 0.0) -> float:
    """The nearest of x, y and the diagonals to the tilt. The tilt itself would hide the cross-polar level at the peak.

    The axes and diagonals of a beam that is rolled by `roll_deg` may be chosen too.
    If the phase between Ex and Ey is unknown, it is the stronger of x and y.
    """
    if not is_coherent:
        x, y = ludwig3(peak.e_theta, peak.e_phi, peak.phi_deg, 0.0)
        return 0.0 if abs(x) > abs(y) else 90.0
    tilt = tilt_deg(peak)
    if tilt is None:
        return 0.0
    nearest = [axis + REFERENCE_STEP_DEG * round((tilt - axis) / REFERENCE_STEP_DEG) for axis in (0, roll_deg)]
    return round(min(nearest, key=lambda reference: abs(reference - tilt)) % 180, 2)
