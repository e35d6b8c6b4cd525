"""Recognising a scan file's format from its content, since an upload has no name.

To add a format, write a module in `readers` with the two functions of `TextReader` or `BinaryReader`, and list it
in `TEXT_READERS` or `BINARY_READERS`.
"""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

from nf2ff.errors import InputError
from nf2ff.formats.parsing import archives, hdf5_guard, text
from nf2ff.formats.parsing.text import NUMBER, Line
from nf2ff.formats.raw import RawScan
from nf2ff.formats.readers import feko, grasp, hdf5, hfss, matlab, nec, nsi, numpy_files, zips
from nf2ff.formats.tables import table
from nf2ff.options import InputOptions


class TextReader(Protocol):
    """A module for a text format. `lines` are the file's lines that are not blank, each as (number, text)."""

    def recognises(self, lines: list[Line]) -> bool:
        """Whether the file is of this format. It is asked about files of other formats, and must not raise."""

    def read(self, lines: list[Line], options: InputOptions) -> RawScan:
        """What the file states. Raises `InputError`, with a sentence for the user, for a file that it cannot use."""


class BinaryReader(Protocol):
    """A module for a binary format."""

    def recognises(self, head: bytes) -> bool:
        """Whether a file is of this format, from its first `hdf5_guard.HEAD_BYTES` bytes."""

    def read(self, path: Path, options: InputOptions, open_files: ExitStack) -> RawScan:
        """As `TextReader.read`. A reader that leaves its fields in the file enters that file in `open_files`."""


# The formats. The first reader that recognises a file reads it, and text that none recognises is read as a table.
BINARY_READERS: tuple[BinaryReader, ...] = (hdf5, matlab, numpy_files, zips)
TEXT_READERS: tuple[TextReader, ...] = (grasp, nec, nsi, feko, hfss)

#: The first bytes of binary files that are not read, with what each file is.
_REFUSED_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it",
}
_FOUR_NUMBERS = rf"({NUMBER}[ \t,;]+){{3}}{NUMBER}"
#: One of the two lines that an .ffd file starts with.
FFD_AXIS = rf"({NUMBER}[ \t,;]+){{2}}\d+[ \t,;]*\n *"
_CUT_HEADER = rf"{NUMBER} +{NUMBER} +\d+ +{NUMBER} +-?\d +\d +[23] *\n *"
#: How text files start that hold another kind of field, with what each file is.
_NOT_SCANS = {
    r"//\s*CST Farfield": "a CST far-field source (.ffs)",
    r"##File Type:\s*Far": "a FEKO far-field pattern (.ffe)",
    r"##File Type:\s*Magnetic": "a FEKO magnetic near field (.hfe)",
    rf"{FFD_AXIS}{FFD_AXIS}(Frequenc|{_FOUR_NUMBERS} *\n)": "an HFSS far-field .ffd",
    rf"(?![-+.\d]).*\n *{_CUT_HEADER}{_FOUR_NUMBERS}(( +{NUMBER}){{2}})? *\n": "a GRASP far-field cut (.cut)",
    r"C[ME]\b(.*\n)+G[WE] ": "a NEC input deck (give the listing that NEC makes of it)",
    "TRXV": "an MVG spherical measurement (.trx)",
}
_JSON = re.compile(r'\{\s*"|\[\s*[\[{]')
_OPTION_LINE = r"#( *\b([kMG]?Hz|[SYZ]|MA|DB|RI|R +[\d.]+)\b){2,4}\s*[!\d]"
_TOUCHSTONE = re.compile(rf"(\s*!.*\n)*\s*({_OPTION_LINE}|\[Version\] 2)", re.IGNORECASE)


def read_raw(path: Path, options: InputOptions, open_files: ExitStack) -> RawScan:
    """What a file, or a folder with a file for each sample, states in its own units and frame. It may be incomplete.

    A reader uses the options that say how to parse the file, such as `names`, `columns`, `grid` and `sheet`. The rest
    are left to `assemble`. Large fields may be left unread, and can be read until `open_files` is closed.
    """
    if path.is_dir():
        return zips.read_points(archives.of_folder(path), options)

    head = hdf5_guard.read_head(path)
    for binary_reader in BINARY_READERS:
        if binary_reader.recognises(head):
            return binary_reader.read(path, options, open_files)
    for signature, what in _REFUSED_SIGNATURES.items():
        if head.startswith(signature):
            raise InputError(f"The file is {what}.")

    lines = text.lines_of(path.read_bytes(), options.encoding)
    _refuse_other_text(text.start_of(lines))
    for text_reader in TEXT_READERS:
        if text_reader.recognises(lines):
            return text_reader.read(lines, options)

    raw = table.read(lines, options)
    may_be_garbled = options.encoding is None and not all(label.isascii() for label in raw.beam or ())
    if may_be_garbled and text.unicode_encoding(content := path.read_bytes()) is None:
        guess = text.likeliest_code_page(content)
        raw.notes.append(f"The beams' labels are taken as {guess}. If garbled, set input.encoding or save as UTF-8.")
    return raw


def _refuse_other_text(start: str) -> None:
    """Say what a file is that users may take for a scan, before it fails obscurely as a table."""
    for pattern, what in _NOT_SCANS.items():
        if re.match(pattern, start, re.IGNORECASE):
            raise InputError(f"The file is {what}, which nf2ff does not read as a planar near-field scan.")
    if _JSON.match(start):
        raise InputError("The file is JSON, which has no common layout for scans; pass its arrays to nf2ff.Scan.")
    if _TOUCHSTONE.match(start):
        raise InputError("The file is one Touchstone sweep. Give the folder or a zip of the files of all the points.")
