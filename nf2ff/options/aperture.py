"""The option `aperture`: where the antenna is, and the sources that model it."""

from typing import Annotated, Literal

from pydantic import Field

from nf2ff.utils.schema import MOST_LENGTH_M, Coordinate, Length, Strict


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
