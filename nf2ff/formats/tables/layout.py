"""Finding a table's headings, and the role of each column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice, pairwise

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing import grids, roles
from nf2ff.formats.parsing.roles import COORDINATES, OPTIONAL
from nf2ff.formats.parsing.text import Line, listed
from nf2ff.formats.tables import headings
from nf2ff.formats.tables.cells import COMMENT, SAMPLED_LINES, Dialect, count_numbers, filled_width, split
from nf2ff.formats.tables.headings import PAIRED, Heading
from nf2ff.options import InputOptions
from nf2ff.utils import limits

#: A pair for each component and frequency, and some to spare.
MOST_COLUMNS = 6 * limits.FREQUENCIES + 100
#: The rows of data that give the table's width. They are the last of those sampled, as the first may be parameters.
ROWS_FOR_WIDTH = 10
#: The first cells of a row, among which the headings x and y are looked for.
LEADING_CELLS = 8
PARTS = ("real", "imag", "amplitude", "phase")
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
    #: The line of headings without its white space, if there is one.
    heading_line: str | None = None

    def is_headings(self, line: str) -> bool:
        return "".join(line.split()) == self.heading_line

    def indices_of(self, role: str) -> list[int]:
        return [index for index, column in enumerate(self.columns) if column.role == role]


def find_layout(
    lines: list[Line], dialect: Dialect, options: InputOptions, translate: Callable[[str], str] = str
) -> Layout:
    """From `input.columns`, or else from the line with the most headings that are understood after `translate`."""
    top = [row for _, row in split(lines[:SAMPLED_LINES], dialect.separator)]
    data_indices = [i for i, row in enumerate(top) if _is_data(row, dialect) and not COMMENT.match(lines[i][1])]
    if not data_indices:
        raise InputError(
            "The file is in no format that nf2ff reads: it is text with no rows of numbers that one separator parts."
        )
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
            above = top[index - 1] if index and dialect.separator != " " else []
            names = names[:MOST_COLUMNS]
            columns = columns_under([*map(translate, names)], options, [*map(translate, above)], top[index + 1])
            names = [name.strip() or "".join(above[i : i + 1]).strip() for i, name in enumerate(names)]
            candidates.append(Layout(names, columns, index + 1, "".join(lines[index][1].split())))
    best = max(candidates, key=_rank, default=None)
    if best is None or not any(_rank(best)):
        raise _no_headings(width, [name for name in candidates[-1].names if name] if candidates else [])
    if any(column.frequency_hz or column.role == PAIRED for column in best.columns):
        # Such files repeat their headings, with other text between.
        start = next(index for index in data_indices if index >= best.start)
    else:
        start = next(index for index in range(best.start, len(top)) if count_numbers(top[index]))
    return replace(best, start=start)


def _is_data(row: list[str], dialect: Dialect) -> bool:
    """Headings may be mostly numbers too, where they are frequencies."""
    if not dialect.is_data(row):
        return False
    words = [cell for cell in row[:LEADING_CELLS] if not count_numbers([cell])]
    if len(words) < 2:
        return True
    named = {headings.parse(word).role for word in words}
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


def _rank(layout: Layout) -> tuple[bool, int, int]:
    """Whether a field is among several known headings, their count, and how many roles they tell apart."""
    # The optional roles do not count, since a title may hold those words too.
    ignored = (None, PAIRED, *OPTIONAL)
    known = [column.role for column in layout.columns if column.role not in ignored or column.is_angle]
    has_field = any(column.is_field or column.role == PAIRED for column in layout.columns)
    return has_field and len(known) > 1, len(known), len(set(known))


def columns_under(
    cells: Sequence[str], options: InputOptions, above: Sequence[str] = (), below: Sequence[str] = ()
) -> list[Heading]:
    """The meanings of a row of headings. The row above may group them, and that below give their units."""
    has_length_unit = any(units.spelled(cell.strip().strip("()[]")) in units.LENGTHS for cell in below)
    unit_cells = below if has_length_unit and len(below) >= filled_width(cells) else []
    wanted = headings.wanted_trace([*cells, *above], options.s_parameter)

    def parse(index: int, group: str = "") -> Heading:
        unit = unit_cells[index] if index < len(unit_cells) else ""
        return headings.parse(f"{group} {cells[index]}".strip(), unit, options.frequency_unit, wanted)

    alone = [parse(index) for index in range(len(cells))]
    mapped = {name.strip().lower(): role for name, role in (options.names or {}).items()}
    columns = []
    for name, column in zip(cells, _grouped(alone, above, parse), strict=True):
        # A role that the user gave to one column is taken from all others.
        own_role = None if column.role in mapped.values() else column.role
        columns.append(replace(column, role=mapped.get(name.strip().lower(), own_role)))
    if not {"x", "y"} <= {column.role for column in columns}:
        # Numbers in a title are no frequencies.
        columns = [replace(column, role=None) if column.role == PAIRED else column for column in columns]
    return columns


def _grouped(alone: list[Heading], above: Sequence[str], parse: Callable[[int, str], Heading]) -> list[Heading]:
    """Each heading joined with the last cell above it or to its left, as "Ey" spans "Amplitude" and "Phase"."""
    starts = [index for index, cell in enumerate(above[: len(alone)]) if cell.strip()]
    # A title has one cell, or numbers. Beside a column of frequencies, those above are a sweep's ends.
    is_title = not any(starts) or count_numbers(above) > 0 or sum(bool(column.role) for column in alone) < 2
    has_sweep = any(column.role == "frequency" for column in alone)
    if is_title:
        return alone
    has_field_groups = any(parse(start, above[start]).is_field for start in starts)
    columns = list(alone)
    for start, end in pairwise([*starts, len(alone)]):
        is_understood = parse(start, above[start]).role not in (None, PAIRED)
        for index in range(start, end):
            joined = parse(index, above[start])
            if is_understood and joined.role and not (has_sweep and joined.frequency_hz):
                columns[index] = replace(joined, unit=alone[index].unit or joined.unit)
            elif has_field_groups and not is_understood and alone[start].role in PARTS and alone[index].is_field:
                columns[index] = Heading(None)  # a part of another quantity, such as Hx or S11
    return columns


def columns_by_role(layout: Layout, options: InputOptions) -> ColumnsByRole:
    """The columns of the coordinates and the fields. Those of `OPTIONAL` are left to `table`."""
    absent = {name.strip().lower() for name in options.names or {}} - {name.lower() for name in layout.names}
    if absent and options.columns is None:
        raise InputError(f"input.names has '{min(absent)[:40]}', but the headings are: {listed(layout.names)}.")
    by_role: ColumnsByRole = {}
    for index, column in enumerate(layout.columns):
        if column.role in roles.POSE_ARRAYS:
            parts = ", ".join(roles.POSE_ARRAYS[column.role])
            raise InputError(f"The role '{column.role}' is for an array. A table needs a column for each of {parts}.")
        if column.role and column.role not in OPTIONAL:
            by_role.setdefault(column.role, []).append(index)
    has_field = any(role not in COORDINATES and not role.endswith(("power", "phase")) for role in by_role)
    if has_field and not roles.is_mapped("power", options):
        by_role.pop("power", None)  # beside a field, it is the source's
    if PAIRED in by_role and by_role.keys() - {PAIRED, *COORDINATES}:
        del by_role[PAIRED]  # the field has columns with names

    if not {"x", "y"} <= by_role.keys() and any(column.is_angle for column in layout.columns):
        raise InputError("The table is against angle: a far-field or spherical pattern, not a planar near-field scan.")
    advice, option = advice_on_roles(layout), role_option(layout)
    for role in (*COORDINATES, "time", "beam"):
        if len(layout.indices_of(role)) > 1 and (role in COORDINATES or roles.is_mapped(role, options)):
            raise InputError(f"Several columns could be '{role}'. {advice}", missing=[option])
    grids.require_positions(by_role, options, "The table has no column for", advice, option)
    if all(role in COORDINATES for role in by_role):
        raise InputError(f"The table has no column of the electric field. {advice}", missing=[option])
    return by_role


def role_option(layout: Layout) -> str:
    """The option that `advice_on_roles` asks for."""
    return "input.names" if any(layout.names) else "input.columns"


def advice_on_roles(layout: Layout) -> str:
    if not any(layout.names):
        return "Check input.columns."
    return f"Map the headings to roles in input.names; they are: {listed(filter(None, layout.names))}."
