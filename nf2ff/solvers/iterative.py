"""Matrix-free least squares: conjugate gradients on the normal equations, stopped early.

Strong modes converge first, so stopping is the regularisation. The run ends once an iteration
lowers the residual no faster than fitting noise would.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nf2ff.compiled import energy
from nf2ff.model.operators import Operator

MOST_ITERATIONS = 300
WINDOW = 5
#: The least fall of the squared residual, in an iteration, that counts as progress.
LEAST_GAIN = 0.004
#: Of the squared residual over the squared data; single precision resolves little more.
EXACT = 1e-8


@dataclass(frozen=True)
class Descent:
    patches: np.ndarray
    residual: np.ndarray
    #: The squared residual after each iteration.
    history: list[float]
    stop_reason: Literal["converged", "iterations", "callback"]


def descend(
    operator: Operator,
    data: np.ndarray,
    relative_weight: float | None,
    enough: float,
    report: Callable[[int, float], bool],
    *,
    until_level: bool = True,
) -> Descent:
    """Minimise ‖Ax - b‖² + λ²‖x‖², until progress ends or the squared residual is `enough`."""
    residual = data.astype(np.complex64)
    patches = np.zeros(operator.shape, np.complex64)
    direction = operator.adjoint(residual)
    slope = energy(direction)
    damping = (relative_weight * largest_singular_value(operator)) ** 2 if relative_weight else 0.0
    history = [energy(residual)]
    while len(history) <= MOST_ITERATIONS:
        if slope <= 1e-24 * history[0] or history[-1] <= enough or (until_level and _levelled(history, damping > 0)):
            return Descent(patches, residual, history[1:], "converged")
        image = operator.forward(direction)
        step = slope / (energy(image) + damping * energy(direction))
        patches += step * direction
        image *= step
        residual -= image
        history.append(energy(residual))
        if report(len(history) - 1, history[-1]):
            return Descent(patches, residual, history[1:], "callback")
        gradient = operator.adjoint(residual)
        gradient -= damping * patches
        slope, previous = energy(gradient), slope
        direction *= slope / previous
        direction += gradient
    return Descent(patches, residual, history[1:], "iterations")


def _levelled(history: list[float], damped: bool) -> bool:
    # A given weight does the regularising itself, so the run goes on to its minimum.
    least = WINDOW * LEAST_GAIN * (0.01 if damped else 1)
    return len(history) > WINDOW and abs(history[-WINDOW - 1] - history[-1]) < least * history[-1]


def largest_singular_value(operator: Operator) -> float:
    """By power iteration, to the few per cent that a weight needs."""
    vector = np.random.default_rng(0).standard_normal(operator.shape).astype(np.complex64)
    for _ in range(10):
        vector = operator.adjoint(operator.forward(vector / energy(vector) ** 0.5))
    return energy(vector) ** 0.25
