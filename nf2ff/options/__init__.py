"""The options of a transform: the same for a job, the command line and the library."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from nf2ff.optimize.methods import ParticleSwarm, TaguchiGenetic, VortexSwarm
from nf2ff.options.elements import ElementOptions
from nf2ff.options.input import GridOptions, InputOptions, Role
from nf2ff.options.probe import ProbeOptions
from nf2ff.utils.schema import MOST_LENGTH_M, Coordinate, Length, Strict

__all__ = [
    "ApertureOptions",
    "BoundOptions",
    "CorrectionOptions",
    "CutOptions",
    "ElementOptions",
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
    """What is searched: the coefficients of the model's singular modes, or the amplitude and phase of each patch."""


class PsoOptions(_Searching, ParticleSwarm):
    """The particle swarm of the solvers `pso` and `auto`."""


class VortexOptions(_Searching, VortexSwarm):
    """The vortex swarm of the solver `vortex`."""


class HtgaOptions(_Searching, TaguchiGenetic):
    """The hybrid Taguchi genetic algorithm of the solver `htga`."""


class ApertureOptions(Strict):
    """The model of the antenna. What is left out comes from the file, or else from the readings."""

    size_m: tuple[Length, Length] | None = None
    """The antenna's width and height, in metres."""
    center_m: tuple[Coordinate, Coordinate] | None = None
    """The x and y of the antenna's centre in the scan's coordinates, in metres."""
    margin_m: Annotated[float, Field(ge=0, le=MOST_LENGTH_M)] | None = None
    """How far the patches reach past the antenna on each side, in metres. Giving it keeps the model from growing."""
    pitch_m: Length | tuple[Length, Length] | None = None
    """The size of a patch, in metres: one value, or one each for x and y. At most one wavelength."""
    z_m: Coordinate | None = None
    """The plane of the patches in the scan's coordinates, in metres. It does not move the phase origin."""
    depth_m: Annotated[float, Field(ge=0, le=MOST_LENGTH_M)] | None = None
    """How far the antenna reaches behind z = 0, in metres. With 0, the sources are a flat sheet of patches alone."""
    currents: Literal["auto", "mx", "my"] = "auto"
    """Fit only Mx (which radiates Ey) or only My (Ex), instead of all that the readings determine."""


class CorrectionOptions(Strict):
    """Which of the range's errors are taken out where the scan shows them. `false` in place of this turns all off.

    An error that is found but left in widens the error band.
    """

    drift: bool = True
    """The change of the receiver's gain and phase, over time and from line to line."""
    backlash: bool = True
    """The shift of the probe's position between lines that are scanned in opposite directions."""
    leakage: bool = True
    """A constant signal that reaches the receiver without passing through the antenna and the probe."""
    echo: bool = True
    """The reflection between probe and antenna, in a scan on several planes."""
    stray: bool = True
    """Weak sources apart from an antenna whose size is given."""
    outliers: bool = True
    """Single samples whose readings contradict the others."""

    @model_validator(mode="before")
    @classmethod
    def _all_alike(cls, value: Any) -> Any:
        return dict.fromkeys(cls.model_fields, value) if isinstance(value, bool) else value

    @property
    def allowed(self) -> set[str]:
        """The names of the corrections that are turned on."""
        return {term for term, is_on in self if is_on}


class BoundOptions(Strict):
    """Limits that you know for errors that one scan cannot show. Each widens the error band."""

    linear_drift_deg: Annotated[float, Field(ge=0, le=360)] | None = None
    """The steady change of phase from the scan's start to its end, in degrees."""
    echo_db: Annotated[float, Field(ge=-200, le=0)] | None = None
    """The echo between probe and antenna at the field's peak, in decibels relative to the direct wave."""
    compression_db: Annotated[float, Field(ge=0, le=10)] | None = None
    """The receiver's loss of gain at the largest reading, in decibels."""
    probe_db: Annotated[float, Field(ge=0, le=40)] | None = None
    """How far the probe's true pattern may lie from the one assumed, at 60° from its axis, in decibels."""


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
    corrections: CorrectionOptions = CorrectionOptions()
    """Which of the range's errors may be taken out."""
    bounds: BoundOptions = BoundOptions()
    """Known limits of the errors that the scan cannot show."""
    elements: ElementOptions | None = None
    """The elements of an array, to find the amplitude and phase of each."""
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
