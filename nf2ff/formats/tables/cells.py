"""Cutting a table's lines into cells, and reading the numbers in those with either decimal mark."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from nf2ff.errors import InputError, ask_for
from nf2ff.formats.parsing import times
from nf2ff.formats.parsing.text import Line
from nf2ff.scan.positions import MIN_SAMPLES

#: In order of preference. A space stands for any run of white space.
SEPARATORS = ("\t", ";", "|", ",", " ")
#: The lines that are looked at: the last for the separator, and the first for the headings.
SAMPLED_LINES = 300
#: The cells of a row that it is judged by, so that a wide sweep costs no more time than a narrow table.
SAMPLED_CELLS = 100
#: The start of a comment, but not of a spreadsheet's error such as #DIV/0!.
COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|!|//|\*\*)")
#: Numbers in a row: two positions and a field, or else a pair or a complex value with no position.
LEAST_NUMBERS = (3, 2, 1)
#: A line's number in its file, and its cells.
Row = tuple[int, list[str]]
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


@dataclass(frozen=True)
class Dialect:
    """How a table is written."""

    separator: str
    #: How many numbers a row of data has at least.
    least_numbers: int

    def is_data(self, row: list[str]) -> bool:
        """Whether a row has enough numbers, in at least half of its cells that are not blank."""
        not_blank = sum(bool(cell.strip()) for cell in row[:SAMPLED_CELLS])
        return count_numbers(row) >= max(self.least_numbers, not_blank / 2)


def dialect_of(lines: list[Line], least_rows: int = MIN_SAMPLES) -> Dialect:
    """The dialect that finds most rows of data. Short rows count only where longer ones are too few."""
    rejected = []
    for least_numbers in LEAST_NUMBERS:
        dialects = [Dialect(separator, least_numbers) for separator in SEPARATORS]
        scores = [_score(lines, dialect) for dialect in dialects]
        best = dialects[scores.index(max(scores))]
        if max(scores) >= least_rows:
            return best
        rejected.append(best)
    return rejected[0]


def with_content(lines: list[Line], separator: str) -> list[Line]:
    """Without comments, rules and rows of empty cells."""
    filler = separator + ' "-=\t'
    return [(number, line) for number, line in lines if not COMMENT.match(line) and line.strip(filler)]


def _score(lines: list[Line], dialect: Dialect) -> int:
    """How many lines a separator splits into numbers, less those in which it leaves another inside the cells."""
    rows = [row for _, row in split(lines[-SAMPLED_LINES:], dialect.separator) if dialect.is_data(row)]
    return sum(not _is_spoiled(row, dialect.separator) for row in rows)


def _is_spoiled(row: list[str], separator: str) -> bool:
    if separator == " ":
        return sum(cell.endswith((",", ";")) for cell in row[:SAMPLED_CELLS]) > 1
    # Splitting at a decimal comma leaves the true separator inside the cells.
    inner = r"[\dij)]\s*[;|\t]|^\s*[-+]?\d+(?:[eE][-+]?\d+)? +[-+]?\d+\s*$|\d[ij]\)? +\(?[-+]?\d"
    return separator == "," and any(re.search(inner, cell) for cell in row[:SAMPLED_CELLS])


def split(lines: Iterable[Line], separator: str) -> Iterator[Row]:
    """Each line is split alone, so that a stray quote in a title cannot swallow the rows below."""
    for number, line in lines:
        if separator == " ":
            yield number, _split_on_spaces(line)
        elif '"' in line:
            try:
                yield number, next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                raise InputError(f"Line {number} has a cell too long for a table.") from None
        else:
            yield number, line.split(separator)


def _split_on_spaces(line: str) -> list[str]:
    """Quotes keep a label together. Around numbers they mean nothing."""
    row: list[str] = []
    for index, part in enumerate(line.split('"')):
        # "1 + 2i" is one cell.
        words = re.sub(r"(?<=\d) ([-+]) (?=\S+[ij]\b)", r"\1", part).split()
        is_quoted = index % 2 == 1
        is_label = is_quoted and count_numbers(words) < min(len(words), LEAST_NUMBERS[0])
        row += [part.strip()] if is_label and not times.is_clock(part) else words
    return row


def count_numbers(row: Sequence[str]) -> int:
    return sum(map(looks_numeric, row[:SAMPLED_CELLS]))


def filled_width(row: Sequence[str]) -> int:
    """The count of cells up to the last that is not blank."""
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)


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
        raise ask_for("input.decimal", f"Line {line_number}: '{text}' could be a fraction or thousands")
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
