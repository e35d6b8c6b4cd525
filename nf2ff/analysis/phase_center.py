"""The point about which the main beam's phase is most nearly constant."""

import numpy as np

from nf2ff.analysis.beam import along
from nf2ff.analysis.frames import angles_deg
from nf2ff.analysis.outline import Region
from nf2ff.analysis.polarization import ludwig3
from nf2ff.model.patches import gauss_legendre

#: The Gauss points along each spoke, out to half power. They are close enough for the phase to be unwrapped.
RINGS = 6


def phase_center_m(region: Region) -> tuple[np.ndarray, np.ndarray]:
    """Fit the phase centre c to the phase ψ over the half-power beam, by least squares on ψ(r̂) = k·r̂·c + constant.

    The phase is that of the polarisation which the peak has. Equal solid angles count alike.

    Returns
    -------
    center : numpy.ndarray
        x, y and z in the pattern's frame, in metres.
    errors : numpy.ndarray
        How far the band could move each at worst, in metres. Zero with no band.
    """
    pattern = region.pattern
    framed, sources, peak = pattern.framed, pattern.framed.sources, pattern.own_peak
    nodes, ring_weights = gauss_legendre(RINGS)
    # The spokes' common start has no weight, but ties their phases together.
    angles = np.outer(np.append(0, (nodes + 1) / 2), region.edge.angles)
    directions = along(region.start, region.tangents, angles) @ framed.rotation  # (rings, spokes, 3)
    theta_deg, phi_deg = angles_deg(directions)

    peak_polarization = np.array(ludwig3(peak.e_theta, peak.e_phi, peak.phi_deg, 0.0)) / peak.level
    e_theta, e_phi = framed.far_field(theta_deg, phi_deg)
    field = np.tensordot(peak_polarization.conj(), ludwig3(e_theta, e_phi, phi_deg, 0.0), 1)
    # From the middle of the patches, the phase turns slowly enough to be unwrapped along each spoke.
    wavenumber = 2 * np.pi / sources.wavelength_m
    middle_m = ([sources.x_m.mean(), sources.y_m.mean(), sources.z_m] - framed.origin_m) @ framed.rotation
    from_middle = field * np.exp(-1j * wavenumber * directions @ middle_m)
    phases = np.unwrap(np.angle(from_middle * from_middle[0].conj()), axis=0).ravel()

    solid_angles = np.sin(angles) * np.outer(np.append(0, ring_weights), region.edge.angles * region.sectors)
    weights = np.sqrt(solid_angles).ravel()
    design = np.column_stack([wavenumber * (directions - directions[0]).reshape(-1, 3), np.ones(phases.size)])
    estimator = np.linalg.pinv(weights[:, None] * design)[:3] * weights
    band = framed.band(theta_deg, phi_deg)
    phase_errors = np.zeros(field.shape) if band is None else np.minimum(band / (np.abs(field) + 1e-300), np.pi)
    return middle_m + estimator @ phases, np.abs(estimator) @ phase_errors.ravel()
