"""Dense products and factorisations that several fits share."""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg

from nf2ff.utils import threads
from nf2ff.utils.compiled import energy, kernel

#: Relative to the largest. Below it, squaring a matrix has left only rounding.
LEAST_SINGULAR_VALUE = 2e-7
#: With fewer entries, a product is over before a second thread would start.
LEAST_SHARED_ENTRIES = 100_000
#: It bounds the copies that a product of a tall matrix makes.
MOST_PIECE_ROWS = 4096
#: Columns of a triangle that are multiplied at once. Narrower bands would run slower than they save.
BAND = 128
#: They give the largest eigenvalue to the few per cent that a damping needs.
POWER_ITERATIONS = 10


def gram(matrix: np.ndarray) -> np.ndarray:
    """MᴴM for M = A + jB, from (A + B)ᵀ(A + B) and AᵀB. That is 3/8 of the work of a complex product."""

    def of_rows(rows: np.ndarray) -> np.ndarray:
        real, imaginary = rows.real.copy(), rows.imag.copy()
        mixed = real.T @ imaginary
        real += imaginary
        out = np.empty(mixed.shape, matrix.dtype)
        _combine(real.T @ real, mixed, out)
        return out

    return threads.parallel_sum(of_rows, _pieces(matrix))


@kernel()
def _combine(summed: np.ndarray, mixed: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(out)):
        for column in range(len(out)):
            own, mirrored = mixed[row, column], mixed[column, row]
            out[row, column] = complex(summed[row, column] - (own + mirrored), own - mirrored)


def product(tall: np.ndarray, other: np.ndarray) -> np.ndarray:
    """tall @ other, on two cores. BLAS itself is held to one, so that rounding does not depend on their number."""
    out = np.empty((len(tall), *other.shape[1:]), np.result_type(tall, other))
    pieces = _pieces(tall)
    pairs = list(zip(pieces, np.array_split(out, len(pieces)), strict=True))
    threads.parallel_map(lambda pair: np.matmul(pair[0], other, out=pair[1]), pairs)
    return out


def multiply_by_triangle(tall: np.ndarray, upper: np.ndarray) -> None:
    """tall @= upper, in bands that skip most of the triangle's zeros. BLAS's own routine would hold the GIL."""

    def multiply(rows: np.ndarray) -> None:
        for start in reversed(range(0, len(upper), BAND)):
            end = start + BAND
            rows[:, start:end] = rows[:, :end] @ upper[:end, start:end]

    threads.parallel_map(multiply, _pieces(tall))


def precise_product(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """matrix @ vector in double precision, without a copy of a single-precision matrix."""
    return _multiply(matrix.view(matrix.real.dtype), np.ascontiguousarray(vector, complex).view(float))


@kernel(reorder=True)
def _multiply(parts: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Both hold real and imaginary parts by turns."""
    for_real, for_imaginary = vector.copy(), vector.copy()
    for_real[1::2] *= -1
    for_imaginary[::2], for_imaginary[1::2] = vector[1::2], vector[::2]
    out = np.empty(len(parts), np.complex128)
    for row in range(len(parts)):
        real = imaginary = 0.0
        for column in range(len(vector)):
            real += parts[row, column] * for_real[column]
            imaginary += parts[row, column] * for_imaginary[column]
        out[row] = complex(real, imaginary)
    return out


def _pieces(matrix: np.ndarray) -> list[np.ndarray]:
    pairs = math.ceil(len(matrix) / (2 * MOST_PIECE_ROWS))
    return np.array_split(matrix, 2 * pairs if matrix.size >= LEAST_SHARED_ENTRIES else 1)


def cholesky(hermitian: np.ndarray) -> np.ndarray:
    """The lower factor, also of a matrix that rounding has left not quite positive definite."""
    try:
        return np.linalg.cholesky(hermitian)
    except np.linalg.LinAlgError:
        eigenvalues = np.linalg.eigvalsh(hermitian)
        shift = max(-2 * eigenvalues[0], LEAST_SINGULAR_VALUE**2 * eigenvalues[-1])
        return np.linalg.cholesky(hermitian + shift * np.eye(len(hermitian)))


def pivoted_cholesky(hermitian: np.ndarray, least_pivot: float) -> tuple[np.ndarray, np.ndarray]:
    """An order of the rows and columns, and R of shape (rank, size), such that RᴴR is the matrix in that order."""
    factor, pivots, rank, _ = linalg.lapack.zpstrf(hermitian, tol=least_pivot)
    return pivots - 1, np.triu(factor[:rank])  # LAPACK counts from 1


def eigenmodes(hermitian: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The singular values of M, descending, and the eigenvectors of MᴴM that go with them."""
    squares, vectors = np.linalg.eigh(hermitian)
    keep = np.flatnonzero(squares > LEAST_SINGULAR_VALUE**2 * squares[-1])[::-1]
    return np.sqrt(squares[keep]), np.ascontiguousarray(vectors[:, keep])


def largest_eigenvalue(multiply: Callable[[np.ndarray], np.ndarray], *shape: int) -> float:
    """Of a positive semidefinite matrix that acts on arrays of a shape, by power iteration."""
    vector = complex_normal(np.random.default_rng(0), *shape)
    for _ in range(POWER_ITERATIONS):
        vector = multiply(vector / (energy(vector) ** 0.5 or 1))
    return energy(vector) ** 0.5


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Circular Gaussian values of unit variance, in single precision."""
    parts = rng.standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0] / np.float32(np.sqrt(2))
