"""Sweeps in a table: a block for each position or frequency, whose header becomes columns, or columns for each
frequency.
"""

import re
from dataclasses import replace
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import fields, orientations, roles, text
from nf2ff.formats.parsing.roles import COORDINATES
from nf2ff.formats.parsing.text import NUMBER, Line
from nf2ff.formats.tables import cells, headings
from nf2ff.formats.tables.body import Body
from nf2ff.formats.tables.cells import Row, count_numbers, filled_width, split
from nf2ff.formats.tables.headings import PAIRED
from nf2ff.formats.tables.layout import ColumnsByRole, Layout, advice_on_roles, columns_under, role_option
from nf2ff.options import InputOptions
from nf2ff.utils import limits

#: A name, perhaps with a unit, and then its value: "X (mm): 10", "x=10 mm", "Frequency,9 GHz" or "Pol: V".
_SETTING = re.compile(
    r"(?P<name>\b[^\W\d]\w*(?: [^\W\d]\w*){0,3}(?: ?[(\[][^)\]]*[)\]])?)[\s=:,;|]+"
    r"(?:(?P<text>(?:[\d/-]+[T ])?\d+:\d\d:[\d.]+|(?:(?<=[=:] )|(?<==))[a-z]+\b(?! *[=:(\[]))"  # a time or a word
    rf"|(?P<number>{NUMBER})(?:[\s,;]*(?P<unit>[kMG]?Hz|[mcu]?m|in|mil|deg|m?s)\b)?)",
    re.IGNORECASE,
)

#: A real part takes either sign in more than this share of a scan, which an amplitude seldom does even in dB.
LEAST_SIGN_SHARE = 0.1
#: The norms of a real and an imaginary part differ by less than this factor, since the phase turns over a scan.
MOST_SIZE_RATIO = 4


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


def blocks_in(lines: list[Line], separator: str, layout: Layout, options: InputOptions) -> list[Block]:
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


def named_pairs(by_role: ColumnsByRole, body: Body, titles: list[Row], notes: list[str]) -> ColumnsByRole:
    """Give roles to pairs of columns that are headed by nothing but their frequency."""
    if PAIRED not in by_role:
        return by_role
    others = {role: indices for role, indices in by_role.items() if role != PAIRED}
    first = by_role[PAIRED][::2]
    second = by_role[PAIRED][1::2]
    if all(re.search(r"\d\s*[ij]", body.rows[0][index]) for index in by_role[PAIRED]):
        return others | {"field": by_role[PAIRED]}
    parts = None
    if len(first) == len(second):
        parts = _stated_parts(titles) or _evident_parts(body.values(first[0]), body.values(second[0]))
    if parts is None:
        raise InputError(
            "The columns of each frequency could be real and imaginary, or amplitude and phase. Give the roles up to "
            'the first pair in input.columns, such as ["x", "y", "real", "imag"].',
            missing=["input.columns"],
        )
    notes.append(f"Each frequency's two columns are taken as {parts[0]} and {parts[1]}; input.columns overrides.")
    return others | {parts[0]: first, parts[1]: second}


def _stated_parts(titles: list[Row]) -> tuple[str, str] | None:
    """The roles of a pair, if the lines above the table name them."""
    said = "\n".join(" ".join(row)[: text.LINE_CHARACTERS] for _, row in titles).lower()
    is_cartesian = re.search(r"\breal\b.*\bimag", said) is not None
    is_polar = re.search(r"\b(amp|mag).*\bphase", said) is not None
    if is_cartesian == is_polar:
        return None
    return ("real", "imag") if is_cartesian else ("amplitude", "phase")


def _evident_parts(first: np.ndarray, second: np.ndarray) -> tuple[str, str] | None:
    """The roles of a pair, if its numbers show them."""
    known = np.isfinite(first) & np.isfinite(second)
    first, second = first[known], second[known]
    if not first.any():
        return None
    ratio = np.linalg.norm(second) / np.linalg.norm(first)
    has_both_signs = min(np.mean(first < 0), np.mean(first > 0)) > LEAST_SIGN_SHARE
    if has_both_signs and 1 / MOST_SIZE_RATIO < ratio < MOST_SIZE_RATIO:
        return "real", "imag"
    is_phase = any(fields.fills_a_turn(np.ptp(second), turn) for turn in (2 * np.pi, 360))
    return ("amplitude", "phase") if is_phase else None


def column_frequencies(
    layout: Layout, by_role: ColumnsByRole, titles: list[Row], options: InputOptions
) -> np.ndarray | None:
    """The frequency of each of a field's columns, in hertz. None if the table is not of this kind."""
    columns = {role: indices for role, indices in by_role.items() if role not in COORDINATES}
    role = max(columns, key=lambda name: len(columns[name]))
    count = len(columns[role])
    stated = {tuple(layout.columns[index].frequency_hz for index in indices) for indices in columns.values()}
    is_even = all(len(indices) == count for indices in columns.values())
    limits.require(count, limits.FREQUENCIES, "frequencies")
    if is_even and options.frequencies_hz is not None and len(options.frequencies_hz) == count > 1:
        return np.array(options.frequencies_hz)
    if len(stated) == 1:
        (in_headings,) = stated
        if None not in in_headings and len(set(in_headings)) == count:
            return np.array(in_headings)
    if count == 1:
        return None
    if is_even and not any(column.frequency_hz for column in layout.columns):
        for _, row in reversed(titles):
            above = _frequencies_in_title(row, options.frequency_unit)
            if len(above) == count:
                return np.array(above)
    if is_even and options.columns is not None and len(options.columns) < len(layout.columns):
        cause = f"input.columns names {len(options.columns)} columns, but the table has {len(layout.columns)}."
    else:
        cause = f"Several columns could be '{role}'. {advice_on_roles(layout)}"
    otherwise = f" If they are for {count} frequencies, list those in input.frequencies_hz." if is_even else ""
    raise InputError(cause + otherwise, missing=[role_option(layout), *(["input.frequencies_hz"] if is_even else [])])


def _frequencies_in_title(row: list[str], given_unit: str | None) -> list[float]:
    """The distinct frequencies in a line above the table. A label such as "Freq (GHz)" gives their unit."""
    if re.search("start|stop|span|cent(er|re)|step", " ".join(row), re.IGNORECASE):
        return []  # the ends of a sweep, not its points
    label = re.search(r"\b[kMG]?Hz\b", " ".join(row), re.IGNORECASE)
    unit = given_unit or (label[0] if label else None)
    found = [headings.frequency_in(cell.strip()[: headings.MOST_CHARACTERS], unit) for cell in row]
    return list(dict.fromkeys(filter(None, found)))
