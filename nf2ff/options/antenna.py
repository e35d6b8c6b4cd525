"""The options `aperture` and `frame`: where the antenna is, the sources that model it, and its own axes."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from nf2ff.utils.schema import MOST_LENGTH_M, Coordinate, Length, Strict

#: How far from a right angle the two axes may be, in degrees. It allows for vectors typed with two decimals.
MOST_SKEW_DEG = 1.0

Vector = tuple[Coordinate, Coordinate, Coordinate]
#: In degrees. The antenna must face the scan.
Lean = Annotated[float, Field(gt=-90, lt=90)]


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] == ends[1]:
        raise ValueError("the two ends must differ")
    return min(ends), max(ends)


Ends = Annotated[tuple[Coordinate, Coordinate], AfterValidator(_rising)]


class BoxOptions(Strict):
    """A box in the scan's coordinates."""

    x_m: Ends
    """Its two ends along x, in metres."""
    y_m: Ends
    """Its two ends along y, in metres."""
    z_m: Ends | None = None
    """Its two ends along z, in metres. When left out, it has any depth."""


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
    exclude: Annotated[tuple[BoxOptions, ...], Field(max_length=16)] = ()
    """Boxes round what is not the antenna, such as a cable. Their sources are fitted, and left out of the pattern."""
    currents: Literal["auto", "mx", "my"] = "auto"
    """Fit only Mx (which radiates Ey) or only My (Ex), instead of all that the readings determine."""


class FrameOptions(Strict):
    """The antenna's own frame in the scan's coordinates: by its axes, by angles, or aligned with the beam.

    `"beam"` in place of this stands for `{"align": "beam"}`.
    """

    x_axis: Vector | None = None
    """The antenna's x axis, of any length. When left out, the scan's x is carried along with the z axis."""
    z_axis: Vector | None = None
    """The antenna's z axis, of any length."""
    azimuth_deg: Lean | None = None
    """How far the antenna's z axis is turned from the scan's toward +x, in degrees."""
    elevation_deg: Lean | None = None
    """How far it is then raised toward +y, in degrees."""
    roll_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    """How far the antenna is then turned about its own z axis, from +x toward +y, in degrees."""
    align: Literal["beam"] | None = None
    """Take each pattern's z axis from its beam, and its roll too unless `roll_deg` is given."""
    origin_m: Vector = (0.0, 0.0, 0.0)
    """The antenna's origin, in metres. It becomes the origin of the phase."""

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, value: Any) -> Any:
        return {"align": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check(self) -> Self:
        has_axes = self.x_axis is not None or self.z_axis is not None
        has_lean = self.azimuth_deg is not None or self.elevation_deg is not None
        if has_axes + has_lean + (self.align is not None) > 1 or (has_axes and self.roll_deg is not None):
            raise ValueError("give the frame in one way only: by x_axis and z_axis, by angles, or by align")
        z_axis = np.array(self.z_axis or (0, 0, 1))
        if not z_axis[2] > 1e-9 * np.linalg.norm(z_axis) > 0:
            raise ValueError("z_axis must point toward the scan, so its third number must be positive")
        if self.x_axis is not None:
            lengths = np.linalg.norm(self.x_axis) * np.linalg.norm(z_axis)
            if not abs(z_axis @ self.x_axis) < np.sin(np.radians(MOST_SKEW_DEG)) * lengths:
                raise ValueError("x_axis must have a length, and be at a right angle to z_axis")
        return self
