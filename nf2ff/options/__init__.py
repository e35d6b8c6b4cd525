"""The options of a transform: the same for a job, the command line and the library."""

from typing import Annotated, Literal

from pydantic import Field

from nf2ff.optimize.methods import ParticleSwarm, TaguchiGenetic, VortexSwarm
from nf2ff.options.antenna import ApertureOptions, FrameOptions
from nf2ff.options.elements import ElementOptions
from nf2ff.options.gain import GainOptions
from nf2ff.options.input import GridOptions, InputOptions, Role
from nf2ff.options.probe import ProbeOptions
from nf2ff.options.range_errors import BoundOptions, CorrectionOptions, Gate, GateOptions
from nf2ff.utils.schema import Strict

__all__ = [
    "ApertureOptions",
    "BoundOptions",
    "CorrectionOptions",
    "CutOptions",
    "ElementOptions",
    "FrameOptions",
    "GainOptions",
    "GateOptions",
    "GridOptions",
    "HtgaOptions",
    "InputOptions",
    "Options",
    "ProbeOptions",
    "PsoOptions",
    "Role",
    "VortexOptions",
    "searcher",
]

#: In degrees.
Angle = Annotated[float, Field(ge=-360, le=360)]
Solver = Literal["auto", "pso", "lsq", "pws", "vortex", "htga"]


class _Searching(Strict):
    """What a transform adds to an optimiser's own settings."""

    space: Literal["modal", "patch"] = "modal"
    """What is searched: the coefficients of the model's orthogonal modes, or the amplitude and phase of each patch."""


class PsoOptions(_Searching, ParticleSwarm):
    """The particle swarm of the solvers `pso` and `auto`."""


class VortexOptions(_Searching, VortexSwarm):
    """The vortex swarm of the solver `vortex`."""


class HtgaOptions(_Searching, TaguchiGenetic):
    """The hybrid Taguchi genetic algorithm of the solver `htga`."""


class CutOptions(Strict):
    """The far-field cuts, each from θ = -90° to 90°."""

    phi_deg: Annotated[tuple[Angle, ...], Field(min_length=1, max_length=3601)] = (0.0, 45.0, 90.0)
    """The plane of each cut, in degrees from +x toward +y."""
    theta_step_deg: Annotated[float, Field(ge=0.001, le=90)] = 1.0
    """The step along a cut, in degrees. The steps go out from θ = 0, which is always there."""
    reference_deg: Angle | None = None
    """The Ludwig-3 reference polarisation, in degrees from +x toward +y.

    When left out, it is the axis or diagonal nearest to the polarisation at the peak.
    """

    @property
    def steps_to_horizon(self) -> int:
        """How many whole steps lie between the axis and θ = 90°."""
        return int(90 / self.theta_step_deg + 1e-9)  # rounding must not lose the last one


class Options(Strict):
    """Everything that decides a result besides the scan. Options win over the file, and an unknown one is refused."""

    solver: Solver = "auto"
    """How the sources are found.

    `lsq` is regularised least squares. `pso`, `vortex` and `htga` search for the minimum of the same cost with that
    optimiser. `pws` is the classical plane-wave spectrum, which fits nothing and has no error band. `auto` takes `pso`
    where the model is small enough for it, and `lsq` elsewhere.
    """
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    """The seed of the optimiser's random numbers. One seed gives one result, on any number of threads."""
    regularization: Annotated[float, Field(ge=1e-6, le=10)] | None = None
    """The Tikhonov parameter relative to the largest singular value. Chosen from the readings when left out."""
    pso: PsoOptions = PsoOptions()
    """The settings of the solvers `pso` and `auto`."""
    vortex: VortexOptions = VortexOptions()
    """The settings of the solver `vortex`."""
    htga: HtgaOptions = HtgaOptions()
    """The settings of the solver `htga`."""
    aperture: ApertureOptions = ApertureOptions()
    """Where the antenna is, and the patches that model it."""
    probe: ProbeOptions = ProbeOptions()
    """The probe to correct for."""
    gate: Gate = None
    """A time gate that takes echoes out of a sweep: `auto` to find it, or its ends."""
    corrections: CorrectionOptions = CorrectionOptions()
    """Which of the range's errors may be taken out."""
    bounds: BoundOptions = BoundOptions()
    """Known limits of the errors that the scan cannot show."""
    elements: ElementOptions | None = None
    """The elements of an array, to find the amplitude and phase of each."""
    frame: FrameOptions | None = None
    """The antenna's own frame, in which the cuts and the figures are then given."""
    gain: GainOptions | None = None
    """The probe's gain, to find the realised gain and the EIRP from readings of S21."""
    cuts: CutOptions = CutOptions()
    """The directions in which the result lists the far field."""
    input: InputOptions = InputOptions()
    """What the scan's file lacks or gets wrong."""


def searcher(options: Options) -> tuple[str, PsoOptions | VortexOptions | HtgaOptions]:
    """The name and settings of the optimiser that would fit the currents."""
    if options.solver == "vortex":
        return "vortex", options.vortex
    if options.solver == "htga":
        return "htga", options.htga
    return "pso", options.pso
