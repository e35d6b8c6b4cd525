"""Learning the model of one scan: readings = errors(receivers × sources) + noise.

`learn` is the whole method, and docs/method.md has its account.
"""

from dataclasses import replace

import numpy as np

from nf2ff.errors import LimitError
from nf2ff.inference import placement
from nf2ff.inference.atoms import Atoms, mean_direction
from nf2ff.inference.blend import Blend
from nf2ff.inference.corrections import NOISELESS, Corrected, ErrorModel, correct
from nf2ff.inference.dense import DensePosterior
from nf2ff.inference.error_terms import error_terms
from nf2ff.inference.focus import compact_plane
from nf2ff.inference.layout import CLOSE, NEEDED_WORK, TOLERANCE, USUAL_WORK, Layout, lay_out, plan
from nf2ff.inference.matrix_free import MatrixFreePosterior, MatrixFreeSpan
from nf2ff.inference.noise import LEAST_SPARE
from nf2ff.inference.posterior import SAFE_REGULARIZATION, Posterior
from nf2ff.inference.prior import MOST_ROUNDS, imaged_prior, learn_prior
from nf2ff.inference.scan_model import Fit, ScanModel
from nf2ff.inference.span import DenseSpan
from nf2ff.inference.stray import stray_sources
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle
from nf2ff.model.sampling import WIDEST_PLAIN_STEP, Sampling
from nf2ff.model.support import Support
from nf2ff.options import Options, searcher
from nf2ff.progress import Reporter

#: The tolerance of the factorisation for a scan without noise, whose weakest modes hold signal too.
FINE_TOLERANCE = 2e-6
#: The rounds of the prior that a plane gets before it is judged. The first two bring most of the gain.
TRIAL_ROUNDS = 2
#: The same for readings with unexplained errors, which further rounds would only learn.
CAUTIOUS_ROUNDS = 3
#: Such errors in one mode, over those in one reading. A smooth error adds up over the beam, and noise does not.
SMOOTH_OVER_ROUGH = 15.0
#: The evidence that the plane of the focus must gain, in nats for each reading. One nearer the scan can mimic more of any error.
FOCUS_EVIDENCE = 0.5
#: In wavelengths: the steps by which a sheet moves back. It is about the depth of focus of the widest rays.
STEP = 0.35
#: An antenna that reaches further back than so many is left to the volume.
MOST_STEPS = 3
#: A sheet with this many times the volume's `excess` after its trial rounds will not catch up.
HOPELESS_EXCESS = 4.0
#: A sheet that takes up to this many times the noise for errors is still as likely as a volume to be right far out.
MOST_EXCESS_OF_RIVAL = 1.7
#: The evidence that a step must gain, in nats for each value that the fit takes from the readings.
STEP_EVIDENCE = 0.25
#: The share of a close scan's distance by which the sheet may move toward it, onto metal in front of z = 0.
CLOSE_ADVANCE = 0.4
#: In wavelengths. An antenna whose front lies further from z = 0 suggests a wrong distance.
FAR_FROM_ZERO = 1.5

#: It bounds the time, as each growth costs a factorisation.
MOST_GROWTHS = 6
#: More sources are kept if they leave this share of the residual, and either only noise or the second share of its
#: brightest place.
#: A room's echoes yield a little to any growth, and a sheet over the whole scan would only pass them on.
MOST_LEFT, MOST_LEFT_IN_ONE_PLACE = 0.9, 0.4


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
    search = _Search(measurement, sampling, options, pilot, reporter)
    reporter(0, "Locating the antenna")
    corrected = search.relocated(search.sheet_in_focus()) if pilot is None else search.following(pilot)

    reporter(0.2, "Learning the range's errors")
    first = corrected = correct(corrected, reporter.stage(0.2, 0.3))
    reporter(0.3, "Looking for sources beside and behind the antenna")
    for _ in range(MOST_GROWTHS):
        grown = search.grown(corrected)
        if grown is None:
            break
        corrected = grown
    has_grown = corrected.layout.support.bounds != first.layout.support.bounds
    if corrected.misfit < NOISELESS and isinstance(corrected.layout.span, DenseSpan):
        corrected = search.on(corrected, corrected.layout.support, FINE_TOLERANCE)

    best = search.cautious(search.best_fit(corrected))
    corrected = best.corrected
    allowed = corrected.correcting_only(options.corrections.allowed)
    fitted = best if allowed is corrected else search.refitted(best, allowed)
    antenna = corrected.layout.antenna
    if search.size is None:
        antenna = corrected.layout.backprojector.image(corrected.inpainted).brightest()
    return ScanModel(
        best,
        fitted,
        options.corrections.allowed,
        size_given=search.size is not None,
        outgrown_misfit=first.misfit if has_grown else pilot and pilot.outgrown_misfit,
        is_displaced=options.aperture.z_m is None and abs(best.extent_in_z[0]) > FAR_FROM_ZERO,
        stray=stray_sources(best, antenna.padded(search.margin)),
    )


def _better(volume: Fit, sheet: Fit) -> Fit:
    """The sheet unless the volume outweighs it, and the mean of both if the sheet still fits nearly as well."""
    if not volume.outweighs(sheet):
        return sheet
    if sheet.posterior.excess > MOST_EXCESS_OF_RIVAL * max(volume.posterior.excess, 1):
        return volume
    assert isinstance(volume.posterior, DensePosterior) and isinstance(sheet.posterior, DensePosterior)
    return Fit(volume.corrected, Blend(volume.posterior, sheet.posterior, volume.posterior.excess))


class _Search:
    """The steps of `learn`, which has the same arguments."""

    def __init__(
        self,
        measurement: Measurement,
        sampling: Sampling,
        options: Options,
        pilot: ScanModel | None,
        reporter: Reporter,
    ) -> None:
        self.measurement, self.sampling, self.options, self.reporter = measurement, sampling, options, reporter
        self.size, self.center = placement.stated(measurement, options)
        self.margin = placement.margin(measurement, options)
        self.errors = ErrorModel(sampling, error_terms(measurement, sampling), pilot.shared_errors if pilot else {})
        self.has_pilot = pilot is not None
        self.none_rejected = np.zeros(len(measurement.scan.x), bool)
        # A given regularisation, and the published search of patch space, are defined for a flat prior on a sheet.
        in_patch_space = options.solver != "lsq" and searcher(options)[1].space == "patch"
        self.is_flat = options.regularization is not None or in_patch_space
        aperture = options.aperture
        self.may_be_deep = not self.is_flat and aperture.depth_m != 0 and aperture.currents == "auto"
        #: A coarse scan needs a learnt prior to tell the antenna from its aliases.
        is_coarse = max(sampling.step_m) > WIDEST_PLAIN_STEP * measurement.wavelength
        self.first_work = NEEDED_WORK if is_coarse or aperture.depth_m else USUAL_WORK

    def _start(self, layout: Layout, rejected: np.ndarray) -> Corrected:
        return Corrected.raw(self.measurement.seen_from(layout.plane), layout, self.errors, rejected)

    def _located(self, backprojector: Backprojector, readings: np.ndarray) -> tuple[Rectangle, Support]:
        """The antenna as stated or as imaged, and that with its margin."""
        is_coarse = max(self.sampling.step_m) > placement.COARSE_STEP * self.measurement.wavelength
        antenna = placement.locate(lambda: backprojector.image(readings), self.size, self.center, is_coarse)
        support = Support(antenna.padded(self.margin))
        if self.options.aperture.margin_m is not None:
            return antenna, support
        support = Support(placement.in_view(support.main, self.measurement))
        if self.size is None and not plan(backprojector.measurement, support, self.options, self.first_work)[1]:
            # A wide aperture has little to gain from a tight model, and long tails to lose.
            support = Support(support.main.joined(backprojector.image(readings).tails()))
        return antenna, support

    def _sheet_at(self, plane: float, readings: np.ndarray, rejected: np.ndarray) -> Corrected:
        """A sheet at that z, with only the outliers taken out."""
        backprojector = Backprojector(self.measurement.seen_from(plane))
        layout = lay_out(backprojector, *self._located(backprojector, readings), self.options, self.reporter, self.first_work)
        return correct(self._start(layout, rejected), self.reporter, seeks_terms=False)

    def sheet_in_focus(self) -> Corrected:
        """At z = 0, or where the field is most compact if that has far more evidence."""
        given = self.options.aperture.z_m
        first = self._sheet_at((given or 0) / self.measurement.wavelength, self.measurement.data, self.none_rejected)
        if given is not None or first.misfit < NOISELESS:
            return first
        nearest = float(self.measurement.points[:, 2].min())
        # Not the raw readings: a dropout is most compact in the scan's own plane.
        plane = CLOSE_ADVANCE * nearest if nearest < CLOSE else compact_plane(self.measurement, first.inpainted)
        if plane is None:
            return first
        try:
            second = self._sheet_at(plane, first.inpainted, first.noise.rejected)
        except LimitError:
            return first
        at_zero, moved = (Fit(each, self._posterior(each, TRIAL_ROUNDS)) for each in (first, second))
        return second if moved.gain_over(at_zero) > FOCUS_EVIDENCE * len(first.data) else first

    def relocated(self, sheet: Corrected) -> Corrected:
        """Round the antenna that the image shows once the outliers are gone, and with a volume if one is stated."""
        layout = sheet.layout
        antenna, support = layout.antenna, layout.support
        if sheet.noise.rejected.any():
            antenna, support = self._located(layout.backprojector, sheet.inpainted)
        if self.may_be_deep and self.options.aperture.depth_m:
            support = placement.deepened(support, sheet.measurement, self.options)
        if support == layout.support:
            return sheet
        layout = lay_out(layout.backprojector, antenna, support, self.options, self.reporter, self.first_work)
        return self._start(layout, sheet.noise.rejected)

    def deeper(self, corrected: Corrected) -> list[Support]:
        """The support with a volume, or with a deeper one, if the options and the work allow."""
        if not self.may_be_deep or self.options.aperture.depth_m is not None or self.reporter.tracker.stopped:
            return []
        deep = placement.deepened(corrected.layout.support, corrected.measurement, self.options)
        return [deep] if plan(corrected.measurement, deep, self.options, NEEDED_WORK)[0].lattice else []

    def following(self, pilot: ScanModel) -> Corrected:
        """On the sources that served the pilot. Another beam of its frequency takes over their factorisation."""
        layout = pilot.best.corrected.layout
        theirs = pilot.best.corrected.measurement
        ratio = theirs.wavelength / self.measurement.wavelength
        measurement = self.measurement.seen_from(layout.plane * ratio)
        if measurement.has_matrix_of(theirs):
            if isinstance(layout.span, MatrixFreeSpan):
                layout = replace(layout, span=layout.span.reporting_to(self.reporter))
            return self._start(layout, self.none_rejected)
        backprojector = Backprojector(measurement)
        antenna, support = self._located(backprojector, measurement.data)
        piloted = layout.support.scaled(ratio)
        if pilot.outgrown_misfit is not None:
            support = Support(support.main.joined(piloted.main), piloted.islands)
        if pilot.best.is_deep:
            support = replace(support, depths=piloted.depths)
        most_work = NEEDED_WORK if pilot.best.dense_span else USUAL_WORK
        layout = lay_out(backprojector, antenna, support, self.options, self.reporter, most_work)
        return self._start(layout, self.none_rejected)

    def on(self, corrected: Corrected, support: Support, tolerance: float = TOLERANCE) -> Corrected:
        """On other sources. The errors are sought anew, as what they seemed to be may have been such sources."""
        old = corrected.layout
        layout = lay_out(old.backprojector, old.antenna, support, self.options, self.reporter, NEEDED_WORK, tolerance)
        return correct(self._start(layout, corrected.noise.rejected), self.reporter)

    def grown(self, corrected: Corrected) -> Corrected | None:
        """With more sources where the residual comes from, if they explain it."""
        if corrected.misfit < NOISELESS or corrected.leaves_noise or self.reporter.tracker.stopped:
            return None
        layout, measurement = corrected.layout, corrected.measurement
        supports = self.deeper(corrected)
        if self.options.aperture.margin_m is None:
            image = layout.backprojector.image(corrected.inpainted)
            wider = placement.widened(layout.support, corrected.unexplained, image, measurement)
            # Depth first, as a wider sheet can mimic it within the scan but not beyond.
            supports = supports + wider if layout.support.depths is None else wider + supports

        for support in supports:
            try:
                trial = self.on(corrected, support)
            except LimitError:
                continue
            if trial.layout.span.spare.sum() < LEAST_SPARE or trial.left_over > MOST_LEFT * corrected.left_over:
                continue
            worst_place = trial.left_over * trial.coherence / (corrected.left_over * corrected.coherence)
            if trial.leaves_noise or worst_place < MOST_LEFT_IN_ONE_PLACE:
                return trial
        return None

    def best_fit(self, corrected: Corrected) -> Fit:
        """The sheet if it explains the readings, if need be from further back. Else the volume has its turn."""
        if corrected.layout.sources.lattice is not None:
            volume = self._fit(corrected)
            if self.options.aperture.depth_m:
                return volume
            sheet = Fit(volume.corrected, self._posterior(volume.corrected, TRIAL_ROUNDS, sheet_alone=True))
            if sheet.posterior.excess < HOPELESS_EXCESS * volume.posterior.excess:
                sheet = Fit(volume.corrected, self._posterior(volume.corrected, sheet_alone=True))
            return _better(volume, sheet)

        sheet = self._fit(corrected)
        stepped = self._stepped_back(sheet)
        # A volume does best behind a sheet at the antenna's front.
        sheet = stepped if stepped.posterior.excess < MOST_EXCESS_OF_RIVAL or not self.deeper(corrected) else sheet
        for support in self.deeper(sheet.corrected) if sheet.is_mismatched and not self.has_pilot else ():
            return _better(self._fit(self.on(sheet.corrected, support)), sheet)
        return sheet

    def _fit(self, corrected: Corrected) -> Fit:
        self.reporter(0.5, "Learning where the antenna carries current")
        corrected = correct(corrected, self.reporter.stage(0.5, 0.5), noise_may_vary=True)
        return Fit(corrected, self._posterior(corrected))

    def _stepped_back(self, sheet: Fit) -> Fit:
        """Further back for as long as it is mismatched and the evidence grows. There it can follow a shallow antenna."""
        is_close = self.measurement.points[:, 2].min() < CLOSE
        if self.options.aperture.z_m is not None or sheet.dense_span is None or is_close or self.has_pilot:
            return sheet
        for _ in range(MOST_STEPS):
            if not sheet.is_mismatched or self.reporter.tracker.stopped:
                break
            old = sheet.corrected.layout
            backprojector = Backprojector(self.measurement.seen_from(old.plane - STEP))
            layout = lay_out(backprojector, old.antenna, old.support, self.options, self.reporter, NEEDED_WORK)
            corrected = sheet.corrected.on(layout)
            moved = Fit(corrected, self._posterior(corrected))
            if moved.gain_over(sheet) < STEP_EVIDENCE * sheet.posterior.freedom:
                break
            sheet = moved
        return sheet

    def refitted(self, fit: Fit, corrected: Corrected) -> Fit:
        """The same model, for readings that are less corrected."""
        return self.cautious(Fit(corrected, self._posterior(corrected, sheet_alone=not fit.is_deep)))

    def cautious(self, fit: Fit) -> Fit:
        """For readings with errors that nothing explains, which a fit would turn into lobes that the scan cannot see.

        Such errors come from the beam, but reach the whole scan. So every reading is taken to be as bad as the worst.
        Even so the prior is learnt in part from the errors, and it counts no more than a flat and safe one.
        """
        corrected, span = fit.corrected, fit.dense_span
        if span is None or self.is_flat or not (fit.is_mismatched and corrected.noise.growth):
            return fit
        doubted = replace(corrected, noise=corrected.noise.as_at_peak())
        learnt = self._posterior(doubted, CAUTIOUS_ROUNDS, not fit.is_deep, fit.posterior.excess)
        worst = np.sqrt(fit.posterior.excess * doubted.noise.floors.max())
        regularization = min(SMOOTH_OVER_ROUGH * worst, SAFE_REGULARIZATION)
        safe = DensePosterior.flat(span, doubted.data, doubted.noise.weights, regularization, fit.is_deep)
        assert isinstance(learnt, DensePosterior)
        return Fit(corrected, Blend(learnt, safe, fit.posterior.excess))

    def _posterior(
        self, corrected: Corrected, rounds: int = MOST_ROUNDS, sheet_alone: bool = False, excess: float | None = None
    ) -> Posterior:
        span, data, weights = corrected.layout.span, corrected.data, corrected.noise.weights
        regularization = self.options.regularization
        if isinstance(span, MatrixFreeSpan):
            return MatrixFreePosterior(span, corrected.projection, weights, corrected.coherence, regularization)
        if regularization is not None:
            return DensePosterior.flat(span, data, weights, regularization)
        backprojector, readings = corrected.layout.backprojector, corrected.inpainted
        atoms = Atoms(span.sources, span.blocks, None if self.is_flat else mean_direction(backprojector, readings))
        variance = imaged_prior(atoms, backprojector.image(readings), data)
        if sheet_alone and span.sources.lattice is not None:
            variance[span.sources.parts[-1].columns] = 0
        stage = self.reporter.stage(0.5, 1) if rounds == MOST_ROUNDS else self.reporter.stage(0, 0.1)
        return learn_prior(atoms, corrected.reduced, variance, stage, rounds, self.is_flat, excess)
