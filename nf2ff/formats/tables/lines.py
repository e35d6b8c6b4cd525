"""Cutting a table's lines into cells, and telling which lines hold data."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from nf2ff.errors import InputError
from nf2ff.formats.parsing import times
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.tables import cells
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
    return sum(map(cells.looks_numeric, row[:SAMPLED_CELLS]))


def filled_width(row: Sequence[str]) -> int:
    """The count of cells up to the last that is not blank."""
    return max((index + 1 for index, cell in enumerate(row) if cell.strip()), default=0)
