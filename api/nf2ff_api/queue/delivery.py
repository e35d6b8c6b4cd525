"""Handing jobs to workers through a DBOS queue, and taking them back from workers that died.

The job store is the truth; DBOS carries only ids. Any open job that the queue has lost sight of is
delivered again, so a crash between the two cannot lose one.
"""

import itertools
import logging
import queue
import re
import socket
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import sqlalchemy as sa
from dbos import DBOS, SetWorkflowID, WorkflowSerializationFormat
from filelock import FileLock, Timeout

from nf2ff_api.queue.runner import MOST_INTERRUPTIONS
from nf2ff_api.settings import Settings
from nf2ff_api.store.database import SETUP_SECONDS, cause, engine_for, url_of
from nf2ff_api.store.folders import Folders
from nf2ff_api.store.jobs import Job, Store
from nf2ff_api.store.postgres import patience

log = logging.getLogger("nf2ff")

QUEUE = "nf2ff"
WORKFLOW = "run_job"
#: DBOS resumes only workflows of the same version, so this stays fixed across releases.
WORKFLOW_VERSION = "nf2ff-1"
#: How often a worker looks in the queue. A job that another process sent waits up to this long.
POLL_SECONDS = 0.1
#: How long a stop waits for running workflows to hand their jobs back.
HAND_BACK_SECONDS = 3
#: The states of a DBOS workflow that has not ended.
UNDER_WAY = ("ENQUEUED", "PENDING")


class _Heartbeat(NamedTuple):
    """The latest that was seen of a worker."""

    token: str
    #: When the token was first seen, on this process's monotonic clock.
    seen_at: float


class Delivery:
    """A node's end of the queue. DBOS is global, so a process has at most one.

    Parameters
    ----------
    settings
        With no `workers`, the node sends jobs but receives none.
    store, folders
        The node's own.
    run
        Called with the id of each job that is delivered here, in a thread of its own.
    stopping
        Once set, DBOS stops trying to connect to a database that is away.
    """

    def __init__(
        self, settings: Settings, store: Store, folders: Folders, run: Callable[[str], None], stopping: threading.Event
    ) -> None:
        self.settings = settings
        self.store = store
        self.worker, self._name_lock = _take_name(folders)
        self._heartbeats: dict[str, _Heartbeat] = {}
        # DBOS waits for the database without end, so a request never calls it, and leaves its work in these two.
        self._outbox: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._deleted_workflows: set[str] = set()
        #: The workflows that threads of this process are running. One that was taken back may be here twice.
        self._running: list[str | None] = []
        #: When each workflow that nobody seems to run was first seen so, on the monotonic clock.
        self._unattended_since: dict[str, float] = {}
        url = url_of(settings, "queue.sqlite")
        # Each error doubles DBOS's pause, up to a minute. With `retry_until`, it resumes as soon as the database does.
        engine = engine_for(url, settings, retry_until=stopping)
        sa.event.listen(engine, "before_cursor_execute", _without_concurrently, retval=True)
        DBOS(
            config={
                "name": "nf2ff",
                "system_database_url": url.render_as_string(hide_password=False),
                "system_database_engine": engine,
                "application_version": WORKFLOW_VERSION,
                "executor_id": self.worker,
                "log_level": "WARNING",
                "use_listen_notify": False,
            }
        )

        # A job is safe to run again, and keeps its own finished parts, so the workflow has no steps to record.
        @DBOS.workflow(
            name=WORKFLOW,
            max_recovery_attempts=MOST_INTERRUPTIONS,
            serialization_type=WorkflowSerializationFormat.PORTABLE,
        )
        def run_job(job_id: str) -> None:
            workflow_id = DBOS.workflow_id
            self._running.append(workflow_id)
            try:
                run(job_id)
            finally:
                self._running.remove(workflow_id)

        self._workflow = run_job

    def start(self) -> None:
        """Start sending jobs, and receiving them if this node has solvers."""
        self.store.record_heartbeat(self.worker)
        DBOS.listen_queues([QUEUE] if self.settings.workers else [])
        with patience(SETUP_SECONDS):  # it creates or migrates the queue's tables
            DBOS.launch()
        DBOS.register_queue(
            QUEUE,
            worker_concurrency=max(self.settings.workers, 1),
            polling_interval_sec=POLL_SECONDS,
            on_conflict="always_update" if self.settings.workers else "never_update",
        )
        threading.Thread(target=self._send_outbox, daemon=True).start()

    def stop(self) -> None:
        """Leave the queue, and free this worker's name."""
        self._outbox.put(None)
        DBOS.destroy(destroy_registry=True, workflow_completion_timeout_sec=HAND_BACK_SECONDS)
        self._name_lock.release()

    def send(self, job: Job) -> None:
        """Queue a job, and return at once. If the queue cannot take the job, `resend_lost` finds it."""
        self._outbox.put(job)

    def _send_outbox(self) -> None:
        while True:
            job = self._outbox.get()
            if job is None:
                return
            try:
                self._enqueue(job)
            except Exception as error:
                log.warning("job %s could not be queued, and will be sent again: %s", job.id, cause(error))

    def _enqueue(self, job: Job) -> None:
        """Sending the same delivery twice does no harm."""
        with SetWorkflowID(_workflow_id(job, job.delivery)):
            DBOS.enqueue_workflow(QUEUE, self._workflow, job.id)
        if self.settings.workers:
            DBOS.wake_queue(QUEUE)

    def forget(self, job: Job) -> None:
        """Mark a deleted job's workflows for `drop_deleted`."""
        for delivery in range(job.delivery + 1):
            self._deleted_workflows.add(_workflow_id(job, delivery))

    def drop_deleted(self) -> None:
        """Remove deleted jobs' workflows once they have ended: DBOS takes the loss of a running one for an error."""
        marked = list(self._deleted_workflows.copy())
        states = _states(marked)
        ended = [workflow_id for workflow_id, state in states.items() if state not in UNDER_WAY]
        if ended:
            DBOS.delete_workflows(ended)
        for workflow_id in marked:
            if states.get(workflow_id) not in UNDER_WAY:
                self._deleted_workflows.discard(workflow_id)

    def resend_lost(self) -> None:
        """Queue each open job that has no workflow, or whose workflow ended without ending the job."""
        open_jobs = {_workflow_id(job, job.delivery): job for job in self.store.open_jobs()}
        states = _states(list(open_jobs))
        for workflow_id, job in open_jobs.items():
            if workflow_id not in states:
                self._enqueue(job)
            elif states[workflow_id] not in UNDER_WAY:
                redelivered = self.store.redeliver(job)
                if redelivered is not None:
                    self._enqueue(redelivered)

    def cancel_stranded(self) -> None:
        """End each workflow that the queue takes for running while nobody runs it, so that `resend_lost` takes over.

        DBOS leaves one so if a lock, a deadline or a full disk fails the write that starts, ends or recovers it.
        Each worker answers for its own workflows, and for those of workers that are gone.
        """
        earlier, self._unattended_since = self._unattended_since, {}  # after an error, the timing starts afresh
        pending = DBOS.list_workflows(status="PENDING", name=WORKFLOW, load_input=False, load_output=False)
        others = self.store.workers() - {self.worker}
        now = time.monotonic()
        for workflow in pending:
            if workflow.executor_id not in others and workflow.workflow_id not in self._running:
                self._unattended_since[workflow.workflow_id] = earlier.get(workflow.workflow_id, now)
        for workflow_id, since in self._unattended_since.items():
            if now - since > self.settings.worker_timeout_seconds:
                DBOS.cancel_workflow(workflow_id)
                log.warning("job %s was stranded in the queue, and is taken back", _job_id(workflow_id))

    def exchange_heartbeats(self) -> None:
        """Show that this worker lives, and recover the jobs of any whose heartbeat has stopped changing.

        Silence is timed on this machine's clock alone, so clocks need not agree. Nobody can be heard while the
        database is away or stalls, so the timing starts afresh after either.
        """
        timeout_seconds = self.settings.worker_timeout_seconds
        now = time.monotonic()
        try:
            tokens = self.store.record_heartbeat(self.worker)
        except Exception:
            self._heartbeats.clear()
            raise
        has_stalled = time.monotonic() - now > timeout_seconds / 2
        if has_stalled:
            self._heartbeats.clear()
            return
        for worker, token in tokens.items():
            last = self._heartbeats.get(worker)
            if last is None or last.token != token:
                self._heartbeats[worker] = _Heartbeat(token, now)
            elif now - last.seen_at > timeout_seconds:
                self._recover_jobs_of(worker, token)
        self._heartbeats = {worker: self._heartbeats[worker] for worker in tokens}

    def _recover_jobs_of(self, worker: str, token: str) -> None:
        for workflow in DBOS.recover_workflows([worker]):
            log.warning("job %s taken from the silent worker %s", _job_id(workflow.workflow_id), worker)
        self.store.remove_heartbeat(worker, token)


def _without_concurrently(connection: Any, cursor: Any, statement: str, parameters: Any, *_: Any) -> tuple[str, Any]:
    """DBOS migrates with CREATE INDEX CONCURRENTLY, which waits for every open snapshot, such as a dump's.

    A plain index waits only for writers of its own table, and no node is running at a first start or an upgrade.
    """
    return statement.replace(" INDEX CONCURRENTLY ", " INDEX "), parameters


def _workflow_id(job: Job, delivery: int) -> str:
    """DBOS runs a workflow of one id only once, so each delivery of a job has its own."""
    return f"{job.id}-{delivery}"


def _job_id(workflow_id: str) -> str:
    return workflow_id.partition("-")[0]


def _states(workflow_ids: list[str]) -> dict[str, str]:
    """The state of each of these workflows that the queue knows, by id."""
    if not workflow_ids:
        return {}
    known = DBOS.list_workflows(workflow_ids=workflow_ids, load_input=False, load_output=False)
    return {workflow.workflow_id: workflow.status for workflow in known}


def _take_name(folders: Folders) -> tuple[str, FileLock]:
    """The first name on this host that no live process holds, and the lock that holds it.

    A restarted process gets its old name back, and DBOS then resumes its jobs without a wait.
    """
    host = re.sub(r"[^\w.-]", "_", socket.gethostname())
    for slot in itertools.count():
        lock = FileLock(folders.workers / f"{host}-{slot}.lock", thread_local=False)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            continue
        return f"{host}-{slot}", lock
    raise AssertionError
