"""Refusing poses that cannot be those of a probe in front of the antenna, in the terms of the file and the options."""

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.assembly.conversion import FileSamples
from nf2ff.scan import poses
from nf2ff.scan.positions import LEAST_DISTANCE_M

#: Two passes whose polarisations have a larger cosine than this, 25°, measure one component.
MOST_PASS_COSINE = 0.9


def require_sound(samples: FileSamples, center_m: np.ndarray | None) -> None:
    """`center_m` is the antenna's x and y, if they are known."""
    if samples.poses is None:
        return
    points_m = samples.points_m.T
    lowest = int(points_m[:, 2].argmin())
    if points_m[lowest, 2] < LEAST_DISTANCE_M:
        raise InputError(
            f"{samples.poses.row_name(lowest)}: the probe is at z = {points_m[lowest, 2]:g} m, but must lie in front "
            "of the antenna, at z > 0. Give the middle of the antenna's face as input.origin_m, with its z. If the "
            "antenna does not face +z, set input.axes.",
            missing=["input.origin_m", "input.axes"],
        )
    at_fault = (*samples.poses.options, "input.axes")
    known_center_m = center_m if center_m is not None and center_m.size == 2 else None
    poses.require_facing(samples.poses.vectors[0], points_m, known_center_m, samples.poses.row_name, at_fault)
    if {"ex", "ey"} <= samples.fields.keys():
        _require_one_turn(samples, samples.poses.vectors)


def _require_one_turn(samples: FileSamples, vectors: np.ndarray) -> None:
    """A robot that turns its tool for the second pass logs that turn. Calling the pass ey would count it twice."""
    from scipy import spatial  # slow to load, and few files come here

    has_ex, has_ey = (~np.isnan(samples.fields[name][0, 0]) for name in ("ex", "ey"))
    if (has_ex & has_ey).any() or not has_ex.any() or not has_ey.any():
        return
    axis, polarization = vectors
    points_m = samples.points_m.T
    _, nearest = spatial.KDTree(points_m[has_ex]).query(points_m[has_ey])
    cosine = np.sum(polarization[has_ex][nearest] * np.cross(polarization, axis)[has_ey], axis=1)
    if np.median(np.abs(cosine)) > MOST_PASS_COSINE:
        raise InputError(
            "The poses already turn the probe between the two passes, so a pass that is named ey would be turned "
            'twice. Name both ex, as in input.components = ["ex", "ex"], or leave out the column of polarisations.',
            missing=["input.components"],
        )
