"""The settings that all numba kernels share, and arithmetic that the compiler can vectorise."""

import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np

from nf2ff.utils.kernel_cache import KernelCache

# NaN and infinity keep their meaning, as costs may return them.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_SINE = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(8))
_COSINE = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(9))
_SINGLE_SINE, _SINGLE_COSINE = tuple(map(np.float32, _SINE[:6])), tuple(map(np.float32, _COSINE[:7]))


def kernel(
    signature: Any = None, *, reorder: bool = False, uses: str = __file__, **settings: Any
) -> Callable[[Callable[..., Any]], Any]:
    """Compile with an on-disk cache where one can be had, releasing the GIL.

    `reorder` lets sums vectorise. It is not for a kernel that another one calls: each caller gets its own
    copy, which may round differently, and which copy runs depends on what came from the cache.

    numba sees a change only in a kernel's own file, and would go on running stale code after one in
    this file or in the file that the kernel `uses`. So their checksum goes into the cache's name.
    """
    checksum = zlib.crc32(Path(__file__).read_bytes() + Path(uses).read_bytes())
    fastmath = _FAST_MATH if reorder else False
    jit = numba.njit(nogil=True, fastmath=fastmath, error_model="numpy", **settings)

    def decorate(function: Callable[..., Any]) -> Any:
        function.__qualname__ += f"_{checksum:08x}"
        if numba.config.DISABLE_JIT:
            return function
        dispatcher = jit(function)
        # numba has no setting for this. It must be in place before the first signature compiles.
        dispatcher._cache = KernelCache(function)  # noqa: SLF001
        if signature is not None:
            for types in signature if isinstance(signature, list) else [signature]:
                dispatcher.compile(types)
            dispatcher.disable_compile()
        return dispatcher

    return decorate


@kernel(inline="always")
def cos_sin(turns: float) -> tuple[float, float]:
    """Cosine and sine of 2π·turns to 1e-10. The C library's would keep a loop from vectorising."""
    t = turns - np.rint(turns)
    q = t * t
    s, c = _SINE, _COSINE
    sine = t * (s[0] + q * (s[1] + q * (s[2] + q * (s[3] + q * (s[4] + q * (s[5] + q * (s[6] + q * s[7])))))))
    tail = c[4] + q * (c[5] + q * (c[6] + q * (c[7] + q * c[8])))
    cosine = c[0] + q * (c[1] + q * (c[2] + q * (c[3] + q * tail)))
    # The series give half of the angle.
    return cosine * cosine - sine * sine, 2 * sine * cosine


@kernel(inline="always")
def single_cos_sin(t: np.float32) -> tuple[np.float32, np.float32]:
    """The same in single precision, which takes under half of the time, for `t` turns from -1/2 to 1/2."""
    q = t * t
    s, c = _SINGLE_SINE, _SINGLE_COSINE
    sine = t * (s[0] + q * (s[1] + q * (s[2] + q * (s[3] + q * (s[4] + q * s[5])))))
    cosine = c[0] + q * (c[1] + q * (c[2] + q * (c[3] + q * (c[4] + q * (c[5] + q * c[6])))))
    return cosine * cosine - sine * sine, (sine + sine) * cosine


def energy(values: np.ndarray) -> float:
    """Sum of squared magnitudes, added in double precision."""
    return _sum_of_squares(values.ravel().view(values.real.dtype))


@kernel(["float64(float32[::1])", "float64(float64[::1])"], reorder=True)
def _sum_of_squares(values: np.ndarray) -> float:
    total = 0.0
    for index in range(len(values)):
        total += np.float64(values[index]) ** 2
    return total
