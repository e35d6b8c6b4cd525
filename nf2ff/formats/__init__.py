"""Scans in and results out, one module a format."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from nf2ff.errors import InputError
from nf2ff.files import atomic
from nf2ff.formats import hdf5, hdf5_guard
from nf2ff.formats.raw import assemble
from nf2ff.options import InputOptions
from nf2ff.scan import Scan


def read_scan(path: str | PathLike[str], input: InputOptions | Mapping[str, Any] | None = None) -> Scan:
    """Read a scan. `input` supplies what the file lacks, and wins over what it says."""
    told = InputOptions.parse(input)
    with Path(path).open("rb") as file:
        head = file.read(8192)
    if not head:
        raise InputError("The file is empty.")
    if not hdf5_guard.is_hdf5(head):
        raise InputError("The file is not an HDF5 scan.")
    return assemble(hdf5.read(Path(path), told), told)


def write_scan(scan: Scan, path: str | PathLike[str]) -> None:
    """Write a scan in nf2ff's HDF5 format."""
    with atomic(Path(path)) as draft:
        hdf5.write(scan, draft)
