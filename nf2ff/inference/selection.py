"""Which of several sources of error are present, and how large each is.

Errors n in the readings have the log-likelihood gᵀn - nᵀHn/2. Each component adds factor·z to n, where
z is Gaussian with a variance of its own. A component is kept, at the variance of most evidence, only
if it raises the evidence by more than chance would.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

#: In nepers of evidence. Chance passes the first for about one component in ten thousand.
LEAST_GAIN_ALONE, LEAST_GAIN_IN_COMPANY = 8.0, 4.0
#: A variance that costs this much evidence is ruled out.
RULED_OUT = 2.0
#: The variances tried, over the largest that the component may have.
RELATIVE_VARIANCES = np.geomspace(1e-9, 1, 55)
#: A component with this many parameters is scored as if they were independent, as a large scan's lines nearly are.
UNCORRELATED_FROM = 200


@dataclass(frozen=True, eq=False)
class Component:
    #: The kind of error that it is part of, such as "drift".
    term: str
    #: Of shape (parameters, size).
    factor: sparse.csr_array
    #: The largest standard deviation that is believable.
    most: float
    #: Whether it was found before, so that less evidence will do.
    is_expected: bool = False


@dataclass(frozen=True)
class Score:
    gain: float
    variance: float
    #: The largest variance that the data do not rule out.
    bound: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """The posterior of one term's parameters: their mean, and a factor of their covariance."""

    mean: np.ndarray
    spread: np.ndarray  # (parameters, size)


class Selection:
    def __init__(self, components: list[Component], normal: np.ndarray, slope: np.ndarray) -> None:
        self.components = components
        self._factors = sparse.hstack([component.factor for component in components], format="csr")
        self._normal, self._slope = _projected(self._factors, normal, slope)
        ends = np.cumsum([component.factor.shape[1] for component in components])
        self._places = [np.arange(end - c.factor.shape[1], end) for c, end in zip(components, ends, strict=True)]
        #: The variance of each component that is present, by its index.
        self.present: dict[int, float] = {}
        #: The scores of the others.
        self.absent: dict[int, Score] = {}
        self._select()

    def _select(self) -> None:
        """Add the best component while one passes, and let those already in adjust or leave."""
        for _ in range(len(self.components) + 1):
            self.absent = self._scores([i for i in range(len(self.components)) if i not in self.present])
            passing = [index for index, score in self.absent.items() if score.gain > self._least_gain(index)]
            if not passing:
                return
            best = max(passing, key=lambda index: self.absent[index].gain)
            earlier = list(self.present)
            self.present[best] = self.absent.pop(best).variance
            for index in earlier:
                del self.present[index]
                score = self._scores([index])[index]
                if score.gain > self._least_gain(index):
                    self.present[index] = score.variance

    def _least_gain(self, index: int) -> float:
        component = self.components[index]
        in_company = any(self.components[other].term == component.term for other in self.present)
        return LEAST_GAIN_IN_COMPANY if in_company or component.is_expected else LEAST_GAIN_ALONE

    def _prior(self) -> tuple[np.ndarray, np.ndarray]:
        """The places of the present components in z, and their variances."""
        places = np.concatenate([np.empty(0, int), *(self._places[index] for index in self.present)])
        variances = np.repeat(list(self.present.values()), [len(self._places[index]) for index in self.present])
        return places, variances

    def _scores(self, candidates: list[int]) -> dict[int, Score]:
        """What each candidate would add to those that are present."""
        held, variances = self._prior()
        covariance, scores = np.linalg.inv(self._normal[np.ix_(held, held)] + np.diag(1 / variances)), {}
        for index in candidates:
            places = self._places[index]
            coupling = self._normal[np.ix_(places, held)]
            explained = coupling @ covariance
            normal = self._normal[np.ix_(places, places)] - explained @ coupling.T
            slope = self._slope[places] - explained @ self._slope[held]
            scores[index] = _score(normal, slope, self.components[index].most)
        return scores

    def limits(self) -> dict[str, np.ndarray]:
        """For each term that is absent, a typical set of parameters as large as the data leave room for.

        A term is left out if they do not limit any of its components.
        """
        rng = np.random.default_rng(0)
        limits: dict[str, np.ndarray] = {}
        for index, score in self.absent.items():
            component = self.components[index]
            if score.bound < 0.99 * component.most**2:
                signs = rng.choice([-1.0, 1.0], component.factor.shape[1])
                limits[component.term] = limits.get(component.term, 0) + component.factor @ signs * np.sqrt(score.bound)
        return limits

    def estimates(self, *equations: np.ndarray) -> tuple[dict[str, Estimate], float]:
        """The posterior of each term that is present, and the evidence that their freedom costs.

        `equations` are another H and g to estimate them from, in place of those that selected them.
        """
        places, variances = self._prior()
        normal, slope = _projected(self._factors, *equations) if equations else (self._normal, self._slope)
        lower = np.linalg.cholesky(normal[np.ix_(places, places)] + np.diag(1 / variances))
        spread = np.linalg.inv(lower).T
        mean = spread @ (slope[places] @ spread)
        cost = np.log(lower.diagonal()).sum() + (np.log(variances) + mean**2 / variances).sum() / 2
        terms = np.array([self.components[i].term for i in self.present for _ in self._places[i]])
        estimates = {}
        for term in dict.fromkeys(terms.tolist()):
            factor = self._factors[:, places[terms == term]]
            estimates[term] = Estimate(factor @ mean[terms == term], factor @ spread[terms == term])
        return estimates, float(cost)


def lone_gain(component: Component, normal: np.ndarray, slope: np.ndarray) -> float:
    """The evidence for a component if no other were there."""
    return _score(*_projected(component.factor, normal, slope), component.most).gain


def _projected(factor: sparse.csr_array, normal: np.ndarray, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return factor.T @ (factor.T @ normal).T, factor.T @ slope


def _score(normal: np.ndarray, slope: np.ndarray, most: float) -> Score:
    if len(slope) >= UNCORRELATED_FROM:
        strengths, slopes = normal.diagonal(), slope
    else:
        strengths, directions = np.linalg.eigh(normal)
        slopes = slope @ directions
    variances = RELATIVE_VARIANCES * most**2
    ratios = 1 + variances[:, None] * np.maximum(strengths, 0)
    gains = (variances[:, None] * slopes**2 / ratios - np.log(ratios)).sum(axis=1) / 2
    best = gains.argmax()
    return Score(float(gains[best]), float(variances[best]), float(variances[gains >= gains[best] - RULED_OUT].max()))
