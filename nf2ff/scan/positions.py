"""Where and when each sample was taken, from a list of points or from a grid's axes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from nf2ff.errors import InputError
from nf2ff.scan.checked import finite_reals
from nf2ff.scan.sliced import Shape, squeezed
from nf2ff.utils import limits

#: Those of the smallest grid, 2 by 2.
MIN_SAMPLES = 4
#: In metres. A sample nearer than this lies in the antenna's plane: solvers write zero as rounding noise.
LEAST_DISTANCE_M = 1e-10
#: Samples lie on a line if their extent along one axis is no more than this share of that along the other.
LINE_THICKNESS = 1e-9


def sample_points(
    frequencies: int, x: ArrayLike, y: ArrayLike, z: ArrayLike, fields: dict[str, Shape]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each sample's x, y and z, each of shape (P,), in the order of the flattened fields.

    `frequencies` is their number, and `fields` has the shape of each component. Axes of length 1 are ignored.
    """
    x, y, z = finite_reals("x", x), finite_reals("y", y), finite_reals("z", z)
    field_shapes = {squeezed(shape) for shape in fields.values()}
    as_points = squeezed(x.shape) == squeezed(y.shape) and field_shapes == {squeezed((frequencies, *x.shape))}
    are_axes = len(squeezed(x.shape)) <= 1 and len(squeezed(y.shape)) <= 1
    as_grid = are_axes and field_shapes == {squeezed((frequencies, *y.shape, *x.shape))}
    if not as_points and not as_grid:
        found = ", ".join(f"{name} {shape}" for name, shape in fields.items())
        raise InputError(
            f"The field shapes ({found}) do not match x {x.shape}, y {y.shape} and frequency ({frequencies},): "
            "each field needs the shape (F, P) for points or (F, ny, nx) for a grid."
        )
    limits.require(x.size if as_points else x.size * y.size, limits.SAMPLES, "samples")
    if not as_points:
        x, y = np.meshgrid(x.ravel(), y.ravel())
    if z.size != 1 and squeezed(z.shape) not in (squeezed(x.shape), (x.size,)):
        raise InputError(f"z has shape {z.shape}, but needs one value or one for each of {x.size} samples.")
    if x.size < MIN_SAMPLES:
        raise InputError(f"The scan has {x.size} samples; it needs at least {MIN_SAMPLES}.")
    return x.ravel(), y.ravel(), np.broadcast_to(z.ravel(), x.size).copy()


def sample_layout(frequencies: int, field: Shape) -> Shape:
    """The shape of one frequency's samples in a field of the given shape: (P,) or (ny, nx)."""
    axes = squeezed(field)
    return axes[1:] if frequencies > 1 else axes


def sample_times(time: ArrayLike, layout: Shape) -> np.ndarray:
    """Each sample's time as (P,), for samples that are laid out as `layout`."""
    seconds = finite_reals("time", time)
    count = math.prod(layout)
    if squeezed(seconds.shape) not in (squeezed(layout), (count,)):
        raise InputError(f"time has shape {seconds.shape}, but needs one value for each of {count} samples.")
    if np.ptp(seconds) == 0:
        raise InputError("time is the same at every sample.")
    return seconds.ravel()


def require_plane_in_front(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> None:
    """Refuse samples that lie on a line, or not in front of z = 0."""
    if min(np.ptp(x), np.ptp(y)) <= LINE_THICKNESS * max(np.ptp(x), np.ptp(y)):
        raise InputError(
            "The samples do not spread in both x and y, as those of a planar scan must. "
            "If the plane lies along other axes, set input.axes.",
            missing=["input.axes"],
        )
    if z.min() < LEAST_DISTANCE_M:
        raise InputError(
            f"Samples must lie in front of the antenna, at z > 0, but the least z is {z.min():g} m. "
            "Give the distance from the antenna to the scan as input.distance_m.",
            missing=["input.distance_m"],
        )
