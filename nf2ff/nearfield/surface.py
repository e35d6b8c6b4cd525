"""The surface error of a paraboloid, from the phase of the field on it. Lengths are in wavelengths unless named.

At the radius ρ, the feed sees the surface at the angle ψ from the axis, with cos²(ψ/2) = 1 / (1 + ρ²/4F²). A rise h
along the normal shortens the path by 2h·cos(ψ/2), and a feed that is d further from the vertex lengthens it by d·cos ψ.
"""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from nf2ff.analysis.maps import Picture
from nf2ff.errors import InputError
from nf2ff.model.directions import direction_deg
from nf2ff.model.patches import Pair, Rectangle, pair
from nf2ff.nearfield.waves import LIT_LEVEL, ROBUST_ROUNDS, Waves, co_polar
from nf2ff.result import FrequencyResult, Notice, Record, Result, frequency_at
from nf2ff.utils.decibels import power_db
from nf2ff.utils.schema import Coordinate, Length, Strict

#: The field is found on planes this far apart, or on so many of them, and interpolated between them.
PLANE_SPACING, MOST_PLANES = 0.2, 64
#: A smaller dish, across in resolution cells, is all rim.
LEAST_DIAMETER = 4
#: The fit starts from the best of these distances of the feed from the focus, as its phase wraps.
DEFOCUS_TRIALS = np.linspace(-5, 5, 101)
#: The range of F/D, which is wider than any reflector's and only catches a wrong unit.
LEAST_FOCAL_RATIO, MOST_FOCAL_RATIO = 0.1, 10
#: If the phase costs more gain than this, in decibels, much of it is past half a turn and cannot be read as a height.
MOST_LOSS_DB = 6


class Reflector(Strict):
    """A circular paraboloid that faces +z, and is fed from its focus."""

    focal_length_m: Length
    """In metres."""
    diameter_m: Length
    """In metres."""
    center_m: tuple[Coordinate, Coordinate] = (0.0, 0.0)
    """The x and y of its axis, in metres."""
    vertex_z_m: Annotated[float, Field(ge=-1e6, le=0)] | None = None
    """The z of its vertex, in metres. By default the focus is at z = 0, or the rim if that lies further forward."""
    blockage_m: Annotated[float, Field(ge=0)] = 0.0
    """The diameter of the feed's shadow, in metres, which is left out."""


class Surface(Record):
    """How far a reflector departs from its paraboloid. The feed's own phase errors count as the surface's."""

    frequency_hz: float
    """The pattern's frequency, in hertz."""
    beam: str | None
    """The beam state's label; null if the scan has none."""
    reflector: Reflector
    """As stated, with the vertex filled in."""
    resolution_m: float
    """The width over which the maps are blurred, in metres. A rim of this width is left out."""
    error_mm: Picture
    """Along the normal, positive toward the feed, in millimetres, against x and y in metres. Null where unlit."""
    illumination: Picture
    """The co-polar level on the surface, in decibels over its peak."""
    rms_mm: float
    """The rms of the error about its mean, weighted by the field's amplitude, in millimetres."""
    uncertainty_mm: float | None
    """The same of the error that the scan's band allows. Null for `pws`."""
    gain_loss_db: float
    """What the error costs at the beam's peak, in decibels."""
    pointing_theta_deg: float
    """The θ of the beam that the phase's slope gives, in degrees. It was taken out."""
    pointing_phi_deg: float
    """Its φ, in degrees from 0 to 360."""
    defocus_mm: float
    """How much further from the vertex the feed's phase centre is than the focus, in millimetres. It was taken out."""
    defocus_loss_db: float
    """What that alone costs, in decibels."""
    warnings: list[Notice]
    """The pattern's own reasons for doubt."""


def surface_error(
    result: Result,
    reflector: Reflector | Mapping[str, Any] | None = None,
    *,
    frequency_index: int = 0,
    beam: str | None = None,
    **settings: Any,
) -> Surface:
    """Map a reflector's surface error, with its pointing and defocus fitted and taken out.

    Parameters
    ----------
    result
        Of a scan of the reflector.
    reflector
        A `Reflector`, or a mapping of the same, with at least `focal_length_m` and `diameter_m`.
    frequency_index
        Which entry of the result, counted from 0; or with `beam`, which of that beam's.
    beam
        The beam's label.
    **settings
        More of the reflector, as keywords.

    Returns
    -------
    Surface
        A map of the error in millimetres against x and y in metres, its rms, and what it costs in decibels.

    Raises
    ------
    InputError
        If the reflector is invalid, too small to map or outside the scan, or the phase is not that of such a dish.
    """
    dish = Reflector.parse(dict(reflector or {}) | settings)
    if dish.vertex_z_m is None:
        depth_m = max(dish.focal_length_m, dish.diameter_m**2 / (16 * dish.focal_length_m))
        dish = dish.model_copy(update={"vertex_z_m": -depth_m})
    found = frequency_at(result, frequency_index, beam)
    _require_plausible(dish, found)
    wavelength = found.sources.wavelength_m
    focal, diameter = dish.focal_length_m / wavelength, dish.diameter_m / wavelength
    center, vertex = np.divide(dish.center_m, wavelength), (dish.vertex_z_m or 0) / wavelength
    rim = vertex + diameter**2 / (16 * focal)
    waves = Waves.for_map([found], Rectangle(pair(center), (diameter, diameter)), [vertex, rim])
    if diameter < LEAST_DIAMETER * waves.resolution:
        raise InputError(f"The dish is too small to map: the scan resolves {waves.resolution * wavelength:.3g} m.")

    x, y = np.meshgrid(waves.x - center[0], waves.y - center[1])
    radius = np.hypot(x, y)
    field = _on_surface(waves, found, np.minimum(vertex + radius**2 / (4 * focal), rim))
    level = np.abs(field) * (radius <= diameter / 2)
    is_read = (radius <= diameter / 2 - waves.resolution) & (radius >= dish.blockage_m / wavelength / 2)
    is_read &= level > LIT_LEVEL * level.max()
    if is_read.sum() < LEAST_DIAMETER**2:
        raise InputError("Too little of the dish is lit. Check center_m, diameter_m and blockage_m.")

    cos_squared = 1 / (1 + (radius[is_read] / (2 * focal)) ** 2)
    # The phases of a constant, of a beam toward u = 1 and v = 1, and of a feed one wavelength out.
    terms = -2 * np.pi * np.array([np.ones_like(cos_squared), x[is_read], y[is_read], 2 * cos_squared - 1])
    fitted, phase = _fit_phase(field[is_read], terms, waves.beam)
    weights = level[is_read] / level[is_read].sum()
    loss_db = _loss_db(phase, weights)
    if loss_db > MOST_LOSS_DB:
        raise InputError(
            f"The phase is too far from a paraboloid's to read as a surface: it costs {loss_db:.0f} dB of gain. "
            "Check the reflector's sizes and centre, and the scan's time convention."
        )
    mm_a_radian = 1e3 * wavelength / (4 * np.pi * np.sqrt(cos_squared))
    error_mm = np.full(level.shape, np.nan)
    error_mm[is_read] = heights = phase * mm_a_radian

    uncertainty_mm = None
    if (error_power := waves.error_power(found, level)) is not None:
        band = np.sqrt(error_power)
        uncertainty_mm = math.sqrt(weights @ (band[is_read] / level[is_read] * mm_a_radian) ** 2)
    theta_deg, phi_deg = direction_deg(fitted[1], fitted[2])
    x_m, y_m = waves.x * wavelength, waves.y * wavelength
    level_db = np.where(radius <= diameter / 2, power_db((level / level.max()) ** 2), np.nan)
    return Surface(
        frequency_hz=found.frequency_hz,
        beam=found.beam,
        reflector=dish,
        resolution_m=waves.resolution * wavelength,
        error_mm=Picture.of(x_m, y_m, error_mm, decimals=5),
        illumination=Picture.of(x_m, y_m, level_db),
        rms_mm=math.sqrt(weights @ (heights - weights @ heights) ** 2),
        uncertainty_mm=uncertainty_mm,
        gain_loss_db=loss_db,
        pointing_theta_deg=float(theta_deg),
        pointing_phi_deg=float(phi_deg % 360),
        defocus_mm=1e3 * wavelength * fitted[3],
        defocus_loss_db=_loss_db(fitted[3] * terms[3], weights),
        warnings=found.warnings,
    )


def _require_plausible(dish: Reflector, found: FrequencyResult) -> None:
    ratio = dish.focal_length_m / dish.diameter_m
    if not LEAST_FOCAL_RATIO <= ratio <= MOST_FOCAL_RATIO:
        raise InputError(f"The focal length is {ratio:.3g} times the diameter. Both must be in metres.")
    if -(dish.vertex_z_m or 0) > MOST_FOCAL_RATIO * dish.diameter_m:
        raise InputError(f"The vertex is over {MOST_FOCAL_RATIO} diameters behind z = 0. It must be in metres.")
    for center, positions in zip(dish.center_m, (found.samples.x_m, found.samples.y_m), strict=True):
        if center - dish.diameter_m / 2 < positions.min() or center + dish.diameter_m / 2 > positions.max():
            raise InputError("The dish reaches past the scan's edge. Check diameter_m and center_m, in metres.")


def _on_surface(waves: Waves, found: FrequencyResult, heights: np.ndarray) -> np.ndarray:
    """The co-polar field at each cell's own z, over that of a plane wave along z."""
    spectra = waves.spectra(found)
    spectrum = co_polar(spectra, spectra * waves.window)
    count = min(math.ceil(np.ptp(heights) / PLANE_SPACING) + 2, MOST_PLANES)
    planes, spacing = np.linspace(heights.min(), heights.max(), count, retstep=True)
    field = np.zeros(heights.shape, complex)
    for z in planes:
        share = np.maximum(1 - np.abs(heights - z) / spacing, 0)
        field += share * waves.field(spectrum, z) * np.exp(2j * np.pi * z)
    return field


def _fit_phase(field: np.ndarray, terms: np.ndarray, beam: Pair) -> tuple[np.ndarray, np.ndarray]:
    """The amount of each of the four `terms` in the field's phase, and the phase that is left.

    The fit is by least absolute differences, so that a dent keeps its height and does not tilt the rest.
    """
    amounts = np.array([0, *beam, 0], float)
    sums = np.exp(-1j * np.outer(DEFOCUS_TRIALS, terms[3])) @ (field * np.exp(-1j * amounts @ terms))
    best = np.abs(sums).argmax()
    amounts[0], amounts[3] = -np.angle(sums[best]) / (2 * np.pi), DEFOCUS_TRIALS[best]
    weights = np.abs(field)
    for _ in range(ROBUST_ROUNDS):
        left = np.angle(field * np.exp(-1j * amounts @ terms))
        amounts += np.linalg.lstsq((terms * np.sqrt(weights)).T, left * np.sqrt(weights))[0]
        left = np.angle(field * np.exp(-1j * amounts @ terms))
        weights = np.abs(field) / np.maximum(np.abs(left), 1e-3)
    return amounts, left


def _loss_db(phase: np.ndarray, weights: np.ndarray) -> float:
    return max(0.0, -float(power_db(abs(weights @ np.exp(1j * phase)) ** 2)))
