"""Whether the steering that was given for an array is that of the beam which was scanned."""

import numpy as np

from nf2ff.options.elements import ElementOptions
from nf2ff.result import Notice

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


def judge_steering(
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
