"""The command line's input and output: options from flags, the progress bar and the summary."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rich.progress
from rich.console import Console

from nf2ff.errors import InputError
from nf2ff.progress import Progress, ProgressCallback
from nf2ff.result import FrequencyResult, Result


def gather_options(document: str | None, assignments: Sequence[str] | None, **flags: Any) -> dict[str, Any]:
    """A JSON document, then dotted assignments, then flags; the later win."""
    options = _load(document) if document else {}
    for assignment in assignments or ():
        path, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, not '{assignment}'.")
        *parents, name = path.strip().split(".")
        section = options
        for parent in parents:
            if not isinstance(section := section.setdefault(parent, {}), dict):
                raise InputError(f"Cannot set {path}: '{parent}' is not a group of options.")
        try:
            section[name] = json.loads(text)
        except ValueError:
            section[name] = text
    return options | {name: value for name, value in flags.items() if value is not None}


def _load(document: str) -> dict[str, Any]:
    text = document if document.lstrip().startswith("{") else Path(document).read_bytes()
    try:
        options = json.loads(text)
    except ValueError as error:
        raise InputError(f"The options are not valid JSON: {error}.") from None
    if not isinstance(options, dict):
        raise InputError("The options must be a JSON object.")
    return options


def require_writable(outputs: Sequence[Path | None], keeping: Sequence[Path]) -> None:
    """Checked before the work, so that neither a result nor an input is lost after it."""
    for output in filter(None, outputs):
        if not output.parent.is_dir() or output.is_dir():
            raise InputError(f"Cannot write {output}: it must be a file in a folder that exists.")
        if output.exists() and any(kept.exists() and output.samefile(kept) for kept in keeping):
            raise InputError(f"{output} is the input; choose another name for the output.")


@contextmanager
def progress_bar() -> Iterator[ProgressCallback]:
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
            bar.update(task, completed=progress.fraction, description=progress.message + cost)

        yield show


def summary(result: Result) -> str:
    return "\n".join(line for frequency in result.frequencies for line in _describe(frequency))


def _describe(found: FrequencyResult) -> Iterator[str]:
    fit, (nx, ny) = found.fit, found.model.patches
    facts = [f"{found.frequency_hz / 1e9:g} GHz by {found.solver}"]
    if fit.residual_db is not None:
        facts += [f"{nx} x {ny} patches", f"residual {fit.residual_db:.1f} dB"]
    if fit.iterations:
        facts.append(f"{fit.iterations} iterations ({fit.stop_reason})")
    yield ", ".join(facts)
    yield from (f"  Note: {assumption}" for assumption in found.assumptions)
    yield from (f"  Warning ({warning.code}): {warning.message}" for warning in found.warnings)
