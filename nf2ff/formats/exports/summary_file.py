"""The figures of one result, or of a batch of them, as CSV: a row for each beam and frequency."""

from collections.abc import Sequence
from os import PathLike

from nf2ff.analysis.gain import Gain
from nf2ff.errors import InputError
from nf2ff.formats.exports.sheets import Row, write_rows
from nf2ff.result import FrequencyResult, Interval, Metrics, Result

#: The error band gives these no interval.
PLAIN_METRICS = ("peak_field", "highest_sidelobe_theta_deg", "sense", "trusted_angle_deg", "geometric_angle_deg")
_FIGURES = ["beam", "frequency_hz", *Metrics.model_fields]
_GAINS = ["realised_gain_dbi", "efficiency_db"]
_BANDED = [name for name in Metrics.model_fields if name not in PLAIN_METRICS]
_QUALIFIERS = ["reference_deg", "warnings", *(f"{name}_{part}" for name in _BANDED for part in Interval.model_fields)]
HEADINGS = [*_FIGURES, *_QUALIFIERS]


def write_summary(result: Result, path: str | PathLike[str], *, gains: Sequence[Gain] | None = None) -> None:
    """Write a result's figures as CSV, with a row for each beam and frequency.

    Parameters
    ----------
    result : Result
        From `transform` or `read_result`.
    path : path
        The CSV file. Its columns are `beam`, `frequency_hz`, the fields of `Metrics`, `reference_deg` and the codes
        of the `warnings`. Then `NAME_state`, `NAME_low` and `NAME_high` give the interval of each metric NAME that
        has one. A figure that is not known leaves its cell empty.
    gains : sequence of Gain, optional
        From `gain_by_comparison` of the same result, one for each entry. They add the columns `realised_gain_dbi`
        and `efficiency_db`, and the warnings of the gain standard.

    Raises
    ------
    InputError
        If `gains` are not for the result's beams and frequencies, in its order.
    OSError
        If the file cannot be written.
    """
    rows = [summary_row(found) for found in result.frequencies]
    if gains is None:
        write_rows(path, HEADINGS, rows)
        return
    if [(gain.beam, gain.frequency_hz) for gain in gains] != [(row["beam"], row["frequency_hz"]) for row in rows]:
        raise InputError("The gains are not those of this result's beams and frequencies.")
    for row, gain in zip(rows, gains, strict=True):
        # A gain's warnings hold the antenna's and the standard's.
        codes = dict.fromkeys(warning.code for warning in gain.warnings)
        row.update(realised_gain_dbi=gain.gain_dbi, efficiency_db=gain.efficiency_db, warnings=" ".join(codes))
    write_rows(path, [*_FIGURES, *_GAINS, *_QUALIFIERS], rows)


def summary_row(found: FrequencyResult) -> Row:
    """One entry's cells, by their `HEADINGS`."""
    row: Row = {"beam": found.beam, "frequency_hz": found.frequency_hz, **dict(found.metrics)}
    row["reference_deg"] = found.reference_deg
    row["warnings"] = " ".join(dict.fromkeys(warning.code for warning in found.warnings))
    for name, interval in found.intervals.items():
        for part, value in interval:
            row[f"{name}_{part}"] = value
    return row
