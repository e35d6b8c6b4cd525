"""Tables that come in blocks, each for one position or frequency. What a block's header says becomes columns."""

import re
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

from nf2ff.errors import InputError
from nf2ff.formats.parsing import orientations, roles, text
from nf2ff.formats.parsing.text import NUMBER, Line
from nf2ff.formats.tables import cells, headings
from nf2ff.formats.tables.cells import count_numbers, filled_width, split
from nf2ff.formats.tables.layout import Layout, columns_under
from nf2ff.options import InputOptions
from nf2ff.utils import limits

#: A name, perhaps with a unit, and then its value: "X (mm): 10", "x=10 mm", "Frequency,9 GHz" or "Pol: V".
_SETTING = re.compile(
    r"(?P<name>\b[^\W\d]\w*(?: [^\W\d]\w*){0,3}(?: ?[(\[][^)\]]*[)\]])?)[\s=:,;|]+"
    r"(?:(?P<text>(?:[\d/-]+[T ])?\d+:\d\d:[\d.]+|(?:(?<=[=:] )|(?<==))[a-z]+\b(?! *[=:(\[]))"  # a time or a word
    rf"|(?P<number>{NUMBER})(?:[\s,;]*(?P<unit>[kMG]?Hz|[mcu]?m|in|mil|deg|m?s)\b)?)",
    re.IGNORECASE,
)


class Block(NamedTuple):
    #: The values in its header, by the headings that they would have as columns.
    settings: dict[str, str]
    rows: list[Line]


def settings_in(header: list[Line], separator: str, layout: Layout | None = None) -> dict[str, str]:
    """From lines such as "x = 10 mm, y = 20 mm", and from a row of names above a row of values."""
    header = [line for line in header if not (layout and layout.is_headings(line[1]))]
    header = [(number, line[: text.LINE_CHARACTERS].lstrip("#%! ")) for number, line in header]
    found = {}
    for _, line in header:
        for setting in _SETTING.finditer(line.replace('"', "")):
            unit = f" ({setting['unit']})" if setting["unit"] else ""
            found[setting["name"] + unit] = setting["text"] or setting["number"].rstrip(",")
    for (_, names), (_, values) in pairwise(split(header, separator)):
        if filled_width(names) == filled_width(values) and count_numbers(values) and not count_numbers(names):
            found |= {name.strip(): value.strip() for name, value in zip(names, values, strict=False) if name.strip()}
    return found


def in_file(lines: list[Line], separator: str, layout: Layout, options: InputOptions) -> list[Block]:
    """The blocks of a table, if their headers tell a coordinate that its columns lack. Otherwise none."""
    is_headed = sum(layout.is_headings(line) for _, line in lines if not text.starts_with_number(line)) > 1
    blocks = []
    headers: list[list[Line]] = [[]]
    for is_numbers, run in groupby(lines, lambda line: text.starts_with_number(line[1])):
        rows = list(run)
        # A header may have a row of numbers of its own.
        if is_numbers and (any(layout.is_headings(line) for _, line in headers[-1]) if is_headed else len(rows) > 1):
            blocks.append(Block(settings_in(headers[-1], separator, layout), rows))
            headers.append([])
        else:
            headers[-1] += rows
    has = {column.role for column in layout.columns} | ({"x", "y"} if options.grid else set())
    told = {column.role for column in columns_under(varying(blocks), options)} - has - {None, "time"}
    if len(blocks) < 2 or ("x" in has and not told):
        return []
    numbers = [[number for number, line in header if text.starts_with_number(line)] for header in headers]
    if strays := [found for found in numbers if len(found) > len(numbers[0])]:
        raise InputError(f"The rows from line {strays[0][0]} on are not a whole block under the first one's headings.")
    return blocks


def varying(blocks: list[Block]) -> list[str]:
    first = blocks[0].settings if blocks else {}
    return [name for name in first if any(block.settings.get(name, first[name]) != first[name] for block in blocks)]


def as_one_table(
    blocks: list[Block], separator: str, layout: Layout, options: InputOptions
) -> tuple[list[Line], Layout]:
    """All rows, each after those settings of its block that the table has no column for."""
    first = blocks[0]
    has = {column.role for column in layout.columns} - {None}
    differing = varying(blocks)
    kept = {}
    names = list(first.settings)
    of_pose = orientations.recognised([headings.pose_name(name) for name in names])
    for index, (name, column) in enumerate(zip(names, columns_under(names, options), strict=True)):
        is_set_up = column.role in ("z", "frequency") and column.unit is not None  # a bare Z may be an impedance
        is_pose = index in of_pose or column.role in roles.POSE
        if column.role not in has and (name in differing or is_set_up or is_pose):
            kept[name] = column
    limits.require(len(blocks) * len(first.rows) * len(kept), limits.TABLE_CELLS, "cells from the blocks' headers")
    decimal = options.decimal or cells.decimal_mark(cell for _, row in split(first.rows, separator) for cell in row)
    lines = []
    for block in blocks:
        where = f"The block at line {block.rows[0][0]}"
        if len(block.rows) != len(first.rows):
            raise InputError(f"{where} has {len(block.rows)} rows, but the first has {len(first.rows)}.")
        if absent := [name for name, column in kept.items() if column.role and name not in block.settings]:
            raise InputError(f"{where} has no {absent[0][:40]} in its header, as the first has.")
        lead = "".join(_cell(block.settings.get(name, "nan"), separator, decimal) + separator for name in kept)
        lines += [(number, lead + line) for number, line in block.rows]
    return lines, replace(layout, names=[*kept, *layout.names], columns=[*kept.values(), *layout.columns], start=0)


def _cell(value: str, separator: str, decimal: str) -> str:
    if re.fullmatch(NUMBER, value):
        value = re.sub("[.,]", decimal, value)
    return f'"{value}"' if separator in value or not value else value
