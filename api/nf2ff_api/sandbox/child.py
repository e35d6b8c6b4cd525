"""The inside of a sandbox process."""

import faulthandler
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection

import psutil

from nf2ff.errors import InputError
from nf2ff.progress import ProgressCallback
from nf2ff_api.sandbox import warm_up, write_errors
from nf2ff_api.sandbox.messages import DiskFull, Done, Failed, Outcome, Ping, Refused, Run, Task
from nf2ff_api.shutdown import handle_stop_signals
from nf2ff_api.store.folders import failure_message

#: How long after a task's time limit the child ends itself. A live parent has ended it by then.
GRACE_SECONDS = 10
#: About 23 days. The watchdog's timer overflows on a time limit that is set very high to mean "none".
LONGEST_WATCHDOG_SECONDS = 2e6
#: Added to a solver's niceness on POSIX, so that requests are answered promptly while every core is solving.
SOLVER_NICENESS = 10


def main(pipe: Connection, is_solver: bool) -> None:
    """Answer the parent's messages until the pipe closes.

    A solver runs at a low priority, and loads every kernel before it answers its first ping.
    """
    leave_signals_to_the_parent()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    write_errors.watch_destructors()
    if is_solver:
        _lower_priority()
    warm_up.load_modules()
    if is_solver:
        warm_up.load_kernels()
    with suppress(EOFError, ConnectionError):
        while True:
            message: Ping | Run = pipe.recv()
            if isinstance(message, Ping):
                pipe.send(message)
            else:
                pipe.send(_run_under_watchdog(message, pipe.send))


def leave_signals_to_the_parent() -> None:
    """A terminal or a service manager signals the whole process group, but the parent decides what ends."""
    handle_stop_signals(signal.SIG_IGN)


def outcome_of(task: Task[object], progress: ProgressCallback) -> Outcome:
    """Run a task, and turn whatever it raises into a sentence for the user."""
    try:
        return Done(task(progress))
    except Exception as error:
        write_errors.exit_if_hdf5_could_not_write(error)
        return DiskFull() if write_errors.is_full_disk(error) else _failure(error)


def _failure(error: Exception) -> Refused | Failed:
    if isinstance(error, InputError):
        return Refused(str(error), error.missing, error.invalid)
    if isinstance(error, MemoryError):
        return Failed("The worker ran out of memory.")
    if isinstance(error, OSError):
        return Failed(failure_message(error))
    traceback.print_exception(error)
    return Failed(f"nf2ff failed unexpectedly ({type(error).__name__}); the service's log has the details.")


def _run_under_watchdog(run: Run, progress: ProgressCallback) -> Outcome:
    """The watchdog needs no GIL, so it also ends an orphan that is stuck in a C library."""
    seconds = min(run.limit_seconds + GRACE_SECONDS, LONGEST_WATCHDOG_SECONDS)
    faulthandler.dump_traceback_later(seconds, exit=True)
    outcome = outcome_of(run.task, progress)
    faulthandler.cancel_dump_traceback_later()
    return outcome


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _lower_priority() -> None:
    with suppress(psutil.Error):
        if sys.platform == "win32":
            psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            os.nice(SOLVER_NICENESS)
