"""`synthesize`: from a specification to a design, and whether it meets its mask."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nf2ff._version import __version__
from nf2ff.optimize.methods import instability
from nf2ff.progress import ProgressCallback, Reporter, Tracker
from nf2ff.result import FrequencyResult, Notice, Result, frequency_at
from nf2ff.synthesis import mask, pareto
from nf2ff.synthesis.array import Array, Check
from nf2ff.synthesis.searches import swarm_alone, swarm_then_polish
from nf2ff.synthesis.specification import Design, MaskedCut, Specification
from nf2ff.utils import limits, threads
from nf2ff.utils.decibels import field_db

#: The directions to a lobe that the search looks at.
SEARCH_PER_LOBE = 5
#: Those that a design is checked at, on a line and on a plane. A lobe's top is missed by 0.003 and 0.05 dB at most.
LINEAR_CHECK_PER_LOBE, PLANAR_CHECK_PER_LOBE = 60, 20
#: Of a planar array's pattern. More would crowd its plot.
MOST_CUTS = 6


def check(wanted: Specification) -> np.ndarray:
    """Refuse what cannot work. Returns the directions that the search looks at."""
    directions, count = mask.sample(wanted, SEARCH_PER_LOBE), len(wanted.sites())
    limits.require(
        len(directions) * count, limits.SYNTHESIS_ENTRIES, "elements × directions", "The array is too large."
    )
    if wanted.pso is not None:
        limits.require(
            wanted.pso.particles * max(2 * count, len(directions)), limits.SWARM_VALUES, "particles × directions"
        )
    mask.require_consistent(wanted, directions)
    if wanted.pareto:
        pareto.require_possible(wanted)
    return directions


def synthesize(
    specification: Specification | Mapping[str, Any],
    *,
    element: Result | None = None,
    progress: ProgressCallback | None = None,
) -> Design:
    """Find the excitations of an array whose pattern meets a mask.

    The pattern is the element's times the array factor Σ aₙ·exp(+jk(u·xₙ + v·yₙ)). Mutual coupling is not modelled.

    Parameters
    ----------
    specification
        The array, the mask and the search. Lengths are in wavelengths.
    element
        A transform's result, whose pattern each element has. With None, the elements are isotropic.
    progress
        Called with a `Progress` now and then. If it returns True, the search stops where it is.

    Returns
    -------
    Design
        The best excitations found, as a linear amplitude and a phase in degrees, each of shape (elements,). `met` says
        whether they meet the mask.

    Raises
    ------
    InputError
        If the specification is not valid, or its mask contradicts itself.
    LimitError
        If the array is too large.

    Examples
    --------
    >>> design = synthesize({"elements": 16, "beam": {"theta_deg": 20, "sidelobe_db": -25, "half_width_deg": 12}})
    >>> design.met
    True
    """
    wanted = Specification.parse(specification)
    measured = element and frequency_at(element, wanted.element_frequency_index)
    directions = check(wanted)
    array = Array(wanted, measured.sources if measured else None)
    fine = mask.sample(wanted, LINEAR_CHECK_PER_LOBE if wanted.linear else PLANAR_CHECK_PER_LOBE)
    reporter = Reporter(Tracker(progress, 1))
    search = swarm_then_polish if wanted.polish else swarm_alone
    with threads.limited(None):
        found = search(array, directions, fine, reporter.stage(0, 0.8))
        front = pareto.front(array, reporter.stage(0.8, 1)) if wanted.pareto else None
        cuts = _cuts(array, found.final)

    warnings = []
    worst_db = found.final.worst_db
    theta, phi = None, None
    if worst_db:
        theta, phi = mask.angles_deg(fine[found.final.violations_db.argmax()], wanted.linear)
        message = (
            f"The mask is not met: the pattern is {worst_db:.3g} dB outside it at θ = {theta:.1f}°, φ = {phi:.0f}°. "
            "Relax it, add elements, or try another seed."
        )
        warnings.append(Notice(code="mask-unmet", message=message))
    if measured:
        warnings += _element_warnings(measured)
    if wanted.pso and (reason := instability(wanted.pso)):
        warnings.append(Notice(code="unstable-swarm", message=reason))
    excitations = found.final.excitations
    return Design(
        software=f"nf2ff {__version__}",
        specification=wanted,
        met=not worst_db,
        worst_violation_db=worst_db,
        worst_theta_deg=theta,
        worst_phi_deg=phi,
        swarm_violation_db=found.swarm_violation_db,
        evaluations=found.evaluations,
        x=array.sites[:, 0],
        y=array.sites[:, 1],
        amplitude=np.abs(excitations) / (np.abs(excitations).max() or 1),
        phase_deg=np.angle(excitations, deg=True),
        cuts=cuts,
        pareto=front,
        warnings=warnings,
    )


def _cuts(array: Array, design: Check) -> list[MaskedCut]:
    """The beam's plane, the one across it, and each that a region names."""
    wanted = array.wanted
    peak = design.magnitudes.max() or 1
    first = wanted.beam.phi_deg if wanted.beam else 0.0
    named = [float(np.mean(region.phi_deg)) for region in wanted.regions if region.phi_deg is not None]
    theta = np.linspace(-90, 90, 180 * int(np.clip(np.ptp(array.sites) / 4, 5, 50)) + 1)
    cuts = []
    for phi in [0.0] if wanted.linear else list(dict.fromkeys([first, *named, first + 90]))[:MOST_CUTS]:
        directions = mask.toward(theta, phi)
        level = field_db(array.magnitudes(design.excitations, directions) / peak)
        upper, lower = mask.bounds_db(wanted, directions)
        cuts.append(MaskedCut(phi_deg=phi, theta_deg=theta, level_db=level, upper_db=upper, lower_db=lower))
    return cuts


def _element_warnings(measured: FrequencyResult) -> list[Notice]:
    warnings = [Notice(code=warning.code, message=f"The element: {warning.message}") for warning in measured.warnings]
    if (trusted := measured.metrics.trusted_angle_deg) < 90:
        message = f"The element's pattern is trusted only to θ = {trusted:.0f}°; leave the mask some room beyond that."
        warnings.append(Notice(code="element-untrusted", message=message))
    return warnings
