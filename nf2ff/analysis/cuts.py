"""Far-field cuts of a set of sources."""

from typing import Any

import numpy as np

from nf2ff import limits
from nf2ff.analysis.polarization import ludwig3
from nf2ff.decibels import field_db
from nf2ff.model.sources import Sources
from nf2ff.options import CutOptions
from nf2ff.result import Cut, Result


def theta_deg(options: CutOptions) -> np.ndarray:
    """Whole steps either side of the axis, so that θ = 0 is always there."""
    steps = options.steps_to_horizon
    return (np.arange(-steps, steps + 1) * options.theta_step_deg).round(9)


def require_angles(options: CutOptions, frequencies: int) -> None:
    angles = len(options.phi_deg) * (2 * options.steps_to_horizon + 1) * frequencies
    limits.require(angles, limits.OUTPUT_ANGLES, "output angles", "Ask for fewer cuts or a coarser step.")


def recut(result: Result, **cuts: Any) -> Result:
    """The same result on other cuts, from its stored sources and with no new fit.

    The keywords are those of the `cuts` options; what is left out stays as it was.
    """
    options = CutOptions.parse(dict(result.options.cuts) | cuts)
    require_angles(options, len(result.frequencies))
    frequencies = []
    for found in result.frequencies:
        reference = found.reference_deg if options.reference_deg is None else options.reference_deg
        new = make_cuts(found.sources, options, reference, found.metrics.peak_field)
        frequencies.append(found.model_copy(update={"cuts": new, "reference_deg": reference}))
    chosen = result.options.model_copy(update={"cuts": options})
    return result.model_copy(update={"options": chosen, "frequencies": frequencies})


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
