"""A result beside a simulation or another measurement."""

import math
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from nf2ff.analysis.frames import FramedPattern, angles_of, vectors_at
from nf2ff.analysis.registration import registered
from nf2ff.errors import InputError
from nf2ff.formats.far_fields import read_far_field
from nf2ff.formats.far_fields.pattern import FarField
from nf2ff.result import Frame, FrequencyResult, Result, frequency_at, has_polarization_phase
from nf2ff.utils import limits, threads
from nf2ff.utils.arrays import RealArray
from nf2ff.utils.decibels import field_db
from nf2ff.utils.schema import Record

#: A comparison lists no more cuts than this, so that one with a whole sphere stays a small document.
MOST_CUTS = 12
#: How many times further apart two complex fields may lie than they do with each direction's phase left free.
#: Random errors give √2; much more than that shows another phase origin.
MOST_PHASE_EXCESS = 2.0
#: Of the peak: differences under this are a file's rounding.
LEAST_DIFFERENCE = 1e-4
#: Two patterns differ in polarisation if their fields overlap by less than this share of their levels' overlap.
SAME_POLARIZATION = 0.9
#: Angles in degrees that agree to so many decimals are one direction, whatever a file's rounding.
ANGLE_DECIMALS = 6

Align = Literal["auto", "frame", "none"]


class Alignment(Record):
    """What was applied to the other pattern, and what was then compared."""

    compared: Literal["fields", "levels"]
    """The complex vectors, or only their lengths."""
    level_db: float
    """What was added to the other's level, in decibels."""
    phase_deg: float | None
    """What was added to the other's phase, in degrees. Null where only levels were compared."""
    turn_deg: tuple[float, float, float] | None = None
    """The azimuth, elevation and roll of the other's axes in our frame, in degrees. Null unless `align` is `frame`."""
    shift_m: tuple[float, float, float] | None = None
    """The other's origin in our frame, in metres. Null unless `align` is `frame` and both patterns have a phase."""
    frame: Frame | None = None
    """The frame that those two give, in the scan's coordinates. Our pattern was compared in it."""


class ComparedCut(Record):
    """Two patterns against signed θ at one φ. Each array has a value for each θ.

    All levels are of the whole field, in decibels relative to the peak of our pattern.
    """

    phi_deg: float
    """The plane of the cut, in degrees from 0 up to 180."""
    theta_deg: RealArray
    """The other pattern's own angles, in degrees within -90 to 90."""
    ours_db: RealArray
    """The level of our pattern."""
    theirs_db: RealArray
    """The level of the other, after the alignment."""
    difference_db: RealArray
    """The equivalent error level: that of the field which, added to one pattern, gives the other."""
    band_db: RealArray | None
    """The root of the sum of both error bands' squares. Null if neither pattern has one."""


class Comparison(Record):
    """One of our patterns beside another, from a simulation or a second measurement."""

    frequency_hz: float
    """The frequency of our pattern, in hertz."""
    beam: str | None
    """The beam of our pattern. Null if the scan has no beam states."""
    other_format: str
    """The format that the other pattern came in."""
    alignment: Alignment
    """How the other was brought to our level and phase."""
    trusted_angle_deg: float
    """The θ out to which the figures below are taken, in degrees: our trusted angle, or the other's if that is less."""
    cuts: list[ComparedCut]
    """The other's cuts. Of more than 12, only some are listed, with the worst among them."""
    largest_difference_db: float | None
    """The largest difference in any of the other's directions within the trusted angle, in decibels relative to our
    peak. Null if it has none there.
    """
    share_within_band: float | None
    """The share of those directions, from 0 to 1, in which the difference is within the band. Null with no band."""
    notes: list[str]
    """Sentences on what was assumed or left out."""


def compare(
    result: Result,
    other: Result | str | PathLike[str],
    *,
    frequency_index: int = 0,
    align: Align = "auto",
) -> Comparison:
    """Compare one of a result's patterns with another, in the other's own directions.

    With our field E, the other's field E' and a complex factor g that aligns it, the difference is::

        20·log10(|E - g·E'| / |E(peak)|)

    Where only levels can be compared, the numerator is the difference of the two vectors' lengths.

    Parameters
    ----------
    result
        Our result. Its field is found anew in each of the other's directions, and not interpolated.
    other
        A result, or the path of a far field: GRASP .cut, .ffs, .ffd, .ffe, or our own .csv or .h5. Its pattern at the
        same frequency is taken.
    frequency_index
        Which entry of `result`, counted from 0, beam by beam.
    align
        "auto" finds g by least squares within the trusted angle, and compares levels alone where the phases differ
        as they do for another phase origin. "frame" first turns our pattern and moves its origin to match the other
        best, and says by how much. With "none", g is 1.

    Returns
    -------
    Comparison
        Both patterns and their difference on cuts, and two figures over all directions. `write_plot` draws it.

    Raises
    ------
    InputError
        If there is no such entry, the other cannot be read or lacks the frequency, or it has no field toward +z.
    LimitError
        If the other has too many directions.
    """
    if align not in get_args(Align):
        raise InputError(f"align is {align!r}, but must be 'auto', 'frame' or 'none'.")
    found = frequency_at(result, frequency_index)
    sweep_hz = [each.frequency_hz for each in result.frequencies if each.beam == found.beam]
    source = other if isinstance(other, Result) else Path(other)
    other_format, theirs = read_far_field(source, found.frequency_hz, found.beam, sweep_hz)
    theirs = _in_front(theirs)
    pattern = FramedPattern.of(found)
    moves: dict[str, Any] = {}
    if align == "frame":
        pattern, moves = _in_their_frame(found, pattern, theirs)
    theirs = _where(theirs, np.abs(pattern.scan_angles_deg(theirs.theta_deg, theirs.phi_deg)[0]) <= 90)
    with threads.limited(None):
        ours = FarField.of_entry(found, pattern, theirs.theta_deg, theirs.phi_deg)
    notes = list(theirs.notes)

    trusted_deg = min(ours.trusted_angle_deg, theirs.trusted_angle_deg)
    trusted = np.abs(theirs.theta_deg) <= trusted_deg
    if not trusted.any():
        notes.append(f"The other pattern has no direction within the trusted angle of {trusted_deg:.3g}°.")
    gain, has_phase = _match(ours, theirs, trusted, align, notes)

    our_level = _length(ours.field)
    their_level = abs(gain) * _length(theirs.field)
    difference = _length(ours.field - gain * theirs.field) if has_phase else np.abs(our_level - their_level)
    band = _combined_band(ours.band, theirs.band, abs(gain), notes)

    peak = found.metrics.peak_field
    cuts = []
    for phi_deg in _shown_planes(found, theirs.phi_deg, np.where(trusted, difference, 0), notes):
        on_cut = theirs.phi_deg == phi_deg
        cut = ComparedCut(
            phi_deg=phi_deg,
            theta_deg=theirs.theta_deg[on_cut],
            ours_db=field_db(our_level[on_cut] / peak),
            theirs_db=field_db(their_level[on_cut] / peak),
            difference_db=field_db(difference[on_cut] / peak),
            band_db=None if band is None else field_db(band[on_cut] / peak),
        )
        cuts.append(cut)

    largest_difference_db = share_within_band = None
    if trusted.any():
        largest_difference_db = float(field_db(difference[trusted].max() / peak))
        if band is not None:
            share_within_band = float(np.mean(difference[trusted] <= band[trusted]))
    return Comparison(
        frequency_hz=found.frequency_hz,
        beam=found.beam,
        other_format=other_format,
        alignment=Alignment(
            compared="fields" if has_phase else "levels",
            level_db=20 * np.log10(abs(gain)),
            phase_deg=float(np.angle(gain, deg=True)) if has_phase else None,
            **moves,
        ),
        trusted_angle_deg=trusted_deg,
        cuts=cuts,
        largest_difference_db=largest_difference_db,
        share_within_band=share_within_band,
        notes=notes,
    )


def _length(field: np.ndarray) -> np.ndarray:
    """Of the vector (Eθ, Eφ) in each direction."""
    return np.linalg.norm(field, axis=0)


def _in_front(pattern: FarField) -> FarField:
    """The forward directions, each once, as cuts of signed θ at φ from 0° up to 180°."""
    band = np.zeros(len(pattern.theta_deg)) if pattern.band is None else pattern.band
    known = np.flatnonzero(np.isfinite([pattern.theta_deg, pattern.phi_deg, band, *pattern.field]).all(axis=0))
    half_turns, phi = np.divmod(pattern.phi_deg[known].round(ANGLE_DECIMALS), 180)
    # Across the axis, θ and both unit vectors change sign.
    sign = 1 - 2 * (half_turns % 2)
    theta = (sign * pattern.theta_deg[known] + 180) % 360 - 180
    rounded = np.round([phi, theta], ANGLE_DECIMALS) + 0.0  # the sum turns -0.0 into 0.0
    (phi, theta), first = np.unique(rounded, axis=1, return_index=True)
    front = np.abs(theta) <= 90
    kept = known[first[front]]
    field = sign[first[front]] * pattern.field[:, kept]
    if not field.any():
        raise InputError("The other pattern has no field at θ up to 90°. Its antenna must radiate toward +z.")
    limits.require(len(kept), limits.OUTPUT_ANGLES, "directions to compare", "Export the other at a coarser step.")
    kept_band = None if pattern.band is None else band[kept]
    return replace(pattern, theta_deg=theta[front], phi_deg=phi[front], field=field, band=kept_band)


def _where(pattern: FarField, is_kept: np.ndarray) -> FarField:
    if not is_kept.any():
        raise InputError("The other pattern has no direction in which this scan can be compared with it.")
    return replace(
        pattern,
        theta_deg=pattern.theta_deg[is_kept],
        phi_deg=pattern.phi_deg[is_kept],
        field=pattern.field[:, is_kept],
        band=None if pattern.band is None else pattern.band[is_kept],
    )


def _in_their_frame(
    found: FrequencyResult, ours: FramedPattern, theirs: FarField
) -> tuple[FramedPattern, dict[str, Any]]:
    """Our pattern as it best matches the other, and the fields of `Alignment` that say how it was moved."""
    theirs = _where(theirs, np.abs(theirs.theta_deg) <= theirs.trusted_angle_deg)
    has_phase = has_polarization_phase(found) and theirs.is_coherent
    our_peak, _, _ = vectors_at(found.metrics.peak_theta_deg, found.metrics.peak_phi_deg)
    with threads.limited(None):
        moved = registered(ours, our_peak, np.array([theirs.theta_deg, theirs.phi_deg]), theirs.field, has_phase)
    if len(np.unique(theirs.phi_deg)) == 1:
        theirs.notes.append("The other pattern is a single cut, which says little of a turn or a shift across it.")
    return moved, {
        "turn_deg": angles_of(ours.rotation.T @ moved.rotation),
        "shift_m": ((moved.origin_m - ours.origin_m) @ ours.rotation).tolist() if has_phase else None,
        "frame": moved.record(),
    }


def _match(ours: FarField, theirs: FarField, trusted: np.ndarray, align: str, notes: list[str]) -> tuple[complex, bool]:
    """The factor for the other's field, and whether complex fields can be compared. If not, `notes` says why."""
    has_phase = ours.is_coherent and theirs.is_coherent
    if align == "none":
        has_phase = has_phase and ours.has_absolute_phase and theirs.has_absolute_phase
    if not has_phase:
        notes.append("Only levels are compared: a pattern comes from amplitudes, which leave a phase unknown.")
    if align == "none":
        return 1 + 0j, has_phase
    fitted = trusted if theirs.field[:, trusted].any() else np.ones_like(trusted)
    return _fitted_match(ours.field[:, fitted], theirs.field[:, fitted], has_phase, notes)


def _fitted_match(ours: np.ndarray, theirs: np.ndarray, has_phase: bool, notes: list[str]) -> tuple[complex, bool]:
    """By least squares, from two fields of shape (2, directions): the size from the levels, and then the phase."""
    our_level, their_level = _length(ours), _length(theirs)
    overlap = float(our_level @ their_level)
    if not overlap:
        raise InputError("The two patterns have no direction in which both radiate, so they cannot be aligned.")
    size = overlap / float(their_level @ their_level)
    if not has_phase:
        return size, False
    products = np.sum(ours * theirs.conj(), axis=0)
    if np.abs(products).sum() < SAME_POLARIZATION * overlap:
        notes.append("Only levels are compared: the polarisations differ. Check that both have the same x and y axes.")
        return size, False
    gain = size * np.exp(1j * np.angle(products.sum()))
    # Another phase origin turns each direction's phase, but both of its components alike.
    with_one_phase = _length(ours - gain * theirs)
    with_free_phases = _length(ours - size * np.exp(1j * np.angle(products)) * theirs)
    largest = with_one_phase.max() / our_level.max()
    if largest > LEAST_DIFFERENCE and np.linalg.norm(with_one_phase) > MOST_PHASE_EXCESS * np.linalg.norm(
        with_free_phases
    ):
        notes.append(
            "Only levels are compared: the phases differ far more than the levels do, as for another phase origin "
            f"or time convention. The complex fields differ by up to {float(field_db(largest)):.1f} dB."
        )
        return size, False
    return complex(gain), True


def _combined_band(
    ours: np.ndarray | None, theirs: np.ndarray | None, size: float, notes: list[str]
) -> np.ndarray | None:
    """The root of the sum of the bands' squares, with the other's scaled by `size`."""
    if theirs is None:
        notes.append("Neither pattern has an error band." if ours is None else "The other pattern has no error band.")
        return ours
    if ours is None:
        notes.append("Only the other pattern has an error band.")
        return size * theirs
    return np.hypot(ours, size * theirs)


def _shown_planes(found: FrequencyResult, phi: np.ndarray, difference: np.ndarray, notes: list[str]) -> list[float]:
    """The φ of the cuts to list. Of many, those nearest the worst direction, the peak and the result's own cuts."""
    planes = np.unique(phi)
    if len(planes) <= MOST_CUTS:
        return planes.tolist()
    own = [cut.phi_deg for cut in found.cuts]
    wanted = [phi[difference.argmax()], found.metrics.peak_phi_deg]
    stride = math.ceil(len(own) / (MOST_CUTS - len(wanted)))
    nearest = set()
    for wanted_deg in wanted + own[::stride]:
        apart_deg = np.abs((planes - wanted_deg + 90) % 180 - 90)  # a plane repeats after half a turn
        nearest.add(float(planes[apart_deg.argmin()]))
    notes.append(f"{len(nearest)} of the other's {len(planes):,} cuts are listed. The figures cover them all.")
    return sorted(nearest)
