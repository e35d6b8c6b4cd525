"""SciPy's BLAS and LAPACK, called in place and with the GIL released.

The wrappers in `scipy.linalg` mostly hold the GIL, so that two threads could not factorise at once, and they copy any
block of a larger matrix.
"""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from numba.extending import get_cython_function_address
from numpy.typing import DTypeLike
from scipy.linalg import cython_blas, cython_lapack

_PREFIXES = {np.dtype(np.complex64): "c", np.dtype(np.complex128): "z"}

Argument = str | int | float | complex | np.ndarray


def blas(name: str, *arguments: Argument) -> None:
    """Run a complex routine, named without its prefix, in the precision of its matrices.

    The arguments are the reference manual's, but a matrix stands for itself and its leading dimension. Its columns must
    be contiguous. A number's Python type must be the manual's too.
    """
    _call(cython_blas.__name__, name, arguments)


def lapack(name: str, *arguments: Argument) -> int:
    """As `blas`. The last argument, INFO, is returned."""
    info = np.zeros(1, np.intc)
    _call(cython_lapack.__name__, name, (*arguments, info))
    return int(info[0])


def _call(module: str, name: str, arguments: tuple[Argument, ...]) -> None:
    (dtype,) = {each.dtype for each in arguments if isinstance(each, np.ndarray) and each.ndim == 2}
    scalar_types: dict[type, DTypeLike] = {str: "S1", int: np.intc, float: np.finfo(dtype).dtype, complex: dtype}
    values = []
    for argument in arguments:
        if not isinstance(argument, np.ndarray):
            values.append(np.array(argument, scalar_types[type(argument)]))
        elif argument.ndim == 1:
            values.append(argument)
        else:
            values += [argument, np.array(_leading_dimension(argument), np.intc)]
    _routine(module, _PREFIXES[dtype] + name, len(values))(*[value.ctypes.data for value in values])


def _leading_dimension(matrix: np.ndarray) -> int:
    if matrix.size and len(matrix) > 1 and matrix.strides[0] != matrix.itemsize:
        raise ValueError("LAPACK needs a matrix whose columns are contiguous.")
    return max(matrix.strides[1] // matrix.itemsize, len(matrix), 1)


@cache
def _routine(module: str, name: str, argument_count: int) -> Callable[..., None]:
    prototype = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * argument_count)
    return prototype(get_cython_function_address(module, name))
