"""A sweep's figures against frequency and beam."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from nf2ff.analysis.figures import interval_of
from nf2ff.plots import page
from nf2ff.plots.lettering import abridge
from nf2ff.plots.panels import draw_grid, thinned
from nf2ff.result import FrequencyResult, Result
from nf2ff.wording.figures import FORWARD
from nf2ff.wording.sweep import KEY, Column, columns_for, sweep_heading, sweep_remarks, sweep_table


class _Mark(NamedTuple):
    marker: str
    label: str


#: How a figure that is not plainly measured is drawn, by the state of its interval.
MARKS = {"below": _Mark("v", "Below this"), "above": _Mark("^", "Above this"), "untrusted": _Mark("x", "Not trusted")}
#: The beams that are named in the legend or along an axis. It is also how many colours can be told apart.
MOST_NAMED = 10
#: A figure that hardly changes must not have its last digits blown up: a panel spans at least this much of its unit.
LEAST_RANGE = 1.0
#: A line that starts beyond this φ is drawn from below 0°, beside those that start just above it.
LAST_PHI_DEG = 350
PANEL_ROWS = 3
#: The picture's width and height, in inches.
SIZE = (11, 8.5)
#: The room for its title in inches, and its type in points.
TITLE_WIDTH = 10
TITLE_SIZE = 12
#: The same for a beam's label.
LABEL_WIDTH = 1.2
LABEL_SIZE = 8
#: The patterns that fit in the report's table.
MOST_ROWS = 32
#: On the report's page, in inches: the height of the panels, and the most that the remarks may take from the table.
PLOTS_HEIGHT = 4.6
MOST_REMARKS_HEIGHT = 2.0


def summary_figure(result: Result, title: str) -> Figure:
    """The picture of the kind "summary"."""
    figure = Figure(figsize=SIZE, layout="constrained")
    draw_summary(figure, result.frequencies)
    lines = abridge(title, 2, TITLE_WIDTH, TITLE_SIZE)
    codes = []
    for found in result.frequencies:
        codes += [warning.code for warning in found.warnings]
    if codes:
        lines += abridge(f"Warnings: {', '.join(dict.fromkeys(codes))}", 2, TITLE_WIDTH, TITLE_SIZE)
    figure.suptitle("\n".join(lines), size=TITLE_SIZE)
    return figure


def sweep_page(result: Result, title: str) -> Figure:
    """The report's page: the same panels, the table of figures, and the remarks."""
    entries = result.frequencies
    heading = page.page_heading("The sweep", title, sweep_heading(entries))
    headings, units, *rows = sweep_table(entries)
    stride = math.ceil(len(rows) / MOST_ROWS)
    table_rows = [headings, units]
    for first, *rest in rows[::stride]:
        table_rows.append([_label(first), *rest])
    left_out = f" The table lists one pattern in {stride}; the summary as CSV has all." if stride > 1 else ""
    remarks = page.paragraphs(KEY + left_out, *sweep_remarks(entries))

    heading_height = page.height_of(heading)
    room = page.A4[1] - heading_height - PLOTS_HEIGHT - page.FOOT_HEIGHT
    kept_for_remarks = min(page.height_of(remarks), MOST_REMARKS_HEIGHT)
    table_height = min(room - kept_for_remarks, page.body_height(len(table_rows) + 1))
    remarks_height = room - table_height
    figure, (top, plots, table, bottom) = page.blank_page([heading_height, PLOTS_HEIGHT, table_height, remarks_height])
    page.write_lines(top, heading, heading_height)
    draw_summary(plots, entries)
    page.write_table(table, table_rows, table_height, 0, page.TEXT_WIDTH)
    page.write_lines(bottom, remarks, remarks_height)
    return figure


def draw_summary(figure: FigureBase, entries: Sequence[FrequencyResult]) -> None:
    """Against frequency, with a line for each beam; or against the beams, if there is one frequency."""
    of_beam: dict[str | None, list[FrequencyResult]] = {}
    for found in entries:
        of_beam.setdefault(found.beam, []).append(found)
    beams = list(of_beam)
    is_by_beam = len(beams) == len(entries) > 1
    lines = [list(entries)] if is_by_beam else list(of_beam.values())
    colours = _colours(len(lines))

    columns = columns_for(entries)
    across = math.ceil(len(columns) / PANEL_ROWS)
    panels = list(figure.subplots(PANEL_ROWS, across, sharex=True).flat)
    while len(panels) > len(columns):
        panels.pop().remove()
    for panel, column in zip(panels, columns, strict=True):
        for line, colour in zip(lines, colours, strict=True):
            x = np.arange(len(line)) if is_by_beam else np.array([found.frequency_hz / 1e9 for found in line])
            _draw_figure(panel, column, x, line, colour)
        _frame(panel, column)

    named = thinned(range(len(beams)), MOST_NAMED)
    for panel in panels[-across:]:
        panel.tick_params(labelbottom=True)
        panel.set_xlabel(f"Beam, at {entries[0].frequency_hz / 1e9:g} GHz" if is_by_beam else "Frequency (GHz)")
        if is_by_beam:
            panel.set_xticks(named, [_label(beams[index]) for index in named], rotation=45, ha="right")
    keys = []
    if not is_by_beam and beams != [None]:
        keys = [Line2D([], [], color=colours[index], label=f"Beam {_label(beams[index])}") for index in named]
    keys += _keys_of_marks(entries, columns)
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False)


def _keys_of_marks(entries: Sequence[FrequencyResult], columns: list[Column]) -> list[Line2D]:
    """The legend's entries for those of `MARKS` that are in use."""
    states = set()
    for found in entries:
        states |= {interval_of(found, column.metric).state for column in columns}
    in_use = [mark for state, mark in MARKS.items() if state in states]
    return [Line2D([], [], color="0.3", ls="", marker=mark.marker, label=mark.label) for mark in in_use]


def _colours(count: int) -> list[Any]:
    if count <= MOST_NAMED:
        return [f"C{index}" for index in range(count)]
    return [tuple(colour) for colour in colormaps["viridis"](np.linspace(0, 0.95, count))]


def _label(text: str | None) -> str:
    return "".join(abridge(text or "", 1, LABEL_WIDTH, LABEL_SIZE))


def _draw_figure(panel: Axes, column: Column, x: np.ndarray, entries: list[FrequencyResult], colour: Any) -> None:
    """One metric against `x`: a line with error bars where it is measured, and marks elsewhere."""
    intervals = [interval_of(found, column.metric) for found in entries]
    states = np.array([interval.state for interval in intervals])
    # None becomes NaN, which is not drawn.
    values = column.scale * np.array([getattr(found.metrics, column.metric) for found in entries], float)
    low, high = column.scale * np.array([(interval.low, interval.high) for interval in intervals], float).T
    is_measured = (states == "measured") & np.isfinite(values)
    if column.metric.endswith("_phi_deg"):
        turns = _turns_deg(values, is_measured)
        values, low, high = values + turns, low + turns, high + turns
    panel.plot(x, np.where(is_measured, values, np.nan), ".-", color=colour, lw=1.1)
    has_ends = is_measured & np.isfinite(low + high)
    panel.vlines(x[has_ends], low[has_ends], high[has_ends], color=colour, alpha=0.4, lw=2)
    for state, shown in (("below", high), ("above", low), ("untrusted", values)):
        chosen = states == state
        if chosen.any():
            panel.plot(x[chosen], shown[chosen], MARKS[state].marker, color=colour, ms=4)


def _turns_deg(phi_deg: np.ndarray, is_measured: np.ndarray) -> np.ndarray:
    """The whole turns to add to each φ, so that a beam which wavers from 359° to 1° does not leap across the panel."""
    measured = phi_deg[is_measured]
    turns = np.zeros_like(phi_deg)
    turns[is_measured] = np.unwrap(measured, period=360) - measured
    if measured.size and measured[0] > LAST_PHI_DEG:
        turns -= 360
    return turns


def _frame(panel: Axes, column: Column) -> None:
    remark = f"\nof the {FORWARD}" if column.metric == "directivity_dbi" else ""
    panel.set_title(f"{column.heading} ({column.unit}){remark}", size="medium")
    draw_grid(panel)
    if not any(np.isfinite(line.get_ydata()).any() for line in panel.lines):
        panel.text(0.5, 0.5, "None", transform=panel.transAxes, ha="center", color="0.4")
        panel.set_yticks([])
        return
    low, high = panel.get_ylim()
    if high - low < LEAST_RANGE:
        panel.set_ylim((low + high - LEAST_RANGE) / 2, (low + high + LEAST_RANGE) / 2)
