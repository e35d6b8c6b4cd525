"""What a probe reads of a field. Lengths are in wavelengths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

#: The classical correction does not divide by a null of the probe that is deeper than this, -40 dB.
LEAST_RESPONSE = 0.01
#: cosθ at about 89°. A plane wave's Ez is divided by it, and would be infinite on the horizon.
LEAST_COSINE = 0.02


@dataclass(frozen=True, eq=False)
class ProbeResponse:
    """The sum of weight · E over points at `offsets` from the probe's position."""

    #: Of shape (points, 3), or (samples, points, 3) for a probe that turns from sample to sample.
    offsets: np.ndarray
    #: On Ex, Ey and Ez, of the same shape.
    weights: np.ndarray

    @classmethod
    def ideal(cls, component: int) -> "ProbeResponse":
        """A point that reads Ex (0), Ey (1) or Ez (2) alone."""
        return cls(np.zeros((1, 3)), np.eye(3, dtype=complex)[[component]])

    def moved(self, axis: int, distance: float) -> "ProbeResponse":
        return ProbeResponse(self.offsets + distance * np.eye(3)[axis], self.weights)

    @property
    def is_posed(self) -> bool:
        return self.offsets.ndim == 3

    def posed(self, frames: np.ndarray) -> "ProbeResponse":
        """At each sample, with its x, y and z turned into the rows of `frames`, of shape (samples, 3, 3)."""
        return ProbeResponse(self.offsets @ frames, self.weights @ frames)

    def at(self, samples: np.ndarray | slice) -> "ProbeResponse":
        return ProbeResponse(self.offsets[samples], self.weights[samples]) if self.is_posed else self

    def turned(self, degrees: float) -> "ProbeResponse":
        """About z, from +x toward +y."""
        cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        rotation = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        return ProbeResponse(self.offsets @ rotation, self.weights @ rotation)

    def senses(self, component: int) -> bool:
        """Whether Eax (0) or Eay (1) reaches this probe at all."""
        return bool(self.weights[..., [component, 2]].any())

    def plane_wave_response(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The readings of two plane waves that travel toward (u, v), with unit Ex and with unit Ey."""
        w = np.sqrt(np.maximum(1 - u**2 - v**2, LEAST_COSINE**2))
        total = np.zeros((3, *w.shape), complex)
        for (x, y, z), weight in zip(self.offsets, self.weights, strict=True):
            total += np.multiply.outer(weight, np.exp(-2j * np.pi * (u * x + v * y + w * z)))
        # Ez follows from the tangential field, as a plane wave is transverse.
        return np.array([total[0] - total[2] * u / w, total[1] - total[2] * v / w])


def correct_for_probe(
    spectra: np.ndarray, responses: Sequence[ProbeResponse | None], u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    """The classical probe correction: from the spectra of the two passes to those of Ex and Ey.

    In each direction it solves the 2 × 2 system of the probe's responses, by damped least squares.

    Parameters
    ----------
    spectra
        Of the pass that reads ex and the one that reads ey, of shape (2, ...).
    responses
        Of the same passes. One that is None was not made, and its component is taken as zero.
    u, v
        The direction cosines, of shape (...).
    """
    made = [index for index, response in enumerate(responses) if response is not None]
    readings_of_waves = np.array(
        [response.plane_wave_response(u, v)[made] for response in responses if response is not None]
    )
    matrix = np.moveaxis(readings_of_waves, (0, 1), (-2, -1))
    adjoint = matrix.conj().swapaxes(-1, -2)
    readings = np.moveaxis(spectra[made], 0, -1)[..., None]
    solved = np.linalg.solve(adjoint @ matrix + LEAST_RESPONSE**2 * np.eye(len(made)), adjoint @ readings)
    corrected = np.zeros_like(spectra)
    corrected[made] = np.moveaxis(solved[..., 0], -1, 0)
    return corrected
