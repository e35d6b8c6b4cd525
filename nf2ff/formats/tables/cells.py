"""The numbers in a table's cells, with either decimal mark."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from nf2ff.errors import InputError

#: The rows of a table, or cells of a matrix, in which the decimal mark is looked for. It bounds the time taken.
SAMPLED_FOR_DECIMAL = 5000
_BLANKS = {"", "-", "--", "na", "n/a", "#n/a", "null", "none"}
_LOOKS_NUMERIC = re.compile(
    r"'?\(?"  # a spreadsheet's mark for text, and Python's bracket around a complex number
    r"[-+]?\s?[.,]?\d[\d.,']*(?: \d{3}[\d.,]*)*"  # digits, with any marks and groups
    r"(?:[ed][-+]?\d+)?"  # an exponent, which Fortran writes with a d
    r"(?:\s?[-+].{1,40})?[ij]?\)?"  # an imaginary part
    r"|[-+]?nan|=[^=]+"  # a formula stands for a number, and is refused if its column is used
)
_OTHER_MARK = {".": ",", ",": "."}


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(cell.strip().lower()) is not None


def decimal_mark(cells: Iterable[str]) -> str:
    """The first mark that cannot be a thousands separator. Every other cell is then held to it."""
    first_ambiguous = None
    for cell in cells:
        for digits in re.findall(r"[\d.,]+", cell):
            marks = re.sub(r"\d", "", digits)
            if len(set(marks)) == 2:
                return marks[-1]
            if len(marks) == 1:
                could_be_thousands = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", digits)
                if not could_be_thousands:
                    return marks
                first_ambiguous = first_ambiguous or marks
    return first_ambiguous or "."


def column(
    cells: Sequence[str], line_numbers: Sequence[int], decimal: str, decimal_is_given: bool, kind: type
) -> np.ndarray:
    """A column as `kind`, float or complex, with NaN for blanks. `decimal_is_given` says that the user chose it."""
    joined = "\n".join(cells)
    # Python parses plain numbers far faster, but it would take 1_000 too.
    if _OTHER_MARK[decimal] not in joined and "_" not in joined:
        with suppress(ValueError):
            return np.array(list(map(kind, joined.replace(",", ".").split("\n")))).reshape(len(cells))
    numbered = zip(cells, line_numbers, strict=True)
    return np.array([_value(cell, line_number, decimal, decimal_is_given, kind) for cell, line_number in numbered])


def _value(cell: str, line_number: int, decimal: str, decimal_is_given: bool, kind: type) -> complex:
    text = cell.strip().lower().removeprefix("'")
    if text in _BLANKS:
        return np.nan
    if text.startswith("="):
        cure = "Open the file in a spreadsheet and save it."
        raise InputError(f"Line {line_number}: the formula '{cell.strip()[:40]}' has no calculated value. {cure}")
    other_mark = _OTHER_MARK[decimal]
    if not decimal_is_given and re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}{re.escape(other_mark)}\d{{3}}", text):
        raise InputError(
            f"Line {line_number}: '{text}' could be a fraction or thousands: set input.decimal.",
            missing=["input.decimal"],
        )
    thousands = f"[{other_mark} ']"
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:{thousands}\d{{3}})+(?:{re.escape(decimal)}\d*)?", text):
        text = re.sub(thousands, "", text)
    text = _as_python_writes(text)
    if other_mark not in text and "_" not in text:
        with suppress(ValueError):
            return kind(text.replace(",", "."))
    raise InputError(
        f"Line {line_number}: '{cell.strip()[:40]}' is not a number, in a table whose decimal mark is '{decimal}'."
    )


def _as_python_writes(text: str) -> str:
    """From "1d3 + -2*i" to "1e3-2j"."""
    text = re.sub(r"\s*([-+])\s*", r"\1", text).replace("+-", "-")
    text = re.sub(r"\s*\*?i(?=\)?$)", "j", text)
    return re.sub(r"(?<=\d)d(?=[-+]?\d)", "e", text)
