"""The record of every job. Each change of state is one conditional update, so it happens once."""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sqlalchemy as sa

from nf2ff_api.store.search import searchable, words
from nf2ff_api.store.tables import heartbeats, jobs

JobKind = Literal["transform", "synthesis"]
#: "accepted" is waiting for a worker, and "dismissed" is cancelled.
State = Literal["accepted", "running", "successful", "failed", "dismissed"]
#: The states of a job that has not ended.
OPEN = ("accepted", "running")
WAITING_MESSAGE = "Waiting for a worker"


@dataclass(frozen=True)
class Job:
    """A job's row, as it was when it was read. Times are in seconds since the Unix epoch."""

    #: Rises with each submission, and so orders the list of jobs.
    number: int
    id: str
    kind: JobKind
    #: The uploaded files' names in one line, or what a synthesis makes.
    label: str
    #: JSON text of the options or the specification, without the defaults.
    options: str
    #: A hash of the request, which tells a retry from another request with the same idempotency key.
    fingerprint: str
    idempotency_key: str | None
    status: State
    #: In per cent.
    progress: int
    message: str
    cost_db: float | None
    created: float
    started: float | None
    finished: float | None
    #: Rises with each start. Only the latest attempt may write to the row.
    attempt: int
    #: Attempts that vanished without a word, as under kill -9, or whose solver process died.
    interruptions: int
    #: Rises each time the job is handed to the queue anew.
    delivery: int
    name: str | None
    note: str | None
    #: The uploaded files' names, in order.
    files: list[str]
    #: The label, name and note, as `search.searchable` folds them.
    search_text: str


class Store:
    """Reads and changes the jobs' rows and the workers' heartbeats. Any thread may call it."""

    def __init__(self, engine: sa.Engine) -> None:
        self.engine = engine

    def _select(self, query: sa.Select[Any]) -> list[Job]:
        with self.engine.connect() as connection:
            return [Job(**row) for row in connection.execute(query).mappings()]

    def _select_one(self, condition: sa.ColumnElement[bool]) -> Job | None:
        found = self._select(jobs.select().where(condition))
        return found[0] if found else None

    def _change(self, statement: sa.Update | sa.Insert | sa.Delete) -> Job | None:
        """The row that the statement wrote or deleted, or None if no row met its condition."""
        with self.engine.begin() as connection:
            rows = connection.execute(statement.returning(jobs)).mappings().all()
        return Job(**rows[0]) if rows else None

    def _if_open(self, job_id: str) -> sa.Update:
        return jobs.update().where(jobs.c.id == job_id, jobs.c.status.in_(OPEN))

    def _if_held(self, job: Job) -> sa.Update:
        return jobs.update().where(jobs.c.id == job.id, jobs.c.status == "running", jobs.c.attempt == job.attempt)

    def add(
        self,
        *,
        id: str,
        kind: JobKind,
        label: str,
        options: str,
        fingerprint: str,
        name: str | None = None,
        note: str | None = None,
        files: Sequence[str] = (),
        idempotency_key: str | None = None,
    ) -> Job | None:
        """Record a waiting job with these fields of `Job`. None if another has taken the same idempotency key."""
        insert = jobs.insert().values(
            id=id,
            kind=kind,
            label=label,
            options=options,
            fingerprint=fingerprint,
            name=name,
            note=note,
            files=list(files),
            idempotency_key=idempotency_key,
            status="accepted",
            message=WAITING_MESSAGE,
            created=time.time(),
            search_text=searchable(label, name, note),
        )
        try:
            return self._change(insert)
        except sa.exc.IntegrityError:
            return None

    def get(self, job_id: str) -> Job | None:
        """The job of this id, if there is one."""
        return self._select_one(jobs.c.id == job_id)

    def with_key(self, idempotency_key: str) -> Job | None:
        """The job that was submitted with this key, if there is one."""
        return self._select_one(jobs.c.idempotency_key == idempotency_key)

    def newest(self, limit: int, before: int, text: str) -> list[Job]:
        """The newest jobs that are numbered under `before` and whose label, name and note hold every word of `text`."""
        holds_words = [jobs.c.search_text.contains(word, autoescape=True) for word in words(text)]
        query = jobs.select().where(jobs.c.number < before, *holds_words)
        return self._select(query.order_by(jobs.c.number.desc()).limit(limit))

    def rename(self, job: Job, name: str | None) -> Job | None:
        """Give a job another name, or none. None if the job has been deleted."""
        update = jobs.update().where(jobs.c.id == job.id)
        return self._change(update.values(name=name, search_text=searchable(job.label, name, job.note)))

    def open_jobs(self) -> list[Job]:
        """The jobs that are waiting or running, oldest first."""
        return self._select(jobs.select().where(jobs.c.status.in_(OPEN)).order_by(jobs.c.number))

    def finished_before(self, moment: float, limit: int) -> list[Job]:
        """Up to `limit` jobs that ended before this Unix time."""
        return self._select(jobs.select().where(jobs.c.finished < moment).limit(limit))

    def counts(self, *states: str) -> dict[str, int]:
        """How many jobs are in each of these states."""
        query = sa.select(jobs.c.status, sa.func.count()).where(jobs.c.status.in_(states)).group_by(jobs.c.status)
        counts = dict.fromkeys(states, 0)
        with self.engine.connect() as connection:
            for state, count in connection.execute(query):
                counts[state] = count
        return counts

    def check_writable(self) -> None:
        """Raise what a submission would, and change nothing."""
        self._change(jobs.update().where(sa.false()).values(progress=0))

    def claim(self, job_id: str, started: float) -> Job | None:
        """Start a new attempt, which shuts out any earlier one. None if the job has ended.

        A second call with the same `started` finds the same attempt, in case the first answer was lost.
        """
        unclaimed = self._if_open(job_id).where(jobs.c.started.is_distinct_from(started))
        # A job that is still running here was left so by an attempt that vanished.
        new_interruptions = sa.case((jobs.c.status == "running", 1), else_=0)
        job = self._change(
            unclaimed.values(
                status="running",
                progress=0,
                message="Reading the input",
                cost_db=None,
                started=started,
                attempt=jobs.c.attempt + 1,
                interruptions=jobs.c.interruptions + new_interruptions,
            )
        )
        if job is None:
            job = self.get(job_id)
        if job is None or job.status != "running":
            return None
        return job

    def discount_interruption(self, job: Job) -> None:
        """An attempt that was taken over was counted as a death. Its worker calls this to say that it lives."""
        taken_over = jobs.update().where(jobs.c.id == job.id, jobs.c.attempt > job.attempt, jobs.c.interruptions > 0)
        self._change(taken_over.values(interruptions=jobs.c.interruptions - 1))

    def holds(self, job: Job) -> bool:
        """Whether the attempt `job.attempt` still has the job: it is not cancelled, deleted or taken over."""
        return _is_at(self.get(job.id), "running", job.attempt)

    def advance(self, job: Job, progress: int, message: str, cost_db: float | None) -> bool:
        """Record an attempt's progress, and say whether it still holds the job."""
        update = self._if_held(job).values(progress=progress, message=message, cost_db=cost_db)
        return self._change(update) is not None

    def finish(self, job: Job, status: State, message: str) -> bool:
        """End the job, and say whether this attempt did so, in this call or in one whose answer was lost."""
        update = self._if_held(job).values(status=status, message=printable(message), finished=time.time())
        if status == "successful":
            update = update.values(progress=100)
        ended = self._change(update) or self.get(job.id)
        return _is_at(ended, status, job.attempt)

    def release(self, job: Job, interruptions: int = 0) -> bool:
        """Put a job back to waiting, with so many more interruptions, and say whether this attempt still held it."""
        update = self._if_held(job).values(interruptions=jobs.c.interruptions + interruptions)
        waiting = update.values(status="accepted", message=WAITING_MESSAGE, progress=0, started=None, cost_db=None)
        return self._change(waiting) is not None

    def dismiss(self, job_id: str) -> Job | None:
        """Cancel a job. None if it has already ended."""
        return self._change(self._if_open(job_id).values(status="dismissed", message="Cancelled", finished=time.time()))

    def redeliver(self, job: Job) -> Job | None:
        """Count a new delivery. None if the job has ended, or another node has just done the same."""
        update = self._if_open(job.id).where(jobs.c.delivery == job.delivery)
        return self._change(update.values(delivery=job.delivery + 1))

    def remove(self, job_id: str) -> Job | None:
        """Delete a job's row, and return it if there was one."""
        return self._change(jobs.delete().where(jobs.c.id == job_id))

    def record_heartbeat(self, worker: str) -> dict[str, str]:
        """Give this worker a new random token, and return every worker's latest."""
        token = secrets.token_hex(8)
        with self.engine.begin() as connection:
            updated = connection.execute(heartbeats.update().where(heartbeats.c.worker == worker).values(beat=token))
            if updated.rowcount == 0:
                connection.execute(heartbeats.insert().values(worker=worker, beat=token))
            return {row.worker: row.beat for row in connection.execute(heartbeats.select())}

    def workers(self) -> set[str]:
        """The names of the workers that have not been given up as silent."""
        with self.engine.connect() as connection:
            return set(connection.scalars(sa.select(heartbeats.c.worker)))

    def remove_heartbeat(self, worker: str, token: str) -> None:
        """Forget a silent worker, unless its token has changed meanwhile."""
        with self.engine.begin() as connection:
            connection.execute(heartbeats.delete().where(heartbeats.c.worker == worker, heartbeats.c.beat == token))


def _is_at(job: Job | None, status: State, attempt: int) -> bool:
    return job is not None and job.status == status and job.attempt == attempt


def printable(text: str) -> str:
    """Text from a user's file, made safe for a database column and a line of the log."""
    return "".join(character if character.isprintable() else "\N{REPLACEMENT CHARACTER}" for character in text)
