"""A fit in the coordinates of its singular modes, which is where a swarm searches.

The most probable currents are x = √γ·z, where z minimises ‖Mz - wb‖² + ‖z‖² for M = w·A·√γ, and w whitens the readings'
errors. With M = UΣVᴴ and β = Uᴴwb, that cost is a sum over modes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nf2ff.utils.compiled import energy


@dataclass(frozen=True)
class ModalProblem:
    """Some readings, and the sources that reach them, in the coordinates of their modes."""

    #: Σ, descending, of shape (modes,).
    singular_values: np.ndarray
    #: V, of shape (unknowns, modes).
    vectors: np.ndarray
    #: β, of shape (modes,).
    projections: np.ndarray
    #: The weighted data's energy outside the range of M.
    unreachable: float
    #: From z to its part of x.
    currents: Callable[[np.ndarray], np.ndarray]

    @cached_property
    def damped_values(self) -> np.ndarray:
        """√(σ² + 1). In y = √(σ² + 1)·Vᴴz the cost is a plain squared distance."""
        return np.hypot(self.singular_values, 1)

    @cached_property
    def filters(self) -> np.ndarray:
        """The filter factors σ²/(σ² + 1): the share of each mode's data that the fit takes for signal."""
        return (self.singular_values / self.damped_values) ** 2

    @property
    def data_energy(self) -> float:
        """The cost at z = 0."""
        return self.unreachable + energy(self.projections)

    @property
    def least_cost(self) -> float:
        """The cost at `solution`."""
        return self.unreachable + float((1 - self.filters) @ np.abs(self.projections) ** 2)

    def solution(self) -> np.ndarray:
        """The z of least cost."""
        return self.vectors @ (self.projections * self.singular_values / self.damped_values**2)

    def excess(self, z: np.ndarray) -> float:
        """How far the cost at z lies above the least."""
        error = z - self.solution()
        return energy(self.singular_values * (error.conj() @ self.vectors)) + energy(error)
