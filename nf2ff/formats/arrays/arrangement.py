"""Putting the axes of a file's arrays, that of the beam states among them, in the order that `Scan` takes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from nf2ff.errors import InputError, ask_for
from nf2ff.formats.parsing import roles, times
from nf2ff.formats.parsing.rows import from_rows, tell_beams_apart
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.options import InputOptions
from nf2ff.scan.sliced import Shape, Values, squeezed, transposed, whole
from nf2ff.utils import limits

#: An order names the axes: f for frequency, y and x for a grid's, and p for those of a list of points.
#: In the long form every array has an entry for each reading, the frequency too.
LONG = "long"
#: The orders of a list of points, as against a grid.
LISTS = (LONG, "p", "fp", "pf")
#: The orders of the axes after the beam's in our own layout.
SPECIFIED = ("fyx", "yx", "fp", "p")


def _fitting_orders(raw: RawScan, shape: Shape, array_order: str | None) -> list[str]:
    """The orders that one beam's field of this shape could be in, the likeliest first."""
    x, y = raw.x.values, raw.y.values
    if not x.ndim or not y.ndim:
        return []
    if raw.frequency_hz is not None and raw.frequency_hz.shape == x.shape == y.shape == shape:
        return [LONG]
    count = raw.frequency_count
    if x.shape == y.shape and np.prod(shape) == count * x.size:
        lists = {"fp": (count, *x.shape), "pf": (*x.shape, count)} if count > 1 else {"p": x.shape}
        return [order for order, expected in lists.items() if shape == expected]
    orders = ("fyx", "xyf", "fxy", "yxf") if count > 1 else ("yx", "xy")
    return _fitting_grid_orders(orders, {"f": count, "y": y.size, "x": x.size}, shape, array_order)


def _fitting_grid_orders(
    orders: tuple[str, ...], sizes: dict[str, int], shape: Shape, array_order: str | None
) -> list[str]:
    """Those of `orders` that agree with `array_order` and give `shape`, for axes of the given sizes."""
    allowed = [order for order in orders if array_order is None or array_order in order]
    return [order for order in allowed if shape == tuple(sizes[axis] for axis in order)]


def _disagree_on_x_and_y(orders: Iterable[str]) -> bool:
    """Whether some of the orders have x before y, and others do not."""
    return len({"xy" in order for order in orders}) > 1


def with_stacked_planes(raw: RawScan, options: InputOptions, in_our_layout: bool) -> RawScan:
    """Give each sample its position, where z is a third axis of the grid: before y and x, or after them."""
    if raw.z is None or any(lengths.values.ndim != 1 for lengths in raw.coordinates):
        return raw
    axes = {"x": raw.x, "y": raw.y, "z": raw.z}
    sizes = {name: lengths.values.size for name, lengths in axes.items()}
    last_three = raw.field_shape[-3:]
    fitting = _fitting_grid_orders(("zyx", "yxz", "zxy", "xyz"), sizes, last_three, options.array_order)
    is_list_of_points = sizes["x"] == sizes["y"] == sizes["z"]
    if not fitting or is_list_of_points:
        return raw
    order = fitting[0]
    if _disagree_on_x_and_y(fitting):
        _settle_square(raw, order, in_our_layout)
    limits.require(np.prod(last_three, dtype=float), limits.SAMPLES, "samples")
    meshes = np.meshgrid(*(axes[name].values for name in order), indexing="ij")
    x, y, z = (Lengths(meshes[order.index(name)], lengths.unit) for name, lengths in axes.items())
    return replace(raw, x=x, y=y, z=z)


def _arranged(raw: RawScan, options: InputOptions, in_our_layout: bool) -> RawScan:
    """The scan with its fields as (F, P) or (F, ny, nx), after any axis of beams. They must share one shape."""
    shape = raw.field_shape if raw.beam is None else raw.field_shape[1:]
    fitting = _fitting_orders(raw, shape, options.array_order)
    if not fitting:
        _require_frequencies(raw, shape)
        if options.array_order:
            raise InputError(f"The field's shape {shape} does not fit input.array_order '{options.array_order}'.")
        return raw  # the shapes are refused later, with one message for all formats
    order = fitting[0]
    if order == LONG:
        return from_rows(_long_form(raw, order, options))
    if order == "pf":
        return _permuted(raw, [len(shape) - 1, *range(len(shape) - 1)])
    if order in LISTS:
        return raw
    if _disagree_on_x_and_y(fitting):
        _settle_square(raw, order, in_our_layout)
    if raw.z is not None and raw.z.values.ndim == 2 and "xy" in order:
        raw.z = replace(raw.z, values=raw.z.values.T)
    _arrange_time(raw, x_first="xy" in order)
    nx, ny = raw.x.values.size, raw.y.values.size
    if raw.poses is not None and len(raw.poses.rows) == nx * ny and "xy" in order:
        raw.poses = raw.poses.at(np.arange(nx * ny).reshape(nx, ny).T.ravel())
    return _permuted(raw, [order.index(axis) for axis in "fyx" if axis in order])


def _require_frequencies(raw: RawScan, shape: Shape) -> None:
    """Refuse a field that has one axis more than the positions explain, in a file that names no frequency."""
    if raw.frequency_hz is not None or len(shape) < 2:
        return
    for count in (shape[0], shape[-1]):
        if _fitting_orders(replace(raw, frequency_hz=np.ones(count)), shape, None):
            raise ask_for(
                "input.frequencies_hz",
                f"The field's shape {shape} holds {count} scans, but the file names no frequency for them",
            )


def _arrange_time(raw: RawScan, x_first: bool) -> None:
    """Turn a grid's times as its fields are turned."""
    nx, ny = raw.x.values.size, raw.y.values.size
    if raw.time_s is None:
        return
    is_list = raw.time_s.shape == (nx * ny,)
    if is_list and raw.is_matlab:
        # MATLAB flattens by columns, so its users may have meant either order.
        raw.notes.append("The time is a list but the field a grid; x is taken to run fastest in the list.")
    elif x_first and (is_list or raw.time_s.shape == (nx, ny)):
        raw.time_s = raw.time_s.reshape(nx, ny).T


def _settle_square(raw: RawScan, order: str, in_our_layout: bool) -> None:
    """A square grid's shape cannot show which index is x. Our layout says; nothing else does."""
    without_planes = order.replace("z", "")
    if not in_our_layout or without_planes not in ("yx", "fyx"):
        raise InputError(
            "The grid is square, so x and y could be either way round: set input.array_order to yx or xy.",
            missing=["input.array_order"],
        )
    if raw.is_matlab or order.endswith("z"):
        raw.notes.append("The grid is square, and y is taken as its first index; input.array_order overrides.")


def _permuted(raw: RawScan, axes: list[int]) -> RawScan:
    if axes == sorted(axes):
        return raw
    if raw.beam is not None:
        axes = [0, *(axis + 1 for axis in axes)]
    return replace(
        raw, fields={name: transposed(values, _long_axes(values, axes)) for name, values in raw.fields.items()}
    )


def _long_axes(values: Values, axes: list[int]) -> list[int]:
    """An order of the axes that are longer than 1, as one of all the axes. The others come last."""
    long = [axis for axis, size in enumerate(values.shape) if size != 1]
    return [*(long[axis] for axis in axes), *(axis for axis, size in enumerate(values.shape) if size == 1)]


def _long_form(raw: RawScan, order: str, options: InputOptions) -> RawScan:
    """A scan in one of the orders of `LISTS`, as flat arrays with an entry for each reading."""
    shape = raw.x.values.shape
    if raw.z is not None and raw.z.values.shape not in ((), shape):
        raise InputError(f"z has shape {raw.z.values.shape}, but x has {shape}.")
    if raw.poses is not None:
        raw.poses.require_count(raw.x.values.size)
    frequency = raw.frequency_hz
    sweeps = 1
    if frequency is not None and order != LONG:
        sweeps = frequency.size
        frequency = np.repeat(frequency, raw.x.values.size)

    def for_each_reading(values: np.ndarray) -> np.ndarray:
        return np.tile(np.broadcast_to(values, shape).ravel(), sweeps)

    x, y = (replace(lengths, values=for_each_reading(lengths.values)) for lengths in (raw.x, raw.y))
    z = None if raw.z is None else replace(raw.z, values=for_each_reading(raw.z.values))
    flat = {name: whole(values).ravel("F" if order == "pf" else "C") for name, values in raw.fields.items()}
    time = times.usable(raw.time_s, shape, options, raw.notes)
    time = None if time is None else np.tile(time, sweeps)
    frequency = None if frequency is None else frequency.ravel()
    return replace(raw, x=x, y=y, z=z, fields=flat, frequency_hz=frequency, time_s=time)


def arranged(
    raw: RawScan,
    names: Sequence[str],
    read_labels: Callable[[str], list[str]],
    options: InputOptions,
    in_our_layout: bool,
) -> RawScan:
    """As `_arranged`, with the beams of the first of `names` that the fields agree with.

    Files call many things "beam" or "state". One that the user did not point to is left out if the fields
    make a scan without it.
    """
    shape = raw.field_shape
    if any(squeezed(values.shape) != shape for values in raw.fields.values()):
        return raw  # the shapes are refused later, with one message for all formats
    is_needed = roles.is_mapped("beam", options) or not _fitting_orders(raw, shape, None)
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
    return _arranged(raw, options, in_our_layout)


def _with_beams(
    raw: RawScan, shape: Shape, found: list[str], options: InputOptions, in_our_layout: bool
) -> RawScan | None:
    """The scan with the labels `found` as its beams, or None if they do not fit its fields."""
    is_mapped = roles.is_mapped("beam", options)
    orders = _fitting_orders(raw, shape, None)
    if not orders:  # the fields have an axis that positions and frequencies do not explain
        axis = _beam_axis(raw, shape, len(found), options, in_our_layout)
        if axis is None:
            return None
        if axis:
            raw = _permuted(raw, [axis, *(other for other in range(len(shape)) if other != axis)])
        return _arranged(replace(raw, beam=tuple(found)), options, in_our_layout)
    has_axis_for_one = all(len(v.shape) > 2 and v.shape[:2] == (1, raw.frequency_count) for v in raw.fields.values())
    if len(found) == 1 and (is_mapped or has_axis_for_one):
        return replace(_arranged(raw, options, in_our_layout), beam=tuple(found))
    if raw.x.values.shape == (len(found),) and orders[0] in LISTS:
        # A label for each point, as in a table.
        rows = _long_form(replace(raw, notes=list(raw.notes)), orders[0], options)
        each_row = np.resize(np.array(found), rows.x.values.size)
        if is_mapped or tell_beams_apart(rows, each_row):
            return from_rows(rows, each_row)
    return None


def _beam_axis(raw: RawScan, shape: Shape, beams: int, options: InputOptions, in_our_layout: bool) -> int | None:
    """The fields' axis of the beams. It is first in our layout, and MATLAB's users tend to put it last."""
    last = len(shape) - 1
    orders = {}
    for axis in dict.fromkeys([0, last, *range(1, last)]):
        if shape[axis : axis + 1] == (beams,):
            fitting = _fitting_orders(raw, shape[:axis] + shape[axis + 1 :], options.array_order)
            if fitting and fitting[0] != LONG:
                orders[axis] = fitting[0]
    axis = next(iter(orders), None)
    if axis is None or len(orders) == 1:
        return axis
    is_specified = in_our_layout and axis == 0 and orders[0] in SPECIFIED
    if not is_specified and _disagree_on_x_and_y(orders.values()):
        raise ask_for("input.array_order", f"Several axes of the fields' shape {shape} could be the beams'")
    if not is_specified or raw.is_matlab:
        raw.notes.append(f"Several axes of the fields have the length of beam; number {axis + 1} is taken as its own.")
    return axis
