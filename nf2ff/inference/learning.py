"""Learning the model of one scan: readings = errors(receivers × sources) + noise.

`learn` is the whole method, and docs/method.md has its account.
"""

import numpy as np

from nf2ff.errors import InputError
from nf2ff.inference import fitting, foreign
from nf2ff.inference.corrections import Corrected, correct
from nf2ff.inference.error_terms import Position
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
    if pilot is None and not best.is_deep and (best.is_mismatched or best.may_hide_mismatch):
        best = _with_depth(best, search, fitter)
    seeks_position = pilot is None or "position" in pilot.best.corrected.estimates
    if best.is_mismatched and best.dense_span and seeks_position and not fitting.has_flat_prior(options):
        # On the first sources too, as any that were added may only mimic the rails.
        trials = (
            _with_bent_rails(best.corrected.on(layout), fitter)
            for layout in dict.fromkeys([first.layout, best.corrected.layout])
        )
        best = next(filter(None, trials), best)
    best = fitter.sharpened(best)
    doubt = sum(np.nansum(np.abs(row / measurement.scale) ** 2) for row in measurement.doubt.values())
    is_echoing = doubt > ECHO_LIKE_DRIFT * measurement.energy
    if best.corrected.has_untied_drift and (is_echoing or best.posterior.excess > fitting.HOPELESS_EXCESS):
        # The steps from line to line may only be standing in for a wall's echo, or for sources that fail even so.
        others = [term for term in best.corrected.errors.terms if term.name != "drift"]
        best = fitter.fit(best.corrected.seeking(others))
    best = fitter.cautious(best)

    allowed = set(filter(options.corrections.allows, [*best.corrected.estimates, "stray", "outliers"]))
    as_allowed = best.corrected.correcting_only(allowed)
    outgrown_misfit = None if pilot is None else pilot.outgrown_misfit
    if best.corrected.layout.support.bounds != first.layout.support.bounds:
        # Without the errors that only stood in for the missing sources.
        outgrown_misfit = first.correcting_only({*best.corrected.estimates, "outliers"}).misfit
    excluded = foreign.excluded_sources(best, search.excluded)
    if excluded.all():
        raise InputError("The boxes of aperture.exclude hold all of the antenna, so no pattern is left.")
    return ScanModel(
        best,
        fitted=best if as_allowed is best.corrected else fitter.cautious(fitter.as_it_is(as_allowed)),
        allowed=allowed,
        size_given=search.size is not None,
        outgrown_misfit=outgrown_misfit,
        is_displaced=options.aperture.z_m is None and abs(best.extent_in_z[0]) > FAR_FROM_ZERO,
        stray=foreign.stray_sources(best, search.size is not None) & ~excluded,
        images=foreign.wall_images(best),
        excluded=excluded,
    )


def _with_depth(sheet: Fit, search: Search, fitter: fitting.Fitter) -> Fit:
    """For a sheet that strains to explain the readings: one with a volume behind it, if that does far better."""
    support = search.deeper(sheet.corrected)
    if support is None:
        return sheet
    volume = fitter.fit(search.on(sheet.corrected, support))
    return volume if volume.outweighs(sheet) else sheet


def _with_bent_rails(corrected: Corrected, fitter: fitting.Fitter) -> Fit | None:
    """Errors of position can mimic much of any misfit. So they are believed only if they leave none."""
    position = Position(corrected.measurement, corrected.errors.sampling.step_m)
    suspected = corrected.seeking([*corrected.errors.terms, position])
    if "position" not in suspected.with_noise_fitted(False).selection.estimates():
        return None
    trial = fitter.fit(correct(suspected, fitter.reporter))
    explains_all = "position" in trial.corrected.estimates and trial.corrected.leaves_noise and not trial.is_mismatched
    return trial if explains_all else None
