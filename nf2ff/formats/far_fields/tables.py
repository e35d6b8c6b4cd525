"""Far fields as tables with a row for each direction, such as our own CSV once a spreadsheet has saved it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.far_fields.pattern import FarField, StoredPattern
from nf2ff.formats.parsing import fields
from nf2ff.formats.parsing.rows import MOST_REPEATED
from nf2ff.formats.parsing.text import Line, listed
from nf2ff.formats.tables.body import Body, read_body
from nf2ff.formats.tables.cells import dialect_of
from nf2ff.formats.tables.layout import find_layout
from nf2ff.options import InputOptions


def read(lines: list[Line]) -> list[StoredPattern]:
    """The rows of each beam and frequency make a pattern."""
    dialect = dialect_of(lines)
    layout = find_layout(lines, dialect, InputOptions(), _with_axes)
    by_role = {column.role: layout.indices_of(column.role) for column in layout.columns if column.role}
    by_role = {role: indices for role, indices in by_role.items() if re.match("[xy]|e[xy]|frequency|beam", role)}
    has_all = {"x", "y", "ex", "ey"} <= {role.partition("_")[0] for role in by_role}
    if not has_all or any(len(indices) > 1 for indices in by_role.values()):
        raise InputError(
            "A far field's table needs one column each for theta, phi and the two parts of e_theta and e_phi, "
            f"such as e_theta_re and e_theta_im. This has: {listed(layout.names)}."
        )
    body = read_body(lines, dialect.separator, layout, by_role, InputOptions(), [])
    frequencies_hz = body.frequency_hz(None).tolist() if by_role.pop("frequency", None) else [None] * len(body.rows)
    beams: Sequence[str | None] = [None] * len(body.rows)
    for index in by_role.pop("beam", ()):
        # An apostrophe keeps a spreadsheet from running a label.
        beams = [label.strip().removeprefix("'") for label in body.texts(index)]
    parts: dict[tuple[float | None, str | None], Body] = {}
    for key, number, row in zip(zip(frequencies_hz, beams, strict=True), body.line_numbers, body.rows, strict=True):
        part = parts.setdefault(key, replace(body, line_numbers=[], rows=[]))
        part.line_numbers.append(number)
        part.rows.append(row)
    return [StoredPattern(hz, partial(_pattern, part, by_role), beam) for (hz, beam), part in parts.items()]


def _with_axes(heading: str) -> str:
    """With x for θ and y for φ, the headings are those of a scan, in all their spellings."""
    return re.sub("(?i)phi|φ", "y", re.sub("(?i)theta|θ", "x", heading))


def _pattern(body: Body, by_role: dict[str, list[int]]) -> FarField:
    # A result in the antenna's frame leaves empty what lies behind the scan's plane.
    cells = body.texts(min(indices[0] for role, indices in by_role.items() if role.startswith("ex")))
    kept = [row for row, cell in enumerate(cells) if cell.strip()] or range(len(cells))
    body = replace(body, line_numbers=[body.line_numbers[row] for row in kept], rows=[body.rows[row] for row in kept])
    angles_deg = []
    for role, name in (("x", "theta"), ("y", "phi")):
        (index,) = by_role[role]
        unit_deg = np.degrees(units.factor(body.layout.columns[index].unit or "deg", units.ANGLES, name))
        angles_deg.append(body.finite(index, name) * unit_deg)
    notes: list[str] = []
    variables = {role: body.variable(role, indices) for role, indices in by_role.items()}
    channels, *_ = fields.collect(variables, InputOptions(amplitude_only=False), notes)
    pattern = FarField(angles_deg[0], angles_deg[1], np.array([channels["ex"], channels["ey"]]), notes=notes)
    if len(set(zip(*angles_deg, strict=True))) < (1 - MOST_REPEATED) * len(set(map(tuple, body.rows))):
        raise InputError("Many directions appear more than once. The table needs a column for the frequency or beam.")
    names = [re.sub("[^a-z]", "", name.lower()) for name in body.layout.names]
    filled = {name: index for index, name in enumerate(names) if body.texts(index)[0].strip()}
    if "uncertainty" in filled:
        pattern.band = body.finite(filled["uncertainty"], "uncertainty")
    # We write levels but no circular ones only where the phase between Ex and Ey is unknown.
    pattern.is_coherent = "codb" not in names or "rhcpdb" in filled
    return pattern
