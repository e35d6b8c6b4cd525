"""Text files as people and programs save them: encodings, line ends and blocks of numbers."""

import codecs
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from nf2ff.errors import InputError

#: A line's number in its file, from 1, and its text.
Line = tuple[int, str]
#: A number with either decimal mark. `number` converts a match.
NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
WESTERN = "cp1252"
#: Windows' other code pages: Cyrillic, Greek, Hebrew, Arabic, Japanese, Chinese (two) and Korean.
OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp950", "cp949"]
#: The lines that a format is recognised from. They must cover the longest header.
START_LINES = 200
#: The characters of a header's line that patterns are matched against, so that a huge line costs no time.
LINE_CHARACTERS = 500
#: The names that a message lists before it breaks off.
MOST_LISTED = 24
#: The bytes in which UTF-16 with no byte order mark is looked for.
_SNIFFED_BYTES = 2000
#: The bytes from which a code page is guessed.
_SNIFFED_FOR_SCRIPT = 2**20
#: In such UTF-16, over this share of the characters are Latin, and so have a high byte of zero.
_LATIN_SHARE = 0.8
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8-sig": (codecs.BOM_UTF8,),
}
_LOOKALIKES = {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\u200b": "", "\x1a": ""}


def lines_of(content: bytes, code_page: str | None = None) -> list[Line]:
    """The lines that are not blank, each with its number. `code_page` is for text that is not Unicode."""
    text = decoded(content, code_page).rstrip("\0")
    if "\0" in text:
        raise InputError("The file is in no format that nf2ff reads: it is neither HDF5, MAT, NumPy, zip nor text.")
    numbered = enumerate(re.split(r"\r*\n|\r", plain(text)), 1)
    lines = [(line_number, line) for line_number, line in numbered if line and not line.isspace()]
    if not lines:
        raise InputError("The file is empty.")
    return lines


def joined(lines: Iterable[Line]) -> str:
    return "\n".join(line for _, line in lines)


def start_of(lines: list[Line]) -> str:
    """The start of a file as one text of bounded length, to recognise its format by."""
    return "\n".join(line[:LINE_CHARACTERS] for _, line in lines[:START_LINES]).lstrip()


def single_spaced(line: str) -> str:
    """The start of a line, with one space between its words and none around them."""
    return " ".join(line[:LINE_CHARACTERS].split())


def listed(names: Iterable[str]) -> str:
    """A file's names for a message, cut short where they are long or many."""
    shown = [name[:40] for name in names]
    if len(shown) > MOST_LISTED:
        shown = [*shown[:MOST_LISTED], "..."]
    return ", ".join(shown) or "nothing"


def plain(text: str) -> str:
    """With ordinary minus signs and spaces."""
    for odd, usual in _LOOKALIKES.items():
        text = text.replace(odd, usual)
    return text


def tidy_label(text: str) -> str:
    """Without the padding of a character matrix, and on one line."""
    return " ".join(text.strip("\0").splitlines()).replace("\t", " ").strip()


def decoded(content: bytes, code_page: str | None) -> str:
    return content.decode(unicode_encoding(content) or code_page or likeliest_code_page(content), "replace")


def likeliest_code_page(content: bytes) -> str:
    """Numbers are ASCII in every code page, so a wrong guess can only garble a title, a label or a ° sign."""
    # Western words seldom have three letters in a row beyond ASCII, and never these five unassigned bytes.
    words = dict.fromkeys(re.findall(rb"[\x80-\xff][\x40-\xff]+", content[:_SNIFFED_FOR_SCRIPT]))
    if not any(re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", word) for word in words):
        return WESTERN
    from charset_normalizer import from_bytes  # slow to load, and few files come here

    found = from_bytes(b" ".join(words), cp_isolation=OTHER_SCRIPTS).best()
    return found.encoding if found else WESTERN


def unicode_encoding(content: bytes) -> str | None:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return encoding
    head = content[:_SNIFFED_BYTES]
    for encoding, high_bytes, low_bytes in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high_bytes.count(0) > _LATIN_SHARE * len(high_bytes) and 0 not in low_bytes:
            return encoding
    try:
        content.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def number(text: str) -> float:
    """The value of a match of `NUMBER`."""
    return float(text.replace(",", "."))


def block(lines: Sequence[Line], columns: int) -> np.ndarray:
    """A program's rows of numbers, of shape (rows, columns). Spaces, semicolons or commas part them."""
    if not lines:
        raise InputError("The file has a header but no rows of data.")
    rows = [line.replace(";", " ").replace(", ", " ").rstrip(",") for _, line in lines]
    commas_separate = "." in rows[0] or len(rows[0].split()) == 1 < columns
    rows = [row.replace(",", " " if commas_separate else ".") for row in rows]
    with suppress(ValueError):
        values = np.loadtxt(rows, comments=None, ndmin=2)
        if values.shape == (len(rows), columns):
            return values
    # Find the line to blame.
    for (line_number, _), row in zip(lines, rows, strict=True):
        cells = row.split()
        if len(cells) != columns:
            raise InputError(f"Line {line_number} has {len(cells)} values where {columns} are expected.")
        for cell in cells:
            if not re.fullmatch(f"{NUMBER}|[-+]?(nan|inf)", cell, re.IGNORECASE):
                raise InputError(f"Line {line_number}: '{cell[:40]}' is not a number.")
    raise InputError("The file's rows could not be read as numbers.")


def starts_with_number(line: str) -> bool:
    return re.match(r'[\s"]*[-+]?(\.?\d|nan\b)', line, re.IGNORECASE) is not None


def promised(lines: Iterator[Line], count: float) -> list[Line]:
    """The next `count` lines, which a header has promised."""
    rows = list(islice(lines, int(count))) if 0 < count < sys.maxsize else []
    if not rows or len(rows) < int(count):
        raise InputError("The file is truncated: it ends before the rows that its header promises.")
    return rows


def header_numbers(lines: Iterator[Line], count: int) -> list[float]:
    """The numbers in the next line."""
    (line,) = promised(lines, 1)
    values = block([line], count)[0]
    if not (np.abs(values) < sys.maxsize).all():
        raise InputError(f"Line {line[0]} is damaged: its numbers are not finite, or far too large.")
    return values.tolist()
