"""The error budget: each of the range's errors, what was done about it, and its effect on the pattern."""

from collections.abc import Iterable

import numpy as np

from nf2ff.analysis.trust.effects import Effects
from nf2ff.analysis.trust.systematic_budget import TURNED_OFF, systematic_lines
from nf2ff.analysis.trust.unobservable import Unobservable
from nf2ff.inference.scan_model import ScanModel
from nf2ff.model.radiation import visible_field
from nf2ff.result import RangeError, RejectedSample
from nf2ff.utils.decibels import field_db, power_db
from nf2ff.utils.linear_algebra import complex_normal

#: The most outliers that a result lists, which keeps it small. The budget counts them all.
MOST_LISTED = 1000


def range_errors(effects: Effects, unobservables: Iterable[Unobservable]) -> list[RangeError]:
    """The budget's lines, in the order in which a result gives them."""
    lines = [_noise(effects), *systematic_lines(effects), _stray(effects), _outliers(effects)]
    if effects.scan_model.images.any():
        lines.append(_wall(effects))
    if effects.corrected.layout.support.excluded:
        lines.append(_excluded(effects))
    if effects.scan_model.best.is_mismatched:
        lines.append(_model_mismatch(effects))
    lines += [_unobservable(effects, error) for error in unobservables]
    return lines


def rejected_samples(scan_model: ScanModel) -> list[RejectedSample]:
    """The first of the outliers that were left out of the fit."""
    scan = scan_model.best.corrected.measurement.scan
    indices = np.flatnonzero(scan_model.fitted.corrected.noise.rejected)[:MOST_LISTED]
    return [RejectedSample(index=i, x_m=scan.x[i], y_m=scan.y[i], z_m=scan.z[i]) for i in indices.tolist()]


def _noise(effects: Effects) -> RangeError:
    """Its effect is that of one random draw with the fitted variance."""
    noise = effects.corrected.noise
    draw = complex_normal(np.random.default_rng(0), 1, len(noise.variance)) * np.sqrt(noise.variance)
    floor = noise.floors.max() * (effects.posterior.excess if noise.is_guess else 1)
    size = float(power_db(floor))
    message = f"The noise is {-size:.0f} dB under the largest reading."
    if noise.growth:
        message += f" It grows with the field, to {-power_db(floor * (1 + noise.growth)):.0f} dB under at the peak."
    level_db = effects.level_db(effects.of_errors(draw, safely=True)[0])
    return RangeError(term="noise", state="bounded", level_db=level_db, message=message, size=size, unit="dB")


def _stray(effects: Effects) -> RangeError:
    scan_model = effects.scan_model
    if not scan_model.stray.any():
        return RangeError(term="stray", state="bounded", level_db=None, message="None was found beside the antenna.")
    currents = effects.posterior.currents * scan_model.stray
    sources = scan_model.best.sources
    image = (np.abs(visible_field(sources.grid, sources.field(currents), sources.dipoles(currents))) ** 2).sum(axis=0)
    x_m, y_m = np.array(sources.grid.centers())[:, image.argmax()] * effects.measurement.wavelength
    level_db = effects.level_db(currents)

    if scan_model.stray_removed:
        advice = "It was left out of the pattern. If it is part of the antenna, give a size that includes it."
    elif scan_model.size_given:
        advice = TURNED_OFF
    else:
        advice = (
            "It is kept in the pattern, and widens the error band. To leave it out, give the antenna's size, or a box "
            "round it in aperture.exclude."
        )
    return RangeError(
        term="stray",
        state="corrected" if scan_model.stray_removed else "bounded",
        level_db=level_db,
        message=f"A source of {level_db:.0f} dB lies apart from the antenna, near x = {x_m:.3g} m and "
        f"y = {y_m:.3g} m. {advice}",
        size=level_db,
        unit="dB",
    )


def _wall(effects: Effects) -> RangeError:
    scan_model, layout = effects.scan_model, effects.corrected.layout
    currents = effects.posterior.currents * scan_model.images
    size = round(float(field_db(np.abs(layout.sources.readings(effects.measurement.receivers, currents)).max())), 1)
    bearings = [np.subtract(image.center, layout.antenna.center) for image in layout.support.images]
    where = " and ".join(f"{np.degrees(np.arctan2(y, x)) % 360:.0f}°" for x, y in bearings)
    message = (
        f"A wave of {size:.0f} dB crosses the scan from beyond its edge, at φ = {where}, as a wall's echo does. "
        "It was left out of the pattern."
    )
    return RangeError(term="wall", state="corrected", level_db=None, message=message, size=size, unit="dB")


def _excluded(effects: Effects) -> RangeError:
    currents = effects.posterior.currents * effects.scan_model.excluded
    if not currents.any():
        message = "The boxes of aperture.exclude hold none of the sources, so nothing was left out."
        return RangeError(term="excluded", state="bounded", level_db=None, message=message)
    level_db = effects.level_db(currents)
    message = f"The sources in the boxes of aperture.exclude radiate {level_db:.0f} dB. They were left out."
    return RangeError(term="excluded", state="corrected", level_db=level_db, message=message, size=level_db, unit="dB")


def _outliers(effects: Effects) -> RangeError:
    is_outlier = effects.corrected.noise.rejected
    if not is_outlier.any():
        return RangeError(term="outliers", state="bounded", level_db=None, message="No sample contradicts the others.")
    samples = effects.measurement.receivers.samples
    errors = (effects.corrected.data - effects.posterior.modelled) * is_outlier[samples]
    squared_errors = np.bincount(samples, np.abs(errors) ** 2)
    worst = int(squared_errors.argmax())

    # The fit gives these readings no weight, so they are first spread as an even fit would have spread them.
    spread = effects.corrected.layout.span.project(errors, np.ones(len(errors))).modelled
    scan = effects.measurement.scan
    is_corrected = "outliers" in effects.scan_model.allowed
    if is_corrected:
        outcome = "They were left out of the fit."
    else:
        outcome = "Their correction is turned off, so the error band includes them."
    return RangeError(
        term="outliers",
        state="corrected" if is_corrected else "bounded",
        level_db=effects.level_db(effects.of_errors(spread[None], safely=True)[0]),
        message=f"{is_outlier.sum()} of the samples contradict the others; the worst, at x = {scan.x[worst]:.4g} m and "
        f"y = {scan.y[worst]:.4g} m, is off by {power_db(squared_errors[worst]):z.0f} dB of the peak. {outcome}",
        size=int(is_outlier.sum()),
        unit="samples",
    )


def _model_mismatch(effects: Effects) -> RangeError:
    excess_db = float(power_db(effects.posterior.excess))
    message = (
        f"Beside the noise, the readings hold errors {excess_db:.0f} dB stronger that no source explains. An echo, the "
        "probe or a warped plane leave such errors. The fit extrapolates less for them, and the band includes them."
    )
    return RangeError(term="model", state="bounded", level_db=None, message=message, size=excess_db, unit="dB")


def _unobservable(effects: Effects, error: Unobservable) -> RangeError:
    if error.power is None:
        return RangeError(term=error.term, state="unobservable", level_db=None, message=error.advice)
    bound = f"{error.size:g}{'' if error.unit == '°' else ' '}{error.unit}{error.where}"
    return RangeError(
        term=error.term,
        state="bounded",
        level_db=effects.power_level_db(error.power.max()),
        message=f"The error band includes a bound of {bound}. {error.advice}",
        size=error.size,
        unit=error.unit,
    )
