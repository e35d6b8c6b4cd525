"""The test functions of the three papers. Each takes points as rows."""

from collections.abc import Callable

import numba
import numpy as np

from nf2ff.optimize.search import CompiledCost
from nf2ff.optimize.swarm_kernels import COST_SIGNATURE

Function = Callable[[np.ndarray], np.ndarray]


def compiled(function: Callable[[np.ndarray], float], half_width: float, middle: float = 0.0) -> CompiledCost:
    """A function of one point, for swarms that move one particle at a time."""
    single = numba.njit(function)

    @numba.njit(COST_SIGNATURE, nogil=True)
    def each(points: np.ndarray, _: np.ndarray, box: np.ndarray, costs: np.ndarray) -> None:
        for i in range(len(points)):
            costs[i] = single(points[i].astype(np.float64) * box[0] + box[1])

    return CompiledCost(each, np.empty((0, 0), np.float32), np.array([half_width, middle], np.float32))


def perez_example() -> CompiledCost:
    return compiled(lambda x: x[0] * np.sin(4 * x[0]) + 1.1 * x[1] * np.sin(2 * x[1]), 5, 5)


def usual_five() -> dict[str, tuple[CompiledCost, int, float]]:
    """Each with its dimensions and its goal."""
    root = np.sqrt(np.arange(1.0, 31))
    return {
        "Griewank": (compiled(lambda x: (x**2).sum() / 4000 - np.cos(x / root).prod() + 1, 600), 30, 0.1),
        "Rastrigin": (compiled(lambda x: (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(), 5.12), 30, 100),
        "Rosenbrock": (compiled(lambda x: (100 * (x[1:] - x[:-1] ** 2) ** 2 + (x[:-1] - 1) ** 2).sum(), 30), 30, 100),
        "Schaffer F6": (
            compiled(lambda x: 0.5 + (np.sin(np.hypot(x[0], x[1])) ** 2 - 0.5) / (1 + 0.001 * (x**2).sum()) ** 2, 100),
            2,
            1e-5,
        ),
        "Sphere": (compiled(lambda x: (x**2).sum(), 100), 30, 0.01),
    }


def _passino(p: np.ndarray) -> np.ndarray:
    # Height, sharpness, x and y.
    bumps = [(5, 0.8, 0, 1.7), (-2, 0.64, 1.7, 0), (3, 0.64, 3.3, -1.7), (2, 0.8, -1.7, -1.7), (-2, 4, -3.3, -1.7)]
    bumps += [(-4, 0.8, 0, -3.3), (-2, 4, -2.3, 3.3), (-2, 4, 2, 3.3), (2, 4, 3.3, 0.3), (2, 4, -3.3, -0.3)]
    return 0.05 * (p**2).sum(1) + sum(h * np.exp(-s * ((p - [x, y]) ** 2).sum(1)) for h, s, x, y in bumps)


def _peaks(p: np.ndarray) -> np.ndarray:
    x, y = p.T
    hills = 3 * (1 - x) ** 2 * np.exp(-(x**2) - (y + 1) ** 2) - np.exp(-((x + 1) ** 2) - y**2) / 3
    # The bowl is not printed, but the stated minimum of -6.4169 needs it.
    return hills - 10 * (x / 5 - x**3 - y**5) * np.exp(-(x**2) - y**2) + 0.05 * (x**2 + y**2)


#: On [-6, 6]², each with its minimum.
ESPITIA: dict[str, tuple[Function, float]] = {
    "Passino": (_passino, -3.4354),
    "Peaks": (_peaks, -6.4169),
    "Rastrigin": (lambda p: 0.1 * (20 + (p**2 - 10 * np.cos(2 * np.pi * p)).sum(1)), 0),
    "Circles": (lambda p: (p**2).sum(1) ** 0.25 * (np.sin(50 * (p**2).sum(1) ** 0.1) ** 2 + 1), 0),
    "Equal peaks": (lambda p: np.cos(p[:, 0]) ** 2 + np.sin(p[:, 1]) ** 2, 0),
    "Himmelblau": (lambda p: 0.01 * (((p**2).sum(1) - 11) ** 2 + (p[:, 0] + p[:, 1] ** 2 - 7) ** 2) - 2, -2),
}


def _ackley(x: np.ndarray) -> np.ndarray:
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt((x**2).mean(1))) - np.exp(np.cos(2 * np.pi * x).mean(1))


#: In 30 dimensions, each with its bounds and its minimum.
MORENO: dict[str, tuple[Function, float, float, float]] = {
    "f1 Schwefel": (lambda x: -(x * np.sin(np.sqrt(np.abs(x)))).sum(1), -500, 500, -12569.4866),
    "f2 Rastrigin": (lambda x: (x**2 - 10 * np.cos(2 * np.pi * x) + 10).sum(1), -5.12, 5.12, 0),
    "f3 Ackley": (_ackley, -32, 32, 0),
    "f4 Griewank": (lambda x: (x**2).sum(1) / 4000 - np.cos(x / np.sqrt(np.arange(1, 31))).prod(1) + 1, -600, 600, 0),
    "f10 sphere": (lambda x: (x**2).sum(1), -100, 100, 0),
    "f14 largest gene": (lambda x: np.abs(x).max(1), -100, 100, 0),
}
