"""The noise of each reading, and the outliers, from what no antenna could have given."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from nf2ff.inference.posterior import Projection
from nf2ff.model.receivers import Receivers
from nf2ff.model.sampling import Sampling

#: Gaussian noise makes one false outlier in about e to this power of scans.
RARITY = 7.0
#: An outlier's squared residual over the median of its neighbours'. A poor model fails over a whole area.
OVER_NEIGHBOURS = 12.0
#: Two rings round a sample of a square grid.
NEIGHBOURS = 24
#: Relative to the largest reading. A reading that is off by less is of more use than the guess that would replace it.
LEAST_OUTLIER = 3e-3
#: The same, relative to the field at that place.
LEAST_RELATIVE_ERROR = 0.1
#: An outlier drags the fit, and with it the residuals round it, by up to this share of its own squared residual.
DRAG = 0.3
#: It bounds the search for neighbours. With more suspects, the fault is the model's.
MOST_SUSPECTS = 5000

#: The values of κ that are tried.
GROWTHS = np.r_[0, np.geomspace(1, 1e3, 7)]
#: The nats of likelihood by which uneven noise must beat even noise, as weights make every later fit dearer.
LEAST_EVIDENCE = 15.0
#: The most by which one channel's variance may lie under another's. One that holds no signal must not rule the fit.
MOST_CHANNEL_RATIO = 1e4
#: A variance that grows by less than this share is left as it is.
LEAST_GROWTH = 0.1
#: The readings that κ is estimated from, which is ample for one parameter.
MOST_FITTED = 4000
#: With fewer readings to spare, the residual does not give the noise, and the fit finds it from `FIRST_GUESS`.
LEAST_SPARE = 20
#: Variances, relative to the largest reading's square: a poor range's, and that of single precision's rounding.
FIRST_GUESS, LEAST_VARIANCE = 1e-5, 1e-13


@dataclass(frozen=True, eq=False)
class Noise:
    """Each reading's variance is its channel's floor times 1 + κ·(its intensity), with the largest reading as 1."""

    receivers: Receivers
    #: For each channel.
    floors: np.ndarray
    #: Which samples are left out as outliers, of shape (samples,).
    rejected: np.ndarray
    #: κ. A flexing cable, an echo and an error of position all grow with the field.
    growth: float = 0.0
    #: The squared magnitude of each modelled reading, where κ needs it.
    intensity: np.ndarray | None = None

    @classmethod
    def unknown(cls, receivers: Receivers, rejected: np.ndarray) -> Self:
        return cls(receivers, np.full(len(receivers.channels), FIRST_GUESS), rejected)

    @property
    def is_guess(self) -> bool:
        """Whether the scan has too few readings to spare for a residual to give the noise."""
        return bool((self.floors == FIRST_GUESS).all())

    @cached_property
    def variance(self) -> np.ndarray:
        floors = self.floors[self.receivers.channel_numbers]
        if self.intensity is None:
            return floors
        # Each uneven weight costs work, and most readings lie where the field is weak.
        grown = self.growth * self.intensity
        return floors * (1 + grown * (grown > LEAST_GROWTH))

    @property
    def grown_share(self) -> np.ndarray:
        """The share of each reading's variance that is not its floor."""
        return 1 - self.floors[self.receivers.channel_numbers] / self.variance

    def as_at_peak(self) -> "Noise":
        """With every reading as noisy as the largest."""
        return Noise(self.receivers, self.floors * (1 + self.growth), self.rejected)

    @cached_property
    def kept(self) -> np.ndarray:
        """Which readings count."""
        return ~self.rejected[self.receivers.samples]

    @cached_property
    def weights(self) -> np.ndarray:
        """One over each reading's deviation, and zero for an outlier."""
        return self.kept / np.sqrt(self.variance)

    def has_shape_of(self, other: "Noise") -> bool:
        """Whether the two would give about the same fit, as only their level differs."""
        is_even = np.ptp(self.floors) == 0, np.ptp(other.floors) == 0
        return self.growth == other.growth and is_even[0] == is_even[1]

    def refitted(self, projection: Projection, spare: np.ndarray, may_vary: bool) -> "Noise":
        """The floors and κ of most likelihood, or one floor for all unless it `may_vary`. `spare` is the span's."""
        kept = np.flatnonzero(self.kept)
        if spare[kept].sum() < LEAST_SPARE:
            return self
        rows = kept[:: 1 + len(kept) // MOST_FITTED]
        intensity = np.abs(projection.modelled) ** 2
        squares, shares = np.abs(projection.residual[rows]) ** 2, spare[rows]
        channels = self.receivers.channel_numbers[rows]
        best = (-np.inf, self.floors, 0.0)
        for groups in (np.zeros_like(channels), channels)[: 1 + may_vary]:
            for growth in GROWTHS if may_vary else [0]:
                shape = 1 + growth * intensity[rows]
                count = len(self.floors)
                floors = np.bincount(groups, squares / shape, count) / (np.bincount(groups, shares, count) + 1e-9)
                floors = np.maximum(floors, max(floors.max() / MOST_CHANNEL_RATIO, LEAST_VARIANCE))
                variance = floors[groups] * shape
                likelihood = -(shares * np.log(variance) + squares / variance).sum()
                likelihood -= LEAST_EVIDENCE * (int(growth > 0) + int(groups.any()))
                if likelihood > best[0]:
                    best = (likelihood, floors if groups.any() else np.full(count, floors[0]), float(growth))
        _, floors, growth = best
        return replace(self, floors=floors, growth=growth, intensity=intensity if growth else None)

    def outliers(self, projection: Projection, spare: np.ndarray, sampling: Sampling) -> np.ndarray:
        """Which samples the rest of the scan contradicts, of shape (samples,). One bad channel condemns the sample.

        An outlier's studentised residual is too large for noise, and stands alone among its neighbours'.
        """
        squares = np.abs(projection.residual) ** 2
        # A fit is drawn toward the readings that it was given, and errs at those that it was not.
        scores = squares / self.variance * np.where(self.kept, 1 / spare, spare)
        # The median of an exponential distribution is ln 2 of its mean.
        typical = np.median(scores[:: 1 + len(scores) // MOST_FITTED]) / np.log(2)
        rows = np.flatnonzero(scores > (np.log(len(scores)) + RARITY) * typical)
        errors = np.sqrt(squares[rows]) / np.where(self.kept[rows], spare[rows], 1)
        rows = rows[errors > np.maximum(LEAST_OUTLIER, LEAST_RELATIVE_ERROR * np.abs(projection.modelled[rows]))]

        outliers = np.zeros_like(self.rejected)
        if len(rows) and spare.sum() >= LEAST_SPARE:
            samples = self.receivers.samples
            by_sample = np.zeros(len(outliers))
            np.maximum.at(by_sample, samples, scores)
            outliers[_isolated(np.unique(samples[rows]), by_sample, self.rejected, sampling)] = True
        return outliers


def _isolated(suspects: np.ndarray, scores: np.ndarray, rejected: np.ndarray, sampling: Sampling) -> np.ndarray:
    """Those of the suspects that neither lie in a poorly fitted area nor were dragged by a worse neighbour."""
    suspects = suspects[np.argsort(-scores[suspects], kind="stable")][:MOST_SUSPECTS]
    _, neighbours = sampling.tree.query(sampling.tree.data[suspects], min(NEIGHBOURS + 1, len(scores)))
    around = scores[neighbours]
    typical = np.nanmedian(np.where(around > 0, around, np.nan), axis=1)
    dragged = DRAG * np.where(rejected[neighbours], 0, around).max(axis=1)
    return suspects[(scores[suspects] > OVER_NEIGHBOURS * typical) & (scores[suspects] > dragged)]
