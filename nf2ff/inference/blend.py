"""The mean of two fits that the scan cannot decide between."""

import numpy as np

from nf2ff.inference.dense import DensePosterior
from nf2ff.inference.posterior import LeastSquares


class Blend:
    """A `Posterior` under which either fit is as likely to be right. The first speaks for the evidence.

    Both have the same sheet. The second may lack the volume.
    """

    def __init__(self, first: DensePosterior, second: DensePosterior, excess: float) -> None:
        self.fits = (first, second)
        self.currents = (first.currents + self._padded(second.currents)) / 2
        self.modelled = (first.modelled + second.modelled) / 2
        self.evidence, self.freedom, self.excess = first.evidence, first.freedom, excess

    def _padded(self, currents: np.ndarray) -> np.ndarray:
        lacking = len(self.fits[0].currents) - currents.shape[-1]
        return np.pad(currents, [(0, 0)] * (currents.ndim - 1) + [(0, lacking)])

    @property
    def regularization(self) -> float:
        return self.fits[0].regularization

    def determined_depths(self) -> tuple[np.ndarray, np.ndarray]:
        return self.fits[0].determined_depths()

    def respond(self, errors: np.ndarray, safely: bool = False) -> np.ndarray:
        return np.mean([self._padded(fit.respond(errors, safely)) for fit in self.fits], axis=0)

    def draw_errors(self, rng: np.random.Generator) -> np.ndarray:
        """The first fit's own, and the distance to either."""
        draws = self.fits[0].draw_errors(rng)
        return draws + rng.choice([-1, 1], (len(draws), 1)) * (self.currents - self.fits[0].currents)

    def costs(self, in_modes: bool) -> list[LeastSquares]:
        return [self._halved(cost) for fit in self.fits for cost in fit.costs(in_modes)]

    def _halved(self, cost: LeastSquares) -> LeastSquares:
        return cost._replace(currents=lambda z: self._padded(cost.currents(z)) / 2)
