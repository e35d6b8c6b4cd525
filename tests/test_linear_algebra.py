import numpy as np
import pytest

from nf2ff.utils.linear_algebra import complex_normal, gram


@pytest.mark.parametrize("shape", [(0, 3), (5, 9), (9001, 20)])
@pytest.mark.parametrize(("precision", "rounding"), [(np.complex64, 1e-5), (np.complex128, 1e-13)])
def test_the_gram_matrix_is_accurate_however_its_columns_are_scaled(shape, precision, rounding):
    scales = np.logspace(0, -8, shape[1])
    matrix = (complex_normal(np.random.default_rng(0), *shape) * scales).astype(precision, order="F")
    found, exact = gram(matrix), matrix.conj().T.astype(complex) @ matrix
    assert found.dtype == precision
    assert np.array_equal(found, found.conj().T)
    assert (np.abs(found - exact) <= rounding * shape[0] * np.outer(scales, scales)).all()
