"""Zip files, which hold an Excel workbook, NumPy's arrays, or a Touchstone file for each sample."""

from contextlib import ExitStack
from pathlib import Path

from nf2ff.formats.parsing import archives
from nf2ff.formats.raw import RawScan
from nf2ff.formats.readers import numpy_files, touchstone, workbook
from nf2ff.options import InputOptions


def recognises(head: bytes) -> bool:
    return head.startswith(archives.SIGNATURES)


def read(path: Path, options: InputOptions, open_files: ExitStack) -> RawScan:
    with archives.of_zip(path) as members:
        if "xl/workbook.xml" in members:
            return workbook.read(path, members, options)
        if members and all(name.endswith(".npy") for name in members):
            arrays = {name.removesuffix(".npy"): member for name, member in members.items()}
            return numpy_files.read_arrays(arrays, options)
        return touchstone.read(members, options)
