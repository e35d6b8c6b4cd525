"""Calibrating an array: each element's weight and correction, whether it is dead, and whether the steering is right."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import spatial

from nf2ff.model.error_map import ErrorMap
from nf2ff.model.sources import Sources
from nf2ff.options.elements import ElementOptions, element_positions_m, intended_weights
from nf2ff.result import Element, FrequencyResult, Notice
from nf2ff.utils.decibels import field_db, power_db

if TYPE_CHECKING:
    from nf2ff.analysis.array_fit import ArrayFit, PlainElements

#: An element is dead if it is this far under its live neighbours, each taken over what was intended. A limit nearer to
#: 0 would flag the corners of a taper, and a lower one would miss more of those that coupling still excites.
DEAD_DB = -9.0
#: Those round an element of a square lattice.
NEIGHBOURS = 8
#: A model that leaves more than this many times the expected variance does not describe the array. The margin over 1
#: is there because the expected variance is itself an estimate.
MOST_VARIANCE_RATIO = 1.5
#: Over this ratio, other pitches are tried. Simulated arrays leave under 0.1 at the right one, unless they are noisy.
DOUBTFUL_VARIANCE_RATIO = 0.2
#: How far those pitches move the outermost element, in wavelengths. The least already puts 4 dB of ripple on 6 × 4.
RIM_SHIFTS = (0.09, -0.09, 0.18, -0.18)
#: Another pitch shows the given one to be wrong if it leaves under this share of the misfit. Noise moves that by 1 dB.
BETTER_MISFIT = 0.25
#: Each try is a whole fit, which is too slow for more elements than this.
MOST_RETRIED = 256
#: The most dead elements that the warning names, which keeps it readable.
MOST_DEAD_NAMED = 20
#: Keeps the level of an element with no current finite. The weights have an rms of 1.
LEAST_WEIGHT = 1e-12

#: A steering that all beams share is taken for a beam's own if it gives this share of the power that the best one
#: does. That leaves a slope of about 20° from the array's middle to its edge.
LEAST_SHARED_MATCH = 0.95
#: Under this share, the intended direction lies outside the half-power beam.
LEAST_OWN_MATCH = 0.5
#: How often scattered phases may be taken for a slope, if each lobe were tried once. The finer search multiplies it.
FALSE_ALARMS = 0.001
#: Steerings that are tried in each lobe of the array factor, along each axis. The best is missed by about 1 %.
STEERINGS_PER_LOBE = 8
#: The difference of two direction cosines reaches this far on either side of zero.
MOST_OFFSET = 2


def calibrate(
    sources: Sources,
    error_map: ErrorMap | None,
    trusted_deg: float,
    options: ElementOptions,
    beam: str | None = None,
) -> tuple[list[Element], list[Notice]]:
    """Find each element's weight from the far field, by the model of `nf2ff.analysis.array_fit`.

    Parameters
    ----------
    sources
        Those of the array's pattern.
    error_map
        Its error band, or None for `pws`.
    trusted_deg
        Its trusted angle.
    options
        The elements' positions, and any weights that were intended.
    beam
        The label of the pattern's beam, if the scan has beams.

    Returns
    -------
    elements : list of Element
        In the order of the options. If the model does not fit, none is dead and none has a correction.
    warnings : list of Notice
        Of a model that does not fit; or else of dead elements, and of a steering that is not this beam's.
    """
    # It loads the compiler, which whoever only reads a result does without.
    from nf2ff.analysis.array_fit import PlainElements, fit_array

    positions_m = element_positions_m(options)
    positions = positions_m / sources.wavelength_m
    fit_at = partial(fit_array, sources, error_map, trusted_deg)
    fit = fit_at(positions)
    is_dead = _dead(positions, np.abs(fit.weights), options.amplitude_db)
    fault = _fault_of(fit, PlainElements(sources, positions), is_dead) or _fault_of_pitch(fit, fit_at, positions)
    if fault is not None:
        return _elements(positions_m, fit, np.zeros_like(is_dead), None), [_unfit(fault)]

    warnings = [_dead_elements(is_dead)] if is_dead.any() else []
    intended = intended_weights(options, sources.wavelength_m, beam)
    is_meant, doubts = _judge_steering(positions, np.where(is_dead, 0, fit.weights), intended, options, beam)
    return _elements(positions_m, fit, is_dead, intended if is_meant else None), warnings + doubts


def unfit_warning(found: FrequencyResult) -> Notice | None:
    """The entry's warning that its elements do not explain its pattern, if it has one."""
    return next((warning for warning in found.warnings if warning.code == "elements-unfit"), None)


def believed_elements(found: FrequencyResult) -> list[Element]:
    """An entry's elements. Earlier releases stored corrections and dead elements even for a fit that they knew bad."""
    if unfit_warning(found) is None:
        return found.elements
    no_advice = {"dead": False, "correction_db": None, "correction_deg": None}
    return [element.model_copy(update=no_advice) for element in found.elements]


def _elements(
    positions_m: np.ndarray, fit: "ArrayFit", is_dead: np.ndarray, intended: np.ndarray | None
) -> list[Element]:
    if intended is None:
        weights = fit.weights / fit.weights[np.abs(fit.weights).argmax()]
    else:
        weights = fit.weights / _common_factor(fit.weights[~is_dead], intended[~is_dead])
    relative_errors = np.minimum(fit.errors / (np.abs(fit.weights) + LEAST_WEIGHT), 1)

    elements = []
    for index, (x_m, y_m) in enumerate(positions_m):
        weight = weights[index]
        error = relative_errors[index]
        # A weight that is lost in its own error gives no correction worth adding.
        is_known = error < 1
        correction = intended[index] / weight if intended is not None and is_known and not is_dead[index] else None
        element = Element(
            x_m=x_m,
            y_m=y_m,
            amplitude_db=field_db(weight),
            phase_deg=np.angle(weight, deg=True),
            amplitude_uncertainty_db=field_db(1 + error),
            phase_uncertainty_deg=np.degrees(np.arcsin(error)) if is_known else 180,
            dead=bool(is_dead[index]),
            correction_db=None if correction is None else field_db(correction),
            correction_deg=None if correction is None else np.angle(correction, deg=True),
        )
        elements.append(element)
    return elements


def _common_factor(weights: np.ndarray, intended: np.ndarray) -> complex:
    """What all elements share, and so needs no correction.

    Its size comes from the amplitudes alone. Before a calibration the phases are scattered, and a sum would cancel.
    """
    size = _weighted_median(np.abs(weights / intended), np.abs(intended) ** 2)
    return size * np.exp(1j * np.angle(np.vdot(intended, weights)))


def _weighted_median(values: np.ndarray, shares: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, weights=shares, method="inverted_cdf"))


def _dead(positions: np.ndarray, amplitudes: np.ndarray, intended_db: tuple[float, ...] | None) -> np.ndarray:
    """Which elements lie far under the live ones.

    The live set starts from the array's typical level, and spreads to each neighbour that is not far under it. So it
    follows a taper down to the rim, but does not step into a dead block, however large.
    """
    levels_db = field_db(amplitudes) - np.asarray(intended_db or 0)
    # Half of the power comes from stronger elements. Dead ones have none to shift this, even if they are the most.
    typical_db = _weighted_median(levels_db, amplitudes**2)
    if intended_db is not None:
        # One that was meant to be off is far over its intention, and would make its neighbours look dead.
        levels_db = np.minimum(levels_db, typical_db)
    _, itself_and_nearest = spatial.KDTree(positions).query(positions, min(NEIGHBOURS + 1, len(positions)))
    neighbours = itself_and_nearest[:, 1:]

    def over_live_neighbours_db(is_live: np.ndarray) -> np.ma.MaskedArray:
        """Masked for an element that has none."""
        return levels_db - np.ma.median(np.ma.array(levels_db[neighbours], mask=~is_live[neighbours]), axis=1)

    is_live = levels_db >= typical_db + DEAD_DB
    while True:
        margins_db = over_live_neighbours_db(is_live)
        joining = ~is_live & (margins_db >= DEAD_DB).filled(False)
        if not joining.any():
            return ~is_live | (margins_db < DEAD_DB).filled(False)
        is_live = is_live | joining


def _fault_of(fit: "ArrayFit", plain: "PlainElements", is_dead: np.ndarray) -> str | None:
    """Why the fit does not describe the array, if it does not."""
    if fit.variance_ratio > MOST_VARIANCE_RATIO:
        return f"only to {power_db(fit.misfit):.0f} dB"
    if not plain.agree(fit.weights, is_dead):
        return "only if each radiates from its neighbours' places too"
    return None


def _fault_of_pitch(fit: "ArrayFit", fit_at: Callable[[np.ndarray], "ArrayFit"], positions: np.ndarray) -> str | None:
    """Free weights make up for a pitch that is a little wrong, with a ripple that would pass for the array's own."""
    if fit.variance_ratio < DOUBTFUL_VARIANCE_RATIO or len(positions) > MOST_RETRIED:
        return None
    offsets = positions - positions.mean(axis=0)
    for shift in RIM_SHIFTS:
        stretch = shift / np.linalg.norm(offsets, axis=1).max()
        if fit_at(positions + stretch * offsets).misfit < BETTER_MISFIT * fit.misfit:
            return f"far less well than with a pitch {abs(stretch):.0%} {'wider' if shift > 0 else 'narrower'}"
    return None


def _unfit(fault: str) -> Notice:
    message = (
        f"Identical elements at these positions explain the pattern {fault}, so their weights are not to be "
        "believed, and there are no corrections. Check the number of elements along x and y, their positions, their "
        "unit and their centre."
    )
    return Notice(code="elements-unfit", message=message)


def _dead_elements(is_dead: np.ndarray) -> Notice:
    dead = np.flatnonzero(is_dead)
    listed = ", ".join(map(str, dead[:MOST_DEAD_NAMED]))
    if len(dead) > MOST_DEAD_NAMED:
        listed += ", ..."
    message = (
        f"{len(dead)} of the elements lie over {-DEAD_DB:g} dB under the live ones round them. Counted from 0, they "
        f"are: {listed}."
    )
    return Notice(code="dead-elements", message=message)


def _judge_steering(
    positions: np.ndarray,
    weights: np.ndarray,
    intended: np.ndarray | None,
    options: ElementOptions,
    beam: str | None,
) -> tuple[bool, list[Notice]]:
    """Say whether corrections toward `intended` may be given, and any reason to doubt them.

    Parameters
    ----------
    positions
        The x and y of each element in wavelengths, of shape (elements, 2).
    weights
        The measured ones, of shape (elements,), with zero for a dead element.
    intended
        The weights that the options ask of this beam, if any.
    options
        The option `elements`.
    beam
        The beam's label, or None if the scan has no beams.
    """
    if intended is None:
        if options.beam_steer_deg is None:
            return False, []
        return False, [_doubt("elements.beam_steer_deg gives no steering for this beam, so it has no corrections.")]

    # Only the phases: an error of amplitude does not steer.
    errors = np.where(weights == 0, 0, np.abs(intended) * np.exp(1j * np.angle(weights / intended)))
    as_given = abs(errors.sum()) ** 2
    at_best = _most_power(positions, errors)
    is_shared = beam is not None and options.beam_steer_deg is None
    if is_shared and as_given < LEAST_SHARED_MATCH * at_best:
        message = (
            "One steering was given for all the beams, but this beam's phases do not follow it, so it has no "
            "corrections. Give each beam's own steering in elements.beam_steer_deg."
        )
        return False, [_doubt(message)]
    # Scattered phases have a power that is exponentially distributed, in about as many lobes as there are elements.
    by_chance = np.sum(np.abs(errors) ** 2) * np.log(len(errors) / FALSE_ALARMS)
    if as_given < LEAST_OWN_MATCH * at_best and at_best > by_chance:
        message = (
            "The array forms a beam, but not in the intended direction, so the corrections would steer it there. "
            "Check the intended θ and φ before you apply them."
        )
        return True, [_doubt(message)]
    return True, []


def _most_power(positions: np.ndarray, errors: np.ndarray) -> float:
    """The largest squared sum of the errors, after any linear phase has been taken out of them."""
    factors = []
    for along in positions.T:
        steps = int(np.ceil(MOST_OFFSET * STEERINGS_PER_LOBE * np.ptp(along)))
        offsets = np.linspace(-MOST_OFFSET, MOST_OFFSET, 2 * steps + 1)
        factors.append(np.exp(2j * np.pi * np.outer(offsets, along)))
    along_x, along_y = factors
    return float(np.abs((along_x * errors) @ along_y.T).max() ** 2)


def _doubt(message: str) -> Notice:
    return Notice(code="elements-steering", message=message)
