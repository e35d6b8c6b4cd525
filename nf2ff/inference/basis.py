"""The matrix A from sources to readings, factorised down to its rank without ever being stored."""

import copy
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from nf2ff.model.receivers import Channel, Receivers
from nf2ff.model.source_basis import SourceBasis
from nf2ff.utils import threads
from nf2ff.utils.compiled import energy, kernel
from nf2ff.utils.linear_algebra import (
    cholesky,
    eigenmodes,
    gram,
    largest_eigenvalue,
    multiply_by_triangle,
    pivoted_cholesky,
    product,
)

#: Each source goes into this many columns of the sketch. With fewer, two important ones could hide each other.
SKETCH_SPREAD = 3
#: The sketch's columns over the rank that is expected.
SKETCH_EXCESS = 1.12
#: A sketch shows the whole rank only if it has columns to spare. If it has not, a wider one is made.
MOST_SKETCH_RANK, SKETCH_GROWTH = 0.95, 1.5
#: Added to the diagonal of an identity from which rows were taken, so that it stays positive definite.
ROUNDING = 1e-7
#: Down to this tolerance, B is held in single precision, whose products take half as long.
LEAST_SINGLE_TOLERANCE = 5e-5


class Weighting(NamedTuple):
    """What weights w, of which the largest is 1, make of the orthonormal columns Q."""

    weights: np.ndarray
    #: The triangle L for which LLᴴ = Qᴴw²Q, and its inverse.
    lower: np.ndarray
    inverse: np.ndarray
    #: (Qᴴw²Q)⁻¹: the covariance of the noise in the coefficients of Q.
    covariance: np.ndarray


class Modes(NamedTuple):
    """The singular value decomposition A = UΣVᴴ."""

    #: U, of shape (rows, modes).
    left: np.ndarray
    #: Σ, descending.
    singular_values: np.ndarray
    #: V, of shape (sources, modes).
    vectors: np.ndarray

    def readings(self, currents: np.ndarray) -> np.ndarray:
        return self.left @ (self.singular_values * (currents @ self.vectors.conj()))


class Basis:
    """A ≈ Q·B, where Q has as many orthonormal columns as A has rank.

    Q comes from a sketch, whose columns are the readings of random mixtures of the sources. B then follows from as
    many rows of A as it has rank. So the work grows only in proportion to the samples and to the sources.

    Parameters
    ----------
    receivers, sources
        A's rows and columns.
    expected_rank
        An estimate, which only sets the sketch's first width.
    tolerance
        The share of a random antenna's field that Q may miss.
    """

    def __init__(self, receivers: Receivers, sources: SourceBasis, expected_rank: float, tolerance: float) -> None:
        self.receivers, self.sources = receivers, sources
        self._precision = np.complex64 if tolerance >= LEAST_SINGLE_TOLERANCE else np.complex128
        width = math.ceil(SKETCH_EXCESS * min(expected_rank, receivers.rows))
        while True:
            self._places, self._signs = _mixtures(sources.count, width)
            sketch = self._sketch(min(width, sources.count))
            normal = gram(sketch)
            order, upper = pivoted_cholesky(normal, tolerance**2 * normal.diagonal().real.max())
            self.rank = min(len(upper), receivers.rows)
            if self.rank <= MOST_SKETCH_RANK * width or width >= sources.count:
                break
            width = math.ceil(SKETCH_GROWTH * width)

        self._chosen = order[: self.rank]
        self._triangle = linalg.lapack.ztrtri(upper[: self.rank, : self.rank])[0]
        #: Q, of shape (rows, rank).
        self.left = sketch.take(self._chosen, axis=1)
        multiply_by_triangle(self.left, self._triangle)
        self._flat_factors: dict[tuple[int, float], np.ndarray] = {}
        identity = np.eye(self.rank)
        self._weighting = Weighting(np.ones(receivers.rows), identity, identity, identity)

    def _sketch(self, width: int) -> np.ndarray:
        sketch = np.zeros((self.receivers.rows, width), complex)

        def fill(block: tuple[slice, Channel]) -> None:
            rows, channel = block
            _mix(self.sources.rows(channel), self._places, self._signs, sketch[rows])

        threads.map_in_halves(fill, self.sources.blocks(self.receivers))
        return sketch

    @cached_property
    def _deciding_rows(self) -> tuple[Receivers, np.ndarray]:
        """The rows of Q that decide the others best, as pivoting picks them, and the transpose of their inverse."""
        swaps = linalg.lapack.cgetrf(self.left.astype(np.complex64, order="F"), overwrite_a=True)[1]
        order = np.arange(self.receivers.rows)
        for row, other in enumerate(swaps):
            order[row], order[other] = order[other], order[row]
        rows = np.sort(order[: self.rank])
        return self.receivers.at_rows(rows), linalg.inv(self.left[rows].astype(self._precision)).T

    @cached_property
    def right(self) -> np.ndarray:
        """The transpose of B, of shape (sources, rank)."""
        receivers, inverse = self._deciding_rows
        return product(self.sources.matrix(receivers, self._precision).T, inverse)

    def with_sources(self, sources: SourceBasis) -> "Basis":
        """The same Q, for other sources in the same space. `resolved` still gives the currents of the first."""
        basis = copy.copy(self)
        basis.sources = sources
        vars(basis).pop("right", None)
        return basis

    @cached_property
    def leverage(self) -> np.ndarray:
        """The share of each reading's own noise that a projection on Q takes in."""
        parts = self.left.view(float)
        return np.einsum("ij,ij->i", parts, parts)

    def modes(self) -> Modes:
        right = self.right.astype(complex)
        singular_values, rotation = eigenmodes(gram(right).T)
        vectors = product(right, rotation.conj() / singular_values).conj()
        return Modes(product(self.left, rotation), singular_values, vectors)

    def flat_fit(self, readings: np.ndarray, count: int, regularization: float) -> np.ndarray:
        """Tikhonov's fit of the first `count` sources to rows of readings: Bᴴ(BBᴴ + α²)⁻¹Qᴴb.

        `regularization` is α over the largest singular value, and must be large enough for single precision.
        """
        right = self.right[:count]
        if (count, regularization) not in self._flat_factors:
            normal = gram(right).T.astype(complex)
            damping = regularization**2 * largest_eigenvalue(lambda vector: normal @ vector, self.rank)
            self._flat_factors[count, regularization] = cholesky(normal + damping * np.eye(self.rank))
        coefficients = (readings.conj() @ self.left).conj().T
        solved = linalg.cho_solve((self._flat_factors[count, regularization], True), coefficients, check_finite=False)
        return (right @ solved.conj().astype(right.dtype)).T.conj()

    def resolved(self, coefficients: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
        """Sources x and their readings A·x, for those `coefficients` that stand above a variance of `noise`.

        The others would take huge currents, whose field is nonsense anywhere but at the samples.
        """
        strengths = np.abs(self._triangle.diagonal()) ** -2
        kept = coefficients * (strengths * energy(coefficients) >= noise * strengths.sum())
        of_sketch = np.zeros(self._places.max() + 1, complex)
        of_sketch[self._chosen] = self._triangle @ kept
        return (of_sketch[self._places] * self._signs).sum(axis=1), self.left @ kept

    def weighted(self, weights: np.ndarray) -> Weighting:
        """The last answer is kept, as rounds, polarisations and beams often have the same weights."""
        weights = weights / weights.max()
        weighting = self._weighting
        if not np.array_equal(weights, weighting.weights):
            lightened = np.flatnonzero(weights < 1)
            loss = gram(self.left[lightened] * np.sqrt(1 - weights[lightened, None] ** 2))
            lower = cholesky((1 + ROUNDING) * np.eye(self.rank) - loss)
            inverse = linalg.lapack.ztrtri(lower, lower=True)[0]
            weighting = self._weighting = Weighting(weights, lower, inverse, gram(inverse))
        return weighting

    def coefficients(self, readings: np.ndarray, weighting: Weighting) -> np.ndarray:
        """Those of Q that fit best, from (..., rows) to (..., rank)."""
        return np.conj((readings.conj() * weighting.weights**2) @ self.left @ weighting.covariance)


def _mixtures(count: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """For each source, the sketch's columns that it goes into, and its sign in each. Few sources need no mixing."""
    if width >= count:
        return np.arange(count)[:, None], np.ones((count, 1))
    rng = np.random.default_rng(0)
    places = np.column_stack([rng.permutation(count) % width for _ in range(SKETCH_SPREAD)])
    return places, rng.choice([-1.0, 1.0], places.shape)


@kernel(reorder=True)
def _mix(rows: np.ndarray, places: np.ndarray, signs: np.ndarray, sums: np.ndarray) -> None:
    for row in range(len(rows)):
        total = sums[row]
        for source in range(len(places)):
            value = rows[row, source]
            for entry in range(places.shape[1]):
                sign = signs[source, entry]
                total[places[source, entry]] += complex(sign * value.real, sign * value.imag)
