"""Several scans in one command, with one summary."""

from collections.abc import Callable, Sequence
from pathlib import Path

from nf2ff.cli.checking import Inspector
from nf2ff.cli.outputs import Outputs
from nf2ff.cli.paths import distinct_names
from nf2ff.cli.printing import complain, one_line, reason, say
from nf2ff.errors import Nf2ffError
from nf2ff.formats.exports.csv_files import Row, write_rows
from nf2ff.formats.exports.figure_files import HEADINGS, summary_row
from nf2ff.result import Result

#: The most characters of a scan's name that go into an output's, which must stay within a file system's limit.
LONGEST_SCAN_IN_NAME = 100

#: From the paths of one scan to its result.
Solve = Callable[[Sequence[Path]], Result]


def names_in_outputs(paths: Sequence[Path]) -> list[str]:
    """What tells each path's outputs from the others'."""
    return distinct_names([path.stem for path in paths], LONGEST_SCAN_IN_NAME)


def each_of(
    paths: Sequence[Path], what: str, work: Callable[[Path, str], None], on_error: Callable[[str, str], None]
) -> None:
    """Call `work` with each path and its printable name. If that fails, `on_error` gets the name and the reason.

    The failures are counted in one error at the end, where `what` names the paths.
    """
    failures = 0
    for path in paths:
        name = one_line(str(path))
        say(f"== {name}")
        try:
            work(path, name)
        except Exception as error:  # even a fault of ours must not cost the night's other scans
            failures += 1
            on_error(name, one_line(reason(error)))
            complain(f"{name}: {reason(error)}")
    if failures:
        raise Nf2ffError(f"{failures:,} of {len(paths):,} {what} failed.")


def run_batch(scans: Sequence[Path], solve: Solve, outputs: Outputs, inspector: Inspector | None) -> None:
    """Each path is one scan. One that fails gets a row with its error, and is reported at the end."""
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
