"""The compiled costs that the swarm evaluates, in single precision on the box [-1, 1]ⁿ."""

import math

import numpy as np

from nf2ff.optimize.search import CompiledCost
from nf2ff.optimize.swarm_kernels import COST_SIGNATURE
from nf2ff.solvers import tile as tile_module
from nf2ff.solvers.tile import LANES, PARTICLES, multiply
from nf2ff.utils.compiled import kernel, single_cos_sin

#: In bytes. A vector that straddles two lines takes two loads.
CACHE_LINE = 64


def modal_cost(misfit_at_center: np.ndarray) -> CompiledCost:
    """‖u + misfit‖²: the weighted misfit of a group of modes, in units of the box's half-width."""
    return CompiledCost(_modal, np.empty((0, 0), np.float32), misfit_at_center.astype(np.float32))


@kernel(COST_SIGNATURE, reorder=True)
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


def patch_cost(matrix: np.ndarray, data: np.ndarray, damping: float) -> CompiledCost:
    """‖matrix·x - data‖² + damping²‖x‖² for x = patch_currents(point). `matrix` has the shape (modes, patches)."""
    # A triangular factor has the same norm, and its zeros need no multiplying.
    rotation, triangle = np.linalg.qr(matrix, mode="complete")
    modes, patches = triangle.shape
    rows = math.ceil(modes / LANES) * LANES
    triangle, data = np.pad(triangle, [(0, rows - modes), (0, 0)]), np.pad(rotation.conj().T @ data, (0, rows - modes))

    # Gauss's three real products for one complex one: (A + jB)(a + jb) = A(a + b) - (A + B)b + j[A(a + b) + (B - A)a].
    factors = np.array([triangle.real, triangle.real + triangle.imag, triangle.imag - triangle.real])
    # A panel is one tile's worth of a factor's rows, transposed. The panels of the same rows lie together.
    panels = factors.reshape(3, -1, LANES, patches).transpose(1, 0, 3, 2).reshape(-1, LANES)
    # A kernel takes one vector, so the squared damping goes after the data.
    vector = np.concatenate([data.real, data.imag, [damping**2]], dtype=np.float32)
    return CompiledCost(_patch, _on_cache_lines(panels), vector)


def _on_cache_lines(rows: np.ndarray) -> np.ndarray:
    space = np.empty(rows.size + LANES, np.float32)
    start = -space.ctypes.data % CACHE_LINE // space.itemsize
    aligned = space[start : start + rows.size].reshape(rows.shape)
    aligned[:] = rows
    return aligned


@kernel(inline="always")
def _to_currents(point: np.ndarray, real: np.ndarray, imaginary: np.ndarray) -> np.float32:
    """Fill in the two parts, and return the squared length."""
    patches = np.uint64(len(real))
    half, total = np.float32(0.5), np.float32(0)
    for n in range(patches):
        amplitude = half * point[n] + half
        cosine, sine = single_cos_sin(half * point[patches + n])
        real[n], imaginary[n] = amplitude * cosine, amplitude * sine
        total += amplitude * amplitude
    return total


@kernel(COST_SIGNATURE, reorder=True, uses=tile_module.__file__)
def _patch(points: np.ndarray, panels: np.ndarray, vector: np.ndarray, costs: np.ndarray) -> None:
    """The cost of `patch_cost`, for a tile of `PARTICLES` points by `LANES` rows at a time."""
    patches, rows = points.shape[1] // 2, len(vector) // 2
    # a + b, b and a, for the three factors.
    currents = np.zeros((3, PARTICLES, patches), np.float32)
    tiles = np.empty((3, PARTICLES, LANES), np.float32)
    squares = np.empty((PARTICLES, LANES), np.float32)
    for start in range(0, len(points), PARTICLES):
        count = min(PARTICLES, len(points) - start)
        for i in range(count):
            costs[start + i] = vector[-1] * _to_currents(points[start + i], currents[2, i], currents[1, i])
            for n in range(patches):
                currents[0, i, n] = currents[1, i, n] + currents[2, i, n]
        squares[:] = 0
        for first in range(0, rows, LANES):
            for factor in range(3):
                panel = panels[(3 * first // LANES + factor) * patches :]
                # The triangle has only zeros before the panel's first row.
                multiply(currents[factor], panel, tiles[factor], first)
            real_data, imaginary_data = vector[first:], vector[rows + first :]
            for i in range(PARTICLES):
                for lane in range(LANES):
                    real = tiles[0, i, lane] - tiles[1, i, lane] - real_data[lane]
                    imaginary = tiles[0, i, lane] + tiles[2, i, lane] - imaginary_data[lane]
                    squares[i, lane] += real * real + imaginary * imaginary
        for i in range(count):
            total = np.float32(0)
            for lane in range(LANES):
                total += squares[i, lane]
            costs[start + i] += total
