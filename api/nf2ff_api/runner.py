"""Running one job in a solver process, and recording how it ends."""

import logging
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime

from nf2ff import threads
from nf2ff.errors import Nf2ffError
from nf2ff.progress import Progress, with_time_left
from nf2ff_api.folders import Folders
from nf2ff_api.identity import Identity
from nf2ff_api.sandbox import AbandonedError, Limits, Pool, Sandbox
from nf2ff_api.settings import Settings
from nf2ff_api.store import OPEN, Job, State, Store

log = logging.getLogger("nf2ff")

#: A job that takes its whole machine down must not be tried for ever.
MOST_INTERRUPTIONS = 4


class Runner:
    def __init__(self, settings: Settings, store: Store, folders: Folders, stopping: threading.Event) -> None:
        self.store, self.folders, self.stopping = store, folders, stopping
        self.limits = Limits(settings.job_seconds, settings.job_memory_mb)
        self.pool = Pool(settings.workers, solver=True)

    def run(self, job_id: str) -> None:
        """Returns when the job has ended, or has been left for another attempt."""
        with suppress(AbandonedError), self.pool.borrowed(self._alive) as sandbox:
            sandbox.wait_until_warm(self._alive)
            if job := self.store.claim(job_id):
                self._attempt(job, sandbox)
                if (now := self.store.get(job_id)) and now.status not in OPEN:
                    self.folders.remove_parts(job_id)  # of a job that was cancelled while it wrote them

    def _alive(self) -> bool:
        return not self.stopping.is_set()

    def _attempt(self, job: Job, sandbox: Sandbox) -> None:
        if job.interruptions >= MOST_INTERRUPTIONS:
            message = f"The service went down {job.interruptions} times while running this job, and gave it up."
            return self._finish(job, "failed", message)
        log.info("job %s started, attempt %d", job.id, job.attempt)

        def watch(progress: Progress | None) -> bool:
            if progress is None:
                return self._alive() and self.store.holds(job)
            percent = min(int(100 * progress.fraction), 99)
            message = with_time_left(progress.message, progress.seconds_left)
            return self._alive() and self.store.advance(job, percent, message, progress.cost_db)

        arguments = {
            "folder": self.folders.of(job.id),
            "options": job.options,
            "result": self.folders.result(job.id, job.attempt),
            "threads": max(1, threads.cores() // max(1, self.pool.busy)),
        }
        if job.kind == "transform":
            arguments["identity"] = _identity(job)
        try:
            sandbox.run(job.kind, arguments, self.limits, watch)
        except AbandonedError:
            log.info("job %s stopped here", job.id)
            self.store.release(job)
        except Nf2ffError as error:
            self._finish(job, "failed", str(error))
        else:
            self._finish(job, "successful", "Done")

    def _finish(self, job: Job, status: State, message: str) -> None:
        if self.store.holds(job):  # or else a later attempt is using the parts
            self.folders.remove_parts(job.id)
        if self.store.finish(job, status, message):
            log.info("job %s %s after %.2f s: %r", job.id, status, time.time() - (job.started or 0), message)


def _identity(job: Job) -> Identity:
    """Dated by the submission, so that every attempt writes the same result."""
    created = datetime.fromtimestamp(job.created, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    return Identity(job.name, job.note, created, tuple(job.files))
