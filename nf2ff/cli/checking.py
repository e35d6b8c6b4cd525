"""Checking a command's units against a specification: what is printed, the lot's tables, and the exit status."""

from collections.abc import Sequence
from pathlib import Path

import typer

from nf2ff.cli import flags
from nf2ff.cli.given_options import as_file
from nf2ff.cli.lot_files import write_lot, write_spreads
from nf2ff.cli.paths import require_distinct, require_extension, require_writable
from nf2ff.cli.printing import one_line, readable, say
from nf2ff.result import Result
from nf2ff.verdicts.judging import check, severity
from nf2ff.verdicts.lot import Lot, summarize_lot
from nf2ff.verdicts.reading import parse_requirements, requirements_from
from nf2ff.verdicts.records import Verdict, worst_of
from nf2ff.wording.verdicts import counted, line_name, line_text, spread_text, verdict_heading

EXIT_STATUS = {"pass": 0, "fail": flags.NOT_MET, "undecided": flags.UNDECIDED}


class Inspector:
    """Checks one unit after another against the specification of --spec, and keeps their verdicts."""

    def __init__(self, specification: str, verdicts: Path | None, statistics: Path | None) -> None:
        self._file = as_file(specification)
        if self._file is None:
            self._requirements = parse_requirements(specification.encode(errors="replace"))
        else:
            self._requirements = requirements_from(self._file)
        self._verdicts_path = verdicts
        self._statistics_path = statistics
        #: Each unit's verdict, or the error that kept it from having one.
        self._units: dict[str, Verdict | str] = {}

    def require_writable(self, inputs: Sequence[Path], other_outputs: Sequence[Path]) -> None:
        """Refuse a table that cannot be written, or any output that would replace an input or a table."""
        require_extension(self._verdicts_path, "--verdicts", ".csv", ".json")
        require_extension(self._statistics_path, "--statistics", ".csv")
        tables = [path for path in (self._verdicts_path, self._statistics_path) if path]
        require_writable([*tables, *other_outputs], keeping=[*inputs, self._file])
        require_distinct(tables, among=[*tables, *other_outputs])

    def judge(self, name: str, result: Result) -> Verdict:
        verdict = self._units[name] = check(result, self._requirements)
        return verdict

    def note_error(self, name: str, error: str) -> None:
        """A unit that was judged before its error, as in writing its plot, keeps its verdict."""
        self._units.setdefault(name, error)

    def report(self) -> None:
        """Print the lot, if there are several units, and write its tables."""
        verdicts = {name: unit for name, unit in self._units.items() if isinstance(unit, Verdict)}
        errors = {name: unit for name, unit in self._units.items() if isinstance(unit, str)}
        lot = summarize_lot(verdicts) if verdicts else Lot(verdict="undecided", units={}, spreads=[])
        if errors:
            lot = lot.model_copy(update={"verdict": worst_of([lot.verdict, "undecided"])})
        if len(self._units) > 1:
            say("\n".join(_lot_lines(lot, list(self._units), errors)))
        if self._verdicts_path:
            write_lot(self._verdicts_path, lot, list(self._units), errors)
        if self._statistics_path:
            write_spreads(self._statistics_path, lot)

    def exit(self) -> None:
        """End the command with the status of the worst verdict."""
        outcomes = [unit.verdict if isinstance(unit, Verdict) else "undecided" for unit in self._units.values()]
        raise typer.Exit(EXIT_STATUS[worst_of(outcomes)])


def verdict_text(verdict: Verdict) -> str:
    """The verdict, and under it each line's."""
    lines = [f"  {line.verdict:<11}{line_text(line)}" for line in verdict.lines]
    if verdict.warnings:
        lines.append(f"  The result has warnings: {', '.join(verdict.warnings)}")
    return "\n".join(map(one_line, [verdict_heading(verdict), *lines]))


def _lot_lines(lot: Lot, names: Sequence[str], errors: dict[str, str]) -> list[str]:
    counts = [counted(unit.verdict for unit in lot.units.values()), f"{len(errors):,} not read" if errors else ""]
    lines = [f"== Lot of {len(names):,}: {', '.join(filter(None, counts))}"]
    width = max(len(readable(name)) for name in names)
    for name in names:
        if name in errors:
            outcome, remark = "error", errors[name]
        else:
            unit = lot.units[name]
            outcome = unit.verdict
            remark = "; ".join(line_name(line) for line in unit.lines if line.verdict == outcome != "pass")
        lines.append(f"  {readable(name):<{width}}  {outcome:<11}{remark}".rstrip())
    # Of a sweep's many patterns, the terminal shows each line's worst and those with outliers.
    for index, same_line in enumerate(zip(*(unit.lines for unit in lot.units.values()), strict=True)):
        worst = min((line.worst for line in same_line), key=severity)
        spreads = [spread for spread in lot.spreads if spread.line == index]
        shown = [
            one for one in spreads if one.outliers or (one.beam, one.frequency_hz) == (worst.beam, worst.frequency_hz)
        ]
        lines += [spread_text(same_line[0], spread) for spread in shown or spreads[:1]]
    return [one_line(line) for line in lines]
