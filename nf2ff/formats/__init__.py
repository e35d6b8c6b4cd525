"""Scans in and results out.

A scan is read in two steps. `recognition.read_raw` picks a module of `readers`, which returns what the file states
as a `raw.RawScan`. `assembly.assemble` then applies the `input` options and joins the files into one `Scan`.
The readers share `tables`, `arrays` and `parsing`. `exports` writes results, and `far_fields` reads the patterns
that a result is compared with. `element_lists` reads an array's pasted positions and weights.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from nf2ff.errors import InputError
from nf2ff.formats.assembly import assemble
from nf2ff.formats.parsing import archives
from nf2ff.formats.readers import hdf5
from nf2ff.formats.recognition import read_raw
from nf2ff.options import InputOptions
from nf2ff.scan import Scan
from nf2ff.utils.files import atomic

FilePath = str | PathLike[str]


def read_scan(path: FilePath | Sequence[FilePath], input: InputOptions | Mapping[str, Any] | None = None) -> Scan:
    """Read a near-field scan. The format is recognised from the content, whatever the file's name.

    Parameters
    ----------
    path : path or sequence of paths
        One file, or one for each polarisation or plane. A folder with a Touchstone file or a table for each sample
        counts as one file.
    input : InputOptions or dict, optional
        What the files lack or get wrong, such as ``{"frequency_hz": 1e10, "length_unit": "mm"}``. An option wins
        over what a file says.

    Returns
    -------
    Scan
        The whole scan, in memory: positions in metres, frequencies in hertz, and fields for exp(+jωt). Its `notes`
        say what had to be assumed, and its `files` give each file's format and SHA-256.

    Raises
    ------
    InputError
        If a file is damaged, is not a planar near-field scan, or leaves something open. The message names the
        option that would settle it.
    LimitError
        If the scan is over a size limit.
    OSError
        If a file cannot be opened.
    """
    with ExitStack() as open_files:
        return _read(path, InputOptions.parse(input), open_files, load=True)


@contextmanager
def open_scan(path: FilePath | Sequence[FilePath], options: InputOptions) -> Iterator[Scan]:
    """As `read_scan`, but a large HDF5 sweep stays in its file, and is read a pattern at a time within the block."""
    with ExitStack() as open_files:
        yield _read(path, options, open_files, load=False)


def _read(path: FilePath | Sequence[FilePath], options: InputOptions, open_files: ExitStack, *, load: bool) -> Scan:
    paths = [Path(path)] if isinstance(path, str | PathLike) else [Path(each) for each in path]
    if not paths:
        raise InputError("No file was given.")
    raw_scans = []
    for number, each in enumerate(paths, 1):
        try:
            raw_scans.append(read_raw(each, options, open_files))
        except InputError as error:
            if len(paths) == 1:
                raise error from None
            raise error.reworded(f"File {number}: {error}") from None
    scan = assemble(raw_scans, options, load=load)
    scan.files = tuple((raw.format, _sha256(each)) for raw, each in zip(raw_scans, paths, strict=True))
    return scan


def write_scan(scan: Scan, path: FilePath) -> None:
    """Write a scan in nf2ff's own HDF5 format, which `read_scan` reads with no options.

    Parameters
    ----------
    scan : Scan
        It is written as a list of points, in metres, hertz and seconds, for exp(+jωt). Its notes are not kept.
    path : path
        The file, whatever its extension. An existing one is replaced only once the new one is whole.

    Raises
    ------
    OSError
        If the file cannot be written.
    """
    with atomic(Path(path)) as draft:
        hdf5.write(scan, draft)


def _sha256(path: Path) -> str:
    if path.is_dir():
        return archives.sha256(archives.of_folder(path))
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
