"""An array's elements and their corrections as CSV."""

from collections.abc import Iterator
from os import PathLike

from nf2ff.analysis.elements import believed_elements
from nf2ff.errors import InputError
from nf2ff.formats.exports.sheets import Row, write_rows
from nf2ff.result import Element, Result

NO_ELEMENTS = "The result has no elements. Transform the scan with the option 'elements', which says where they lie."


def write_elements(result: Result, path: str | PathLike[str]) -> None:
    """Write the elements of an array as CSV, with a row for each element of each beam and frequency.

    Parameters
    ----------
    result : Result
        Of a transform with the option `elements`.
    path : path
        The CSV file. Its columns are `beam`, `frequency_hz`, `element`, which counts from 0, the fields of
        `Element`, and the codes of the pattern's `warnings`.

    Raises
    ------
    InputError
        If the result has no elements.
    OSError
        If the file cannot be written.
    """
    if not any(found.elements for found in result.frequencies):
        raise InputError(NO_ELEMENTS)
    write_rows(path, ["beam", "frequency_hz", "element", *Element.model_fields, "warnings"], _rows(result))


def _rows(result: Result) -> Iterator[Row]:
    for found in result.frequencies:
        codes = " ".join(warning.code for warning in found.warnings)
        pattern: Row = {"beam": found.beam, "frequency_hz": found.frequency_hz, "warnings": codes}
        for index, element in enumerate(believed_elements(found)):
            yield {**pattern, "element": index, **dict(element)}
