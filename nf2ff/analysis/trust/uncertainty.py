"""The error band of a fitted far field, and the angle out to which it leaves the pattern trusted."""

from collections.abc import Iterable, Iterator

import numpy as np

from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.analysis.trust.effects import Effects
from nf2ff.analysis.trust.hidden_depth import hidden_depth_variance
from nf2ff.analysis.trust.ripple import random_ripple
from nf2ff.inference.foreign import outlying_sources
from nf2ff.inference.placement import MARGIN
from nf2ff.inference.scan_model import ScanModel
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.support import Box

#: The band over the error's standard deviation. A circular Gaussian error would exceed it in 0.6 % of the directions.
#: The deviation is itself an estimate, and the aim is to cover 90 % of them without a needlessly wide band.
COVERAGE_FACTOR = 2.25
#: The most of an exact field's power that sources get wrong within the scan's view. It does not average away.
SOURCE_ERROR = 10 ** (-70 / 10)
#: So many draws of an error give its deviation to about 15 %.
DRAWS = 16
#: So does one draw that is averaged over this many lobes on each side.
LOBES_OF_ONE_DRAW = 2.0
#: The share of the scan's width, on each side, whose sources stand for those beyond it. A wider rim would widen the
#: band of antennas that the scan does enclose.
RIM_SHARE = 0.06
#: A stray source that is left in, over the fit's estimate of it, which the prior draws toward zero.
STRAY_MARGIN = 1.3
#: Of the readings' energy. A fit that explains none of them must still have a finite band.
MOST_LEFT = 0.999

#: The pattern is trusted where the band is under this share of its peak, -25 dB,
TRUSTED_UNDER_PEAK = 10 ** (-25 / 20)
#: and where a level over this share of the peak, -20 dB, is known to the second share of itself, 1.5 dB.
NOTABLE_LEVEL, TRUSTED_UNDER_LEVEL = 0.1, 10 ** (1.5 / 20) - 1


def error_band(
    effects: Effects, currents: np.ndarray, bounded: Iterable[np.ndarray], stated: Iterable[np.ndarray]
) -> ErrorMap:
    """The bound on the error of the far field, in every direction.

    With k the `COVERAGE_FACTOR`, it is::

        k·√(currents + models + range's errors + solver) + √(Σ bounded)

    The variances under the first root are those of the noise and of what the scan did not see; of another model that
    fits the scan as well, or of currents behind a sheet that it would not show; of what is still unknown of the
    range's errors; and of the solver's distance from the most probable currents, which includes any correction that
    is turned off.

    Parameters
    ----------
    effects
        Of the scan's model.
    currents
        The solver's x, relative to the largest reading.
    bounded
        The power of each error that has a known limit, on the directions of `effects`.
    stated
        The variance of each that has a known deviation, likewise.
    """
    scan_model, directions = effects.scan_model, effects.directions
    draws = effects.posterior.draw_errors(np.random.default_rng(0)) * scan_model.radiating
    # Many draws need little smoothing, which would carry the horizon's errors inward.
    variance = directions.power(draws, LOBES_OF_ONE_DRAW / len(draws))
    power = directions.power([effects.currents])
    variance += hidden_depth_variance(effects, power)
    if effects.corrected.may_alias:
        # A flat prior spreads its doubt over all directions, but a beam is confused with its aliases alone.
        variance += power * variance.sum() / (power.sum() or 1)
    # What the sources leave of the readings may be the antenna's too, the more likely so the larger it is.
    left = min(scan_model.best.misfit, MOST_LEFT)
    variance += power[directions.visible].mean() * left**2 / (1 - left)
    for errors in (*_possible_errors(effects), (currents * scan_model.radiating - effects.currents)[None]):
        if np.any(errors):
            variance += directions.power(errors)
    probe = effects.measurement.probe
    own_error = min(scan_model.best.misfit, SOURCE_ERROR) + (0 if probe is None else probe.misfit)
    # The errors that the user states are likely to be those that the fit has met and cannot name.
    variance = np.maximum(variance + own_error * power, sum(stated))
    # A bound is a limit and not a deviation, so it adds in amplitude.
    limits = sum(bounded)
    outlying = outlying_sources(scan_model.best, scan_model.size_given)
    doubtful = ((scan_model.stray | outlying) & scan_model.radiating) | _entangled(scan_model)
    if doubtful.any():
        limits += STRAY_MARGIN**2 * directions.envelope(effects.posterior.currents * doubtful)
    band = COVERAGE_FACTOR * np.sqrt(variance) + np.sqrt(limits)
    return directions.error_map(band * effects.measurement.scale * effects.measurement.wavelength)


def _entangled(scan_model: ScanModel) -> np.ndarray:
    """The excluded sources that lie too near the antenna for the scan to tell them from it."""
    if not scan_model.excluded.any():
        return scan_model.excluded
    best = scan_model.best
    return scan_model.excluded & (Box(best.corrected.layout.antenna).distance(best.sources.positions()) < MARGIN)


def _possible_errors(effects: Effects) -> Iterator[np.ndarray]:
    """For each way in which the pattern may be off, samples of the error in x, one in each row."""
    scan_model = effects.scan_model

    # Where the antenna fills the scan, about as much lies just past the rim as just inside it.
    footprint = effects.measurement.footprint
    inner = footprint.padded(-RIM_SHARE * np.array(footprint.size))
    positions = scan_model.best.sources.positions()[:2].T
    yield (effects.currents * ((positions < inner.low) | (positions > inner.high)).any(axis=1))[None]

    rng = np.random.default_rng(0)
    shortfall = effects.corrected.layout.span.shortfall
    if scan_model.best.is_mismatched:
        # Every draw costs a matrix-free fit a whole solve, and its many lobes average one draw well.
        ripples = [random_ripple(effects.measurement.points, rng) for _ in range(1 if shortfall else DRAWS)]
        noise = effects.corrected.noise
        yield effects.of_gains(
            np.sqrt(effects.posterior.excess * noise.growth * noise.floors.min()) * np.array(ripples)
        )

    # Steps from line to line that leave more than noise may only stand in for sources that are missing.
    if effects.corrected.has_untied_drift and not effects.corrected.leaves_noise:
        yield effects.of_parameters(effects.corrected.estimates["drift"].mean[:, None])

    # A dense fit has what is left of the error terms among its own errors. Another may leave much of what it took out.
    for estimate in effects.corrected.estimates.values() if shortfall else ():
        draw = estimate.spread @ rng.standard_normal(estimate.spread.shape[1]) + shortfall * estimate.mean
        yield effects.of_parameters(draw[:, None])


def trusted_angle_deg(error_map: ErrorMap, hemisphere: Hemisphere) -> float:
    """The whole θ within which nothing can be off by -25 dB of the peak, nor a level over -20 dB by 1.5 dB."""
    sines = np.hypot(hemisphere.u, hemisphere.v[:, None])
    band = error_map.on_grid(hemisphere.u, hemisphere.v) / hemisphere.peak.level
    level = hemisphere.relative_field()
    of_level = np.where(level + band > NOTABLE_LEVEL, TRUSTED_UNDER_LEVEL * np.maximum(level, NOTABLE_LEVEL), np.inf)
    # The grid of a wide step does not reach the horizon, and what it does not hold is not known.
    reach = min(np.abs(hemisphere.u).max(), np.abs(hemisphere.v).max(), 1 - min(hemisphere.steps))
    least_failed = sines[(band > np.minimum(of_level, TRUSTED_UNDER_PEAK)) & (sines <= 1)].min(initial=np.inf)
    if least_failed > 1 and reach >= 1 - min(hemisphere.steps):
        return 90.0
    return float(np.floor(np.degrees(np.arcsin(np.clip(min(least_failed - max(hemisphere.steps) / 2, reach), 0, 1)))))
