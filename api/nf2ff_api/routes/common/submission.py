"""From a received upload to a job that cannot be lost."""

import codecs
import hashlib
import json
import logging
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

from fastapi import Header, HTTPException, Response

from nf2ff.errors import InputError
from nf2ff.options import Options
from nf2ff.synthesis.specification import Specification
from nf2ff_api.http.uploads import Upload
from nf2ff_api.node import Node
from nf2ff_api.routes.common.documents import Status
from nf2ff_api.routes.common.waiting import is_small
from nf2ff_api.sandbox.job_tasks import JOB_TASKS
from nf2ff_api.sandbox.messages import without_progress
from nf2ff_api.store.jobs import OPEN, Job, JobKind

log = logging.getLogger("nf2ff")

IdempotencyKey = Annotated[
    str, Header(max_length=255, description="Makes a retry of this request return the same job.")
]


@dataclass(frozen=True)
class Draft:
    """A job that has been asked for, but not yet accepted. The fields that `Job` also has mean the same here."""

    kind: JobKind
    label: str
    options: str
    #: Stand for the job's files in its fingerprint: their hashes, or the id of the job that they come from.
    digests: list[str]
    files: list[str] = field(default_factory=list)
    name: str | None = None
    note: str | None = None

    def fingerprint(self) -> str:
        """A hash that is the same for a retry of the same request."""
        lines = [*self.digests, self.options]
        if self.name or self.note:  # without them, it must match what version 1 of the store holds
            lines.append(json.dumps([self.name, self.note]))
        return hashlib.sha256("\n".join(lines).encode()).hexdigest()


def require_room(node: Node, idempotency_key: str = "") -> None:
    """Answer 429 if the queue is full, unless the key is that of an earlier job, which a retry must find."""
    is_full = sum(node.store.counts(*OPEN).values()) >= node.settings.max_queue
    if is_full and not (idempotency_key and node.store.with_key(idempotency_key)):
        detail = f"The queue is at its limit of {node.settings.max_queue:,} jobs; try again later."
        raise HTTPException(429, detail, {"Retry-After": "10"})


def checked_options(upload: Upload) -> str:
    """An upload's options as a job keeps them. Raises an `InputError` if they are invalid, or there is no scan."""
    if not upload.file_names:
        raise InputError("The form has no part named 'file'.")
    text = bytes(upload.options).removeprefix(codecs.BOM_UTF8)
    return Options.parse(text).model_dump_json(exclude_unset=True)


def array_label(specification: Specification) -> str:
    """The label of a synthesis."""
    return f"Array of {len(specification.sites())} elements"


def submit_transform(node: Node, upload: Upload, idempotency_key: str | None) -> Job:
    """Accept an uploaded scan as a job."""
    draft = Draft(
        kind="transform",
        label=" + ".join(upload.file_names),
        options=checked_options(upload),
        digests=upload.digests,
        files=upload.file_names,
        name=upload.name,
        note=upload.note,
    )
    return accept(node, upload.folder, draft, idempotency_key)


def accept(node: Node, folder: Path, draft: Draft, idempotency_key: str | None) -> Job:
    """Check a job, store its files and then its row, and queue it.

    Parameters
    ----------
    node
        The check waits for one of its checkers, so call this through `in_slow_thread`.
    folder
        The scratch folder that holds the job's files. It becomes the job's folder, and its name the job's id.
    draft
        What was asked for.
    idempotency_key
        From the request's header.

    Returns
    -------
    Job
        The new job, or the earlier one if this request is a retry.

    Raises
    ------
    Nf2ffError
        If the check finds that the job cannot work.
    HTTPException
        With 409 if another request has used the key, and 429 if the queue is full.
    """
    fingerprint = draft.fingerprint()
    if idempotency_key is not None:
        earlier = node.store.with_key(idempotency_key)
        if earlier is not None:
            return _require_same_request(earlier, fingerprint)
    require_room(node)
    if is_small(folder):
        node.run_in_checker(without_progress(JOB_TASKS[draft.kind].check, folder, draft.options))

    job_id = folder.name
    node.folders.accept(folder)
    try:
        job = node.store.add(
            id=job_id,
            kind=draft.kind,
            label=draft.label,
            name=draft.name,
            note=draft.note,
            files=draft.files,
            options=draft.options,
            fingerprint=fingerprint,
            idempotency_key=idempotency_key,
        )
    except Exception:
        node.check_for_orphan_later(job_id)
        raise
    if job is None:  # another request took the key meanwhile
        node.folders.remove(job_id)
        return _require_same_request(node.store.with_key(idempotency_key or ""), fingerprint)
    log.info("job %s accepted: %r", job.id, job.label)
    node.delivery.send(job)
    return job


def created(job: Job, response: Response) -> Status:
    """The answer to a submission: the job's status, with its path in the Location header."""
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return Status.of(job)


def _require_same_request(earlier: Job | None, fingerprint: str) -> Job:
    if earlier is None or earlier.fingerprint != fingerprint:
        raise HTTPException(409, "This Idempotency-Key was already used for another file, options, name or note.")
    return earlier
