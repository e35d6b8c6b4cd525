"""NumPy's .npy and .npz. Arrays of objects are pickles, and are never loaded."""

import math
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from nf2ff.errors import InputError
from nf2ff.formats.arrays import named_arrays
from nf2ff.formats.arrays.named_arrays import Contents, Loaders
from nf2ff.formats.parsing import archives, grids
from nf2ff.formats.parsing.archives import Member, Members
from nf2ff.formats.raw import RawScan
from nf2ff.formats.tables import table
from nf2ff.options import InputOptions
from nf2ff.utils import limits

SIGNATURE = b"\x93NUMPY"
FORMAT = "NumPy"
_DAMAGE = (ValueError, TypeError, OverflowError, SyntaxError, TokenError)


def recognises(head: bytes) -> bool:
    """An .npy file. An .npz is a zip, and comes to `read_arrays` from `zips`."""
    return head.startswith(SIGNATURE)


def read(path: Path, options: InputOptions, open_files: ExitStack) -> RawScan:
    return read_arrays({"field": archives.of_file(path)}, options)


def read_arrays(members: Members, options: InputOptions) -> RawScan:
    """Several arrays are known by their names. A lone array is the field, a table, or records with names."""
    # Arrays that the scan does not use are never loaded.
    arrays: Loaders = {name: cache(partial(_load, name, member)) for name, member in members.items()}
    if len(arrays) == 1:
        (name,) = arrays
        lone = arrays[name]()
        if lone.dtype.names:
            arrays = {column: partial(lone.__getitem__, column) for column in lone.dtype.names}
        elif options.columns is not None:
            return _as_table(lone, options)
        else:
            options = _options_for_lone_field(name, lone, options)

    return named_arrays.scan_from(Contents.of_loaded(FORMAT, arrays, options), options)


def _options_for_lone_field(name: str, array: np.ndarray, options: InputOptions) -> InputOptions:
    """The options with the array mapped to the role of a field."""
    if array.dtype.kind != "c" and not (options.constant_phase or options.amplitude_only):
        raise InputError(
            f"The array of shape {array.shape} is not complex, so alone it has no phase. "
            "If it is a table, give the roles of its columns in input.columns. "
            "If it is the amplitude on one of several planes, set input.amplitude_only.",
            missing=["input.columns", "input.amplitude_only"],
        )
    if options.names is not None:
        return options
    grids.required(options, several=np.squeeze(array).ndim == 3 and options.frequencies_hz is None)
    role = name.lower() if name.lower() in ("ex", "ey") else "field"
    return options.model_copy(update={"names": {name: role}})


def _load(name: str, member: Member) -> np.ndarray:
    with archives.damage_to(f"The NumPy array '{name[:40]}' is damaged or truncated", *_DAMAGE), member.open() as file:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
        if dtype.hasobject:
            raise InputError(
                f"'{name[:40]}' holds pickled Python objects, which are never loaded since they can run code. "
                "Save plain arrays, as in numpy.savez(path, x=x, y=y, ey=ey)."
            )
        if math.prod(shape) * max(dtype.itemsize, 1) > member.size:
            raise ValueError("its header promises more values than there are")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


def _as_table(array: np.ndarray, options: InputOptions) -> RawScan:
    if array.ndim != 2 or array.dtype.kind not in "iufc":
        raise InputError(f"input.columns needs a table of numbers, but the array is {array.dtype} {array.shape}.")
    limits.require(array.size, limits.TABLE_CELLS, "cells in the table")
    column_count = len(options.columns or ())
    if array.shape[0] == column_count and array.shape[1] != column_count:
        array = array.T  # as numpy.array([x, y, ...]) stacks them
    rows = ("\t".join(str(value if value.imag else value.real) for value in row) for row in array.tolist())
    return replace(table.read(list(enumerate(rows, 1)), options.model_copy(update={"decimal": "."})), format=FORMAT)
