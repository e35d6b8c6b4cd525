"""A folder or zip with one table for each point, as a script that drives a VNA saves them."""

from dataclasses import replace

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import orientations, text
from nf2ff.formats.parsing.archives import Members
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.raw import RawScan
from nf2ff.formats.readers import point_files
from nf2ff.formats.tables import sweeps, table
from nf2ff.formats.tables.cells import dialect_of
from nf2ff.formats.tables.layout import columns_under, find_layout
from nf2ff.options import InputOptions


class _LineNumber(int):
    """A line's number, which names its file in messages."""

    file = ""

    def __str__(self) -> str:
        return f"{int(self)} of {self.file[:80]}"


def read(names: list[str], members: Members, options: InputOptions) -> RawScan:
    """The files are read as the blocks of one table. Most of those in `names` must be sweeps with the same headings."""
    files = {name: _lines(name, members, options) for name in names}
    # Whatever else lies beside the sweeps, the file of middle length is one.
    typical = sorted(files.values(), key=len)[len(files) // 2]
    dialect = dialect_of(typical, least_rows=1)
    layout = find_layout(typical, dialect, options)
    blocks = {}
    for name, lines in files.items():
        # Headers may differ in length. With `input.columns`, no line of headings shows where one ends.
        ends = [index + 1 for index, (_, line) in enumerate(lines) if layout.is_headings(line)]
        start = min(ends, default=layout.start)
        if ends or (options.columns and len(lines) == len(typical)):
            rows = [line for line in lines[start:] if text.starts_with_number(line[1])]
            if not rows:
                raise InputError(f"{name[:80]} holds no readings.")
            blocks[name] = sweeps.Block(sweeps.settings_in(lines[:start], dialect.separator, layout), rows)
    others = [name for name in names if name not in blocks]
    notes = [f"These files are unlike the sweeps, and were not read as such: {text.listed(others)}."] if others else []
    stated = [*layout.columns, *columns_under(sweeps.varying(list(blocks.values())), options)]
    is_located = {"x", "y"} <= {column.role for column in stated}
    if not is_located:
        points = point_files.locate(list(blocks), members, options, notes)
        blocks = {name: blocks[name] for name in points.names}
        for axis, lengths in zip("xyz", (points.x, points.y, points.z), strict=True):
            for block, value in zip(blocks.values(), lengths.values if lengths else (), strict=False):
                block.settings[f"{axis} ({lengths.unit})" if lengths and lengths.unit else axis] = str(value)
        if points.poses is not None:
            for block, pose in zip(blocks.values(), np.hstack(list(points.poses.vectors)).tolist(), strict=True):
                block.settings.update(zip(orientations.VECTORS, map(str, pose), strict=True))
            options = options.model_copy(update={"tool_axes": None})  # it has been applied
    lines, layout = sweeps.as_one_table(list(blocks.values()), dialect.separator, layout, options)
    raw = table.read_rows(lines, dialect, layout, options)
    raw.x.from_grid = raw.y.from_grid = not is_located and options.grid is not None
    return replace(raw, format="table for each point", notes=notes + raw.notes)


def _lines(name: str, members: Members, options: InputOptions) -> list[Line]:
    try:
        lines = text.lines_of(members[name].read(), options.encoding or text.WESTERN)
    except InputError:
        raise InputError(f"{name[:80]} is empty, or is not text.") from None
    numbered = [(_LineNumber(number), line) for number, line in lines]
    for number, _ in numbered:
        number.file = name
    return list(numbered)
