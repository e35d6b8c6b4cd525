"""The two tasks of each kind of job: the quick check of a submission, and the job itself."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import nf2ff
from nf2ff.formats import open_scan
from nf2ff.options import Options
from nf2ff.progress import Progress, ProgressCallback
from nf2ff.result import Identity, Result, frequency_at
from nf2ff.synthesis.specification import Specification
from nf2ff.utils.files import write_whole
from nf2ff_api.store.folders import input_paths
from nf2ff_api.store.jobs import JobKind


@dataclass(frozen=True)
class Attempt:
    """What a solver process needs for one attempt at a job."""

    #: The job's folder, which holds its input files.
    folder: Path
    #: JSON text: a transform's `Options`, or a synthesis's `Specification`.
    options: str
    #: Where to write the result, without a suffix.
    result: Path
    max_threads: int
    identity: Identity = field(default_factory=Identity)


def check_transform(folder: Path, options: str) -> None:
    """Raise the `InputError` with which the job would fail before it began to solve."""
    from nf2ff.pipeline.sweep import Sweep

    parsed = Options.parse(options)
    with open_scan(input_paths(folder), parsed.input) as scan:
        Sweep(scan, parsed)


def run_transform(attempt: Attempt, progress: ProgressCallback | None) -> None:
    """Solve the patterns that no earlier attempt finished, and write the result as .h5 and .json."""
    from nf2ff.pipeline.sweep import Sweep
    from nf2ff_api.sandbox.parts import Parts

    options = Options.parse(attempt.options)
    with open_scan(input_paths(attempt.folder), options.input) as scan:
        sweep = Sweep(scan, options)
        parts = Parts(attempt.folder, sweep)
        sweep.solve(parts.save, finished=parts.finished(), progress=progress, max_threads=attempt.max_threads)
        if progress is not None:
            progress(Progress(1, "Writing the result"))
        time_responses = sweep.time_responses(range(sweep.count))
    parts.join(attempt.result, attempt.identity, time_responses)


def check_synthesis(folder: Path, options: str) -> None:
    """Raise the `InputError` with which the job would fail before it began to search."""
    from nf2ff.synthesis import design

    specification = Specification.parse(options)
    design.check(specification)
    element = _element_pattern(folder)
    if element is not None:
        frequency_at(element, specification.element_frequency_index)


def run_synthesis(attempt: Attempt, progress: ProgressCallback | None) -> None:
    """Find the array's excitations, and write the design as .json."""
    specification = Specification.parse(attempt.options)
    design = nf2ff.synthesize(specification, element=_element_pattern(attempt.folder), progress=progress)
    write_whole(attempt.result.with_suffix(".json"), design.model_dump_json())


def _element_pattern(folder: Path) -> Result | None:
    """A synthesis has at most one input: a transform's result, which gives the element's pattern."""
    paths = input_paths(folder)
    return nf2ff.read_result(paths[0]) if paths else None


@dataclass(frozen=True)
class JobTasks:
    """The tasks of one kind of job."""

    check: Callable[[Path, str], None]
    run: Callable[[Attempt, ProgressCallback], None]


JOB_TASKS: dict[JobKind, JobTasks] = {
    "transform": JobTasks(check_transform, run_transform),
    "synthesis": JobTasks(check_synthesis, run_synthesis),
}
