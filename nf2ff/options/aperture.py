"""The option `aperture`: where the antenna is, and the sources that model it."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from nf2ff.utils.schema import MOST_LENGTH_M, Coordinate, Length, Strict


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
