"""How far from the axis the scan's rim lets it see."""

import numpy as np

from nf2ff.analysis.trust.uncertainty import TRUSTED_UNDER_PEAK
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle
from nf2ff.model.sampling import Sampling
from nf2ff.model.sources import Sources
from nf2ff.model.volume import Lattice

#: Along u and along v. They find a layer's peak to a few decibels.
DIRECTIONS = 41


def geometric_angle_deg(measurement: Measurement, sampling: Sampling, antenna: Rectangle) -> float:
    """The classical valid angle: the least θ of a line from the antenna's edge to the scan's rim."""
    scan = measurement.scan
    rim = sampling.rim
    positions = np.column_stack([scan.x[rim], scan.y[rim]]) / measurement.wavelength
    heights = scan.z[rim] / measurement.wavelength - max(measurement.plane, 0)
    past_the_edge = np.maximum(np.abs(positions - antenna.center) - np.divide(antenna.size, 2), 0)
    return float(np.degrees(np.arctan2(np.linalg.norm(past_the_edge, axis=1), heights).min()))


def blind_angle_deg(sampling: Sampling, sources: Sources, peak_field: float) -> float:
    """The whole θ beyond which, at some φ, no ray from the back of the antenna meets the scan.

    A lobe that it sent out there would leave no trace, however strong, so no band can vouch for it.
    """
    scan = sampling.scan
    rim = np.column_stack([scan.x[sampling.rim], scan.y[sampling.rim]]) / sources.wavelength_m
    heights = scan.z[sampling.rim] / sources.wavelength_m - _back(sources, peak_field)
    phi = np.radians(np.arange(0, 360, 15))
    outward = np.array([np.cos(phi), np.sin(phi)])
    region = sources.grid.region
    reach = (rim - region.center) @ outward + np.divide(region.size, 2) @ np.abs(outward)
    return float(np.floor(np.degrees(np.arctan2(reach, heights[:, None])).max(axis=0).min().clip(0)))


def _back(sources: Sources, peak_field: float) -> float:
    """The z, in wavelengths and 0 at most, behind which the sources radiate too little to spoil a trusted pattern."""
    sheet = sources.z_m / sources.wavelength_m
    if sources.dipoles is not None:
        lattice, u = sources.dipoles.lattice, np.linspace(-1, 1, DIRECTIONS)
        axial_squared = 1 - u**2 - u[:, None] ** 2
        behind = np.zeros((3, DIRECTIONS, DIRECTIONS), complex)
        for layer in reversed(np.flatnonzero(lattice.z < 0)):
            own = Lattice(lattice.grid, lattice.z[[layer]])
            behind += own.radiated_on_grid(sources.dipoles.moments[:, [layer]], u, u, np.sqrt(axial_squared.clip(0)))
            if (
                np.linalg.norm(behind, axis=0)[axial_squared > 0].max() * sources.wavelength_m
                > TRUSTED_UNDER_PEAK * peak_field
            ):
                return min(sheet + lattice.z[layer], 0)
    return min(sheet, 0)
