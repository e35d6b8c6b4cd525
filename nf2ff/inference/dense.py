"""The exact posterior, for a model whose matrix fits in memory.

The matrix A is factorised once, down to its rank. Every later change of the variances then costs
only an eigendecomposition of that size.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from nf2ff import threads
from nf2ff.inference.modes import FIRM_WEIGHT, ModalProblem, eigenmodes, gram, modal_problem
from nf2ff.inference.posterior import Assumptions
from nf2ff.model.measurement import System, Target
from nf2ff.model.operators import matrix_blocks
from nf2ff.model.patches import PatchGrid

ROUNDING = 1e-7
POWER_ITERATIONS = 10


class Basis:
    """A ≈ S·T·B for the active patches, without the modes under `tolerance`.

    S is as many of A's own columns as A has rank, and the triangle T makes them orthonormal.
    """

    def __init__(self, system: System, grid: PatchGrid, active: np.ndarray, tolerance: float) -> None:
        self.samples, self.shape = system.samples, (len(system.sources), *grid.shape)
        self.active = np.broadcast_to(active, self.shape)
        builders = [build for _, build in matrix_blocks(system, grid, active)]
        blocks = threads.parallel_map(lambda build: build(), builders)
        normal = threads.parallel_sum(gram, blocks)
        # Cholesky with pivoting stops at the rank.
        factor, pivots, rank, _ = linalg.lapack.zpstrf(normal, tol=tolerance**2 * normal.diagonal().real.max())
        rank, pivots = min(rank, system.rows), pivots - 1
        factor = np.triu(factor[:rank])
        self.columns = np.vstack([block.take(pivots[:rank], axis=1) for block in blocks])
        self.triangle = linalg.lapack.ztrtri(factor[:, :rank])[0]
        self.right = factor.take(np.argsort(pivots), axis=1)
        self._last_weighted = (np.ones(system.rows), self.triangle, self.right)

    def readings(self, currents: np.ndarray) -> np.ndarray:
        return self.columns @ (self.triangle @ (self.right @ currents))

    @cached_property
    def _firm_filter(self) -> np.ndarray:
        """(BBᴴ + α²)⁻¹, at the firm weight α."""
        normal, vector = gram(self.right.conj().T), np.ones(len(self.right), complex)
        for _ in range(POWER_ITERATIONS):
            vector = normal @ (vector / np.linalg.norm(vector))
        normal[np.diag_indices_from(normal)] += FIRM_WEIGHT**2 * np.linalg.norm(vector)
        return np.linalg.inv(normal)

    def resolved(self, currents: np.ndarray) -> np.ndarray:
        """Without what the scan barely sees."""
        return (self._firm_filter @ (self.right @ currents)).conj().dot(self.right).conj()

    def weighted(self, row_weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """T and B for w·A, where no weight is over 1."""
        known, triangle, right = self._last_weighted
        if np.array_equal(row_weights, known):
            return triangle, right

        def loss(rows: np.ndarray) -> np.ndarray:
            return gram(self.columns[rows] @ self.triangle * np.sqrt(1 - row_weights[rows, None] ** 2))

        lightened = np.array_split(np.flatnonzero(row_weights < 1), 2)
        # A rejected sample can leave a direction with no data at all.
        normal = (1 + ROUNDING) * np.eye(len(self.triangle)) - threads.parallel_sum(loss, lightened)
        upper = _cholesky(normal).conj().T
        triangle, right = self.triangle @ linalg.lapack.ztrtri(upper)[0], upper @ self.right
        self._last_weighted = (row_weights, triangle, right)
        return triangle, right


def _cholesky(normal: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.cholesky(normal)
    except np.linalg.LinAlgError:
        # Under a very light weight, the weakest of the basis's columns are not quite orthonormal.
        return np.linalg.cholesky(normal - 2 * np.linalg.eigvalsh(normal)[0] * np.eye(len(normal)))


class Modes:
    """The singular value decomposition of w·A·√γ, which a system's targets share."""

    def __init__(self, basis: Basis, assumed: Assumptions) -> None:
        self.basis, self.assumed = basis, assumed
        self.row_weights = assumed.row_weights(basis.samples)
        self.deviation = np.sqrt(np.broadcast_to(assumed.outline, basis.shape)[basis.active])
        triangle, right = basis.weighted(self.row_weights)
        adjoint = right.conj().T * self.deviation[:, None]
        self.singular_values, rotation = eigenmodes(gram(adjoint))
        self.vectors = adjoint @ (rotation / self.singular_values)
        #: The left singular vectors are w·S·mixing.
        self.mixing = triangle @ rotation

    def project(self, readings: np.ndarray | sparse.csr_array, row_weights: np.ndarray) -> np.ndarray:
        """β for each row of unweighted readings, of shape (count, modes)."""
        return np.conj((readings.conj() * row_weights**2) @ self.basis.columns @ self.mixing)

    def readings(self, z: np.ndarray) -> np.ndarray:
        return self.basis.readings(self.deviation * z)

    def patches(self, z: np.ndarray) -> np.ndarray:
        """The currents √γ·z on the whole grid: (..., unknowns) to (..., sources, ny, nx)."""
        patches = np.zeros((*z.shape[:-1], *self.basis.shape), z.dtype)
        patches[..., self.basis.active] = z * self.deviation
        return patches

    def resolved_patches(self, problem: ModalProblem, z: np.ndarray) -> np.ndarray:
        """The same without what the scan barely sees."""
        if np.ptp(self.deviation) == 0:
            return self.patches(problem.resolved(z))
        # Under a shaped outline the weak modes also hold the antenna's faint parts, which must stay.
        return self.patches(self.basis.resolved(self.deviation * z) / self.deviation)


class DensePosterior:
    """See `Posterior`."""

    def __init__(self, modes: Modes, target: Target, data: np.ndarray) -> None:
        self.modes, self.target = modes, target
        weights = modes.row_weights
        projections = modes.project(data[None], weights)[0]
        rows, relative_weight = int(np.count_nonzero(weights)), modes.assumed.relative_weight
        self.problem = modal_problem(
            modes.singular_values, modes.vectors, projections, weights * data, rows, relative_weight
        )
        solution = self.problem.solution()
        self.patches, self.modelled = modes.patches(solution), modes.readings(solution)
        self.residual = data - self.modelled

    @property
    def noise_variance(self) -> float:
        return self.problem.noise_variance

    @property
    def log_evidence(self) -> float:
        weights = self.modes.row_weights
        return self.problem.log_evidence + 2 * float(np.log(weights[weights > 0]).sum())

    def residual_spread(self, rows: np.ndarray) -> np.ndarray:
        modes = self.modes
        left = modes.basis.columns[rows] @ modes.mixing
        precision = modes.assumed.precision[self.target.samples[rows]]
        leverage = (left.real**2 + left.imag**2) @ self.problem.filters * precision**2
        # A fit is drawn toward the readings that it was given, and errs at those that it was not.
        return np.where(modes.row_weights[rows] > 0, np.maximum(1 - leverage, 1e-3), 1 + leverage)

    def predict(self, patches: np.ndarray) -> np.ndarray:
        basis = self.modes.basis
        return basis.readings(patches[basis.active])

    def information(self, design: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        """The normal equations (H, g) for errors N·n in the readings, where `design` is N, of shape (readings, K).

        The residual is regressed on what the fit would leave of each column: H = NᴴR²N, where R makes residuals.
        """
        filters = self.problem.filters
        in_modes, normal, slope = self._in_modes(design)
        normal -= (in_modes * filters * (2 - filters)) @ in_modes.conj().T
        return normal, slope - in_modes @ (filters * (1 - filters) * self.problem.projections)

    def likelihood(self, design: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        """As `information`, but with the currents' prior counted too: H = NᴴRN."""
        in_modes, normal, slope = self._in_modes(design)
        return normal - (in_modes * self.problem.filters) @ in_modes.conj().T, slope

    def _in_modes(self, design: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """NᴴU, NᴴN and Nᴴr, all with the rows weighted."""
        rows = sparse.csr_array(design.T)
        weighted = rows.conj() * self.modes.row_weights**2
        return (
            self.modes.project(rows, self.modes.row_weights).conj(),
            (weighted @ design).toarray(),
            weighted @ self.residual,
        )

    def respond(self, errors: np.ndarray, firmly: bool = False) -> np.ndarray:
        problem = self.problem
        projections = self.modes.project(errors, self.modes.assumed.precision[self.target.samples])
        amplitudes = projections * problem.singular_values / (problem.firm_gains if firmly else problem.gains) ** 2
        return self.modes.patches(amplitudes @ problem.vectors.T)

    def determined(self) -> np.ndarray:
        """How far the data, and not the prior, fix each patch: from 0 to 1 for each source, of shape (ny, nx)."""
        vectors, shares = self.problem.vectors, np.zeros(self.modes.basis.shape)
        shares[self.modes.basis.active] = (vectors.real**2 + vectors.imag**2) @ self.problem.filters
        return shares.sum(axis=0)


class DenseEngine:
    """Fits one system under any assumptions."""

    def __init__(self, system: System, basis: Basis) -> None:
        self.system, self.basis = system, basis

    def fit(self, data: Sequence[np.ndarray], assumed: Assumptions) -> list[DensePosterior]:
        """`data` holds the corrected readings of each of the system's targets."""
        modes = Modes(self.basis, assumed)
        return [DensePosterior(modes, *pair) for pair in zip(self.system.targets, data, strict=True)]
