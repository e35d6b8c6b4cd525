"""Tables with one row for each reading: CSV, TSV, aligned text, and CST's ASCII export."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from nf2ff import limits
from nf2ff.errors import InputError
from nf2ff.formats import cells, fields, headings, labels, times, units
from nf2ff.formats.fields import Variable
from nf2ff.formats.headings import Heading
from nf2ff.formats.named_arrays import listed
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.formats.rows import from_rows
from nf2ff.formats.text import Line
from nf2ff.options import InputOptions
from nf2ff.scan import COMPONENTS, MIN_SAMPLES, sample_times

SEPARATORS = ("\t", ";", "|", ",", " ")
LOOKED_AT = 300  # lines, for the separator and for the headings
COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|!|//|\*\*)")  # but not a spreadsheet error
TOTALS = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
#: Roles that other columns may seem to have, and which so must not decide whether or how the rest is read.
OPTIONAL = ("time", "beam")
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Layout:
    names: list[str]
    columns: list[Heading]
    #: The index of the first line of data.
    start: int


def read(lines: list[Line], told: InputOptions) -> RawScan:
    separator = max(SEPARATORS, key=lambda candidate: _score(lines, candidate))
    layout = _layout(lines, separator, told)
    where = _require_roles(layout)
    notes = []
    if unused := [n for n, column in zip(layout.names, layout.columns, strict=True) if n and column.role is None]:
        notes.append(f"These columns were not used: {listed(unused)}.")
    numbers, rows = _data_rows(lines[layout.start :], separator, layout, where, notes)
    decimal = told.decimal or cells.decimal_mark(row[i] for row in rows[:5000] for i in where.values())

    def values(role: str) -> np.ndarray:
        kind = complex if role in (*COMPONENTS, *fields.UNNAMED) else float
        found = cells.column([row[where[role]] for row in rows], numbers, decimal, told.decimal is not None, kind)
        if role in ("x", "y", "z", "frequency") and not np.isfinite(found).all():
            raise InputError(f"Line {numbers[int(np.isfinite(found).argmin())]} has no value for {role}.")
        # Python reads a plain number as complex, which would hide a field that has no phase.
        return found.real if kind is complex and not np.nan_to_num(found.imag).any() else found

    def variable(role: str) -> Variable:
        return Variable(lambda _: values(role), layout.columns[where[role]].unit)

    variables = {role: variable(role) for role in where}
    found, unit = fields.collect(variables, told, notes)
    x, y = (Lengths(values(role), variables[role].unit) for role in "xy")
    z = Lengths(values("z"), variables["z"].unit) if "z" in where else None
    frequency = None
    if "frequency" in where:
        frequency = units.hertz(values("frequency"), told.frequency_unit or variables["frequency"].unit)
    time = _time(layout, rows, numbers, decimal, told, notes)
    raw = RawScan("table", x, y, z, found, frequency, unit, time_s=time, notes=notes)
    beam = _beam(raw, layout, rows, numbers, told)
    if layout.columns[0].role == "beam":
        comments = _split((line for line in lines[layout.start :] if COMMENT.match(line[1])), separator)
        if skipped := [number for number, row in comments if _is_data(row)]:
            notes.append(
                f"Rows that start with a comment mark were left out, {len(skipped):,} from line {skipped[0]} on. "
                "If that mark is part of a beam's label, put the label in quotes."
            )
    return from_rows(raw, beam)


def _beam(
    raw: RawScan, layout: Layout, rows: list[list[str]], numbers: list[int], told: InputOptions
) -> np.ndarray | None:
    """Each row's label, from the first column that tells beams apart."""
    candidates = [index for index, column in enumerate(layout.columns) if column.role == "beam"]
    if len(candidates) > 1 and labels.is_mapped(told):
        raise InputError("Several columns are given the role 'beam'. Check input.names and input.columns.")
    beam = None
    for index in candidates:
        # A spreadsheet marks text with an apostrophe. The cut keeps one long cell from widening all the others.
        texts = [labels.tidy(row[index]).removeprefix("'") if index < len(row) else "" for row in rows]
        column = np.array([text[: limits.LABEL_LENGTH + 1] for text in texts])
        if beam is None and (labels.is_mapped(told) or labels.tell_beams_apart(raw, column)):
            if "" in texts:
                raise InputError(f"Line {numbers[texts.index('')]} has no value for beam.")
            beam = column
        else:
            raw.notes.append(f"The column {layout.names[index][:40]} was not used: it tells no beam states apart.")
    return beam


def _time(
    layout: Layout, rows: list[list[str]], numbers: list[int], decimal: str, told: InputOptions, notes: list[str]
) -> np.ndarray | None:
    """Each row's time in seconds, from the first column of times that can be used."""
    candidates = [index for index, column in enumerate(layout.columns) if column.role == "time"]
    if len(candidates) > 1 and times.is_mapped(told):
        raise InputError("Several columns are given the role 'time'. Check input.names and input.columns.")
    failures: list[str] = []
    for index in candidates:
        texts = [row[index] if index < len(row) else "" for row in rows]
        unit = layout.columns[index].unit or headings.trailing_time_unit(layout.names[index])
        with times.left_out_if_unusable(told, failures):
            if is_clock := times.is_clock(texts[0]):
                seconds = times.from_clock(texts, numbers)
            else:
                seconds = times.seconds(cells.column(texts, numbers, decimal, told.decimal is not None, float), unit)
            if np.isnan(seconds).any():
                raise InputError(f"Line {numbers[int(np.isnan(seconds).argmax())]} has no value for time.")
            seconds = sample_times(seconds, (len(rows),))
            if not is_clock and unit is None:
                seconds = times.seconds(seconds, times.evident_unit(seconds, notes))
            if others := [layout.names[other] for other in candidates if other != index]:
                notes.append(f"The time is from the column {layout.names[index][:40]}, not from {listed(others)}.")
            return seconds
    notes += failures
    return None


def _split(lines: Iterable[Line], separator: str) -> Iterator[Row]:
    """Each line is split alone, so that a stray quote in a title cannot swallow the rows below."""
    for number, line in lines:
        if separator == " ":
            yield number, _split_on_spaces(line)
        elif '"' in line:
            try:
                yield number, next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                raise InputError(f"Line {number} has a cell too long for a table.") from None
        else:
            yield number, line.split(separator)


def _split_on_spaces(line: str) -> list[str]:
    """Quotes keep a label together. Around numbers they mean nothing."""
    row: list[str] = []
    for index, part in enumerate(line.split('"')):
        words = re.sub(r"(?<=\d) ([-+]) (?=\S+[ij]\b)", r"\1", part).split()
        is_label = index % 2 == 1 and _numeric(words) < min(len(words), 3)
        row += [part.strip()] if is_label and not times.is_clock(part) else words
    return row


def _numeric(row: list[str]) -> int:
    return sum(map(cells.looks_numeric, row[:100]))


def _is_data(row: list[str]) -> bool:
    return _numeric(row) >= max(3, sum(bool(cell.strip()) for cell in row[:100]) / 2)


def _score(lines: list[Line], separator: str) -> int:
    """How many lines a separator splits into numbers, less the cells that it leaves unreadable."""
    rows = [row for _, row in _split(lines[-LOOKED_AT:], separator) if _is_data(row)]
    # Splitting at a decimal comma leaves the true separator inside the cells.
    spoiled = sum(any(re.search(r"\d\s*[;|\t]|^\s*[-+]?\d+ +[-+]?\d+\s*$", cell) for cell in row) for row in rows)
    return len(rows) - (spoiled if separator == "," else 0)


def _layout(lines: list[Line], separator: str, told: InputOptions) -> Layout:
    top = [row for _, row in _split(lines[:LOOKED_AT], separator)]
    data = [i for i, row in enumerate(top) if _is_data(row) and not COMMENT.match(lines[i][1])]
    if not data:
        raise InputError(
            "The file is in no format that nf2ff reads: it is text with no rows of numbers, or only headings."
        )
    width = max(len(top[i]) for i in data[-10:])
    if told.columns is not None:
        columns = [Heading(role) for role in told.columns]
        if len(columns) != (filled := max(_filled(top[i]) for i in data[-10:])):
            raise InputError(f"input.columns names {len(columns)} columns, but the table has {filled}.")
        start = next(i for i in data if _filled(top[i]) == filled)
        return Layout([""] * len(columns), columns, start)
    candidates = []
    for index in (i for i in range(data[-1]) if i not in data):
        names = headings.split_on_spaces(lines[index][1], width) if separator == " " else top[index]
        candidates.append(_headed([name.strip() for name in names], top, index, told))
    best = max(candidates, key=_known_headings, default=None)
    if best is None or not _known_headings(best):
        above = [name for name in candidates[-1].names if name] if candidates else []
        raise InputError(
            f"The table's {width} columns have no headings that nf2ff knows{f' ({listed(above)})' * bool(above)}: "
            'give their roles in input.columns, such as ["x", "y", "amplitude", "phase"]. '
            "A scan needs phase as well as amplitude."
        )
    if absent := {name.strip().lower() for name in told.names or {}} - {name.lower() for name in best.names}:
        raise InputError(f"input.names has '{min(absent)[:40]}', but the headings are: {listed(best.names)}.")
    return replace(best, start=next(i for i in range(best.start, len(top)) if _numeric(top[i])))


def _known_headings(layout: Layout) -> int:
    """Time and beam do not count, since a title may hold those words too."""
    return sum(column.role not in (None, *OPTIONAL) or column.is_angle for column in layout.columns)


def _filled(row: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)


def _headed(names: list[str], top: list[list[str]], index: int, told: InputOptions) -> Layout:
    """The layout if a line holds the headings, perhaps with their units in the line below."""
    below = [cell.strip() for cell in top[index + 1]]
    has_units = len(below) >= _filled(names) and any(units.spelled(c.strip("()[]")) in units.LENGTHS for c in below)
    unit_cells = chain(below if has_units else [], [""] * len(names))
    columns = [headings.parse(name[:200], unit) for name, unit in islice(zip(names, unit_cells, strict=False), 500)]
    mapped = {name.strip().lower(): role for name, role in (told.names or {}).items()}
    for i, column in enumerate(columns):
        automatic = None if column.role in mapped.values() else column.role
        columns[i] = replace(column, role=mapped.get(names[i].lower(), automatic))
    return Layout(names[: len(columns)], columns, index + 1)


def _require_roles(layout: Layout) -> dict[str, int]:
    """Each role's column, but for the optional ones."""
    roles = [column.role for column in layout.columns if column.role and column.role not in OPTIONAL]
    if not {"x", "y"} <= set(roles) and any(column.is_angle for column in layout.columns):
        raise InputError("The table is against angle: a far-field or spherical pattern, not a planar near-field scan.")
    advice = f"Map the headings to roles in input.names; they are: {listed(filter(None, layout.names))}."
    advice = advice if any(layout.names) else "Check input.columns."
    if twice := [role for role in roles if roles.count(role) > 1]:
        raise InputError(f"Several columns could be '{twice[0]}'. {advice}")
    if absent := [role for role in "xy" if role not in roles]:
        raise InputError(f"The table has no column for {' or '.join(absent)}. {advice}")
    if not set(roles) - {"x", "y", "z", "frequency"}:
        raise InputError(f"The table has no column of the electric field. {advice}")
    return {column.role: index for index, column in enumerate(layout.columns) if column.role and column.role in roles}


def _is_footer(row: list[str], where: dict[str, int], first_cells: Counter[str]) -> bool:
    """Text with no position, or a spreadsheet's totals, whose label may stand where a time would."""
    has_position = any(i < len(row) and cells.looks_numeric(row[i]) for i in (where["x"], where["y"]))
    is_beam = first_cells[row[0]] >= MIN_SAMPLES  # a monopulse antenna has one called Sum
    return not has_position or (TOTALS.fullmatch(row[0].strip()) is not None and not is_beam)


def _data_rows(
    lines: list[Line], separator: str, layout: Layout, where: dict[str, int], notes: list[str]
) -> tuple[list[int], list[list[str]]]:
    """Line numbers and cells, without comments, empty rows, repeated headings or a footer."""
    kept = [line for line in lines if not COMMENT.match(line[1]) and line[1].strip(separator + ' "-=\t')]
    rows = [(n, row) for n, row in _split(kept, separator) if row[0].strip() != layout.names[0] or _numeric(row)]
    footer, first_cells = [], Counter(row[0] for _, row in rows)
    while rows and _is_footer(rows[-1][1], where, first_cells):
        footer.append(rows.pop()[0])
    if footer:
        notes.append(f"The text below the table, from line {footer[-1]}, was not used.")
    if not rows:
        raise InputError("The table has headings but no rows of data.")
    least, most = max(where.values()) + 1, len(layout.columns)
    for number, row in rows:
        if len(row) < (most if separator == " " else least) or (len(row) > most and _filled(row) > most):
            raise InputError(f"Line {number} has {len(row)} cells, but the table has {most} columns.")
    return [number for number, _ in rows], [row for _, row in rows]
