"""Quadratic log-likelihoods, which is how the readings speak of the systematic errors."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse


class RealEquations(NamedTuple):
    """The log-likelihood gᵀn - nᵀHn/2 of real parameters n."""

    #: H, of shape (parameters, parameters).
    normal: np.ndarray
    #: g, of shape (parameters,).
    gradient: np.ndarray


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """The log-likelihood Re(gᴴn) - nᴴHn/2 of complex parameters n. Those of independent readings add."""

    #: H, of shape (parameters, parameters).
    normal: np.ndarray
    #: g, of shape (parameters,).
    gradient: np.ndarray

    @classmethod
    def of(cls, design: sparse.csr_array, residual: np.ndarray) -> Self:
        """For a residual r ≈ N·n with the design matrix N: H = NᴴN and g = Nᴴr."""
        adjoint = design.conj().T
        return cls((adjoint @ design).toarray(), adjoint @ residual)

    def __add__(self, other: "NormalEquations") -> "NormalEquations":
        return NormalEquations(self.normal + other.normal, self.gradient + other.gradient)

    def __sub__(self, other: "NormalEquations") -> "NormalEquations":
        return NormalEquations(self.normal - other.normal, self.gradient - other.gradient)

    def __mul__(self, factor: float) -> "NormalEquations":
        return NormalEquations(self.normal * factor, self.gradient * factor)

    def as_real(self, origin: np.ndarray | None = None) -> RealEquations:
        """For the real parts and then the imaginary ones, of n plus the `origin` that it is counted from."""
        normal, gradient = self.normal, self.gradient
        if origin is not None:
            gradient = gradient + normal @ origin
        real_normal = np.block([[normal.real, -normal.imag], [normal.imag, normal.real]])
        return RealEquations(real_normal, np.concatenate([gradient.real, gradient.imag]))

    def silent_on(self, parameters: np.ndarray) -> "NormalEquations":
        """With nothing to say of the parameters that a mask picks."""
        others = ~parameters
        return NormalEquations(self.normal * np.outer(others, others), self.gradient * others)
