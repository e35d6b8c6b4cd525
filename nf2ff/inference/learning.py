"""Learning the model of one scan: readings = errors(receivers × sources) + noise.

`learn` is the whole method, and docs/method.md has its account.
"""

import numpy as np

from nf2ff.errors import InputError
from nf2ff.inference import fitting, foreign
from nf2ff.inference.corrections import correct
from nf2ff.inference.error_terms import Position
from nf2ff.inference.layout import Layout
from nf2ff.inference.prior import MOST_ROUNDS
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
#: Errors this many times the noise are past any drift's doing.
HOPELESS_EXCESS = 4.0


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
    fitter = fitting.Fitter(options, reporter.stage(0.4, 1), MOST_ROUNDS if pilot is None else fitting.ENOUGH_ROUNDS)
    best = fitter.fit(search.grown(first))
    if pilot is None and best.dense_span and not best.is_deep and best.is_strained:
        best = _without_strain(best, search, fitter)
    seeks_position = pilot is None or "position" in pilot.best.corrected.estimates
    if best.is_mismatched and best.dense_span and seeks_position and not fitting.has_flat_prior(options):
        best = _with_bent_rails(best, first.layout, fitter)
    best = fitter.sharpened(best)
    if _has_doubtful_drift(best):
        best = fitter.fit(
            best.corrected.seeking([term for term in best.corrected.errors.terms if term.name != "drift"])
        )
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
        is_planar_array=options.elements is not None,
    )


def _without_strain(sheet: Fit, search: Search, fitter: fitting.Fitter) -> Fit:
    """For a sheet that strains to explain the readings: depth or a wider sheet, as each can mimic the other."""
    rivals = [_with_depth(sheet, search, fitter)]
    if (wider := search.with_tails(sheet.corrected)) and (trial := fitter.fit(wider)).outweighs(sheet):
        rivals.append(trial)
    return max(rivals, key=lambda fit: fit.posterior.evidence)


def _with_depth(sheet: Fit, search: Search, fitter: fitting.Fitter) -> Fit:
    """A sheet further back, and a volume if need be."""
    if search.may_step_back:
        sheet = max(sheet, fitter.fit(search.stepped_back(sheet.corrected)), key=lambda fit: fit.posterior.evidence)
    support = search.deeper(sheet.corrected) if sheet.is_strained else None
    if support is None:
        return sheet
    return fitting.better(fitter.fit(search.on(sheet.corrected, support)), sheet)


def _with_bent_rails(failed: Fit, first: Layout, fitter: fitting.Fitter) -> Fit:
    """Errors of position can mimic much of any misfit. So they are believed only if they leave none.

    They are tried on the `first` sources before the last, as those that were added may only mimic the rails.
    """
    errors = failed.corrected.errors
    terms = [*errors.terms, Position(failed.corrected.measurement, errors.sampling.step_m)]
    for layout in dict.fromkeys([first, failed.corrected.layout]):
        suspected = failed.corrected.on(layout).seeking(terms)
        if "position" in suspected.with_noise_fitted(False).selection.estimates():
            trial = fitter.fit(correct(suspected, fitter.reporter))
            if "position" in trial.corrected.estimates and trial.corrected.leaves_noise and not trial.is_mismatched:
                return trial
    return failed


def _has_doubtful_drift(fit: Fit) -> bool:
    """Whether steps from line to line may only stand in for a wall's echo, or for sources that fail even so."""
    measurement = fit.corrected.measurement
    doubt = sum(np.nansum(np.abs(row / measurement.scale) ** 2) for row in measurement.doubt.values())
    is_echoing = doubt > ECHO_LIKE_DRIFT * measurement.energy
    return fit.corrected.has_untied_drift and bool(is_echoing or fit.posterior.excess > HOPELESS_EXCESS)
