"""Finding where the sources must lie, for their span to hold the antenna's readings and little else."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from nf2ff.errors import LimitError
from nf2ff.inference import placement, walls
from nf2ff.inference.corrections import NOISELESS, Corrected, ErrorModel, correct
from nf2ff.inference.error_terms import error_terms
from nf2ff.inference.fitting import TRIAL_ROUNDS, Fitter, has_flat_prior
from nf2ff.inference.focus import compact_plane
from nf2ff.inference.layout import NEEDED_WORK, OUTGROWN_WORK, TOLERANCE, USUAL_WORK, Layout, lay_out, plan
from nf2ff.inference.matrix_free import MatrixFreeSpan
from nf2ff.inference.noise import LEAST_SPARE
from nf2ff.inference.scan_model import ScanModel
from nf2ff.model.backprojection import Backprojector, Image
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle
from nf2ff.model.sampling import CLOSE, WIDEST_IMAGING_STEP, WIDEST_PLAIN_STEP, Sampling
from nf2ff.model.support import Support
from nf2ff.options import Options
from nf2ff.progress import Reporter
from nf2ff.utils.compiled import energy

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
#: Of the readings' energy: steps of 10° rms. No receiver makes larger ones, so any sources that do without them win.
MOST_UNTIED_DRIFT = 0.03
#: The tolerance of the factorisation for a scan without noise, whose weakest modes hold signal too.
FINE_TOLERANCE = 2e-5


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
        self.excluded = placement.excluded(measurement, options)
        #: Whether a volume is there from the start, as only one can tell the sources of one depth from another's.
        self.starts_deep = self.may_be_deep and bool(aperture.depth_m or any(box.z_m for box in aperture.exclude))
        self.may_widen = aperture.margin_m is None
        self.may_step_back = aperture.z_m is None and self.nearest >= CLOSE
        self.finds_size = self.may_widen and self.size is None
        # A coarse scan needs a sharp prior to tell the antenna from its aliases.
        self.most_work = NEEDED_WORK if self.step > WIDEST_PLAIN_STEP or self.starts_deep else USUAL_WORK
        #: Less, but for such a scan, and for a close one, whose fine patches would make the FFTs long.
        self.outgrown_work = (
            OUTGROWN_WORK if self.step <= WIDEST_PLAIN_STEP and self.nearest >= CLOSE else self.most_work
        )

    def start(self) -> Corrected:
        """On the sources that served the pilot, or else on a sheet round the antenna and any stated volume."""
        self.reporter(0, "Locating the antenna")
        if self.pilot is not None:
            return self._raw(self._following(self.pilot))
        sheet = self._sheet_in_focus()
        backprojector, antenna, support = sheet.layout.backprojector, sheet.layout.antenna, sheet.layout.support
        if sheet.noise.rejected.any():  # they smeared the first image
            antenna, support = self._located(backprojector, sheet.inpainted)
        if self.starts_deep:
            support = placement.deepened(support, sheet.measurement, self.options)
        if support == sheet.layout.support:
            return sheet
        return self._raw(lay_out(backprojector, antenna, support, self.options, self.reporter, self.most_work), sheet)

    def grown(self, corrected: Corrected) -> Corrected:
        """With more sources beside and behind the antenna, for as long as they explain the residual."""
        for _ in range(MOST_GROWTHS):
            if self.reporter(0.6, "Looking for sources beside and behind the antenna") or corrected.misfit < NOISELESS:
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
        sources, _ = plan(corrected.measurement, deep, self.options, self.most_work)
        return None if sources.lattice is None else deep

    def on(
        self, corrected: Corrected, support: Support, tolerance: float = TOLERANCE, most_work: float | None = None
    ) -> Corrected:
        """On other sources. The errors are sought anew, as what they seemed to be may have been such sources."""
        old = corrected.layout
        layout = lay_out(
            old.backprojector, old.antenna, support, self.options, self.reporter, most_work or self.most_work, tolerance
        )
        return correct(self._raw(layout), self.reporter)

    def with_tails(self, corrected: Corrected) -> Corrected | None:
        """With a wider sheet round an antenna of unstated size.

        The weakest modes can mimic the antenna's tails, so that the residual does not ask for more sources.
        """
        support = placement.padded(corrected.layout.support, corrected.measurement)
        if self.finds_size and plan(corrected.measurement, support, self.options)[1]:
            return self.on(corrected, support, FINE_TOLERANCE if corrected.misfit < NOISELESS else TOLERANCE)
        return None

    def stepped_back(self, corrected: Corrected) -> Corrected:
        """The same readings, with the sheet one step further from the scan."""
        old = corrected.layout
        backprojector = Backprojector(self.measurement.seen_from(old.plane - placement.STEP))
        layout = lay_out(backprojector, old.antenna, old.support, self.options, self.reporter, self.most_work)
        return corrected.on(layout)

    def _raw(self, layout: Layout, earlier: Corrected | None = None) -> Corrected:
        rejected = np.zeros(len(self.measurement.scan.x), bool) if earlier is None else earlier.noise.rejected
        return Corrected.raw(self.measurement.seen_from(layout.plane), layout, self.errors, rejected)

    def _located(self, backprojector: Backprojector, readings: np.ndarray) -> tuple[Rectangle, Support]:
        """The antenna as stated or as imaged, and that with its margin."""
        image = cache(lambda: self._image(backprojector, readings))
        antenna = placement.locate(image, self.size, self.center, has_aliases=self.step > WIDEST_IMAGING_STEP)
        support = placement.support_of(antenna, self.measurement, self.options)
        if self.finds_size:
            support = replace(support, main=support.main.joined(image().skirt(antenna)))
        if self.finds_size and not plan(backprojector.measurement, support, self.options, self.most_work)[1]:
            # A wide aperture has little to gain from a tight model, and long tails to lose.
            support = replace(support, main=support.main.joined(image().tails()))
        return antenna, support

    def _image(self, backprojector: Backprojector, readings: np.ndarray) -> Image:
        """Dark where the user has excluded every depth."""
        image = backprojector.image(readings)
        for box in self.excluded:
            image.intensity[image.grid.inside(box.face.padded(placement.MARGIN)) & np.isinf(box.z).all()] = 0
        return image

    def _sheet_at(self, plane: float, earlier: Corrected | None = None) -> Corrected:
        """A sheet at that z, with only the outliers taken out."""
        backprojector = Backprojector(self.measurement.seen_from(plane))
        antenna, support = self._located(backprojector, self.measurement.data if earlier is None else earlier.inpainted)
        layout = lay_out(backprojector, antenna, support, self.options, self.reporter, self.most_work)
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
        gain = fitter.as_it_is(second, TRIAL_ROUNDS).gain_over(fitter.as_it_is(first, TRIAL_ROUNDS))
        return second if gain > FOCUS_EVIDENCE * len(first.data) else first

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
            support = replace(piloted, main=support.main.joined(piloted.main), depths=None)
        if pilot.best.is_deep:
            support = replace(support, depths=piloted.depths)
        most_work = NEEDED_WORK if pilot.best.dense_span else self.outgrown_work
        return lay_out(backprojector, antenna, support, self.options, self.reporter, most_work)

    def _proposals(self, corrected: Corrected) -> Iterator[Support | None]:
        """Supports that might explain more, the likeliest first."""
        layout, measurement = corrected.layout, corrected.measurement
        support = layout.support
        may_have_wall = self.options.corrections.stray and (self.pilot is None or self.pilot.images.any())
        if self.may_widen and may_have_wall and not isinstance(layout.span, MatrixFreeSpan):
            yield walls.with_image(corrected)
        if not corrected.leaves_noise:
            wider = []
            if self.may_widen:
                image = self._image(layout.backprojector, corrected.inpainted)
                wider = placement.widened(support, corrected.unexplained, image, measurement)
            # A first volume goes first, as a wider sheet can mimic depth within the scan but not beyond.
            deeper = self.deeper(corrected)
            yield from [deeper, *wider] if support.depths is None else [*wider, deeper]
        # Many antennas are the product of their rows and columns, so each line's gain can stand in for their length.
        if self.may_widen and corrected.has_untied_drift:
            imaged = self._image(layout.backprojector, measurement.data * corrected.noise.kept).brightest()
            whole = placement.support_of(imaged, measurement, self.options).main
            yield replace(support, main=whole.joined(placement.padded(support, measurement).main))

    def _first_growth(self, corrected: Corrected) -> Corrected | None:
        for proposal in filter(None, self._proposals(corrected)):
            is_one_sheet = proposal.depths is None and len(proposal.parts) == 1
            try:
                trial = self.on(corrected, proposal, most_work=self.outgrown_work if is_one_sheet else None)
            except LimitError:
                continue
            if _explains_more(trial, corrected):
                return trial
        return None


def _explains_more(trial: Corrected, before: Corrected) -> bool:
    if trial.layout.span.spare.sum() < LEAST_SPARE:
        return False
    if trial.layout.support.images != before.layout.support.images:
        return trial.predicted < MOST_LEFT * before.predicted
    is_as_good = trial.predicted < MOST_COST_OF_NOISE * before.predicted
    # A drift that some antenna can stand in for is not shown by the scan.
    if before.has_untied_drift and not trial.has_untied_drift:
        taken_out = energy((before.data - before.measurement.data)[before.noise.kept]) / before.measurement.energy
        return is_as_good or taken_out > MOST_UNTIED_DRIFT
    if trial.leaves_noise and not before.leaves_noise:
        return is_as_good
    left_in_one_place = trial.left_over * trial.coherence / (before.left_over * before.coherence)
    return trial.predicted < MOST_LEFT * before.predicted and left_in_one_place < MOST_LEFT_IN_ONE_PLACE
