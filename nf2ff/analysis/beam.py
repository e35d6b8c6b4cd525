"""Beam figures: directivity, beamwidths, sidelobes and polarisation."""

from typing import Any

import numpy as np

from nf2ff import threads
from nf2ff.analysis import polarization
from nf2ff.analysis.hemisphere import Hemisphere, Peak
from nf2ff.decibels import field_db, power_db
from nf2ff.model.directions import direction_deg, unit_vectors
from nf2ff.model.sources import Sources

HALF_POWER = 0.5
LOBES_LOOKED_AT = 12
SIDELOBES_REFINED = 3
STRETCH = 24  # points of a cut that are evaluated at a time
POINTS_PER_LOBE = 6
MOST_AXIAL_RATIO_DB = 100.0
LINEAR_FROM_DB = 20.0


def beam_figures(sky: Hemisphere) -> dict[str, Any]:
    peak = sky.peak
    sides = threads.parallel_map(lambda axis: [_flank(sky.sources, peak, axis, sign) for sign in (-1, 1)], (0, 1))
    widths = [None if None in (a[0], b[0]) else float(np.degrees(a[0] + b[0])) for a, b in sides]
    first = [lobe for pair in sides for _, lobe in pair if lobe is not None]
    highest = _highest_sidelobe(sky)
    levels = first + ([] if highest is None else [(highest.level / peak.level) ** 2])
    return {
        "directivity_dbi": power_db(4 * np.pi * peak.level**2 / sky.power_integral()),
        "peak_field": peak.level,
        "peak_theta_deg": peak.theta_deg,
        "peak_phi_deg": peak.phi_deg % 360,
        "beamwidth_x_deg": widths[0],
        "beamwidth_y_deg": widths[1],
        "first_sidelobe_db": power_db(max(first)) if first else None,
        "highest_sidelobe_db": power_db(max(levels)) if levels else None,
        "highest_sidelobe_theta_deg": highest and highest.theta_deg,
    }


def _flank(sources: Sources, peak: Peak, axis: int, sign: int) -> tuple[Any, float | None]:
    """Along a great circle from the peak: the angle to half power, and the first sidelobe's power."""
    phi = np.radians(peak.phi_deg)
    radial, polar, azimuthal = unit_vectors(np.radians(peak.theta_deg), phi)
    # Ludwig's third pair of unit vectors: x and y, carried from the axis to the peak.
    tangent = sign * (polar * np.cos(phi - axis * np.pi / 2) - azimuthal * np.sin(phi - axis * np.pi / 2))
    to_horizon = np.arctan2(radial[2], -tangent[2])
    step = 1 / (POINTS_PER_LOBE * max(*sources._grid.region.size, 4))
    angles = np.linspace(0, to_horizon, max(int(to_horizon / step), 4))
    power = np.empty(0)
    while len(power) < len(angles):
        more = angles[len(power) : 2 * len(power) + STRETCH, None]
        u, v, _ = (np.cos(more) * radial + np.sin(more) * tangent).T
        fields = np.abs(sources.far_field(*direction_deg(u, v))) / peak.level
        power = np.append(power, (fields**2).sum(axis=0))
        half_power, sidelobe = _read_flank(angles[: len(power)], power) if to_horizon > 1e-6 else (None, None)
        if sidelobe is not None:
            break
    return half_power, sidelobe


def _read_flank(angles: np.ndarray, power: np.ndarray) -> tuple[float | None, float | None]:
    if not len(below := np.flatnonzero(power < HALF_POWER)):
        return None, None
    near, curve = _between_points(angles, power, below[0], -1, 0)
    half_power = float(np.interp(-HALF_POWER, -curve, near))
    is_top = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]) & (angles[1:-1] > half_power)
    if not is_top.any():
        return half_power, None
    return half_power, float(_between_points(angles, power, int(is_top.argmax()) + 1, -1, 1)[1].max())


def _between_points(
    angles: np.ndarray, power: np.ndarray, index: int, before: int, after: int
) -> tuple[np.ndarray, np.ndarray]:
    """Fine angles from the point index + before to index + after, and the power there by a local polynomial."""
    first = max(min(index - 3, len(angles) - 7), 0)
    nodes, values = angles[first : first + 7], power[first : first + 7]
    fine = np.linspace(angles[index + before], angles[index + after], 41)
    return fine, np.polynomial.Polynomial.fit(nodes, values, len(nodes) - 1)(fine)


def _highest_sidelobe(sky: Hemisphere) -> Peak | None:
    """The highest maximum that a dip below half power parts from the peak. Ripple on the beam is none."""
    found, along = [], np.linspace(0, 1, 17)[1:-1, None]
    for start in sky.lobes(LOBES_LOOKED_AT):
        if (np.abs(start - sky.peak.cosines) <= sky.steps).all():
            continue
        between = sky.peak.cosines + along * (start - sky.peak.cosines)
        levels = np.linalg.norm(sky.sources.far_field(*direction_deg(*between.T)), axis=0)
        if (
            levels.min() ** 2 < HALF_POWER * sky.peak.level**2
            and levels.min() < 0.99 * (lobe := sky.summit(start)).level
        ):
            found.append(lobe)
        if len(found) == SIDELOBES_REFINED:
            break
    return max(found, key=lambda lobe: lobe.level, default=None)


def polarization_figures(sky: Hemisphere, reference_deg: float, within_deg: float) -> dict[str, Any]:
    peak = sky.peak
    across = np.radians(reference_deg + 90)
    cos, sin, reach = float(np.cos(across)), float(np.sin(across)), float(np.sin(np.radians(within_deg)))

    def cross_power(fx: np.ndarray, fy: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        off_axis = u**2 + v**2
        skew = (u * sin - v * cos) / (1 + np.sqrt(np.maximum(1 - off_axis, 0)))
        cross = fx * (cos + v * skew) + fy * (sin - u * skew)
        return np.where(off_axis <= reach**2 + 1e-12, cross.real**2 + cross.imag**2, 0)

    def cross_db(at: Peak) -> float:
        return float(field_db(polarization.ludwig3(at.e_theta, at.e_phi, at.phi_deg, reference_deg)[1] / peak.level))

    row, column = np.unravel_index(sky.on_grid(cross_power).argmax(), (len(sky.v), len(sky.u)))
    worst = sky.summit(np.array([sky.u[column], sky.v[row]]), cross_power)
    right, left = np.abs(polarization.circular(peak.e_theta, peak.e_phi))
    axial_ratio = min(-float(field_db((right - left) / (right + left))), MOST_AXIAL_RATIO_DB)
    return {
        "cross_polar_db": cross_db(peak),
        "highest_cross_polar_db": max(cross_db(peak), cross_db(worst)),
        "axial_ratio_db": axial_ratio,
        "sense": "linear" if axial_ratio > LINEAR_FROM_DB else "right" if right > left else "left",
    }
