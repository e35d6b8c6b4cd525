"""The options `corrections`, `bounds` and `gate`: what to do about the range's errors."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from nf2ff.utils.schema import Strict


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
    plane_offset: bool = True
    """The shift, gain and phase of each further plane against the nearest."""
    position: bool = True
    """Smooth errors of the scanner's rails."""
    stray: bool = True
    """Weak sources apart from an antenna whose size is given, and any antenna's image in a wall."""
    outliers: bool = True
    """Single samples whose readings contradict the others."""

    @model_validator(mode="before")
    @classmethod
    def _all_alike(cls, value: Any) -> Any:
        return dict.fromkeys(cls.model_fields, value) if isinstance(value, bool) else value

    def allows(self, term: str) -> bool:
        """Whether that error may be taken out. One with no switch of its own may, unless all are turned off."""
        switches = dict(self)
        return bool(switches.get(term, any(switches.values())))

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
    position_m: Annotated[float, Field(ge=0, le=1)] | None = None
    """The root mean square of the scanner's error of position on each axis, in metres."""
    probe_db: Annotated[float, Field(ge=0, le=40)] | None = None
    """How far the probe's true pattern may lie from the one assumed, at 60° from its axis, in decibels."""
    back_radiation_db: Annotated[float, Field(ge=-200, le=30)] | None = None
    """The power that the antenna radiates behind the plane over that in front, in decibels.

    It widens the directivity's interval, and not the band.
    """


class GateOptions(Strict):
    """A time gate about each sample's direct arrival."""

    start_s: Annotated[float, Field(lt=0)]
    """Where the gate opens, in seconds after the direct arrival. It is negative."""
    stop_s: Annotated[float, Field(gt=0)]
    """Where the gate closes, in seconds after the direct arrival."""


def _auto_or_ends(value: Any) -> Any:
    """Judged as the one kind that was meant, or a refusal would list the faults of both."""
    if isinstance(value, dict):
        return GateOptions.model_validate(value)
    if not (value is None or value == "auto" or isinstance(value, GateOptions)):
        raise ValueError('it must be "auto", or hold start_s and stop_s')
    return value


Gate = Annotated[Literal["auto"] | GateOptions | None, BeforeValidator(_auto_or_ends)]
