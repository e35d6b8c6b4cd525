"""The exact posterior, for sources whose matrix can be factorised.

With A ≈ Q·B, the readings come down to their coefficients β on Q. Under the prior variances γ and the errors'
covariance E, β is Gaussian with the covariance K = B·γ·Bᴴ + E. Everything follows from Cholesky's factor of K.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import linalg

from nf2ff.inference.atoms import Atoms, Block
from nf2ff.inference.modes import ModalProblem
from nf2ff.inference.posterior import SAFE_REGULARIZATION
from nf2ff.inference.span import DenseSpan
from nf2ff.utils import threads
from nf2ff.utils.compiled import energy
from nf2ff.utils.linear_algebra import (
    cholesky,
    complex_normal,
    eigenmodes,
    gram,
    largest_eigenvalue,
    pivoted_cholesky,
    precise_product,
    product,
)

#: Random vectors that stand in for the diagonal of BᴴK⁻¹B. They give each entry to 18 %, before sites are pooled.
PROBES = 32
#: Random errors from the posterior. With two polarisations, so many give a deviation to 10 %.
DRAWS = 16
#: A prior that is learnt from the readings is too sure of what they do not show, by about this factor in variance.
PRIOR_DOUBT = 1.7
#: A mode with this share of the noise's variance has a filter factor under 1/256, and is left at zero.
WEAKEST_MODE = 1 / 256
#: Over the noise's variance: the most power whose rounding in single precision stays far under that noise.
MOST_SINGLE_POWER = 1e5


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

    def __init__(self, block: Block, data: np.ndarray, weights: np.ndarray, remnants: np.ndarray | None = None) -> None:
        self.rows, _, self.basis = block
        data, weights = data[self.rows], weights[self.rows]
        self.weighting = weighting = self.basis.weighted(weights)
        self.coefficients = self.basis.coefficients(data, weighting)
        self.outside_count = max(int(np.count_nonzero(weights)) - self.basis.rank, 0)
        #: The weighted energy of the readings outside the span.
        self.outside = energy((data - self.basis.left @ self.coefficients) * weights)
        #: The part of the evidence that does not depend on K.
        self.outside_evidence = 2 * np.log(weights[weights > 0]).sum() - self.outside
        self.outside_evidence -= 2 * np.log(weights.max() * weighting.lower.diagonal().real).sum()

        self.least_noise = weights.max() ** -2.0
        self.noise = weighting.covariance * self.least_noise
        #: Their coefficients, of shape (count, rank), and their covariance.
        self.remnant_rows = np.zeros((0, self.basis.rank), complex)
        self.remnants: np.ndarray | float = 0.0
        if remnants is not None:
            errors = self.basis.coefficients(remnants[self.rows].T, weighting)
            # A gain common to all readings is the antenna's own.
            along = self.coefficients / (np.linalg.norm(self.coefficients) or 1)
            self.remnant_rows = errors - np.outer(errors @ along.conj(), along)
            self.remnants = gram(self.remnant_rows).T


class _BlockFit:
    """One block's part of a `DensePosterior`."""

    def __init__(
        self, reduced: Reduced, matrix: np.ndarray, variance: np.ndarray, strengths: np.ndarray, excess: float
    ) -> None:
        self.reduced, self.matrix, self.variance = reduced, matrix, variance
        live = np.flatnonzero(variance)
        powers = (variance * strengths)[live]
        order = np.argsort(powers, kind="stable")
        # Most atoms are so weak that single precision's rounding of them is lost in the noise.
        weak = np.searchsorted(np.cumsum(powers[order]), MOST_SINGLE_POWER * excess * reduced.least_noise)
        #: B·γ·Bᴴ.
        self.signal = self._signal_of(live[order[weak:]], complex) + self._signal_of(live[order[:weak]], matrix.dtype)
        self.errors = excess * reduced.noise + reduced.remnants
        self.lower = cholesky(self.signal + self.errors)

        whitened = linalg.solve_triangular(self.lower, reduced.coefficients, lower=True, check_finite=False)
        self.evidence = reduced.outside_evidence - energy(whitened) - 2 * np.log(self.lower.diagonal().real).sum()
        stacked = np.column_stack([whitened, complex_normal(np.random.default_rng(0), len(whitened), PROBES)])
        #: K⁻¹β, and then random vectors whose covariance is K⁻¹.
        self.solved = linalg.solve_triangular(self.lower, stacked, lower=True, trans="C", check_finite=False)
        self.matches = precise_product(matrix, self.solved[:, 0].conj()).conj()
        probed = product(matrix, self.solved[:, 1:].conj().astype(matrix.dtype))
        self.sensitivities = (np.abs(probed) ** 2).mean(axis=1, dtype=float)

    def _signal_of(self, atoms: np.ndarray, dtype: DTypeLike) -> np.ndarray:
        rows = self.matrix.take(atoms, axis=0).astype(dtype, copy=False)
        rows *= np.sqrt(self.variance[atoms, None]).astype(rows.real.dtype)
        return gram(rows).T

    def noise_found_and_expected(self) -> np.ndarray:
        """The power that the fit finds in the noise's part of K, and the power that it expects there."""
        weighting = self.reduced.weighting
        whitened = self.solved if weighting.weights.min() == 1 else weighting.inverse @ self.solved
        powers = self.reduced.least_noise * (np.abs(whitened) ** 2).sum(axis=0)
        return np.array([powers[0], powers[1:].mean()])

    def unknowns(self, coefficients: np.ndarray, lower: np.ndarray) -> np.ndarray:
        """γ·BᴴK⁻¹β, from (count, rank) to (count, atoms)."""
        solved = linalg.cho_solve((lower, True), coefficients.T, check_finite=False)
        return product(self.matrix, solved.conj()).T.conj() * self.variance

    @cached_property
    def strongest(self) -> float:
        """The variance of the strongest mode, over the noise's."""
        lower = self.reduced.weighting.lower
        largest = largest_eigenvalue(
            lambda vector: np.conj((self.signal @ (lower @ vector)).conj() @ lower), len(lower)
        )
        return largest / self.reduced.least_noise

    @cached_property
    def error_factor(self) -> np.ndarray:
        return cholesky(self.errors)


class DensePosterior:
    """A `Posterior` that is exact, under the prior `variance` γ of each atom. One at zero is left out."""

    def __init__(self, atoms: Atoms, reduced: list[Reduced], variance: np.ndarray, excess: float) -> None:
        self.atoms, self.variance, self.excess = atoms, variance, excess

        def of_block(number: int) -> _BlockFit:
            own = atoms.blocks[number].columns
            return _BlockFit(reduced[number], atoms.matrices[number], variance[own], atoms.strengths[own], excess)

        self._fits = threads.parallel_map(of_block, range(len(reduced)))
        self.evidence = float(sum(fit.evidence for fit in self._fits))
        #: BᴴK⁻¹β: how well each atom's readings match what is not yet explained.
        self.matches = self._joined([fit.matches for fit in self._fits])
        #: The diagonal of BᴴK⁻¹B: what that match's square would be by chance.
        self.sensitivities = self._joined([fit.sensitivities for fit in self._fits])
        self.freedom = float(variance @ self.sensitivities)
        self.currents = atoms.currents(variance * self.matches)

    @classmethod
    def flat(
        cls, span: DenseSpan, data: np.ndarray, weights: np.ndarray, regularization: float, is_deep: bool = False
    ) -> "DensePosterior":
        """With the sheet's patches, or all sources, alike, and Tikhonov's α given over the largest singular value."""
        atoms = Atoms(span.sources, span.blocks)
        even = (weights > 0) * np.median(weights[weights > 0])
        reduced = [Reduced(block, data, even) for block in span.blocks]
        variance = np.zeros(atoms.count)
        variance[: None if is_deep else atoms.parts[0].columns.stop] = even.max() ** -2
        strongest = cls(atoms, reduced, variance, 1.0).regularization ** -2
        return cls(atoms, reduced, variance / regularization**2 / strongest, 1.0)

    def _joined(self, parts: list[np.ndarray]) -> np.ndarray:
        """From each block's values, along a last axis, to those of all the atoms."""
        joined = np.empty((*parts[0].shape[:-1], self.atoms.count), parts[0].dtype)
        for block, part in zip(self.atoms.blocks, parts, strict=True):
            joined[..., block.columns] = part
        return joined

    @cached_property
    def modelled(self) -> np.ndarray:
        return np.concatenate([fit.reduced.basis.left @ (fit.signal @ fit.solved[:, 0]) for fit in self._fits])

    def shown_excess(self) -> float:
        """MacKay's update of `excess`, from the weak modes alone or from all the readings if that gives more.

        Errors that look like the field of sources near the antenna gather in the span. They would be taken for
        signal if the noise were judged by what lies outside it.
        """
        found, expected = self.excess * np.sum([fit.noise_found_and_expected() for fit in self._fits], axis=0)
        outside = sum(fit.reduced.outside for fit in self._fits)
        outside_count = sum(fit.reduced.outside_count for fit in self._fits)
        within = self.excess * found
        return float(max(within / expected, (within + outside) / (expected + outside_count)))

    def remnant_weights(self, readings: list[Reduced]) -> tuple[np.ndarray, np.ndarray]:
        """The most probable real weight of each remnant under this prior, and a factor of the weights' covariance."""
        whitened = []
        for fit, reduced in zip(self._fits, readings, strict=True):
            lower = cholesky(fit.signal + self.excess * reduced.noise)
            stacked = np.vstack([reduced.coefficients, reduced.remnant_rows]).T
            whitened.append(linalg.solve_triangular(lower, stacked, lower=True, check_finite=False))
        products = 2 * gram(np.vstack(whitened)).real
        spread = np.linalg.inv(np.linalg.cholesky(np.eye(len(products) - 1) + products[1:, 1:])).T
        return spread @ (products[0, 1:] @ spread), spread

    def determined_depths(self) -> tuple[np.ndarray, np.ndarray]:
        """Each atom's z from the sheet, and how far the readings and not the prior decide it, from 0 to 1."""
        z = np.concatenate([part.positions()[2] for part in self.atoms.parts])
        return z, self.variance * self.sensitivities

    @property
    def regularization(self) -> float:
        """The noise's deviation over the strongest mode's."""
        return (self.excess / (max(fit.strongest for fit in self._fits) or 1e-300)) ** 0.5

    @cached_property
    def _safe_factors(self) -> list[np.ndarray]:
        excess = self.excess * max(SAFE_REGULARIZATION / self.regularization, 1) ** 2
        return [cholesky(fit.signal + excess * fit.reduced.noise) for fit in self._fits]

    def respond(self, errors: np.ndarray, safely: bool = False) -> np.ndarray:
        lowers = self._safe_factors if safely else [fit.lower for fit in self._fits]
        parts = []
        for fit, lower in zip(self._fits, lowers, strict=True):
            reduced = fit.reduced
            parts.append(fit.unknowns(reduced.basis.coefficients(errors[:, reduced.rows], reduced.weighting), lower))
        return self.atoms.currents(self._joined(parts))

    def draw_errors(self, rng: np.random.Generator) -> np.ndarray:
        """Each is the error of fitting a random antenna from the prior, read with random errors."""
        parts = []
        for fit in self._fits:
            antennas = complex_normal(rng, DRAWS, len(fit.variance)) * np.sqrt(PRIOR_DOUBT * fit.variance)
            coefficients = antennas @ fit.matrix + complex_normal(rng, DRAWS, len(fit.lower)) @ fit.error_factor.T
            parts.append(fit.unknowns(coefficients, fit.lower) - antennas)
        return self.atoms.currents(self._joined(parts))

    def modal_problems(self, in_modes: bool) -> Iterator[ModalProblem]:
        """The same fit as a cost for a search, with one problem for each block that holds any signal.

        Its unknowns are the modes' amplitudes, or else those of the atoms over their prior deviations.
        """
        problems = threads.parallel_map(lambda number: self._modal_problem(number, in_modes), range(len(self._fits)))
        return (problem for problem in problems if problem is not None)

    def _modal_problem(self, number: int, in_modes: bool) -> ModalProblem | None:
        fit, columns = self._fits[number], self.atoms.blocks[number].columns
        # Most of the span is far under the errors once the prior is learnt, and is dropped before the costly step.
        least_signal = min(WEAKEST_MODE * self.excess * fit.reduced.least_noise, fit.signal.diagonal().real.max())
        order, upper = pivoted_cholesky(fit.signal, least_signal / 16)
        if not len(upper):
            return None
        whitening = linalg.lapack.ztrtri(fit.error_factor, lower=True)[0]
        factor = product(whitening, upper[:, np.argsort(order)].conj().T)
        singular_values, rotation = eigenmodes(gram(factor))
        kept = singular_values**2 >= min(WEAKEST_MODE, singular_values[0] ** 2)
        singular_values = singular_values[kept]
        to_modes = product(whitening.T, product(factor, rotation[:, kept] / singular_values).conj())
        projections = fit.reduced.coefficients @ to_modes
        total = energy(whitening @ fit.reduced.coefficients) + fit.reduced.outside
        unreachable = max(total - energy(projections), 1e-14 * total)

        deviation = np.sqrt(fit.variance)
        live = np.flatnonzero(deviation)
        vectors = np.eye(len(projections))
        if not in_modes:
            vectors = product(fit.matrix[live], to_modes / singular_values).conj() * deviation[live, None]

        def currents(z: np.ndarray) -> np.ndarray:
            unknowns = np.zeros(self.atoms.count, complex)
            if in_modes:
                unknowns[columns] = (
                    fit.variance * precise_product(fit.matrix, to_modes @ (z.conj() / singular_values)).conj()
                )
            else:
                unknowns[columns[live]] = deviation[live] * z
            return self.atoms.currents(unknowns)

        return ModalProblem(singular_values, vectors, projections, unreachable, currents)
