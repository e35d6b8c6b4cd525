"""Waiting for a sandbox process without holding up other requests."""

import asyncio
import math
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import anyio
from fastapi import Request
from starlette.requests import ClientDisconnect

from nf2ff_api.node import Node
from nf2ff_api.sandbox.messages import Arguments, Value, without_progress
from nf2ff_api.sandbox.pool import AbandonedError, Limits, Pool
from nf2ff_api.settings import MEGABYTE
from nf2ff_api.store.folders import input_paths

#: A task's time limit, in multiples of `read_seconds`. That setting is for small uploads; these files have any size.
TASK_TIME_FACTOR = 6
#: The most that a checker reads, so that a submission is answered quickly. Larger files are first read by their job.
MOST_CHECKED_BYTES = 32 * MEGABYTE
#: How long a task may go on after its client has left. Stopping it costs a new process, which takes about as long.
LAST_SECONDS = 2


def is_small(folder: Path) -> bool:
    """Whether the files that were uploaded to this folder are fit for a checker."""
    return sum(path.stat().st_size for path in input_paths(folder)) <= MOST_CHECKED_BYTES


async def in_slow_thread(
    request: Request, function: Callable[Arguments, Value], /, *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Value:
    """Call a function that may wait for a checker, without using up the threads that polling needs."""
    state = request.app.state
    call = partial(function, *args, **kwargs)
    return await anyio.to_thread.run_sync(call, limiter=state.slow_requests[state.node.checkers])


async def in_sandbox(
    request: Request,
    pool: Pool,
    function: Callable[Arguments, Value],
    /,
    *args: Arguments.args,
    **kwargs: Arguments.kwargs,
) -> Value:
    """Call a function of `scan_tasks` or `result_tasks` in a pool's process, and drop it if the client leaves.

    Raises `ClientDisconnect` then, and otherwise what `Sandbox.run` does. Any body must have been received already.
    """
    task = without_progress(function, *args, **kwargs)
    node: Node = request.app.state.node
    left_at = math.inf

    async def watch() -> None:
        nonlocal left_at
        while (await request.receive())["type"] != "http.disconnect":
            pass
        left_at = time.monotonic()

    def run() -> Value:
        with pool.borrowed(lambda: left_at == math.inf and not node.stopping.is_set()) as sandbox:
            limits = Limits(TASK_TIME_FACTOR * node.settings.read_seconds, node.settings.job_memory_mb)
            return sandbox.run(task, limits, lambda: time.monotonic() < left_at + LAST_SECONDS)

    watcher = asyncio.create_task(watch())
    try:
        return await anyio.to_thread.run_sync(run, limiter=request.app.state.slow_requests[pool])
    except AbandonedError:
        if left_at == math.inf:
            raise
        raise ClientDisconnect from None
    finally:
        watcher.cancel()


async def in_reader(
    request: Request, function: Callable[Arguments, Value], /, *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Value:
    """The same as `in_sandbox`, in the pool for work that may take minutes."""
    return await in_sandbox(request, request.app.state.node.readers, function, *args, **kwargs)
