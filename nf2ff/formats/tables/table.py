"""Tables with a row for each reading or position: CSV, TSV, aligned text, worksheets, and CST's ASCII export."""

from contextlib import suppress

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import fields, grids, polarizations
from nf2ff.formats.parsing.roles import COORDINATES, OPTIONAL
from nf2ff.formats.parsing.rows import earlier_occurrences, from_rows
from nf2ff.formats.parsing.text import Line, listed
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.formats.tables import matrix, optional_columns, sweep_blocks, sweep_columns
from nf2ff.formats.tables.body import Body, drop_parameters, read_body
from nf2ff.formats.tables.headings import PAIRED
from nf2ff.formats.tables.layout import ColumnsByRole, Layout, columns_by_role, find_layout
from nf2ff.formats.tables.lines import COMMENT, Dialect, dialect_of, split
from nf2ff.options import InputOptions


def read(lines: list[Line], options: InputOptions) -> RawScan:
    """Read a table, or a matrix of complex cells, from a file's lines."""
    dialect = dialect_of(lines)
    if options.columns is None and options.names is None and (raw := matrix.read(lines, dialect, options)):
        return raw
    layout = find_layout(lines, dialect, options)
    if blocks := sweep_blocks.in_file(lines, dialect.separator, layout, options):
        lines, layout = sweep_blocks.as_one_table(blocks, dialect.separator, layout, options)
    return read_rows(lines, dialect, layout, options)


def read_rows(lines: list[Line], dialect: Dialect, layout: Layout, options: InputOptions) -> RawScan:
    """Read a table whose layout has been found."""
    by_role = columns_by_role(layout, options)
    columns = zip(layout.names, layout.columns, strict=True)
    unused = [name for name, column in columns if name and column.role not in (*by_role, *OPTIONAL)]
    notes = [f"These columns were not used: {listed(unused)}."] if unused else []
    body = read_body(lines, dialect.separator, layout, by_role, options, notes)
    drop_parameters(body, by_role, options, notes)
    titles = list(split(lines[: layout.start], dialect.separator))
    by_role = sweep_columns.named_pairs(by_role, body, titles, notes)
    column_frequencies_hz = sweep_columns.frequencies(layout, by_role, titles, options)
    # From here on, each array has an entry for each reading: all the rows at one frequency, then at the next.
    readings_in_row = 1 if column_frequencies_hz is None else column_frequencies_hz.size

    may_be_real = bool(options.amplitude_only)
    roles = [role for role in by_role if role not in COORDINATES]
    variables = {role: body.variable(role, by_role[role], may_be_real) for role in roles}
    collected, field_unit, amplitude_only = fields.collect(variables, options, notes)
    channels = optional_columns.polarized(collected, body, options, notes, amplitude_only)

    x, y = _positions(layout, body, by_role, options)
    z = body.lengths("z") if "z" in by_role else None
    raw = RawScan("table", x, y, z, channels.fields, field_unit=field_unit, notes=notes)
    for lengths in raw.coordinates:
        lengths.values = np.tile(lengths.values, readings_in_row)
    if column_frequencies_hz is not None:
        raw.frequency_hz = np.repeat(column_frequencies_hz, len(body.rows))
    elif "frequency" in by_role:
        raw.frequency_hz = body.frequency_hz(options.frequency_unit)
    time_s = optional_columns.time(body, options, notes)
    raw.time_s = None if time_s is None else np.tile(time_s, readings_in_row)
    raw.amplitude_only = amplitude_only
    if amplitude_only and options.amplitude_only is None and options.columns is None:
        raw.possible_phases = _possible_phases(layout, body)

    beam = optional_columns.beam(raw, body, options)
    if layout.columns[0].role == "beam":
        comments = split((line for line in lines[layout.start :] if COMMENT.match(line[1])), dialect.separator)
        if skipped := [number for number, row in comments if dialect.is_data(row)]:
            raw.notes.append(
                f"Rows that start with a comment mark were left out, {len(skipped):,} from line {skipped[0]} on. "
                "If that mark is part of a beam's label, put the label in quotes."
            )
    return polarizations.upright(from_rows(raw, beam), channels.tilt_deg)


def _possible_phases(layout: Layout, body: Body) -> list[str]:
    """The unused columns that rise and fall. A setting stays as it is, and a counter only grows."""
    found = []
    names = dict(enumerate(layout.names))
    known = {index for index, column in enumerate(layout.columns) if column.role not in (None, PAIRED)}
    for index in sorted({*range(len(body.rows[0]))} - known):
        with suppress(InputError):  # a column of text
            values = body.values(index)
            steps = np.diff(values[np.isfinite(values)])
            if (steps > 0).any() and (steps < 0).any():
                found.append(names.get(index) or f"column {index + 1}")
    return found


def _positions(layout: Layout, body: Body, by_role: ColumnsByRole, options: InputOptions) -> tuple[Lengths, Lengths]:
    if "x" in by_role:
        return body.lengths("x"), body.lengths("y")
    # Each frequency, beam and polarisation goes through the grid once, in whatever way their rows are mixed.
    sorting = [i for i, column in enumerate(layout.columns) if column.role in ("frequency", "beam", "polarization")]
    keys = ["\t".join(row[i].strip() for i in sorting if i < len(row)) for row in body.rows]
    point = earlier_occurrences(np.unique(keys, return_inverse=True)[1])
    x, y = grids.of_list(int(point.max()) + 1, options)
    x.values, y.values = x.values[point], y.values[point]
    return x, y
