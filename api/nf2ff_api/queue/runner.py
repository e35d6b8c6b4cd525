"""Running one job in a solver process, and recording how it ends."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import TypeVar

import sqlalchemy as sa

from nf2ff.errors import Nf2ffError
from nf2ff.result import Identity
from nf2ff.utils import threads
from nf2ff_api.queue.recorder import ProgressRecorder
from nf2ff_api.sandbox.job_tasks import JOB_TASKS, Attempt
from nf2ff_api.sandbox.pool import AbandonedError, DiskFullError, Limits, Pool, ProcessDiedError, Sandbox
from nf2ff_api.settings import Settings
from nf2ff_api.store.database import OUTAGES, cause, is_full
from nf2ff_api.store.folders import DISK_FULL, Folders
from nf2ff_api.store.jobs import OPEN, Job, State, Store
from nf2ff_api.store.postgres import RETRY_SECONDS

log = logging.getLogger("nf2ff")
Value = TypeVar("Value")

#: A job is given up after so many attempts that vanished or lost their solver, since it may be the cause.
MOST_INTERRUPTIONS = 4


class Runner:
    """Owns a node's solver processes. The queue calls `run` from a thread for each job that it delivers."""

    def __init__(self, settings: Settings, store: Store, folders: Folders, stopping: threading.Event) -> None:
        self.store = store
        self.folders = folders
        self.stopping = stopping
        self.limits = Limits(settings.job_seconds, settings.job_memory_mb)
        self.pool = Pool(settings.workers, is_solver=True)

    def run(self, job_id: str) -> None:
        """Returns when the job has ended, or has been left for another delivery."""
        with suppress(AbandonedError), self.pool.borrowed(self._is_running) as sandbox:
            is_due = True
            while is_due:
                sandbox.wait_until_warm(self._is_running)
                job = self._retry(job_id, partial(self._claim, job_id, time.time()))
                is_due = job is not None and self._attempt(job, sandbox)
            recorded = self._retry(job_id, lambda: self.store.get(job_id))
            # Only once the end is on record: until then, another attempt may need the parts.
            if recorded is not None and recorded.status not in OPEN:
                self.folders.remove_leftovers(job_id, recorded.attempt if recorded.status == "successful" else None)

    def _is_running(self) -> bool:
        return not self.stopping.is_set()

    def _retry(self, job_id: str, operation: Callable[[], Value]) -> Value:
        """Repeat an operation until the database takes it, or the process stops."""
        warned = False
        while True:
            try:
                return operation()
            except OUTAGES as error:
                if not warned:
                    log.warning("job %s is waiting for the database: %s", job_id, cause(error))
                warned = True
                if self.stopping.wait(RETRY_SECONDS):
                    raise AbandonedError from None

    def _claim(self, job_id: str, started: float) -> Job | None:
        """Start an attempt. An earlier one that left a stop mark is released first, so that it counts as no crash."""
        earlier = self.store.get(job_id)
        if earlier is not None:
            stop_mark = self.folders.stop_mark(job_id, earlier.attempt)
            if stop_mark.exists():
                self.store.release(earlier)
                stop_mark.unlink(missing_ok=True)
        return self.store.claim(job_id, started)

    def _attempt(self, job: Job, sandbox: Sandbox) -> bool:
        """Run a claimed job, and say whether another attempt should follow here."""
        if job.interruptions >= MOST_INTERRUPTIONS:
            message = f"The service went down {job.interruptions} times while running this job, and gave it up."
            self._finish(job, "failed", message)
            return False
        log.info("job %s started, attempt %d", job.id, job.attempt)
        attempt = Attempt(
            folder=self.folders.of(job.id),
            options=job.options,
            result=self.folders.result(job.id, job.attempt),
            max_threads=max(1, threads.cores() // max(1, self.pool.busy)),
            identity=_identity(job),
        )
        task = partial(JOB_TASKS[job.kind].run, attempt)
        recorder = ProgressRecorder(self.store, job)

        def is_wanted() -> bool:
            return self._is_running() and recorder.holds_job

        try:
            with recorder:
                sandbox.run(task, self.limits, is_wanted, recorder.update)
        except AbandonedError:
            log.info("job %s stopped here", job.id)
            if recorder.holds_job:
                self._record_end(job, lambda: self.store.release(job))
            else:
                self._discount_interruption(job)
        except ProcessDiedError as death:
            return self._release_or_give_up(job, death)
        except DiskFullError:
            self._finish(job, "failed", f"{DISK_FULL.removesuffix('.')}, and then rerun this one.")
        except Nf2ffError as error:
            self._finish(job, "failed", str(error))
        else:
            self._finish(job, "successful", "Done")
        return False

    def _release_or_give_up(self, job: Job, death: ProcessDiedError) -> bool:
        """Say whether the job is waiting again. The system may have killed its solver for another process's sake."""
        if job.interruptions + 1 >= MOST_INTERRUPTIONS:
            self._finish(job, "failed", f"{death} The job was given up after {MOST_INTERRUPTIONS} interruptions.")
            return False
        log.warning("job %s lost its solver, and will go on from its finished patterns: %s", job.id, death)
        return self._record_end(job, lambda: self.store.release(job, interruptions=1))

    def _finish(self, job: Job, status: State, message: str) -> None:
        def write() -> bool:
            try:
                return self.store.finish(job, status, message)
            except sa.exc.DBAPIError as error:
                if is_full(error) and self.store.holds(job):
                    self.folders.remove_parts(job.id)  # makes room for the next try
                raise

        if self._record_end(job, write):
            log.info("job %s %s after %.2f s: %r", job.id, status, time.time() - (job.started or 0), message)
        else:
            self._discount_interruption(job)

    def _record_end(self, job: Job, write: Callable[[], Value]) -> Value:
        """Write an attempt's end. The stop mark comes first, since the process may have to exit during the write."""
        stop_mark = self.folders.stop_mark(job.id, job.attempt)
        with suppress(OSError):  # the job may be deleted meanwhile, or the disk full
            stop_mark.touch()
        value = self._retry(job.id, write)
        stop_mark.unlink(missing_ok=True)
        return value

    def _discount_interruption(self, job: Job) -> None:
        with suppress(*OUTAGES):  # tried once, as a repeat could count twice
            self.store.discount_interruption(job)


def _identity(job: Job) -> Identity:
    """Dated by the submission, so that every attempt writes the same result."""
    created = datetime.fromtimestamp(job.created, UTC)
    return Identity(job.name, job.note, created, tuple(job.files))
