"""From a request to a job that cannot be lost: an upload, a synthesis, or an earlier job's files with other options."""

import codecs
import hashlib
import json
import logging
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

from fastapi import Header, HTTPException, Response

from nf2ff.errors import InputError
from nf2ff.options import Options
from nf2ff.synthesis.specification import Specification
from nf2ff_api.http.uploads import Upload
from nf2ff_api.node import Node
from nf2ff_api.routes.common.documents import Status
from nf2ff_api.routes.common.lookup import find_job, find_transform
from nf2ff_api.routes.common.waiting import is_small
from nf2ff_api.sandbox.job_tasks import JOB_TASKS
from nf2ff_api.sandbox.messages import without_progress
from nf2ff_api.store.folders import input_path, input_paths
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


def _array_label(specification: Specification) -> str:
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
    return _accept(node, upload.folder, draft, idempotency_key)


def submit_synthesis(node: Node, folder: Path, body: bytes, element: str | None, idempotency_key: str | None) -> Job:
    """Accept a synthesis, with any finished transform that gives its element's pattern."""
    specification = Specification.parse(body)
    if element is not None:
        # A copy, so that deleting the element's job cannot break this one.
        shutil.copyfile(find_transform(node, element), input_path(folder, 0))
    draft = Draft(
        kind="synthesis",
        label=_array_label(specification),
        options=specification.model_dump_json(exclude_unset=True),
        digests=[element or ""],
    )
    return _accept(node, folder, draft, idempotency_key)


def _accept(node: Node, folder: Path, draft: Draft, idempotency_key: str | None) -> Job:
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


def submit_rerun(
    node: Node, first: Job, folder: Path, body: bytes, name: str | None, idempotency_key: str | None
) -> Job:
    """Accept a new job like `first`. `folder` is an empty scratch folder, and `body` the JSON of the changes."""
    options = _changed_options(first, _parsed(body))
    _share_files(node, first, folder)
    label = first.label
    if first.kind == "synthesis":
        label = _array_label(Specification.parse(options))
    draft = Draft(
        kind=first.kind,
        label=label,
        options=options,
        digests=[first.id],
        files=first.files,
        name=name,
        note=first.note,
    )
    return _accept(node, folder, draft, idempotency_key)


def _parsed(body: bytes) -> dict[str, Any]:
    try:
        changes = json.loads(body.strip() or b"{}")
    except (ValueError, RecursionError) as error:
        raise InputError(f"The body is not valid JSON: {error}.") from None
    if not isinstance(changes, dict):
        raise InputError('The body must be a JSON object of options, such as {"solver": "lsq"}.')
    return changes


def _changed_options(first: Job, changes: dict[str, Any]) -> str:
    schema = Options if first.kind == "transform" else Specification
    with_defaults = schema.parse(first.options).model_dump()
    merged = _merge_patch(json.loads(first.options), changes, with_defaults)
    return schema.parse(json.dumps(merged)).model_dump_json(exclude_unset=True)


def _merge_patch(given: dict[str, Any], changes: dict[str, Any], known: dict[str, Any]) -> dict[str, Any]:
    """A JSON merge patch (RFC 7396), except that null for a key not in `known` stays, for validation to judge."""
    merged = dict(given)
    for key, value in changes.items():
        if value is None and key in known:
            merged.pop(key, None)
        elif isinstance(value, dict) and isinstance(known.get(key), dict):
            merged[key] = _merge_patch(given.get(key, {}), value, known[key])
        else:
            merged[key] = value
    return merged


def _share_files(node: Node, first: Job, folder: Path) -> None:
    """Each job has the files under its own folder, so that either may be deleted."""
    try:
        for path in input_paths(node.folders.of(first.id)):
            link_or_copy(path, folder / path.name)
    finally:
        find_job(node, first.id)  # if it was deleted meanwhile, that is the cause of any missing file
    if len(input_paths(folder)) < len(first.files):
        raise HTTPException(404, "The job's files are no longer in the data directory.")


def link_or_copy(source: Path, target: Path) -> None:
    """A hard link takes no room, and an input is never written again. Not every file system has them."""
    try:
        target.hardlink_to(source)
    except OSError:
        shutil.copyfile(source, target)
