"""MATLAB v5 to v7 files. Version 7.3 is HDF5."""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import IO

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.arrays import named_arrays
from nf2ff.formats.parsing import archives, hdf5_guard
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.utils import limits

#: How deep structs within structs are opened. It bounds the recursion.
MOST_DEPTH = 8
#: The end of the header, which shows the byte order.
_ENDIAN_MARK = slice(126, 128)
#: The type of an element that is packed by zlib.
_COMPRESSED = 15
#: Unpacked at a time. It grows at most a thousandfold.
_PIECE_BYTES = 2**14
_TOO_LARGE = (
    "A MAT v5 or v7 file is loaded whole. Save it with -v7.3, and with frequency as the last axis, "
    "to have it read a pattern at a time."
)
#: What SciPy raises for a damaged file, besides its own error.
_DAMAGE = (OSError, ValueError, TypeError, IndexError, KeyError, ArithmeticError, zlib.error)


def recognises(head: bytes) -> bool:
    return head.startswith(b"MATLAB") and head[_ENDIAN_MARK] in (b"IM", b"MI")


def read(path: Path, options: InputOptions, open_files: ExitStack) -> RawScan:
    if hdf5_guard.read_head(path).startswith(b"MATLAB 7.3"):  # a sound one is recognised as HDF5
        raise InputError("The MAT v7.3 file is truncated or damaged.")
    arrays, objects = _load(path)
    for name, stored in arrays.items():
        if named_arrays.is_time_convention(name) and stored.dtype.names and not options.time_convention:
            arrays[name] = np.array(_convention_among(objects))
    loaded = {name: partial(np.asarray, array) for name, array in arrays.items()}
    return named_arrays.scan_from(named_arrays.Contents.of_loaded("MAT v5", loaded, options), options)


def _convention_among(objects: bytes) -> str:
    """Text in double quotes is an object. The layout of those is undocumented, but their text is plain UTF-16."""
    found = [text for text in ("+jwt", "-iwt") if text.encode("utf-16-le") in objects.lower()]
    if len(found) != 1:
        raise InputError(named_arrays.UNREAD_CONVENTION, missing=["input.time_convention"])
    return found[0]


def _load(path: Path) -> tuple[dict[str, np.ndarray], bytes]:
    """The variables, and the block in which MATLAB keeps the contents of all objects."""
    from scipy.io import matlab  # slow to load, and few files come here

    errors = (matlab.MatReadError, *_DAMAGE)
    with archives.damage_to("The MAT file is damaged or truncated", *errors), path.open("rb") as file:
        for size in accumulate(_unpacked_sizes(file)):
            limits.require(size, limits.UNPACKED_BYTES, "or more bytes once unpacked", _TOO_LARGE)
        with suppress(TypeError):  # SciPy cannot list a file that holds a class object, though it can load one
            for name, shape, _ in matlab.whosmat(file):
                limits.require(math.prod(shape), limits.FIELD_VALUES, f"values in '{name}'")
        loaded = matlab.loadmat(file)
        # SciPy before 1.18 calls every object "None", so that each hides the one before. Their names are inside.
        if loaded.pop("None", None) is not None:
            objects = [matlab.loadmat(part)["None"] for name, part in matlab.varmats_from_mat(file) if name == "None"]
            loaded |= {value["s0"][0].decode("latin-1"): value for value in objects}
    arrays: dict[str, np.ndarray] = {}
    for name, value in loaded.items():
        if not name.startswith("__"):
            _flatten(name, np.asarray(value), arrays)
    return arrays, np.asarray(loaded.get("__function_workspace__", b"")).tobytes()


def _unpacked_sizes(file: IO[bytes]) -> Iterator[int]:
    """The bytes that the compressed variables give, a piece at a time. What they declare need not be true."""
    byte_order = "<" if file.read(_ENDIAN_MARK.stop).endswith(b"IM") else ">"
    while len(tag := file.read(8)) == 8:
        kind, size = struct.unpack(f"{byte_order}II", tag)
        end = file.tell() + size
        stream = zlib.decompressobj()
        while kind == _COMPRESSED and not stream.eof and (piece := file.read(min(_PIECE_BYTES, end - file.tell()))):
            yield len(stream.decompress(piece))
        file.seek(end)


def _flatten(name: str, value: np.ndarray, arrays: dict[str, np.ndarray]) -> None:
    """A struct's fields get dotted names."""
    if value.dtype.names and value.shape == (1, 1) and name.count(".") < MOST_DEPTH:
        for member in value.dtype.names:
            _flatten(f"{name}.{member}", np.asarray(value[member].item()), arrays)
    else:
        arrays[name] = value
