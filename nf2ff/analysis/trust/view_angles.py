"""How far from the axis the scan's rim lets it see."""

import numpy as np

from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle
from nf2ff.model.sampling import Sampling
from nf2ff.model.sources import Sources


def geometric_angle_deg(measurement: Measurement, sampling: Sampling, antenna: Rectangle) -> float:
    """The classical valid angle: the least θ of a line from the antenna's edge to the scan's rim."""
    scan = measurement.scan
    rim = sampling.rim
    positions = np.column_stack([scan.x[rim], scan.y[rim]]) / measurement.wavelength
    heights = scan.z[rim] / measurement.wavelength - max(measurement.plane, 0)
    past_the_edge = np.maximum(np.abs(positions - antenna.center) - np.divide(antenna.size, 2), 0)
    return float(np.degrees(np.arctan2(np.linalg.norm(past_the_edge, axis=1), heights).min()))


def blind_angle_deg(sampling: Sampling, sources: Sources) -> float:
    """The whole θ beyond which, at some φ, no ray from any source meets the scan.

    A lobe out there would leave no trace, however strong, so no band can vouch for it.
    """
    scan = sampling.scan
    rim = np.column_stack([scan.x[sampling.rim], scan.y[sampling.rim]]) / sources.wavelength_m
    heights = (scan.z[sampling.rim] - min(sources.z_m, 0)) / sources.wavelength_m
    phi = np.radians(np.arange(0, 360, 15))
    outward = np.array([np.cos(phi), np.sin(phi)])
    region = sources.grid.region
    reach = (rim - region.center) @ outward + np.divide(region.size, 2) @ np.abs(outward)
    return float(np.floor(np.degrees(np.arctan2(reach, heights[:, None])).max(axis=0).min().clip(0)))
