"""An array's element positions or weights, as they are typed, or pasted from a spreadsheet or a program."""

import re
from contextlib import suppress
from typing import Literal

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing import text
from nf2ff.formats.tables.body import read_body
from nf2ff.formats.tables.cells import Dialect, count_numbers, dialect_of, filled_width, split, with_content
from nf2ff.formats.tables.layout import find_layout
from nf2ff.options import InputOptions

Kind = Literal["positions", "weights"]
#: The roles of each kind's two columns.
_COLUMNS = {"positions": ("x", "y"), "weights": ("amplitude", "phase")}
#: A weight of zero has no level in decibels. This is the lowest that the option `elements` takes.
SWITCHED_OFF = 1e-10


def read_pairs(pasted: bytes, kind: Kind) -> np.ndarray:
    """(elements, 2): x and y in metres, or the amplitude in decibels and the phase in degrees."""
    roles = _COLUMNS[kind]
    lines = text.lines_of(_as_rows(text.decoded(pasted, None), "mm" if kind == "positions" else "dB|deg|°").encode())
    dialect = Dialect(dialect_of(lines, least_rows=2).separator, least_numbers=2)
    rows = dict(split(with_content(lines, dialect.separator), dialect.separator))
    data = [row[: filled_width(row)] for row in rows.values() if dialect.is_data(row)]
    if not data:
        raise InputError(f"Each element needs a line with two numbers: {' and '.join(roles)}.")
    layout = None
    with suppress(InputError):  # there may be no headings
        layout = find_layout(lines, dialect, InputOptions())
    if layout is None or not any(layout.indices_of(role) for role in roles):
        layout = find_layout(lines, dialect, InputOptions.parse({"columns": _evident_roles(data, *roles)}))
    by_role = {role: layout.indices_of(role) for role in roles}
    if any(len(indices) != 1 for indices in by_role.values()):
        raise InputError(f"One column each must be headed {' and '.join(by_role)}, not: {text.listed(layout.names)}.")
    body = read_body(lines, dialect.separator, layout, by_role, InputOptions(), [])
    # A scan can spare a row, but here each later element would take the number of another.
    for number in sorted(rows.keys() - set(body.line_numbers)):
        if 2 * count_numbers(rows[number]) >= filled_width(rows[number]):
            raise InputError(f"Line {number} is not like the others. If it is no element, start it with #.")

    values = [body.finite(index, role) for role, (index,) in by_role.items()]
    first, second = (layout.columns[index].unit for (index,) in by_role.values())
    if kind == "positions":  # one heading may give the unit of both
        sizes = [units.factor(unit or "mm", units.LENGTHS, "A position") for unit in (first or second, second or first)]
        return np.column_stack(values) * sizes
    level_db = values[0] if units.is_decibel(first or "dB") else _decibels(values[0], str(first))
    return np.column_stack([level_db, values[1] * np.degrees(units.factor(second or "deg", units.ANGLES, "The phase"))])


def _decibels(amplitude: np.ndarray, unit: str) -> np.ndarray:
    if not units.is_linear(unit) or (amplitude < 0).any():
        raise InputError(f"The amplitudes must be in dB, or linear and not negative, but their unit is '{unit[:40]}'.")
    return 20 * np.log10(np.maximum(amplitude, SWITCHED_OFF))


def _as_rows(pasted: str, usual_units: str) -> str:
    """Without the usual unit after each number, and with a line for each pair of a Python or MATLAB list."""
    if re.match(r"\s*[(\[{][\s(\[{]*[-+.\d]", pasted):
        pasted = re.sub(r"[()\[\]{}]", "", re.sub(r"[)\]}][ ,;]*", "\n", pasted))
    if "\n" not in pasted.strip():
        pasted = pasted.replace(";", "\n")
    return re.sub(rf"(?i)(?<=\d) ?({usual_units})(?![a-z])", "", pasted)


def _evident_roles(data: list[list[str]], first: str, second: str) -> list[str | None]:
    """For rows with no headings. The pair may follow each element's name or number, and be followed by one z."""
    width = len(data[-1])
    leading = [row[0].strip().rstrip(".:)") for row in data]
    counts = any(leading == [str(number + start) for number in range(len(data))] for start in (0, 1))
    before = int(width > 2 and (counts or not count_numbers(leading)))
    has_z = first == "x" and width == before + 3 and len({row[-1].strip() for row in data}) == 1
    if width != before + 2 + has_z:
        raise InputError(f"The lines have {width} columns. Give just {first} and {second}, or a line of headings.")
    return [*[None] * before, first, second, *[None] * has_z]
