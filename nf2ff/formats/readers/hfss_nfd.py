"""The near-field export of HFSS (.nfd): a block of rows for each frequency."""

import re

from nf2ff.errors import InputError
from nf2ff.formats.parsing import blocks, text
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions

#: Index, X, Y and Z. Each component then takes two columns, headed as in "Ex(real, imag)".
LEADING_COLUMNS = 4


def recognises(lines: list[Line]) -> bool:
    return re.match(r"#\s*Index,.*\nFrequenc", text.start_of(lines)) is not None


def read(lines: list[Line], options: InputOptions) -> RawScan:
    _, headings = lines[0]
    if not re.match(r"#Index,X,Y,Z,Ex\(.*Ey\(.*Ez\(", text.single_spaced(headings).replace(" ", ""), re.IGNORECASE):
        raise InputError("The HFSS .nfd file has no Cartesian Ex, Ey and Ez; a spherical field is not a planar scan.")
    component_count = headings.count("(")

    sections = blocks.sections(lines)
    found = [text.block(section.lines, LEADING_COLUMNS + 2 * component_count)[:, 1:] for section in sections]
    promised = re.search(r"Frequencies\s+(\d{1,9})", sections[0].header) if sections else None
    lacks_blocks = promised is not None and int(promised[1]) != len(found)
    lacks_rows = len({len(rows) for rows in found}) > 1
    if lacks_blocks or lacks_rows:
        raise InputError("The HFSS .nfd file is truncated: its frequency blocks are not all there in full.")
    return blocks.scan_from("HFSS .nfd", found, [blocks.frequency_hz(section) for section in sections])
