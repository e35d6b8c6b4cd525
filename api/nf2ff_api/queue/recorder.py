"""Recording a running job's progress from a thread of its own, so that the solve never waits for the database."""

import logging
import threading
import time
from typing import Self

import sqlalchemy as sa

from nf2ff.progress import Progress, with_time_left
from nf2ff_api.store.database import cause
from nf2ff_api.store.jobs import Job, Store

log = logging.getLogger("nf2ff")

#: How often the progress is written. The same statement tells that a job was cancelled, so this also bounds that delay.
RECORD_SECONDS = 0.1
#: Only a job that has ended well shows 100.
MOST_PERCENT = 99


class ProgressRecorder:
    """As a context, writes one attempt's latest progress to the store, and learns if the attempt has lost its job."""

    def __init__(self, store: Store, job: Job) -> None:
        self.store = store
        self.job = job
        #: False once the job is known to be cancelled, deleted or taken over.
        self.holds_job = True
        #: The last report, and when it came on the monotonic clock.
        self._latest: tuple[Progress, float] | None = None
        self._recorded: tuple[int, str, float | None] | None = None
        self._ended = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._repeat, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        """Does not wait for a write that is under way: the store ignores it once the attempt has ended."""
        self._ended.set()

    def update(self, progress: Progress) -> None:
        """Returns at once. Of the reports between two writes, only the last is recorded."""
        self._latest = progress, time.monotonic()

    def _repeat(self) -> None:
        failing = False
        while self.holds_job and not self._ended.wait(RECORD_SECONDS):
            try:
                self.holds_job = self._record()
                failing = False
            except sa.exc.SQLAlchemyError as error:
                if not failing:
                    log.warning("job %s goes on without the database: %s", self.job.id, cause(error))
                failing = True

    def _record(self) -> bool:
        """Write any new progress, and say whether the attempt still holds the job."""
        if self._latest is None:
            return self.store.holds(self.job)
        progress, reported_at = self._latest
        percent = min(int(100 * progress.fraction), MOST_PERCENT)
        shown = percent, _message(progress, time.monotonic() - reported_at), progress.cost_db
        if shown == self._recorded:
            return self.store.holds(self.job)
        holds_job = self.store.advance(self.job, *shown)
        self._recorded = shown
        return holds_job


def _message(progress: Progress, age_seconds: float) -> str:
    """A step may go for minutes with no report, so the estimate counts down. Once it has run out, none is given."""
    if progress.seconds_left is None or progress.seconds_left <= age_seconds:
        return progress.message
    return with_time_left(progress.message, progress.seconds_left - age_seconds)
