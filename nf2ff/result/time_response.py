"""A sweep over delay, and the gate on it."""

from nf2ff.utils.arrays import RealArray
from nf2ff.utils.schema import Record


class TimeResponse(Record):
    """One beam's power over delay, summed over the samples, each about its own direct arrival."""

    beam: str | None
    """The beam state's label. Null if the scan has none."""
    delay_s: RealArray
    """The delay after the direct arrival, in seconds. It spans 1 over the frequency step, and then repeats."""
    level_db: RealArray
    """The power as measured at each of `delay_s`, in decibels relative to its peak."""
    gated_db: RealArray
    """The same after the gate, or after the one that `auto` would set if there is none."""
    is_gated: bool
    """Whether the gate was applied to the readings."""
    start_s: float
    """Where that gate opens, in seconds after the direct arrival."""
    stop_s: float
    """Where it closes. Past it, `auto` still keeps the ringing that all the samples share."""
    cable_delay_s: float
    """The direct wave's delay apart from its time of flight, in seconds from 0 to 1 over the frequency step."""
    resolution_s: float
    """1 over the sweep's bandwidth, in seconds."""
    echo_db: float | None
    """The echoes' power over the direct wave's, summed over the scan, in decibels. Null if none was found."""
    echo_delay_s: float | None
    """The delay of the strongest echo, in seconds after the direct arrival. Null if none was found."""
