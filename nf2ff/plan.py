"""What `nf2ff.plan_scan` takes and returns.

The records stand apart from the planning, so that the service can describe them without loading the compiler.
"""

from typing import Annotated, Literal

from pydantic import Field

from nf2ff.utils.schema import Frequency, Length, Record, Strict

#: Names one of a plan's two layouts.
Spacing = Literal["classical", "coarse"]


class PlanOptions(Strict):
    """The antenna and the range for which a scan is planned."""

    frequency_hz: Frequency
    """The frequency in hertz. For a sweep, give the highest."""
    size_m: tuple[Length, Length]
    """The antenna's width and height, in metres."""
    distance_m: Length
    """From the antenna to the scan plane, in metres. It must be at least one wavelength."""
    angle_deg: Annotated[float, Field(ge=1, le=85)] = 60.0
    """The θ out to which the pattern is wanted, in degrees."""
    noise_db: Annotated[float, Field(ge=-120, le=-20)] = -60.0
    """The range's noise, in decibels relative to the largest reading."""
    room_m: tuple[Length, Length, Length] | None = None
    """The room's size along x, y and z, in metres, to plan a sweep for a time gate."""


class Layout(Record):
    """A rectangular grid of samples, centred on the antenna, and a tie line across it that shows the drift."""

    extent_m: tuple[float, float]
    """From the first sample to the last, along x and y, in metres."""
    step_m: tuple[float, float]
    """Between samples, along x and y, in metres."""
    shape: tuple[int, int]
    """The number of samples along x and y."""
    points: int
    """The number of samples in the grid and the tie line together."""
    band_db: float | None
    """The largest error to expect within the angle, in decibels relative to the pattern's peak.

    It is the error band of a simulated aperture of that size that points straight ahead. Null for a scan too large to
    simulate.
    """


class SweepPlan(Record):
    """The sweep with which a time gate can take out the echoes of the probe and of the room's walls."""

    bandwidth_hz: float
    """The least span of the sweep, in hertz."""
    step_hz: float
    """The widest step between its frequencies, in hertz."""
    frequencies: int
    """Their number."""
    earliest_echo_m: float
    """How much longer than the direct path the shortest echo's is, in metres. It sets the bandwidth."""
    latest_echo_m: float
    """The longest echo's path, taken as twice the room's diagonal, in metres. It sets the step."""


class Plan(Record):
    """One or two ways to scan an antenna."""

    options: PlanOptions
    """What was asked for, with every default filled in."""
    classical: Layout
    """The layout at a step of half a wavelength, which any method can use."""
    coarse: Layout | None
    """A layout at a wider step, for the fit only, and only with the antenna's size given. Null where there is none."""
    sweep: SweepPlan | None = None
    """The frequencies that a time gate needs. Null unless the room's size was given."""
