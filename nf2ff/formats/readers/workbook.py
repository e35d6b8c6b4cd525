"""Excel workbooks (.xlsx). A sheet is read as the table that it would be if saved as text."""

import datetime
import warnings
from pathlib import Path
from typing import Any

from nf2ff.errors import InputError
from nf2ff.formats.parsing import archives, text
from nf2ff.formats.parsing.text import Line, listed
from nf2ff.formats.raw import RawScan
from nf2ff.formats.tables import table
from nf2ff.formats.tables.lines import dialect_of, split
from nf2ff.options import InputOptions
from nf2ff.scan.positions import MIN_SAMPLES
from nf2ff.utils import limits

#: XML's errors derive from SyntaxError, and openpyxl lets the others through from a part that is missing or odd.
_DAMAGE = (SyntaxError, ValueError, TypeError, LookupError, AttributeError, OverflowError, OSError)


def read(path: Path, options: InputOptions) -> RawScan:
    """The sheet that `input.sheet` names, or else the first that reads as a scan."""
    archives.require_true_sizes(path, limits.WORKBOOK_BYTES)
    sheets = _sheets(path)
    names = _candidate_sheets(sheets, options.sheet)
    failures = {}
    for name in names:
        try:
            raw = table.read(sheets[name], options)
        except InputError as error:
            failures[name] = error
            continue
        raw.format = "Excel"
        others = [other for other in names if other != name]
        if others:
            raw.notes.append(f"The scan is from the sheet {name}, not from {listed(others)}; input.sheet overrides.")
        return raw
    # The longest table is the likeliest scan, so its fault is the one to cure.
    longest = max(failures, key=lambda name: len(sheets[name]))
    fault = failures[longest]
    choice = f" The other sheets can be chosen by input.sheet: {listed(names)}." if len(names) > 1 else ""
    missing = [*fault.missing, "input.sheet"] if choice else fault.missing
    raise type(fault)(f"Sheet {longest}: {fault}{choice}", missing=missing)


def _candidate_sheets(sheets: dict[str, list[Line]], chosen: str | None) -> list[str]:
    if chosen is not None:
        if chosen not in sheets:
            raise InputError(f"input.sheet is '{chosen}', but the workbook has: {listed(sheets)}.")
        return [chosen]
    names = [name for name, lines in sheets.items() if _has_table(lines)]
    if not names:
        raise InputError(
            f"No sheet of the workbook ({listed(sheets)}) has a table of numbers. "
            "If its cells are formulas, open it in a spreadsheet and save it, so that it holds their values."
        )
    return names


def _has_table(lines: list[Line]) -> bool:
    dialect = dialect_of(lines)
    return sum(dialect.is_data(row) for _, row in split(lines, dialect.separator)) >= MIN_SAMPLES / 2


def _sheets(path: Path) -> dict[str, list[Line]]:
    """Each sheet's rows that are not empty, as lines of text with tabs between the cells."""
    import openpyxl  # slow to load, and few files come here

    sheets: dict[str, list[Line]] = {}
    cells = 0
    try:
        # Given a path, openpyxl would insist on its extension.
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other features that are not read
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = []
                for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                    cells += len(row) + 1
                    limits.require(cells, limits.TABLE_CELLS, "or more cells in the workbook")
                    if any(value is not None for value in row):
                        rows.append((number, row))
                width = max((len(row) for _, row in rows), default=0)
                limits.require(width * len(rows), limits.TABLE_CELLS, "cells in a sheet")
                sheets[sheet.title] = [(number, _line(row, width)) for number, row in rows]
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"The workbook is damaged: {str(error)[:200]}.") from error
    return sheets


def _line(row: tuple[Any, ...], width: int) -> str:
    return "\t".join(map(_cell, row)) + "\t" * (width - len(row))


def _cell(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    return "" if value is None else " ".join(text.plain(str(value)).split())
