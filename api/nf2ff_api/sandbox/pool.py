"""Warm child processes that run one task at a time, under limits, and can be ended at once."""

import errno
import itertools
import multiprocessing
import queue
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil

from nf2ff.errors import InputError, Nf2ffError
from nf2ff.progress import Progress
from nf2ff_api.sandbox import child
from nf2ff_api.sandbox.messages import DiskFull, Failed, Outcome, Ping, Refused, Run, Task, Value
from nf2ff_api.sandbox.write_errors import FULL_DISK_EXIT_CODE
from nf2ff_api.settings import MEGABYTE

#: How often a wait stops to check the limits and whether to go on. It bounds how late either is noticed.
POLL_SECONDS = 0.1
#: The pause before an idle process is replaced, so that one which cannot start is not started in a tight loop.
RESTART_PAUSE_SECONDS = 1
#: How long a process whose pipe has broken gets to exit, so that its exit code can be reported.
EXIT_SECONDS = 1


class TaskError(Nf2ffError):
    """A task failed, or passed a limit."""


class ProcessDiedError(TaskError):
    """A task's process crashed, or something else killed it."""


class DiskFullError(OSError):
    """A task had no room to write. A route treats it as it does its own lack of room."""

    def __init__(self) -> None:
        super().__init__(errno.ENOSPC, "No space left on device")


class AbandonedError(Exception):
    """The caller has stopped waiting for the task, or the service is shutting down."""


@dataclass(frozen=True)
class Limits:
    """What one task may use."""

    #: Wall-clock time.
    seconds: float
    #: The whole process's resident memory.
    memory_mb: float


def _always() -> bool:
    return True


def _ignore(progress: Progress) -> None:
    pass


class Sandbox:
    """One child process, which is replaced whenever it dies or has to be killed."""

    def __init__(self, is_solver: bool) -> None:
        self._is_solver = is_solver
        self._closed = False
        self._ping_numbers = itertools.count()
        self._start()

    def run(
        self,
        task: Task[Value],
        limits: Limits,
        is_wanted: Callable[[], bool] = _always,
        on_progress: Callable[[Progress], None] = _ignore,
    ) -> Value:
        """Run a task in the child process, and wait for its value.

        Parameters
        ----------
        task
            It is pickled, and so is its value.
        limits
            The time counts from when the process is warm.
        is_wanted
            Asked every `POLL_SECONDS`. False kills the task.
        on_progress
            Called in this thread with each report from the task.

        Raises
        ------
        InputError
            If the task raised one.
        DiskFullError
            If the task had no room to write.
        TaskError
            If the task failed otherwise, passed a limit, or lost its process.
        AbandonedError
            If `is_wanted` gave False, or the sandbox was closed.
        """
        self.wait_until_warm(is_wanted)
        try:
            self._pipe.send(Run(task, limits.seconds))
            outcome = self._await_outcome(limits, is_wanted, on_progress)
        except (EOFError, ConnectionError, psutil.NoSuchProcess):
            self._process.join(EXIT_SECONDS)
            code = self._process.exitcode
            self._restart()
            if self._closed:
                raise AbandonedError from None
            if code == FULL_DISK_EXIT_CODE:
                raise DiskFullError from None
            raise ProcessDiedError(
                f"The worker process died (exit code {code}): the file may be damaged, or the system out of memory."
            ) from None
        except BaseException:
            self._restart()
            raise
        if isinstance(outcome, Refused):
            raise InputError(outcome.message, missing=outcome.missing, invalid=outcome.invalid)
        if isinstance(outcome, DiskFull):
            raise DiskFullError
        if isinstance(outcome, Failed):
            raise TaskError(outcome.message)
        return outcome.value

    def wait_until_warm(self, is_wanted: Callable[[], bool] = _always) -> None:
        """Wait until the process can take a task. One that died while idle is replaced, so that no task is blamed.

        Only an echo proves that it lives: the system reports a dying process as alive until its last thread ends.
        """
        while True:
            try:
                self._ping(is_wanted)
                return
            except (EOFError, OSError):
                if self._closed:
                    raise AbandonedError from None
                time.sleep(RESTART_PAUSE_SECONDS)
                self._restart()

    def close(self) -> None:
        """Kill the process for good. A thread that waits for it gets `AbandonedError`."""
        self._closed = True
        self._process.kill()
        self._process.join()

    def _start(self) -> None:
        # A fork would copy the locks that this process's threads hold, and Windows has no fork.
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=child.main, args=(far_end, self._is_solver), daemon=True)
        self._process.start()
        far_end.close()

    def _restart(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()
        if not self._closed:
            self._start()

    def _ping(self, is_wanted: Callable[[], bool]) -> None:
        ping = Ping(next(self._ping_numbers))
        self._pipe.send(ping)
        while True:
            if self._pipe.poll(POLL_SECONDS) and self._pipe.recv() == ping:
                return
            if self._closed or not is_wanted():
                raise AbandonedError

    def _await_outcome(
        self, limits: Limits, is_wanted: Callable[[], bool], on_progress: Callable[[Progress], None]
    ) -> Outcome:
        deadline = time.monotonic() + limits.seconds
        process = psutil.Process(self._process.pid)
        while True:
            for message in self._messages_within(POLL_SECONDS):
                if not isinstance(message, Progress):
                    return message
                on_progress(message)
            if not is_wanted():
                raise AbandonedError
            if time.monotonic() > deadline:
                raise TaskError(f"The work was stopped at the time limit of {limits.seconds:g} s.")
            if process.memory_info().rss > limits.memory_mb * MEGABYTE:
                raise TaskError(f"The work was stopped at the memory limit of {limits.memory_mb:,.0f} MB.")

    def _messages_within(self, seconds: float) -> Iterator[Progress | Outcome]:
        end = time.monotonic() + seconds
        while True:
            seconds_left = end - time.monotonic()
            if seconds_left <= 0 or not self._pipe.poll(seconds_left):
                return
            yield self._pipe.recv()


class Pool:
    """A fixed number of sandboxes, each lent to one thread at a time.

    A node has three pools: solvers for jobs, and checkers and readers for the tasks that a request waits for.
    """

    def __init__(self, size: int, *, is_solver: bool) -> None:
        self._all = [Sandbox(is_solver) for _ in range(size)]
        self._idle: queue.SimpleQueue[Sandbox] = queue.SimpleQueue()

    def warm_up(self) -> None:
        """Wait for each process to start. None can be borrowed before that."""
        for sandbox in self._all:
            sandbox.wait_until_warm()
            self._idle.put(sandbox)

    @property
    def busy(self) -> int:
        """How many sandboxes are borrowed, or still starting."""
        return len(self._all) - self._idle.qsize()

    @contextmanager
    def borrowed(self, is_wanted: Callable[[], bool]) -> Iterator[Sandbox]:
        """Wait for an idle sandbox. Raises `AbandonedError` if `is_wanted` gives False first."""
        sandbox = self._take(is_wanted)
        try:
            yield sandbox
        finally:
            self._idle.put(sandbox)

    def close(self) -> None:
        """Kill every process, busy or not."""
        for sandbox in self._all:
            sandbox.close()

    def _take(self, is_wanted: Callable[[], bool]) -> Sandbox:
        while is_wanted():
            with suppress(queue.Empty):
                return self._idle.get(timeout=POLL_SECONDS)
        raise AbandonedError
