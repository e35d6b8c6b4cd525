"""The singular modes of the matrix from patches to readings, in which a retrieval works."""

from typing import NamedTuple

import numpy as np

from nf2ff.inference.basis import Basis
from nf2ff.utils.linear_algebra import eigenmodes, outer_sum, product


class Modes(NamedTuple):
    """The singular value decomposition A = UΣVᴴ."""

    #: U, of shape (rows, modes).
    left: np.ndarray
    #: Σ, descending.
    singular_values: np.ndarray
    #: V, of shape (sources, modes).
    vectors: np.ndarray

    @classmethod
    def of(cls, basis: Basis) -> "Modes":
        right = basis.right(basis.even).astype(complex)
        singular_values, rotation = eigenmodes(outer_sum(right))
        vectors = product(right, rotation.conj() / singular_values).conj()
        return cls(basis.even.readings(rotation.T).T, singular_values, vectors)

    def readings(self, currents: np.ndarray) -> np.ndarray:
        return self.left @ (self.singular_values * (currents @ self.vectors.conj()))
