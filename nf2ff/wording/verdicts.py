"""A verdict and a lot in words, for the terminal and the report."""

from collections import Counter
from collections.abc import Iterable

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
    """The verdict, what it is against, and the count of its lines."""
    against = "the specification" if verdict.specification is None else f"'{verdict.specification}'"
    return f"{verdict.verdict.upper()} against {against} (lines: {counted(line.verdict for line in verdict.lines)})"


def line_name(line: CheckedLine) -> str:
    """The user's name for a line, or else its figure or its cut."""
    if line.limit is not None:
        return line.limit.name or line.limit.figure
    assert line.mask is not None
    return line.mask.name or f"{POLARIZATIONS[line.mask.polarization]} mask at φ = {line.mask.phi_deg:g}°"


def unit_of(line: CheckedLine) -> str:
    """What follows a number of this line."""
    return " dB" if line.limit is None else UNITS.get(line.limit.figure.rpartition("_")[2], "")


def number(value: float, unit: str) -> str:
    """To a hundredth of a decibel or a degree. Other units, and what would round to nothing, get significant digits."""
    if unit.strip() in ("dB", "dBi", "dBm", "°"):
        return f"{value:z.2f}" if abs(value) >= 0.005 else f"{value:z.1g}"
    return f"{value:z.4g}"


def pattern_name(beam: str | None, frequency_hz: float | None) -> str:
    """As much of a pattern's beam and frequency as is known."""
    names = [] if beam is None else [f"beam '{beam}'"]
    return ", ".join(names if frequency_hz is None else [*names, f"{frequency_hz / 1e9:.9g} GHz"])


def line_text(line: CheckedLine) -> str:
    """What was asked, what was found at the worst place, the margin there, and any reason for doubt."""
    worst, unit = line.worst, unit_of(line)
    facts = [_measured(worst, unit), _margin(worst, " dB" if unit.startswith(" dB") else unit)]
    place = [] if worst.theta_deg is None else [f"θ = {worst.theta_deg:z.1f}°"]
    place.append(pattern_name(worst.beam, worst.frequency_hz))
    text = f"{_asked(line)}: {', '.join(filter(None, facts))}".removesuffix(": ")
    if any(place):
        text += f", at {', '.join(filter(None, place))}"
    if len(line.findings) > 1:
        text += f" (patterns: {counted(finding.verdict for finding in line.findings)})"
    return text if worst.reason is None else f"{text}; {DOUBTS[worst.reason]}"


def _asked(line: CheckedLine) -> str:
    limit, worst, unit = line.limit, line.worst, unit_of(line)
    if limit is None:
        if worst.bound is None:
            return line_name(line)
        return f"{line_name(line)}, at {'most' if worst.side == 'upper' else 'least'} {worst.bound:.4g} dB"
    name = limit.figure if limit.name is None else f"{limit.name}, {limit.figure}"
    if limit.equals is not None:
        return f"{name} must be {limit.equals}"
    if limit.min is None:
        return f"{name} at most {limit.max:g}{unit}"
    if limit.max is None:
        return f"{name} at least {limit.min:g}{unit}"
    return f"{name} from {limit.min:g} to {limit.max:g}{unit}"


def _measured(finding: Finding, unit: str) -> str:
    low, high = (None if end is None else number(end, unit) for end in (finding.low, finding.high))
    if low is None or high is None:
        ends = f"below {high}" if high else f"above {low}" if low else ""
    else:
        ends = "" if finding.low == finding.high else f"{low} to {high}"
    if finding.value is None:
        return ends and ends + unit
    return number(finding.value, unit) + unit + (ends and f" ({ends})")


def _margin(finding: Finding, unit: str) -> str:
    for words, margin in (("", finding.margin), ("over ", finding.least_margin), ("under ", finding.most_margin)):
        if margin is not None:
            return f"margin {words}{number(margin, unit)}{unit}"
    return ""


def spread_text(line: CheckedLine, spread: Spread) -> str:
    """One line's statistics over a lot."""
    unit = unit_of(line)
    subject = line_name(line) if line.mask is None else f"margin of {line_name(line)}"
    facts = [f"mean {number(spread.mean, unit)}{unit}"]
    if spread.deviation is not None:
        facts.append(f"standard deviation {number(spread.deviation, unit)}")
        facts.append(f"from {number(spread.least, unit)} to {number(spread.most, unit)}")
    facts.append(f"{spread.count:,} unit{'s' * (spread.count != 1)}")
    outliers = f"; outliers: {', '.join(spread.outliers)}" if spread.outliers else ""
    return f"{subject} at {pattern_name(spread.beam, spread.frequency_hz)}: {', '.join(facts)}{outliers}"
