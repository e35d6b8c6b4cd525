"""Learning the outliers, the systematic errors, the noise and the outline, for patches that stay where they are."""

from dataclasses import dataclass, replace

import numpy as np

from nf2ff.compiled import energy
from nf2ff.inference import noise
from nf2ff.inference.outline import learn_outline
from nf2ff.inference.state import State
from nf2ff.model.sampling import WIDEST_PLAIN_STEP, Sampling
from nf2ff.progress import Reporter

MOST_ROUNDS = 8
#: A round that gains less evidence than this, in nepers for each reading, is the last.
SETTLED = 0.03
#: Outliers with this share of the residual would spoil every other estimate, so they go first and alone.
DOMINANT = 0.3
#: Corrections that change the readings by less than this share of the residual need no new fit.
UNCHANGED = 0.02
#: Nor do outliers with less than this share of it.
HARMLESS = 0.002
#: Under this residual, relative to the data, what is left is the patches' own error and not noise.
NOISELESS = 1e-6
#: Over this residual, it is a source that the patches miss.
MOST_NOISE = 1e-2


@dataclass(frozen=True)
class Rounds:
    sampling: Sampling
    #: Whether the outline and the noise's variance are learnt, or else stay flat.
    shaping: bool
    #: Whether the model is known to be at fault.
    strained: bool
    report: Reporter

    def settle(self, state: State, most: int = MOST_ROUNDS) -> State:
        """Fit, learn from the fit, and fit again, until little more is gained."""
        was_slow = False
        for _ in range(most):
            following = None if self.report(0, "Learning the range's errors") else self._next(state)
            if following is None:
                break
            gain = following.evidence - state.evidence
            same_outliers = np.array_equal(following.assumed.rejected, state.assumed.rejected)
            state = following
            is_slow = gain < SETTLED * state.rows
            # Samples near the threshold could go in and out for ever.
            if is_slow and (same_outliers or was_slow):
                break
            was_slow = is_slow
        return state

    def _next(self, state: State) -> State | None:
        """None if nothing would change."""
        assumed = replace(state.assumed, rejected=noise.find_outliers(state.posteriors, state.assumed, self.sampling))
        if state.misfit_at(assumed.rejected & ~state.assumed.rejected) > DOMINANT * state.misfit:
            return replace(state, assumed=assumed)

        corrections = state.linearisation.correct(self.strained)
        change = sum(energy(old - new) for old, new in zip(state.data, corrections.data, strict=True))
        change /= state.misfit * state.layout.measurement.energy + 1e-300
        disputed = state.misfit_at(assumed.rejected ^ state.assumed.rejected)
        unchanged = change < UNCHANGED and disputed <= HARMLESS * state.misfit
        if not (self.shaping and state.layout.plan.stored):
            return None if unchanged else replace(state, assumed=assumed, corrections=corrections)

        plan, excess = state.layout.plan, state.peak_excess
        # A residual that is about to be corrected or explained says nothing of the noise.
        if change < 1 and state.misfit > NOISELESS and (excess or state.misfit < MOST_NOISE):
            intensity = state.linearisation.intensity
            excess = noise.peak_excess(state.posteriors, assumed.rejected, intensity)
            if excess != state.peak_excess:
                assumed = replace(assumed, precision=noise.precision(excess, intensity))
        # A coarse scan needs the outline to tell the antenna from its ghosts.
        is_coarse = max(self.sampling.step) > WIDEST_PLAIN_STEP * state.layout.measurement.wavelength
        is_outlined = state.outline_inherited or (plan.is_wide and not is_coarse)
        if unchanged and excess == state.peak_excess and is_outlined:
            return None
        if not state.outline_inherited:
            assumed = replace(assumed, outline=learn_outline(state.dense_posteriors, plan.grid, plan.active))
        return replace(state, assumed=assumed, corrections=corrections, peak_excess=excess)
