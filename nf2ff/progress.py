"""Telling the caller how far a transform has come, and hearing whether to stop."""

import threading
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    #: From 0 to 1, over all frequencies; it never falls.
    fraction: float
    message: str
    #: The fit's current cost relative to the data, while a solver is iterating.
    cost_db: float | None = None


ProgressCallback = Callable[[Progress], bool | None]


class Tracker:
    """Joins the progress of tasks that run side by side, and calls back one at a time."""

    def __init__(self, callback: ProgressCallback | None, tasks: int) -> None:
        self._callback = callback
        self._done = [0.0] * tasks
        self._lock = threading.Lock()
        self.stopped = False

    def report(self, task: int, fraction: float, message: str, cost_db: float | None) -> bool:
        with self._lock:
            self._done[task] = max(self._done[task], min(fraction, 1.0))
            overall = Progress(sum(self._done) / len(self._done), message, cost_db)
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
