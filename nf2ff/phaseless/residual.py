"""Whether the residual of a fit to amplitudes is noise, or shows errors that the model lacks."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nf2ff.phaseless.refinement import AmplitudeFit
from nf2ff.utils.compiled import energy

#: Neighbouring residuals with a higher correlation than this are a model mismatch. White noise has none.
MISMATCH_CORRELATION = 0.35
#: The correlation is capped here, as the overdispersion grows without limit toward 1.
MOST_CORRELATION = 0.95
#: A peak excess above this widens the error band. It lies a little over the 1 of noise, to allow for chance.
SUSPECT_PEAK_EXCESS = 1.15
#: A peak excess above this is a model mismatch. It is the higher limit, as the safe regularization costs accuracy.
MISMATCH_PEAK_EXCESS = 1.5
#: The currents mimic most of a smooth error, so its variance is taken as at least this many times the residual's.
LEAST_SUSPECT_OVERDISPERSION = 9.0


@dataclass(frozen=True)
class ResidualStatistics:
    """Two signs that a residual is not white noise."""

    #: The correlation of each residual with its nearest neighbour's in the same pass.
    correlation: float
    #: The mean squared residual, weighted by the modelled intensity, over its plain mean. Noise gives 1 or less.
    peak_excess: float

    @classmethod
    def of(cls, fit: AmplitudeFit) -> Self:
        residual = fit.residual
        products = 0.0
        for of_pass, nearest in zip(fit.receivers.split(residual), fit.nearest_neighbours, strict=True):
            products += of_pass @ of_pass[nearest]
        correlation = np.clip(products / (energy(residual) + 1e-300), 0, MOST_CORRELATION)
        squares = residual**2
        peak_excess = np.average(squares, weights=np.abs(fit.readings) ** 2) / squares.mean()
        return cls(float(correlation), float(peak_excess))

    @property
    def mismatched(self) -> bool:
        """Whether the residual has structure that the model does not explain."""
        return self.correlation > MISMATCH_CORRELATION or self.peak_excess > MISMATCH_PEAK_EXCESS

    @property
    def overdispersion(self) -> float:
        """The factor on the noise's variance, since an error that spans many samples does not average away."""
        # With a correlation ρ between neighbours, the variance of a mean grows by (1 + ρ)/(1 - ρ) along each axis.
        from_correlation = ((1 + self.correlation) / (1 - self.correlation)) ** 2
        if self.peak_excess > SUSPECT_PEAK_EXCESS or self.mismatched:
            return max(from_correlation, LEAST_SUSPECT_OVERDISPERSION) * max(self.peak_excess, 1)
        return from_correlation
