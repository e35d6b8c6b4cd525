"""What a result says of how its sources were found: the model of patches, and the fit."""

from typing import Literal

import numpy as np
from pydantic import Field

from nf2ff.utils.arrays import RealArray
from nf2ff.utils.schema import Record


class Refinement(Record):
    """Nelder-Mead went on from the optimiser's answer, which on its own had these figures."""

    evaluations: int
    """How many times Nelder-Mead evaluated the cost."""
    own_residual_db: float
    """The fit's `residual_db` before Nelder-Mead."""
    own_optimum_gap_db: float
    """The fit's `optimum_gap_db` before Nelder-Mead."""


class FitReport(Record):
    """How well the sources explain the scan, and how they were found."""

    residual_db: float | None = None
    """The sum of the squared residuals over that of the squared readings, in decibels.

    It is taken after the corrections and without the outliers. Null for `pws`, which fits nothing.
    """
    regularization: float | None = None
    """The Tikhonov parameter relative to the largest singular value, for the strongest component. Null for `pws`."""
    iterations: int = 0
    """How many iterations the solver took; 0 for a direct solution."""
    evaluations: int = 0
    """How many times the cost was evaluated, summed over all swarms; 0 with no swarm."""
    stop_reason: Literal["converged", "stalled", "iterations", "callback", "direct"] = "direct"
    """Why the solver stopped.

    It `converged`, or `stalled` with a cost that had ceased to fall, or used up its `iterations`, or was stopped by
    the caller's `callback`. A `direct` solution has no iterations.
    """
    optimum_gap_db: float | None = None
    """The swarm's cost less the least-squares optimum, over the sum of the squared readings, in decibels.

    Null where there is no swarm, or no known optimum.
    """
    history_db: RealArray = Field(default_factory=lambda: np.empty(0))
    """The cost over the sum of the squared readings, in decibels, with a value for each iteration."""
    refinement: Refinement | None = None
    """Null unless the optimiser's option `refine` asked for Nelder-Mead."""


class ModelReport(Record):
    """The grid of patches that carries the sources, with everything that the options left open decided."""

    center_m: tuple[float, float]
    """The x and y of the grid's centre, in metres."""
    size_m: tuple[float, float]
    """The width and height of all the patches, margin included, in metres."""
    pitch_m: tuple[float, float]
    """The width and height of one patch, in metres."""
    patches: tuple[int, int]
    """The number of patches along x and y."""
    antenna_size_m: tuple[float, float]
    """The antenna's width and height in metres: as given, or as found from the readings."""
    z_m: float = 0.0
    """The plane of the patches, in metres. The phase origin stays at z = 0."""
    kind: Literal["sheet", "volume"] = "sheet"
    """The model that the scan's evidence chose: the `sheet` of patches alone, or with dipoles in a `volume` too."""
    depth_m: float = 0.0
    """How far behind z = 0 the volume's currents were found to reach, in metres. It is 0 for the sheet."""
