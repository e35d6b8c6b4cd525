"""A result against a specification: which patterns each line applies to, each limit, and the verdict over them all."""

import math
from collections.abc import Iterator

import numpy as np

from nf2ff.analysis.figures import interval_of
from nf2ff.analysis.polarization_figures import LINEAR_FROM_DB
from nf2ff.result import FrequencyResult, Interval, Result
from nf2ff.scan import SAME_FREQUENCY
from nf2ff.utils import threads
from nf2ff.utils.limits import require
from nf2ff.verdicts.margins import Places, undecided, worst_place
from nf2ff.verdicts.masks import judge_mask, trusted_peak_error
from nf2ff.verdicts.reading import Source, requirements_from
from nf2ff.verdicts.records import WORST_FIRST, CheckedLine, Finding, Verdict, worst_of
from nf2ff.verdicts.requirements import CutMask, Limit, Requirement, period_deg

#: After these warnings the pattern may be another antenna's altogether, which no error band allows for.
MISREAD = ("units", "frequency", "time-convention", "channel-sign", "field-frame", "no-phase")
#: The findings of one verdict, each of which takes about a kilobyte.
MOST_FINDINGS = 500_000

#: These describe the measurement and not the antenna, so they have no error.
EXACT_FIGURES = ("trusted_angle_deg", "geometric_angle_deg")


def check(result: Result, specification: Source) -> Verdict:
    """Say whether a result meets a specification.

    A line passes only if the whole interval of its figure, or the whole error band of its cut, meets it. It fails
    only if the whole interval breaks it. Anything else is undecided, as is all that lies past the trusted angle.

    Parameters
    ----------
    result
        From `transform` or `read_result`.
    specification
        The path of a YAML or JSON file, or a mapping with the keys of `Requirements`.

    Returns
    -------
    Verdict
        For the whole, and for each limit and mask with its margin and the place where it is worst.

    Raises
    ------
    InputError
        If the specification is wrong. For a file, the message gives the line.
    OSError
        If the file cannot be read.
    """
    requirements = requirements_from(specification)
    asked: list[Limit | CutMask] = [*requirements.limits, *requirements.masks]
    entries = result.frequencies
    require(len(asked) * len(entries), MOST_FINDINGS, "pairs of a line and a pattern to check")
    with threads.limited(None):
        lines = [_checked(line, entries) for line in asked]
    return Verdict(
        verdict=worst_of(line.verdict for line in lines),
        specification=requirements.name,
        lines=lines,
        warnings=list(dict.fromkeys(warning.code for found in entries for warning in found.warnings)),
    )


def severity(finding: Finding) -> tuple[int, float]:
    """A key that sorts the worst finding first. One with no margin at all is the worst of its verdict."""
    margins = (finding.margin, finding.least_margin, -math.inf)
    return WORST_FIRST.index(finding.verdict), next(margin for margin in margins if margin is not None)


def _checked(line: Limit | CutMask, entries: list[FrequencyResult]) -> CheckedLine:
    findings = [_judged(line, found) for found in entries if _applies(line, found)]
    findings += _not_measured(line, entries)
    if not findings:  # a band that falls between two frequencies of the sweep
        findings = [Finding(verdict="undecided", reason="not-measured")]
    worst = min(findings, key=severity)
    limit, mask = (line, None) if isinstance(line, Limit) else (None, line)
    return CheckedLine(limit=limit, mask=mask, verdict=worst.verdict, worst=worst, findings=findings)


def _judged(line: Limit | CutMask, found: FrequencyResult) -> Finding:
    finding = _judge_limit(found, line) if isinstance(line, Limit) else judge_mask(found, line)
    changes: dict[str, object] = {"frequency_hz": found.frequency_hz, "beam": found.beam}
    if any(warning.code in MISREAD for warning in found.warnings):
        changes |= {"verdict": "undecided", "reason": "misread"}
    return finding.model_copy(update=changes)


def _is_within(frequency_hz: float, low_hz: float, high_hz: float) -> bool:
    return low_hz * (1 - SAME_FREQUENCY) <= frequency_hz <= high_hz * (1 + SAME_FREQUENCY)


def _applies(line: Requirement, found: FrequencyResult) -> bool:
    if line.beams is not None and found.beam not in line.beams:
        return False
    if line.frequencies_hz is not None:
        return any(_is_within(found.frequency_hz, wanted, wanted) for wanted in line.frequencies_hz)
    return line.band_hz is None or _is_within(found.frequency_hz, *line.band_hz)


def _not_measured(line: Requirement, entries: list[FrequencyResult]) -> Iterator[Finding]:
    """A finding for each beam, frequency and end of a band that a line names and the result lacks."""
    beams = {found.beam for found in entries}
    for beam in line.beams or ():
        if beam not in beams:
            yield Finding(verdict="undecided", reason="not-measured", beam=beam)
    measured = {found.frequency_hz for found in entries}
    lacking = [end for end in line.band_hz or () if not _is_within(end, min(measured), max(measured))]
    for wanted in line.frequencies_hz or ():
        if not any(_is_within(frequency, wanted, wanted) for frequency in measured):
            lacking.append(wanted)
    for frequency_hz in lacking:
        yield Finding(verdict="undecided", reason="not-measured", frequency_hz=frequency_hz)


def _judge_limit(found: FrequencyResult, limit: Limit) -> Finding:
    """Hold the figure's interval against the limit's ends."""
    if limit.figure == "sense":
        return _judge_sense(found, limit)
    value = getattr(found.metrics, limit.figure)
    if value is None:
        return undecided("no-figure")
    interval = _interval(found, limit.figure, value)
    if interval.state in ("untrusted", "undefined"):
        return undecided("untrusted" if interval.state == "untrusted" else "no-figure")

    bounds = [(end, is_upper) for end, is_upper in ((limit.min, False), (limit.max, True)) if end is not None]
    period = period_deg(limit.figure)
    shift = 0.0
    if period is not None:
        middle = np.mean([end for end, _ in bounds])
        shift = period * round((middle - value) / period)
    known = value + shift if interval.state == "measured" else np.nan
    low = -np.inf if interval.low is None else interval.low + shift
    high = np.inf if interval.high is None else interval.high + shift
    rows = [(known, low, high, end, is_upper, np.nan) for end, is_upper in bounds]
    return worst_place(Places(*map(np.array, zip(*rows, strict=True))))


def _interval(found: FrequencyResult, figure: str, value: float) -> Interval:
    if figure in EXACT_FIGURES:
        return Interval(low=value, high=value)
    if figure == "peak_field" and found.error_map is not None:
        error = trusted_peak_error(found)
        return (
            Interval(state="untrusted")
            if error is None
            else Interval(low=value * (1 - error), high=value * (1 + error))
        )
    return interval_of(found, figure)


def _judge_sense(found: FrequencyResult, limit: Limit) -> Finding:
    """The sense is certain where the axial ratio is certainly on its side of linear."""
    if found.metrics.sense is None:
        return undecided("no-figure")
    is_linear = _judge_limit(found, Limit(figure="axial_ratio_db", min=LINEAR_FROM_DB))
    if is_linear.verdict == "undecided":
        return Finding(verdict="undecided", reason=is_linear.reason)
    return Finding(verdict="pass" if found.metrics.sense == limit.equals else "fail")
