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

from nf2ff import limits
from nf2ff.errors import InputError

SIGNATURE = b"\x89HDF\r\n\x1a\n"
MOST_LINKS = 100_000
MOST_CHUNKS = 5_000_000
MOST_ITEM_BYTES = 32
SLACK_BYTES = 2**26  # what may be allocated beyond the data that a file really holds
FILTERS = {
    h5z.FILTER_DEFLATE,
    h5z.FILTER_SHUFFLE,
    h5z.FILTER_FLETCHER32,
    h5z.FILTER_SZIP,
    h5z.FILTER_NBIT,
    h5z.FILTER_SCALEOFFSET,
    h5z.FILTER_LZF,
}


def is_hdf5(head: bytes) -> bool:
    """The signature may follow a user block, as it does in MATLAB's files."""
    return any(head[offset:].startswith(SIGNATURE) for offset in (0, 512, 1024, 2048, 4096))


@contextmanager
def open_guarded(path: Path) -> Iterator[h5py.File]:
    """Open a file that links to no other; the library's errors come out as `InputError`."""
    try:
        # Locks fail on many network shares, and nothing is written here.
        with h5py.File(path, "r", locking=False) as file:
            _refuse_external_links(file)
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, KeyError, TypeError, ValueError, OverflowError) as error:
        if sizes := re.search(r"truncated file: eof = (\d+).*stored_eof = (\d+)", str(error)):
            raise InputError(f"The HDF5 file is truncated: it has {sizes[1]} of its {sizes[2]} bytes.") from error
        raise InputError(f"The HDF5 file is damaged or truncated: {str(error)[:200]}.") from error


def _refuse_external_links(file: h5py.File) -> None:
    seen = 0

    def offender(name: bytes, info: Any) -> bytes | None:
        nonlocal seen
        seen += 1
        return name if seen > MOST_LINKS or info.type not in (h5l.TYPE_HARD, h5l.TYPE_SOFT) else None

    name = file.id.links.visit(offender, info=True)
    limits.require(seen, MOST_LINKS, "objects or more in the file")
    if name is not None:
        raise InputError(f"'{text(name)[:80]}' is an external link; a scan must hold all of its own data.")


def read(dataset: h5py.Dataset, most_values: int = limits.FIELD_VALUES) -> np.ndarray:
    """A numeric dataset's values, once its storage has been found harmless."""
    name = f"'{text(dataset.name).lstrip('/')[:80]}'"
    if dataset.is_virtual or dataset.external:
        kind = "is a virtual dataset" if dataset.is_virtual else "uses external storage"
        raise InputError(f"{name} {kind}; a scan must hold all of its own data, with nothing external.")
    if dataset.shape is None:
        raise InputError(f"{name} is empty.")
    count = math.prod(dataset.shape)
    limits.require(count, most_values, f"values in {name}")
    kinds = {(dataset.dtype[member] if member else dataset.dtype).kind for member in dataset.dtype.names or [""]}
    if not kinds <= set("iufc") or dataset.dtype.itemsize > MOST_ITEM_BYTES:
        raise InputError(f"{name} must hold numbers, but holds {str(dataset.dtype)[:80]}.")
    if dataset.chunks:
        _check_chunks(dataset, name, count)
    if dataset.id.get_storage_size() == 0 and count * dataset.dtype.itemsize > SLACK_BYTES:
        raise InputError(f"{name} declares {count:,} values, but none was ever written.")
    return np.asarray(dataset[()])


def _check_chunks(dataset: h5py.Dataset, name: str, count: int) -> None:
    properties = dataset.id.get_create_plist()
    for index in range(properties.get_nfilters()):
        if (code := properties.get_filter(index)[0]) not in FILTERS:
            raise InputError(f"{name} uses the HDF5 filter {code}; save it plain, or with gzip or lzf.")
    size = dataset.dtype.itemsize
    limits.require(math.prod(dataset.chunks) * size, count * size + SLACK_BYTES, f"bytes in a chunk of {name}")
    chunks = math.prod(-(-n // c) for n, c in zip(dataset.shape, dataset.chunks, strict=True))
    limits.require(chunks, MOST_CHUNKS, f"chunks in {name}")
    marked = dataset.dtype.kind in "fc" and np.isnan(dataset.fillvalue)
    if 0 < dataset.id.get_num_chunks() < chunks and not marked:
        raise InputError(
            f"Part of {name} was never written, and would read as zero. Store NaN for samples not measured."
        )


def text(value: Any) -> str:
    """A name or attribute, stored as text, bytes, or an array of one of those."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    if isinstance(value, bytes):
        try:
            value = value.decode()
        except UnicodeDecodeError:
            value = value.decode("latin-1")
    # h5py keeps bytes that are not UTF-8 as lone surrogates.
    return "".join(chr(ord(c) - 0xDC00) if "\udc80" <= c <= "\udcff" else c for c in str(value)).strip("\0 ")


def attributes(node: h5py.HLObject, *names: str) -> dict[str, str]:
    """Those of the lower-case `names` that a node has in any letter case, as text."""
    found = {text(key).lower(): key for key in node.attrs}
    stored = {name: node.attrs[found[name]] for name in names if name in found}
    return {name: text(value) for name, value in stored.items() if not isinstance(value, h5py.Empty)}
