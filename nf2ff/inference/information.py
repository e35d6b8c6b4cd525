"""What a fit's residual says of the systematic errors, and how far that may be believed.

Two things tell an error from the antenna. Readings repeated at one position differ by the error alone,
whatever the antenna. The rest of the residual speaks only as far as the model of the antenna is right.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from nf2ff.inference.posterior import Posterior
from nf2ff.model.measurement import System

#: An error that the currents mimic but for this share of its energy cannot be told from a fault of the model.
LEAST_VISIBLE = 0.05


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """The log-likelihood Re(gᴴn) - nᴴHn/2 of complex parameters n."""

    normal: np.ndarray  # H
    slope: np.ndarray  # g

    @classmethod
    def of(cls, design: sparse.csr_array, residual: np.ndarray) -> Self:
        adjoint = design.conj().T
        return cls((adjoint @ design).toarray(), adjoint @ residual)

    def __add__(self, other: "NormalEquations") -> "NormalEquations":
        return NormalEquations(self.normal + other.normal, self.slope + other.slope)

    def __mul__(self, factor: float) -> "NormalEquations":
        return NormalEquations(self.normal * factor, self.slope * factor)

    def as_real(self, origin: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """H and g for the real parts and then the imaginary ones, of n plus the `origin` that it is counted from."""
        normal, slope = self.normal, self.slope if origin is None else self.slope + self.normal @ origin
        return np.block([[normal.real, -normal.imag], [normal.imag, normal.real]]), np.r_[slope.real, slope.imag]

    def silent_on(self, parameters: np.ndarray) -> "NormalEquations":
        """With nothing to say of the parameters that a mask picks."""
        return NormalEquations(self.normal * np.outer(~parameters, ~parameters), self.slope * ~parameters)

    def last_held_at(self, value: float) -> "NormalEquations":
        """For the other parameters, when the last one is known."""
        return NormalEquations(self.normal[:-1, :-1], self.slope[:-1] - value * self.normal[:-1, -1])


def repeated_readings(system: System, places: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
    """The readings that a channel made more than once at one place, and the map to their weighted differences.

    `places` has an entry for each sample, and `weights` one for each reading.
    """
    keys = np.concatenate([places[c.samples] + i * (places.max() + 1) for i, c in enumerate(system.channels)])
    visits = np.bincount(keys, weights > 0)[keys]
    again = np.flatnonzero((weights > 0) & (visits > 1))
    groups = np.unique(keys[again], return_inverse=True)[1]
    members = sparse.csr_array((visits[again] ** -0.5, (np.arange(len(again)), groups)), (len(again),) * 2)
    return again, sparse.csr_array((sparse.eye_array(len(again)) - members @ members.T) * weights[again])


def visible_part(equations: NormalEquations, whole: np.ndarray) -> NormalEquations:
    """The equations without the directions in which the currents mimic nearly all of an error.

    `whole` is what H would be if they mimicked nothing.
    """
    scales = np.sqrt(whole.diagonal().real + 1e-20 * whole.diagonal().real.max())
    energies, shapes = np.linalg.eigh(whole / np.outer(scales, scales))
    shapes, roots = shapes[:, energies > 1e-8], np.sqrt(energies[energies > 1e-8])
    # Errors of unit energy, and the map back from their amplitudes.
    units, back = shapes / roots / scales[:, None], shapes * roots * scales[:, None]
    visible, directions = np.linalg.eigh(units.conj().T @ equations.normal @ units)
    trust = visible**4 / (visible**4 + LEAST_VISIBLE**4)
    units, back = units @ directions, back @ directions
    return NormalEquations(
        (back * visible * trust) @ back.conj().T, back @ (trust * (units.conj().T @ equations.slope))
    )


def summed(parts: Sequence[NormalEquations], posteriors: Sequence[Posterior]) -> NormalEquations:
    """Over the targets, each by its own noise. A real or an imaginary part has half of that variance."""
    first, *others = (part * (2 / p.noise_variance) for part, p in zip(parts, posteriors, strict=True))
    return sum(others, first)
