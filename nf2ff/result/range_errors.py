"""What a result says of the range: the error budget, the drift and the outliers."""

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
