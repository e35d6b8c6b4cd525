"""The swarm's inner loops. Positions lie in [-1, 1]ⁿ, in single or double precision."""

from typing import Any

import numpy as np
from numba import types

from nf2ff.compiled import kernel

_ROWS, _ROW, _DOUBLES = types.float32[:, ::1], types.float32[::1], types.float64[::1]
COST_SIGNATURE = types.void(_ROWS, _ROWS, _ROW, _DOUBLES)


@kernel(inline="always")
def _row_key(seed: Any, row: int) -> Any:
    """SplitMix64's output for one particle's move."""
    z = seed + np.uint64(row + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.uint32(z ^ (z >> np.uint64(31)))


@kernel(inline="always")
def _two_draws(key: Any, dimension: int) -> tuple[Any, Any]:
    """Two uniform numbers in [0, 1) from MurmurHash3's finaliser: with no state, it vectorises."""
    h = np.uint32(key + np.uint32(np.uint32(dimension) * np.uint32(0x9E3779B9)))
    h = np.uint32(np.uint32(h ^ (h >> np.uint32(16))) * np.uint32(0x85EBCA6B))
    h = np.uint32(np.uint32(h ^ (h >> np.uint32(13))) * np.uint32(0xC2B2AE35))
    h = np.uint32(h ^ (h >> np.uint32(16)))
    scale = np.float32(1 / 65536)
    return np.float32(np.int32(h >> np.uint32(16))) * scale, np.float32(np.int32(h & np.uint32(65535))) * scale


@kernel()
def move(
    x: np.ndarray, v: np.ndarray, own: np.ndarray, best: np.ndarray, rule: np.ndarray, seed: Any,
    start: int, stop: int,
) -> None:  # fmt: skip
    """Move particles start to stop. `rule` is (w, c1, c2, vmax, the least speed kept)."""
    w, c1, c2, vmax, least = rule[0], rule[1], rule[2], rule[3], rule[4]
    zero, one = np.float32(0), np.float32(1)
    for i in range(start, stop):
        key = _row_key(seed, i)
        for d in range(x.shape[1]):
            r1, r2 = _two_draws(key, d)
            here = x[i, d]
            speed = w * v[i, d] + c1 * r1 * (own[i, d] - here) + c2 * r2 * (best[d] - here)
            speed = vmax if speed > vmax else speed
            speed = -vmax if speed < -vmax else speed
            there = here + speed
            # Speeds decay into subnormal numbers, which are slow on many processors.
            v[i, d] = zero if (abs(there) > one) | (abs(speed) < least) else speed
            there = one if there > one else there
            x[i, d] = -one if there < -one else there


@kernel()
def remember(
    x: np.ndarray, costs: np.ndarray, own: np.ndarray, own_costs: np.ndarray, best: np.ndarray,
    best_cost: np.ndarray, start: int,
) -> None:  # fmt: skip
    """Take in the costs of the particles from `start` on. A NaN cost is never an improvement."""
    leader = -1
    for j in range(len(costs)):
        i = start + j
        if costs[j] < own_costs[i]:
            own_costs[i] = costs[j]
            for d in range(x.shape[1]):
                own[i, d] = x[i, d]
            if costs[j] < best_cost[0]:
                best_cost[0], leader = costs[j], i
    if leader >= 0:
        for d in range(x.shape[1]):
            best[d] = x[leader, d]


@kernel(
    types.void(
        types.FunctionType(COST_SIGNATURE), _ROWS, _ROW, _ROWS, _ROWS, _ROWS, _DOUBLES, _ROW, _DOUBLES,
        _ROW, types.uint64[::1], types.int64, _DOUBLES,
    )
)  # fmt: skip
def fly(
    cost: Any, matrix: np.ndarray, vector: np.ndarray, x: np.ndarray, v: np.ndarray, own: np.ndarray,
    own_costs: np.ndarray, best: np.ndarray, best_cost: np.ndarray, rule: np.ndarray, seeds: np.ndarray,
    block: int, history: np.ndarray,
) -> None:  # fmt: skip
    """One iteration for each seed, moving and scoring a block while it is still in the cache."""
    buffer = np.empty(block)
    for iteration in range(len(seeds)):
        for start in range(0, len(x), block):
            stop = min(start + block, len(x))
            costs = buffer[: stop - start]
            move(x, v, own, best, rule, seeds[iteration], start, stop)
            cost(x[start:stop], matrix, vector, costs)
            remember(x, costs, own, own_costs, best, best_cost, start)
        history[iteration] = best_cost[0]
