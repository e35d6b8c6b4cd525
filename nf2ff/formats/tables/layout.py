"""Finding a table's headings, and the role of each column."""

from dataclasses import dataclass, replace
from itertools import chain, cycle, islice, repeat

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing import grids, roles
from nf2ff.formats.parsing.text import Line, listed
from nf2ff.formats.tables import headings
from nf2ff.formats.tables.headings import PAIRED, Heading
from nf2ff.formats.tables.lines import COMMENT, SAMPLED_LINES, Dialect, count_numbers, filled_width, split
from nf2ff.options import InputOptions
from nf2ff.utils import limits

#: Roles that other columns may seem to have, and which so must not decide whether or how the rest is read.
OPTIONAL = ("time", "beam", "polarization")
#: The roles that say where and at what frequency a reading was taken.
COORDINATES = ("x", "y", "z", "frequency")
#: A pair for each component and frequency, and some to spare.
MOST_COLUMNS = 6 * limits.FREQUENCIES + 100
#: The rows of data that give the table's width. They are the last of those sampled, as the first may be parameters.
ROWS_FOR_WIDTH = 10
#: The first cells of a row, among which the headings x and y are looked for.
LEADING_CELLS = 8
#: The indices of each role's columns. A field has one for each frequency.
ColumnsByRole = dict[str, list[int]]


@dataclass(frozen=True)
class Layout:
    """A table's columns, and where its data start."""

    #: Each column's heading as the file has it. They are empty with `input.columns`.
    names: list[str]
    columns: list[Heading]
    #: The index of the first line of data.
    start: int

    def indices_of(self, role: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.role == role]


def find_layout(lines: list[Line], dialect: Dialect, options: InputOptions) -> Layout:
    """From `input.columns`, or else from the line with the most headings that are understood."""
    top = [row for _, row in split(lines[:SAMPLED_LINES], dialect.separator)]
    data_indices = [i for i, row in enumerate(top) if _is_data(row, dialect) and not COMMENT.match(lines[i][1])]
    if not data_indices:
        raise _no_data(top)
    last_rows = [top[index] for index in data_indices[-ROWS_FOR_WIDTH:]]
    if options.columns is not None:
        count = max(map(filled_width, last_rows))
        start = next(i for i in data_indices if filled_width(top[i]) == count and not _lists_frequencies(top[i]))
        return Layout([""] * count, [Heading(role) for role in _given_roles(options.columns, count)], start)

    width = max(map(len, last_rows))
    candidates = []
    for index in range(data_indices[-1]):
        if index not in data_indices:
            names = headings.split_on_spaces(lines[index][1], width) if dialect.separator == " " else top[index]
            candidates.append(_headed([name.strip() for name in names], top, index, options))
    best = max(candidates, key=_known_headings, default=None)
    if best is None or not _known_headings(best):
        above = [name for name in candidates[-1].names if name] if candidates else []
        raise _no_headings(width, above)
    absent = {name.strip().lower() for name in options.names or {}} - {name.lower() for name in best.names}
    if absent:
        raise InputError(f"input.names has '{min(absent)[:40]}', but the headings are: {listed(best.names)}.")

    if any(column.frequency_hz or column.role == PAIRED for column in best.columns):
        # Such files repeat their headings, with other text between.
        start = next(index for index in data_indices if index >= best.start)
    else:
        start = next(index for index in range(best.start, len(top)) if count_numbers(top[index]))
    return replace(best, start=start)


def _no_data(top: list[list[str]]) -> InputError:
    if sum(map(count_numbers, top)) < len(top):
        return InputError(
            "The file is in no format that nf2ff reads: it is text with no rows of numbers, or only headings."
        )
    return InputError(
        "The file's numbers do not form a table: it needs rows of numbers, with one separator between them."
    )


def _is_data(row: list[str], dialect: Dialect) -> bool:
    """Headings may be mostly numbers too, where they are frequencies."""
    if not dialect.is_data(row):
        return False
    words = [cell for cell in row[:LEADING_CELLS] if not count_numbers([cell])]
    if len(words) < 2:
        return True
    named = {headings.parse(word[: headings.MOST_CHARACTERS]).role for word in words}
    return not {"x", "y"} <= named


def _lists_frequencies(row: list[str]) -> bool:
    """Whether the row ends in a pair of equal frequencies, as the headings of a sweep do."""
    last = [cell.strip() for cell in row[: filled_width(row)][-2:]]
    return len(last) == 2 and last[0] == last[1] and headings.frequency_in(last[0], None) is not None


def _no_headings(width: int, above: list[str]) -> InputError:
    shown = f" ({listed(above)})" if above else ""
    if width < 3:
        advice = f'such as ["amplitude", "phase"]. It has no positions, so also {grids.ADVICE}'
    else:
        advice = 'such as ["x", "y", "amplitude", "phase"]'
    return InputError(
        f"The table's {width} columns have no headings that nf2ff knows{shown}: give their roles in input.columns, "
        f"{advice}. A scan needs phase as well as amplitude, or amplitudes on two planes.",
        missing=["input.columns", "input.grid"] if width < 3 else ["input.columns"],
    )


def _given_roles(given: tuple[str | None, ...], count: int) -> list[str | None]:
    """A role for each of `count` columns. The field's roles at the end stand for each further frequency too."""
    others = [index for index, role in enumerate(given) if role in (None, *COORDINATES, *OPTIONAL)]
    repeated = given[max(others, default=-1) + 1 :]
    extra = count - len(given)
    if extra < 0 or (extra and (not repeated or extra % len(repeated))):
        raise InputError(f"input.columns names {len(given)} columns, but the table has {count}.")
    return [*given, *islice(cycle(repeated), extra)]


def _known_headings(layout: Layout) -> int:
    """The optional roles do not count, since a title may hold those words too."""
    return sum(column.role not in (None, PAIRED, *OPTIONAL) or column.is_angle for column in layout.columns)


def _headed(names: list[str], top: list[list[str]], index: int, options: InputOptions) -> Layout:
    """The layout if the line `index` holds the headings, perhaps with their units in the line below."""
    below = [cell.strip() for cell in top[index + 1]]
    has_length_unit = any(units.spelled(cell.strip("()[]")) in units.LENGTHS for cell in below)
    unit_cells = below if has_length_unit and len(below) >= filled_width(names) else []
    mapped = {name.strip().lower(): role for name, role in (options.names or {}).items()}
    names = names[:MOST_COLUMNS]
    columns = []
    for name, unit in zip(names, chain(unit_cells, repeat("")), strict=False):
        column = headings.parse(name[: headings.MOST_CHARACTERS], unit, options.frequency_unit)
        # A role that the user gave to one column is taken from all others.
        own_role = None if column.role in mapped.values() else column.role
        columns.append(replace(column, role=mapped.get(name.lower(), own_role)))
    if not {"x", "y"} <= {column.role for column in columns}:
        # Numbers in a title are no frequencies.
        columns = [replace(column, role=None) if column.role == PAIRED else column for column in columns]
    return Layout(names, columns, index + 1)


def columns_by_role(layout: Layout, options: InputOptions) -> ColumnsByRole:
    """The columns of the coordinates and the fields. Those of `OPTIONAL` are left to `optional_columns`."""
    by_role: ColumnsByRole = {}
    for index, column in enumerate(layout.columns):
        if column.role and column.role not in OPTIONAL:
            by_role.setdefault(column.role, []).append(index)
    has_field = any(role not in COORDINATES and not role.endswith(("power", "phase")) for role in by_role)
    if has_field and not roles.is_mapped("power", options):
        by_role.pop("power", None)  # beside a field, it is the source's
    if PAIRED in by_role and by_role.keys() - {PAIRED, *COORDINATES}:
        del by_role[PAIRED]  # the field has columns with names
    _require_scan(by_role, layout, options)
    return by_role


def _require_scan(by_role: ColumnsByRole, layout: Layout, options: InputOptions) -> None:
    absent = [role for role in "xy" if role not in by_role]
    if absent and any(column.is_angle for column in layout.columns):
        raise InputError("The table is against angle: a far-field or spherical pattern, not a planar near-field scan.")
    for role in COORDINATES:
        if len(by_role.get(role, ())) > 1:
            raise InputError(
                f"Several columns could be '{role}'. {advice_on_roles(layout)}", missing=[role_option(layout)]
            )
    if len(absent) == 1 or (absent and options.grid is None):
        otherwise = f" If it has no positions, {grids.ADVICE}." if len(absent) == 2 else ""
        missing = [role_option(layout), "input.grid"] if otherwise else [role_option(layout)]
        raise InputError(
            f"The table has no column for {' or '.join(absent)}. {advice_on_roles(layout)}{otherwise}", missing=missing
        )
    if all(role in COORDINATES for role in by_role):
        raise InputError(
            f"The table has no column of the electric field. {advice_on_roles(layout)}", missing=[role_option(layout)]
        )


def role_option(layout: Layout) -> str:
    """The option that `advice_on_roles` asks for."""
    return "input.names" if any(layout.names) else "input.columns"


def advice_on_roles(layout: Layout) -> str:
    if not any(layout.names):
        return "Check input.columns."
    return f"Map the headings to roles in input.names; they are: {listed(filter(None, layout.names))}."
