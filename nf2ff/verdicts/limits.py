"""A limit against one pattern's figure."""

import numpy as np

from nf2ff.analysis.polarization_figures import LINEAR_FROM_DB
from nf2ff.result import FrequencyResult, Interval
from nf2ff.verdicts.margins import Places, undecided, worst_place
from nf2ff.verdicts.masks import peak_error
from nf2ff.verdicts.records import Finding
from nf2ff.verdicts.requirements import Limit, period_deg

#: These describe the measurement and not the antenna, so they have no error.
EXACT_FIGURES = ("trusted_angle_deg", "geometric_angle_deg")


def judge_limit(found: FrequencyResult, limit: Limit) -> Finding:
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
        error = peak_error(found)
        return (
            Interval(state="untrusted")
            if error is None
            else Interval(low=value * (1 - error), high=value * (1 + error))
        )
    return found.intervals.get(figure, Interval())


def _judge_sense(found: FrequencyResult, limit: Limit) -> Finding:
    """The sense is certain where the axial ratio is certainly on its side of linear."""
    if found.metrics.sense is None:
        return undecided("no-figure")
    is_linear = judge_limit(found, Limit(figure="axial_ratio_db", min=LINEAR_FROM_DB))
    if is_linear.verdict == "undecided":
        return Finding(verdict="undecided", reason=is_linear.reason)
    return Finding(verdict="pass" if found.metrics.sense == limit.equals else "fail")
