"""Fitting corrected readings under a learnt prior, and weighing one model of the antenna against another."""

from dataclasses import dataclass, replace

import numpy as np

from nf2ff.inference.atoms import Atoms, mean_direction
from nf2ff.inference.blend import Blend
from nf2ff.inference.corrections import Corrected, correct
from nf2ff.inference.dense import DensePosterior
from nf2ff.inference.gathering import gathered
from nf2ff.inference.matrix_free import MatrixFreePosterior, MatrixFreeSpan
from nf2ff.inference.posterior import SAFE_REGULARIZATION, Posterior
from nf2ff.inference.prior import MOST_ROUNDS, imaged_prior, learn_prior
from nf2ff.inference.scan_model import Fit
from nf2ff.options import Options, searcher
from nf2ff.progress import Reporter
from nf2ff.utils.compiled import energy

#: The rounds of the prior that a model gets before it is first judged. The first two bring most of the gain.
TRIAL_ROUNDS = 2
#: Those that settle its outline. More would only learn any errors that nothing explains.
FEW_ROUNDS = 3
#: Those that bring all but its last decibel. A volume gets so many once its sites are gathered, and so does each
#: pattern after a sweep's first.
ENOUGH_ROUNDS = 7
#: A sheet with up to this many times the volume's `excess` is as likely as the volume to be right far out.
MOST_EXCESS_OF_RIVAL = 1.7
#: The prior and the errors are found by turns, until the readings change by less than their noise or so many times.
MOST_SHARPENINGS = 4
#: Unexplained errors in one mode, over those in one reading. A smooth error adds up over the beam, and noise does not.
SMOOTH_OVER_ROUGH = 15.0


def has_flat_prior(options: Options) -> bool:
    """A given regularisation, and the published search of patch space, are defined for even weights on a sheet."""
    in_patch_space = options.solver != "lsq" and searcher(options)[1].space == "patch"
    return options.regularization is not None or in_patch_space


def better(volume: Fit, sheet: Fit) -> Fit:
    """The sheet unless the volume outweighs it, and the mean of both if the sheet still fits nearly as well."""
    if not volume.outweighs(sheet):
        return sheet
    if sheet.posterior.excess > MOST_EXCESS_OF_RIVAL * max(volume.posterior.excess, 1):
        return volume
    assert isinstance(volume.posterior, DensePosterior)
    assert isinstance(sheet.posterior, DensePosterior)
    return Fit(volume.corrected, Blend(volume.posterior, sheet.posterior, volume.posterior.excess))


@dataclass(frozen=True)
class Fitter:
    """Makes the posteriors of one pattern."""

    options: Options
    reporter: Reporter
    most_rounds: int = MOST_ROUNDS

    def fit(self, corrected: Corrected) -> Fit:
        """Once the noise has been allowed to vary with the field."""
        noise_may_vary = not has_flat_prior(self.options)
        corrected = correct(corrected, self.reporter.stage(0, 0), noise_may_vary=noise_may_vary)
        if corrected.layout.sources.lattice is None or corrected.noise.is_guess:
            return self.as_it_is(corrected)
        first = self._posterior(corrected, FEW_ROUNDS)
        assert isinstance(first, DensePosterior)
        layout, atoms, variance = gathered(corrected.layout, first, corrected.noise.weights)
        posterior = learn_prior(atoms, corrected.reduced, variance, self.reporter, ENOUGH_ROUNDS)
        return Fit(replace(corrected, layout=layout), posterior)

    def as_it_is(self, corrected: Corrected, rounds: int | None = None) -> Fit:
        """With the noise and the errors held. A few rounds of the prior are enough to judge a model by."""
        return Fit(corrected, self._posterior(corrected, self.most_rounds if rounds is None else rounds))

    def sharpened(self, fit: Fit) -> Fit:
        """Once an error is known to be there, the learnt prior tells some of the part that sources could mimic.

        Ties tell that part of a drift better, as they rest on no prior.
        """
        has_ties = fit.corrected.errors.needs_ties.any() and "position" not in fit.corrected.estimates
        is_learnt = isinstance(fit.posterior, DensePosterior) and not has_flat_prior(self.options)
        if has_ties or not (fit.corrected.estimates and is_learnt):
            return fit
        sharper = fit
        for _ in range(MOST_SHARPENINGS):
            assert isinstance(sharper.posterior, DensePosterior)
            corrected = fit.corrected.sharpened(*sharper.posterior.remnant_weights(fit.corrected.reduced))
            noise_taken_in = sharper.posterior.freedom * corrected.left_over
            if energy((corrected.data - sharper.corrected.data)[corrected.noise.kept]) < noise_taken_in:
                break
            atoms, variance = sharper.posterior.atoms, sharper.posterior.variance
            sharper = Fit(corrected, learn_prior(atoms, corrected.reduced, variance, self.reporter, FEW_ROUNDS))
        return sharper

    def cautious(self, fit: Fit) -> Fit:
        """For readings with errors that nothing explains, which a fit would turn into lobes that the scan cannot see.

        Such errors come from the beam, but reach the whole scan. So every reading is taken to be as bad as the worst.
        Even so the prior is learnt in part from the errors, and it counts no more than a flat and safe one.
        """
        corrected, span, excess = fit.corrected, fit.dense_span, max(fit.posterior.excess, 1)
        # A gate takes out the rough errors by which a mismatch shows, and leaves the scanner's smooth ones.
        is_doubted = fit.is_mismatched or self.options.gate is not None
        if span is None or has_flat_prior(self.options) or not (is_doubted and corrected.noise.growth):
            return fit
        doubted = replace(corrected, noise=corrected.noise.as_at_peak())
        learnt = self._posterior(doubted, FEW_ROUNDS, excess)
        assert isinstance(learnt, DensePosterior)
        regularization = min(SMOOTH_OVER_ROUGH * np.sqrt(excess * doubted.noise.floors.max()), SAFE_REGULARIZATION)
        safe = DensePosterior.flat(span, doubted.data, doubted.noise.weights, regularization, fit.is_deep)
        return Fit(corrected, Blend(learnt, safe, excess))

    def _posterior(self, corrected: Corrected, rounds: int, excess: float | None = None) -> Posterior:
        """A given `excess` is kept, and not learnt."""
        span, weights, regularization = corrected.layout.span, corrected.noise.weights, self.options.regularization
        if isinstance(span, MatrixFreeSpan):
            return MatrixFreePosterior(span, corrected.projection, weights, corrected.coherence, regularization)
        if regularization is not None:
            return DensePosterior.flat(span, corrected.data, weights, regularization)

        # With no readings to spare nothing tests a learnt prior, and it would choose between aliases by chance.
        is_flat = has_flat_prior(self.options) or corrected.noise.is_guess
        backprojector, readings = corrected.layout.backprojector, corrected.inpainted
        atoms = Atoms(span, weights, None if is_flat else mean_direction(backprojector, readings))
        variance = imaged_prior(atoms, backprojector.image(readings), corrected.data)
        return learn_prior(atoms, corrected.reduced, variance, self.reporter, rounds, is_flat, excess)
