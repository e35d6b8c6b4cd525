"""A result's figures, and the elements of its array, as CSV."""

from collections.abc import Iterator, Sequence
from os import PathLike

from nf2ff.analysis.elements import believed_elements
from nf2ff.analysis.gain import Gain, with_gains
from nf2ff.errors import InputError
from nf2ff.formats.exports.csv_files import Row, write_rows
from nf2ff.result import Element, FrequencyResult, Interval, Metrics, Result

#: The error band gives these no interval.
PLAIN_METRICS = (
    "peak_field",
    "highest_sidelobe_theta_deg",
    "sense",
    "trusted_angle_deg",
    "geometric_angle_deg",
    "beam_shape",
)
_FRAME_ANGLES = ("azimuth_deg", "elevation_deg", "roll_deg")
_BANDED = [name for name in Metrics.model_fields if name not in PLAIN_METRICS]
HEADINGS = [
    *("beam", "frequency_hz", *Metrics.model_fields, "efficiency_db", "reference_deg"),
    *(f"frame_{angle}" for angle in _FRAME_ANGLES),
    "warnings",
    *(f"{name}_{part}" for name in _BANDED for part in Interval.model_fields),
]

NO_ELEMENTS = "The result has no elements. Transform the scan with the option 'elements', which says where they lie."


def write_summary(result: Result, path: str | PathLike[str], *, gains: Sequence[Gain] | None = None) -> None:
    """Write a result's figures as CSV, with a row for each beam and frequency.

    Parameters
    ----------
    result : Result
        From `transform` or `read_result`.
    path : path
        The CSV file. Its columns are `beam`, `frequency_hz`, the fields of `Metrics`, `efficiency_db`,
        `reference_deg`, the angles of any frame and the codes of the `warnings`. Then `NAME_state`, `NAME_low`,
        `NAME_high` and `NAME_reason` give the interval of each metric NAME that has one. A figure that is not known
        leaves its cell empty.
    gains : sequence of Gain, optional
        From `gain_by_comparison` of the same result, one for each entry. They take the place of the result's own
        gain, and add the warnings of the gain standard.

    Raises
    ------
    InputError
        If `gains` are not for the result's beams and frequencies, in its order.
    OSError
        If the file cannot be written.
    """
    entries = result.frequencies
    if gains is not None:
        if [(gain.beam, gain.frequency_hz) for gain in gains] != [(each.beam, each.frequency_hz) for each in entries]:
            raise InputError("The gains are not those of this result's beams and frequencies.")
        entries = with_gains(result, gains).frequencies
    write_rows(path, HEADINGS, map(summary_row, entries))


def summary_row(found: FrequencyResult) -> Row:
    """One entry's cells, by their `HEADINGS`."""
    row: Row = {"beam": found.beam, "frequency_hz": found.frequency_hz, **dict(found.metrics)}
    row["reference_deg"] = found.reference_deg
    if found.metrics.realised_gain_dbi is not None:
        row["efficiency_db"] = found.metrics.realised_gain_dbi - found.metrics.directivity_dbi
    if found.frame is not None:
        row |= {f"frame_{angle}": getattr(found.frame, angle) for angle in _FRAME_ANGLES}
    row["warnings"] = " ".join(dict.fromkeys(warning.code for warning in found.warnings))
    for name, interval in found.intervals.items():
        for part, value in interval:
            row[f"{name}_{part}"] = value
    return row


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
    write_rows(path, ["beam", "frequency_hz", "element", *Element.model_fields, "warnings"], _element_rows(result))


def _element_rows(result: Result) -> Iterator[Row]:
    for found in result.frequencies:
        codes = " ".join(warning.code for warning in found.warnings)
        pattern: Row = {"beam": found.beam, "frequency_hz": found.frequency_hz, "warnings": codes}
        for index, element in enumerate(believed_elements(found)):
            yield {**pattern, "element": index, **dict(element)}
