"""The report's pages on the range: the error budget with the drift and the rejected samples, and the time response."""

import textwrap

from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D

from nf2ff.analysis.maps import Maps
from nf2ff.plots.page import (
    A4,
    FONT_SIZE,
    FOOT_HEIGHT,
    LEFT,
    MAP_FLOOR_DB,
    Line,
    blank_page,
    body_height,
    draw_picture,
    height_of,
    page_heading,
    paragraphs,
    write_lines,
)
from nf2ff.plots.panels import HEADROOM_DB, draw_grid, draw_legend
from nf2ff.result import DriftCurve, FrequencyResult, RejectedSample, TimeResponse, entry_name
from nf2ff.wording.band import budget_table, delay_sentence, drift_title, echo_sentence

#: The heights of the page's parts in inches: the heading, the table, and two spaces for pictures.
HEADING_HEIGHT = 1.3
TABLE_HEIGHT = 4.2
PICTURE_HEIGHTS = (2.7, 3)
#: Where the table's columns start, or for the effect, ends; as shares of the page's width.
COLUMNS = ((LEFT, "left"), (0.155, "left"), (0.335, "right"), (0.355, "left"))
#: Where its rules end.
RIGHT = 0.95
#: The characters that fit in its last column.
MESSAGE_WIDTH = 85
#: The lines that fit in it at the usual size of type.
ROOMY_LINES = 29
#: Between its rows, in lines.
ROW_GAP = 0.5
#: The rejected samples that fit beside their map.
MOST_REJECTED = 14

#: Of the time response, in inches.
PLOT_HEIGHT = 4.0
#: The foot of its scale, in decibels: under a good range's noise.
DELAY_FLOOR_DB = -80


def budget_page(found: FrequencyResult, maps: Maps, title: str) -> Figure:
    figure, parts = blank_page([HEADING_HEIGHT, TABLE_HEIGHT, *PICTURE_HEIGHTS])
    top, table, *spaces = parts
    write_lines(top, _heading(found, title), HEADING_HEIGHT)
    _write_table(table, found)
    if found.drift is not None:
        _draw_drift(spaces.pop(0), found.drift, drift_title(found))
    if found.rejected:
        _draw_rejected(spaces.pop(0), found.rejected, maps)
    return figure


def _heading(found: FrequencyResult, title: str) -> list[Line]:
    return [
        *page_heading("Error budget", title, entry_name(found.frequency_hz, found.beam)),
        Line(
            "An effect is the largest on the pattern, relative to its peak. "
            "For a corrected term it is the effect that was taken out."
        ),
        Line("A bounded term is left in the readings. An unobservable one is not in the error band."),
    ]


def _write_table(figure: FigureBase, found: FrequencyResult) -> None:
    # Each cell is a list of lines. Only the last of a row has several.
    rows = [[["Term"], ["State"], ["Effect"], ["Size, or what would show it"]]]
    for term, state, effect, message in budget_table(found):
        rows.append([[term], [state], [effect], textwrap.wrap(message, MESSAGE_WIDTH)])
    row_lines = [len(row[-1]) + ROW_GAP for row in rows]
    squeeze = min(1, ROOMY_LINES / sum(row_lines))  # no term may fall off
    line_height = squeeze * 0.96 / ROOMY_LINES
    y = 0.98
    for index, row in enumerate(rows):
        weight = "normal" if index else "bold"
        for (x, alignment), lines in zip(COLUMNS, row, strict=True):
            for count, line in enumerate(lines, 1):
                figure.text(x, y - count * line_height, line, size=FONT_SIZE * squeeze, weight=weight, ha=alignment)
        y -= row_lines[index] * line_height
        figure.add_artist(Line2D([LEFT, RIGHT], [y, y], color="0.8", lw=0.5))


def _draw_drift(figure: FigureBase, drift: DriftCurve, title: str) -> None:
    span = drift.duration_s / 60 if drift.duration_s else 100
    label = "Time (min)" if drift.duration_s else "Progress through the scan (%)"
    phase, gain = figure.subplots(2, 1, sharex=True, height_ratios=[3, 2])
    phase.plot(span * drift.progress, drift.phase_deg, "C0", lw=1.3)
    gain.plot(span * drift.progress, drift.gain_db, "C1", lw=1.3)
    phase.set(title=title, ylabel="Phase (degrees)")
    gain.set(xlabel=label, ylabel="Gain (dB)", xlim=(0, span))
    for panel in (phase, gain):
        draw_grid(panel)


def _draw_rejected(figure: FigureBase, samples: list[RejectedSample], maps: Maps) -> None:
    picture, listing = figure.subfigures(1, 2, squeeze=False).flat
    panel = picture.subplots()
    picture.colorbar(draw_picture(panel, maps.near_field, MAP_FLOOR_DB, scale=1e3), ax=panel, shrink=0.8)
    x_mm = [1e3 * sample.x_m for sample in samples]
    y_mm = [1e3 * sample.y_m for sample in samples]
    panel.plot(x_mm, y_mm, "o", color="red", markerfacecolor="none", markersize=7, scalex=False, scaley=False)
    panel.set(title="Near field (dB), rejected samples ringed", xlabel="x (mm)", ylabel="y (mm)")
    _list_rejected(listing, samples)


def _list_rejected(figure: FigureBase, samples: list[RejectedSample]) -> None:
    figure.text(0.1, 0.93, "Rejected samples (the scan's first point has index 0)", weight="bold")
    rows = [["Index", "x (mm)", "y (mm)", "z (mm)"]]
    for sample in samples[:MOST_REJECTED]:
        rows.append([str(sample.index), *(f"{1e3 * metres:.2f}" for metres in (sample.x_m, sample.y_m, sample.z_m))])
    for line, row in enumerate(rows):
        for column, text in enumerate(row):
            figure.text(0.2 + 0.2 * column, 0.85 - 0.052 * line, text, ha="right")
    if len(samples) > MOST_REJECTED:
        figure.text(0.1, 0.04, f"The result's field 'rejected' lists {len(samples) - MOST_REJECTED:,} more.")


def time_response_page(response: TimeResponse, title: str) -> Figure:
    subject = "" if response.beam is None else f"Beam '{response.beam}'"
    echoes = f"{echo_sentence(response)} The readings were {'' if response.is_gated else 'not '}gated."
    lines = page_heading("Time response", title, subject) + paragraphs(delay_sentence(response), echoes)
    height = height_of(lines) + body_height(1)
    rest = A4[1] - height - PLOT_HEIGHT - FOOT_HEIGHT
    figure, (top, body, _) = blank_page([height, PLOT_HEIGHT, rest])
    write_lines(top, lines, height)

    panel, delay_ns = body.subplots(), response.delay_s * 1e9
    gate = "Gate" if response.is_gated else "Gate that 'auto' would set"
    panel.axvspan(response.start_s * 1e9, response.stop_s * 1e9, color="C2", alpha=0.15, label=gate)
    panel.plot(delay_ns, response.level_db, label="As measured")
    panel.plot(delay_ns, response.gated_db, "-" if response.is_gated else ":", label="After that gate")
    panel.set(xlabel="Delay after the direct arrival (ns)", ylabel="Power (dB)")
    panel.set(xlim=delay_ns[[0, -1]], ylim=(DELAY_FLOOR_DB, HEADROOM_DB))
    draw_grid(panel)
    draw_legend(body, [panel], columns=3)
    return figure
