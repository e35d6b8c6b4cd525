import numpy as np
import pytest
from scipy import sparse

from nf2ff.utils import linear_algebra as algebra
from nf2ff.utils.lapack import lapack
from nf2ff.utils.linear_algebra import complex_normal

in_both_precisions = pytest.mark.parametrize(("precision", "rounding"), [(np.complex64, 1e-5), (np.complex128, 1e-13)])


def random(*shape, precision=complex):
    return complex_normal(np.random.default_rng(shape), *shape).astype(precision)


# The last is large enough to be shared between two threads.
@pytest.mark.parametrize("shape", [(0, 3), (5, 9), (9001, 20), (700, 301)])
@in_both_precisions
def test_the_gram_matrix_is_accurate_however_its_columns_are_scaled(shape, precision, rounding):
    scales = np.logspace(0, -8, shape[1])
    matrix = (random(*shape) * scales).astype(precision, order="F")
    found, exact = algebra.gram(matrix), matrix.conj().T.astype(complex) @ matrix
    assert found.dtype == precision
    assert np.array_equal(found, found.conj().T)
    assert (np.abs(found - exact) <= rounding * shape[0] * np.outer(scales, scales)).all()


@pytest.mark.parametrize(("count", "size"), [(1, 1), (3, 7), (401, 300)])
@in_both_precisions
def test_a_factor_solves_its_system(count, size, precision, rounding):
    rows, vectors = random(2 * size, size, precision=precision), random(count, size)
    lower = algebra.cholesky(algebra.outer_sum(rows), 0.5)
    solved = algebra.solve_lower(lower, algebra.solve_lower(lower, vectors), adjoint=True)
    matrix = rows.T.astype(complex) @ rows.conj() + 0.5 * np.eye(size)
    assert np.abs(solved @ matrix.T - vectors).max() < 10 * rounding


def test_a_matrix_that_rounding_left_indefinite_still_has_a_factor():
    matrix = np.array([[1, 1], [1, 1 - 1e-12]], complex)
    lower = np.tril(algebra.cholesky(matrix))
    assert lower @ lower.conj().T == pytest.approx(matrix)


def test_a_pivoted_factor_stops_at_the_rank():
    tall = random(30, 8)
    matrix = tall @ tall.conj().T
    order, lower = algebra.pivoted_cholesky(np.tril(matrix), 1e-9)
    assert lower.shape == (30, 8)
    assert np.allclose(lower @ lower.conj().T, matrix[np.ix_(order, order)])


@in_both_precisions
def test_the_triangular_factors_give_the_matrix_back(precision, rounding):
    matrix = random(40, 9, precision=precision)
    lower = np.array(matrix, order="F")
    order, upper = algebra.lu_in_place(lower)
    assert np.abs(lower @ upper - matrix[order]).max() < 10 * rounding
    assert not np.triu(lower, 1).any()


def test_a_product_with_a_single_precision_matrix_is_summed_in_double():
    matrix, vectors = random(11, 500, precision=np.complex64), random(3, 500) / 3
    assert np.abs(algebra.precise_product(vectors, matrix) - vectors @ matrix.astype(complex).conj().T).max() < 1e-12


def test_the_sparse_product_is_the_dense_one():
    factors, matrix = random(6, 4) * (np.arange(24).reshape(6, 4) % 3 == 0), random(10, 5)
    weights, rows = np.linspace(0, 1, 6), np.array([9, 0, 3, 3, 7, 1])
    found = algebra.sparse_product(sparse.csr_array(factors), weights, matrix, rows)
    assert np.allclose(found, factors.T @ (weights[:, None] * matrix[rows]))


def test_the_largest_singular_value_is_found_to_a_few_per_cent():
    matrix = random(60, 40)
    assert algebra.largest_singular_value(matrix) == pytest.approx(np.linalg.norm(matrix, 2), rel=0.05)


def test_lapack_is_never_handed_a_matrix_in_the_wrong_order():
    with pytest.raises(ValueError, match="contiguous"):
        lapack("potrf", "L", 3, np.eye(3, dtype=complex))
