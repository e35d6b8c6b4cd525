"""A mask as bounds in any direction, and the directions at which it is checked."""

import numpy as np
from numpy.typing import ArrayLike

from nf2ff.errors import InputError
from nf2ff.model.directions import unit_vectors
from nf2ff.synthesis.specification import Beam, Region, Specification
from nf2ff.utils import limits
from nf2ff.utils.decibels import FLOOR_DB

#: How far under the peak the beam's own direction may be. That is 4 % of a beamwidth.
POINTING_DB = -0.02
#: In degrees. A point on a region's edge belongs to it, whatever the rounding.
EDGE = 1e-6
#: The radii, in sampling steps, of small rings round the beam, which show which way the true peak has strayed.
POINTING_RINGS = (0.1, 0.3)


def toward(theta_deg: np.ndarray | float, phi_deg: np.ndarray | float) -> np.ndarray:
    """Unit vectors, of shape (directions, 3)."""
    radial, _, _ = unit_vectors(np.radians(theta_deg), np.radians(phi_deg))
    return radial.reshape(-1, 3)


def toward_cosines(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The same from direction cosines, each of shape (directions,)."""
    return np.column_stack([u, v, np.sqrt(np.maximum(1 - u**2 - v**2, 0))])


def sky_axes(sites: np.ndarray, per_lobe: int) -> list[np.ndarray]:
    """Even axes of the direction cosines u and v, with `per_lobe` points to a sidelobe's width."""
    return [np.linspace(-1, 1, 2 * int(per_lobe * length) + 1) for length in _lengths(sites)]


def _lengths(sites: np.ndarray) -> np.ndarray:
    """The array's, along x and y. A lobe is one over that wide, in direction cosines."""
    return np.maximum(np.ptp(sites, axis=0) + 0.5, 2)


def bounds_db(wanted: Specification, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The tightest upper and lower bound, in dB relative to the peak, toward unit vectors of shape (directions, 3)."""
    upper = np.zeros(len(directions))
    lower = np.full(len(directions), FLOOR_DB)
    beam = wanted.beam
    if beam is not None:
        # The chord keeps its precision at small angles, as a dot product would not.
        chord = np.linalg.norm(directions - toward(beam.theta_deg, beam.phi_deg), axis=1)
        away_deg = np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))
        lower[away_deg <= EDGE] = POINTING_DB
        if beam.half_width_deg is not None:
            upper[away_deg >= beam.half_width_deg - EDGE] = beam.sidelobe_db
    for region in wanted.regions:
        inside = _within(region, directions, wanted.linear)
        if region.upper_db is not None:
            upper[inside] = np.minimum(upper[inside], region.upper_db)
        if region.lower_db is not None:
            lower[inside] = np.maximum(lower[inside], region.lower_db)
    return upper, lower


def _within(region: Region, directions: np.ndarray, linear: bool) -> np.ndarray:
    x, y, z = directions.T
    phi_deg = 0.0 if linear else region.phi_deg
    if isinstance(phi_deg, float):
        cos, sin = np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg))
        theta_deg = np.degrees(np.arctan2(x * cos + y * sin, z))
        phi_matches = np.abs(y * cos - x * sin) < 1e-9
    else:
        first, last = phi_deg or (0, 360)
        theta_deg = np.degrees(np.arctan2(np.hypot(x, y), z))
        past_first = (np.degrees(np.arctan2(y, x)) - first + EDGE) % 360
        phi_matches = (past_first <= last - first + 2 * EDGE) | (theta_deg < EDGE)
    return phi_matches & (theta_deg >= region.theta_deg[0] - EDGE) & (theta_deg <= region.theta_deg[1] + EDGE)


def sample(wanted: Specification, per_lobe: int) -> np.ndarray:
    """Unit vectors over the whole sky that matters, `per_lobe` to a sidelobe's width, and along the mask's edges."""
    sites = wanted.sites()
    u, v = sky_axes(sites, per_lobe)
    if wanted.linear:
        v = np.zeros(1)
    limits.require(len(u) * len(v), limits.OUTPUT_ANGLES, "directions to check", "The array is too wide.")
    u, v = (grid.ravel() for grid in np.meshgrid(u, v))
    parts = [toward_cosines(u, v)[u**2 + v**2 <= 1]]

    step_deg = np.degrees(1 / (per_lobe * _lengths(sites).max()))
    if not wanted.linear:
        parts.append(toward(90, _spanning(0, 360, step_deg)))
    if wanted.beam is not None:
        parts += _beam_edges(wanted.beam, step_deg, wanted.linear)
    for region in wanted.regions:
        parts += _region_edges(region, step_deg, wanted.linear)
    directions = np.concatenate(parts)
    limits.require(len(directions), limits.OUTPUT_ANGLES, "directions to check", "Use fewer regions.")
    return directions


def _spanning(first: float, last: float, step: float) -> np.ndarray:
    return np.linspace(first, last, int((last - first) / step) + 2)


def _beam_edges(beam: Beam, step_deg: float, linear: bool) -> list[np.ndarray]:
    parts = [toward(beam.theta_deg, beam.phi_deg)]
    for radius in POINTING_RINGS:
        parts.append(_ring(beam, step_deg * radius, [0, 180] if linear else range(0, 360, 45)))
    if beam.half_width_deg is not None:
        parts.append(_ring(beam, beam.half_width_deg, [0, 180] if linear else _spanning(0, 360, step_deg)))
    return parts


def _region_edges(region: Region, step_deg: float, linear: bool) -> list[np.ndarray]:
    phi_deg = 0.0 if linear else region.phi_deg
    theta_ends = np.array(region.theta_deg)
    along_theta = _spanning(*region.theta_deg, step_deg)
    if isinstance(phi_deg, float):
        return [toward(along_theta, phi_deg)]
    first, last = phi_deg or (0, 360)
    along_phi = _spanning(first, last, step_deg)
    return [toward(theta_ends[:, None], along_phi), toward(along_theta[:, None], np.array([first, last]))]


def _ring(beam: Beam, radius_deg: float, around_deg: ArrayLike) -> np.ndarray:
    """The directions at that angle from the beam, as far as they lie in front."""
    radial, polar, azimuthal = unit_vectors(np.radians(beam.theta_deg), np.radians(beam.phi_deg))
    around, radius = np.radians(around_deg)[:, None], np.radians(radius_deg)
    ring = np.cos(radius) * radial + np.sin(radius) * (np.cos(around) * polar + np.sin(around) * azimuthal)
    return ring[ring[:, 2] >= 0]


def require_consistent(wanted: Specification, directions: np.ndarray) -> None:
    """Refuse a mask whose lower bound lies above its upper one."""
    upper, lower = bounds_db(wanted, directions)
    if (lower > upper).any():
        at = int((lower - upper).argmax())
        theta, phi = angles_deg(directions[at], wanted.linear)
        raise InputError(
            f"The mask contradicts itself at θ = {theta:.4g}°, φ = {phi:.4g}°, where it asks for at least "
            f"{lower[at]:g} dB and at most {upper[at]:g} dB."
        )


def angles_deg(direction: np.ndarray, linear: bool) -> tuple[float, float]:
    """θ and φ of a unit vector. For a linear array θ is signed, and φ is 0."""
    x, y, z = direction
    if linear:
        return float(np.degrees(np.arctan2(x, z))), 0.0
    return float(np.degrees(np.arctan2(np.hypot(x, y), z))), float(np.degrees(np.arctan2(y, x)) % 360)
