"""What a probe reads of a field. Lengths are in wavelengths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

LEAST_RESPONSE = 0.01  # the classical correction does not divide by a deeper null of the probe
LEAST_COSINE = 0.02


@dataclass(frozen=True)
class Pickup:
    """The sum of weight · E over points at `offsets` from the probe's position."""

    offsets: np.ndarray  # (T, 3)
    weights: np.ndarray  # (T, 3), on Ex, Ey and Ez

    @classmethod
    def ideal(cls, component: int) -> "Pickup":
        return cls(np.zeros((1, 3)), np.eye(3, dtype=complex)[[component]])

    def moved(self, axis: int, distance: float) -> "Pickup":
        return Pickup(self.offsets + distance * np.eye(3)[axis], self.weights)

    def turned(self, degrees: float) -> "Pickup":
        """About z, from +x toward +y."""
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        rotation = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        return Pickup(self.offsets @ rotation, self.weights @ rotation)

    def senses(self, source: int) -> bool:
        """Whether Eax (0) or Eay (1) reaches this probe at all."""
        return bool(self.weights[:, [source, 2]].any())

    def plane_wave_response(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The readings of two plane waves that travel toward (u, v), with unit Ex and with unit Ey."""
        w = np.sqrt(np.maximum(1 - u**2 - v**2, LEAST_COSINE**2))
        total = np.zeros((3, *w.shape), complex)
        for (x, y, z), weight in zip(self.offsets, self.weights, strict=True):
            total += np.multiply.outer(weight, np.exp(-2j * np.pi * (u * x + v * y + w * z)))
        return np.array([total[0] - total[2] * u / w, total[1] - total[2] * v / w])


def decorrelate(spectra: np.ndarray, pickups: Sequence[Pickup | None], u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The classical correction: from the spectra of the two passes to those of Ex and Ey.

    A pass that is None was not made, and its component is taken as zero.
    """
    made = [index for index, pickup in enumerate(pickups) if pickup is not None]
    response = np.array([pickup.plane_wave_response(u, v)[made] for pickup in pickups if pickup is not None])
    matrix = np.moveaxis(response, (0, 1), (-2, -1))
    adjoint = matrix.conj().swapaxes(-1, -2)
    readings = np.moveaxis(spectra[made], 0, -1)[..., None]
    solved = np.linalg.solve(adjoint @ matrix + LEAST_RESPONSE**2 * np.eye(len(made)), adjoint @ readings)
    corrected = np.zeros_like(spectra)
    corrected[made] = np.moveaxis(solved[..., 0], -1, 0)
    return corrected
