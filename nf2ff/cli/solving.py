"""What `transform` and `submit` do with their flags: get each result, here or from a service, and deliver it."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from nf2ff.cli import waiting
from nf2ff.cli.flags import TransformFlags, gate_option, gather_options
from nf2ff.cli.outputs import Outputs, chosen_plot_kind
from nf2ff.cli.paths import names_in_outputs
from nf2ff.cli.printing import each_of, one_line, say
from nf2ff.errors import InputError
from nf2ff.formats import open_scan
from nf2ff.formats.exports.csv_files import Row, write_rows
from nf2ff.formats.exports.figure_files import HEADINGS, summary_row
from nf2ff.options import Options
from nf2ff.result import Identity, Result, only_beam

if TYPE_CHECKING:
    from nf2ff.client import Client

#: From the paths of one scan to its result.
Solve = Callable[[Sequence[Path]], Result]


class Request:
    """The flags, gathered into the options of a transform and the files to write."""

    def __init__(self, asked: TransformFlags) -> None:
        self.asked = asked
        #: Only what the user gave, unchecked. A rerun lays this over the options of the earlier job.
        self.given = gather_options(
            asked.options,
            asked.assignments,
            solver=asked.solver,
            seed=asked.seed,
            corrections=False if asked.no_corrections else None,
            gate=gate_option(asked.gate),
        )
        self.outputs = Outputs(
            results=asked.output or (),
            plots=asked.plot or (),
            plot_kind=chosen_plot_kind(asked.plot, asked.plot_kind, self.given),
            sphere_step_deg=asked.sphere_step,
            scale=asked.scale,
            summary=asked.summary,
            elements=asked.elements,
        )
        self.inspector = None
        if asked.spec is not None:
            from nf2ff.cli.checking import Inspector

            self.inspector = Inspector(asked.spec, asked.verdicts, asked.statistics)
        elif asked.verdicts or asked.statistics:
            raise InputError("--verdicts and --statistics need --spec, the specification to check against.")

    def check_outputs(self, scans: Sequence[Path]) -> None:
        """Refuse an output that cannot be written."""
        self.outputs.check(scans)
        if self.inspector:
            self.inspector.require_writable(scans, self.outputs.paths)

    def deliver(self, name: str, result: Result) -> None:
        """Print the result of a single scan, with any verdict, and write its files."""
        self.outputs.deliver(result, verdict=self.inspector.judge(name, result) if self.inspector else None)
        if self.inspector:
            self.inspector.report()

    @cached_property
    def options(self) -> Options:
        """What was given, checked and with the defaults filled in."""
        return Options.parse(self.given)


def run(request: Request, scans: Sequence[Path], solve: Solve) -> None:
    """Check all that can be checked beforehand, then solve the scan or the batch and deliver each result."""
    has_elements = request.options.elements is not None
    _require_plain(request.asked.name, request.asked.note)
    request.check_outputs(scans)
    request.outputs.require_elements(has_elements)
    if request.asked.scale == "gain" and request.options.gain is None:
        raise InputError("--scale gain needs the option 'gain', such as -s gain.probe_gain_dbi=6.5.")
    if request.asked.batch:
        _run_batch(request, scans, solve)
    else:
        request.deliver(one_line(" + ".join(map(str, scans))), solve(scans))
    if request.inspector:
        request.inspector.exit()


def run_again(request: Request, client: "Client", job: str) -> None:
    """Run an earlier job's files again on the service, and deliver the result."""
    request.check_outputs([])
    new_job = client.rerun(job, request.given)
    say(f"Job {new_job}")
    with waiting.progress_bar() as progress:
        result = client.result(new_job, progress=progress)
    request.deliver(result.name or new_job, only_beam(result, request.asked.beam))
    if request.inspector:
        request.inspector.exit()


def solve_here(request: Request, paths: Sequence[Path]) -> Result:
    """The result of one scan, with the name, note, date and files' names that a job's would have."""
    from nf2ff import pipeline  # the compiler, which `submit` does without

    asked = request.asked
    created = datetime.now(UTC)
    with waiting.progress_bar() as progress, open_scan(paths, request.options.input) as scan:
        if asked.beam is None:
            request.outputs.require_room_for(scan.beam or ())
        result = pipeline.solve(scan, request.options, beam=asked.beam, progress=progress)
    file_names = tuple(one_line(path.absolute().name) for path in paths)
    return Identity(asked.name or None, asked.note or None, created, file_names).written_into(result)


def solve_there(request: Request, client: "Client", paths: Sequence[Path]) -> Result:
    """The result of one scan, from the service."""
    asked = request.asked
    with waiting.progress_bar() as progress:
        result = client.transform(paths, request.given, name=asked.name, note=asked.note, progress=progress)
    return only_beam(result, asked.beam)


def _require_plain(name: str | None, note: str | None) -> None:
    """Refuse control characters, as the service does."""
    if name and one_line(name) != name:
        raise InputError("The name must be one line of text, with no control characters.")
    if note and any(one_line(word) != word for word in note.split()):
        raise InputError("The note must be text, with no control characters.")


def _run_batch(request: Request, scans: Sequence[Path], solve: Solve) -> None:
    """Each path is one scan. One that fails gets a row with its error, and is reported at the end."""
    outputs, inspector = request.outputs, request.inspector
    own_outputs = dict(zip(scans, map(outputs.for_one_of_a_batch, names_in_outputs(scans)), strict=True))
    for own in own_outputs.values():
        own.check(scans)
    rows: list[Row] = []

    def transform(scan: Path, name: str) -> None:
        result = solve([scan])
        rows.extend({"scan": name, **summary_row(found)} for found in result.frequencies)
        title = ", ".join(filter(None, [result.name, one_line(scan.name)]))
        own_outputs[scan].deliver(result, title, inspector.judge(name, result) if inspector else None)

    def note_error(name: str, error: str) -> None:
        rows.append({"scan": name, "error": error})
        if inspector:
            inspector.note_error(name, error)

    try:
        each_of(scans, "scans", transform, note_error)
    finally:
        # After Ctrl-C too, so that what was finished is kept.
        try:
            if outputs.summary and rows:
                write_rows(outputs.summary, ["scan", "error", *HEADINGS], rows)
        finally:
            if inspector and rows:
                inspector.report()
