"""Learning the model of one scan: readings = errors(receivers × sources) + noise.

`learn` is the whole method, and docs/method.md has its account.
"""

import numpy as np

from nf2ff.errors import InputError
from nf2ff.inference import fitting, foreign, placement
from nf2ff.inference.corrections import correct
from nf2ff.inference.error_terms import Position
from nf2ff.inference.layout import NEEDED_WORK, dense_work
from nf2ff.inference.scan_model import Fit, ScanModel
from nf2ff.inference.search import Search
from nf2ff.model.measurement import Measurement
from nf2ff.model.sampling import Sampling
from nf2ff.options import Options
from nf2ff.progress import Reporter

#: In wavelengths. An antenna whose front lies further from z = 0 suggests a wrong distance.
FAR_FROM_ZERO = 1.5
#: Of the readings' power: about that of a drift of 1° from line to line, which a stronger echo can mimic.
ECHO_LIKE_DRIFT = 3e-4


def learn(
    measurement: Measurement, sampling: Sampling, options: Options, pilot: ScanModel | None, reporter: Reporter
) -> ScanModel:
    """Find where the sources lie, the range's errors, the noise and the prior of one pattern.

    Parameters
    ----------
    measurement
        The pattern's readings, as seen from z = 0.
    sampling
        The scan's geometry and order.
    options
        Of the transform.
    pilot
        What was learnt of another frequency or beam of the same scan, which saves most of the search.
    reporter
        Hears the progress, and may stop the search.

    Raises
    ------
    LimitError
        If the model is too large for the solver that was asked for.
    """
    search = Search(measurement, sampling, options, pilot, reporter.stage(0, 0.4))
    first = correct(search.start(), reporter.stage(0.1, 0.2))
    corrected = search.grown(first)

    fitter = fitting.Fitter(options, reporter.stage(0.4, 1))
    best = fitter.fit(corrected)
    if best.is_deep and not search.starts_deep:
        best = fitting.better(best, fitter.without_volume(best))
    elif (best.is_mismatched or best.may_hide_mismatch) and pilot is None:
        best = _with_depth(best, search, fitter)
    seeks_position = pilot is None or "position" in pilot.best.corrected.estimates
    if best.is_mismatched and best.dense_span and seeks_position and not fitting.has_flat_prior(options):
        best = _with_bent_rails(best, fitter)
    best = fitter.sharpened(best)
    doubt = sum(np.nansum(np.abs(row / measurement.scale) ** 2) for row in measurement.doubt.values())
    is_echoing = doubt > ECHO_LIKE_DRIFT * measurement.energy
    if best.corrected.has_untied_drift and (is_echoing or best.posterior.excess > fitting.HOPELESS_EXCESS):
        # The steps from line to line may only be standing in for a wall's echo, or for sources that fail even so.
        others = [term for term in best.corrected.errors.terms if term.name != "drift"]
        best = fitter.fit(best.corrected.seeking(others))
    best = fitter.cautious(best)

    allowed = best.corrected.correcting_only(options.corrections.allowed)
    outgrown_misfit = None if pilot is None else pilot.outgrown_misfit
    if best.corrected.layout.support.bounds != first.layout.support.bounds:
        # Without the errors that only stood in for the missing sources.
        outgrown_misfit = first.correcting_only({*best.corrected.estimates, "outliers"}).misfit
    excluded = foreign.excluded_sources(best, search.excluded)
    if excluded.all():
        raise InputError("The boxes of aperture.exclude hold all of the antenna, so no pattern is left.")
    return ScanModel(
        best,
        fitted=best if allowed is best.corrected else fitter.cautious(fitter.refit(best, allowed)),
        allowed=options.corrections.allowed,
        size_given=search.size is not None,
        outgrown_misfit=outgrown_misfit,
        is_displaced=options.aperture.z_m is None and abs(best.extent_in_z[0]) > FAR_FROM_ZERO,
        stray=foreign.stray_sources(best, search.size is not None) & ~excluded,
        images=foreign.wall_images(best),
        excluded=excluded,
    )


def _with_depth(sheet: Fit, search: Search, fitter: fitting.Fitter) -> Fit:
    """For a sheet that strains to explain the readings: one wider or further back, or else with a volume."""
    wider = search.with_tails(sheet.corrected)
    if wider is not None:
        sheet = max(sheet, fitter.fit(wider), key=lambda fit: fit.posterior.evidence)
    stepped = sheet
    is_cheap = placement.MOST_STEPS * dense_work(sheet.corrected.measurement, sheet.sources) <= NEEDED_WORK / 2
    for _ in range(placement.MOST_STEPS if is_cheap and search.may_step_back else 0):
        moved = fitter.refit(stepped, search.stepped_back(stepped.corrected))
        ends_mismatch = stepped.is_mismatched and not moved.is_mismatched
        if moved.gain_over(stepped) < (0 if ends_mismatch else placement.STEP_EVIDENCE * stepped.posterior.freedom):
            break
        stepped = moved
        if not stepped.is_mismatched:
            break
    if stepped is not sheet and stepped.corrected.estimates:  # they took in some of the first sheet's misfit
        stepped = fitter.fit(stepped.corrected)
    if not stepped.is_mismatched:
        return stepped

    # A volume does best behind a sheet at the antenna's front, unless one further back nearly serves alone.
    start = stepped if stepped.posterior.excess < fitting.MOST_EXCESS_OF_RIVAL else sheet
    support = search.deeper(start.corrected)
    if support is None:
        return stepped
    return fitting.better(fitter.fit(search.on(start.corrected, support)), start)


def _with_bent_rails(failed: Fit, fitter: fitting.Fitter) -> Fit:
    """Errors of position can mimic much of any misfit. So they are believed only if they leave none."""
    corrected = failed.corrected
    position = Position(corrected.measurement, corrected.errors.sampling.step_m)
    suspected = corrected.seeking([*corrected.errors.terms, position])
    if "position" not in suspected.with_noise_fitted(False).selection.estimates():
        return failed
    trial = fitter.fit(correct(suspected, fitter.reporter), failed.is_deep)
    explains_all = "position" in trial.corrected.estimates and trial.corrected.leaves_noise and not trial.is_mismatched
    return trial if explains_all else failed
