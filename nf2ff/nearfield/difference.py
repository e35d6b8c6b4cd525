"""How a unit's aperture field differs from a reference unit's."""

import math

import numpy as np
from scipy import ndimage

from nf2ff.analysis.maps import Picture
from nf2ff.errors import InputError
from nf2ff.nearfield.waves import LIT_LEVEL, ROBUST_ROUNDS, Waves, co_polar
from nf2ff.result import FrequencyResult, Notice, Record, Result, entry_name
from nf2ff.scan import MOST_DETUNING
from nf2ff.utils import limits
from nf2ff.utils.decibels import power_db
from nf2ff.utils.schema import MOST_LENGTH_M

#: In one answer. Each has four maps, so this is already some tens of megabytes of JSON.
MOST_PATTERNS = 50
#: The far field's band is passed in one direction of 150. This much wider, it is in one map of 20 with 1,000 cells.
WHOLE_MAP_MARGIN = 1.4
#: A maximum under this share of the largest difference, -15 dB, may be one of its rings, and is not listed.
RING_LEVEL = 0.18
MOST_PLACES = 20


class Place(Record):
    """A maximum of the difference that exceeds the band."""

    x_m: float
    """Its x, in metres."""
    y_m: float
    """Its y, in metres."""
    difference_db: float
    """The length of the difference there, in decibels over the reference's peak."""
    over_band_db: float
    """The same over the band."""
    amplitude_db: float | None
    """The unit's level over the reference's there, in decibels. Null where the reference is 20 dB under its peak."""
    phase_deg: float | None
    """The unit's phase less the reference's there, in degrees. Null likewise."""


class PatternDifference(Record):
    """One pattern's aperture field less the reference's. Positions are in metres."""

    frequency_hz: float
    """The pattern's frequency, in hertz."""
    beam: str | None
    """The beam state's label; null if the scan has none."""
    z_m: float
    """The plane of the maps."""
    resolution_m: float
    """The width over which the maps are blurred."""
    gain_db: float
    """The common level of the unit over the reference's, which was taken out, in decibels."""
    phase_deg: float
    """The common phase, likewise, in degrees."""
    peak_x_m: float
    """The x of the largest difference. It means nothing unless it is among the `places`."""
    peak_y_m: float
    """Its y."""
    peak_db: float
    """Its length, in decibels over the reference's peak."""
    difference: Picture
    """The length of the complex vector difference, in decibels over the reference's peak."""
    band: Picture | None
    """What the two measurements' errors could make of it, likewise. Null if either is from `pws`."""
    amplitude: Picture
    """The unit's level over the reference's, in decibels, where the reference is within 20 dB of its peak."""
    phase: Picture
    """The unit's phase less the reference's, in degrees, in the same cells."""
    places: list[Place]
    """Where the difference exceeds the band, largest first: up to 20, within 15 dB of the first. Empty with no band."""
    warnings: list[Notice]
    """The reasons to doubt either pattern."""


class Difference(Record):
    """A unit beside a reference unit."""

    frequencies: list[PatternDifference]
    """One for each entry of the unit's result."""


def aperture_difference(result: Result, reference: Result, *, z_m: float = 0.0) -> Difference:
    """Subtract a reference unit's aperture field from a unit's, on one grid, with the common gain and phase taken out.

    Both must have been mounted alike, as a shift or a tilt between them shows as a difference.

    Parameters
    ----------
    result
        The unit's.
    reference
        It needs each of the unit's frequencies, in the beam of the same label unless it has only one.
    z_m
        The plane of the maps, in metres. A fault is sharpest at its own depth, which is negative behind z = 0.

    Returns
    -------
    Difference
        For each of the unit's patterns, maps in decibels and degrees against x and y in metres, and the places where
        the difference exceeds the error band.

    Raises
    ------
    InputError
        If the reference lacks a pattern, or `z_m` is not finite.
    LimitError
        If the result has over 50 patterns, or `z_m` is hundreds of wavelengths from the antenna.
    """
    limits.require(len(result.frequencies), MOST_PATTERNS, "patterns to subtract", "Ask for one beam or frequency.")
    return Difference(frequencies=[_subtract(found, _match(found, reference), z_m) for found in result.frequencies])


def _match(found: FrequencyResult, reference: Result) -> FrequencyResult:
    has_one_beam = len({other.beam for other in reference.frequencies}) == 1
    for other in reference.frequencies:
        if math.isclose(other.frequency_hz, found.frequency_hz, rel_tol=MOST_DETUNING) and (
            has_one_beam or other.beam == found.beam
        ):
            return other
    raise InputError(f"The reference has no pattern to match this one: {entry_name(found.frequency_hz, found.beam)}.")


def _subtract(found: FrequencyResult, reference: FrequencyResult, z_m: float) -> PatternDifference:
    wavelength = found.sources.wavelength_m
    if not abs(z_m) <= MOST_LENGTH_M:
        raise InputError(f"z_m is {z_m:g}, which is no position in metres.")
    region = found.sources.grid.region.joined(reference.sources.grid.region)
    waves = Waves.for_map([reference, found], region, [z_m / wavelength])
    ours, theirs = (waves.field(waves.spectra(each), z_m / wavelength) for each in (found, reference))
    if not np.vdot(theirs, ours):
        raise InputError("The unit and the reference have no field in common. Were they scanned in one polarisation?")
    factor = _common_factor(ours, theirs)
    level = np.linalg.norm(theirs, axis=0)
    peak = level.max()
    difference = np.linalg.norm(ours / factor - theirs, axis=0) / peak
    is_lit = level >= LIT_LEVEL * peak
    ratio = np.divide(
        co_polar(ours / factor, theirs), co_polar(theirs, theirs), where=is_lit, out=np.ones_like(ours[0])
    )
    amplitude_db = np.where(is_lit, power_db(np.abs(ratio) ** 2), np.nan)
    phase_deg = np.where(is_lit, np.angle(ratio, deg=True), np.nan)
    x_m, y_m, difference_db = waves.x * wavelength, waves.y * wavelength, power_db(difference**2)

    band_db, places = None, []
    our_error, their_error = waves.error_power(found, level), waves.error_power(reference, level)
    if our_error is not None and their_error is not None:
        band_db = power_db((our_error / abs(factor) ** 2 + their_error) * (WHOLE_MAP_MARGIN / peak) ** 2)
        is_top = difference == ndimage.maximum_filter(difference, 2 * math.ceil(waves.resolution / waves.step / 2) + 1)
        is_place = is_top & (difference_db > band_db) & (difference >= RING_LEVEL * difference.max())
        for at in sorted(map(tuple, np.argwhere(is_place)), key=lambda at: -difference[at])[:MOST_PLACES]:
            places.append(
                Place(
                    x_m=x_m[at[1]],
                    y_m=y_m[at[0]],
                    difference_db=difference_db[at],
                    over_band_db=difference_db[at] - band_db[at],
                    amplitude_db=amplitude_db[at] if is_lit[at] else None,
                    phase_deg=phase_deg[at] if is_lit[at] else None,
                )
            )
    row, column = np.unravel_index(difference.argmax(), difference.shape)
    of_reference = [each.model_copy(update={"message": f"Reference: {each.message}"}) for each in reference.warnings]
    return PatternDifference(
        frequency_hz=found.frequency_hz,
        beam=found.beam,
        z_m=z_m,
        resolution_m=waves.resolution * wavelength,
        gain_db=float(power_db(abs(factor) ** 2)),
        phase_deg=np.angle(factor, deg=True),
        peak_x_m=x_m[column],
        peak_y_m=y_m[row],
        peak_db=difference_db[row, column],
        difference=Picture.of(x_m, y_m, difference_db),
        band=None if band_db is None else Picture.of(x_m, y_m, band_db),
        amplitude=Picture.of(x_m, y_m, amplitude_db),
        phase=Picture.of(x_m, y_m, phase_deg),
        places=places,
        warnings=[*found.warnings, *of_reference],
    )


def _common_factor(ours: np.ndarray, theirs: np.ndarray) -> complex:
    """By least absolute differences. Least squares would take up part of a fault, and spread it over all the rest."""
    weights = np.ones(ours.shape[1:])
    for _ in range(ROBUST_ROUNDS):
        factor = np.vdot(weights * theirs, ours) / np.vdot(weights * theirs, theirs)
        misfit = np.linalg.norm(ours - factor * theirs, axis=0)
        weights = 1 / np.maximum(misfit, 1e-6 * np.abs(ours).max())
    return complex(factor)
