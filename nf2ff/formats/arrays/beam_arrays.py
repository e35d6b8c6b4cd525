"""Finding the beam states of a scan that is kept as arrays with names."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.arrays import arrangement
from nf2ff.formats.parsing import labels, roles
from nf2ff.formats.parsing.rows import from_rows
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.scan.sliced import Shape, squeezed, whole

#: The orders of the axes after the beam's in our own layout.
SPECIFIED = ("fyx", "yx", "fp", "p")


def arranged(
    raw: RawScan,
    names: Sequence[str],
    read_labels: Callable[[str], list[str]],
    options: InputOptions,
    in_our_layout: bool,
) -> RawScan:
    """As `arrangement.arranged`, with the beams of the first of `names` that the fields agree with.

    Files call many things "beam" or "state". One that the user did not point to is left out if the fields
    make a scan without it.
    """
    shape = raw.field_shape
    if any(squeezed(values.shape) != shape for values in raw.fields.values()):
        return raw  # the shapes are refused later, with one message for all formats
    is_needed = roles.is_mapped("beam", options) or not arrangement.fitting_orders(raw, shape, None)
    failures = []
    for name in names:
        try:
            found = read_labels(name)
        except InputError as error:
            failures.append(str(error))
            continue
        with_beams = _with_beams(raw, shape, found, options, in_our_layout)
        if with_beams is not None:
            return with_beams
        failures.append(
            f"'{name[:40]}' has {len(found):,} labels, which do not fit the fields' shape {shape}: "
            "each field needs the shape (B, F, P) for points or (B, F, ny, nx) for a grid."
        )
    if is_needed and failures:
        raise InputError(failures[0])
    raw.notes += [f"'{name[:40]}' was not used: the fields have no beam states that it could label." for name in names]
    return arrangement.arranged(raw, options, in_our_layout)


def _with_beams(
    raw: RawScan, shape: Shape, found: list[str], options: InputOptions, in_our_layout: bool
) -> RawScan | None:
    """The scan with the labels `found` as its beams, or None if they do not fit its fields."""
    is_mapped = roles.is_mapped("beam", options)
    orders = arrangement.fitting_orders(raw, shape, None)
    if not orders:  # the fields have an axis that positions and frequencies do not explain
        axis = _beam_axis(raw, shape, len(found), options, in_our_layout)
        if axis is None:
            return None
        if axis:
            moved = {name: np.moveaxis(np.squeeze(whole(values)), axis, 0) for name, values in raw.fields.items()}
            raw = replace(raw, fields=dict(moved))
        return arrangement.arranged(replace(raw, beam=tuple(found)), options, in_our_layout)
    if len(found) == 1 and (is_mapped or _has_axis_for_one_beam(raw)):
        return replace(arrangement.arranged(raw, options, in_our_layout), beam=tuple(found))
    if raw.x.values.shape == (len(found),) and orders[0] in arrangement.LISTS:
        # A label for each point, as in a table.
        rows = arrangement.long_form(replace(raw, notes=list(raw.notes)), orders[0], options)
        each_row = np.resize(np.array(found), rows.x.values.size)
        if is_mapped or labels.tell_beams_apart(rows, each_row):
            return from_rows(rows, each_row)
    return None


def _has_axis_for_one_beam(raw: RawScan) -> bool:
    return all(len(values.shape) > 2 and values.shape[:2] == (1, raw.frequency_count) for values in raw.fields.values())


def _beam_axis(raw: RawScan, shape: Shape, beams: int, options: InputOptions, in_our_layout: bool) -> int | None:
    """The fields' axis of the beams. It is first in our layout, and MATLAB's users tend to put it last."""
    last = len(shape) - 1
    orders = {}
    for axis in dict.fromkeys([0, last, *range(1, last)]):
        if shape[axis : axis + 1] == (beams,):
            fitting = arrangement.fitting_orders(raw, shape[:axis] + shape[axis + 1 :], options.array_order)
            if fitting and fitting[0] != arrangement.LONG:
                orders[axis] = fitting[0]
    axis = next(iter(orders), None)
    if axis is None or len(orders) == 1:
        return axis
    is_specified = in_our_layout and axis == 0 and orders[0] in SPECIFIED
    if not is_specified and arrangement.disagree_on_x_and_y(orders.values()):
        raise InputError(
            f"Several axes of the fields' shape {shape} could be the beams': set input.array_order.",
            missing=["input.array_order"],
        )
    if not is_specified or raw.format.startswith("MAT"):
        raw.notes.append(f"Several axes of the fields have the length of beam; number {axis + 1} is taken as its own.")
    return axis
