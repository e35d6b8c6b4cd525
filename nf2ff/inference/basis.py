"""The matrix A from sources to readings, factorised down to its rank without ever being stored."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy import linalg, sparse

from nf2ff.model.receivers import Channel, Receivers
from nf2ff.model.source_basis import SourceBasis
from nf2ff.utils import threads
from nf2ff.utils.compiled import energy
from nf2ff.utils.linear_algebra import (
    cholesky,
    largest_singular_value,
    lu_in_place,
    outer_sum,
    product,
    row_energies,
    solve_lower,
)

#: Each source goes into this many columns of the sketch. With fewer, two important ones could hide each other.
SKETCH_SPREAD = 4
#: The sketch's columns over the rank that is expected.
SKETCH_EXCESS = 1.15
#: A sketch shows the whole rank only if so many of its columns add nothing. If not, a wider one is made.
SPARE_COLUMNS = 8
#: Added to a matrix from which rows were taken, as a share of it, so that it stays positive definite.
ROUNDING = 1e-7
#: Down to this tolerance, A is built in single precision, whose products take half as long.
LEAST_SINGLE_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Orthonormal:
    """Columns Q = `left`·`lower`⁻ᴴ that span some readings, and are orthonormal under `weights` whose largest is 1.

    So noise that follows those weights is white in the coefficients of Q.
    """

    left: np.ndarray
    lower: np.ndarray
    weights: np.ndarray

    def coefficients(self, readings: np.ndarray) -> np.ndarray:
        """Those that fit best, from (..., rows) to (..., rank)."""
        return solve_lower(self.lower, np.conj((readings.conj() * self.weights**2) @ self.left))

    def readings(self, coefficients: np.ndarray) -> np.ndarray:
        """From (..., rank) to (..., rows)."""
        return solve_lower(self.lower, coefficients, adjoint=True) @ self.left.T


class Basis:
    """A ≈ Q·B, where Q has as many columns as A has rank.

    The columns of a sketch are the readings of random mixtures of the sources. Its LU factorisation gives their span,
    and as many deciding readings as there is rank, from which all others follow. Only those rows of A are kept, so the
    work grows in proportion to the samples and to the sources.

    Parameters
    ----------
    receivers, sources
        A's rows and columns.
    expected_rank
        An estimate, which only sets the sketch's first width.
    tolerance
        The share of a random antenna's field that may not follow from the deciding readings.
    """

    def __init__(self, receivers: Receivers, sources: SourceBasis, expected_rank: float, tolerance: float) -> None:
        self.receivers, self.sources = receivers, sources
        self._precision = np.complex64 if tolerance >= LEAST_SINGLE_TOLERANCE else np.complex128
        widest = min(receivers.rows, sources.count + SPARE_COLUMNS)
        width = self.rank = 0
        while self.rank + SPARE_COLUMNS > width < widest:
            width = min(math.ceil(SKETCH_EXCESS * max(expected_rank, SKETCH_EXCESS * width)) + SPARE_COLUMNS, widest)
            self._mixtures = _mixtures(sources.count, width)
            sketch = _sketch(receivers, sources, self._mixtures, self._precision)
            typical = row_energies(sketch.T).mean()
            order, upper = lu_in_place(sketch)
            missed = row_energies(sketch.T) * np.abs(upper.diagonal()) ** 2
            self.rank = int(np.flatnonzero(missed >= tolerance**2 * typical).max(initial=0)) + 1

        self._deciding, self._upper = order[: self.rank], upper[: self.rank, : self.rank]
        left = np.empty((receivers.rows, self.rank), complex)
        left[order] = sketch[:, : self.rank]
        self._flat_factors: dict[float, np.ndarray] = {}
        self._normal = outer_sum(left).conj()
        self.even = self._last = Orthonormal(left, cholesky(self._normal), np.ones(receivers.rows))

    def with_sources(self, sources: SourceBasis) -> "Basis":
        """The same Q, for other sources in the same space. `resolved` still gives the currents of the first."""
        basis = copy.copy(self)
        basis.sources, basis._flat_factors = sources, {}  # noqa: SLF001
        for cached in ("_deciding_rows", "_even_right"):
            vars(basis).pop(cached, None)
        return basis

    def weighted(self, weights: np.ndarray) -> Orthonormal:
        """Q under some weights. The last answer is kept, as rounds and beams often have the same."""
        weights = weights / weights.max()
        for known in (self.even, self._last):
            if np.array_equal(weights, known.weights):
                return known
        lightened, left = np.flatnonzero(weights < 1), self.even.left
        loss = outer_sum(left[lightened] * np.sqrt(1 - weights[lightened, None] ** 2)).conj()
        self._last = weighted = Orthonormal(left, cholesky((1 + ROUNDING) * self._normal - loss), weights)
        return weighted

    def right(self, columns: Orthonormal) -> np.ndarray:
        """The transpose of B for such a Q, of shape (sources, rank)."""
        return self._even_right if columns is self.even else self._right(columns)

    @cached_property
    def _even_right(self) -> np.ndarray:
        return self._right(self.even)

    def _right(self, columns: Orthonormal) -> np.ndarray:
        from_deciding = solve_lower(np.asfortranarray(columns.left[self._deciding]), columns.lower.T, adjoint=True)
        return product(self._deciding_rows.T, from_deciding.T.conj().astype(self._precision))

    @cached_property
    def _deciding_rows(self) -> np.ndarray:
        ascending = np.sort(self._deciding)
        rows = self.sources.matrix(self.receivers.at_rows(ascending), self._precision)
        return rows[np.searchsorted(ascending, self._deciding)]

    def readings(self, currents: np.ndarray) -> np.ndarray:
        """A·x."""
        left, deciding = self.even.left, self._deciding_rows @ currents.astype(self._precision)
        return left @ solve_lower(np.asfortranarray(left[self._deciding]), deciding)

    def flat_fit(self, readings: np.ndarray, regularization: float) -> np.ndarray:
        """Tikhonov's fit to rows of readings, Bᴴ(BBᴴ + α²)⁻¹Qᴴb, with all sources alike.

        `regularization` is α over the largest singular value, and must be large enough for single precision.
        """
        right = self._even_right
        if regularization not in self._flat_factors:
            damping = regularization**2 * largest_singular_value(right) ** 2
            self._flat_factors[regularization] = cholesky(outer_sum(right), damping)
        lower = self._flat_factors[regularization]
        return solve_lower(lower, solve_lower(lower, self.even.coefficients(readings)), adjoint=True) @ right.T.conj()

    @cached_property
    def leverage(self) -> np.ndarray:
        """The share of each reading's own noise that a projection on Q takes in."""
        return row_energies(solve_lower(self.even.lower.conj().astype(self._precision), self.even.left))

    def resolved(self, columns: Orthonormal, coefficients: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
        """Sources x and their readings A·x, for those first `coefficients` that stand above a variance of `noise`.

        The others would take huge currents, whose field is nonsense anywhere but at the samples.
        """
        lower = self.even.lower
        even = (solve_lower(columns.lower, coefficients, adjoint=True).conj() @ lower).conj()
        strengths = np.abs(self._upper.diagonal() * lower.diagonal()) ** 2
        count = np.count_nonzero(strengths * energy(even) >= noise * strengths.sum())
        of_left = solve_lower(lower[:count, :count], even[:count], adjoint=True)
        of_sketch = linalg.solve_triangular(self._upper[:count, :count], of_left, check_finite=False)
        return of_sketch @ self._mixtures[:count], columns.left[:, :count] @ of_left


def _mixtures(count: int, width: int) -> sparse.csr_array:
    """Random weights of a few of the sources for each column of a sketch, of shape (width, count)."""
    rng, entries = np.random.default_rng(0), max(count, width)
    columns = np.concatenate([rng.permutation(entries) % width for _ in range(SKETCH_SPREAD)])
    sources = np.arange(len(columns)) % count
    weights = rng.uniform(0.5, 1, len(columns)) * rng.choice([-1, 1], len(columns))
    return sparse.csr_array((weights.astype(np.float32), (columns, sources)), (width, count))


def _sketch(receivers: Receivers, sources: SourceBasis, mixtures: sparse.csr_array, precision: DTypeLike) -> np.ndarray:
    transposed = np.empty((mixtures.shape[0], receivers.rows), precision)

    def fill(block: tuple[slice, Channel]) -> None:
        rows, channel = block
        of_sources = np.ascontiguousarray(sources.rows(channel, precision).T)
        transposed[:, rows] = (mixtures @ of_sources.view(of_sources.real.dtype)).view(precision)

    threads.map_in_halves(fill, sources.blocks(receivers))
    return transposed.T
