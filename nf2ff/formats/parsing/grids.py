"""Positions from `input.grid`, for files that have none."""

from collections.abc import Container, Mapping

import numpy as np

from nf2ff.errors import InputError, ask_for
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.options import GridOptions, InputOptions
from nf2ff.scan.sliced import Shape, Values, squeezed, whole
from nf2ff.utils import limits

ADVICE = 'set input.grid, such as {"step_m": [0.01, 0.01], "shape": [21, 21]}'


def required(options: InputOptions, several: bool = False) -> GridOptions:
    """`input.grid`, or an error that asks for it. `several` says that the frequencies of a sweep are missing too."""
    if options.grid is None:
        also = " It holds several scans, so also set input.frequencies_hz." if several else ""
        missing = ["input.grid", "input.frequencies_hz"] if several else ["input.grid"]
        raise InputError(
            f"The file has no positions: {ADVICE}. The shape is needed only for a flat list.{also}", missing=missing
        )
    return options.grid


def require_positions(
    roles: Container[str], options: InputOptions, cause: str, advice: str, option: str = "input.names"
) -> None:
    """Refuse a file that lacks x or y, unless it lacks both and `input.grid` gives them."""
    absent = [role for role in "xy" if role not in roles]
    if len(absent) == 1 or (absent and options.grid is None):
        otherwise = f" If it has no positions, {ADVICE}." if len(absent) == 2 else ""
        raise InputError(
            f"{cause} {' or '.join(absent)}. {advice}{otherwise}",
            missing=[option, "input.grid"] if otherwise else [option],
        )


def at_indices(grid: GridOptions, along_x: np.ndarray, along_y: np.ndarray) -> tuple[Lengths, Lengths]:
    """The positions of grid points that are numbered from 0 along each axis."""
    x = (along_x - along_x.max() / 2) * grid.step_m[0]
    y = (along_y - along_y.max() / 2) * grid.step_m[1]
    return Lengths(x, "m", from_grid=True), Lengths(y, "m", from_grid=True)


def of_list(count: int, options: InputOptions) -> tuple[Lengths, Lengths]:
    """The position of each of a flat list's readings."""
    grid = required(options)
    if grid.shape is None:
        raise InputError(f"The file is a flat list of {count:,} readings, so input.grid needs its shape: [nx, ny].")
    nx, ny = grid.shape
    if nx * ny != count:
        raise InputError(f"input.grid has {nx} × {ny} = {nx * ny:,} points, but the file has {count:,} readings.")
    return _of_matrix(grid, (nx, ny) if options.array_order == "xy" else (ny, nx), options.array_order == "xy")


def _of_matrix(grid: GridOptions, shape: Shape, is_x_first: bool) -> tuple[Lengths, Lengths]:
    first, second = np.indices(shape).reshape(2, -1)
    return at_indices(grid, first, second) if is_x_first else at_indices(grid, second, first)


def scan_from(
    format: str, fields: Mapping[str, Values], frequency: np.ndarray | None, options: InputOptions, notes: list[str]
) -> RawScan:
    """Each field is a flat list or a matrix, with a first or last axis for frequency if there are several."""
    shapes = {squeezed(values.shape) for values in fields.values()}
    if len(shapes) > 1:
        raise InputError(f"The fields differ in shape: {' and '.join(map(str, sorted(shapes)))}.")
    (shape,) = shapes
    count = 1 if frequency is None else frequency.size
    grid = required(options, several=len(shape) == 3 and count == 1)
    axis = _frequency_axis(shape, count, grid, format.startswith("MAT"), notes)
    sweeps = {}
    for name, values in fields.items():
        array = whole(values).reshape(shape)
        sweeps[name] = array[None] if axis is None else np.moveaxis(array, axis, 0)
    layout = next(iter(sweeps.values())).shape[1:]
    limits.require(np.prod(layout, dtype=float), limits.SAMPLES, "samples")
    if len(layout) < 2:
        x, y = of_list(int(np.prod(layout)), options)
    else:
        x, y = _of_matrix(grid, layout, _is_x_first(layout, options, notes))
    rows = {name: sweep.reshape(count, -1) for name, sweep in sweeps.items()}
    return RawScan(format, x, y, None, rows, frequency, notes=notes)


def _frequency_axis(shape: Shape, count: int, grid: GridOptions, from_matlab: bool, notes: list[str]) -> int | None:
    """The axis of a field that runs over `count` frequencies. None if there is only one."""
    points = grid.shape[0] * grid.shape[1] if grid.shape else None
    if len(shape) > 3:
        raise InputError(f"The field has the shape {shape}, but input.grid allows only x, y and frequency.")
    if count == 1:
        if len(shape) == 3 or (len(shape) == 2 and points in shape):
            raise ask_for("input.frequencies_hz", f"The field's shape {shape} holds several scans")
        return None
    # MATLAB's users tend to put the frequency last, and NumPy's first.
    ends = (len(shape) - 1, 0) if from_matlab else (0, len(shape) - 1)
    fitting = [axis for axis in ends if len(shape) > 1 and shape[axis] == count]
    if not fitting:
        raise InputError(
            f"Neither end of the field's shape {shape} is that of {count} frequencies. Check input.frequencies_hz."
        )
    if len(fitting) > 1:
        notes.append(f"Both ends of the field's shape {shape} fit the frequencies; axis {fitting[0] + 1} is taken.")
    return fitting[0]


def _is_x_first(layout: Shape, options: InputOptions, notes: list[str]) -> bool:
    stated = required(options).shape
    orders = [options.array_order] if options.array_order else ["yx", "xy"]
    if stated is not None:
        orders = [order for order in orders if layout == (stated if order == "xy" else stated[::-1])]
    if not orders:
        raise InputError(
            f"The matrix is {layout[0]} by {layout[1]}, which input.grid and input.array_order do not fit."
        )
    if len(orders) > 1:
        notes.append("Each row of the matrix is taken to run along x; input.array_order overrides.")
    return orders[0] == "xy"
