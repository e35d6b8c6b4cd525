"""Zip files, which hold an Excel workbook, NumPy's arrays, or a file for each sample, as a folder may too."""

from contextlib import ExitStack
from pathlib import Path

from nf2ff.errors import InputError
from nf2ff.formats.parsing import archives
from nf2ff.formats.parsing.archives import Members
from nf2ff.formats.parsing.text import listed
from nf2ff.formats.raw import RawScan
from nf2ff.formats.readers import numpy_files, point_files, sweep_tables, touchstone, workbook
from nf2ff.options import InputOptions
from nf2ff.scan.positions import MIN_SAMPLES


def recognises(head: bytes) -> bool:
    return head.startswith(archives.SIGNATURES)


def read(path: Path, options: InputOptions, open_files: ExitStack) -> RawScan:
    with archives.of_zip(path) as members:
        if "xl/workbook.xml" in members:
            return workbook.read(path, members, options)
        if members and all(name.endswith(".npy") for name in members):
            arrays = {name.removesuffix(".npy"): member for name, member in members.items()}
            return numpy_files.read_arrays(arrays, options)
        return read_points(members, options)


def read_points(members: Members, options: InputOptions) -> RawScan:
    """From a Touchstone file for each sample, or else a table for each."""
    names = sorted(members, key=point_files.natural_order)
    sweeps = list(filter(touchstone.EXTENSION.search, names))
    tables = [name for name in names if name.lower().endswith(point_files.TABLE_EXTENSIONS)]
    if len(sweeps) >= MIN_SAMPLES:
        return touchstone.read(sweeps, members, options)
    if len(tables) >= MIN_SAMPLES:
        return sweep_tables.read(tables, members, options)
    raise InputError(
        f"A zip or folder must hold a Touchstone file (.s2p) or a table (.csv) for each point, but this has: "
        f"{listed(members)}. Give any other scan as the file itself, unpacked."
    )
