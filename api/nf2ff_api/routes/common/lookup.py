"""What the routes depend on: this process's node, and the job that a path names."""

import asyncio
import pathlib
import re
import time
from typing import Annotated

from fastapi import Depends, HTTPException, Path, Query, Request
from starlette.concurrency import run_in_threadpool

from nf2ff_api.http.problems import QUOTED_CHARACTERS
from nf2ff_api.node import Node
from nf2ff_api.store.jobs import OPEN, Job

#: A UUID in hexadecimal. Other text never reaches the database.
JOB_ID = re.compile("[0-9a-f]{32}")
#: The first pause between a long poll's looks at the store. It is short, so that a quick job is answered quickly.
SHORTEST_PAUSE_SECONDS = 0.02
#: The pause then grows by this share of the time waited, so that a slow job costs few queries.
PAUSE_GROWTH = 0.05
#: The latest that a long poll learns of a job's end.
LONGEST_PAUSE_SECONDS = 0.25


async def _node(request: Request) -> Node:
    return request.app.state.node


ThisNode = Annotated[Node, Depends(_node)]


def find_job(node: ThisNode, id: Annotated[str, Path(description="The job's id.")]) -> Job:
    """The job of this id, or else a 404."""
    job = node.store.get(id) if JOB_ID.fullmatch(id) else None
    if job is None:
        raise HTTPException(404, f"There is no job '{id[:QUOTED_CHARACTERS]}'.")
    return job


NamedJob = Annotated[Job, Depends(find_job)]


async def _await_end(
    node: ThisNode,
    job: NamedJob,
    wait: Annotated[float, Query(ge=0, le=300, description="Seconds to wait for the job to end.")] = 0,
) -> Job:
    """The job as it stands once it has ended, or when the time is up."""
    start = time.monotonic()
    while job.status in OPEN and not node.stopping.is_set():
        waited = time.monotonic() - start
        if waited >= wait:
            break
        pause = min(SHORTEST_PAUSE_SECONDS + PAUSE_GROWTH * waited, LONGEST_PAUSE_SECONDS)
        await asyncio.sleep(min(pause, wait - waited))
        job = await run_in_threadpool(find_job, node, job.id)
    return job


AwaitedJob = Annotated[Job, Depends(_await_end)]


def require_success(job: AwaitedJob) -> Job:
    """The same job if it has results, or else a 409."""
    if job.status != "successful":
        reason = f" {job.message}" if job.status == "failed" else ""
        raise HTTPException(409, f"The job has no results: its status is '{job.status}'.{reason}")
    return job


SuccessfulJob = Annotated[Job, Depends(require_success)]


def stored_result(node: Node, job: Job, suffix: str) -> pathlib.Path:
    """The path of a successful job's result, or a 404 if the file has gone."""
    path = node.folders.result(job.id, job.attempt).with_suffix(suffix)
    if not path.exists():
        raise HTTPException(404, "The job's result is no longer in the data directory.")
    return path


def stored_transform(node: Node, job: Job) -> pathlib.Path:
    """The path of a successful transform's HDF5 result, or a 409 for another kind of job."""
    if job.kind != "transform":
        raise HTTPException(409, f"Job {job.id} is a {job.kind}, which has only its results as JSON and its plot.")
    return stored_result(node, job, ".h5")


def find_transform(node: Node, job_id: str) -> pathlib.Path:
    """The same for a job that a query parameter names."""
    return stored_transform(node, require_success(find_job(node, job_id)))
