"""Telling the caller how far a transform has come, and hearing whether to stop."""

import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Progress:
    """How far a piece of work has come. The function that a caller gives as `progress` is called with one."""

    #: The share that is done, from 0 to 1, over all beams and frequencies. It never falls.
    fraction: float
    #: A few words on the current step.
    message: str
    #: The fit's current cost in decibels relative to the readings, while a solver is iterating; else None.
    cost_db: float | None = None
    #: An estimate in seconds, once a local sweep or a matrix-free fit has shown its pace; else None.
    seconds_left: float | None = None


#: Hears of the progress, and returns True to stop the work.
ProgressCallback = Callable[[Progress], bool | None]


def with_time_left(text: str, seconds_left: float | None) -> str:
    """The text with any estimate after it. That is rough, so it is rounded to what a person would say."""
    if seconds_left is None:
        return text
    minutes = round(seconds_left / 60)
    if seconds_left < 90:
        left = f"{max(5 * round(seconds_left / 5), 5)} s"
    elif minutes < 120:
        left = f"{minutes} min"
    else:
        left = f"{minutes / 60:.1f} h"
    return f"{text}; about {left} left"


class _Milestone(NamedTuple):
    """How many tasks' worth of work was done at a time of the monotonic clock."""

    time_s: float
    total: float


class _Forecast(NamedTuple):
    """When a task began, and when it expects to end, by the monotonic clock."""

    start_s: float
    end_s: float


class Tracker:
    """Joins the progress of `tasks` tasks that run side by side, and calls back one at a time.

    The tasks in `finished` count as done from the start.
    """

    def __init__(self, callback: ProgressCallback | None, tasks: int, finished: Collection[int] = ()) -> None:
        self._callback = callback
        #: Each task's fraction.
        self._done = [0.0] * tasks
        for task in finished:
            self._done[task] = 1.0
        self._total = float(len(finished))
        #: The end of the first task. The pace counts from there, as that task also paid for what the others share.
        self._pace_from: _Milestone | None = None
        self._starts: dict[int, float] = {}
        self._forecasts: dict[int, _Forecast] = {}
        self._lock = threading.Lock()
        #: Whether the work should stop. Once set, it stays so for every task.
        self.stopped = False

    def _seconds_left(self, task: int, now: float, forecast: _Forecast | None) -> float | None:
        if self._pace_from is not None and (tasks_since := self._total - self._pace_from.total) >= 1:
            return (now - self._pace_from.time_s) / tasks_since * max(len(self._done) - self._total, 0)
        if forecast is None:
            return None
        others_left = len(self._done) - self._total - (1 - self._done[task])
        return forecast.end_s - now + (forecast.end_s - forecast.start_s) * max(others_left, 0)

    def expect(self, task: int, seconds_left: float) -> None:
        """Until that time is up, the task's fraction follows the clock, in place of the rough shares of its stages."""
        with self._lock:
            now = time.monotonic()
            self._forecasts[task] = _Forecast(self._starts.setdefault(task, now), now + seconds_left)

    def report(self, task: int, fraction: float, message: str, cost_db: float | None) -> bool:
        """Note that a task has come so far, from 0 to 1, and return whether the work should stop."""
        fraction = min(fraction, 1.0)
        with self._lock:
            now = time.monotonic()
            self._starts.setdefault(task, now)
            forecast = self._forecasts.get(task)
            if forecast is None or fraction == 1 or now >= forecast.end_s:
                forecast = None
            else:
                fraction = (now - forecast.start_s) / (forecast.end_s - forecast.start_s)
            if fraction > self._done[task]:
                self._done[task] = fraction
                self._total = sum(self._done)
            if fraction == 1 and self._pace_from is None:
                self._pace_from = _Milestone(now, self._total)
            overall = Progress(self._total / len(self._done), message, cost_db, self._seconds_left(task, now, forecast))
            if self._callback is not None and self._callback(overall):
                self.stopped = True
        return self.stopped


@dataclass(frozen=True)
class Reporter:
    """One stage's share of one task's progress. Calling it returns True when the caller wants to stop."""

    tracker: Tracker
    task: int = 0
    #: The task's fraction at the start of the stage, and at its end.
    start: float = 0.0
    end: float = 1.0

    def __call__(self, fraction: float, message: str, cost_db: float | None = None) -> bool:
        return self.tracker.report(self.task, self.start + fraction * (self.end - self.start), message, cost_db)

    def expect(self, seconds_left: float) -> None:
        """Say how much longer the whole task will take."""
        self.tracker.expect(self.task, seconds_left)

    def stage(self, start: float, end: float) -> "Reporter":
        """The reporter of a part of this stage, from one fraction of it to another."""
        span = self.end - self.start
        return Reporter(self.tracker, self.task, self.start + start * span, self.start + end * span)
