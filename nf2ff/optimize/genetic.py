"""The elitist hybrid Taguchi genetic algorithm, εHTGA, of Moreno (2008), chapter 3."""

import numpy as np
from scipy import linalg

from nf2ff.optimize.methods import TaguchiGenetic
from nf2ff.optimize.search import Cost, Tally

LEVELS = 11  # of each gene in the first population


def taguchi_child(first: np.ndarray, second: np.ndarray, cost: Cost) -> np.ndarray:
    """Each gene from the parent whose experiments cost less in sum, over a two-level orthogonal array.

    Genes that the parents share need no column, so no experiment is run twice.
    """
    differing = np.flatnonzero(first != second)
    if not len(differing):
        return first.copy()
    signs = linalg.hadamard(1 << len(differing).bit_length(), np.int8)[:, 1 : len(differing) + 1]
    experiments = np.tile(first, (len(signs), 1))
    experiments[:, differing] = np.where(signs > 0, first[differing], second[differing])
    costs = np.minimum(cost(experiments), 1e300)
    child = first.copy()
    child[differing] = np.where(costs @ signs <= 0, first[differing], second[differing])
    return child


class Genetic(Tally):
    def __init__(
        self, settings: TaguchiGenetic, cost: Cost, dimensions: int, rng: np.random.Generator, first: np.ndarray | None
    ) -> None:
        super().__init__(cost, dimensions)
        self.settings, self.rng = settings, rng
        self.members = rng.integers(LEVELS, size=(settings.population, dimensions)) / (LEVELS // 2) - 1
        if first is not None:
            self.members[0] = first
        self.costs = self.evaluate(self.members)

    def step(self) -> None:
        settings = self.settings
        pairs, mutants = (
            np.ceil(n * settings.population).astype(int) for n in (settings.crossover_rate / 2, settings.mutation_rate)
        )
        self._admit(
            np.vstack(
                [self._crossed(self._roulette(pairs), self._roulette(pairs)), self._mutated(self._roulette(mutants))]
            )
        )
        for _ in range(settings.taguchi_children):
            other = self.members[self.rng.integers(len(self.members))]
            self._admit(taguchi_child(self.members[self.costs.argmin()], other, self.evaluate)[None])
        # Among equal costs the most isolated member goes first, and a copy comes after all others.
        isolation = np.abs(self.members - self.members.mean(axis=0)).sum(axis=1)
        order = np.lexsort([-isolation, self.costs])
        copies = np.r_[False, (self.members[order[1:]] == self.members[order[:-1]]).all(axis=1)]
        kept = order[np.argsort(copies, kind="stable")][: settings.population]
        self.members, self.costs = self.members[kept], self.costs[kept]

    def _admit(self, children: np.ndarray) -> None:
        if len(children):
            self.members, self.costs = (
                np.vstack([self.members, children]),
                np.append(self.costs, self.evaluate(children)),
            )

    def _roulette(self, count: int) -> np.ndarray:
        finite = np.isfinite(self.costs)
        merit = np.where(finite, self.costs[finite].max(initial=-np.inf) - np.where(finite, self.costs, 0), 0)
        return self.members[self.rng.choice(len(merit), count, p=merit / merit.sum() if merit.any() else None)]

    def _crossed(self, mothers: np.ndarray, fathers: np.ndarray) -> np.ndarray:
        """One-point crossover, with the two parents blended in the gene at the cut."""
        count, genes = mothers.shape
        side = np.arange(genes) - self.rng.integers(genes, size=(count, 1))
        share = np.where(side == 0, self.rng.random((count, 1)), side > 0)
        return np.vstack([(1 - share) * mothers + share * fathers, (1 - share) * fathers + share * mothers])

    def _mutated(self, members: np.ndarray) -> np.ndarray:
        """Two genes of each member move toward one another."""
        rows, (j, k) = np.arange(len(members)), self.rng.integers(members.shape[1], size=(2, len(members)))
        shift = self.rng.random(len(members)) * (members[rows, k] - members[rows, j])
        members[rows, j] += shift
        members[rows, k] -= shift
        return members.clip(-1, 1)
