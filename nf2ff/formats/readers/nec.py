"""The near electric fields in a listing of NEC-2 or its ports, such as nec2c and 4nec2."""

import math
import operator
import re
from collections.abc import Iterator
from itertools import accumulate, repeat

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import blocks, text
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import SAME_FREQUENCY

_BANNER = re.compile(r"\s*-[- ]*NEAR ELECTRIC FIELDS[- ]*-\s*$")
_ANY_LISTING = re.compile(r"NUMERICAL ELECTROMAGNETICS CODE|- NEAR (ELECTRIC|MAGNETIC) FIELDS -")
_FREQUENCY = re.compile(rf"\s*FREQUENCY\s*[=:]\s*({text.NUMBER})\s*MHZ", re.IGNORECASE)
#: The echo of the card that sets a sweep. Its first frequency and its step tell close frequencies apart.
_FR_CARD = re.compile(rf"CARD.{{1,20}}\bFR +([01])(?: +\d+){{3}} +({text.NUMBER}) *({text.NUMBER})")
#: Fortran's columns run together where a number fills its own.
_NUMBER = re.compile(r"[-+]?\d*\.\d+(?:[eE][-+]?\d\d)?|[-+]?\d+\.?")
#: The lines of headings between the banner and the first row.
HEADING_LINES = 3
#: x, y and z in metres, then the magnitude in V/m and the phase in degrees of each component.
COLUMNS = 9


def recognises(lines: list[Line]) -> bool:
    # The plain tests spare most lines of a long file the slower pattern.
    return any(_ANY_LISTING.search(line) for _, line in lines if "ELECTR" in line or "MAGNETIC" in line)


def read(lines: list[Line], options: InputOptions) -> RawScan:
    """Each block of near fields is at the frequency that the listing last named."""
    found = []
    frequencies_hz = []
    current_hz = None
    sweep_mhz: Iterator[float] = iter(())
    for index, (_, line) in enumerate(lines):
        if card := _FR_CARD.search(line):
            is_geometric, first, step = map(text.number, card.groups())
            sweep_mhz = accumulate(repeat(step), operator.mul if is_geometric else operator.add, initial=first)
        elif stated := _FREQUENCY.match(line):
            printed_mhz = text.number(stated[1])
            exact_mhz = next(sweep_mhz, printed_mhz)
            is_that_of_card = math.isclose(exact_mhz, printed_mhz, rel_tol=SAME_FREQUENCY)
            current_hz = 1e6 * (exact_mhz if is_that_of_card else printed_mhz)
        elif _BANNER.match(line):
            found.append(_block(lines, index + 1))
            frequencies_hz.append(current_hz)
    if not found:
        raise InputError("The NEC listing has no near electric fields; ask for them with an NE card.")
    tells_apart = None not in frequencies_hz and len(set(frequencies_hz)) == len(found)
    if not tells_apart and len(options.frequencies_hz or ()) == len(found):
        frequencies_hz = list(options.frequencies_hz or ())
    return blocks.scan_from("NEC-2", found, None if None in frequencies_hz else frequencies_hz)


def _block(lines: list[Line], start: int) -> np.ndarray:
    """The rows under a banner, as `blocks.scan_from` takes them. A last column of peak values is dropped."""
    rows: list[list[str]] = []
    for index in range(start, len(lines)):
        number, line = lines[index]
        if not text.starts_with_number(line):
            if rows or index >= start + HEADING_LINES:
                break
            continue
        values = _NUMBER.findall(line)
        if len(values) not in (COLUMNS, COLUMNS + 1) or _NUMBER.sub("", line).strip():
            raise InputError(f"Line {number} of the NEC listing is not a position and three magnitudes with phases.")
        rows.append(values[:COLUMNS])
    if not rows:
        raise InputError(f"The NEC listing has no rows under the heading at line {lines[start - 1][0]}.")
    table = np.array(rows, float)
    field = table[:, 3::2] * np.exp(1j * np.radians(table[:, 4::2]))
    return np.column_stack([table[:, :3], field.view(float)])
