"""A transform's result, as the terminal prints it."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from nf2ff.cli.printing import readable
from nf2ff.result import FrequencyResult, Notice, Result, entry_name
from nf2ff.wording.budget import budget_rows
from nf2ff.wording.figures import RADIATING_CURRENTS, beam_and_fit, elements_line, figure, figure_rows
from nf2ff.wording.sweep import KEY, sweep_heading, sweep_remarks, sweep_table

if TYPE_CHECKING:
    from nf2ff.comparison import Alignment


def result_text(result: Result) -> str:
    """One pattern in full, or a sweep as one table."""
    entries = result.frequencies
    if len(entries) == 1:
        return "\n".join(_pattern_lines(entries[0]))
    return "\n".join([sweep_heading(entries), *_aligned(sweep_table(entries)), KEY, *sweep_remarks(entries)])


def gain_text(found: FrequencyResult) -> str:
    """One entry's gain, and its warnings."""
    metrics = found.metrics
    assert metrics.realised_gain_dbi is not None
    facts = [
        f"{figure(found, 'realised_gain_dbi', ' dBi', 2)} realised gain",
        f"efficiency {metrics.realised_gain_dbi - metrics.directivity_dbi:.2f} dB",
    ]
    if metrics.eirp_dbm is not None:
        facts.append(f"EIRP {figure(found, 'eirp_dbm', ' dBm', 2)}")
    return "\n".join(
        [f"{entry_name(found.frequency_hz, found.beam)}: {', '.join(facts)}", *warning_lines(found.warnings)]
    )


def move_lines(alignment: "Alignment") -> list[str]:
    """Where a comparison found the other pattern's axes and origin, if it looked for them."""
    rows = []
    if alignment.turn_deg is not None:
        rows.append(("Its axes", "azimuth {:z.2f}°, elevation {:z.2f}°, roll {:z.2f}°".format(*alignment.turn_deg)))
    if alignment.shift_m is not None:
        rows.append(("Its origin", f"({', '.join(f'{1e3 * part:z.2f}' for part in alignment.shift_m)}) mm"))
    return named_lines(rows)


def named_lines(rows: Sequence[tuple[str, str]]) -> list[str]:
    """Each row's name and text in two columns, indented under a heading."""
    return [f"  {name:<18}{text}" for name, text in rows]


def warning_lines(warnings: Sequence[Notice]) -> list[str]:
    return [f"  Warning ({warning.code}): {warning.message}" for warning in warnings]


def _pattern_lines(found: FrequencyResult) -> list[str]:
    rows = figure_rows(found)
    if found.elements:
        rows += [("Elements", elements_line(found)), ("", RADIATING_CURRENTS)]
    if found.range_errors:
        rows.append(("Range errors", "largest effect on the pattern, relative to its peak"))
        rows += [(f"  {name}", text) for name, text in budget_rows(found)]
    notes = [f"  Note: {assumption}" for assumption in found.assumptions]
    return [beam_and_fit(found), *named_lines(rows), *notes, *warning_lines(found.warnings)]


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    """A table's lines, with each column set to the right."""
    rows = [list(map(readable, row)) for row in rows]  # a sign that is spelled out is wider
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
