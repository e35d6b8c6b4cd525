"""The settings of each optimiser. Importing them loads no compiler."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from nf2ff.optimize.search import Cost, Search
from nf2ff.schema import Strict


class Method(Strict):
    """What all optimisers have in common."""

    iterations: Annotated[int, Field(ge=1, le=1_000_000)] = 2000
    """The whole budget, over all restarts."""
    early_stop: bool = True
    """Stop once the target is reached or the cost no longer falls."""

    @property
    def population(self) -> int:
        raise NotImplementedError

    def _start(
        self, cost: Cost, dimensions: int, rng: np.random.Generator, first: np.ndarray | None, horizon: int
    ) -> Search:
        """Begin a run planned to last `horizon` iterations, with one member at `first` if given."""
        raise NotImplementedError


class ParticleSwarm(Method):
    """Particle swarm: v ← w·v + c1·r1·(own best - x) + c2·r2·(swarm's best - x), then x ← x + v."""

    particles: Annotated[int, Field(ge=2, le=1_000_000)] = 1000
    inertia: Annotated[float, Field(ge=-1, le=2)] = 0.4
    c1: Annotated[float, Field(ge=0, le=10)] = 1.49445
    c2: Annotated[float, Field(ge=0, le=10)] = 1.49445
    vmax_fraction: Annotated[float, Field(gt=0, le=10)] = 0.35
    """Speed limit, as a fraction of each dimension's range."""
    wall: Literal["absorbing"] = "absorbing"
    block: Annotated[int, Field(ge=1, le=1_000_000)] = 8
    """Particles that move before the swarm's best is published."""

    @property
    def population(self) -> int:
        return self.particles

    def _start(
        self, cost: Cost, dimensions: int, rng: np.random.Generator, first: np.ndarray | None, horizon: int
    ) -> Search:
        from nf2ff.optimize.swarm import Swarm

        return Swarm(self, cost, dimensions, rng, first)
