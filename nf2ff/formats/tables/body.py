"""A table's rows of data, apart from the lines around them that only look like data."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing.fields import UNNAMED, Variable
from nf2ff.formats.parsing.roles import COORDINATES
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.raw import Lengths
from nf2ff.formats.tables import cells
from nf2ff.formats.tables.cells import count_numbers, filled_width, split, with_content
from nf2ff.formats.tables.layout import ColumnsByRole, Layout
from nf2ff.options import InputOptions
from nf2ff.scan import COMPONENTS
from nf2ff.scan.positions import MIN_SAMPLES

TOTALS = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
#: Words of a title line that bear on what the numbers mean.
SETTING = re.compile(r"distance|polari[sz]ation|normali[sz]|convention|offset|attenuat", re.IGNORECASE)
#: The first rows that may be parameters and not samples. More would put true samples at risk.
MOST_PARAMETER_LINES = 3
#: The title lines that get a note, so that a long header does not bury the other notes.
MOST_NAMED_LINES = 6
#: Of a role's columns, those in which the decimal mark is looked for. A sweep has thousands.
COLUMNS_FOR_DECIMAL = 4
#: The rows in which a column is searched for whole numbers. It bounds the time taken.
ROWS_FOR_ROUNDNESS = 1000
#: A position is off the grid only if it is this many times further from the others than they are from each other.
APART_FACTOR = 5
#: With fewer rows, a lone position or a round number shows nothing.
LEAST_ROWS_TO_JUDGE = 10
#: Of the step: nearer than this to a line of the grid, a position is on it.
ON_THE_GRID = 0.05


@dataclass(frozen=True)
class Body:
    """A table's rows of data, as text."""

    layout: Layout
    #: Each row's line in the file.
    line_numbers: list[int]
    rows: list[list[str]]
    decimal: str
    #: Whether the user gave the decimal mark.
    decimal_is_given: bool

    def texts(self, index: int) -> list[str]:
        """A column's cells, which are empty where a row is too short."""
        return [row[index] if index < len(row) else "" for row in self.rows]

    def values(self, index: int, kind: type = float) -> np.ndarray:
        """A column's numbers, with NaN for blanks."""
        return cells.column(self.texts(index), self.line_numbers, self.decimal, self.decimal_is_given, kind)

    def finite(self, index: int, role: str) -> np.ndarray:
        """As `values`, for a column that must have no blanks."""
        values = self.values(index)
        is_finite = np.isfinite(values)
        if not is_finite.all():
            raise InputError(f"Line {self.line_numbers[int(is_finite.argmin())]} has no value for {role}.")
        return values

    def variable(self, role: str, indices: list[int], may_be_real: bool = False) -> Variable:
        """A role's columns end to end, in the unit of the first. Cells do not say whether they are complex."""
        kind = complex if role in (*COMPONENTS, *UNNAMED) else float
        columns = self.layout.columns
        unit = columns[indices[0]].unit

        def values(_: int) -> np.ndarray:
            joined = np.concatenate([self.values(i, kind) * units.ratio(columns[i].unit, unit) for i in indices])
            return joined.real if may_be_real and not np.nan_to_num(joined.imag).any() else joined

        return Variable(values, unit)

    def lengths(self, role: str) -> Lengths:
        index = self.layout.indices_of(role)[-1]
        return Lengths(self.finite(index, role), self.layout.columns[index].unit)

    def frequency_hz(self, given_unit: str | None) -> np.ndarray:
        (index,) = self.layout.indices_of("frequency")
        return units.hertz(self.finite(index, "frequency"), given_unit or self.layout.columns[index].unit)


def read_body(
    lines: list[Line], separator: str, layout: Layout, by_role: ColumnsByRole, options: InputOptions, notes: list[str]
) -> Body:
    """The rows of data among all of a file's lines, with notes on those that were left out."""
    notes += notes_on_titles(lines[: layout.start], separator, layout.names)
    line_numbers, rows = _data_rows(lines[layout.start :], separator, layout, by_role, notes)
    sampled = [index for indices in by_role.values() for index in indices[:COLUMNS_FOR_DECIMAL]]
    texts = (row[index] for row in rows[: cells.SAMPLED_FOR_DECIMAL] for index in sampled)
    return Body(layout, line_numbers, rows, options.decimal or cells.decimal_mark(texts), options.decimal is not None)


def drop_parameters(body: Body, by_role: ColumnsByRole, options: InputOptions, notes: list[str]) -> None:
    """Take out the first rows of a scan if they only look like samples."""
    for _ in range(MOST_PARAMETER_LINES):
        if not _starts_with_parameters(body, by_role, options):
            break
        line_number = body.line_numbers.pop(0)
        shown = " ".join(cell.strip() for cell in body.rows.pop(0))[:60]
        notes.append(f"Line {line_number} ('{shown}') was left out: it looks like parameters, not like a sample.")


def notes_on_titles(titles: list[Line], separator: str, names: list[str]) -> list[str]:
    """Name the lines above a table that are all numbers, or that state a setting."""
    notes = []
    for (number, line), (_, row) in zip(titles, split(titles, separator), strict=True):
        words = [word for cell in row for word in cell.split()]
        is_numbers = bool(words) and count_numbers(words) == len(words)
        is_headings = any(names) and all(name in line for name in names)
        if (is_numbers or SETTING.search(line)) and not is_headings:
            notes.append(f"Line {number} ('{' '.join(words)[:60]}'), above the table, was not used.")
    return notes[:MOST_NAMED_LINES]


def _starts_with_parameters(body: Body, by_role: ColumnsByRole, options: InputOptions) -> bool:
    """Whether the first row is such as "21 21 10.0 60": the counts of points, a frequency and a distance."""
    if len(body.rows) < LEAST_ROWS_TO_JUDGE:
        return False
    field_columns = [indices[0] for role, indices in by_role.items() if role not in COORDINATES]
    is_round = any(_alone_is_round(body, index) for index in field_columns)
    if "x" not in by_role:
        shape = options.grid.shape if options.grid else None
        return is_round and shape is not None and len(body.rows) % (shape[0] * shape[1]) > 0
    x, y = (body.finite(by_role[role][0], role) for role in "xy")
    is_measured_again = ((x[1:] == x[0]) & (y[1:] == y[0])).any()
    is_on_exact_grid = x[0] in x[1:] and y[0] in y[1:]
    # A round reading that fills its own place in the grid is a sample. In a sweep, every place comes again.
    is_sweep = is_measured_again and len(set(zip(x, y, strict=True))) <= len(x) / 2 + 1
    is_spare = not is_on_exact_grid or (is_measured_again and not is_sweep)
    return (is_round and is_spare) or _alone_is_apart(x) or _alone_is_apart(y)


def _alone_is_round(body: Body, index: int) -> bool:
    """Whether the first cell is a whole number above 1, in a column that has none further down."""
    is_whole = [re.fullmatch(r"\s*[-+]?\d+\s*", row[index]) is not None for row in body.rows[:ROWS_FOR_ROUNDNESS]]
    return is_whole[0] and body.rows[0][index].strip() not in ("0", "1") and not any(is_whole[MOST_PARAMETER_LINES:])


def _alone_is_apart(positions: np.ndarray) -> bool:
    """Whether the first position lies off the lines that all later ones share."""
    later = np.sort(positions[1:])
    gaps = np.diff(np.sort(positions[MOST_PARAMETER_LINES:]), prepend=-np.inf, append=np.inf)
    to_nearest = np.minimum(gaps[:-1], gaps[1:])
    # A few may be alone only because their neighbours were among the first rows.
    scatter = np.sort(to_nearest)[-MOST_PARAMETER_LINES]
    step = np.ptp(later) / np.sqrt(len(later))  # of a square grid
    is_grid = scatter < ON_THE_GRID * step
    first_to_nearest = np.abs(later - positions[0]).min()
    return bool(is_grid and first_to_nearest > max(ON_THE_GRID * step, APART_FACTOR * scatter))


def _is_footer(row: list[str], by_role: ColumnsByRole, first_cells: Counter[str]) -> bool:
    """Text with no position, or a spreadsheet's totals, whose label may stand where a time would."""
    telling = by_role["x"] + by_role["y"] if "x" in by_role else [indices[0] for indices in by_role.values()]
    has_position = any(i < len(row) and cells.looks_numeric(row[i]) for i in telling)
    is_beam = first_cells[row[0]] >= MIN_SAMPLES  # a monopulse antenna has one called Sum
    return not has_position or (TOTALS.fullmatch(row[0].strip()) is not None and not is_beam)


def _repeats_headings(row: list[str], names: list[str]) -> bool:
    return row[0].strip() == names[0] and (not count_numbers(row) or [cell.strip() for cell in row] == names)


def _data_rows(
    lines: list[Line], separator: str, layout: Layout, by_role: ColumnsByRole, notes: list[str]
) -> tuple[list[int], list[list[str]]]:
    """Line numbers and cells, without comments, empty rows, repeated headings or a footer."""
    kept = with_content(lines, separator)
    rows = [(number, row) for number, row in split(kept, separator) if not _repeats_headings(row, layout.names)]
    first_cells = Counter(row[0] for _, row in rows)
    footer = []
    while rows and _is_footer(rows[-1][1], by_role, first_cells):
        footer.append(rows.pop()[0])
    if footer:
        notes.append(f"The text below the table, from line {footer[-1]}, was not used.")
    if not rows:
        raise InputError("The table has headings but no rows of data.")
    most = len(layout.columns)
    last_used = max(max(indices) for indices in by_role.values())
    # Unused cells may be missing at the end of a row, but between spaces nothing shows which ones are.
    least = most if separator == " " else last_used + 1
    for number, row in rows:
        if len(row) < least or (len(row) > most and filled_width(row) > most):
            raise InputError(f"Line {number} has {len(row)} cells, but the table has {most} columns.")
    return [number for number, _ in rows], [row for _, row in rows]
