"""A lot's tables: its units with their verdicts, and each line's statistics."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from nf2ff.formats.exports.csv_files import Row, write_rows
from nf2ff.utils.files import write_whole
from nf2ff.verdicts.lot import Lot, Spread
from nf2ff.verdicts.records import CheckedLine
from nf2ff.wording.verdicts import line_name

#: The columns of each line, which are fields of its worst finding.
PARTS = ("verdict", "value", "margin", "frequency_hz", "beam", "theta_deg", "reason")


def write_lot(path: Path, lot: Lot, names: Sequence[str], errors: Mapping[str, str]) -> None:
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


def write_spreads(path: Path, lot: Lot) -> None:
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
