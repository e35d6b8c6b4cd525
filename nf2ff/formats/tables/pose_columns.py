"""The columns of a table that give the probe's poses."""

from dataclasses import replace

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing import orientations, roles
from nf2ff.formats.raw import Poses
from nf2ff.formats.tables import cells, headings
from nf2ff.formats.tables.body import Body
from nf2ff.formats.tables.layout import Layout, advice_on_roles, role_option
from nf2ff.options import InputOptions


def with_roles(layout: Layout, options: InputOptions) -> Layout:
    """The layout in which the columns of one form of poses have their roles, and no others of `roles.POSE`."""
    names = [
        headings.pose_name(name) if column.role is None else ""
        for name, column in zip(layout.names, layout.columns, strict=True)
    ]
    found = {
        index: role for index, role in orientations.recognised(names).items() if not roles.is_mapped(role, options)
    }
    columns = list(layout.columns)
    for index, column in enumerate(layout.columns):
        if index in found and column.unit in ("w", "W"):  # a part of the name
            columns[index] = replace(column, unit=None)
    for angles in (roles.TURNS, roles.ANGLES):
        stated = [columns[index].unit for index, role in found.items() if role in angles]
        if any(unit and units.spelled(unit) not in units.ANGLES for unit in stated):  # such as a receiver's A in volts
            found = {index: role for index, role in found.items() if role not in angles}
    found |= {index: column.role for index, column in enumerate(layout.columns) if column.role in roles.POSE}
    form = orientations.form_among(found.values(), options)
    for index, role in found.items():
        columns[index] = replace(columns[index], role=role if role in form else None)
    return replace(layout, columns=columns)


def read(body: Body, options: InputOptions, notes: list[str]) -> Poses | None:
    """Each row's pose, in a table whose layout is from `with_roles`."""
    layout = body.layout
    columns = {}
    for role in orientations.form_among({column.role or "" for column in layout.columns}, options):
        index, *others = layout.indices_of(role)
        if others:
            raise InputError(
                f"Several columns could be '{role}'. {advice_on_roles(layout)}", missing=[role_option(layout)]
            )
        name = layout.names[index] or f"column {index + 1}"
        is_asked_for = options.rotation or options.tool_axes or roles.is_mapped(role, options)
        if not is_asked_for and not any(map(cells.looks_numeric, body.texts(index))):
            notes.append(f"No poses were read: the column {name[:40]} holds no numbers.")
            return None
        columns[role] = orientations.Column(name, body.values(index), layout.columns[index].unit)
    # As objects, since a line's number may also name its file.
    return orientations.read(columns, np.array(body.line_numbers, object), "Line", options, notes) if columns else None
