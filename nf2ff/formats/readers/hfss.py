"""The exports of HFSS: a near field (.nfd), and that of its fields calculator (.fld)."""

import re
from itertools import takewhile

from nf2ff.errors import InputError
from nf2ff.formats.parsing import blocks, text
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions

_NFD_START = r"#\s*Index,.*\nFrequenc"
_FLD_START = "Grid Output Min|X, Y, Z, .*data"
#: In an .nfd file: Index, X, Y and Z. Each component then takes two columns, headed as in "Ex(real, imag)".
LEADING_COLUMNS = 4


def recognises(lines: list[Line]) -> bool:
    return re.match(f"{_NFD_START}|{_FLD_START}", text.start_of(lines)) is not None


def read(lines: list[Line], options: InputOptions) -> RawScan:
    return _read_near_field(lines) if re.match(_NFD_START, text.start_of(lines)) else _read_calculator(lines)


def _read_near_field(lines: list[Line]) -> RawScan:
    """An .nfd file has a block of rows for each frequency."""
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


def _read_calculator(lines: list[Line]) -> RawScan:
    """An .fld file names no frequency.

    Its positions are in metres, whatever unit the grid's limits have, unless the header ends in `Unit: "mm"`.
    """
    titles = list(takewhile(lambda line: not text.starts_with_number(line[1]), lines))
    header = text.joined(titles)
    if re.search(r"\b(Rho|R), *(Phi|Theta)\b", header, re.IGNORECASE):
        raise InputError("The HFSS export is on a cylindrical or spherical grid; export it on a Cartesian one.")
    if not re.search("complex vector", header, re.IGNORECASE):
        raise InputError("The HFSS export is not a complex vector field; export <Ex,Ey,Ez> from the calculator.")
    if re.search(r"<\s*[HJB]x", header):
        raise InputError("The HFSS export is not the electric field; export <Ex,Ey,Ez> from the calculator.")

    rows = text.block([(number, _padded(line)) for number, line in lines[len(titles) :]], blocks.COLUMNS)
    unit = re.search(r'\bUnits?:\s*"?([^\s"]+)', header)
    raw = blocks.scan_from("HFSS .fld", [rows], None, unit[1] if unit else "m")
    quantity = re.search(r'data\s+"(.*)"', header)
    if quantity and not re.fullmatch(r"(Smooth\()?<Ex,Ey,Ez>\)?", quantity[1].replace(" ", "")):
        raw.notes.append(f"The export's quantity, {quantity[1][:60]}, is taken as the electric field in V/m.")
    return raw


def _padded(line: str) -> str:
    """A point outside the model has a single Nan in place of its six numbers."""
    return line + " nan" * (blocks.COLUMNS - len(line.split())) if "nan" in line.lower() else line
