"""Planar near-field grids of TICRA's GRASP (.grd)."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from nf2ff.errors import InputError, ask_for
from nf2ff.formats import units
from nf2ff.formats.parsing import blocks, text
from nf2ff.formats.parsing.text import NUMBER, Line
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.utils import limits

#: The IGRID of a grid in x and y.
XY_GRID = 3
#: The ICOMP of linear components, which on a plane means x, y and z.
LINEAR = 3
#: The lines that are searched for the header's end, so that a long file of another format is not read through.
LONGEST_HEADER = 1000


def recognises(lines: list[Line]) -> bool:
    return _header_end(lines) is not None


def _header_end(lines: list[Line]) -> int | None:
    """The line of ++++ that is followed by the file's type. Other files use such a line as a rule."""
    for index, ((_, line), (_, following)) in enumerate(pairwise(lines[:LONGEST_HEADER])):
        if line.startswith("++++") and following.strip() == "1":
            return index
    return None


def read(lines: list[Line], options: InputOptions) -> RawScan:
    """The file holds a set of field values for each frequency, and gives neither a length unit nor a distance."""
    header_end = _header_end(lines)
    assert header_end is not None
    # Fortran drops the E from an exponent of three digits.
    records = ((number, re.sub(r"(?<=\d)(?=[-+]\d{3}\b)", "E", line)) for number, line in lines[header_end + 2 :])
    set_count, basis, component_count, grid_type = _integers(records, 4)
    if grid_type != XY_GRID:
        raise InputError(f"The GRASP grid (IGRID {grid_type}) is far-field, spherical or polar, not a plane in xy.")
    if basis != LINEAR or component_count not in (2, 3):
        raise InputError(f"The GRASP grid's components (ICOMP {basis}) are not x and y; export them as linear.")
    limits.require(set_count, limits.FREQUENCIES, "sets in the GRASP grid")
    centers = [_integers(records, 2) for _ in range(set_count)]
    sets = [_set(records, center, component_count) for center in centers]

    frequencies_hz = options.frequencies_hz or _frequencies_hz(text.joined(lines[:header_end]))
    if len(frequencies_hz) != set_count and (frequencies_hz or set_count > 1):
        raise ask_for(
            "input.frequencies_hz", f"The GRASP grid has {set_count} fields but {len(frequencies_hz)} frequencies"
        )
    raw = blocks.scan_from("GRASP .grd", sets, frequencies_hz, unit=None)
    raw.notes.append("A GRASP grid does not say which field it holds; it is taken as the electric field.")
    # A Gaussian beam's waist has a constant phase, and GRASP never saves a field without its phase.
    return replace(raw, z=None, field_unit="GRASP", may_be_ideal=True)


def _frequencies_hz(header: str) -> list[float]:
    """From a list under "FREQUENCIES [GHz]:", or from a line that gives each its unit."""
    if table := re.search(rf"FREQUENCIES \[(\w+)\]:((?:\s+{NUMBER})+)", header):
        unit_hz = units.factor(table[1], units.FREQUENCIES, "frequency")
        return [text.number(value) * unit_hz for value in table[2].split()]
    line = re.search(r"^FREQUENC(?:Y|IES):(.*)", header, re.MULTILINE)
    found = re.findall(rf"({NUMBER})\s*([kMGT]?Hz)", line[1]) if line else []
    return [text.number(value) * units.FREQUENCIES[unit.lower()] for value, unit in found]


def _set(records: Iterator[Line], center: list[int], components: int) -> np.ndarray:
    """Rows of x, y, a z of 0 and each component's two parts. `center` shifts the grid by whole steps."""
    x_start, y_start, x_end, y_end = text.header_numbers(records, 4)
    nx, ny, is_sparse = _integers(records, 3)
    if min(nx, ny) < 2:
        raise InputError(f"The GRASP grid has {nx} × {ny} points, which is not a plane.")
    limits.require(nx * ny, limits.SAMPLES, "samples")
    dx = (x_end - x_start) / (nx - 1)
    dy = (y_end - y_start) / (ny - 1)
    rows = []
    for row in range(ny):
        # Each row of a sparse grid states its first column, counted from 1, and its length.
        first, count = _integers(records, 2) if is_sparse else (1, nx)
        if count > 0:
            values = text.block(text.promised(records, count), 2 * components)
            x = x_start + dx * (float(center[0] + first - 1) + np.arange(count))
            y = np.full(count, y_start + dy * (center[1] + row))
            rows.append(np.column_stack([x, y, np.zeros(count), values]))
    if not rows:
        raise InputError("The GRASP grid has no fields.")
    return np.concatenate(rows)


def _integers(records: Iterator[Line], columns: int) -> list[int]:
    return [int(value) for value in text.header_numbers(records, columns)]
