"""A verdict and a lot in words."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from nf2ff.verdicts.lot import Spread
from nf2ff.verdicts.records import WORST_FIRST, CheckedLine, Finding, Verdict

DOUBTS = {
    "straddles": "its interval lies on both sides of the bound",
    "untrusted": "it reaches past the trusted angle",
    "no-interval": "it has no interval, as nothing has with the solver pws",
    "no-figure": "this pattern has no such figure or polarisation",
    "not-measured": "the result lacks a beam or a frequency that it names",
    "misread": "a warning says that the file may be misread",
}
POLARIZATIONS = {"co": "co-polar", "cross": "cross-polar", "rhcp": "right-hand", "lhcp": "left-hand", "total": "total"}
#: By the ending of a figure's name.
UNITS = {"db": " dB", "dbi": " dBi", "dbm": " dBm", "deg": "°", "m": " m", "s": " s"}
RULE = "A line passes or fails only if its whole interval does. A margin is negative outside the bound."


def counted(outcomes: Iterable[str]) -> str:
    """Such as "1 fail, 3 pass"."""
    counts = Counter(outcomes)
    return ", ".join(f"{counts[outcome]:,} {outcome}" for outcome in WORST_FIRST if counts[outcome])


def verdict_heading(verdict: Verdict) -> str:
    return f"{verdict.verdict.upper()} {against(verdict)}"


def against(verdict: Verdict) -> str:
    """What a verdict is against, and the count of its lines."""
    name = "the specification" if verdict.specification is None else f"'{verdict.specification}'"
    return f"against {name} (lines: {counted(line.verdict for line in verdict.lines)})"


def line_name(line: CheckedLine) -> str:
    """The user's name for a line, or else its figure or its cut."""
    if line.limit is not None:
        return line.limit.name or line.limit.figure
    assert line.mask is not None
    return line.mask.name or f"{POLARIZATIONS[line.mask.polarization]} mask at φ = {line.mask.phi_deg:g}°"


def _unit_of(line: CheckedLine) -> str:
    """What follows a number of this line."""
    return " dB" if line.limit is None else UNITS.get(line.limit.figure.rpartition("_")[2], "")


def _number(value: float, unit: str) -> str:
    """To a hundredth of a decibel or a degree. Other units, and what would round to nothing, get significant digits."""
    if unit.strip() in ("dB", "dBi", "dBm", "°"):
        return f"{value:z.2f}" if abs(value) >= 0.005 else f"{value:z.1g}"
    return f"{value:z.4g}"


def pattern_name(beam: str | None, frequency_hz: float | None) -> str:
    """As much of a pattern's beam and frequency as is known."""
    names = [] if beam is None else [f"beam '{beam}'"]
    return ", ".join(names if frequency_hz is None else [*names, f"{frequency_hz / 1e9:.9g} GHz"])


class LineParts(NamedTuple):
    """A checked line in words, at its worst place. A part that does not apply is empty."""

    subject: str
    #: Such as "at most 15°".
    asked: str
    value: str
    interval: str
    margin: str
    place: str
    #: The count of each verdict, if the line applies to several patterns.
    patterns: str
    doubt: str


def line_parts(line: CheckedLine) -> LineParts:
    limit, worst, unit = line.limit, line.worst, _unit_of(line)
    theta = "" if worst.theta_deg is None else f"θ = {worst.theta_deg:z.1f}°"
    outcomes = [finding.verdict for finding in line.findings]
    value, interval = _measured(worst, unit)
    return LineParts(
        subject=f"{limit.name}, {limit.figure}" if limit and limit.name else line_name(line),
        asked=_asked(line),
        value=value,
        interval=interval,
        margin=_margin(worst, " dB" if unit.startswith(" dB") else unit),
        place=_joined(theta, pattern_name(worst.beam, worst.frequency_hz)),
        patterns=f"patterns: {counted(outcomes)}" if len(outcomes) > 1 else "",
        doubt="" if worst.reason is None else DOUBTS[worst.reason],
    )


def line_text(line: CheckedLine) -> str:
    """The parts as one sentence."""
    parts = line_parts(line)
    if line.limit is None:
        text = _joined(parts.subject, parts.asked)
    else:
        text = f"{parts.subject} {'must be ' if line.limit.equals else ''}{parts.asked}"
    value = f"{parts.value} ({parts.interval})" if parts.interval else parts.value
    if found := _joined(value, parts.margin and f"margin {parts.margin}"):
        text += f": {found}"
    if parts.place:
        text += f", at {parts.place}"
    if parts.patterns:
        text += f" ({parts.patterns})"
    return f"{text}; {parts.doubt}" if parts.doubt else text


def _joined(*texts: str) -> str:
    return ", ".join(filter(None, texts))


def _asked(line: CheckedLine) -> str:
    limit, worst, unit = line.limit, line.worst, _unit_of(line)
    if limit is None:
        return "" if worst.bound is None else f"at {'most' if worst.side == 'upper' else 'least'} {worst.bound:.4g} dB"
    if limit.equals is not None:
        return limit.equals
    if limit.min is None:
        return f"at most {limit.max:g}{unit}"
    if limit.max is None:
        return f"at least {limit.min:g}{unit}"
    return f"from {limit.min:g} to {limit.max:g}{unit}"


def _measured(finding: Finding, unit: str) -> tuple[str, str]:
    """The value and its interval; or the interval in the value's place, if the band hides that."""
    low, high = (None if end is None else _number(end, unit) for end in (finding.low, finding.high))
    if low is None or high is None:
        ends = f"below {high}" if high else f"above {low}" if low else ""
    else:
        ends = "" if finding.low == finding.high else f"{low} to {high}"
    if finding.value is None:
        return ends and ends + unit, ""
    return _number(finding.value, unit) + unit, ends


def _margin(finding: Finding, unit: str) -> str:
    for words, margin in (("", finding.margin), ("over ", finding.least_margin), ("under ", finding.most_margin)):
        if margin is not None:
            return f"{words}{_number(margin, unit)}{unit}"
    return ""


def spread_text(line: CheckedLine, spread: Spread) -> str:
    """One line's statistics over a lot."""
    unit = _unit_of(line)
    subject = line_name(line) if line.mask is None else f"margin of {line_name(line)}"
    facts = [f"mean {_number(spread.mean, unit)}{unit}"]
    if spread.deviation is not None:
        facts.append(f"standard deviation {_number(spread.deviation, unit)}")
        facts.append(f"from {_number(spread.least, unit)} to {_number(spread.most, unit)}")
    facts.append(f"{spread.count:,} unit{'s' * (spread.count != 1)}")
    outliers = f"; outliers: {', '.join(spread.outliers)}" if spread.outliers else ""
    return f"{subject} at {pattern_name(spread.beam, spread.frequency_hz)}: {', '.join(facts)}{outliers}"
