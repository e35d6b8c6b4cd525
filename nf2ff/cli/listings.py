"""Results, scans, plans, comparisons, designs and jobs, as the terminal prints them."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from nf2ff.cli.printing import one_line, readable
from nf2ff.result import FrequencyResult, Notice, Result, entry_name, listed_beams
from nf2ff.scan import Scan
from nf2ff.wording.band import budget_rows
from nf2ff.wording.figures import (
    RADIATING_CURRENTS,
    beam_and_fit,
    design_line,
    elements_line,
    figure,
    figure_rows,
    sizes_mm,
)
from nf2ff.wording.sweep import KEY, sweep_heading, sweep_remarks, sweep_table

if TYPE_CHECKING:
    from nf2ff.comparison import Comparison
    from nf2ff.plan import Layout, Plan
    from nf2ff.synthesis.specification import Design

#: The most characters of a job's note that are listed, so that a job stays near one line of a terminal.
LONGEST_NOTE = 60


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
        [f"{entry_name(found.frequency_hz, found.beam)}: {', '.join(facts)}", *_warning_lines(found.warnings)]
    )


def _named_lines(rows: Sequence[tuple[str, str]]) -> list[str]:
    """Each row's name and text in two columns, indented under a heading."""
    return [f"  {name:<18}{text}" for name, text in rows]


def _warning_lines(warnings: Sequence[Notice]) -> list[str]:
    return [f"  Warning ({warning.code}): {warning.message}" for warning in warnings]


def _pattern_lines(found: FrequencyResult) -> list[str]:
    rows = figure_rows(found)
    if found.elements:
        rows += [("Elements", elements_line(found)), ("", RADIATING_CURRENTS)]
    if found.range_errors:
        rows.append(("Range errors", "largest effect on the pattern, relative to its peak"))
        rows += [(f"  {name}", text) for name, text in budget_rows(found)]
    notes = [f"  Note: {assumption}" for assumption in found.assumptions]
    return [beam_and_fit(found), *_named_lines(rows), *notes, *_warning_lines(found.warnings)]


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    """A table's lines, with each column set to the right."""
    rows = [list(map(readable, row)) for row in rows]  # a sign that is spelled out is wider
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def scan_text(scan: Scan) -> str:
    """What was understood of a scan, a fact to a line."""
    from nf2ff.analysis.overview import Overview

    seen = Overview.of(scan)
    layout = f"a {seen.grid[0]} x {seen.grid[1]} grid" if seen.grid else "not on one regular grid"
    if seen.empty_grid_points:
        layout += f" with {seen.empty_grid_points:,} points empty"
    step_wavelengths = " x ".join(f"{step:.3g}" for step in seen.step_wavelengths)
    rows = [
        ("Format", " + ".join(seen.formats)),
        ("Samples", f"{seen.samples:,}, {layout}, {seen.missing_fraction:.1%} missing"),
        ("x", _span(seen.x_m, "mm", 1e3)),
        ("y", _span(seen.y_m, "mm", 1e3)),
        ("Distance", _span(seen.z_m, "mm", 1e3)),
        ("Step", f"{sizes_mm(seen.step_m)}, {step_wavelengths} wavelengths"),
        ("Frequencies", f"{len(seen.frequencies_hz)}: {_span(seen.frequencies_hz, 'GHz', 1e-9)}"),
    ]
    if seen.beams:
        rows.append(("Beams", f"{len(seen.beams)}: {listed_beams(seen.beams)}"))
    components = f"{', '.join(seen.components)} ({seen.field_unit})"
    rows.append(("Components", f"{components}, no phase" if seen.amplitude_only else components))
    if seen.probe_tilt_deg is not None:
        rows.append(("Probe", f"has a pose at each sample, and looks up to {seen.probe_tilt_deg:.1f}° from -z"))
    rows.append(("Edge level", f"{seen.edge_level_db:.1f} dB"))
    if seen.aperture_size_m:
        rows.append(("Antenna", sizes_mm(seen.aperture_size_m)))
    rows += [("Note", note) for note in seen.notes]
    return "\n".join(f"{name:<12}{text}" for name, text in rows)


def _span(values: Sequence[float], unit: str, scale: float) -> str:
    """From the least to the greatest, or one value where those read alike."""
    least, greatest = f"{min(values) * scale:.6g}", f"{max(values) * scale:.6g}"
    return f"{least} {unit}" if least == greatest else f"{least} to {greatest} {unit}"


def plan_text(plan: "Plan") -> str:
    lines = [f"Classical   {_layout(plan.classical)}"]
    if plan.coarse is None:
        lines.append("Coarse      none: no step over half a wavelength can be vouched for here")
    else:
        lines.append(f"Coarse      {_layout(plan.coarse)}")
        lines.append("The coarse step needs the fit, not pws, and the antenna's size as aperture.size_m.")
    if (sweep := plan.sweep) is not None:
        lines.append(
            f"Time gate   sweep {sweep.bandwidth_hz / 1e6:,.0f} MHz or more, in steps of {sweep.step_hz / 1e6:.3g} MHz "
            f"or less: {sweep.frequencies:,} frequencies"
        )
    lines.append(
        f"The points include a tie line. The error band shown is the largest within {plan.options.angle_deg:g}°, "
        f"relative to the peak, with noise at {plan.options.noise_db:g} dB."
    )
    return "\n".join(lines)


def _layout(layout: "Layout") -> str:
    grid = f"{layout.shape[0]} x {layout.shape[1]} grid, {layout.points:,} points"
    band = "too large to predict the error" if layout.band_db is None else f"error band {layout.band_db:.0f} dB"
    return f"{sizes_mm(layout.extent_m, digits=6)}, step {sizes_mm(layout.step_m, digits=6)}, {grid}, {band}"


def comparison_text(comparison: "Comparison") -> str:
    alignment = comparison.alignment
    turned = "" if alignment.phase_deg is None else f" and {alignment.phase_deg:+z.1f}°"
    rows = [("Compared", f"{alignment.compared}, the other changed by {alignment.level_db:+z.2f} dB{turned}")]
    if comparison.largest_difference_db is not None:
        largest = f"{comparison.largest_difference_db:.1f} dB relative to the peak"
        rows.append(("Difference", f"at most {largest}, within {comparison.trusted_angle_deg:.0f}°"))
    if comparison.share_within_band is not None:
        rows.append(("In the error band", f"{comparison.share_within_band:.0%} of those directions"))
    heading = f"{entry_name(comparison.frequency_hz, comparison.beam)}, against {comparison.other_format}"
    notes = [f"  Note: {note}" for note in comparison.notes]
    moves = []
    if alignment.turn_deg is not None:
        moves.append(("Its axes", "azimuth {:z.2f}°, elevation {:z.2f}°, roll {:z.2f}°".format(*alignment.turn_deg)))
    if alignment.shift_m is not None:
        moves.append(("Its origin", f"({', '.join(f'{1e3 * part:z.2f}' for part in alignment.shift_m)}) mm"))
    return "\n".join([heading, *_named_lines(rows), *notes, *_named_lines(moves)])


def design_text(design: "Design", with_excitations: bool) -> str:
    lines = [design_line(design), *_warning_lines(design.warnings)]
    if with_excitations:
        lines.append("       x        y amplitude    phase")
        for x, y, amplitude, phase_deg in zip(design.x, design.y, design.amplitude, design.phase_deg, strict=True):
            lines.append(f"{x:8.3f} {y:8.3f} {amplitude:9.4f} {phase_deg:8.2f}")
    return "\n".join(lines)


def jobs_text(jobs: Sequence[dict[str, Any]]) -> str:
    """A line for each status document: id, date in UTC, status, name, files and the start of the note."""
    lines = []
    for job in jobs:
        date = job["created"][: len("2000-01-01T00:00")].replace("T", " ")
        note = job["note"] or ""
        start = note if len(note) <= LONGEST_NOTE else note[:LONGEST_NOTE] + "…"
        words = " | ".join(filter(None, [job["name"], job["label"], start]))
        lines.append(one_line(f"{job['id']}  {date}  {job['status']:<10}  {words}"))
    return "\n".join(lines) or "No jobs were found."
