"""Learning the model of one scan: readings = antenna + stray sources + the range's errors + noise.

Each part has a size that is not known beforehand. Sizes and candidates for the patches' place are
compared by their evidence, the likelihood of the readings with the currents integrated out, which
charges a model for every freedom that it does not need. docs/method.md has the whole account.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from nf2ff.errors import LimitError
from nf2ff.inference import noise, outline, placement, planning
from nf2ff.inference.dense import DenseEngine
from nf2ff.inference.extrapolation import unseen_power
from nf2ff.inference.focus import compact_plane
from nf2ff.inference.matrix_free import MatrixFreeEngine
from nf2ff.inference.modes import FIRM_WEIGHT, LEAST_SINGULAR_VALUE
from nf2ff.inference.posterior import Assumptions
from nf2ff.inference.rounds import NOISELESS, Rounds
from nf2ff.inference.selection import Estimate
from nf2ff.inference.state import Layout, State
from nf2ff.inference.systematic import ErrorTerms
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle
from nf2ff.model.sampling import Sampling
from nf2ff.model.support import Support
from nf2ff.options import Options, searcher
from nf2ff.progress import Reporter

#: Modes weaker than this, relative to the strongest, are lost in the noise of any range.
RANK_TOLERANCE = 1e-4
#: A first fit with less residual than this is of a simulation, and leaves nothing to learn.
EXACT = 1e-7

MOST_GROWTHS, TRIAL_ROUNDS = 6, 2
#: The evidence, in nepers, that more patches or another plane must gain. Noise alone gains up to about 40.
GROWTH_GAIN, PLANE_GAIN = 60.0, 100.0
#: The share of the residual's image that new patches must cover to be tried.
LEAST_HOT_SHARE = 0.1
#: A strained model gains evidence from any growth, so there new patches must explain most of the residual.
LEAST_HOT_SHARE_STRAINED, MOST_LEFT_STRAINED = 0.5, 0.4
#: A residual this large is no fine fault of the model: the patches miss part of the antenna.
GROSS_MISFIT = 10 ** (-25 / 10)
#: In wavelengths. Patches this far back can follow dipoles and their images, which radiate up to the horizon.
STEP_BACK = 0.3
#: A plane nearer the scan can mimic more of any error, so a far move must gain this many nepers for each reading.
REFOCUS_GAIN = 0.5
#: The share of a close scan's distance by which the patches may move toward it.
CLOSE_ADVANCE = 0.4
#: In wavelengths. A plane further from z = 0 suggests a wrong distance.
FAR_FROM_ZERO = 1.0
#: A trial that starts this far behind, in nepers for each reading, will not catch up.
HOPELESS = 0.3

#: A model is strained if its residual is above the first figure, is striped with the evidence of the second,
#: and the fit has the third times more power outside the scan's view than a firm fit has.
STRAINED_MISFIT, STRAINED_STRIPES, STRAINED_POWER = 1e-5, 5.0, 2.0


@dataclass(frozen=True, eq=False)
class Learnt:
    state: State
    size_given: bool
    #: Whether the readings hold more than the model can explain, so that the fit was kept firm.
    strained: bool
    #: The misfit before the support grew, if it did.
    outgrown_misfit: float | None
    #: Whether the patches were moved well away from z = 0, as the field is more compact elsewhere.
    is_refocused: bool
    #: The patches of weak sources apart from the antenna, of shape (ny, nx).
    stray: np.ndarray
    #: Whether those are left out of the pattern.
    stray_removed: bool
    #: The samples that the others contradict, whether or not they were rejected, of shape (P,).
    outliers: np.ndarray
    #: The systematic errors that were taken out; those that show but were left in, as they are turned off or
    #: may be something else; and for the rest, parameters as large as the scan could hide.
    corrected: dict[str, Estimate]
    uncorrected: dict[str, Estimate]
    limits: dict[str, np.ndarray]

    @property
    def is_oversize(self) -> bool:
        """Whether the pattern comes in part from beyond the antenna and its margin."""
        layout = self.state.layout
        if self.stray.any():
            return not layout.antenna.padded(2 * placement.MARGIN).contains(layout.support.main)
        return layout.support != Support(layout.antenna.padded(placement.MARGIN))

    @property
    def radiating(self) -> np.ndarray:
        """The patches that give the pattern."""
        active = self.state.layout.plan.active
        return active & ~self.stray if self.stray_removed else active


class Learner:
    """For one frequency. `pilot` is what was learnt at another of the same scan, which saves most of the search."""

    def __init__(
        self, measurement: Measurement, sampling: Sampling, options: Options, pilot: Learnt | None, report: Reporter
    ) -> None:
        self.measurement, self.sampling, self.options, self.report = measurement, sampling, options, report
        self.pilot = pilot
        self.size, self.center = placement.stated(measurement, options)
        self.margin = placement.margin(measurement, options)
        # A given weight, and the published search of patch space, are defined for a flat prior.
        in_patch_space = options.solver != "lsq" and searcher(options)[1].space == "patch"
        shaping = options.regularization is None and not in_patch_space
        strained = pilot is not None and pilot.strained
        self.rounds = Rounds(sampling, options.corrections.allowed, shaping and not strained, strained, report)

    @cached_property
    def _terms(self) -> ErrorTerms:
        terms = ErrorTerms(self.sampling, list(self.measurement.readings), self.measurement.wavelength)
        return terms if self.pilot is None else terms.expecting(self.pilot.state.terms, self.pilot.corrected)

    def learn(self) -> Learnt:
        self.report(0, "Locating the antenna")
        state = self._first_state()
        if state.misfit < EXACT:
            return self._conclude(self._moved(state, state.layout.support, tolerance=LEAST_SINGULAR_VALUE), None)

        state = self.rounds.settle(state)
        seeks_plane = self.options.aperture.z_m is None and self.pilot is None
        state = ungrown = self._refocused(state) if seeks_plane else state
        self.report(0.4, "Looking for sources beside the antenna")
        strained = self._is_strained(state)
        for _ in range(MOST_GROWTHS):
            if (grown := self._grown(state, strained)) is None:
                break
            state = self.rounds.settle(grown)
            strained = self._is_strained(state)
        outgrown_misfit = None if state is ungrown else ungrown.misfit
        if outgrown_misfit is None and self.pilot is not None:
            outgrown_misfit = self.pilot.outgrown_misfit

        self.report(0.7, "Looking for the antenna's plane")
        if strained and not self.rounds.strained:
            self.rounds = replace(self.rounds, shaping=False, strained=True)
            state = self.rounds.settle(_firm(state))
        elif seeks_plane and not strained:
            state = self._stepped_back(state)
        return self._conclude(state, outgrown_misfit)

    def _first_state(self) -> State:
        if self.pilot is not None:
            piloted = self.pilot.state.layout.measurement
            return self.start(piloted.plane * piloted.wavelength / self.measurement.wavelength)
        if self.options.aperture.z_m is not None:
            return self.start(self.options.aperture.z_m / self.measurement.wavelength)
        state, nearest = self.start(0.0), float(self.measurement.points[:, 2].min())
        if nearest >= planning.CLOSE or state.misfit < EXACT:
            return state
        # A close scan is mostly evanescent, and its sharpest detail may come from metal in front of z = 0.
        advanced = self.start(CLOSE_ADVANCE * nearest)
        return advanced if _gain(advanced, state) > PLANE_GAIN else state

    def _refocused(self, state: State) -> State:
        """The state in the plane where the field is most compact, if that explains the readings far better."""
        if state.misfit < STRAINED_MISFIT or state.layout.measurement.plane or self.report.tracker.stopped:
            return state
        # A dropout is most compact in the scan's own plane.
        mended = [p.modelled + p.residual * ~state.assumed.rejected[p.target.samples] for p in state.posteriors]
        if (plane := compact_plane(self.measurement, mended)) is None:
            return state
        try:
            trial = self.start(plane, state.assumed.rejected)
        except LimitError:
            return state
        if _gain(trial, state) < -HOPELESS * state.rows:
            return state
        trial = self.rounds.settle(trial, TRIAL_ROUNDS)
        return trial if _gain(trial, state) > REFOCUS_GAIN * state.rows else state

    def start(self, plane: float, rejected: np.ndarray | None = None) -> State:
        """The first fit, of patches at that z in wavelengths, with nothing corrected."""
        backprojector = Backprojector(self.measurement.seen_from(plane))
        antenna = placement.locate(lambda: backprojector.of_data, self.size, self.center, self._is_coarse)
        support = Support(antenna.padded(self.margin))
        if self.options.aperture.margin_m is None:
            support = self._with_known_extent(support, backprojector)
        layout = self._layout(backprojector, antenna, support, RANK_TOLERANCE)
        plan, samples = layout.plan, len(self.measurement.scan.x)
        first = plan.active.astype(float)
        if plan.stored and self.rounds.shaping:
            image = backprojector.of_data
            first = outline.first_outline(image.intensity, image.grid, plan.grid, plan.active)
        weight = FIRM_WEIGHT if self.rounds.strained and plan.stored else self.options.regularization
        rejected = np.zeros(samples, bool) if rejected is None else rejected
        return State(layout, self._terms, Assumptions(first, np.ones(samples), rejected, weight))

    @property
    def _is_coarse(self) -> bool:
        return max(self.sampling.step) > placement.COARSE_STEP * self.measurement.wavelength

    def _with_known_extent(self, support: Support, backprojector: Backprojector) -> Support:
        """Skip growth that can be foreseen."""
        if self.pilot is not None and self.pilot.outgrown_misfit is not None:
            layout = self.pilot.state.layout
            grown = layout.support.scaled(layout.measurement.wavelength / self.measurement.wavelength)
            support = Support(support.main.joined(grown.main), grown.islands)
        if self.size is None and not planning.plan(backprojector.measurement, support, self.options).modal:
            # A wide aperture has little to gain from a tight model, and long tails to lose.
            return Support(support.bounds.joined(backprojector.of_data.tails()))
        return support

    def _layout(self, backprojector: Backprojector, antenna: Rectangle, support: Support, tolerance: float) -> Layout:
        measurement = backprojector.measurement
        plan = planning.plan(measurement, support, self.options)
        systems, grid, active = measurement.systems, plan.grid, plan.active
        if not plan.stored:
            engines = [MatrixFreeEngine(measurement, system, grid, active, self.report) for system in systems]
            return Layout(backprojector, antenna, support, plan, engines)
        if self.options.regularization is not None:
            tolerance = min(tolerance, self.options.regularization / 10)
        return Layout(backprojector, antenna, support, plan, [DenseEngine(s, grid, active, tolerance) for s in systems])

    def _moved(self, state: State, support: Support, step: float = 0.0, tolerance: float = RANK_TOLERANCE) -> State:
        """What was learnt so far, on other patches, `step` wavelengths further along z."""
        old = state.layout
        backprojector = Backprojector(old.measurement.seen_from(old.measurement.plane + step)) if step else None
        layout = self._layout(backprojector or old.backprojector, old.antenna, support, tolerance)
        if layout.plan.stored and self.rounds.shaping:
            carried = outline.carried_outline(
                state.assumed.outline, old.plan.grid, layout.plan.grid, layout.plan.active
            )
            return replace(state, layout=layout, assumed=replace(state.assumed, outline=carried))
        return _flat(replace(state, layout=layout), state.assumed.relative_weight)

    def _grown(self, state: State, strained: bool) -> State | None:
        """The state with patches at the places that the residual comes from, if the evidence is for them."""
        if self.options.aperture.margin_m is not None or state.misfit < NOISELESS or self.report.tracker.stopped:
            return None
        support = state.layout.support
        room = self.measurement.footprint.padded(placement.MARGIN).joined(support.bounds)
        strained = strained and state.misfit < GROSS_MISFIT
        least_share = LEAST_HOT_SHARE_STRAINED if strained else LEAST_HOT_SHARE
        wider = placement.widened(support, state.unexplained, room, least_share)
        if wider is not None and state.misfit > GROSS_MISFIT and len(wider.islands) > 2 and not self._is_coarse:
            # Spots on all sides are the edge of a wider antenna.
            wider = Support(wider.bounds.joined(state.layout.backprojector.of_data.tails()))
        if wider is None:
            return None
        try:
            trial = self.rounds.settle(self._moved(state, wider), TRIAL_ROUNDS)
        except LimitError:
            return None
        if strained and trial.misfit > MOST_LEFT_STRAINED * state.misfit:
            return None
        return trial if _gain(trial, state) > GROWTH_GAIN else None

    def _stepped_back(self, state: State) -> State:
        if not state.layout.plan.stored or self.report.tracker.stopped:
            return state
        trial = self._moved(state, state.layout.support, -STEP_BACK)
        if _gain(trial, state) < -HOPELESS * state.rows:
            return state
        trial = self.rounds.settle(trial, TRIAL_ROUNDS)
        return trial if _gain(trial, state) > PLANE_GAIN else state

    def _is_strained(self, state: State) -> bool:
        """Whether the fit explains a fault of the model by lobes that the scan did not see.

        An echo, the probe or a warped plane leave errors that are not white. The evidence takes them for
        signal, and the weak modes then amplify them.
        """
        if self.rounds.strained or not self.rounds.shaping:
            return self.rounds.strained
        if not state.layout.plan.stored or state.misfit < STRAINED_MISFIT:
            return False
        if state.peak_excess:
            evenly = replace(state.assumed, precision=np.ones_like(state.assumed.precision))
            state = replace(state, assumed=evenly, peak_excess=0.0)
        linearisation = state.linearisation
        if linearisation.stripes.max() < max(STRAINED_STRIPES, linearisation.least_evidence / 2):
            return False
        layout = state.layout
        free, firm = (
            unseen_power(layout.measurement, layout.plan.grid, layout.antenna.center, candidate.posteriors)
            for candidate in (state, _firm(state))
        )
        return free > STRAINED_POWER * firm

    def _conclude(self, state: State, outgrown_misfit: float | None) -> Learnt:
        layout, allowed = state.layout, self.rounds.allowed
        field = np.concatenate([posterior.patches for posterior in state.posteriors])
        own = layout.backprojector.of_data.brightest() if self.size is None else layout.antenna
        stray = layout.plan.active & placement.stray_patches(field, layout.plan.grid, own.padded(self.margin))
        outliers = state.assumed.rejected
        if "outliers" not in allowed:
            outliers = noise.find_outliers(state.posteriors, state.assumed, self.sampling)
        applied = {} if state.corrections is None else state.corrections.estimates
        applied = {term: estimate for term, estimate in applied.items() if term in allowed}
        survey = None if state.misfit < NOISELESS else state.linearisation.survey(self.rounds.strained)
        found = {} if survey is None else survey.estimates()[0]
        return Learnt(
            state,
            size_given=self.size is not None,
            strained=self.rounds.strained,
            outgrown_misfit=outgrown_misfit,
            is_refocused=self.options.aperture.z_m is None and abs(layout.measurement.plane) > FAR_FROM_ZERO,
            stray=stray,
            stray_removed=self.size is not None and "stray" in allowed,
            outliers=outliers,
            corrected=applied,
            uncorrected={term: estimate for term, estimate in found.items() if term not in applied},
            limits={} if survey is None else survey.limits(),
        )


def _gain(trial: State, state: State) -> float:
    """In evidence. The dense and the matrix-free fit count it differently, so between them the misfit stands in."""
    if trial.layout.plan.stored == state.layout.plan.stored:
        return trial.evidence - state.evidence
    noises = [sum(posterior.noise_variance for posterior in each.posteriors) for each in (state, trial)]
    return state.rows * float(np.log(min(noises[0] / noises[1], state.misfit / trial.misfit)))


def _flat(state: State, relative_weight: float | None) -> State:
    """With every patch and every sample alike."""
    flat, even = state.layout.plan.active.astype(float), np.ones_like(state.assumed.precision)
    return replace(state, assumed=Assumptions(flat, even, state.assumed.rejected, relative_weight), peak_excess=0.0)


def _firm(state: State) -> State:
    return _flat(state, FIRM_WEIGHT)
