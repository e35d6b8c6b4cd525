"""What a check returns. Serialised as JSON, it is the answer of the route `check`."""

from collections.abc import Iterable
from typing import Literal

from nf2ff.utils.schema import Record
from nf2ff.verdicts.requirements import CutMask, Limit

Outcome = Literal["pass", "fail", "undecided"]
Doubt = Literal["straddles", "untrusted", "no-interval", "no-figure", "not-measured", "misread"]
WORST_FIRST: tuple[Outcome, ...] = ("fail", "undecided", "pass")


def worst_of(outcomes: Iterable[Outcome]) -> Outcome:
    """One failure fails the whole, which passes only if every part does."""
    return min(outcomes, key=WORST_FIRST.index)


class Finding(Record):
    """One limit or mask against one pattern, at the place where it is worst.

    The numbers are in the figure's own unit, or for a mask in decibels. Each is null if it is not known.
    """

    verdict: Outcome
    """`pass` if the whole interval meets the line, `fail` if the whole interval breaks it, and else `undecided`."""
    reason: Doubt | None = None
    """Why it is undecided.

    `straddles`: the interval lies on both sides of the bound. `untrusted`: some of it lies past the trusted angle.
    `no-interval`: there is no error band, as for `pws`. `no-figure`: this pattern has no such figure or polarisation.
    `not-measured`: the result lacks this beam or frequency. `misread`: a warning says that the file may be misread.
    """
    frequency_hz: float | None = None
    """The pattern's frequency, in hertz."""
    beam: str | None = None
    """The pattern's beam."""
    theta_deg: float | None = None
    """For a mask, the signed θ of the worst place within the trusted angle, in degrees."""
    side: Literal["upper", "lower"] | None = None
    """Which bound is nearest to being broken, or most broken."""
    bound: float | None = None
    """That bound's value."""
    value: float | None = None
    """The figure, or the cut's level. Null if the band hides a figure, so that only one of its ends is known."""
    low: float | None = None
    """The lower end of its interval."""
    high: float | None = None
    """The upper end of its interval."""
    margin: float | None = None
    """How far `value` lies inside the bound. It is negative outside."""
    least_margin: float | None = None
    """The margin of the interval's worse end. A pass has none under zero."""
    most_margin: float | None = None
    """The margin of its better end. A failure has it under zero."""


class CheckedLine(Record):
    """One limit or mask of a specification, over all the patterns that it applies to."""

    limit: Limit | None = None
    """The limit, as it was understood. Null for a mask."""
    mask: CutMask | None = None
    """The mask, as it was understood. Null for a limit."""
    verdict: Outcome
    """The worst among the findings."""
    worst: Finding
    """Of the findings with that verdict, the one with the least margin."""
    findings: list[Finding]
    """One for each pattern that the line applies to, and then one for each that it names and the result lacks."""


class Verdict(Record):
    """A result against a specification."""

    verdict: Outcome
    """`fail` if any line fails, `pass` if all pass, and else `undecided`."""
    specification: str | None
    """The specification's name, if it has one."""
    lines: list[CheckedLine]
    """The limits and then the masks, in the specification's order."""
    warnings: list[str]
    """The codes of the result's warnings, which whoever signs should read."""
