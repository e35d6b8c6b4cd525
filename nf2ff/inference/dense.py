"""The exact posterior, for sources whose matrix can be factorised.

With A ≈ Q·B, the readings come down to their coefficients β on Q. Under the prior variances γ and the errors'
covariance E, β is Gaussian with the covariance K = B·γ·Bᴴ + E. Everything follows from Cholesky's factor of K.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from nf2ff.inference.atoms import Atoms
from nf2ff.inference.posterior import SAFE_REGULARIZATION, LeastSquares
from nf2ff.inference.span import Block, DenseSpan
from nf2ff.utils import threads
from nf2ff.utils.compiled import energy
from nf2ff.utils.linear_algebra import (
    cholesky,
    complex_normal,
    gram,
    largest_eigenvalue,
    largest_singular_value,
    outer_sum,
    pivoted_cholesky,
    precise_product,
    product,
    row_energies,
    solve_lower,
)

#: Random vectors that stand in for the diagonal of BᴴK⁻¹B. They give each entry to 18 %, before sites are pooled.
PROBES = 32
#: Random errors from the posterior. With two polarisations, so many give a deviation to 10 %.
DRAWS = 16
#: A prior that is learnt from the readings is too sure of what they do not show, by about this factor in variance.
PRIOR_DOUBT = 1.7
#: A mode with this share of the noise's variance hardly enters the fit, and a search leaves it at zero.
WEAKEST_MODE = 0.01
#: Of each coefficient's variance: what single precision may get wrong of it.
ROUNDING = 1e-6
#: A fit in single precision is too rough where that is over this share of what the other coefficients leave open.
MOST_ROUNDING = 0.03


class Reduced:
    """One block's readings as coefficients β on Q, with the parts of their errors' covariance E.

    Parameters
    ----------
    block
        Gives Q.
    data, weights
        All the corrected readings, and one over each one's deviation.
    remnants
        What may be left of the errors that were taken out: errors of the readings, of shape (rows, count), to be
        summed with independent weights.
    """

    def __init__(self, block: Block, data: np.ndarray, weights: np.ndarray, remnants: np.ndarray) -> None:
        self.rows, _, basis = block
        data, weights = data[self.rows], weights[self.rows]
        self.columns = basis.weighted(weights)
        self.coefficients = self.columns.coefficients(data)
        #: The variance of the noise in each coefficient.
        self.noise = weights.max() ** -2.0
        self.outside_count = max(int(np.count_nonzero(weights)) - basis.rank, 0)
        #: The weighted energy of the readings outside the span.
        self.outside = energy((data - self.columns.readings(self.coefficients)) * weights)
        #: The part of the evidence that does not depend on K.
        self.outside_evidence = 2 * np.log(weights[weights > 0]).sum() + basis.rank * np.log(self.noise) - self.outside

        errors = self.columns.coefficients(remnants[self.rows].T)
        # A gain common to all readings is the antenna's own.
        along = self.coefficients / (np.linalg.norm(self.coefficients) or 1)
        #: Their coefficients, of shape (count, rank).
        self.remnants = errors - np.outer(errors @ along.conj(), along)
        self.remnant_covariance = outer_sum(self.remnants) if len(errors) else 0.0


@lru_cache(32)
def _probes(seed: int, rank: int) -> np.ndarray:
    return complex_normal(np.random.default_rng(seed), rank, PROBES).T


class _BlockFit:
    """One block's part of a `DensePosterior`."""

    def __init__(
        self, reduced: Reduced, matrix: np.ndarray, variance: np.ndarray, excess: float, is_rough: bool, seed: int
    ) -> None:
        self.reduced, self.matrix, self.variance, self.noise = reduced, matrix, variance, excess * reduced.noise
        live = np.flatnonzero(variance)
        rows = matrix.take(live, axis=0).astype(matrix.dtype if is_rough else complex, copy=False)
        rows.view(rows.real.dtype)[:] *= np.sqrt(variance[live, None]).astype(rows.real.dtype)
        #: The lower triangle of B·γ·Bᴴ.
        self.signal = outer_sum(rows)
        rounding = ROUNDING * self.signal.diagonal().real
        covariance = np.add(self.signal, reduced.remnant_covariance, dtype=rows.dtype)
        self.lower = cholesky(covariance, self.noise + rounding * (rows.dtype == np.complex64))
        self.may_be_rough = (rounding < MOST_ROUNDING * self.lower.diagonal().real ** 2).all()

        whitened = solve_lower(self.lower, reduced.coefficients)
        self.evidence = reduced.outside_evidence - energy(whitened) - 2 * np.log(self.lower.diagonal().real).sum()
        stacked = np.vstack([whitened, _probes(seed, len(whitened))])
        #: K⁻¹β, and then random vectors whose covariance is K⁻¹.
        self.solved = solve_lower(self.lower, stacked, adjoint=True)
        self.matches = precise_product(self.solved[0], matrix)
        self.sensitivities = row_energies(product(matrix, self.solved[1:].T.conj().astype(matrix.dtype))) / PROBES

    def signal_times(self, vector: np.ndarray) -> np.ndarray:
        return linalg.get_blas_funcs("hemv", [self.signal])(1, self.signal, vector, lower=True)

    def unknowns(self, coefficients: np.ndarray, lower: np.ndarray) -> np.ndarray:
        """γ·BᴴK⁻¹β, from (count, rank) to (count, atoms)."""
        solved = solve_lower(lower, solve_lower(lower, coefficients), adjoint=True)
        return precise_product(solved, self.matrix) * self.variance

    def whitened(self, vectors: np.ndarray) -> np.ndarray:
        """E^(-1/2) times some columns."""
        directions, sizes, _ = np.linalg.svd(self.reduced.remnants.T, full_matrices=False)
        shrinking = 1 - (1 + sizes**2 / self.noise) ** -0.5
        return (vectors - (directions * shrinking) @ (directions.conj().T @ vectors)) / np.sqrt(self.noise)


class DensePosterior:
    """A `Posterior` that is exact, under the prior `variance` γ of each atom. One at zero is left out.

    One that `is_rough` is worked out in the precision of B, which is enough to learn from and may take half as long.
    Each round of learning needs a `seed` of its own, or the probes' errors would add up in the prior.
    """

    def __init__(
        self,
        atoms: Atoms,
        reduced: list[Reduced],
        variance: np.ndarray,
        excess: float,
        is_rough: bool = False,
        seed: int = 0,
    ) -> None:
        self.atoms, self.variance, self.excess = atoms, variance, excess

        def of_block(number: int) -> _BlockFit:
            own = atoms.of_blocks[number]
            return _BlockFit(reduced[number], atoms.matrices[number], variance[own], excess, is_rough, seed)

        self._fits = threads.parallel_map(of_block, range(len(reduced)))
        self.evidence = float(sum(fit.evidence for fit in self._fits))
        #: BᴴK⁻¹β: how well each atom's readings match what is not yet explained.
        self.matches = atoms.joined([fit.matches for fit in self._fits])
        #: The diagonal of BᴴK⁻¹B: what that match's square would be by chance.
        self.sensitivities = atoms.joined([fit.sensitivities for fit in self._fits])
        self.freedom = float(variance @ self.sensitivities)
        #: Whether single precision would do under a prior like this one.
        self.may_be_rough = all(fit.may_be_rough for fit in self._fits)

    @classmethod
    def flat(
        cls, span: DenseSpan, data: np.ndarray, weights: np.ndarray, regularization: float, is_deep: bool = False
    ) -> "DensePosterior":
        """With the sheet's patches, or all sources, alike, and Tikhonov's α given over the largest singular value."""
        even = (weights > 0) * np.median(weights[weights > 0])
        atoms = Atoms(span, even)
        reduced = [Reduced(block, data, even, np.zeros((len(data), 0))) for block in span.blocks]
        is_source = np.arange(atoms.count) < (atoms.count if is_deep else atoms.parts[0].columns.stop)
        strongest = max(
            largest_singular_value(matrix[is_source[own]])
            for own, matrix in zip(atoms.of_blocks, atoms.matrices, strict=True)
        )
        return cls(atoms, reduced, is_source / (regularization * strongest * even.max()) ** 2, 1.0)

    @cached_property
    def currents(self) -> np.ndarray:
        return self.atoms.currents(self.variance * self.matches)

    @cached_property
    def modelled(self) -> np.ndarray:
        return np.concatenate([fit.reduced.columns.readings(fit.signal_times(fit.solved[0])) for fit in self._fits])

    def shown_excess(self) -> float:
        """MacKay's update of `excess`, from the weak modes alone or from all the readings if that gives more.

        Errors that look like the field of sources near the antenna gather in the span. They would be taken for
        signal if the noise were judged by what lies outside it.
        """
        powers = np.sum([fit.noise * row_energies(fit.solved) for fit in self._fits], axis=0)
        within, expected = self.excess * powers[0], powers[1:].mean()
        outside = sum(fit.reduced.outside for fit in self._fits)
        outside_count = sum(fit.reduced.outside_count for fit in self._fits)
        return float(max(within / expected, (within + outside) / (expected + outside_count)))

    def remnant_weights(self, readings: list[Reduced]) -> tuple[np.ndarray, np.ndarray]:
        """The most probable real weight of each remnant under this prior, and a factor of the weights' covariance."""
        whitened = [
            solve_lower(
                cholesky(fit.signal.astype(complex), fit.noise), np.vstack([reduced.coefficients, reduced.remnants])
            )
            for fit, reduced in zip(self._fits, readings, strict=True)
        ]
        products = 2 * gram(np.hstack(whitened).T).real
        spread = np.linalg.inv(np.linalg.cholesky(np.eye(len(products) - 1) + products[1:, 1:])).T
        return spread @ (products[0, 1:] @ spread), spread

    def determined_depths(self) -> tuple[np.ndarray, np.ndarray]:
        """Each atom's z from the sheet, and how far the readings and not the prior decide it, from 0 to 1."""
        z = np.concatenate([part.positions()[2] for part in self.atoms.parts])
        return z, self.variance * self.sensitivities

    @cached_property
    def regularization(self) -> float:
        """The noise's deviation over the strongest mode's."""
        strongest = max(largest_eigenvalue(fit.signal_times, len(fit.signal)) / fit.noise for fit in self._fits)
        return (strongest or 1e-300) ** -0.5

    @cached_property
    def _safe_factors(self) -> list[np.ndarray]:
        factor = max(SAFE_REGULARIZATION / self.regularization, 1) ** 2
        return [cholesky(fit.signal, factor * fit.noise) for fit in self._fits]

    def respond(self, errors: np.ndarray, safely: bool = False) -> np.ndarray:
        lowers = self._safe_factors if safely else [fit.lower for fit in self._fits]
        parts = []
        for fit, lower in zip(self._fits, lowers, strict=True):
            parts.append(fit.unknowns(fit.reduced.columns.coefficients(errors[:, fit.reduced.rows]), lower))
        return self.atoms.currents(self.atoms.joined(parts))

    def draw_errors(self, rng: np.random.Generator) -> np.ndarray:
        """Each is the error of fitting a random antenna from the prior, read with random errors."""
        parts = []
        for fit in self._fits:
            antennas = complex_normal(rng, DRAWS, len(fit.variance)) * np.sqrt(PRIOR_DOUBT * fit.variance)
            errors = complex_normal(rng, DRAWS, len(fit.lower)) * np.sqrt(fit.noise)
            errors = errors + complex_normal(rng, DRAWS, len(fit.reduced.remnants)) @ fit.reduced.remnants
            parts.append(fit.unknowns(antennas.astype(fit.matrix.dtype) @ fit.matrix + errors, fit.lower) - antennas)
        return self.atoms.currents(self.atoms.joined(parts))

    def costs(self, in_modes: bool) -> list[LeastSquares]:
        """The same fit as a cost for a search, for each block.

        Its unknowns are the atoms over their prior deviations, or orthonormal mixtures of those that reach the scan.
        """
        return threads.parallel_map(lambda number: self._cost(number, in_modes), range(len(self._fits)))

    def _cost(self, number: int, in_modes: bool) -> LeastSquares:
        fit, deviation = self._fits[number], np.sqrt(self._fits[number].variance)
        live = np.flatnonzero(deviation)
        if in_modes:
            order, lower = pivoted_cholesky(fit.signal, WEAKEST_MODE * fit.noise)
            matrix, rank = lower[np.argsort(order)], lower.shape[1]
        else:
            matrix = fit.matrix[live].T * deviation[live]

        def currents(z: np.ndarray) -> np.ndarray:
            unknowns, own = np.zeros(self.atoms.count, complex), self.atoms.of_blocks[number]
            if in_modes:
                solved = np.zeros(len(order), complex)
                solved[order[:rank]] = solve_lower(lower[:rank], z, adjoint=True)
                unknowns[own] = fit.variance * precise_product(solved, fit.matrix)
            else:
                unknowns[own[live]] = deviation[live] * z
            return self.atoms.currents(unknowns)

        whitened = fit.whitened(np.column_stack([fit.reduced.coefficients, matrix]))
        return LeastSquares(whitened[:, 1:], whitened[:, 0], fit.reduced.outside, currents)
