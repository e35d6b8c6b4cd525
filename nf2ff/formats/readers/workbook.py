"""Excel workbooks (.xlsx). A sheet is read as the table that it would be if saved as text."""

import re
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from nf2ff.errors import InputError
from nf2ff.formats.parsing import archives, text
from nf2ff.formats.parsing.archives import Members
from nf2ff.formats.parsing.text import Line, listed
from nf2ff.formats.raw import RawScan
from nf2ff.formats.tables import headings, matrix, table
from nf2ff.formats.tables.cells import dialect_of, split
from nf2ff.options import InputOptions
from nf2ff.scan.positions import MIN_SAMPLES
from nf2ff.utils import limits

#: XML's errors derive from SyntaxError, and openpyxl lets the others through from a part that is missing or odd.
_DAMAGE = (SyntaxError, ValueError, TypeError, LookupError, AttributeError, OverflowError, OSError)


def read(path: Path, members: Members, options: InputOptions) -> RawScan:
    """The sheet that `input.sheet` names, or else the first visible one that reads as a scan."""
    archives.require_true_sizes(path, limits.WORKBOOK_BYTES)
    sheets, hidden = _sheets(path, members)
    if options.sheet is not None and options.sheet not in sheets:
        raise InputError(f"input.sheet is '{options.sheet}', but the workbook has: {listed(sheets)}.")
    tables = [options.sheet] if options.sheet else [name for name, lines in sheets.items() if _has_table(lines)]
    names = [name for name in tables if name not in hidden] or tables
    if not names:
        raise InputError(f"No sheet of the workbook ({listed(sheets)}) has a table of numbers.")
    if len(names) > 1 and all(headings.parse(name).is_field for name in names):  # such as Magnitude and Phase
        labelled = [line for name in names for line in ((0, name), *sheets[name])]
        if raw := matrix.read(labelled, dialect_of(labelled), options):
            return replace(raw, format="Excel")
    failures = {}
    for name in names:
        try:
            raw = table.read(sheets[name], options)
        except InputError as error:
            failures[name] = error
            continue
        raw.format = "Excel"
        others = [other for other in tables if other != name]
        if others:
            raw.notes.append(f"The scan is from the sheet {name}, not from {listed(others)}; input.sheet overrides.")
        return raw
    # The longest table is the likeliest scan, so its fault is the one to cure.
    longest = max(failures, key=lambda name: len(sheets[name]))
    fault = failures[longest]
    choice = f" The other sheets can be chosen by input.sheet: {listed(tables)}." if len(tables) > 1 else ""
    missing = [*fault.missing, "input.sheet"] if choice else fault.missing
    raise type(fault)(f"Sheet {longest}: {fault}{choice}", missing=missing)


def _has_table(lines: list[Line]) -> bool:
    dialect = dialect_of(lines)
    return sum(dialect.is_data(row) for _, row in split(lines, dialect.separator)) >= MIN_SAMPLES / 2


def _sheets(path: Path, members: Members) -> tuple[dict[str, list[Line]], set[str]]:
    """Each sheet's rows that are not empty, as lines with tabs between the cells, and the hidden sheets' names."""
    import openpyxl  # slow to load, and few files come here

    sheets: dict[str, list[Line]] = {}
    cells = 0
    # Given a path, openpyxl would insist on its extension.
    with path.open("rb") as file, archives.damage_to("The workbook is damaged", *_DAMAGE):
        # Formulas with no values stay text, so that none passes for a number.
        has_values = not _awaits_calculation(members)
        worksheets = openpyxl.load_workbook(file, read_only=True, data_only=has_values, keep_links=False).worksheets
        for sheet in worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = []
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                cells += len(row) + 1
                limits.require(cells, limits.TABLE_CELLS, "or more cells in the workbook")
                if any(value is not None for value in row):
                    rows.append((number, row))
            width = max((len(row) for _, row in rows), default=0)
            limits.require(width * len(rows), limits.TABLE_CELLS, "cells in a sheet")
            sheets[sheet.title] = [(n, "\t".join(map(_cell, row)) + "\t" * (width - len(row))) for n, row in rows]
    return sheets, {sheet.title for sheet in worksheets if sheet.sheet_state != "visible"}


def _awaits_calculation(members: Members) -> bool:
    """Libraries that write formulas store nothing or 0 as their values, which a spreadsheet works out on opening."""
    parts = (member.read() for name, member in members.items() if name.startswith("xl/worksheets/"))
    values = {value for part in parts for value in re.findall(rb"</(?:\w+:)?f>\s*(?:<(?:\w+:)?v>([^<]*))?", part)}
    return values == {b""} or (values - {b""} == {b"0"} and b"fullCalcOnLoad" in members["xl/workbook.xml"].read())


def _cell(value: Any) -> str:
    if isinstance(value, datetime) and value.year == 1900:  # how openpyxl gives a stopwatch that has passed 24 hours
        value -= datetime(1899, 12, 31)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else " ".join(text.plain(str(value)).split())
