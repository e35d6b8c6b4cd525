"""How many cores the current piece of work may use, and a map that shares them out."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from threading import Lock
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from nf2ff.utils.cpu_quota import quota_cores

Item = TypeVar("Item")
Value = TypeVar("Value")

#: How many threads the current piece of work may use; None for all cores.
_budget: ContextVar[int | None] = ContextVar("threads", default=None)
_quota = cache(quota_cores)


def cores() -> int:
    """How many cores this process may use."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # A container sees all of its host's cores, however few it may use.
    return min(visible, _quota() or visible)


def available() -> int:
    """How many threads the current piece of work may use."""
    return _budget.get() or cores()


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


class _SerialBlas:
    """Holds BLAS, whose setting is global, to one thread while any caller is inside."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._callers = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if self._callers == 0:
                self._limit.enter_context(_pools().limit(limits=1, user_api="blas"))
            self._callers += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._callers -= 1
            if self._callers == 0:
                self._limit.close()


_serial_blas = _SerialBlas()


@contextmanager
def limited(count: int | None) -> Iterator[None]:
    """Allow `count` threads, or for None as many as before. They are all our own: BLAS gets one.

    Threaded BLAS rounds differently for each thread count, and a swarm magnifies any difference.
    """
    token = _budget.set(count or available())
    try:
        with _serial_blas:
            yield
    finally:
        _budget.reset(token)


def parallel_map(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """Map in order. The calls overlap only where `function` releases the GIL."""
    workers = min(available(), len(items))
    if workers <= 1:
        return [function(item) for item in items]
    threads_each = available() // workers
    pool = ThreadPoolExecutor(workers, initializer=_budget.set, initargs=(threads_each,))
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def parallel_sum(function: Callable[[Item], np.ndarray], items: Sequence[Item], most: int = 16) -> np.ndarray:
    """Sum fresh arrays in the items' order, holding no more than `most` of them at once."""
    batch = min(available(), most)
    total = None
    for start in range(0, len(items), batch):
        for term in parallel_map(function, items[start : start + batch]):
            total = term if total is None else np.add(total, term, out=total)
    assert total is not None
    return total


def map_in_halves(function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
    """As `parallel_map`, for many small items, each of which is not worth a hand-over to a thread."""
    middle = len(items) // 2
    first, second = parallel_map(lambda half: [function(item) for item in half], [items[:middle], items[middle:]])
    return first + second
