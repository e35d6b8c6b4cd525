"""What passes through the pipe between a sandbox process and its parent.

The parent sends a `Ping`, which comes straight back, or a `Run`. The child answers a `Run` with any number of
`Progress` records and then one `Outcome`. Everything is pickled, so a task must be a module-level function, or a
`functools.partial` of one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ParamSpec, TypeVar

from nf2ff.errors import Fault
from nf2ff.progress import ProgressCallback

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

#: Work for a sandbox. The child calls it with a callback that sends progress to the parent.
Task = Callable[[ProgressCallback], Value]


def without_progress(
    function: Callable[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Task[Value]:
    """A task that makes this call, and reports no progress."""
    return partial(_ignore_progress, partial(function, *args, **kwargs))


def _ignore_progress(call: Callable[[], Value], progress: ProgressCallback) -> Value:
    return call()


@dataclass(frozen=True)
class Ping:
    """Asks whether the child is alive and idle."""

    #: Tells the echo from that of an earlier ping, for which the parent stopped waiting.
    number: int


@dataclass(frozen=True)
class Run:
    """Asks the child to run a task."""

    task: Task[Any]
    #: The parent enforces this. The child needs it only in case the parent dies.
    limit_seconds: float


@dataclass(frozen=True)
class Done:
    """The task returned."""

    value: Any


@dataclass(frozen=True)
class Refused:
    """The task found a fault in the user's input."""

    message: str
    missing: tuple[str, ...] = ()
    invalid: tuple[Fault, ...] = ()


@dataclass(frozen=True)
class Failed:
    """The task failed for another reason. The message is fit for the user: it names no path on the server."""

    message: str


@dataclass(frozen=True)
class DiskFull:
    """The task had no room to write."""


Outcome = Done | Refused | Failed | DiskFull
