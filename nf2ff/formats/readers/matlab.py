"""MATLAB v5 to v7 files. Version 7.3 is HDF5."""

import math
import warnings
import zlib
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.arrays import named_arrays
from nf2ff.formats.parsing import hdf5_guard, labels
from nf2ff.formats.parsing.fields import Variable
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.utils import limits

#: How deep structs within structs are opened. It bounds the recursion.
MOST_DEPTH = 8
#: The end of the header, which shows the byte order.
_ENDIAN_MARK = slice(126, 128)
#: What SciPy raises for a damaged file, besides its own error.
_DAMAGE = (OSError, ValueError, TypeError, IndexError, KeyError, ArithmeticError, zlib.error)


def recognises(head: bytes) -> bool:
    return head.startswith(b"MATLAB") and head[_ENDIAN_MARK] in (b"IM", b"MI")


def read(path: Path, options: InputOptions, open_files: ExitStack) -> RawScan:
    if hdf5_guard.read_head(path).startswith(b"MATLAB 7.3"):  # a sound one is recognised as HDF5
        raise InputError("The MAT v7.3 file is truncated or damaged.")
    arrays, objects = _load(path)
    contents = named_arrays.Contents(
        "MAT v5",
        names=list(arrays),
        variable=lambda name: Variable(partial(_numbers, name, arrays[name])),
        labels=lambda name: _labels(arrays[name]),
    )
    raw = named_arrays.scan_from(contents, options)
    stated = None if options.time_convention else _stated_convention(arrays, objects)
    raw.time_convention = named_arrays.time_convention(stated, options)
    return raw


def _numbers(name: str, array: np.ndarray, most_values: int) -> np.ndarray:
    if array.dtype.kind not in "iufc":
        raise InputError(f"'{name}' is not an array of numbers; MATLAB objects and cells cannot be read.")
    limits.require(array.size, most_values, f"values in '{name}'")
    return array


def _stated_convention(arrays: dict[str, np.ndarray], objects: bytes) -> str | None:
    stating = [array for name, array in arrays.items() if named_arrays.is_time_convention(name) and array.size]
    if not stating:
        return None
    stored = stating[0]
    if not stored.dtype.names:
        return str(np.ravel(stored.ravel()[0])[0])
    # "-iwt" in double quotes is an object. The layout of those is undocumented, but their text is plain UTF-16.
    found = [text for text in ("+jwt", "-iwt") if text.encode("utf-16-le") in objects.lower()]
    if len(found) != 1:
        raise InputError(named_arrays.UNREAD_CONVENTION, missing=["input.time_convention"])
    return found[0]


def _labels(values: np.ndarray) -> list[str]:
    limits.require(values.size, limits.SAMPLES, "labels in beam")
    if values.dtype.kind == "O":
        return labels.from_cells([_plain_labels(np.asarray(cell)) for cell in values.ravel("F")])
    return _plain_labels(values)


def _plain_labels(values: np.ndarray) -> list[str]:
    if values.dtype.names:
        raise InputError(labels.MATLAB_OBJECT)
    if values.dtype.kind == "U":  # SciPy has joined each row of a character matrix
        return [labels.tidy(text) for text in values.ravel().tolist()] or [""]
    return labels.from_numbers(values)


def _load(path: Path) -> tuple[dict[str, np.ndarray], bytes]:
    """The variables, and the block in which MATLAB keeps the contents of all objects."""
    from scipy.io import matlab  # slow to load, and few files come here

    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about variables that a scan would not use
            _check_sizes(file)
            loaded = matlab.loadmat(file)
            if loaded.pop("None", None) is not None:
                loaded |= _objects(file)
    except InputError:
        raise
    except (matlab.MatReadError, *_DAMAGE) as error:
        raise InputError(f"The MAT file is damaged or truncated: {str(error)[:200]}.") from error
    arrays: dict[str, np.ndarray] = {}
    for name, value in loaded.items():
        if not name.startswith("__"):
            _flatten(name, np.asarray(value), arrays)
    return arrays, np.asarray(loaded.get("__function_workspace__", b"")).tobytes()


def _objects(file: IO[bytes]) -> dict[str, np.ndarray]:
    """SciPy before 1.18 calls every object "None", so that each hides the one before. Their names are inside."""
    from scipy.io import matlab

    objects = {}
    for name, single in matlab.varmats_from_mat(file):
        if name == "None":
            value = matlab.loadmat(single)["None"]
            objects[value["s0"][0].decode("latin-1")] = value
    return objects


def _check_sizes(file: IO[bytes]) -> None:
    from scipy.io import matlab

    try:
        declared = matlab.whosmat(file)
    except TypeError:
        declared = []  # SciPy cannot list a file that holds a class object, though it can load one
    for name, shape, _ in declared:
        limits.require(math.prod(shape), limits.FIELD_VALUES, f"values in '{name}'")
    file.seek(0)


def _flatten(name: str, value: np.ndarray, arrays: dict[str, np.ndarray]) -> None:
    """A struct's fields get dotted names."""
    if value.dtype.names and value.shape == (1, 1) and name.count(".") < MOST_DEPTH:
        for member in value.dtype.names:
            _flatten(f"{name}.{member}", np.asarray(value[member].item()), arrays)
    else:
        arrays[name] = value
