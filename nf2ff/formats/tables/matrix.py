"""Text with a cell for each position: complex values, or blocks of real ones under labels such as Magnitude."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import ArrayLike

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing import fields, grids, text
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.formats.tables import cells, headings
from nf2ff.formats.tables.body import notes_on_titles
from nf2ff.formats.tables.cells import SAMPLED_CELLS, Dialect, Row, count_numbers, filled_width, split
from nf2ff.formats.tables.headings import Heading
from nf2ff.formats.tables.sweeps import settings_in
from nf2ff.options import InputOptions
from nf2ff.scan.sliced import Values, whole

#: A narrower table with one real column is more likely a list with an index than a matrix with its y.
LEAST_WIDTH_WITH_MARGIN = 4
#: Of a step: how far the positions along a block's edges may be from even, by rounding.
EVEN = 0.02
#: The positions in a matrix's top row and in its first column, in the file's unit.
_Axes = tuple[np.ndarray, np.ndarray]


def read(lines: list[Line], dialect: Dialect, options: InputOptions) -> RawScan | None:
    """None for a table. The positions are from a matrix's own top row and first column, or else from `input.grid`."""
    top = [row for _, row in split(lines[: cells.SAMPLED_LINES], dialect.separator)]
    if _is_complex_matrix(top, dialect):
        return _read_complex(lines, dialect, options)
    titles = [row for row in top if not dialect.is_data(row)]
    has_positions = any({"x", "y"} <= {headings.parse(cell).role for cell in row[:SAMPLED_CELLS]} for row in titles)
    is_labelled = not has_positions and any(_labels(row, dialect.separator) for row in titles)
    return _read_labelled(lines, dialect, options) if is_labelled else None


def _is_complex_matrix(top: list[list[str]], dialect: Dialect) -> bool:
    """A table has two real columns for its positions, or headings. A matrix has at most a real first column."""
    data = [row[: filled_width(row)] for row in top if _has_complex(row) and dialect.is_data(row)]
    if not data or len(data) < sum(map(dialect.is_data, top)) / 2:
        return False
    width = max(map(len, data))
    real_columns = [i for i in range(min(width, SAMPLED_CELLS)) if not any(_has_complex(row[i:][:1]) for row in data)]
    has_margin = real_columns == [0] and width >= LEAST_WIDTH_WITH_MARGIN
    full_titles = [row[:width] for row in top if filled_width(row) == width and not count_numbers(row)]
    has_headings = any(all(headings.parse(name).role for name in row) for row in full_titles)
    return (has_margin or not real_columns) and not has_headings


def _has_complex(row: list[str]) -> bool:
    return any(re.search(r"\d\s*[ijIJ]\)?\s*$", cell) and cells.looks_numeric(cell) for cell in row[:SAMPLED_CELLS])


def _read_complex(lines: list[Line], dialect: Dialect, options: InputOptions) -> RawScan:
    kept = cells.with_content(lines, dialect.separator)
    rows = list(split(kept, dialect.separator))
    data_indices = [index for index, (_, row) in enumerate(rows) if _has_complex(row) and dialect.is_data(row)]
    if not data_indices:
        raise InputError("The file's rows of numbers all start with a comment mark.")
    start = data_indices[0]
    end = data_indices[-1] + 1
    body = rows[start:end]
    values = _values(body, options)

    axes = None
    has_margin = not any(_has_complex(row[:1]) for _, row in body)
    if has_margin:
        margin = values[:, 0].real
        values = values[:, 1:]
        if start > 0 and options.grid is None:
            axes = _axes(rows[start - 1], margin, values.shape[1], options)
    notes = notes_on_titles(kept[: start if axes is None else start - 1], dialect.separator, [])
    empty = [n for n, line in lines if body[0][0] < n < body[-1][0] and not line.strip(dialect.separator + " ")]
    if empty:
        notes.append(f"Line {empty[0]} has only empty cells, and was left out. Write NaN for a row not measured.")
    if end < len(rows):
        notes.append(f"The text below the matrix, from line {rows[end][0]}, was not used.")
    if has_margin and axes is None:
        notes.append("The matrix's first column is real, so it is taken as labels and was not used.")

    count = len(options.frequencies_hz or [None])
    if axes is None and count not in (1, *values.shape) and len(values) % count == 0:
        if values.shape[1] == 1:
            raise InputError("A list for several frequencies needs a column for each, or one that names the frequency.")
        values = values.reshape(count, -1, values.shape[1])
        notes.append("The file is taken as one matrix below another, in the order of input.frequencies_hz.")
    raw = _placed({"field": values}, axes, None if axes else options.frequencies_hz, options, notes)
    return replace(raw, field_unit=units.RELATIVE)


def _labels(row: list[str], separator: str) -> dict[int, Heading]:
    """The parts of a field that a row names, by the column in which each one's block starts."""
    row = [" ".join(row)] if separator == " " else row
    words = {index: cell for index, cell in enumerate(row) if cell.strip() and not cells.looks_numeric(cell)}
    parsed = {index: headings.parse(word) for index, word in words.items()}
    found = {index: label for index, label in parsed.items() if label.role != headings.PAIRED}
    # A table's headings stand side by side, and name other things too.
    return found if all(label.is_field and index + 1 not in found for index, label in found.items()) else {}


def _labelled_blocks(lines: list[Line], dialect: Dialect, options: InputOptions) -> Iterator[tuple[Heading, list[Row]]]:
    """Blocks lie below or beside one another. A frequency holds until the text above a block names another."""
    labels: dict[int, Heading] = {}
    frequency_hz = None
    rows = [(number, row) for number, row in split(lines, dialect.separator) if filled_width(row)]
    for is_data, run in groupby(rows, lambda row: dialect.is_data(row[1])):
        body = list(run)
        if not is_data:
            for number, row in body:
                labels = _labels(row, dialect.separator) or labels
                frequency_hz = _frequency_in((number, "\t".join(row)), options) or frequency_hz
            continue
        for start, end in pairwise([*labels, max(len(row) for _, row in body)]):
            block = [(number, row[start:end]) for number, row in body]
            # The corner between a top row of x and a column of y may hold a word.
            block[0][1][:1] = [cell if cells.looks_numeric(cell) else "" for cell in block[0][1][:1]]
            yield replace(labels[start], frequency_hz=labels[start].frequency_hz or frequency_hz), block


def _read_labelled(lines: list[Line], dialect: Dialect, options: InputOptions) -> RawScan | None:
    blocks: dict[str, list[tuple[Heading, list[Row]]]] = {}
    for label, rows in _labelled_blocks(lines, dialect, options):
        blocks.setdefault(str(label.role), []).append((label, rows))
    if len(blocks) < (1 if options.amplitude_only else 2):
        return None  # a title that happens to name a part
    matrices = {role: [_values(rows, options).real for _, rows in found] for role, found in blocks.items()}
    shapes = {(len(found), *values.shape) for found in matrices.values() for values in found}
    stated = {tuple(label.frequency_hz for label, _ in found) for found in blocks.values()}
    if len(shapes) > 1 or len(stated) > 1:
        raise InputError(f"The blocks of {' and '.join(blocks)} differ in count, size or frequency.")

    firsts = [found[0] for found in matrices.values()]
    top = int(all(_is_even(first[0, 1:]) for first in firsts))
    left = int(all(_is_even(first[1:, 0]) for first in firsts))
    edges = (firsts[0][0, 1:], firsts[0][1:, 0])
    notes: list[str] = []
    inner = {role: np.array(found)[:, top:, left:] for role, found in matrices.items()}
    variables = {role: fields.Variable.of(values, blocks[role][0][0].unit) for role, values in inner.items()}
    channels, field_unit, amplitude_only = fields.collect(variables, options, notes)
    axes = edges if top and left and options.grid is None and not _only_count(edges) else None
    (in_titles,) = stated
    sweep_hz = [hz for hz in dict.fromkeys(in_titles) if hz]
    if len(sweep_hz) < len(in_titles):
        sweep_hz = list(options.frequencies_hz or ())
    if len(in_titles) != max(len(sweep_hz), 1):
        raise InputError(
            f"The file has {len(in_titles)} sets of blocks: list their input.frequencies_hz.",
            missing=["input.frequencies_hz"],
        )
    raw = _placed(channels, axes, sweep_hz or None, options, notes)
    return replace(raw, field_unit=field_unit, amplitude_only=amplitude_only)


def _is_even(edge: np.ndarray) -> bool:
    """Whether a block's top row or first column holds positions, or counts its cells."""
    return len(edge) > 2 and np.ptp(np.diff(edge)) < EVEN * np.ptp(edge) / len(edge)


def _frequency_in(title: Line, options: InputOptions) -> float | None:
    for name, value in settings_in([title], "\t").items():
        heading = headings.parse(name)
        if heading.role == "frequency" and re.fullmatch(text.NUMBER, value):
            return float(units.hertz(np.array(text.number(value)), options.frequency_unit or heading.unit))
    return headings.frequency_in(title[1].strip()[: headings.MOST_CHARACTERS], options.frequency_unit)


def _values(body: list[Row], options: InputOptions) -> np.ndarray:
    width = max(filled_width(row) for _, row in body)
    for number, row in body:
        if len(row) < width:
            raise InputError(f"Line {number} has {len(row)} cells, but the matrix has {width} columns.")
    texts = [cell for _, row in body for cell in row[:width]]
    numbers = [number for number, _ in body for _ in range(width)]
    decimal = options.decimal or cells.decimal_mark(texts[: cells.SAMPLED_FOR_DECIMAL])
    return cells.column(texts, numbers, decimal, options.decimal is not None, complex).reshape(len(body), width)


def _axes(top: Row, margin: np.ndarray, width: int, options: InputOptions) -> _Axes | None:
    """The positions in the top row and the first column, unless those only count the cells."""
    number, row = top
    texts = row[: filled_width(row)][-width:]
    if len(texts) < width or not all(map(cells.looks_numeric, texts)):
        return None
    axes = (_values([(number, texts)], options)[0].real, margin)
    return None if _only_count(axes) else axes


def _only_count(axes: _Axes) -> bool:
    return all(axis[0] in (0, 1) and (np.diff(axis) == 1).all() for axis in axes)


def _placed(
    channels: dict[str, Values], axes: _Axes | None, sweep_hz: ArrayLike | None, options: InputOptions, notes: list[str]
) -> RawScan:
    frequency_hz = None if sweep_hz is None else np.array(sweep_hz)
    if axes is None:
        return grids.scan_from("matrix", channels, frequency_hz, options, notes)
    if options.array_order is None:
        notes.append("The matrix's top row is taken as x, and its first column as y; input.array_order overrides.")
    across, down = (Lengths(mesh.ravel(), None) for mesh in np.meshgrid(*axes))
    x, y = (down, across) if options.array_order == "xy" else (across, down)
    flat = {name: whole(values).reshape(-1, x.values.size) for name, values in channels.items()}
    return RawScan("matrix", x, y, None, flat, frequency_hz, notes=notes)
