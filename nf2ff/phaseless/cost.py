"""The cost of a set of currents against measured amplitudes, and a local descent on it.

With the singular value decomposition A = UΣVᴴ, the currents x give the readings Uy, where y = ΣVᴴx. The cost is::

    Σ (|Uy| - g·a)² + α²‖x‖²

summed over the amplitudes a. The gain g is 1 on the nearest plane and is fitted on each of the others, and α is the
damping. Unlike the cost of a scan with phase, this one has local minima.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nf2ff.phaseless.modes import Modes
from nf2ff.utils.compiled import kernel

#: The search's regularization, and also the weakest mode that it uses, relative to the largest singular value.
#: Weaker modes add local minima, and hardly change the amplitudes.
SEARCH_REGULARIZATION = 0.02
#: The share of each step that is carried into the next. So much of it also carries a descent over shallow minima.
MOMENTUM = 0.99


@dataclass(frozen=True, eq=False)
class AmplitudeCost:
    """The cost for one polarisation. A point is a row y, and sets of points have the shape (count, modes)."""

    #: Uᵀ, of shape (modes, readings), in single precision.
    to_readings: np.ndarray
    #: The conjugate of U, of shape (readings, modes), in single precision.
    to_modes: np.ndarray
    #: Σ, in descending order.
    singular_values: np.ndarray
    #: V, of shape (patches, modes).
    vectors: np.ndarray
    #: The measured amplitudes, plane by plane, divided by `scale`.
    amplitudes: np.ndarray
    #: The index of each plane's first reading, and then the number of readings.
    plane_starts: np.ndarray
    #: What the amplitudes were divided by, so that a point which fits them has a length near 1.
    scale: float

    @classmethod
    def of(cls, modes: Modes, amplitudes: np.ndarray, reading_planes: np.ndarray) -> Self:
        """The cost on the strong modes. `reading_planes` has the plane of each amplitude, in ascending order."""
        kept = modes.singular_values > SEARCH_REGULARIZATION * modes.singular_values[0]
        left_vectors = modes.left[:, kept].astype(np.complex64)
        first_readings = np.unique(reading_planes, return_index=True)[1]
        plane_starts = np.append(first_readings, len(reading_planes))
        # Every plane carries about the same power, but only the nearest has a known gain.
        nearest_plane = amplitudes[: plane_starts[1]]
        scale = float(np.linalg.norm(nearest_plane) * np.sqrt(len(first_readings)))
        return cls(
            to_readings=left_vectors.T.copy(),
            to_modes=left_vectors.conj(),
            singular_values=modes.singular_values[kept],
            vectors=modes.vectors[:, kept],
            amplitudes=(amplitudes / scale).astype(np.float32),
            plane_starts=plane_starts,
            scale=scale,
        )

    def descend(self, points: np.ndarray, steps: int, momentum: float = MOMENTUM) -> tuple[np.ndarray, np.ndarray]:
        """Move each point downhill, by Nesterov's accelerated gradient method.

        Parameters
        ----------
        points
            The starting points, of shape (count, modes).
        steps
            How many steps to take. With 0, the points are only evaluated.
        momentum
            The largest share of a step that is carried into the next.

        Returns
        -------
        points : numpy.ndarray
            Where the descents ended, in single precision.
        costs : numpy.ndarray
            The cost there, of shape (count,), relative to about the sum of the squared amplitudes.
        """
        squares = self.singular_values**2
        filters = (squares / (squares + SEARCH_REGULARIZATION**2 * squares[0])).astype(np.float32)
        start = np.ascontiguousarray(points, np.complex64)
        return _descend(
            start, self.to_readings, self.to_modes, filters, self.amplitudes, self.plane_starts, steps, momentum
        )

    def random_points(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The points of white Gaussian currents, scaled to a length near 1."""
        white = rng.standard_normal((count, 2 * len(self.singular_values))).view(complex)
        return white * self.singular_values / np.linalg.norm(self.singular_values) / np.sqrt(2)

    def currents(self, points: np.ndarray) -> np.ndarray:
        """The currents x = VΣ⁻¹y of points, from (..., modes) to (..., patches), with the `scale` undone."""
        return (points * self.scale / self.singular_values) @ self.vectors.T

    def readings(self, points: np.ndarray) -> np.ndarray:
        """The complex readings Uy of points, from (..., modes) to (..., readings), with the `scale` undone."""
        return points @ self.to_readings * self.scale

    def point_of(self, readings: np.ndarray) -> np.ndarray:
        """The point whose readings are nearest to some complex ones."""
        return readings / self.scale @ self.to_modes


@kernel(reorder=True)
def _impose_amplitudes(parts: np.ndarray, amplitudes: np.ndarray, is_nearest_plane: bool) -> np.float32:
    """Give one plane's readings the measured amplitudes, in place, and return the squared change.

    `parts` holds the readings' real and imaginary parts by turns. Their phases stay as they are.
    """
    levels = np.empty(len(amplitudes), np.float32)
    product = np.float32(0)
    norm = np.float32(1e-30)
    misfit = np.float32(0)
    for i in range(len(amplitudes)):
        levels[i] = np.sqrt(parts[2 * i] ** 2 + parts[2 * i + 1] ** 2 + np.float32(1e-30))
        product += levels[i] * amplitudes[i]
        norm += amplitudes[i] ** 2
    gain = np.float32(1) if is_nearest_plane else product / norm
    for i in range(len(amplitudes)):
        misfit += (levels[i] - gain * amplitudes[i]) ** 2
        ratio = gain * amplitudes[i] / levels[i]
        parts[2 * i] *= ratio
        parts[2 * i + 1] *= ratio
    return misfit


@kernel(reorder=True)
def _descend(
    points: np.ndarray,
    to_readings: np.ndarray,
    to_modes: np.ndarray,
    filters: np.ndarray,
    amplitudes: np.ndarray,
    plane_starts: np.ndarray,
    steps: int,
    momentum: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The kernel of `AmplitudeCost.descend`. `filters` are Tikhonov's factors σ²/(σ² + α²).

    U is orthonormal, so a gradient step is a projection on the measured amplitudes and then one on the modes.
    """
    ahead = points
    misfits = np.zeros(len(points))
    for step in range(steps + 1):
        # The last round takes no step, and only finds the misfit where the descent ended.
        readings = (ahead if step < steps else points) @ to_readings
        parts = readings.view(np.float32)
        misfits[:] = 0
        for index in range(len(points)):
            for plane in range(len(plane_starts) - 1):
                first = plane_starts[plane]
                last = plane_starts[plane + 1]
                on_plane = parts[index, 2 * first : 2 * last]
                misfits[index] += _impose_amplitudes(on_plane, amplitudes[first:last], plane == 0)
        if step < steps:
            moved = (readings @ to_modes) * filters
            carried = np.float32(min(momentum, (step + 1) / (step + 2)))
            ahead = moved + carried * (moved - points)
            points = moved
    # α²‖x‖² is the sum of |y|²·α²/σ².
    penalties = ((points.real**2 + points.imag**2) * (1 / filters - 1)).sum(axis=1)
    return points, misfits + penalties
