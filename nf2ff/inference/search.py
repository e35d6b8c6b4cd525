"""Finding where the sources must lie, for their span to hold the antenna's readings and little else."""

from dataclasses import replace

import numpy as np

from nf2ff.errors import LimitError
from nf2ff.inference import placement
from nf2ff.inference.corrections import NOISELESS, Corrected, ErrorModel, correct
from nf2ff.inference.error_terms import error_terms
from nf2ff.inference.fitting import Fitter, has_flat_prior
from nf2ff.inference.focus import compact_plane
from nf2ff.inference.layout import CLOSE, NEEDED_WORK, TOLERANCE, USUAL_WORK, Layout, lay_out, plan
from nf2ff.inference.matrix_free import MatrixFreeSpan
from nf2ff.inference.noise import LEAST_SPARE
from nf2ff.inference.scan_model import ScanModel
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle
from nf2ff.model.sampling import WIDEST_PLAIN_STEP, Sampling
from nf2ff.model.support import Support
from nf2ff.options import Options
from nf2ff.progress import Reporter

#: The evidence that the plane of the focus must gain, in nats for each reading. A plane nearer the scan can mimic more
#: of any error.
FOCUS_EVIDENCE = 0.5
#: The share of a close scan's distance by which the sheet may move toward it, onto metal in front of z = 0.
CLOSE_ADVANCE = 0.4
#: It bounds the time, as each growth costs a factorisation.
MOST_GROWTHS = 6
#: More sources that leave only noise may raise the predicted error by this factor, as a prior will tame them.
MOST_COST_OF_NOISE = 1.1
#: Others must leave this share of the predicted error, and the second share of the residual's brightest place. A
#: room's echoes yield a little to any growth, and a wider sheet only passes them on.
MOST_LEFT, MOST_LEFT_IN_ONE_PLACE = 0.9, 0.4
#: The tolerance of the factorisation for a scan without noise, whose weakest modes hold signal too.
FINE_TOLERANCE = 2e-6


class Search:
    """Lays out the sources of one pattern. The arguments are those of `learning.learn`."""

    def __init__(
        self,
        measurement: Measurement,
        sampling: Sampling,
        options: Options,
        pilot: ScanModel | None,
        reporter: Reporter,
    ) -> None:
        self.measurement, self.options, self.pilot, self.reporter = measurement, options, pilot, reporter
        self.size, self.center = placement.stated(measurement, options)
        self.errors = ErrorModel(sampling, error_terms(measurement, sampling), pilot.shared_errors if pilot else {})
        self.step = max(sampling.step_m) / measurement.wavelength
        self.nearest = measurement.clearance()
        aperture = options.aperture
        self.may_be_deep = not has_flat_prior(options) and aperture.depth_m != 0 and aperture.currents == "auto"
        self.may_step_back = aperture.z_m is None and self.nearest >= CLOSE
        # A coarse scan needs a learnt prior to tell the antenna from its aliases.
        self.first_work = NEEDED_WORK if self.step > WIDEST_PLAIN_STEP or aperture.depth_m else USUAL_WORK

    def start(self) -> Corrected:
        """On the sources that served the pilot, or else on a sheet round the antenna and any stated volume."""
        self.reporter(0, "Locating the antenna")
        if self.pilot is not None:
            return self._raw(self._following(self.pilot))
        sheet = self._sheet_in_focus()
        backprojector, antenna, support = sheet.layout.backprojector, sheet.layout.antenna, sheet.layout.support
        if sheet.noise.rejected.any():  # they smeared the first image
            antenna, support = self._located(backprojector, sheet.inpainted)
        if self.may_be_deep and self.options.aperture.depth_m:
            support = placement.deepened(support, sheet.measurement, self.options)
        if support == sheet.layout.support:
            return sheet
        return self._raw(lay_out(backprojector, antenna, support, self.options, self.reporter, self.first_work), sheet)

    def grown(self, corrected: Corrected) -> Corrected:
        """With more sources beside and behind the antenna, for as long as they explain the residual."""
        corrected = self._rival_of_drift(corrected)
        for _ in range(MOST_GROWTHS):
            is_stopped = self.reporter(0.6, "Looking for sources beside and behind the antenna")
            if is_stopped or corrected.misfit < NOISELESS or corrected.leaves_noise:
                break
            trial = self._first_growth(corrected)
            if trial is None:
                break
            corrected = trial
        if corrected.misfit < NOISELESS and not isinstance(corrected.layout.span, MatrixFreeSpan):
            return self.on(corrected, corrected.layout.support, FINE_TOLERANCE)
        return corrected

    def deeper(self, corrected: Corrected) -> Support | None:
        """The support with a volume, or with a deeper one, if the options and the work allow."""
        if not self.may_be_deep or self.options.aperture.depth_m is not None or self.reporter.tracker.stopped:
            return None
        deep = placement.deepened(corrected.layout.support, corrected.measurement, self.options)
        sources, _ = plan(corrected.measurement, deep, self.options, NEEDED_WORK)
        return None if sources.lattice is None else deep

    def on(self, corrected: Corrected, support: Support, tolerance: float = TOLERANCE) -> Corrected:
        """On other sources. The errors are sought anew, as what they seemed to be may have been such sources."""
        old = corrected.layout
        layout = lay_out(old.backprojector, old.antenna, support, self.options, self.reporter, NEEDED_WORK, tolerance)
        return correct(self._raw(layout, corrected), self.reporter)

    def with_tails(self, corrected: Corrected) -> Corrected | None:
        """With a wider sheet round an antenna of unstated size, for a scan with no noise.

        There the weakest modes mimic the antenna's tails exactly, so the residual does not ask for more sources.
        """
        is_free = self.size is None and self.options.aperture.margin_m is None
        support = placement.padded(corrected.layout.support, corrected.measurement)
        if is_free and corrected.misfit < NOISELESS and plan(corrected.measurement, support, self.options)[1]:
            return self.on(corrected, support, FINE_TOLERANCE)
        return None

    def stepped_back(self, corrected: Corrected) -> Corrected:
        """The same readings, with the sheet one step further from the scan."""
        old = corrected.layout
        backprojector = Backprojector(self.measurement.seen_from(old.plane - placement.STEP))
        return corrected.on(lay_out(backprojector, old.antenna, old.support, self.options, self.reporter, NEEDED_WORK))

    def _raw(self, layout: Layout, earlier: Corrected | None = None) -> Corrected:
        rejected = np.zeros(len(self.measurement.scan.x), bool) if earlier is None else earlier.noise.rejected
        return Corrected.raw(self.measurement.seen_from(layout.plane), layout, self.errors, rejected)

    def _located(self, backprojector: Backprojector, readings: np.ndarray) -> tuple[Rectangle, Support]:
        """The antenna as stated or as imaged, and that with its margin."""
        has_aliases = self.step > placement.COARSE_STEP
        antenna = placement.locate(lambda: backprojector.image(readings), self.size, self.center, has_aliases)
        support = placement.support_of(antenna, self.measurement, self.options)
        may_grow = self.size is None and self.options.aperture.margin_m is None
        if may_grow and not plan(backprojector.measurement, support, self.options, self.first_work)[1]:
            # A wide aperture has little to gain from a tight model, and long tails to lose.
            support = Support(support.main.joined(backprojector.image(readings).tails()))
        return antenna, support

    def _sheet_at(self, plane: float, earlier: Corrected | None = None) -> Corrected:
        """A sheet at that z, with only the outliers taken out."""
        backprojector = Backprojector(self.measurement.seen_from(plane))
        antenna, support = self._located(backprojector, self.measurement.data if earlier is None else earlier.inpainted)
        layout = lay_out(backprojector, antenna, support, self.options, self.reporter, self.first_work)
        return correct(self._raw(layout, earlier), self.reporter, seeks_terms=False)

    def _sheet_in_focus(self) -> Corrected:
        """At z = 0, or where the field is most compact if that has far more evidence."""
        given = self.options.aperture.z_m
        first = self._sheet_at((given or 0) / self.measurement.wavelength)
        if given is not None or first.misfit < NOISELESS:
            return first
        # Not the raw readings: a dropout is most compact in the scan's own plane.
        plane = (
            CLOSE_ADVANCE * self.nearest if self.nearest < CLOSE else compact_plane(self.measurement, first.inpainted)
        )
        if plane is None:
            return first
        try:
            second = self._sheet_at(plane, first)
        except LimitError:
            return first
        fitter = Fitter(self.options, self.reporter.stage(0, 0.2))
        return (
            second if fitter.trial(second).gain_over(fitter.trial(first)) > FOCUS_EVIDENCE * len(first.data) else first
        )

    def _following(self, pilot: ScanModel) -> Layout:
        """Another beam of the pilot's frequency takes over its factorisation too."""
        layout, theirs = pilot.best.corrected.layout, pilot.best.corrected.measurement
        ratio = theirs.wavelength / self.measurement.wavelength
        measurement = self.measurement.seen_from(layout.plane * ratio)
        if measurement.has_matrix_of(theirs):
            if isinstance(layout.span, MatrixFreeSpan):
                return replace(layout, span=layout.span.reporting_to(self.reporter))
            return layout
        backprojector = Backprojector(measurement)
        antenna, support = self._located(backprojector, measurement.data)
        piloted = layout.support.scaled(ratio)
        if pilot.outgrown_misfit is not None:
            support = Support(support.main.joined(piloted.main), piloted.islands)
        if pilot.best.is_deep:
            support = replace(support, depths=piloted.depths)
        most_work = NEEDED_WORK if pilot.best.dense_span else USUAL_WORK
        return lay_out(backprojector, antenna, support, self.options, self.reporter, most_work)

    def _rival_of_drift(self, corrected: Corrected) -> Corrected:
        """With a wider sheet, if that does away with a drift that only the residual shows.

        Many antennas are the product of their rows and columns, so a gain for each line can stand in for their length.
        """
        is_cheap = self.nearest >= CLOSE  # a close scan's fine patches make each trial of the errors slow
        if not (corrected.has_untied_drift and is_cheap) or self.options.aperture.margin_m is not None:
            return corrected
        layout = corrected.layout
        imaged = layout.backprojector.image(corrected.measurement.data * corrected.noise.kept).brightest()
        padded = placement.padded(layout.support, corrected.measurement).main
        whole = placement.support_of(imaged, corrected.measurement, self.options).main.joined(padded)
        try:
            trial = self.on(corrected, replace(layout.support, main=whole))
        except LimitError:
            return corrected
        return trial if "drift" not in trial.estimates and _explains_more(trial, corrected) else corrected

    def _first_growth(self, corrected: Corrected) -> Corrected | None:
        support = corrected.layout.support
        wider = []
        if self.options.aperture.margin_m is None:
            image = corrected.layout.backprojector.image(corrected.inpainted)
            wider = placement.widened(support, corrected.unexplained, image, corrected.measurement)
        # A first volume goes first, as a wider sheet can mimic depth within the scan but not beyond.
        deeper = self.deeper(corrected)
        for proposal in [deeper, *wider] if support.depths is None else [*wider, deeper]:
            try:
                trial = None if proposal is None else self.on(corrected, proposal)
            except LimitError:
                continue
            if trial is not None and _explains_more(trial, corrected):
                return trial
        return None


def _explains_more(trial: Corrected, before: Corrected) -> bool:
    if trial.layout.span.spare.sum() < LEAST_SPARE:
        return False
    if trial.leaves_noise:
        return trial.predicted < MOST_COST_OF_NOISE * before.predicted
    left_in_one_place = trial.left_over * trial.coherence / (before.left_over * before.coherence)
    return trial.predicted < MOST_LEFT * before.predicted and left_in_one_place < MOST_LEFT_IN_ONE_PLACE
