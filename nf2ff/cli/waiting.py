"""What the command line does while its user waits: loading, compiling and the progress bar."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nf2ff.cli.printing import readable
from nf2ff.progress import Progress, ProgressCallback, with_time_left

COMPILING = "Compiling the numerical kernels for this machine. They are kept, so later runs start faster."


@contextmanager
def importing() -> Iterator[None]:
    """Imports make many objects that last to the end. The collector need not search them, now or at exit."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()


@contextmanager
def compile_notice() -> Iterator[None]:
    """Say once that kernels compile. Some do so as they are imported, so those imports belong in the block."""
    with importing():
        from numba.core import event

    class Announcer(event.Listener):
        is_given = False

        def on_start(self, _: Any) -> None:
            if not self.is_given:
                self.is_given = True
                print(COMPILING, file=sys.stderr, flush=True)

        def on_end(self, _: Any) -> None:
            """numba requires this method, but the end needs no word."""

    # A kernel that comes from the cache raises no such event.
    with event.install_listener("numba:compile", Announcer()):
        yield


@contextmanager
def progress_bar() -> Iterator[ProgressCallback]:
    """A function that shows progress on stderr, if that is a terminal. The bar goes when the block ends."""
    if not (sys.stderr.isatty() or os.environ.get("FORCE_COLOR") or os.environ.get("TTY_COMPATIBLE")):
        yield lambda progress: None  # rich would show nothing, and need not be loaded to find that out
        return
    import rich.progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        rich.progress.TextColumn("{task.description}", markup=False),
    )
    with rich.progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Reading", total=1)

        def show(progress: Progress) -> None:
            cost = "" if progress.cost_db is None else f", cost {progress.cost_db:.1f} dB"
            description = with_time_left(progress.message + cost, progress.seconds_left)
            bar.update(task, completed=progress.fraction, description=readable(description, sys.stderr))

        yield show
