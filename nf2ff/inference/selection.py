"""Which of several sources of error are present, and how large each is.

Errors n in the readings have the log-likelihood gᵀn - nᵀHn/2. Each component adds factor·z to n, where
z is Gaussian with a variance of its own. A component is kept, at the variance of most evidence, only
if it raises the evidence by more than chance would. This is forward selection of variance components, as in sparse
Bayesian learning.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

#: The evidence, in nats, that a component must add. Chance passes it for about one component in ten thousand.
LEAST_EVIDENCE_ALONE = 8.0
#: The same where another component of its term is present, so that the range is known to have that error.
LEAST_EVIDENCE_IN_COMPANY = 4.0
#: The same where another pattern of the scan showed it.
LEAST_EVIDENCE_EXPECTED = 1.0
#: A variance that costs this much evidence is ruled out, as two standard deviations would be.
RULED_OUT = 2.0
#: The variances tried, over the largest that the component may have: six to a decade.
RELATIVE_VARIANCES = np.geomspace(1e-9, 1, 55)
#: A component with this many parameters is scored as if they were independent, as a large scan's lines nearly are.
UNCORRELATED_FROM = 200


class RealEquations(NamedTuple):
    """H and g."""

    normal: np.ndarray
    gradient: np.ndarray


@dataclass(frozen=True, eq=False)
class VarianceComponent:
    """One shape of error, whose size is to be found."""

    #: The kind of error that it is part of, such as "drift".
    term: str
    #: From its own z to the real parameters, of shape (parameters, size).
    factor: sparse.csr_array
    #: The largest standard deviation of z that is believable.
    most_deviation: float
    #: Whether it was found before, so that less evidence will do.
    is_expected: bool = False

    @property
    def size(self) -> int:
        return self.factor.shape[1]

    @cached_property
    def _compact(self) -> tuple[np.ndarray, np.ndarray | sparse.csr_array]:
        """The few parameters that it touches, and the transpose of the factor's rows for them."""
        rows = np.flatnonzero(np.diff(self.factor.indptr))
        transposed = sparse.csr_array(self.factor[rows].T)
        return rows, transposed.toarray() if len(rows) < UNCORRELATED_FROM else transposed

    def reduced(self, values: np.ndarray) -> np.ndarray:
        """factorᵀ·values."""
        rows, transposed = self._compact
        return transposed @ values[rows]

    def projected(self, equations: RealEquations) -> RealEquations:
        """The equations for its own z."""
        return RealEquations(self.reduced(self.reduced(equations.normal).T), self.reduced(equations.gradient))


@dataclass(frozen=True)
class Score:
    """What the readings say of one component's variance."""

    #: What it adds at its best variance, in nats.
    evidence: float
    variance: float
    #: The largest variance that the data do not rule out.
    bound: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """The posterior of one term, over all the real parameters."""

    #: Of shape (parameters,).
    mean: np.ndarray
    #: A factor of the covariance, of shape (parameters, size).
    spread: np.ndarray


class Selection:
    """The components that the equations show to be present."""

    def __init__(self, components: list[VarianceComponent], equations: RealEquations) -> None:
        self.components = components
        self._equations = equations
        #: The variance of each component that is present, by its index.
        self.present: dict[int, float] = {}
        #: The scores of the others.
        self.absent: dict[int, Score] = {}
        self._select()

    def _select(self) -> None:
        """Add the best component while one passes, and let those already in adjust or leave."""
        indices = range(len(self.components))
        for _ in range(len(self.components) + 1):
            self.absent = self._scores([index for index in indices if index not in self.present])
            passing = [index for index, score in self.absent.items() if self._passes(index, score)]
            if not passing:
                return
            best = max(passing, key=lambda index: self.absent[index].evidence)
            earlier = list(self.present)
            self.present[best] = self.absent.pop(best).variance
            for index in earlier:
                del self.present[index]
                score = self._scores([index])[index]
                if self._passes(index, score):
                    self.present[index] = score.variance

    def _passes(self, index: int, score: Score) -> bool:
        component = self.components[index]
        if component.is_expected:
            return score.evidence > LEAST_EVIDENCE_EXPECTED
        in_company = any(self.components[other].term == component.term for other in self.present)
        return score.evidence > (LEAST_EVIDENCE_IN_COMPANY if in_company else LEAST_EVIDENCE_ALONE)

    def _prior(self) -> tuple[sparse.csr_array, np.ndarray]:
        """The present components' factors side by side, and the variance of each column."""
        factors = [sparse.csr_array((len(self._equations.gradient), 0))]
        variances: list[float] = []
        for index, variance in self.present.items():
            factors.append(self.components[index].factor)
            variances += [variance] * self.components[index].size
        return sparse.hstack(factors, format="csr"), np.array(variances)

    def _scores(self, indices: list[int]) -> dict[int, Score]:
        """What each of these components would add to those that are present."""
        factors, variances = self._prior()
        couplings = (factors.T @ self._equations.normal).T
        present_gradient = factors.T @ self._equations.gradient
        covariance = np.linalg.inv(factors.T @ couplings + np.diag(1 / variances))
        scores = {}
        for index in indices:
            component = self.components[index]
            own = component.projected(self._equations)
            # The Schur complement takes out what the present components explain.
            coupling = component.reduced(couplings)
            explained = coupling @ covariance
            rest = RealEquations(own.normal - explained @ coupling.T, own.gradient - explained @ present_gradient)
            scores[index] = _score(rest, component.most_deviation)
        return scores

    def limits(self) -> dict[str, np.ndarray]:
        """For each term that is absent, a typical set of parameters as large as the data leave room for.

        A term is left out if they do not limit any of its components.
        """
        rng = np.random.default_rng(0)
        limits: dict[str, np.ndarray] = {}
        for index, score in self.absent.items():
            component = self.components[index]
            is_limited = score.bound < 0.99 * component.most_deviation**2
            if is_limited and not component.is_expected:
                signs = rng.choice([-1.0, 1.0], component.size)
                limits[component.term] = limits.get(component.term, 0) + component.factor @ signs * np.sqrt(score.bound)
        return limits

    def estimates(self) -> dict[str, Estimate]:
        """The posterior of each term that is present."""
        equations = self._equations
        factors, variances = self._prior()
        normal = factors.T @ (factors.T @ equations.normal).T
        gradient = factors.T @ equations.gradient
        lower = np.linalg.cholesky(normal + np.diag(1 / variances))
        spread = np.linalg.inv(lower).T
        mean = spread @ (gradient @ spread)

        term_of_column: list[str] = []
        for index in self.present:
            term_of_column += [self.components[index].term] * self.components[index].size
        estimates = {}
        for term in dict.fromkeys(term_of_column):
            columns = np.flatnonzero(np.array(term_of_column) == term)
            factor = factors[:, columns]
            estimates[term] = Estimate(factor @ mean[columns], factor @ spread[columns])
        return estimates


def _score(equations: RealEquations, most_deviation: float) -> Score:
    """With H's eigenvalues h and g in its eigenvectors, a variance v adds Σ (v·g²/(1 + v·h) - ln(1 + v·h)) / 2."""
    normal, gradient = equations
    if len(gradient) >= UNCORRELATED_FROM or not normal.any():
        eigenvalues = normal.diagonal()
    else:
        eigenvalues, directions = np.linalg.eigh(normal)
        gradient = gradient @ directions
    variances = RELATIVE_VARIANCES * most_deviation**2
    narrowing = 1 + variances[:, None] * np.maximum(eigenvalues, 0)
    evidences = (variances[:, None] * gradient**2 / narrowing - np.log(narrowing)).sum(axis=1) / 2
    best = evidences.argmax()
    plausible = variances[evidences >= evidences[best] - RULED_OUT]
    return Score(float(evidences[best]), float(variances[best]), float(plausible.max()))
