"""The compiled costs that the swarm evaluates, in single precision on the box [-1, 1]ⁿ."""

import math

import numpy as np

from nf2ff.compiled import kernel
from nf2ff.optimize.search import CompiledCost
from nf2ff.optimize.swarm_kernels import COST_SIGNATURE

TILE = 4  # particles, and rows of the matrix, whose products are kept in registers together
LANES = 16

_SINE = tuple(np.float32((-1) ** n * (math.pi / 2) ** (2 * n + 1) / math.factorial(2 * n + 1)) for n in range(6))
_COSINE = tuple(np.float32((-1) ** n * (math.pi / 2) ** (2 * n) / math.factorial(2 * n)) for n in range(6))


def modal_cost(misfit_at_center: np.ndarray) -> CompiledCost:
    """‖u + misfit‖²: the weighted misfit of a group of modes, in units of the box's half-width."""
    return CompiledCost(_modal, np.empty((0, 0), np.float32), misfit_at_center.astype(np.float32))


@kernel(COST_SIGNATURE)
def _modal(points: np.ndarray, _: np.ndarray, misfit: np.ndarray, costs: np.ndarray) -> None:
    for i in range(len(points)):
        total = np.float32(0)
        for d in range(points.shape[1]):
            term = points[i, d] + misfit[d]
            total += term * term
        costs[i] = total


def patch_currents(point: np.ndarray) -> np.ndarray:
    """A point's first half gives amplitudes from 0 to 1, its second phases from -π to π."""
    amplitude, phase = np.split(point.astype(float), 2)
    return (amplitude + 1) / 2 * np.exp(1j * np.pi * phase)


def patch_cost(matrix: np.ndarray, data: np.ndarray, weight: float) -> CompiledCost:
    """‖matrix·x - data‖² + weight²‖x‖² for x = patch_currents(point)."""
    modes, patches = matrix.shape
    width, rows = -(-patches // LANES) * LANES, -(-modes // (TILE // 2)) * TILE
    real, vector = np.zeros((rows, 2 * width), np.float32), np.zeros(rows + 1, np.float32)
    real[: 2 * modes : 2, :patches] = real[1 : 2 * modes : 2, width : width + patches] = matrix.real
    real[1 : 2 * modes : 2, :patches] = matrix.imag
    real[: 2 * modes : 2, width : width + patches] = -matrix.imag
    vector[: 2 * modes], vector[-1] = data.view(float), weight**2
    return CompiledCost(_patch, real, vector)


@kernel(inline="always")
def _to_currents(points: np.ndarray, i: int, currents: np.ndarray) -> np.float32:
    """Fill row i with real parts, then imaginary parts, and return its squared length."""
    patches, width = np.uint64(points.shape[1] // 2), np.uint64(currents.shape[1] // 2)
    s, c, total = _SINE, _COSINE, np.float32(0)
    for n in range(patches):
        amplitude, t = (points[i, n] + np.float32(1)) * np.float32(0.5), points[i, patches + n]
        q = t * t
        sine = t * (s[0] + q * (s[1] + q * (s[2] + q * (s[3] + q * (s[4] + q * s[5])))))
        cosine = c[0] + q * (c[1] + q * (c[2] + q * (c[3] + q * (c[4] + q * c[5]))))
        currents[i, n] = amplitude * (cosine * cosine - sine * sine)
        currents[i, width + n] = (amplitude + amplitude) * sine * cosine
        total += amplitude * amplitude
    return total


@kernel(COST_SIGNATURE)
def _patch(points: np.ndarray, matrix: np.ndarray, vector: np.ndarray, costs: np.ndarray) -> None:
    count = len(points)
    x = np.zeros((-(-count // TILE) * TILE, matrix.shape[1]), np.float32)
    totals = np.zeros(len(x))
    for i in range(count):
        totals[i] = vector[-1] * _to_currents(points, i, x)
    for r in range(0, len(matrix), TILE):
        for i in range(0, len(x), TILE):
            a0 = b0 = c0 = d0 = -vector[r]
            a1 = b1 = c1 = d1 = -vector[r + 1]
            a2 = b2 = c2 = d2 = -vector[r + 2]
            a3 = b3 = c3 = d3 = -vector[r + 3]
            for n in range(matrix.shape[1]):
                m0, m1, m2, m3 = matrix[r, n], matrix[r + 1, n], matrix[r + 2, n], matrix[r + 3, n]
                a, b, c, d = x[i, n], x[i + 1, n], x[i + 2, n], x[i + 3, n]
                a0, a1, a2, a3 = a0 + a * m0, a1 + a * m1, a2 + a * m2, a3 + a * m3
                b0, b1, b2, b3 = b0 + b * m0, b1 + b * m1, b2 + b * m2, b3 + b * m3
                c0, c1, c2, c3 = c0 + c * m0, c1 + c * m1, c2 + c * m2, c3 + c * m3
                d0, d1, d2, d3 = d0 + d * m0, d1 + d * m1, d2 + d * m2, d3 + d * m3
            totals[i] += a0 * a0 + a1 * a1 + a2 * a2 + a3 * a3
            totals[i + 1] += b0 * b0 + b1 * b1 + b2 * b2 + b3 * b3
            totals[i + 2] += c0 * c0 + c1 * c1 + c2 * c2 + c3 * c3
            totals[i + 3] += d0 * d0 + d1 * d1 + d2 * d2 + d3 * d3
    for i in range(count):
        costs[i] = totals[i]
