"""The two spaces that a swarm can search for the currents.

In modal space, the default, the cost is a sum over the singular modes, and each group of them has a swarm of its own.
The factorisation has already fixed the point that it is to find. Patch space is the published search over the
amplitude and phase of every patch, which has hundreds of coupled dimensions.

Both begin from the back-projected field at most, and move only by comparing costs. The closed-form
optimum sets the stopping tolerance and the size of a restart's box, never a position.
"""

from typing import Protocol

import numpy as np

from nf2ff.inference.modes import ModalProblem
from nf2ff.optimize.driver import start_search
from nf2ff.optimize.methods import Method
from nf2ff.optimize.search import CompiledCost, nelder_mead
from nf2ff.solvers.costs import modal_cost, patch_cost, patch_currents
from nf2ff.utils.compiled import energy

#: A swarm slows down sharply with its dimensions, and more groups cost more evaluations. This gives 32 dimensions.
GROUP_MODES = 16
#: A restart's half-width over the rms distance to the optimum. At 1.5 the optimum often lay outside.
BOX_FACTOR = 4.0
#: The excess cost to stop at, for each mode, over the noise variance: 30 dB below the noise's effect.
TOLERANCE = 1e-3
#: A mode under this share of the damping has a filter factor under 1/256, and is left at zero.
LEAST_OF_DAMPING = 1 / 16
#: The largest amplitude searched, over the peak of the back-projected field, which is blurred and so too low.
AMPLITUDE_HEADROOM = 1.5
#: Modes weaker than this, relative to the strongest, are far below what a swarm in patch space resolves.
PATCH_DYNAMIC_RANGE = 1e-3


class Subproblem(Protocol):
    """The search for some of one problem's unknowns."""

    #: The best cost so far, less the least possible.
    excess: float
    #: The excess at which the search is finished.
    tolerance: float
    evaluations: int

    def advance(self, iterations: int) -> np.ndarray:
        """Search on, and return the excess cost after each iteration."""

    def refine(self, evaluations: int) -> int:
        """Go on by Nelder-Mead, and return the evaluations that it used."""

    def solution(self) -> np.ndarray:
        """Its part of the unknowns z. The parts of one problem add up."""


def _back_projected(problem: ModalProblem) -> np.ndarray:
    """Vᴴz for z = Mᴴwb at its best scale."""
    direction = problem.singular_values * problem.projections
    return direction * energy(direction) / max(energy(problem.damped_values * direction), 1e-300)


def _significant(problem: ModalProblem, floor: float = 0.0) -> int:
    """How many modes the damping leaves any part in the solution, and lie above `floor` times the strongest."""
    least = max(LEAST_OF_DAMPING, floor * problem.singular_values[0])
    return max(1, int((problem.singular_values > least).sum()))


class ModalSubproblem:
    """Searches a group of modes in y = √(σ² + 1)·Vᴴz, restarting in an ever smaller box.

    There the excess cost is the squared distance from the filtered data σβ/√(σ² + 1).
    """

    def __init__(self, problem: ModalProblem, modes: slice, method: Method, rng: np.random.Generator) -> None:
        self.method, self.rng = method, rng
        self.damped_values = problem.damped_values[modes]
        self.vectors = problem.vectors[:, modes]
        # Both hold real and imaginary parts by turns.
        self.filtered_data = (problem.projections * np.sqrt(problem.filters))[modes].view(float)
        self.position = (_back_projected(problem)[modes] * self.damped_values).view(float)
        self.excess = energy(self.position - self.filtered_data)
        self.tolerance = TOLERANCE * len(self.damped_values)
        self.evaluations = 0

    def _box(self) -> tuple[CompiledCost, float]:
        """The cost in a box round the best point so far, and the box's half-width."""
        half_width = max(BOX_FACTOR * np.sqrt(self.excess / len(self.position)), 1e-30)
        return modal_cost((self.position - self.filtered_data) / half_width), half_width

    def _move(self, step: np.ndarray) -> None:
        self.position = self.position + step
        self.excess = energy(self.position - self.filtered_data)

    def advance(self, iterations: int) -> np.ndarray:
        cost, half_width = self._box()
        center = np.zeros(len(self.position))
        search = start_search(self.method, cost, len(center), self.rng, center, iterations)
        enough = self.tolerance / half_width**2 if self.method.early_stop else -np.inf
        history = search.advance(iterations, enough) * half_width**2
        self._move(half_width * search.best.astype(float))
        self.evaluations += search.evaluations
        return history

    def refine(self, evaluations: int) -> int:
        cost, half_width = self._box()
        simplex = nelder_mead(cost, np.zeros(len(self.position)), evaluations)
        self._move(half_width * simplex.best)
        return simplex.evaluations

    def solution(self) -> np.ndarray:
        return self.vectors @ (self.position.view(complex) / self.damped_values)


def modal_groups(problem: ModalProblem) -> list[slice]:
    """The cost is a sum over modes, so each group can have a swarm of its own."""
    count = _significant(problem)
    return [slice(start, min(start + GROUP_MODES, count)) for start in range(0, count, GROUP_MODES)]


class PatchSpace:
    """The amplitude and phase of every patch, with the cost reduced to the matrix's rank."""

    def __init__(self, problem: ModalProblem) -> None:
        guess = problem.vectors @ _back_projected(problem)
        # The receiver's phase reference is arbitrary; this keeps the brightest patch off the wall.
        self.unit = AMPLITUDE_HEADROOM * guess[np.abs(guess).argmax()]
        self.dimensions = 2 * len(guess)
        rank = _significant(problem, PATCH_DYNAMIC_RANGE)
        self.matrix = problem.singular_values[:rank, None] * problem.vectors[:, :rank].conj().T
        self.data = problem.projections[:rank] / self.unit
        self.least_cost = float((1 - problem.filters[:rank]) @ np.abs(self.data) ** 2)

    def cost(self) -> CompiledCost:
        return patch_cost(self.matrix, self.data, 1.0)

    def currents(self, point: np.ndarray) -> np.ndarray:
        """The unknowns z at a point of the box."""
        return self.unit * patch_currents(point)


class PatchSubproblem:
    """One uninterrupted search of patch space from a random start, as Pérez (2005) published it."""

    def __init__(self, problem: ModalProblem, method: Method, rng: np.random.Generator) -> None:
        self.space = PatchSpace(problem)
        self.search = start_search(method, self.space.cost(), self.space.dimensions, rng, None, method.iterations)
        self.tolerance = TOLERANCE * len(self.space.data)
        self.excess = float(self._excess(np.array(self.search.best_cost)))
        self.evaluations = self.search.evaluations

    def _excess(self, costs: np.ndarray) -> np.ndarray:
        return np.maximum(costs - self.space.least_cost, 0) * abs(self.space.unit) ** 2

    def advance(self, iterations: int) -> np.ndarray:
        history = self._excess(self.search.advance(iterations))
        self.excess = float(history[-1])
        self.evaluations = self.search.evaluations
        return history

    def refine(self, evaluations: int) -> int:
        self.search = nelder_mead(self.space.cost(), self.search.best, evaluations)
        return self.search.evaluations

    def solution(self) -> np.ndarray:
        return self.space.currents(self.search.best)
