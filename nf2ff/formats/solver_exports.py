"""Near-field exports of HFSS (.fld, .nfd) and FEKO (.efe). CST's are plain tables."""

import re
from itertools import groupby

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import text
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.formats.rows import from_rows
from nf2ff.formats.text import Line
from nf2ff.scan import COMPONENTS

FEKO_COLUMNS = ["x", "y", "z", *(f"{part}({name})" for name in COMPONENTS for part in ("re", "im"))]


def _scan(format: str, rows: np.ndarray, frequency: np.ndarray | None) -> RawScan:
    """Rows of x, y, z in metres, then the real and imaginary parts of Ex, Ey and Ez."""
    x, y, z = (Lengths(rows[:, axis], "m") for axis in range(3))
    fields = dict(zip(COMPONENTS, np.ascontiguousarray(rows[:, 3:9]).view(complex).T, strict=True))
    return from_rows(RawScan(format, x, y, z, fields, frequency))


def _from_blocks(format: str, blocks: list[tuple[float, np.ndarray]]) -> RawScan:
    if not blocks:
        raise InputError("The file has a header but no rows of data.")
    frequency = np.concatenate([np.full(len(rows), hertz) for hertz, rows in blocks])
    return _scan(format, np.concatenate([rows for _, rows in blocks]), frequency)


def _sections(lines: list[Line]) -> list[tuple[str, list[Line]]]:
    """Each run of rows, with the header text above it."""
    sections, header = [], ""
    for numeric, run in groupby(lines, lambda line: text.starts_with_number(line[1])):
        if numeric:
            sections.append((header, list(run)))
        else:
            header = "\n".join(line for _, line in run)
    return sections


def _frequency(header: str, rows: list[Line]) -> float:
    if not (found := re.findall(rf"^#?Frequency:?\s+({text.NUMBER})", header, re.MULTILINE)):
        raise InputError(f"The block at line {rows[0][0]} has no frequency above it.")
    return text.number(found[-1])


def read_hfss_fld(lines: list[Line]) -> RawScan:
    """Positions are in metres, whatever unit the header uses."""
    header = " ".join(line for _, line in lines[:2] if not text.starts_with_number(line))
    if not re.search("complex vector", header, re.IGNORECASE):
        raise InputError("The HFSS export is not a complex vector field; export <Ex,Ey,Ez> from the calculator.")
    if re.search(r"<\s*[HJB]x", header):
        raise InputError("The HFSS export is not the electric field; export <Ex,Ey,Ez> from the calculator.")
    rows = [line for line in lines[:2] if text.starts_with_number(line[1])] + lines[2:]
    # A point outside the model has a single Nan.
    rows = [(n, row + " nan" * (9 - len(row.split())) if "nan" in row.lower() else row) for n, row in rows]
    return _scan("HFSS .fld", text.block(rows, 9), None)


def read_hfss_nfd(lines: list[Line]) -> RawScan:
    if not re.match(r"#\s*Index,\s*X,\s*Y,\s*Z,\s*Ex", lines[0][1].strip(), re.IGNORECASE):
        raise InputError("The HFSS .nfd file is not a Cartesian electric field; a spherical one is not a planar scan.")
    columns = 4 + 2 * lines[0][1].count("(")
    if columns < 10:
        raise InputError("The HFSS .nfd file needs the columns Ex, Ey and Ez, each as (real, imag).")
    sections = _sections(lines)
    blocks = [(_frequency(header, rows), text.block(rows, columns, ",")[:, 1:]) for header, rows in sections]
    promised = re.search(r"Frequencies\s+(\d{1,9})", sections[0][0]) if sections else None
    if (promised and int(promised[1]) != len(blocks)) or len({len(rows) for _, rows in blocks}) > 1:
        raise InputError("The HFSS .nfd file is truncated: its frequency blocks are not all there in full.")
    return _from_blocks("HFSS .nfd", blocks)


def read_feko_efe(lines: list[Line]) -> RawScan:
    blocks, notes = [], []
    for header, rows in _sections(lines):
        system = re.search(r"#Coordinate System:\s*(.+)", header)
        if system and system[1].strip().lower() != "cartesian":
            raise InputError(f"The FEKO near field is in {system[1].strip().lower()[:30]} coordinates, not on a plane.")
        if re.findall('"([^"]*)"', header.lower())[-9:] != FEKO_COLUMNS:
            raise InputError(
                f"The FEKO block at line {rows[0][0]} does not have the columns X, Y, Z, Re(Ex) and so on."
            )
        values = text.block(rows, 9)
        counts = [int(n) for n in re.findall(r"#No\. of [XYZ] Samples:\s*(\d{1,9})", header)]
        if counts and np.prod(counts, dtype=float) != len(values):
            raise InputError(
                f"The FEKO block at line {rows[0][0]} is truncated or edited: it has {len(values)} rows, "
                f"but its header promises {' × '.join(map(str, counts))}."
            )
        if counts and counts != [len(np.unique(values[:, axis])) for axis in range(len(counts))]:
            notes = ["The rows do not form the grid that the FEKO header states; their own positions are used."]
        blocks.append((_frequency(header, rows), values))
    raw = _from_blocks("FEKO .efe", blocks)
    raw.notes += notes
    return raw
