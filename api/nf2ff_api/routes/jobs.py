"""Submitting, following, cancelling and deleting jobs."""

import json
import logging
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import APIRouter, HTTPException, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from nf2ff_api.http import uploads
from nf2ff_api.http.problems import documented
from nf2ff_api.http.public_url import prefix_of
from nf2ff_api.routes.common import submission
from nf2ff_api.routes.common.documents import JobList, JobName, Renaming, Status
from nf2ff_api.routes.common.lookup import AwaitedJob, NamedJob, ThisNode, find_job
from nf2ff_api.routes.common.submission import IdempotencyKey, created
from nf2ff_api.routes.common.waiting import in_slow_thread

log = logging.getLogger("nf2ff")
router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

#: The largest value of the column that numbers the jobs, which is a 32-bit integer on PostgreSQL.
LAST_JOB_NUMBER = 2**31 - 1
#: Not the schema Options, since any option may be null here and a group may be given in part.
CHANGES = {"content": {"application/json": {"schema": {"type": "object"}, "example": {"solver": "lsq"}}}}
RENAMING = {"required": True, "content": {"application/json": {"schema": Renaming.model_json_schema()}}}


@router.post(
    "",
    status_code=201,
    responses=documented(400, 409, 413, 415, 429, 507),
    openapi_extra={"requestBody": uploads.SCAN},
)
async def submit_job(
    node: ThisNode,
    request: Request,
    response: Response,
    beside: uploads.BesideScan,
    idempotency_key: IdempotencyKey = "",
) -> Status:
    """Post a scan, in a form or as the whole body. Once this has answered, the job survives a crash or a restart."""
    await run_in_threadpool(submission.require_room, node, idempotency_key)
    with node.folders.scratch() as folder:
        upload = await uploads.receive_scan(request, folder, node.settings.max_upload_mb, beside)
        job = await in_slow_thread(request, submission.submit_transform, node, upload, idempotency_key or None)
    return created(job, response)


@router.get("")
def list_jobs(
    node: ThisNode,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    before: Annotated[int, Query(ge=1, lt=LAST_JOB_NUMBER + 1, description="Taken from `next`.")] = LAST_JOB_NUMBER,
    q: Annotated[str, Query(max_length=1000, description="Words that the name, note and files' names hold.")] = "",
) -> JobList:
    """The jobs, newest first, a page at a time.

    A job is found if it holds every word of `q`, in any order and any letter case. There are no wildcards.
    `next` keeps the search.
    """
    found = node.store.newest(limit + 1, before, q)  # the one extra shows whether there is another page
    page = found[:limit]
    next_path = None
    if len(found) > limit:
        query: dict[str, int | str] = {"limit": limit, "before": page[-1].number}
        if q:
            query["q"] = q
        next_path = f"{prefix_of(node.settings.public_url)}/v1/jobs?{urlencode(query)}"
    return JobList(jobs=[Status.of(job) for job in page], next=next_path)


@router.get("/{id}", responses=documented(404))
async def get_status(job: AwaitedJob) -> Status:
    """Where a job stands. With `wait`, the answer comes as soon as the job has ended, or when that time is up."""
    return Status.of(job)


@router.patch("/{id}", responses=documented(400, 404, 413), openapi_extra={"requestBody": RENAMING})
async def rename_job(node: ThisNode, job: NamedJob, request: Request) -> Status:
    """Change a job's name. Its plots and report follow; a result that is stored keeps the name that it ran under."""
    renaming = Renaming.parse(await uploads.receive_body(request, "body"))
    renamed = await run_in_threadpool(node.store.rename, job, renaming.name or None)
    return Status.of(renamed or await run_in_threadpool(find_job, node, job.id))


@router.get("/{id}/options", responses=documented(404))
def get_options(job: NamedJob) -> dict[str, Any]:
    """The options, or a synthesis's specification, that the job was given, without the defaults."""
    return json.loads(job.options)


@router.post(
    "/{id}/rerun",
    status_code=201,
    responses=documented(400, 404, 409, 413, 429, 507),
    openapi_extra={"requestBody": CHANGES},
)
async def rerun_job(
    node: ThisNode,
    job: NamedJob,
    request: Request,
    response: Response,
    name: Annotated[JobName, Query(description="The new job's name, if not this job's.")] = "",
    idempotency_key: IdempotencyKey = "",
) -> Status:
    """Start a new job on this job's files, with its name and note. The first may be in any state, and deleted later.

    The body is JSON options, laid over this job's: groups are merged, a list or a value replaces the earlier one,
    and null restores the default. With no body the options stay as they are. For a synthesis, the body is laid
    over its specification.
    """
    body = await uploads.receive_body(request, "body")
    with node.folders.scratch() as folder:
        again = await in_slow_thread(
            request, submission.submit_rerun, node, job, folder, body, name or job.name, idempotency_key or None
        )
    return created(again, response)


@router.post("/{id}/cancel", responses=documented(404, 409))
def cancel_job(node: ThisNode, job: NamedJob) -> Status:
    """Stop a job that is waiting or running."""
    job = node.store.dismiss(job.id) or find_job(node, job.id)
    if job.status != "dismissed":
        raise HTTPException(409, f"The job has already ended, as '{job.status}'.")
    node.folders.remove_parts(job.id)
    log.info("job %s dismissed", job.id)
    return Status.of(job)


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_job(node: ThisNode, job: NamedJob) -> None:
    """Remove a job and its files, stopping it first if need be."""
    node.delete(job.id)
