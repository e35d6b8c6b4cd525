"""Far-field cuts of a set of sources."""

import numpy as np

from nf2ff.analysis.polarization import ludwig3
from nf2ff.decibels import field_db
from nf2ff.model.sources import Sources
from nf2ff.options import CutOptions
from nf2ff.result import Cut


def theta_deg(options: CutOptions) -> np.ndarray:
    """Whole steps either side of the axis, so that θ = 0 is always there."""
    steps = options.steps_to_horizon
    return (np.arange(-steps, steps + 1) * options.theta_step_deg).round(9)


def make_cuts(sources: Sources, options: CutOptions, reference_deg: float, peak_level: float) -> list[Cut]:
    theta, cuts = theta_deg(options), []
    for phi in options.phi_deg:
        e_theta, e_phi = sources.far_field(theta, phi)
        co, cross = ludwig3(e_theta / peak_level, e_phi / peak_level, phi, reference_deg)
        cuts.append(
            Cut(
                phi_deg=phi,
                theta_deg=theta,
                e_theta=e_theta,
                e_phi=e_phi,
                co_db=field_db(co),
                cross_db=field_db(cross),
            )
        )
    return cuts
