"""What a specification asks: limits on figures, and masks on cuts."""

from difflib import get_close_matches
from itertools import pairwise
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from nf2ff.options import Angle
from nf2ff.result import Metrics
from nf2ff.utils import limits
from nf2ff.utils.schema import Frequency, Strict

#: The figures that take `min` and `max`.
NUMERIC_FIGURES = [
    name for name, field in Metrics.model_fields.items() if float in (field.annotation, *get_args(field.annotation))
]
#: The limits of a specification, and likewise its masks. It is far more than a data sheet has, and bounds the work.
MOST_LINES = 200
#: A point every tenth of a degree.
MOST_MASK_POINTS = 1801

Label = Annotated[str, Field(min_length=1, max_length=limits.LABEL_LENGTH)]
#: No figure comes near these ends, and differences within them cannot overflow.
Bound = Annotated[float, Field(ge=-1e30, le=1e30)]
#: A signed θ in degrees, and a level in decibels.
MaskPoint = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-300, le=300)]]
Outline = Annotated[tuple[MaskPoint, ...], Field(min_length=1, max_length=MOST_MASK_POINTS)]
Polarization = Literal["co", "cross", "rhcp", "lhcp", "total"]


def period_deg(figure: str) -> float | None:
    """After how many degrees a figure comes round to itself. None if it never does."""
    if figure in ("tilt_deg", "major_axis_deg"):
        return 180.0
    return 360.0 if figure.endswith("_phi_deg") else None


class Requirement(Strict):
    """What limits and masks share: a name, and the patterns that they apply to, which by default are all."""

    name: Label | None = None
    """What to call this line, such as its number in the customer's document."""
    frequencies_hz: Annotated[tuple[Frequency, ...], Field(min_length=1, max_length=limits.FREQUENCIES)] | None = None
    """Only these frequencies, in hertz. One that was not measured is undecided."""
    band_hz: tuple[Frequency, Frequency] | None = None
    """Only the frequencies from the first to the second. An end that the sweep does not reach is undecided."""
    beams: Annotated[tuple[Label, ...], Field(min_length=1, max_length=limits.PATTERNS)] | None = None
    """Only the beams of these labels. One that was not measured is undecided."""

    @model_validator(mode="after")
    def _one_choice_of_frequencies(self) -> Self:
        if self.band_hz and self.frequencies_hz:
            raise ValueError("give 'frequencies_hz' or 'band_hz', and not both")
        if self.band_hz and self.band_hz[0] > self.band_hz[1]:
            raise ValueError("'band_hz' must have its lower end first")
        return self


class Limit(Requirement):
    """The range that one figure must lie in. Its ends belong to it."""

    figure: str
    """A name in a result's `metrics`."""
    min: Bound | None = None
    """The least value, in the figure's own unit."""
    max: Bound | None = None
    """The greatest value. An angle round the axis needs both ends, which may be such as -5 and 5."""
    equals: Literal["right", "left", "linear"] | None = None
    """For the figure `sense`, in place of those two."""

    @field_validator("figure")
    @classmethod
    def _is_a_figure(cls, figure: str) -> str:
        known = [*NUMERIC_FIGURES, "sense"]
        if figure in known:
            return figure
        nearest = get_close_matches(figure[:60].lower(), known, n=1)
        advice = f"Did you mean '{nearest[0]}'?" if nearest else f"The figures are {', '.join(known)}"
        raise ValueError(f"{figure[:60]!r} is not a figure that takes a limit. {advice}")

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        ends = [end for end in (self.min, self.max) if end is not None]
        if self.figure == "sense":
            if ends or self.equals is None:
                raise ValueError("'sense' takes 'equals', as right, left or linear, and no 'min' or 'max'")
        elif self.equals is not None or not ends:
            raise ValueError(f"'{self.figure}' takes 'min', 'max' or both, and no 'equals'")
        elif ends != sorted(ends):
            raise ValueError(f"'min' is {self.min:g}, which is over 'max', {self.max:g}")
        elif period_deg(self.figure) and len(ends) == 1:
            raise ValueError(f"'{self.figure}' goes round a circle, so it needs both 'min' and 'max'")
        return self


class CutMask(Requirement):
    """The levels that one cut must stay between, in decibels relative to the peak of the whole pattern."""

    phi_deg: Angle
    """The plane of the cut, in degrees from +x toward +y. It need not be among the result's cuts."""
    upper_db: Outline | None = None
    """Pairs of a signed θ in degrees and the highest level there, joined by straight lines.

    θ never falls, and repeats for a step. Nothing is asked outside the first and the last.
    """
    lower_db: Outline | None = None
    """The lowest level, likewise."""
    symmetric: bool = False
    """Whether each point also stands for its mirror image at -θ."""
    polarization: Polarization = "co"
    """Which level. `co` and `cross` are Ludwig 3, or for a circular beam its own hand and the other."""

    @field_validator("upper_db", "lower_db")
    @classmethod
    def _runs_one_way(cls, points: tuple[MaskPoint, ...] | None) -> tuple[MaskPoint, ...] | None:
        for (before, _), (after, _) in pairwise(points or ()):
            if after < before:
                raise ValueError(f"the points are [θ, level] with θ rising, but {after:g}° follows {before:g}°")
        return points

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if self.upper_db is None and self.lower_db is None:
            raise ValueError("a mask needs 'upper_db', 'lower_db' or both")
        if any(level > 0 for _, level in self.lower_db or ()):
            raise ValueError("levels are relative to the peak, so 'lower_db' cannot be over 0")
        if self.upper_db and all(level > 0 for _, level in self.upper_db):
            raise ValueError("levels are relative to the peak, so an 'upper_db' that is all over 0 asks nothing")
        return self


class Requirements(Strict):
    """A specification: all that a unit must meet."""

    name: Label | None = None
    """What to call it in a report, such as its number and revision."""
    limits: Annotated[tuple[Limit, ...], Field(max_length=MOST_LINES)] = ()
    """The limits on figures."""
    masks: Annotated[tuple[CutMask, ...], Field(max_length=MOST_LINES)] = ()
    """The masks on cuts."""

    @model_validator(mode="after")
    def _asks_something(self) -> Self:
        if not (self.limits or self.masks):
            raise ValueError("it has no 'limits' and no 'masks', so any antenna would pass")
        return self
