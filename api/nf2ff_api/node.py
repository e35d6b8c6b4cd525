"""One running process of the service: its store, queue, solvers and periodic chores."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Self

import sqlalchemy as sa

from nf2ff_api.queue.delivery import Delivery
from nf2ff_api.queue.runner import Runner
from nf2ff_api.sandbox.messages import Task, Value
from nf2ff_api.sandbox.pool import AbandonedError, Limits, Pool
from nf2ff_api.settings import Settings
from nf2ff_api.store.database import cause, is_full, open_store
from nf2ff_api.store.folders import Folders
from nf2ff_api.store.jobs import Store

log = logging.getLogger("nf2ff")

#: How often the queue and the job folders are checked against the store. A job that the queue lost waits this long.
RECONCILE_SECONDS = 3.0
#: Within one `worker_timeout_seconds`, so that a few late heartbeats do not pass for a death.
HEARTBEATS_PER_TIMEOUT = 5
#: Heartbeats come at least this often however long that timeout is, so that a death is noticed soon after it.
LONGEST_HEARTBEAT_SECONDS = 2.0
#: How often old jobs and abandoned uploads are looked for.
CLEAN_UP_SECONDS = 60.0
#: The most old jobs that one clean-up deletes. It bounds the time that a clean-up takes.
CLEAN_UP_JOBS = 500
#: How long a stop waits for all the chores, which may be waiting for the database.
CHORE_END_SECONDS = 3.0
#: In database timeouts. After so long, a write whose answer was lost has been either committed or dropped.
LOST_WRITE_TIMEOUTS = 2
DAY_SECONDS = 24 * 3600


class Node:
    """Everything that one process of the service holds. Entering it as a context starts it, and leaving stops it.

    Parameters
    ----------
    settings
        Among them `workers`, the number of solver processes.
    readers
        The number of sandbox processes in each of the two pools that requests wait for.
    """

    def __init__(self, settings: Settings, readers: int) -> None:
        self.settings = settings
        self.folders = Folders(settings.data_dir)
        self.store = Store(open_store(settings))
        #: Set once every sandbox process is warm.
        self.ready = threading.Event()
        self.stopping = threading.Event()
        self.runner = Runner(settings, self.store, self.folders, self.stopping)
        #: For the first look at a small upload. They make no downloads, so that a submission never waits for one.
        self.checkers = Pool(readers, is_solver=False)
        #: For every other task of a request, which may take minutes.
        self.readers = Pool(readers, is_solver=False)
        self.delivery = Delivery(settings, self.store, self.folders, self.runner.run, self.stopping)
        self._chores: list[threading.Thread] = []
        #: Jobs whose row may or may not exist, each with the monotonic time at which to look.
        self._possible_orphans: dict[str, float] = {}

    def __enter__(self) -> Self:
        try:
            self.delivery.start()
        except BaseException:
            self.__exit__()
            raise
        threading.Thread(target=self._warm_up, daemon=True).start()
        self._start_chores()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        deadline = time.monotonic() + CHORE_END_SECONDS
        for chore in self._chores:
            chore.join(max(deadline - time.monotonic(), 0))
        self.checkers.close()
        self.readers.close()
        self.runner.pool.close()
        self.delivery.stop()
        self.store.engine.dispose()

    def run_in_checker(self, task: Task[Value]) -> Value:
        """Wait for a checker process, and run a short task in it. Raises what `Sandbox.run` does."""
        limits = Limits(self.settings.read_seconds, self.settings.job_memory_mb)
        with self.checkers.borrowed(lambda: not self.stopping.is_set()) as sandbox:
            return sandbox.run(task, limits)

    def delete(self, job_id: str) -> None:
        """Remove a job and its files. A running job stops too, as its attempt finds the record gone."""
        try:
            job = self.store.remove(job_id)
        except sa.exc.DBAPIError as error:
            if not is_full(error):
                self.check_for_orphan_later(job_id)
                raise
            self.folders.remove(job_id)  # the database needs room even to delete a row
            job = self.store.remove(job_id)
        if job is None:
            return
        self.folders.remove(job.id)
        self.delivery.forget(job)
        log.info("job %s deleted", job.id)

    def check_for_orphan_later(self, job_id: str) -> None:
        """For when the answer to adding or removing a job was lost. Its files go if it proves to have no row."""
        delay_seconds = LOST_WRITE_TIMEOUTS * self.settings.database_timeout_seconds
        self._possible_orphans[job_id] = time.monotonic() + delay_seconds

    def _warm_up(self) -> None:
        with suppress(AbandonedError):
            self.checkers.warm_up()
            self.readers.warm_up()
            self.runner.pool.warm_up()
            self.ready.set()
            log.info("%s is ready, with %d solver processes", self.delivery.worker, self.settings.workers)

    def _start_chores(self) -> None:
        heartbeat_seconds = self.settings.worker_timeout_seconds / HEARTBEATS_PER_TIMEOUT
        self._every(min(heartbeat_seconds, LONGEST_HEARTBEAT_SECONDS), self.delivery.exchange_heartbeats)
        self._every(RECONCILE_SECONDS, self.delivery.resend_lost)
        self._every(RECONCILE_SECONDS, self.delivery.cancel_stranded)
        self._every(RECONCILE_SECONDS, self.delivery.drop_deleted)
        self._every(RECONCILE_SECONDS, self._remove_orphans)
        clean_up_seconds = CLEAN_UP_SECONDS
        if self.settings.retention_days is not None:
            clean_up_seconds = min(clean_up_seconds, self.settings.retention_days * DAY_SECONDS)
        self._every(clean_up_seconds, self._clean_up)

    def _remove_orphans(self) -> None:
        for job_id, due in self._possible_orphans.copy().items():
            if time.monotonic() > due:
                if self.store.get(job_id) is None:
                    self.folders.remove(job_id)
                del self._possible_orphans[job_id]

    def _clean_up(self) -> None:
        self.folders.remove_abandoned_uploads()
        if self.settings.retention_days is None:
            return
        oldest_kept = time.time() - self.settings.retention_days * DAY_SECONDS
        for job in self.store.finished_before(oldest_kept, limit=CLEAN_UP_JOBS):
            self.delete(job.id)

    def _every(self, seconds: float, chore: Callable[[], None]) -> None:
        def repeat() -> None:
            while not self.stopping.is_set():
                try:
                    chore()
                except Exception as error:
                    log.warning("%s failed, and will be tried again: %s", chore.__name__, cause(error))
                self.stopping.wait(seconds)

        thread = threading.Thread(target=repeat, daemon=True)
        self._chores.append(thread)
        thread.start()
