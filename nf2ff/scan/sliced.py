"""Arrays that stay in their file and are read a slice at a time. Each function also takes a plain array."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

Shape = tuple[int, ...]

#: How many values of a compressed array are kept unpacked, so that neighbouring slices share that work.
CACHED_VALUES = 2**22


@dataclass(frozen=True)
class Sliced:
    """An array that is read from its file as it is indexed."""

    #: That of the whole array.
    shape: Shape
    #: Gives the values under an index of the leading axes.
    read: Callable[[Shape], np.ndarray]
    #: How many axes an index must have at least.
    leading: int = 0
    #: The blocks in which the file packs the values; empty if any slice can be read alone.
    chunks: Shape = ()

    def __getitem__(self, index: int | Shape) -> np.ndarray:
        return self.read(index if isinstance(index, tuple) else (index,))


Values = np.ndarray | Sliced


def squeezed(shape: Sequence[int]) -> Shape:
    """The shape without its axes of length 1."""
    return tuple(n for n in shape if n != 1)


def dtype_of(values: Values) -> np.dtype:
    """The values' type, for which one row is read."""
    if isinstance(values, Sliced):
        return values[(0,) * (len(values.shape) - 1)].dtype
    return values.dtype


def whole(values: Values) -> np.ndarray:
    """All the values, in memory."""
    if not isinstance(values, Sliced):
        return values
    indices = np.ndindex(values.shape[: values.leading])
    start = next(indices)
    first = values[start]
    if not values.leading:
        return first
    array = np.empty(values.shape, first.dtype)
    array[start] = first
    for index in indices:
        array[index] = values[index]
    return array


def slices(values: Values) -> Iterator[np.ndarray]:
    """All the values, in pieces of a modest size."""
    if isinstance(values, Sliced):
        for axes in range(values.leading, len(values.shape)):
            if _unpacked_values(values, axes) <= CACHED_VALUES:
                return (values[index] for index in np.ndindex(values.shape[:axes]))
    return iter([whole(values)])


def mapped(function: Callable[..., np.ndarray], *arrays: Values, samples: int | None = None) -> Values:
    """Apply a function that treats each row alone. `samples` is the length of its rows, if it changes that."""
    unread = [values for values in arrays if isinstance(values, Sliced)]
    if not unread:
        return function(*arrays)
    shape = unread[0].shape if samples is None else (*unread[0].shape[:-1], samples)
    chunks = max((values.chunks for values in unread), key=math.prod)

    def read(index: Shape) -> np.ndarray:
        return function(*(values[index] for values in arrays))

    return Sliced(shape, read, unread[0].leading, chunks)


def transposed(values: Values, axes: Sequence[int]) -> Values:
    """As `numpy.transpose`. Sliced values must take slices in their index too, as those of an HDF5 dataset do."""
    if not isinstance(values, Sliced):
        return values.transpose(axes)
    # A file with no chunks has no cache either. A slice across its fastest axis costs as much as the largest chunk.
    last = max(axis for axis, size in enumerate(values.shape) if size > 1)
    chunks = values.chunks or tuple(CACHED_VALUES if axis == last else 1 for axis in range(len(values.shape)))

    def read(index: Shape) -> np.ndarray:
        along = dict(zip(axes, index, strict=False))
        own_index = tuple(along.get(axis, slice(None)) for axis in range(len(axes)))
        left = [axis for axis in axes if isinstance(own_index[axis], slice)]
        return values[cast(Shape, own_index)].transpose([sorted(left).index(axis) for axis in left])

    return Sliced(tuple(values.shape[axis] for axis in axes), read, chunks=tuple(chunks[axis] for axis in axes))


def as_rows(values: Values, outer: Shape) -> Values:
    """Reshape to `(*outer, P)`. The leading axes must differ from `outer` only by axes of length 1."""
    if not isinstance(values, Sliced):
        return values.reshape(*outer, -1)
    count = math.prod(outer)
    # How many of the array's own leading axes stand for `outer`.
    axes = max(n for n in range(len(values.shape)) if math.prod(values.shape[:n]) == count)
    if math.prod(values.chunks[:axes]) > 1 and _unpacked_values(values, axes) > CACHED_VALUES:
        # Each row would unpack much of the file again.
        return whole(values).reshape(*outer, -1)

    def read(index: Shape) -> np.ndarray:
        row = np.ravel_multi_index(index, outer)
        own_index = np.unravel_index(row, values.shape[:axes]) if axes else ()
        return values[tuple(map(int, own_index))].ravel()

    return Sliced((*outer, math.prod(values.shape[axes:])), read, len(outer))


def taken(rows: Values, indices: Sequence[int], axis: int) -> Values:
    """As `numpy.take`, along one of the outer axes of `as_rows`."""
    if list(indices) == list(range(rows.shape[axis])):
        return rows
    if not isinstance(rows, Sliced):
        return rows.take(indices, axis)
    shape = (*rows.shape[:axis], len(indices), *rows.shape[axis + 1 :])

    def read(index: Shape) -> np.ndarray:
        own_index = list(index)
        own_index[axis] = indices[index[axis]]
        return rows[tuple(own_index)]

    return Sliced(shape, read, rows.leading)


def _unpacked_values(values: Sliced, axes: int) -> int:
    """How many values the file must unpack to give the slice under an index of so many axes."""
    return math.prod(values.chunks[:axes]) * math.prod(values.shape[axes:])
