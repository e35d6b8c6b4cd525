"""All the figures of one pattern, in the frame that the options ask for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nf2ff.analysis import polarization
from nf2ff.analysis.beam_figures import beam_figures
from nf2ff.analysis.beam_shape import BeamShape
from nf2ff.analysis.figures import BandedPattern, intervals_of, undefined, values_of
from nf2ff.analysis.frames import (
    FramedPattern,
    angles_of,
    from_nearest_axis_deg,
    rotation_by_angles,
    rotation_by_axes,
    stated_rotation,
)
from nf2ff.analysis.polarization_figures import NEED_BOTH_POLARIZATIONS, cross_polar_figures, ellipse_figures
from nf2ff.errors import InputError
from nf2ff.options import FrameOptions, Options
from nf2ff.result import Frame, Interval

#: In degrees. A frame that is rolled by less does not mix Ex and Ey to any effect.
MOST_UNMIXED_ROLL_DEG = 0.5


@dataclass(frozen=True, eq=False)
class PatternFigures:
    """The parts of an entry that depend on its frame."""

    framed: FramedPattern
    frame: Frame | None
    reference_deg: float
    #: The keywords for `Metrics`.
    values: dict[str, Any]
    intervals: dict[str, Interval]


def pattern_figures(pattern: BandedPattern, options: Options, has_both: bool, is_coherent: bool) -> PatternFigures:
    """Read the figures of a pattern that is given in the scan's frame.

    `has_both` says whether both polarisations are known, and `is_coherent` whether the phase between them is.
    """
    has_ellipse = has_both and is_coherent
    if options.frame is not None:
        rotation = _rotation(pattern, options.frame, has_ellipse, is_coherent)
        pattern = pattern.in_frame(rotation, np.array(options.frame.origin_m))
    shape = BeamShape(pattern)
    reference_deg = options.cuts.reference_deg
    if reference_deg is None:
        reference_deg = polarization.reference_deg(pattern.own_peak, is_coherent, shape.roll_deg)

    figures = beam_figures(shape, options.bounds.back_radiation_db)
    if has_ellipse:
        figures |= cross_polar_figures(pattern, reference_deg, is_asked=options.cuts.reference_deg is not None)
        figures |= ellipse_figures(pattern)
    else:
        figures |= dict.fromkeys(NEED_BOTH_POLARIZATIONS, undefined("one-polarisation"))
    values = values_of(figures) | {"trusted_angle_deg": pattern.framed.trusted_deg}
    frame = None if options.frame is None else pattern.framed.record()
    return PatternFigures(pattern.framed, frame, reference_deg, values, intervals_of(figures))


def _rotation(pattern: BandedPattern, options: FrameOptions, has_ellipse: bool, is_coherent: bool) -> np.ndarray:
    if options.align is None:
        rotation = stated_rotation(options)
    else:
        rotation = rotation_by_axes(None, _boresight(BeamShape(pattern)))
        roll_deg = options.roll_deg
        if roll_deg is None:
            roll_deg = _roll_deg(pattern.in_frame(rotation, np.zeros(3)), has_ellipse) if is_coherent else 0
        rotation = rotation @ rotation_by_angles(0, 0, roll_deg)
    *_, mixing_deg = angles_of(rotation_by_axes(None, rotation[:, 2]).T @ rotation)
    if not is_coherent and abs(from_nearest_axis_deg(mixing_deg)) > MOST_UNMIXED_ROLL_DEG:
        raise InputError(
            f"The frame is rolled by {mixing_deg:.1f}°, which mixes Ex and Ey, but the phase between them is unknown. "
            "Give only its z_axis, or add the diagonal pass ed to the scan."
        )
    return rotation


def _boresight(shape: BeamShape) -> np.ndarray:
    """Where a beam points: along its null, the middle of its flat top, or its peak."""
    if shape.split is not None:
        return shape.split.null.direction
    return shape.region.middle() if shape.is_flat else shape.pattern.peak_point.direction


def _roll_deg(pattern: BandedPattern, has_ellipse: bool) -> float:
    """The least turn that squares the beam to the axes; for a round beam, its linear polarisation."""
    bearing_deg = BeamShape(pattern).axis_deg
    if bearing_deg is None and has_ellipse and not polarization.is_circular(pattern.own_peak):
        bearing_deg = polarization.tilt_deg(pattern.own_peak)
    return from_nearest_axis_deg(bearing_deg or 0)
