"""The arrays of a file that give the probe's poses."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import orientations, roles
from nf2ff.formats.parsing.fields import Variable
from nf2ff.formats.parsing.orientations import Column
from nf2ff.formats.parsing.text import listed
from nf2ff.formats.raw import Poses, RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import poses
from nf2ff.scan.sliced import Shape
from nf2ff.utils import limits


def read(
    raw: RawScan,
    assigned: Mapping[str, str],
    free: Mapping[str, str],
    variable: Callable[[str], Variable],
    options: InputOptions,
) -> Poses | None:
    """The poses, flattened as the fields' samples are in the file. There may be one for all samples.

    `assigned` has the array of each role, and `free` the other arrays by their plain names.
    """
    if options.rotation == "none":
        return None
    columns = _recognised(raw, free, variable)
    for role, name in assigned.items():
        if role in roles.POSE:
            columns[role] = _column(name, variable)
        elif role in roles.POSE_ARRAYS:
            if array := _column(name, variable) if roles.is_mapped(role, options) else _numbers(name, variable):
                columns |= _parts(array, roles.POSE_ARRAYS[role])
            else:  # such as probe_polarization = "vertical"
                raw.notes.append(f"'{name[:40]}' was not used: it holds no real vectors.")
    if roles.POLARIZATION[0] in columns and columns.keys().isdisjoint(roles.AXIS):
        columns |= _parts(Column("probe_axis", poses.DEFAULT[0, 0]), roles.AXIS)
    form = orientations.form_among(columns, options)
    if not form:
        return None
    shapes = {columns[role].values.shape for role in form} - {()}
    if len(shapes) > 1 or not all(_fits(raw, shape) for shape in shapes):
        raise InputError(
            f"The poses are for samples of the shape {' and '.join(map(str, sorted(shapes)))}, but the fields have "
            f"the shape {raw.field_shape}. Lay the poses out as the samples of the fields are."
        )
    shape = shapes.pop() if shapes else (1,)
    flat = {role: columns[role]._replace(values=np.broadcast_to(columns[role].values, shape).ravel()) for role in form}
    return orientations.read(flat, np.arange(np.prod(shape)) + 1, "Sample", options, raw.notes)


def _recognised(raw: RawScan, free: Mapping[str, str], variable: Callable[[str], Variable]) -> dict[str, Column]:
    """Arrays that are named as a table's columns would be. A workspace holds much else, so they must also fit."""
    names = list(free.values())
    found = {role: names[index] for index, role in orientations.recognised(list(free)).items()}
    columns: dict[str, Column] = {}
    for form in orientations.FORMS:
        of_form = {role: _numbers(found[role], variable) for role in form if role in found}
        fitting = {role: column for role, column in of_form.items() if column and _fits(raw, column.values.shape)}
        if len(fitting) == len(of_form):
            columns |= fitting
        else:
            shown = listed(found[role] for role in of_form)
            raw.notes.append(f"{shown} were not used as poses: they do not hold a number for each sample.")
    return columns


def _column(name: str, variable: Callable[[str], Variable]) -> Column:
    stored = variable(name)
    return Column(name, stored.reals(f"'{name[:40]}'", len(roles.QUATERNION) * limits.SAMPLES), stored.unit)


def _numbers(name: str, variable: Callable[[str], Variable]) -> Column | None:
    """An array, if it holds several real numbers."""
    with suppress(InputError, OSError, TypeError):  # text, complex numbers, or a type that NumPy lacks
        column = _column(name, variable)
        return column if column.values.ndim else None
    return None


def _parts(array: Column, part_roles: tuple[str, ...]) -> dict[str, Column]:
    """The parts of a vector, which lie along the last axis or else the first."""
    shape, count = array.values.shape, len(part_roles)
    if count not in (*shape[:1], *shape[-1:]):
        raise InputError(f"'{array.name[:40]}' has shape {shape}, but needs {count} values for each sample.")
    parts = np.moveaxis(array.values, -1, 0) if shape[-1] == count else array.values
    return {role: array._replace(values=np.asarray(part)) for role, part in zip(part_roles, parts, strict=True)}


def _fits(raw: RawScan, shape: Shape) -> bool:
    """Whether a value for each sample may have this shape: as in the fields, or as a list."""
    field = raw.field_shape
    runs = [field[start:end] for start in range(len(field)) for end in range(start + 1, len(field) + 1)]
    # MATLAB flattens by columns, so there a list beside a grid could be in either order.
    may_be_list = len(shape) == 1 and not raw.is_matlab
    return shape in runs or (may_be_list and any(np.prod(run) == shape[0] for run in runs))
