"""What every optimiser offers, and the costs that it works on. All search the box [-1, 1]ⁿ."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

#: Maps points of shape (count, dimensions) to their costs, of shape (count,).
Cost = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class CompiledCost:
    """A numba kernel with its constants, which the swarm calls without returning to Python.

    The kernel has the signature `swarm_kernels.COST_SIGNATURE`: (points, matrix, vector, costs).
    """

    function: Any
    matrix: np.ndarray
    vector: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        costs = np.empty(len(points))
        self.function(np.ascontiguousarray(points, np.float32), self.matrix, self.vector, costs)
        return costs


class Search(Protocol):
    """One run of an optimiser, which can be advanced a few iterations at a time."""

    best: np.ndarray
    evaluations: int

    @property
    def best_cost(self) -> float: ...

    def advance(self, iterations: int) -> np.ndarray:
        """Run on, and return the best cost after each iteration."""


def stalled(history: list[float], patience: int, tolerance: float) -> bool:
    """Whether the last `patience` iterations lowered the cost by less than a relative tolerance."""
    if len(history) <= patience:
        return False
    return history[-patience - 1] - history[-1] <= tolerance * abs(history[-1])
