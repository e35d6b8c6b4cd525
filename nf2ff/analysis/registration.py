"""Finding the frame in which a pattern looks most like another: a turn from the levels, an origin from the phase."""

from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from nf2ff.analysis.frames import FramedPattern, angles_deg, rotation_by_axes, vectors_at

#: The turn is fitted in no more directions than this, which bounds its time.
MOST_DIRECTIONS = 400
#: Only directions with this share of the peak's field, -20 dB, are fitted. Weaker ones would add more noise than sense.
LEAST_LEVEL = 0.1
#: The rolls that the fit may start from, in degrees, with the least first.
FIRST_ROLLS_DEG = (0, 20, -20, 40, -40, 60, -60, 90, -90, 120, -120, 150, -150, 180)
#: A larger roll must leave under this share of a smaller one's misfit, as a symmetric beam fits two alike.
CLEARLY_BETTER = 0.7
#: The cost of a radian's turn or a wavelength's shift, over the peak's field. It holds still what the pattern
#: leaves open, such as the roll of a round and circular beam.
STIFFNESS = 1e-3
#: In radians. The origin is first fitted this near the peak, where the phases cannot have wrapped, and then ever wider.
FIRST_REACH = 0.02


def registered(
    ours: FramedPattern, our_peak: np.ndarray, directions: np.ndarray, field: np.ndarray, has_phase: bool
) -> FramedPattern:
    """Our pattern in the frame where it best matches another.

    Parameters
    ----------
    ours
        Our pattern.
    our_peak
        Its peak, as a unit vector in its present frame.
    directions
        The other's θ and φ in degrees, of shape (2, N).
    field
        Its Eθ and Eφ there, of shape (2, N), in any unit.
    has_phase
        Whether both patterns have a phase. Without it only the levels count, and the origin stays.
    """
    levels = np.linalg.norm(field, axis=0)
    is_strong = levels >= LEAST_LEVEL * levels.max()
    directions, field = directions[:, is_strong], field[:, is_strong] / levels.max()
    their_peak = vectors_at(*directions[:, levels[is_strong].argmax()])[0]
    # A stride could fall in step with a grid's rows, and leave only one cut.
    some = np.random.default_rng(0).permutation(field.shape[1])[:MOST_DIRECTIONS]

    def misfits(turn: Rotation) -> np.ndarray:
        turned = replace(ours, rotation=ours.rotation @ turn.as_matrix())
        own, theirs = np.nan_to_num(turned.far_field(*directions[:, some])), field[:, some]
        if has_phase:
            # Each direction's phase is left free, since the origin is not yet known.
            own = own * np.exp(-1j * np.angle((own * theirs.conj()).sum(axis=0)))
        else:
            own, theirs = np.linalg.norm(own, axis=0), np.linalg.norm(theirs, axis=0)
        difference = own * np.linalg.norm(theirs) / (np.linalg.norm(own) or 1) - theirs
        return np.concatenate([difference.real.ravel(), difference.imag.ravel()])

    # The other's cuts may miss its peak, or a flat top put it anywhere, so no turn at all is a start too.
    to_ours, to_theirs = (Rotation.from_matrix(rotation_by_axes(None, peak)) for peak in (our_peak, their_peak))
    rolled = [to_ours * Rotation.from_euler("z", roll, degrees=True) * to_theirs.inv() for roll in FIRST_ROLLS_DEG]
    start, least = Rotation.identity(), np.linalg.norm(misfits(Rotation.identity()))
    for trial in rolled:
        misfit = np.linalg.norm(misfits(trial))
        if misfit < CLEARLY_BETTER * least:
            start, least = trial, misfit
    fit = least_squares(
        lambda vector: np.append(misfits(Rotation.from_rotvec(vector)), STIFFNESS * vector), start.as_rotvec()
    )
    turned = replace(ours, rotation=ours.rotation @ Rotation.from_rotvec(fit.x).as_matrix())
    return _with_origin(turned, their_peak, directions, field) if has_phase else turned


def _with_origin(ours: FramedPattern, peak: np.ndarray, directions: np.ndarray, field: np.ndarray) -> FramedPattern:
    """An origin that is d wavelengths off turns the phase by 2π·r̂·d."""
    products = (np.nan_to_num(ours.far_field(*directions)) * field.conj()).sum(axis=0)
    radial = vectors_at(*directions)[0]
    from_peak = np.radians(angles_deg(radial @ rotation_by_axes(None, peak))[0])
    design = np.column_stack([2 * np.pi * (radial - peak), np.ones(len(radial))])
    weights = np.sqrt(np.abs(products) / (np.abs(products).max() or 1))
    fitted = np.array([0, 0, 0, np.angle(products[from_peak.argmin()])])
    for reach in np.geomspace(FIRST_REACH, np.pi, 12):
        near = from_peak <= reach
        phases = design[near] @ fitted + np.angle(products[near] * np.exp(-1j * design[near] @ fitted))
        matrix = np.vstack([weights[near, None] * design[near], STIFFNESS * np.eye(3, 4)])
        fitted = np.linalg.lstsq(matrix, np.append(weights[near] * phases, np.zeros(3)), rcond=None)[0]
    return replace(ours, origin_m=ours.origin_m + ours.rotation @ fitted[:3] * ours.sources.wavelength_m)
