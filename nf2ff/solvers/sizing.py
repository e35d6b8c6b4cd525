"""Placing the model on the antenna, and growing it while the data ask for more."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nf2ff.decibels import power_db
from nf2ff.errors import InputError, LimitError
from nf2ff.model.backprojection import Backprojector, Image
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Pair, Rectangle, pair
from nf2ff.options import Options
from nf2ff.progress import Reporter
from nf2ff.solvers.linear import DenseFit, LinearFit, fit_dense, fit_iterative
from nf2ff.solvers.planning import MARGIN, plan

LEAST_STEP, RELATIVE_STEP = 0.6, 0.1  # added on each side at a growth
WIDE = 15.0  # wavelengths
MOST_GROWTHS = 8
REACH = 10.0  # how far beside the scan, in scan distances, an antenna can still be seen


@dataclass(frozen=True)
class Appetite:
    """When a model grows."""

    #: How much better a larger one must predict the data. On pure noise it gains nothing.
    gain_db: float
    #: The residual at which no larger one is tried.
    enough_db: float


# Drift and reflections also gain a few decibels from more patches, and a tight model is what carries
# the pattern past the scan's edge. A wide aperture has little of that to lose, and long tails to win.
STATED, FOUND, FOUND_WIDE = Appetite(5, -50), Appetite(2, -55), Appetite(0.1, -65)


@dataclass(frozen=True)
class SizedFit:
    fit: LinearFit
    #: The antenna as given or found, before the margin and any growth.
    antenna: Rectangle
    size_given: bool
    #: The misfit of the first model over the data's energy, if that model had to grow.
    outgrown_misfit: float | None
    #: A model of another size, whose difference shows how much the choice matters.
    rival: LinearFit | None
    backprojector: Backprojector


def stated(measurement: Measurement, options: Options) -> tuple[Pair | None, Pair | None]:
    """The antenna's size and centre in wavelengths, where the options or the file give them."""
    size = options.aperture.size_m or measurement.scan.aperture_size
    center = options.aperture.center_m or measurement.scan.aperture_center
    size, center = (v and pair(np.divide(v, measurement.wavelength)) for v in (size, center))
    if center is not None:
        visible = measurement.footprint.padded(REACH * measurement.scan.z.max() / measurement.wavelength)
        if (center < visible.low).any() or (center > visible.high).any():
            raise InputError("The aperture's centre lies far outside the scan: check its value and unit.")
    return size, center


def margin(measurement: Measurement, options: Options) -> float:
    given = options.aperture.margin_m
    return MARGIN if given is None else given / measurement.wavelength


def fit_sized(measurement: Measurement, options: Options, report: Reporter) -> SizedFit:
    report(0, "Locating the antenna")
    backprojector = Backprojector(measurement)
    size, center = stated(measurement, options)
    antenna = locate(lambda: backprojector.of_data, size, center)
    region = antenna.padded(margin(measurement, options))
    room = measurement.footprint.padded(MARGIN).joined(region)
    first = fit = fit_region(measurement, region, options, report.stage(0.05, 0.5))
    rival = None
    for growth in range(MOST_GROWTHS):
        stage = report.stage(1 - 0.5 ** (growth + 1), 1 - 0.5 ** (growth + 2))
        if stage(0, "Trying a larger model"):
            break
        appetite = FOUND_WIDE if min(fit.grid.region.size) > WIDE else FOUND
        if size is not None and fit is first:
            appetite = STATED
        hungry = options.aperture.margin_m is None and power_db(fit.misfit / measurement.energy) > appetite.enough_db
        wider = _wider(fit, backprojector).clipped(room) if hungry else fit.grid.region
        if (np.subtract(wider.size, fit.grid.region.size) < LEAST_STEP).all():
            hungry, wider = False, fit.grid.region.padded(LEAST_STEP)
        rival = _fit_rival(measurement, wider, options, stage)
        if rival is None or not hungry or power_db(fit.score / rival.score) < appetite.gain_db:
            break
        if options.solver not in ("auto", "lsq") and not isinstance(rival, DenseFit):
            break
        fit, rival = rival, fit
    outgrown = None if fit is first else first.misfit / measurement.energy
    return SizedFit(fit, antenna, size is not None, outgrown, rival, backprojector)


def _fit_rival(measurement: Measurement, region: Rectangle, options: Options, report: Reporter) -> LinearFit | None:
    """One that is past the swarm's reach can still show what the smaller model leaves out."""
    for solver in dict.fromkeys([options.solver, "lsq"]):
        with suppress(LimitError):
            return fit_region(measurement, region, options.model_copy(update={"solver": solver}), report)
    return None


def locate(image: Callable[[], Image], size: Pair | None, center: Pair | None) -> Rectangle:
    """The antenna. The image is made only if something about it is not known."""
    if size is not None:
        return Rectangle(center or image().center_of(size), size)
    found = image().antenna()
    if center is None:
        return found
    return Rectangle(center, pair(2 * np.maximum(found.high - center, center - found.low)))


def _wider(fit: LinearFit, backprojector: Backprojector) -> Rectangle:
    """A step larger all round, and over any place that the data or the residual seem to come from."""
    region = fit.grid.region
    wider = region.padded(np.maximum(LEAST_STEP, RELATIVE_STEP * np.array(region.size)))
    wider = wider.joined(backprojector.of_data.antenna().padded(MARGIN))
    unexplained = backprojector.image(fit.residuals).hot_spots()
    return wider if unexplained is None else wider.joined(unexplained.padded(MARGIN))


def fit_region(measurement: Measurement, region: Rectangle, options: Options, report: Reporter) -> LinearFit:
    chosen = plan(measurement, region, options)
    if chosen.dense:
        report(0, f"Finding the modes of {chosen.grid.count:,} patches")
        return fit_dense(measurement, chosen.grid, options.regularization)
    return fit_iterative(measurement, chosen.grid, options.regularization, report)
