"""Learning the model of one scan: readings = antenna + stray sources + the range's errors + noise.

Each part has a size that is not known beforehand. Sizes, and candidates for the patches' place, are
compared by their evidence: the likelihood of the readings with the currents integrated out, which
charges a model for every freedom that it does not need. docs/method.md has the whole account.
"""

from dataclasses import replace

import numpy as np

from nf2ff.errors import LimitError
from nf2ff.inference import placement, planning
from nf2ff.inference.candidates import Candidates
from nf2ff.inference.focus import compact_plane
from nf2ff.inference.learnt import Learnt
from nf2ff.inference.modes import FIRM_WEIGHT, LEAST_SINGULAR_VALUE
from nf2ff.inference.rounds import NOISELESS, Rounds
from nf2ff.inference.state import State
from nf2ff.inference.strain import is_strained
from nf2ff.model.measurement import Measurement
from nf2ff.model.sampling import Sampling
from nf2ff.model.support import Support
from nf2ff.options import Options
from nf2ff.progress import Reporter

#: Squared residuals over the squared data. A first fit under the first is of a simulation, and leaves nothing
#: to learn. Under the second, the plane is right. Over the third, the patches miss part of the antenna.
EXACT, IN_FOCUS, GROSS = 1e-7, 1e-5, 10 ** (-25 / 10)

MOST_GROWTHS, TRIAL_ROUNDS = 6, 2
#: The evidence, in nepers, that more patches or another plane must gain. Noise alone gains up to about 40.
GROWTH_GAIN, PLANE_GAIN = 60.0, 100.0
#: In nepers for each reading. A plane nearer the scan can mimic more of any error, so a far move must gain the
#: first; a trial that starts the second behind will not catch up.
REFOCUS_GAIN, HOPELESS = 0.5, 0.3
#: The share of the residual's image that new patches must cover to be tried.
LEAST_HOT_SHARE = 0.1
#: A strained model gains evidence from any growth, so there new patches must explain most of the residual.
LEAST_HOT_SHARE_STRAINED, MOST_LEFT_STRAINED = 0.5, 0.4
#: An antenna is located again if the corrected image shows it with less than this share of the area.
SHRUNKEN = 0.75
#: In wavelengths. Patches this far back can follow dipoles and their images, which radiate up to the horizon.
STEP_BACK = 0.3
#: The share of a close scan's distance by which the patches may move toward it.
CLOSE_ADVANCE = 0.4
#: In wavelengths. A plane further from z = 0 suggests a wrong distance.
FAR_FROM_ZERO = 1.0


def learn(
    measurement: Measurement, sampling: Sampling, options: Options, pilot: Learnt | None, report: Reporter
) -> Learnt:
    """`pilot` is what was learnt of another frequency or beam of the same scan, which saves most of the search."""
    return _Search(Candidates(measurement, sampling, options, pilot, report)).run()


class _Search:
    def __init__(self, candidates: Candidates) -> None:
        self.candidates, self.options, self.report = candidates, candidates.options, candidates.report
        self.rounds = Rounds(candidates.sampling, candidates.shaping, candidates.strained, self.report)

    def run(self) -> Learnt:
        self.report(0, "Locating the antenna")
        state, pilot = self._first_state(), self.candidates.pilot
        if state.misfit < EXACT:
            exact = self.candidates.moved(state, state.layout.support, tolerance=LEAST_SINGULAR_VALUE)
            return self._conclude(exact if state.layout.plan.stored else state, None)

        state = self._relocated(self.rounds.settle(state))
        seeks_plane = self.options.aperture.z_m is None and pilot is None
        state = ungrown = self._refocused(state) if seeks_plane else state

        self.report(0.4, "Looking for sources beside the antenna")
        strained = self._is_strained(state)
        for _ in range(MOST_GROWTHS):
            if (grown := self._grown(state, strained and state.misfit < GROSS)) is None:
                break
            state = self.rounds.settle(grown)
            strained = self._is_strained(state)
        inherited = None if pilot is None else pilot.outgrown_misfit
        outgrown_misfit = inherited if state is ungrown else ungrown.misfit

        self.report(0.7, "Looking for the antenna's plane")
        if strained and not self.rounds.strained:
            self.rounds = replace(self.rounds, shaping=False, strained=True)
            state = self.rounds.settle(state.flattened(FIRM_WEIGHT))
        elif seeks_plane and not strained:
            state = self._stepped_back(state)
        return self._conclude(state, outgrown_misfit)

    def _first_state(self) -> State:
        candidates, wavelength = self.candidates, self.candidates.measurement.wavelength
        if candidates.pilot is not None:
            piloted = candidates.pilot.state.layout.measurement
            return candidates.at_plane(piloted.plane * (piloted.wavelength / wavelength))
        if self.options.aperture.z_m is not None:
            return candidates.at_plane(self.options.aperture.z_m / wavelength)
        state, nearest = candidates.at_plane(0.0), float(candidates.measurement.points[:, 2].min())
        if nearest >= planning.CLOSE or state.misfit < EXACT:
            return state
        # A close scan is mostly evanescent, and its sharpest detail may come from metal in front of z = 0.
        advanced = candidates.at_plane(CLOSE_ADVANCE * nearest)
        return advanced if _gain(advanced, state) > PLANE_GAIN else state

    def _relocated(self, state: State) -> State:
        """The range's errors smear the first image, and so make the antenna look larger than it is."""
        was_corrected = state.assumed.rejected.any() or (state.corrections and state.corrections.estimates)
        if self.candidates.size is not None or not was_corrected or not state.layout.plan.stored:
            return state
        image = state.layout.backprojector.image(state.mended)
        if np.prod(image.antenna().size) > SHRUNKEN * np.prod(state.layout.antenna.size):
            return state
        return self.rounds.settle(self.candidates.relocated(state, image))

    def _refocused(self, state: State) -> State:
        """The state in the plane where the field is most compact, if that explains the readings far better."""
        if state.misfit < IN_FOCUS or state.layout.measurement.plane or self.report.tracker.stopped:
            return state
        # Not the raw readings: a dropout is most compact in the scan's own plane.
        if (plane := compact_plane(self.candidates.measurement, state.mended)) is None:
            return state
        try:
            trial = self.candidates.at_plane(plane, state.assumed.rejected)
        except LimitError:
            return state
        return self._better(trial, state, REFOCUS_GAIN * state.rows)

    def _stepped_back(self, state: State) -> State:
        plan = state.layout.plan
        if not plan.stored or (plan.is_wide and not state.layout.support.islands) or self.report.tracker.stopped:
            return state
        return self._better(self.candidates.moved(state, state.layout.support, -STEP_BACK), state, PLANE_GAIN)

    def _better(self, trial: State, state: State, least_gain: float) -> State:
        if _gain(trial, state) < -HOPELESS * state.rows:
            return state
        trial = self.rounds.settle(trial, TRIAL_ROUNDS)
        if _gain(trial, state) <= least_gain:
            return state
        return self.rounds.settle(trial) if trial.corrections and trial.corrections.estimates else trial

    def _grown(self, state: State, strained: bool) -> State | None:
        """The state with patches at the places that the residual comes from, if the evidence is for them."""
        if self.options.aperture.margin_m is not None or state.misfit < NOISELESS or self.report.tracker.stopped:
            return None
        support = state.layout.support
        room = state.layout.measurement.footprint.padded(placement.MARGIN).joined(support.bounds)
        least_share = LEAST_HOT_SHARE_STRAINED if strained else LEAST_HOT_SHARE
        if (wider := placement.widened(support, state.unexplained, room, least_share)) is None:
            return None
        if state.misfit > GROSS and len(wider.islands) > 2 and not self.candidates.is_coarse:
            # Spots on all sides are the edge of a wider antenna.
            wider = Support(wider.bounds.joined(state.layout.backprojector.of_data.tails()))
        try:
            trial = self.candidates.moved(state, wider)
        except LimitError:
            return None
        if strained and trial.misfit > MOST_LEFT_STRAINED**0.5 * state.misfit:
            return None
        trial = self.rounds.settle(trial, TRIAL_ROUNDS)
        if strained and trial.misfit > MOST_LEFT_STRAINED * state.misfit:
            return None
        return trial if _gain(trial, state) > GROWTH_GAIN else None

    def _is_strained(self, state: State) -> bool:
        return self.rounds.strained or (self.rounds.shaping and is_strained(state))

    def _conclude(self, state: State, outgrown_misfit: float | None) -> Learnt:
        layout, size, allowed = state.layout, self.candidates.size, self.options.corrections.allowed
        own = layout.backprojector.image(state.mended).brightest() if size is None else layout.antenna
        field = np.concatenate([posterior.patches for posterior in state.posteriors])
        stray = placement.stray_patches(field, layout.plan.grid, own.padded(self.candidates.margin))
        # Errors that are left in strain the model like any other.
        fitted = state.correcting_only(allowed)
        if fitted is not state and self.rounds.shaping and is_strained(fitted):
            fitted = fitted.flattened(FIRM_WEIGHT)
        if self.options.regularization is not None and not layout.plan.stored:
            fitted = fitted.flattened(self.options.regularization)
        return Learnt(
            state,
            fitted,
            allowed,
            size_given=size is not None,
            strained=self.rounds.strained,
            outgrown_misfit=outgrown_misfit,
            is_refocused=self.options.aperture.z_m is None and abs(layout.measurement.plane) > FAR_FROM_ZERO,
            stray=stray & layout.plan.active,
        )


def _gain(trial: State, state: State) -> float:
    """In evidence. The dense and the matrix-free fit count it differently, so between them the misfit stands in."""
    if trial.layout.plan.stored == state.layout.plan.stored:
        return trial.evidence - state.evidence
    noises = [sum(posterior.noise_variance for posterior in each.posteriors) for each in (state, trial)]
    return state.rows * float(np.log(min(noises[0] / noises[1], state.misfit / trial.misfit)))
