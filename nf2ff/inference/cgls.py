"""CGLS: conjugate gradients on the normal equations, stopped early.

Strong modes converge first, so stopping is the regularisation. The run ends once an iteration
lowers the residual no faster than fitting noise would.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nf2ff.model.operators import LinearMap
from nf2ff.utils.compiled import energy

#: It bounds the time. An ordinary scan levels off long before.
MOST_ITERATIONS = 300
#: Progress is judged over this many iterations, as the residual falls in steps.
WINDOW = 5
#: The least fall of the squared residual, in an iteration, that counts as progress.
LEAST_FALL = 0.004
#: The share of that which is enough under a given damping, which does the regularising itself.
DAMPED_SHARE = 0.01
#: Of the squared residual over the squared data; single precision resolves little more.
EXACT = 1e-8


@dataclass(frozen=True)
class CglsResult:
    """Where the iteration ended."""

    #: x, of the operator's shape.
    patches: np.ndarray
    #: b - A·x.
    residual: np.ndarray
    #: The squared residual after each iteration.
    history: list[float]
    stop_reason: Literal["converged", "iterations", "callback"]


def cgls(
    operator: LinearMap,
    data: np.ndarray,
    damping: float,
    *,
    enough: float = 0.0,
    iterations: int | None = None,
    callback: Callable[[int, float], bool] = lambda *_: False,
) -> CglsResult:
    """Minimise ‖Ax - b‖² + α²‖x‖² from x = 0, in single precision.

    Parameters
    ----------
    operator
        A.
    data
        b, of shape (readings,).
    damping
        α.
    enough
        A squared residual to stop at.
    iterations
        How many to run. With None, it runs until progress ends.
    callback
        Hears each iteration's number and squared residual, and returns True to stop.
    """
    squared_damping = damping**2
    residual = data.astype(np.complex64)
    direction = operator.adjoint(residual)
    patches = np.zeros_like(direction)
    gradient_energy = energy(direction)
    history = [energy(residual)]
    while gradient_energy > 1e-24 * history[0] and history[-1] > enough:
        change = operator.forward(direction)
        step = gradient_energy / (energy(change) + squared_damping * energy(direction))
        patches += step * direction
        change *= step
        residual -= change
        history.append(energy(residual))

        if callback(len(history) - 1, history[-1]):
            return CglsResult(patches, residual, history[1:], "callback")
        if iterations is None and _has_levelled(history, is_damped=damping > 0):
            break
        if len(history) > (iterations or MOST_ITERATIONS):
            return CglsResult(patches, residual, history[1:], "iterations")

        gradient = operator.adjoint(residual)
        gradient -= squared_damping * patches
        previous_energy = gradient_energy
        gradient_energy = energy(gradient)
        direction *= gradient_energy / previous_energy
        direction += gradient
    return CglsResult(patches, residual, history[1:], "converged")


def _has_levelled(history: list[float], is_damped: bool) -> bool:
    least = WINDOW * LEAST_FALL * (DAMPED_SHARE if is_damped else 1)
    return len(history) > WINDOW and abs(history[-WINDOW - 1] - history[-1]) < least * history[-1]
