"""Checking a command's units against a specification: what is printed, the lot's tables, and the exit status."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

import typer

from nf2ff.cli import flags
from nf2ff.cli.flags import as_file
from nf2ff.cli.paths import require_distinct, require_extension, require_writable
from nf2ff.cli.printing import one_line, readable, say
from nf2ff.formats.exports.csv_files import Row, write_rows
from nf2ff.result import Result
from nf2ff.utils.files import write_whole
from nf2ff.verdicts.judging import check, severity
from nf2ff.verdicts.lot import Lot, Spread, summarize_lot
from nf2ff.verdicts.reading import parse_requirements, requirements_from
from nf2ff.verdicts.records import CheckedLine, Verdict, worst_of
from nf2ff.wording.verdicts import counted, line_name, line_text, spread_text, verdict_heading

EXIT_STATUS = {"pass": 0, "fail": flags.NOT_MET, "undecided": flags.UNDECIDED}

#: The columns of each line in the lot's table, which are fields of its worst finding.
PARTS = ("verdict", "value", "margin", "frequency_hz", "beam", "theta_deg", "reason")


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
            _write_lot(self._verdicts_path, lot, list(self._units), errors)
        if self._statistics_path:
            _write_spreads(self._statistics_path, lot)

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


def _write_lot(path: Path, lot: Lot, names: Sequence[str], errors: Mapping[str, str]) -> None:
    """As CSV, a row for each of `names`; or as JSON, the lot and the `errors` of the units that have no verdict."""
    if path.suffix.lower() == ".json":
        write_whole(path, json.dumps(lot.model_dump(mode="json") | {"errors": errors}))
        return
    lines = _lines_of(lot)
    keys = _keys(lines)
    rows: list[Row] = []
    for name in names:
        if name in errors:
            rows.append({"unit": name, "error": errors[name]})
            continue
        unit = lot.units[name]
        outlying = dict.fromkeys(keys[spread.line] for spread in lot.spreads if name in spread.outliers)
        row: Row = {"unit": name, "verdict": unit.verdict, "outliers": " ".join(outlying)}
        row["warnings"] = " ".join(unit.warnings)
        for key, line in zip(keys, unit.lines, strict=True):
            row |= {f"{key}_{part}": getattr(line.worst, part) for part in PARTS}
        rows.append(row)
    headings = ["unit", "verdict", "outliers", "warnings", "error"]
    for key, line in zip(keys, lines, strict=True):
        headings += [f"{key}_{part}" for part in PARTS if line.mask or part != "theta_deg"]
    write_rows(path, headings, rows)


def _write_spreads(path: Path, lot: Lot) -> None:
    """As CSV, a row for each line and pattern."""
    lines = _lines_of(lot)
    keys = _keys(lines)
    rows: list[Row] = []
    for spread in lot.spreads:
        in_words = {"line": keys[spread.line], "name": line_name(lines[spread.line])}
        rows.append(dict(spread) | in_words | {"outliers": ", ".join(spread.outliers)})
    write_rows(path, list(dict.fromkeys(["line", "name", *Spread.model_fields])), rows)


def _lines_of(lot: Lot) -> list[CheckedLine]:
    """Any unit's lines, for what they ask."""
    return next((unit.lines for unit in lot.units.values()), [])


def _keys(lines: Sequence[CheckedLine]) -> list[str]:
    """What heads each line's columns: its figure, or "mask", with a count where that comes more than once."""
    stems = ["mask" if line.limit is None else line.limit.figure for line in lines]
    keys = []
    for index, stem in enumerate(stems):
        keys.append(stem if stems.count(stem) == 1 else f"{stem}_{stems[: index + 1].count(stem)}")
    return keys
