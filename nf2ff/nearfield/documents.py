"""What may be asked of the fields before an antenna, and the answer."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, WithJsonSchema, model_validator

from nf2ff.result import Notice, Record
from nf2ff.utils.arrays import ComplexArray, RealArray
from nf2ff.utils.schema import Coordinate, Length, Strict

_ROWS = {"type": "array", "items": {"type": "array", "items": {"type": "number"}}}
# A complex x, y and z for each point.
Vectors = Annotated[
    ComplexArray, WithJsonSchema({"type": "object", "properties": {"re": _ROWS, "im": _ROWS}, "required": ["re", "im"]})
]
Watts = Annotated[float, Field(ge=1e-18, le=1e12)]


def _as_lists(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


Points = Annotated[list[tuple[Coordinate, Coordinate, Coordinate]], Field(min_length=1), BeforeValidator(_as_lists)]


class FieldPlane(Strict):
    """An even grid of points, parallel to the xy plane."""

    z_m: Coordinate
    """Its distance in front of z = 0, in metres."""
    size_m: tuple[Length, Length] | None = None
    """Its width and height, in metres. By default it takes in all that leaves the sources within 60° of the axis."""
    center_m: tuple[Coordinate, Coordinate] | None = None
    """The x and y of its centre, in metres. By default it is that of the sources."""
    step_m: Length | None = None
    """The spacing of its points, in metres. By default a sixth of a wavelength, or what gives 201 along a side."""


class FieldOptions(Strict):
    """Where the fields are wanted, and at what power. Give `points_m` or `plane`."""

    points_m: Points | None = None
    """The x, y and z of each point, in the scan's coordinates, in metres."""
    plane: FieldPlane | None = None
    """A grid of points."""
    average_area_m2: Annotated[float, Field(ge=1e-12, le=1e6)] | None = None
    """With `plane`: the area of the square over which the power density is averaged, in square metres."""
    radiated_power_w: Watts | None = None
    """Scale each pattern so that it radiates this power forward, in watts."""
    input_power_w: Watts | None = None
    """Scale each pattern so that it radiates `efficiency` times this power forward, in watts.

    By default it is that of the transform's option `gain`, if any.
    """
    efficiency: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of `input_power_w` that is radiated forward.

    By default it is the realised gain over the directivity where that gain is known, and else 1, which overstates it.
    """

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.points_m is None) == (self.plane is None):
            raise ValueError("give either 'points_m' or 'plane'")
        if self.average_area_m2 is not None and self.plane is None:
            raise ValueError("'average_area_m2' needs a 'plane'")
        if self.radiated_power_w is not None and self.input_power_w is not None:
            raise ValueError("give 'radiated_power_w' or 'input_power_w', and not both")
        if self.efficiency is not None and self.input_power_w is None:
            raise ValueError("'efficiency' needs 'input_power_w'")
        return self


class PatternFields(Record):
    """The fields of one pattern at N points, as peak amplitudes under exp(+jωt).

    Each power is null if the scan is not in V/m and no power was stated. Each band is null for `pws`.
    """

    frequency_hz: float
    """The pattern's frequency, in hertz."""
    beam: str | None
    """The beam state's label; null if the scan has none."""
    e: Vectors
    """Ex, Ey and Ez, of shape (N, 3), in `field_unit`."""
    h: Vectors
    """Hx, Hy and Hz, of shape (N, 3), in `field_unit` over ohms: A/m for V/m."""
    e_uncertainty: RealArray | None
    """The error band: a bound on the length of the complex vector error of E, of shape (N,), in its unit."""
    h_uncertainty: RealArray | None
    """The same for H."""
    scale: float
    """The factor from the scan's level to these fields. It is 1 unless a power was stated."""
    radiated_power_w: float | None = None
    """The power into the forward hemisphere, in watts."""
    power_density_w_m2: RealArray | None = None
    """The z component of ½·Re(E × H*), of shape (N,), in W/m²."""
    plane_power_w: float | None = None
    """The power through the plane, in watts. If it is well under the radiated power, the plane is too small."""
    peak_average_w_m2: float | None = None
    """The largest mean of the power density over a square of `average_area_m2` with sides along x and y, in W/m²."""
    peak_average_uncertainty_w_m2: float | None = None
    """How far that mean may be off either way, given the bands of E and H, in W/m²."""
    peak_x_m: float | None = None
    """The x of that square's centre, in metres."""
    peak_y_m: float | None = None
    """The y of that square's centre, in metres."""
    peak_at_edge: bool = False
    """Whether that square touches the plane's edge, so that a larger mean may lie outside."""
    warnings: list[Notice]
    """The pattern's own reasons for doubt, which hold for its fields too."""
    assumptions: list[str]
    """What the pattern's transform took for granted."""


class Fields(Record):
    """E, H and the power density in front of an antenna."""

    field_unit: str
    """The unit of E: V/m for a scan in V/m or with a stated power, and else the scan's own."""
    plane: FieldPlane | None
    """The plane with its defaults filled in; null for a list of points."""
    x_m: RealArray | None
    """The x of the plane's columns, in metres. Its points are listed row by row, with x running fastest."""
    y_m: RealArray | None
    """The y of the plane's rows, in metres."""
    frequencies: list[PatternFields]
    """One for each entry of the result."""
