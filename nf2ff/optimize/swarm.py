"""The state of a particle swarm, around the kernels that move it."""

import numpy as np

from nf2ff.optimize import swarm_kernels as kernels
from nf2ff.optimize.methods import ParticleSwarm
from nf2ff.optimize.search import CompiledCost, Cost


class Swarm:
    def __init__(
        self,
        settings: ParticleSwarm,
        cost: Cost,
        dimensions: int,
        rng: np.random.Generator,
        first: np.ndarray | None,
    ) -> None:
        precision = np.float32 if isinstance(cost, CompiledCost) else np.float64
        vmax = 2 * settings.vmax_fraction
        shape = (settings.particles, dimensions)
        self.cost, self.rng = cost, rng
        self.block = min(settings.block, settings.particles)
        least_speed = np.finfo(precision).tiny * 1e6
        self.rule = np.array([settings.inertia, settings.c1, settings.c2, vmax, least_speed], precision)
        self.x = 2 * rng.random(shape, precision) - 1
        self.v = vmax * (2 * rng.random(shape, precision) - 1)
        if first is not None:
            self.x[0] = first
        self.own, self.own_costs = self.x.copy(), np.full(settings.particles, np.inf)
        self.best, self._best_cost = self.x[0].copy(), np.full(1, np.inf)
        self._score(0, settings.particles)
        self.evaluations = settings.particles

    @property
    def best_cost(self) -> float:
        return float(self._best_cost[0])

    def advance(self, iterations: int) -> np.ndarray:
        seeds = self.rng.integers(2**64, size=iterations, dtype=np.uint64)
        history = np.empty(iterations)
        self.evaluations += iterations * len(self.x)
        if isinstance(self.cost, CompiledCost):
            cost = (self.cost.function, self.cost.matrix, self.cost.vector)
            state = (self.x, self.v, self.own, self.own_costs, self.best, self._best_cost)
            kernels.fly(*cost, *state, self.rule, seeds, self.block, history)
            return history
        for iteration, seed in enumerate(seeds):
            for start in range(0, len(self.x), self.block):
                stop = min(start + self.block, len(self.x))
                kernels.move(self.x, self.v, self.own, self.best, self.rule, seed, start, stop)
                self._score(start, stop)
            history[iteration] = self.best_cost
        return history

    def _score(self, start: int, stop: int) -> None:
        costs = self.cost(self.x[start:stop])
        kernels.remember(self.x, costs, self.own, self.own_costs, self.best, self._best_cost, start)
