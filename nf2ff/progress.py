"""Telling the caller how far a transform has come, and hearing whether to stop."""

import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    #: From 0 to 1, over all beams and frequencies; it never falls.
    fraction: float
    message: str
    #: The fit's current cost relative to the data, while a solver is iterating.
    cost_db: float | None = None
    #: An estimate, once a sweep has finished enough patterns to show its pace.
    seconds_left: float | None = None


ProgressCallback = Callable[[Progress], bool | None]


def with_time_left(text: str, seconds_left: float | None) -> str:
    """The estimate is rough, so it is rounded to what a person would say."""
    if seconds_left is None:
        return text
    minutes = round(seconds_left / 60)
    if seconds_left < 90:
        left = f"{max(5 * round(seconds_left / 5), 5)} s"
    else:
        left = f"{minutes} min" if minutes < 120 else f"{minutes / 60:.1f} h"
    return f"{text}; about {left} left"


class Tracker:
    """Joins the progress of tasks that run side by side, and calls back one at a time."""

    def __init__(self, callback: ProgressCallback | None, tasks: int, finished: Collection[int] = ()) -> None:
        self._callback = callback
        self._done = [0.0] * tasks
        for task in finished:
            self._done[task] = 1.0
        self._total = float(len(finished))
        #: The time and the total when the first task ended. That task also paid for what the others share.
        self._pace_from: tuple[float, float] | None = None
        self._lock = threading.Lock()
        self.stopped = False

    def _seconds_left(self) -> float | None:
        if self._pace_from is None or (since := self._total - self._pace_from[1]) < 1:
            return None
        return (time.monotonic() - self._pace_from[0]) / since * max(len(self._done) - self._total, 0)

    def report(self, task: int, fraction: float, message: str, cost_db: float | None) -> bool:
        with self._lock:
            if min(fraction, 1.0) > self._done[task]:
                self._done[task] = min(fraction, 1.0)
                self._total = sum(self._done)
            if fraction >= 1 and self._pace_from is None:
                self._pace_from = (time.monotonic(), self._total)
            overall = Progress(self._total / len(self._done), message, cost_db, self._seconds_left())
            if self._callback is not None and self._callback(overall):
                self.stopped = True
        return self.stopped


@dataclass(frozen=True)
class Reporter:
    """One stage's share of one task's progress. Calling it returns True when the caller wants to stop."""

    tracker: Tracker
    task: int = 0
    start: float = 0.0
    end: float = 1.0

    def __call__(self, fraction: float, message: str, cost_db: float | None = None) -> bool:
        return self.tracker.report(self.task, self.start + fraction * (self.end - self.start), message, cost_db)

    def stage(self, start: float, end: float) -> "Reporter":
        span = self.end - self.start
        return Reporter(self.tracker, self.task, self.start + start * span, self.start + end * span)
