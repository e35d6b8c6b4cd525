"""The two spaces that a swarm can search for the currents.

In modal space, the default, the cost is a sum over orthogonal modes, and each group of them has a swarm of its own.
The factorisation has already fixed the point that it is to find. Patch space is the published search over the
amplitude and phase of every patch, which has hundreds of coupled dimensions.

Both begin from the back-projected field at most, and move only by comparing costs. The closed-form
optimum sets the stopping tolerance and the size of a restart's box, never a position.
"""

from typing import Protocol

import numpy as np

from nf2ff.inference.posterior import LeastSquares
from nf2ff.optimize.driver import start_search
from nf2ff.optimize.methods import Method
from nf2ff.optimize.search import CompiledCost, nelder_mead
from nf2ff.solvers.costs import modal_cost, patch_cost, patch_currents
from nf2ff.utils.compiled import energy
from nf2ff.utils.linear_algebra import cholesky, eigenmodes, outer_sum, solve_lower

#: A swarm slows down sharply with its dimensions, and more groups cost more evaluations. This gives 32 dimensions.
GROUP_MODES = 16
#: A restart's half-width over the rms distance to the optimum. At 1.5 the optimum often lay outside.
BOX_FACTOR = 4.0
#: The excess cost to stop at, for each mode, over the noise variance: 30 dB below the noise's effect.
TOLERANCE = 1e-3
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
        """The best point so far, in its space's coordinates."""


class Space(Protocol):
    """Coordinates in which to search for the unknowns z of one `LeastSquares`."""

    least_cost: float

    def subproblems(self, method: Method, rng: np.random.Generator) -> list[Subproblem]:
        """Each draws from its own stream, so the order that threads run in cannot matter."""

    def solution(self, subproblems: list[Subproblem]) -> np.ndarray:
        """The z that they have found."""

    def excess(self, z: np.ndarray) -> float:
        """How far the cost at z lies above the least."""


def _back_projected(problem: LeastSquares) -> np.ndarray:
    """z = Mᴴb, at its best scale."""
    direction = (problem.data.conj() @ problem.matrix).conj()
    return direction * energy(direction) / max(energy(problem.matrix @ direction) + energy(direction), 1e-300)


class ModalSpace:
    """y = Lᴴz, where LLᴴ = MᴴM + I. There the excess cost is the squared distance from the filtered data L⁻¹Mᴴb."""

    def __init__(self, problem: LeastSquares) -> None:
        self.lower = cholesky(outer_sum(problem.matrix).conj(), 1)
        self.filtered_data = solve_lower(self.lower, (problem.data.conj() @ problem.matrix).conj())
        self.start = self._modes(_back_projected(problem))
        best = solve_lower(self.lower, self.filtered_data, adjoint=True)
        self.least_cost = problem.unreachable + energy(problem.matrix @ best - problem.data) + energy(best)

    def _modes(self, z: np.ndarray) -> np.ndarray:
        return (z.conj() @ self.lower).conj()

    def subproblems(self, method: Method, rng: np.random.Generator) -> list[Subproblem]:
        groups = [slice(first, first + GROUP_MODES) for first in range(0, len(self.start), GROUP_MODES)]
        return [ModalSubproblem(self.start[own], self.filtered_data[own], method, rng.spawn(1)[0]) for own in groups]

    def solution(self, subproblems: list[Subproblem]) -> np.ndarray:
        modes = np.concatenate([np.zeros(0, complex), *(subproblem.solution() for subproblem in subproblems)])
        return solve_lower(self.lower, modes, adjoint=True)

    def excess(self, z: np.ndarray) -> float:
        return energy(self._modes(z) - self.filtered_data)


class ModalSubproblem:
    """Searches a group of modes, restarting in an ever smaller box."""

    def __init__(self, start: np.ndarray, filtered_data: np.ndarray, method: Method, rng: np.random.Generator) -> None:
        self.method, self.rng = method, rng
        # Both hold real and imaginary parts by turns.
        self.position, self.filtered_data = start.view(float), filtered_data.view(float)
        self.excess = energy(self.position - self.filtered_data)
        self.tolerance = TOLERANCE * len(start)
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
        return self.position.view(complex)


class PatchSpace:
    """The amplitude and phase of every patch, with the cost reduced to the matrix's rank."""

    def __init__(self, problem: LeastSquares) -> None:
        self.problem, guess = problem, _back_projected(problem)
        # The receiver's phase reference is arbitrary; this keeps the brightest patch off the wall.
        self.unit = AMPLITUDE_HEADROOM * guess[np.abs(guess).argmax()]
        self.dimensions = 2 * len(guess)
        singular_values, left = eigenmodes(outer_sum(problem.matrix.T))
        projections = problem.data @ left.conj()
        least_costs = np.abs(projections) ** 2 / (singular_values**2 + 1)
        self.least_cost = problem.unreachable + energy(problem.data - left @ projections) + least_costs.sum()

        strong = singular_values >= PATCH_DYNAMIC_RANGE * singular_values[0]
        self.matrix, self.data = left[:, strong].conj().T @ problem.matrix, projections[strong] / self.unit
        #: That of the reduced cost.
        self.least_reduced = least_costs[strong].sum() / abs(self.unit) ** 2

    def subproblems(self, method: Method, rng: np.random.Generator) -> list[Subproblem]:
        return [PatchSubproblem(self, method, rng.spawn(1)[0])]

    def solution(self, subproblems: list[Subproblem]) -> np.ndarray:
        return self.currents(subproblems[0].solution())

    def excess(self, z: np.ndarray) -> float:
        cost = self.problem.unreachable + energy(self.problem.matrix @ z - self.problem.data) + energy(z)
        return max(cost - self.least_cost, 0.0)

    def cost(self) -> CompiledCost:
        return patch_cost(self.matrix, self.data, 1.0)

    def currents(self, point: np.ndarray) -> np.ndarray:
        """The unknowns z at a point of the box."""
        return self.unit * patch_currents(point)


class PatchSubproblem:
    """One uninterrupted search of patch space from a random start, as Pérez (2005) published it."""

    def __init__(self, space: PatchSpace, method: Method, rng: np.random.Generator) -> None:
        self.space = space
        self.search = start_search(method, self.space.cost(), self.space.dimensions, rng, None, method.iterations)
        self.tolerance = TOLERANCE * len(self.space.data)
        self.excess = float(self._excess(np.array(self.search.best_cost)))
        self.evaluations = self.search.evaluations

    def _excess(self, costs: np.ndarray) -> np.ndarray:
        return np.maximum(costs - self.space.least_reduced, 0) * abs(self.space.unit) ** 2

    def advance(self, iterations: int) -> np.ndarray:
        history = self._excess(self.search.advance(iterations))
        self.excess = float(history[-1])
        self.evaluations = self.search.evaluations
        return history

    def refine(self, evaluations: int) -> int:
        self.search = nelder_mead(self.space.cost(), self.search.best, evaluations)
        return self.search.evaluations

    def solution(self) -> np.ndarray:
        return self.search.best
