"""Tables with a row for each reading or position: CSV, TSV, aligned text, worksheets, and CST's ASCII export.

A column of time, beam or polarisation is used only if it holds what its heading suggests.
"""

from contextlib import suppress

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import fields, grids, polarizations, times
from nf2ff.formats.parsing.polarizations import Channels
from nf2ff.formats.parsing.roles import COORDINATES, OPTIONAL, is_mapped
from nf2ff.formats.parsing.rows import earlier_occurrences, from_rows, tell_beams_apart
from nf2ff.formats.parsing.text import Line, listed, tidy_label
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.formats.tables import matrix, pose_columns, sweeps
from nf2ff.formats.tables.body import Body, drop_parameters, read_body
from nf2ff.formats.tables.cells import COMMENT, Dialect, dialect_of, split
from nf2ff.formats.tables.headings import PAIRED
from nf2ff.formats.tables.layout import ColumnsByRole, Layout, columns_by_role, find_layout
from nf2ff.options import InputOptions
from nf2ff.scan.positions import sample_times
from nf2ff.scan.sliced import Values, whole
from nf2ff.utils import limits


def read(lines: list[Line], options: InputOptions) -> RawScan:
    """Read a table, or a matrix of complex cells, from a file's lines."""
    dialect = dialect_of(lines)
    if options.columns is None and options.names is None and (raw := matrix.read(lines, dialect, options)):
        return raw
    layout = find_layout(lines, dialect, options)
    if blocks := sweeps.blocks_in(lines, dialect.separator, layout, options):
        lines, layout = sweeps.as_one_table(blocks, dialect.separator, layout, options)
    return read_rows(lines, dialect, layout, options)


def read_rows(lines: list[Line], dialect: Dialect, layout: Layout, options: InputOptions) -> RawScan:
    """Read a table whose layout has been found."""
    layout = pose_columns.with_roles(layout, options)
    by_role = columns_by_role(layout, options)
    columns = zip(layout.names, layout.columns, strict=True)
    unused = [name for name, column in columns if name and column.role not in (*by_role, *OPTIONAL)]
    notes = [f"These columns were not used: {listed(unused)}."] if unused else []
    body = read_body(lines, dialect.separator, layout, by_role, options, notes)
    drop_parameters(body, by_role, options, notes)
    titles = list(split(lines[: layout.start], dialect.separator))
    by_role = sweeps.named_pairs(by_role, body, titles, notes)
    column_frequencies_hz = sweeps.column_frequencies(layout, by_role, titles, options)
    # From here on, each array has an entry for each reading: all the rows at one frequency, then at the next.
    readings_in_row = 1 if column_frequencies_hz is None else column_frequencies_hz.size

    may_be_real = bool(options.amplitude_only)
    roles = [role for role in by_role if role not in COORDINATES]
    variables = {role: body.variable(role, by_role[role], may_be_real) for role in roles}
    collected, field_unit, amplitude_only = fields.collect(variables, options, notes)
    channels = _polarized(collected, body, options, notes, amplitude_only)

    x, y = _positions(layout, body, by_role, options)
    z = body.lengths("z") if "z" in by_role else None
    raw = RawScan("table", x, y, z, channels.fields, field_unit=field_unit, notes=notes)
    for lengths in raw.coordinates:
        lengths.values = np.tile(lengths.values, readings_in_row)
    if column_frequencies_hz is not None:
        raw.frequency_hz = np.repeat(column_frequencies_hz, len(body.rows))
    elif "frequency" in by_role:
        raw.frequency_hz = body.frequency_hz(options.frequency_unit)
    time_s = _time(body, options, notes)
    raw.time_s = None if time_s is None else np.tile(time_s, readings_in_row)
    raw.poses = pose_columns.read(body, options, notes)
    raw.amplitude_only = amplitude_only
    if amplitude_only and options.amplitude_only is None and options.columns is None:
        raw.possible_phases = _possible_phases(layout, body)

    beam = _beam(raw, body, options)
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


def _beam(raw: RawScan, body: Body, options: InputOptions) -> np.ndarray | None:
    """Each row's label, from the first column that tells beams apart."""
    found = None
    for index in body.layout.indices_of("beam"):
        # A spreadsheet marks text with an apostrophe. The cut keeps one long cell from widening all the others.
        texts = [tidy_label(text).removeprefix("'") for text in body.texts(index)]
        column = np.array([text[: limits.LABEL_LENGTH + 1] for text in texts])
        column = np.resize(column, raw.x.values.size)  # a row holds a reading for each frequency that has columns
        if found is None and (is_mapped("beam", options) or tell_beams_apart(raw, column)):
            if "" in texts:
                raise InputError(f"Line {body.line_numbers[texts.index('')]} has no value for beam.")
            found = column
        else:
            raw.notes.append(f"The column {body.layout.names[index][:40]} was not used: it tells no beam states apart.")
    return found


def _time(body: Body, options: InputOptions, notes: list[str]) -> np.ndarray | None:
    """Each row's time in seconds, from the first column of times that can be used."""
    candidates = body.layout.indices_of("time")
    failures: list[str] = []
    for index in candidates:
        with times.left_out_if_unusable(options, failures):
            seconds = _seconds(body, index, body.layout.columns[index].unit, notes)
            others = [body.layout.names[other] for other in candidates if other != index]
            if others:
                notes.append(f"The time is from the column {body.layout.names[index][:40]}, not from {listed(others)}.")
            return seconds
    notes += failures
    return None


def _seconds(body: Body, index: int, unit: str | None, notes: list[str]) -> np.ndarray:
    texts = body.texts(index)
    is_clock = times.is_clock(texts[0])
    seconds = times.from_clock(texts, body.line_numbers) if is_clock else times.seconds(body.values(index), unit)
    if np.isnan(seconds).any():
        raise InputError(f"Line {body.line_numbers[int(np.isnan(seconds).argmax())]} has no value for time.")
    seconds = sample_times(seconds, (len(texts),))
    if not is_clock and unit is None:
        seconds = times.seconds(seconds, times.evident_unit(seconds, notes))
    return seconds


def _polarized(
    found: dict[str, Values], body: Body, options: InputOptions, notes: list[str], amplitude_only: bool
) -> Channels:
    """The channels that a column of polarisations makes of one unnamed field. Other fields stay as they are."""
    candidates = body.layout.indices_of("polarization")
    if not candidates:
        return Channels(found)
    index = candidates[0]
    if found.keys() != {"field"}:
        column_name = body.layout.names[index][:40] or index + 1
        notes.append(f"The column {column_name} was not used: the fields name their components.")
        return Channels(found)
    if len(candidates) > 1:
        raise InputError(
            "Several columns could be 'polarization'. Choose one in input.names or input.columns.",
            missing=["input.names", "input.columns"],
        )

    texts = body.texts(index)
    blank_lines = [number for number, text in zip(body.line_numbers, texts, strict=True) if not text.strip()]
    if len(blank_lines) == len(texts):
        return Channels(found)
    if blank_lines:
        raise InputError(f"Line {blank_lines[0]} has no value for polarization.")
    readings = whole(found["field"])
    each_reading = texts * (readings.size // len(texts))
    unit = body.layout.columns[index].unit
    return polarizations.from_column(readings, each_reading, unit, options, notes, has_phase=not amplitude_only)
