"""A plane's points, and the power that passes through it. Lengths are in metres."""

import math

import numpy as np
from scipy import interpolate

from nf2ff.errors import InputError
from nf2ff.model.patches import Rectangle, pair
from nf2ff.model.sources import Sources
from nf2ff.nearfield.documents import FieldPlane
from nf2ff.utils import limits

#: In one answer, over all its patterns. Each takes 15 numbers, so this is already 70 MB of JSON.
MOST_POINTS = 250_000
#: Along a side of a plane whose step was left open.
MOST_DEFAULT_STEPS = 200
#: In wavelengths. A power density has twice the field's bandwidth, so a quarter would only just sample it.
DEFAULT_STEP = 1 / 6
#: A plane whose size was left open takes in the rays out to this angle from the axis.
DEFAULT_ANGLE_DEG = 60
#: A cubic spline needs this many points along a side.
LEAST_POINTS = 4
#: The square's centre is tried at this many places for each step of the plane.
CENTRES_A_STEP = 3


def require_few(points: float) -> None:
    limits.require(points, MOST_POINTS, "points over all patterns", "Ask for fewer, or for one beam and frequency.")


def completed(plane: FieldPlane, all_sources: list[Sources], side_m: float) -> FieldPlane:
    """With the defaults that suit all of the sources, and room for a square of that side at their edge."""
    region = _region(all_sources[0])
    for sources in all_sources:
        region = region.joined(_region(sources))
    spread = 2 * max(plane.z_m, 0) * math.tan(math.radians(DEFAULT_ANGLE_DEG))
    size = plane.size_m or pair(np.add(region.size, spread + side_m))
    steps = max(LEAST_POINTS, min(MOST_DEFAULT_STEPS, math.isqrt(MOST_POINTS // len(all_sources)) - 1))
    finest = min(DEFAULT_STEP * min(sources.wavelength_m for sources in all_sources), min(size) / LEAST_POINTS)
    step = plane.step_m or max(finest, max(size) / steps)
    counts = np.ceil(np.divide(size, step) - 1e-6) + 1
    require_few(counts.prod() * len(all_sources))
    if counts.min() < LEAST_POINTS:
        raise InputError(f"The plane needs at least {LEAST_POINTS} points along each side: give a smaller step_m.")
    filled = {"size_m": pair((counts - 1) * step), "center_m": plane.center_m or region.center, "step_m": step}
    return FieldPlane.parse(dict(plane) | filled)


def axes(plane: FieldPlane) -> tuple[np.ndarray, np.ndarray]:
    """The x and the y of a completed plane."""
    assert plane.size_m and plane.center_m and plane.step_m  # noqa: PT018
    x, y = (
        center + np.linspace(-size / 2, size / 2, round(size / plane.step_m) + 1)
        for center, size in zip(plane.center_m, plane.size_m, strict=True)
    )
    return x, y


def widest_step(sources: Sources, z_m: float) -> float:
    """The step that just samples the power density, whose finest fringes come from the sources' opposite ends."""
    half_width = max(_region(sources).size) / 2
    return sources.wavelength_m / 4 * math.hypot(half_width, z_m - max(sources.z_m, 0)) / half_width


def square_means(x: np.ndarray, y: np.ndarray, maps: np.ndarray, side_m: float) -> tuple[np.ndarray, ...]:
    """The means of `maps` (count, ny, nx) over squares within them: the squares' x and y, and (count, y, x) means."""
    centers = []
    for axis, positions in ((2, x), (1, y)):
        room = np.ptp(positions) - side_m
        if room < -1e-9 * side_m:
            raise InputError(f"The square to average over is {side_m:.3g} m wide, and does not fit in the plane.")
        lows = positions[0] + np.linspace(0, max(room, 0), CENTRES_A_STEP * len(positions))
        integral = interpolate.make_interp_spline(positions, maps, axis=axis).antiderivative()
        maps = (integral(lows + side_m) - integral(lows)) / side_m
        centers.append(lows + side_m / 2)
    return *centers, maps


def _region(sources: Sources) -> Rectangle:
    return sources.grid.region.scaled(sources.wavelength_m)
