"""The rule of a verdict: from values with their intervals, and their bounds, to the worst place and its margin."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nf2ff.verdicts.records import Doubt, Finding, Outcome


class Places(NamedTuple):
    """Values that are each held against one bound. Each array has the shape (N,)."""

    #: NaN where only an end of the interval is known.
    value: np.ndarray
    #: The interval's ends, infinite where there is none.
    low: np.ndarray
    high: np.ndarray
    bound: np.ndarray
    #: Whether the bound is one to stay under.
    is_upper: np.ndarray
    #: NaN for a figure.
    theta_deg: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Places"]) -> "Places":
        """All the parts, end to end."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def undecided(reason: Doubt) -> Finding:
    """A finding with no numbers."""
    return Finding(verdict="undecided", reason=reason)


def worst_place(places: Places, is_all_trusted: bool = True) -> Finding:
    """Judge the trusted places of one line. One that fails is enough, but a pass needs all, the untrusted too."""
    if not len(places.value):
        return undecided("untrusted")
    bound, is_upper = places.bound, places.is_upper
    margin = np.where(is_upper, bound - places.value, places.value - bound)
    least = np.where(is_upper, bound - places.high, places.low - bound)
    most = np.where(is_upper, bound - places.low, places.high - bound)

    verdict: Outcome = "undecided"
    reason: Doubt | None = None
    if (most < 0).any():
        verdict, deciding = "fail", most < 0
    elif (least < 0).any():
        has_ends = np.isfinite([places.low, places.high]).any()
        reason, deciding = "straddles" if has_ends else "no-interval", least < 0
    else:
        # At the peak, a mask of 0 dB has no margin and cannot be broken. Any other place says more.
        is_breakable = ~(is_upper & (bound >= 0) & np.isfinite(places.theta_deg))
        deciding = is_breakable if is_breakable.any() else least >= 0
        verdict = "pass" if is_all_trusted else "undecided"
    if verdict == "undecided" and not is_all_trusted:
        reason = "untrusted"

    candidates = np.flatnonzero(deciding)
    worst = candidates[np.where(np.isnan(margin), least, margin)[candidates].argmin()]

    def there(values: np.ndarray) -> float | None:
        return float(values[worst]) if np.isfinite(values[worst]) else None

    return Finding(
        verdict=verdict,
        reason=reason,
        theta_deg=there(places.theta_deg),
        side="upper" if is_upper[worst] else "lower",
        bound=there(bound),
        value=there(places.value),
        low=there(places.low),
        high=there(places.high),
        margin=there(margin),
        least_margin=there(least),
        most_margin=there(most),
    )
