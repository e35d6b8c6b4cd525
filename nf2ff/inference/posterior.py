"""What every fit answers, whether its matrix is factorised or never stored."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from nf2ff.model.source_basis import SourceBasis

#: It leaves out the modes under -27 dB, which the scan barely sees and which amplify any error that is not modelled.
SAFE_REGULARIZATION = 0.045


@dataclass(frozen=True, eq=False)
class Projection:
    """The part of some readings that the sources could give, however strong they had to be, and the rest."""

    modelled: np.ndarray
    #: What no such antenna could do. Only the noise and the range's errors can.
    residual: np.ndarray
    #: Sources, their currents x that give the part of `modelled` that is more than noise, and that part.
    sources: SourceBasis
    currents: np.ndarray
    resolved: np.ndarray


class LeastSquares(NamedTuple):
    """A fit as a search sees it: the cost ‖`matrix`·z - `data`‖² + ‖z‖² + `unreachable`."""

    matrix: np.ndarray
    data: np.ndarray
    unreachable: float
    #: From z to its part of x.
    currents: Callable[[np.ndarray], np.ndarray]


class Posterior(Protocol):
    """What the readings say of the currents, with the prior, the noise and the range's errors held fixed."""

    #: The number of complex values that the fit takes from the readings.
    freedom: float
    #: The variance of the errors that look like the antenna's field, over that of the noise: about 1 if there are none.
    excess: float

    @property
    def currents(self) -> np.ndarray:
        """The most probable x."""

    @property
    def modelled(self) -> np.ndarray:
        """The readings that `currents` give."""

    @property
    def evidence(self) -> float:
        """The logarithm of the readings' marginal likelihood, in nats, but for a constant."""

    @property
    def regularization(self) -> float | None:
        """Tikhonov's parameter over the largest singular value, where that is known."""

    def respond(self, errors: np.ndarray, safely: bool = False) -> np.ndarray:
        """The x that each row of errors in the readings would add, of shape (count, unknowns).

        `safely` leaves out the weak modes, as a fit that met a large error would.
        """

    def draw_errors(self, rng: np.random.Generator) -> np.ndarray:
        """Random errors of `currents`, one in each row: what the noise did, and what the scan did not see."""


class Span(Protocol):
    """All the readings that some sources can give. `weights` are one over each reading's deviation, or 0 to omit it."""

    #: The share of a reading's noise that stays in the residual of a projection, of shape (rows,).
    spare: np.ndarray
    #: The error terms that it cannot tell from the antenna.
    blind_to: frozenset[str]
    #: The share of a correction by which it may fall short, where `overlap` is not exact.
    shortfall: float

    def project(self, readings: np.ndarray, weights: np.ndarray) -> Projection: ...

    def overlap(self, weights: np.ndarray, errors: sparse.csr_array, indices: np.ndarray) -> np.ndarray:
        """From the rows of weighted errors w·N that have those `indices`, to their part of QᴴwN.

        Q is an orthonormal basis of the weighted span, so this is what the sources could mimic of each error.
        """
