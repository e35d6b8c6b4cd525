"""Exports of field solvers that hold a block of rows for each frequency, under a header."""

import re
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing import text
from nf2ff.formats.parsing.rows import from_rows
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.scan import COMPONENTS

#: A row has x, y and z, then the real and imaginary parts of Ex, Ey and Ez in V/m.
COLUMNS = 9


class Section(NamedTuple):
    """A run of lines of numbers, with the text above it."""

    header: str
    lines: list[Line]
    first_line: int


def sections(lines: list[Line]) -> list[Section]:
    found = []
    header = ""
    for is_numbers, run in groupby(lines, lambda line: text.starts_with_number(line[1])):
        if is_numbers:
            rows = list(run)
            found.append(Section(header, rows, first_line=rows[0][0]))
        else:
            header = text.joined(run)
    return found


def setting(section: Section, key: str) -> str | None:
    """The value in a line of FEKO's header such as "#Result Type: Gain". `key` is a pattern."""
    found = re.search(rf"^#{key}:(.*)", section.header, re.MULTILINE | re.IGNORECASE)
    return found[1].strip() if found else None


def frequency_hz(section: Section) -> float:
    """From the header's last line such as "#Frequency: 1e10" or "Frequency 10 GHz"."""
    stated = re.findall(rf"(?im)^[# \t]*Frequency[:\s,;]+({text.NUMBER}) *([kMG]?Hz)?", section.header)
    if not stated:
        raise InputError(f"The block at line {section.first_line} has no frequency above it.")
    value, unit = stated[-1]
    return text.number(value) * units.factor(unit or "Hz", units.FREQUENCIES, "frequency")


def scan_from(
    format: str, blocks: list[np.ndarray], frequencies_hz: Sequence[Any] | None, unit: str | None = "m"
) -> RawScan:
    """Each block has rows of `COLUMNS` and one frequency. Ez may be absent, and further columns are ignored."""
    if not blocks:
        raise InputError("The file has a header but no rows of data.")
    rows = np.concatenate(blocks)
    x, y, z = (Lengths(rows[:, axis], unit) for axis in range(3))
    components = np.ascontiguousarray(rows[:, 3:COLUMNS]).view(complex).T
    fields = dict(zip(COMPONENTS, components, strict=False))
    row_frequency_hz = np.repeat(frequencies_hz, [len(block) for block in blocks]) if frequencies_hz else None
    return from_rows(RawScan(format, x, y, z, fields, row_frequency_hz, time_convention="+jwt"))
