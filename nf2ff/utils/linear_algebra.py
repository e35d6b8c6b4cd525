"""Dense products and factorisations that several fits share.

Large ones are cut in two by their size alone, so that their rounding does not depend on the number of cores. A
Hermitian matrix is mostly held as its lower triangle, in Fortran's order.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from nf2ff.utils import threads
from nf2ff.utils.compiled import energy, kernel
from nf2ff.utils.lapack import blas, lapack

#: Relative to the largest. Below it, squaring a matrix has left only rounding.
LEAST_SINGULAR_VALUE = 2e-7
#: With fewer multiplications, a product is over before a second thread would start.
LEAST_SHARED_WORK = 3e7
#: They give the largest eigenvalue to the few per cent that a damping needs.
POWER_ITERATIONS = 10


def outer_sum(rows: np.ndarray) -> np.ndarray:
    """The lower triangle of Σ r·rᴴ over the rows r of a matrix."""
    columns = np.ascontiguousarray(rows).T
    size, count = columns.shape
    lower = np.zeros((size, size), rows.dtype, order="F")
    half = size // 2 if size * size * count >= LEAST_SHARED_WORK else 0
    top, bottom = columns[:half], columns[half:]

    def triangles() -> None:
        blas("herk", "L", "N", half, count, 1.0, top, 1.0, lower[:half, :half])
        blas("herk", "L", "N", size - half, count, 1.0, bottom, 1.0, lower[half:, half:])

    def square() -> None:
        blas("gemm", "N", "C", size - half, half, count, 1 + 0j, bottom, top, 1 + 0j, lower[half:, :half])

    threads.parallel_map(lambda work: work(), [triangles, square] if half else [triangles])
    return lower


def gram(matrix: np.ndarray) -> np.ndarray:
    """All of MᴴM."""
    lower = outer_sum(matrix)
    return lower.T + np.tril(lower, -1).conj()


def product(tall: np.ndarray, other: np.ndarray) -> np.ndarray:
    """tall @ other."""
    out = np.empty((len(tall), *other.shape[1:]), np.result_type(tall, other))
    _in_halves(lambda rows: np.matmul(tall[rows], other, out=out[rows]), len(tall), other.size)
    return out


def precise_product(vectors: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """vectors @ matrixᴴ in double precision, without a copy of a single-precision matrix."""
    stacked = np.array(vectors, complex, order="C", ndmin=2)
    out = np.empty((len(matrix), len(stacked)), complex)
    parts, vector_parts = matrix.view(matrix.real.dtype), stacked.view(float)
    _in_halves(lambda rows: _multiply(parts[rows], vector_parts, out[rows]), len(matrix), stacked.size)
    return out.T.reshape(*vectors.shape[:-1], len(matrix))


@kernel(reorder=True)
def _multiply(parts: np.ndarray, vectors: np.ndarray, out: np.ndarray) -> None:
    """Both hold real and imaginary parts by turns."""
    turned = np.empty_like(vectors)
    turned[:, ::2], turned[:, 1::2] = vectors[:, 1::2], -vectors[:, ::2]
    for row in range(len(parts)):
        for number in range(len(vectors)):
            real = imaginary = 0.0
            for column in range(parts.shape[1]):
                real += parts[row, column] * vectors[number, column]
                imaginary += parts[row, column] * turned[number, column]
            out[row, number] = complex(real, imaginary)


def sparse_product(factors: sparse.csr_array, weights: np.ndarray, matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """factorsᵀ·diag(weights)·matrix[rows], several times as fast as SciPy's complex product."""
    out = np.zeros((factors.shape[1], matrix.shape[1]), complex)
    _add_rows(factors.indptr, factors.indices, factors.data.astype(complex), weights, matrix, rows, out)
    return out


@kernel(reorder=True)
def _add_rows(
    starts: np.ndarray, columns: np.ndarray, factors: np.ndarray, weights: np.ndarray, matrix: np.ndarray,
    rows: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    for number, row in enumerate(rows):
        values = matrix[row]
        for entry in range(starts[number], starts[number + 1]):
            factor, total = factors[entry] * weights[number], out[columns[entry]]
            for index in range(len(values)):
                total[index] += factor * values[index]


def _in_halves(work: Callable[[slice], object], count: int, work_each: int) -> None:
    halves = [slice(count // 2), slice(count // 2, count)]
    threads.parallel_map(work, halves if count * work_each >= LEAST_SHARED_WORK else [slice(count)])


def cholesky(hermitian: np.ndarray, shift: np.ndarray | float = 0.0) -> np.ndarray:
    """The factor of a lower triangle with `shift` on its diagonal, even if rounding has left it not quite definite."""
    lower = np.array(hermitian, order="F")
    lower[np.diag_indices_from(lower)] += shift
    if lapack("potrf", "L", len(lower), lower) == 0:
        return lower
    eigenvalues = np.linalg.eigvalsh(hermitian)
    shift = shift + max(-2 * eigenvalues[0], LEAST_SINGULAR_VALUE**2 * eigenvalues[-1])
    return np.asfortranarray(np.linalg.cholesky(hermitian + np.eye(len(lower)) * shift))


def pivoted_cholesky(hermitian: np.ndarray, least_pivot: float) -> tuple[np.ndarray, np.ndarray]:
    """An order of the rows and columns, and L of shape (size, rank), such that LLᴴ is the matrix in that order."""
    lower, size = np.array(hermitian, complex, order="F"), len(hermitian)
    pivots, rank = np.empty(size, np.intc), np.empty(1, np.intc)
    lapack("pstrf", "L", size, lower, pivots, rank, float(least_pivot), np.empty(2 * size))
    return pivots - 1, lower[:, : rank[0]]  # LAPACK counts from 1


def solve_lower(lower: np.ndarray, vectors: np.ndarray, adjoint: bool = False) -> np.ndarray:
    """L⁻¹v, or L⁻ᴴv if `adjoint`, for each vector v along a last axis, in the precision of L."""
    solved = np.array(vectors, lower.dtype, order="C", ndmin=2)

    def solve(rows: slice) -> None:
        columns = solved[rows].T
        blas("trsm", "L", "L", "C" if adjoint else "N", "N", *columns.shape, 1 + 0j, lower, columns)

    _in_halves(solve, len(solved), lower.size)
    return solved.reshape(vectors.shape)


def lu_in_place(tall: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Overwrite M, in Fortran's order, with L. Return an order of its rows and U, such that M[order] = LU."""
    rows, width = tall.shape
    swaps, order = np.empty(width, np.intc), np.arange(rows)
    lapack("getrf", rows, width, tall, swaps)
    for row, other in enumerate(swaps - 1):
        order[row], order[other] = order[other], order[row]
    upper = np.triu(tall[:width])
    tall[:width] -= upper
    np.fill_diagonal(tall, 1)
    return order, upper


def row_energies(matrix: np.ndarray) -> np.ndarray:
    """The squared length of each row."""
    parts = matrix.view(matrix.real.dtype)
    return np.einsum("ij,ij->i", parts, parts).astype(float)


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


def largest_singular_value(matrix: np.ndarray) -> float:
    return largest_eigenvalue(lambda vector: (matrix @ vector.conj()).conj() @ matrix, matrix.shape[1]) ** 0.5


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Circular Gaussian values of unit variance, in single precision."""
    parts = rng.standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0] / np.float32(np.sqrt(2))
