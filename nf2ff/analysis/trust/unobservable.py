"""Errors that one scan cannot tell from the antenna, and the effect of the bounds that a user gives them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nf2ff.analysis.trust.effects import Effects
from nf2ff.analysis.trust.ripple import random_ripple
from nf2ff.analysis.trust.uncertainty import DRAWS
from nf2ff.options import Options, ProbeOptions
from nf2ff.utils.decibels import field_db

#: The angle from the axis at which `bounds.probe_db` is given.
PROBE_ANGLE_DEG = 60
#: How far the formula for an open waveguide lies from a full-wave solution at that angle.
WAVEGUIDE_ERROR_DB = 1.0
#: In wavelengths: the scales that share a rail's error. Most of it is sag, which no correction takes out.
SAG_SCALES = (4.0, 8.0, 16.0)
RAIL_SCALES = (1.0, *SAG_SCALES)
#: An error of position is real, and passes the band as often as a circular one with this many times its variance.
REAL_OVER_CIRCULAR = 1.5


@dataclass(frozen=True, eq=False)
class Unobservable:
    """An error that the scan cannot show."""

    term: str
    #: What it looks like, and the measurement that would show it.
    advice: str
    #: Its bound, if there is one: a number, its unit, and words on where it applies.
    size: float | None = None
    unit: str = ""
    where: str = ""
    #: The power of that bound's effect in each direction.
    power: np.ndarray | None = None
    #: Whether the bound is a deviation, and not a limit.
    is_random: bool = False


def unobservables(effects: Effects, options: Options) -> Iterator[Unobservable]:
    """Those that this scan leaves open, in the order of the budget."""
    bounds, errors = options.bounds, effects.corrected.errors
    if not errors.needs_ties.any():
        yield _linear_drift(effects, bounds.linear_drift_deg)
    if effects.measurement.doubt:
        yield _late_echo(effects, bounds.echo_db)
    elif "echo" not in [term.name for term in errors.terms] or "plane_offset" in effects.corrected.estimates:
        yield _echo(effects, bounds.echo_db)
    yield _position(effects, bounds.position_m)
    yield _compression(effects, bounds.compression_db)
    yield _probe(effects, options.probe, bounds.probe_db)


def _linear_drift(effects: Effects, bound_deg: float | None) -> Unobservable:
    """A phase that grows evenly through the scan, in any order in which it may have been measured."""
    advice = (
        "A steady or slow drift looks like a tilted or defocused beam. To show it, measure one line across the "
        "others again at the end, and record the time."
    )
    if bound_deg is None:
        return Unobservable("linear_drift", advice)
    gains = []
    for schedule in effects.corrected.errors.sampling.schedules:
        time_of_beam = np.average(schedule.clock, weights=effects.corrected.field.intensity)
        gains.append(1j * np.radians(bound_deg) * (schedule.clock - time_of_beam))
    return Unobservable("linear_drift", advice, bound_deg, "°", " over the scan", _worst_effect(effects, gains))


def _echo(effects: Effects, bound_db: float | None) -> Unobservable:
    """An echo from the antenna's face follows the field, and one from its port follows the field's cube."""
    advice = (
        "On one plane, an echo between probe and antenna looks like another antenna. To cancel it, add a "
        "plane a quarter of a wavelength further out."
    )
    if bound_db is None:
        return Unobservable("echo", advice)
    level = 10 ** (bound_db / 20)
    intensity = effects.corrected.field.intensity
    gains = [level * np.ones_like(intensity), level * intensity]
    return Unobservable("echo", advice, bound_db, "dB", "", _worst_effect(effects, gains))


def _late_echo(effects: Effects, bound_db: float | None) -> Unobservable:
    """What the sweep's time response leaves in doubt, which one frequency cannot tell from the antenna."""
    doubt = np.nan_to_num(effects.measurement.at_rows(effects.measurement.doubt))
    power = effects.directions.envelope(effects.of_errors(doubt[None])[0])
    advice = "That is what the sweep's time response leaves in doubt."
    if (bounded := _echo(effects, bound_db).power) is not None:  # for an echo too early for the sweep to resolve
        power = power + bounded
    return Unobservable("echo", advice, round(float(field_db(np.abs(doubt).max())), 1), "dB", "", power)


def _position(effects: Effects, bound_m: float | None) -> Unobservable:
    """Errors along each rail. Even where some are taken out, the smoothest stay."""
    is_corrected = "position" in effects.corrected.estimates
    term, scales = ("smooth_position", SAG_SCALES) if is_corrected else ("position", RAIL_SCALES)
    advice = (
        "A smooth error of the rails looks like a tilted or bent antenna. To show it, survey the scanner, and give "
        "the true positions or bounds.position_m."
    )
    if bound_m is None:
        return Unobservable(term, advice)
    measurement, field, rng = effects.measurement, effects.corrected.field, np.random.default_rng(0)
    errors = np.zeros((DRAWS, len(field.modelled)), complex)
    for draw, axis in np.ndindex(DRAWS, 3):
        shift = sum(random_ripple(measurement.points * rails, rng, scales).real for rails in np.eye(3)[:2])
        # A shift common to the whole beam is a wrong distance or alignment, which no band includes.
        shift = (shift - np.average(shift, weights=field.intensity)) / np.std(shift)
        errors[draw] += shift[measurement.receivers.samples] * field.slope(axis)
    power = effects.directions.power(effects.of_errors(errors * bound_m / measurement.wavelength, safely=True))
    power *= REAL_OVER_CIRCULAR * len(scales) / len(RAIL_SCALES)
    return Unobservable(term, advice, bound_m * 1e3, "mm", " rms", power, is_random=True)


def _compression(effects: Effects, bound_db: float | None) -> Unobservable:
    """A loss of gain in proportion to the intensity."""
    advice = (
        "Compression of the receiver looks like a flatter aperture. To show it, repeat a line with 10 dB less power."
    )
    if bound_db is None:
        return Unobservable("compression", advice)
    loss = (1 - 10 ** (-bound_db / 20)) * effects.corrected.field.intensity
    return Unobservable(
        "compression", advice, bound_db, "dB", " at the largest reading", _worst_effect(effects, [loss])
    )


def _probe(effects: Effects, probe: ProbeOptions, bound_db: float | None) -> Unobservable:
    """An error of the probe's pattern that grows, in decibels, as sin²θ."""
    if probe.ideal:
        advice = "The probe's pattern multiplies the antenna's. To take it out, give it in the option 'probe'."
    elif probe.patterns is not None:
        advice = "Any error in the probe's table is in the pattern too. If you know a limit, give bounds.probe_db."
    else:
        advice = "The waveguide's pattern is that of a formula. For less error, give the probe's measured pattern."
        bound_db = WAVEGUIDE_ERROR_DB if bound_db is None else bound_db
    if bound_db is None:
        return Unobservable("probe", advice)
    directions = effects.directions
    sine_squared = directions.u**2 + directions.v[:, None] ** 2
    error_db = bound_db * sine_squared / np.sin(np.radians(PROBE_ANGLE_DEG)) ** 2
    power = directions.power([effects.currents], lobes=0) * (10 ** (error_db / 20) - 1) ** 2
    return Unobservable("probe", advice, bound_db, "dB", f" at {PROBE_ANGLE_DEG}°", power)


def _worst_effect(effects: Effects, gains: list[np.ndarray]) -> np.ndarray:
    """The largest power in each direction among some relative errors, each of shape (samples,)."""
    # They look like another antenna, to which the prior would adapt. So they would not pass into the weak modes.
    responses = effects.of_gains(np.array(gains), safely=True)
    return np.max([effects.directions.envelope(currents) for currents in responses], axis=0)
