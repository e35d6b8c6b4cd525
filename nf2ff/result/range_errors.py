"""What a result says of the range: the error budget, the drift, the outliers and a sweep's echoes."""

from typing import Literal

from nf2ff.utils.arrays import RealArray
from nf2ff.utils.schema import Record


class RangeError(Record):
    """One line of the error budget."""

    term: str
    """The kind of error, such as noise, drift, backlash, leakage, stray or outliers."""
    state: Literal["corrected", "bounded", "unobservable"]
    """What was done about it.

    A `corrected` term was taken out of the readings. A `bounded` one is left in, and has a known size at most. An
    `unobservable` one is beyond what this scan can show, and is not in the error band.
    """
    level_db: float | None
    """Its largest effect on the pattern, in decibels relative to the peak, before any correction. Null if unknown."""
    message: str
    """Its size in degrees, millimetres or decibels, or the measurement that would show it."""
    size: float | None = None
    """The size that was found, that the scan could hide, or that was given as a bound. Null if there is none."""
    unit: str | None = None
    """The unit of `size`: ° for drift from peak to peak, mm, dB or samples."""


class DriftCurve(Record):
    """The receiver's gain and phase through the scan, relative to their mean over the beam."""

    progress: RealArray
    """From 0 at the scan's start to 1 at its end: in time where that is known, else in samples or lines."""
    duration_s: float | None
    """The time that the scan took, in seconds. Null if the scan has no times."""
    gain_db: RealArray
    """The change of gain in decibels, with a value for each of `progress`."""
    phase_deg: RealArray
    """The change of phase in degrees, with a value for each of `progress`."""


class RejectedSample(Record):
    """An outlier: a sample whose readings contradict the others."""

    index: int
    """Its place among the scan's samples, counted from 0."""
    x_m: float
    """The probe's x, in metres."""
    y_m: float
    """The probe's y, in metres."""
    z_m: float
    """The probe's z, in metres."""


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
