"""The singular modes of a system.

With A = UΣVᴴ and β = Uᴴb, the cost ‖Ax - b‖² + λ²‖x‖² is a sum over modes. They come from the
eigenvectors of AᴴA, which is built in blocks, so memory does not grow with the number of samples.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nf2ff import threads
from nf2ff.compiled import energy
from nf2ff.model.measurement import System, Target
from nf2ff.model.operators import matrix_blocks
from nf2ff.model.patches import PatchGrid
from nf2ff.solvers.weight import cross_validated, steadied

GRAM_BYTES = 2**30  # for the blocks being worked on at one time
FIRM_WEIGHT = 0.05  # relative
LEAST_SINGULAR_VALUE = 2e-7  # relative; below it, squaring the matrix has left only rounding


@dataclass(frozen=True)
class ModalProblem:
    """One target in the coordinates of its system's modes."""

    target: Target
    singular_values: np.ndarray  # descending
    vectors: np.ndarray  # V, of shape (unknowns, modes)
    projections: np.ndarray  # β
    #: The data's energy outside the range of A.
    unreachable: float
    weight: float  # λ

    @property
    def gains(self) -> np.ndarray:
        """sqrt(σ² + λ²): in y = gains·Vᴴx the cost is a plain squared distance."""
        return np.hypot(self.singular_values, self.weight)

    @property
    def filters(self) -> np.ndarray:
        return (self.singular_values / self.gains) ** 2

    @property
    def least_cost(self) -> float:
        return self.unreachable + float((1 - self.filters) @ np.abs(self.projections) ** 2)

    @property
    def least_misfit(self) -> float:
        """‖Ax - b‖² at the least cost."""
        return self.unreachable + float((1 - self.filters) ** 2 @ np.abs(self.projections) ** 2)

    @property
    def noise_variance(self) -> float:
        return self.least_misfit / max(len(self.target.data) - self.filters.sum(), 1)

    def solution(self) -> np.ndarray:
        return self.solutions(np.array([self.weight / self.singular_values[0]]))[0]

    def solutions(self, relative_weights: np.ndarray) -> np.ndarray:
        """The minimiser for each of several weights, one a row."""
        sigma = self.singular_values
        return self.projections * sigma / (sigma**2 + (sigma[0] * relative_weights[:, None]) ** 2) @ self.vectors.T

    def resolved(self, x: np.ndarray) -> np.ndarray:
        """x without the modes that the scan barely sees, as if it had been fitted under a firm weight."""
        firm = np.hypot(self.singular_values, max(self.weight, FIRM_WEIGHT * self.singular_values[0]))
        return self.vectors @ ((self.gains / firm) ** 2 * (self.vectors.conj().T @ x))

    def excess(self, x: np.ndarray) -> float:
        """How far the cost at x lies above the least."""
        error = x - self.solution()
        in_modes = self.vectors.conj().T @ error
        return energy(self.singular_values * in_modes) + self.weight**2 * energy(error)


def modal_problems(
    system: System, grid: PatchGrid, relative_weight: float | None, data_energy: float
) -> list[ModalProblem]:
    """One factorisation for all of a system's targets."""
    gram, back_projected = _normal_equations(system, grid)
    squares, vectors = np.linalg.eigh(gram)
    keep = np.flatnonzero(squares > LEAST_SINGULAR_VALUE**2 * squares[-1])[::-1][: system.rows]
    singular_values, vectors = np.sqrt(squares[keep]), np.ascontiguousarray(vectors[:, keep])
    problems = []
    for target, projections in zip(system.targets, back_projected @ vectors.conj() / singular_values, strict=True):
        total = energy(target.data)
        unreachable = max(total - energy(projections), 1e-14 * total)
        problem = ModalProblem(target, singular_values, vectors, projections, unreachable, 0.0)
        weight = relative_weight or steadied(
            cross_validated(singular_values, projections, unreachable, system.rows),
            problem.solutions,
            grid,
            total / data_energy,
        )
        problems.append(replace(problem, weight=weight * singular_values[0]))
    return problems


def _normal_equations(system: System, grid: PatchGrid) -> tuple[np.ndarray, np.ndarray]:
    """AᴴA, and Aᴴb for each target as a row."""
    unknowns = grid.count * len(system.sources)

    def share(block: tuple[slice, Callable[[], np.ndarray]]) -> np.ndarray:
        rows, matrix = block[0], block[1]()
        out = np.empty((unknowns + len(system.targets), unknowns), complex)
        # numpy halves the work of a real MᵀM, but not of a complex MᴴM.
        products = matrix.view(float).T @ matrix.view(float)
        np.add(products[::2, ::2], products[1::2, 1::2], out=out.real[:unknowns])
        np.subtract(products[::2, 1::2], products[1::2, ::2], out=out.imag[:unknowns])
        out[unknowns:] = (np.conj([target.data[rows] for target in system.targets]) @ matrix).conj()
        return out

    at_once = max(1, GRAM_BYTES // (48 * unknowns**2))
    total = threads.parallel_sum(share, matrix_blocks(system, grid), at_once)
    return total[:unknowns], total[unknowns:]
