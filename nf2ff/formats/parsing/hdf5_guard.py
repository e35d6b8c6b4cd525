"""Opening HDF5 files that may be damaged or hostile.

HDF5 can point into other local files, and a few kilobytes can declare terabytes. Everything here
is checked before data are read. A crash inside the library can only be contained by a separate
process, which is how the service reads uploads.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from h5py import h5l, h5z

from nf2ff.errors import InputError
from nf2ff.scan.sliced import CACHED_VALUES, Shape, Sliced, Values, squeezed
from nf2ff.utils import limits

SIGNATURE = b"\x89HDF\r\n\x1a\n"
#: Where the signature may lie, in bytes. It follows a user block, if there is one as in MATLAB's files.
SIGNATURE_OFFSETS = (0, 512, 1024, 2048, 4096)
#: The bytes that a binary format is recognised from. They cover the last of those offsets.
HEAD_BYTES = 8192
#: The groups and datasets of a scan. It bounds the time spent on visiting them.
MOST_LINKS = 100_000
#: The chunks of one dataset, each of which costs the library time and memory.
MOST_CHUNKS = 5_000_000
#: The size of one value: a complex vector in double precision.
MOST_ITEM_BYTES = 48
#: What may be allocated beyond the data that a file really holds.
SLACK_BYTES = 2**26
#: A dataset of up to this many values is read at once, since slices of it would save nothing worth their reads.
WHOLE_UP_TO = 2**18
#: For each dataset's unpacked chunks, at 16 bytes to a complex value.
CACHE_BYTES = 16 * CACHED_VALUES
#: The size of that cache's hash table: a prime, well over the chunks that fit.
CACHE_SLOTS = 10_007
#: Strings of variable length can all point to one huge one, so only this many are read before a look at their length.
TEXTS_AT_ONCE = 16
#: HDF5's own six filters, and h5py's. Any other would have the library look for a plug-in.
FILTERS = {*range(h5z.FILTER_DEFLATE, h5z.FILTER_SCALEOFFSET + 1), h5z.FILTER_LZF}


def read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def is_hdf5(head: bytes) -> bool:
    return any(head.startswith(SIGNATURE, offset) for offset in SIGNATURE_OFFSETS)


@contextmanager
def open_guarded(path: Path, most_links: int = MOST_LINKS) -> Iterator[h5py.File]:
    """Open a file that links to no other. Read from it inside `reporting_damage`."""
    with reporting_damage():
        # Locks fail on many network shares, and nothing is written here.
        file = h5py.File(path, "r", locking=False, rdcc_nbytes=CACHE_BYTES, rdcc_nslots=CACHE_SLOTS)
    with file:
        with reporting_damage():
            _refuse_external_links(file, most_links)
        yield file


@contextmanager
def reporting_damage() -> Iterator[None]:
    """The library's errors come out as `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, TypeError, ValueError, OverflowError) as error:
        if sizes := re.search(r"truncated file: eof = (\d+).*stored_eof = (\d+)", str(error)):
            raise InputError(f"The HDF5 file is truncated: it has {sizes[1]} of its {sizes[2]} bytes.") from error
        raise InputError(f"The HDF5 file is damaged or truncated: {str(error)[:200]}.") from error


def _refuse_external_links(file: h5py.File, most_links: int) -> None:
    seen = 0

    def offender(name: bytes, info: Any) -> bytes | None:
        nonlocal seen
        seen += 1
        return name if seen > most_links or info.type not in (h5l.TYPE_HARD, h5l.TYPE_SOFT) else None

    name = file.id.links.visit(offender, info=True)
    limits.require(seen, most_links, "objects or more in the file")
    if name is not None:
        raise InputError(f"'{text(name)[:80]}' is an external link; a scan must hold all of its own data.")


def read(dataset: h5py.Dataset, most_values: int = limits.FIELD_VALUES) -> np.ndarray:
    """A numeric dataset's values, once its storage has been found harmless."""
    _check(dataset, most_values, _holds_numbers(dataset.dtype), "numbers")
    return np.asarray(dataset[()])


def read_sliced(dataset: h5py.Dataset, most_values: int) -> Values:
    """As `read`, but a large dataset stays in the file, which must then stay open."""
    if dataset.shape is None or math.prod(dataset.shape) <= WHOLE_UP_TO:
        return read(dataset, most_values)
    _check(dataset, most_values, _holds_numbers(dataset.dtype), "numbers")

    def read_slice(index: Shape) -> np.ndarray:
        with reporting_damage():
            return np.asarray(dataset[index])

    return Sliced(dataset.shape, read_slice, chunks=dataset.chunks or ())


def read_texts(dataset: h5py.Dataset, most_values: int) -> np.ndarray:
    """A list of short strings, of fixed or variable length, as bytes."""
    _check(dataset, most_values, h5py.check_string_dtype(dataset.dtype) is not None, "text")
    limits.require(dataset.size * dataset.dtype.itemsize, SLACK_BYTES, f"bytes in {quoted_name(dataset)}")
    if len(squeezed(dataset.shape)) > 1:
        raise InputError(f"{quoted_name(dataset)} must be a list, but has the shape {dataset.shape}.")
    if not dataset.shape:
        return np.array(dataset[()])
    texts: list[bytes] = []
    before_long_axis = (0,) * int(np.argmax(dataset.shape))
    for start in range(0, dataset.size, TEXTS_AT_ONCE):
        batch = dataset[(*before_long_axis, slice(start, start + TEXTS_AT_ONCE))].ravel().tolist()
        longest = max(len(text(label)) for label in batch)
        limits.require(longest, limits.LABEL_LENGTH, f"characters in a label of {quoted_name(dataset)}")
        texts += batch
    return np.array(texts, "S")


def read_referenced(dataset: h5py.Dataset, most_values: int) -> list[h5py.Dataset]:
    """The datasets that a list of references points to, as a MATLAB cell array does."""
    _check(dataset, most_values, h5py.check_ref_dtype(dataset.dtype) is h5py.Reference, "references")
    nodes = [dataset.file[reference] for reference in np.ravel(dataset[()])]
    if not all(isinstance(node, h5py.Dataset) for node in nodes):
        raise InputError(f"The cells of {quoted_name(dataset)} must hold text or numbers.")
    return nodes


def quoted_name(dataset: h5py.Dataset) -> str:
    return f"'{text(dataset.name).lstrip('/')[:80]}'"


def _holds_numbers(dtype: np.dtype) -> bool:
    members_do = all(_holds_numbers(dtype[name]) for name in dtype.names) if dtype.names else dtype.kind in "iufc"
    return members_do and dtype.itemsize <= MOST_ITEM_BYTES


def _check(dataset: h5py.Dataset, most_values: int, has_right_type: bool, wanted: str) -> None:
    """Refuse a dataset that lies outside the file, is too large, or does not hold what is `wanted`."""
    name = quoted_name(dataset)
    if dataset.is_virtual or dataset.external:
        kind = "is a virtual dataset" if dataset.is_virtual else "uses external storage"
        raise InputError(f"{name} {kind}; a scan must hold all of its own data, with nothing external.")
    if dataset.shape is None:
        raise InputError(f"{name} is empty.")
    count = math.prod(dataset.shape)
    limits.require(count, most_values, f"values in {name}")
    if not has_right_type:
        raise InputError(f"{name} must hold {wanted}, but holds {str(dataset.dtype)[:80]}.")
    if dataset.chunks:
        _check_chunks(dataset, name, count)
    if dataset.id.get_storage_size() == 0 and count * dataset.dtype.itemsize > SLACK_BYTES:
        raise InputError(f"{name} declares {count:,} values, but none was ever written.")


def _check_chunks(dataset: h5py.Dataset, name: str, count: int) -> None:
    properties = dataset.id.get_create_plist()
    for index in range(properties.get_nfilters()):
        code = properties.get_filter(index)[0]
        if code not in FILTERS:
            raise InputError(f"{name} uses the HDF5 filter {code}; save it plain, or with gzip or lzf.")
    item_bytes = dataset.dtype.itemsize
    chunk_bytes = math.prod(dataset.chunks) * item_bytes
    limits.require(chunk_bytes, count * item_bytes + SLACK_BYTES, f"bytes in a chunk of {name}")
    chunk_count = math.prod(math.ceil(size / chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True))
    limits.require(chunk_count, MOST_CHUNKS, f"chunks in {name}")
    is_filled_with_nan = dataset.dtype.kind in "fc" and np.isnan(dataset.fillvalue)
    if 0 < dataset.id.get_num_chunks() < chunk_count and not is_filled_with_nan:
        raise InputError(
            f"Part of {name} was never written, and would read as zero. Store NaN for samples not measured."
        )


def text(value: Any) -> str:
    """A name or attribute, stored as text, bytes, or an array of one of those."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    if isinstance(value, bytes):
        value = value.decode(errors="surrogateescape")
    # Bytes that are not UTF-8 are lone surrogates, as h5py leaves them too. They are taken as Latin-1.
    return "".join(chr(ord(c) - 0xDC00) if "\udc80" <= c <= "\udcff" else c for c in str(value)).strip("\0 ")


def attribute(node: h5py.HLObject, name: str) -> str | None:
    """The text of the attribute that has this lower-case name in any letter case."""
    key = {text(key).lower(): key for key in node.attrs}.get(name)
    return None if key is None or isinstance(value := node.attrs[key], h5py.Empty) else text(value)


def attributes(node: h5py.HLObject, *names: str) -> dict[str, str]:
    """The same for those of several names that a node has."""
    return {name: value for name in names if (value := attribute(node, name)) is not None}


def unit(node: h5py.HLObject) -> str | None:
    return attribute(node, "units") or attribute(node, "unit") or None
