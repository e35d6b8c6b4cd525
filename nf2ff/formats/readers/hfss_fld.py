"""The export of HFSS's fields calculator (.fld), which names no frequency."""

import re
from itertools import takewhile

from nf2ff.errors import InputError
from nf2ff.formats.parsing import blocks, text
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions


def recognises(lines: list[Line]) -> bool:
    return re.match(r"Grid Output Min|X, Y, Z, .*data", text.start_of(lines)) is not None


def read(lines: list[Line], options: InputOptions) -> RawScan:
    """Positions are in metres, whatever unit the grid's limits have, unless the header ends in `Unit: "mm"`."""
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
