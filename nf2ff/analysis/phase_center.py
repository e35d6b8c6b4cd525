"""The point about which the main beam's phase is most nearly constant."""

import numpy as np

from nf2ff.analysis.hemisphere import Peak
from nf2ff.analysis.polarization import ludwig3
from nf2ff.model.directions import direction_deg, ludwig3_vectors
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.sources import Sources

RINGS, SPOKES = 4, 12


def phase_center_m(
    sources: Sources, errors: ErrorMap | None, peak: Peak, widths_deg: tuple[float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Its x, y and z, by least squares over the half-power beam, and how far the band could move each."""
    radial, toward_x, toward_y = ludwig3_vectors(*np.radians([peak.theta_deg, peak.phi_deg]))
    bearings, (half_x, half_y) = 2 * np.pi * np.arange(SPOKES) / SPOKES, np.tan(np.radians(widths_deg) / 2)
    spokes = np.outer(half_x * np.cos(bearings), toward_x) + np.outer(half_y * np.sin(bearings), toward_y)
    directions = radial + np.linspace(0, 1, RINGS + 1)[:, None, None] * spokes
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    theta_deg, phi_deg = direction_deg(directions[..., 0], directions[..., 1])

    at_peak = np.array(ludwig3(peak.e_theta, peak.e_phi, peak.phi_deg, 0.0)) / peak.level
    field = np.tensordot(at_peak.conj(), ludwig3(*sources.far_field(theta_deg, phi_deg), phi_deg, 0.0), 1)
    # From the middle of the patches, the phase turns slowly enough to be unwrapped along each spoke.
    wavenumber, middle = (
        2 * np.pi / sources.wavelength_m,
        np.array([sources.x_m.mean(), sources.y_m.mean(), sources.z_m]),
    )
    slow = field * np.exp(-1j * wavenumber * directions @ middle)
    phases = np.unwrap(np.angle(slow / slow[0]), axis=0)

    in_front = directions[..., 2] > 0
    design = np.column_stack([wavenumber * (directions[in_front] - radial), np.ones(in_front.sum())])
    estimator = np.linalg.pinv(design)[:3]
    doubts = np.zeros(field.shape) if errors is None else errors.at(theta_deg, phi_deg) / (np.abs(field) + 1e-300)
    return middle + estimator @ phases[in_front], np.abs(estimator) @ np.minimum(doubts[in_front], np.pi)
