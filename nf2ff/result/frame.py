"""The frame in which a pattern is given, where that is not the scan's."""

from nf2ff.utils.schema import Record


class Frame(Record):
    """The antenna's own axes and origin, in the scan's coordinates."""

    x_axis: tuple[float, float, float]
    """Its x axis, as a unit vector."""
    z_axis: tuple[float, float, float]
    """Its z axis, as a unit vector."""
    origin_m: tuple[float, float, float]
    """Its origin, in metres."""
    azimuth_deg: float
    """The same axes as angles: how far z is turned toward +x, in degrees."""
    elevation_deg: float
    """How far z is then raised toward +y, in degrees."""
    roll_deg: float
    """How far the frame is then turned about its z, from +x toward +y, in degrees."""
    scan_trusted_angle_deg: float
    """The trusted angle about the scan's own z axis, in degrees. That of the metrics is the cone which fits in it."""
