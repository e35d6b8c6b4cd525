"""A verdict's sheet: each line with its margin, and each mask drawn on its cut at the pattern where it is worst."""

import math

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from nf2ff.errors import InputError
from nf2ff.plots import page
from nf2ff.plots.lettering import abridge, wrap
from nf2ff.plots.page import FONT_SIZE, TEXT_WIDTH, Line
from nf2ff.plots.panels import HEADROOM_DB, UNTRUSTED_GREY, draw_grid, draw_legend
from nf2ff.result import FrequencyResult, Result
from nf2ff.verdicts.masks import angles_deg, cut_levels, edges_of, polarization_of
from nf2ff.verdicts.records import WORST_FIRST, CheckedLine, Verdict
from nf2ff.wording.verdicts import POLARIZATIONS, RULE, line_name, line_text, pattern_name, verdict_heading

#: The room for a line's verdict, before its text, in inches.
VERDICT_WIDTH = 0.85
MASKS_A_ROW = 2
#: Heights in inches: of a row of masks, of their legend, of what a page holds, and the least that text leaves of it.
ROW_HEIGHT = 2.7
LEGEND_HEIGHT = 0.4
BODY_HEIGHT = page.A4[1] - page.FOOT_HEIGHT
SPARE_HEIGHT = 0.1
#: The scale reaches this far under a mask's lowest point, in decibels.
DEPTH_UNDER_MASK_DB = 25
MASK_COLOUR = "C3"


def verdict_pages(result: Result, verdict: Verdict, title: str) -> list[Figure]:
    """As many pages as the lines and masks need. The worst come first, so that the first page explains the verdict."""
    ranked = sorted(verdict.lines, key=lambda line: WORST_FIRST.index(line.verdict))
    text = _text(result, verdict, ranked)
    drawn = _masks_to_draw(result, ranked)
    pages: list[Figure] = []
    with matplotlib.rc_context({"font.size": FONT_SIZE}):
        while text or drawn:
            heading = f"Verdict: {verdict.verdict.upper()}" + (" (continued)" if pages else "")
            lines = page.page_heading(heading, title, verdict_heading(verdict))
            room = BODY_HEIGHT - SPARE_HEIGHT - page.height_of(lines) - LEGEND_HEIGHT
            count = int((room - ROW_HEIGHT * bool(drawn)) / page.body_height(1))
            shown, text = text[:count], text[count:]
            count = MASKS_A_ROW * int((room - page.height_of(shown)) / ROW_HEIGHT)
            pages.append(_page(lines + shown, drawn[:count]))
            drawn = drawn[count:]
    return pages


def _text(result: Result, verdict: Verdict, ranked: list[CheckedLine]) -> list[Line]:
    lines = []
    for line in ranked:
        for index, text in enumerate(wrap(line_text(line), TEXT_WIDTH - VERDICT_WIDTH, FONT_SIZE)):
            lines.append(Line(text, name="" if index else line.verdict.upper(), indent=VERDICT_WIDTH))
    warnings = f"The result's warnings: {', '.join(verdict.warnings) or 'none'}."
    made = f"Transformed by {result.software}" + (f" at {result.created}." if result.created else ".")
    return [*lines, Line(""), *page.paragraphs(RULE, warnings, made), Line("")]


def _masks_to_draw(result: Result, ranked: list[CheckedLine]) -> list[tuple[CheckedLine, FrequencyResult]]:
    """Each mask that has a cut, with its worst pattern."""
    entries = {(found.beam, found.frequency_hz): found for found in result.frequencies}
    drawn = []
    for line in ranked:
        if line.worst.reason == "not-measured":
            continue
        found = entries.get((line.worst.beam, line.worst.frequency_hz or 0))
        if found is None:
            raise InputError("The verdict is about a beam or a frequency that this result lacks.")
        if line.mask is not None and polarization_of(found, line.mask) is not None:
            drawn.append((line, found))
    return drawn


def _page(lines: list[Line], drawn: list[tuple[CheckedLine, FrequencyResult]]) -> Figure:
    text_height = page.height_of(lines)
    masks_height = LEGEND_HEIGHT + ROW_HEIGHT * math.ceil(len(drawn) / MASKS_A_ROW)
    figure, (top, masks, _) = page.blank_page([text_height, masks_height, BODY_HEIGHT - text_height - masks_height])
    page.write_lines(top, lines, text_height)
    if drawn:
        _draw_masks(masks, drawn)
    return figure


def _draw_masks(figure: FigureBase, drawn: list[tuple[CheckedLine, FrequencyResult]]) -> None:
    rows, columns = math.ceil(len(drawn) / MASKS_A_ROW), min(len(drawn), MASKS_A_ROW)
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(len(drawn))]
    for panel, (line, found) in zip(panels, drawn, strict=True):
        _draw_mask(panel, line, found)
    draw_legend(figure, panels, columns=5)


def _draw_mask(panel: Axes, line: CheckedLine, found: FrequencyResult) -> None:
    mask = line.mask
    assert mask is not None
    polarization = polarization_of(found, mask) or mask.polarization
    edges = edges_of(mask)
    floor_db = min(edge.level_db.min() for edge in edges) - DEPTH_UNDER_MASK_DB
    # Twice the mask's own span, so that a narrow beam can be seen.
    first_deg, last_deg = min(edge.theta_deg[0] for edge in edges), max(edge.theta_deg[-1] for edge in edges)
    beside_deg = (last_deg - first_deg) / 2 or 90
    theta_deg = angles_deg(found, max(first_deg - beside_deg, -90), min(last_deg + beside_deg, 90))

    levels = cut_levels(found, theta_deg, mask.phi_deg, polarization)
    panel.plot(theta_deg, levels.value, "C0", lw=1.1, label="Cut")
    if found.error_map is not None:
        low = np.maximum(levels.low, floor_db)
        panel.fill_between(theta_deg, low, levels.high, color="C0", alpha=0.25, lw=0, label="Error band")
    if not levels.is_trusted.all():
        beyond = ~levels.is_trusted
        panel.fill_between(
            theta_deg, floor_db, HEADROOM_DB, where=beyond, color=UNTRUSTED_GREY, zorder=0, label="Not trusted"
        )
    for edge in edges:
        panel.plot(edge.theta_deg, edge.level_db, MASK_COLOUR, lw=1.3, marker=".", ms=3, label="Mask")
        outside_db = HEADROOM_DB if edge.is_upper else floor_db
        panel.fill_between(edge.theta_deg, edge.level_db, outside_db, color=MASK_COLOUR, alpha=0.1, lw=0)
    if line.worst.theta_deg is not None and line.worst.value is not None:
        panel.plot(line.worst.theta_deg, max(line.worst.value, floor_db), "ko", mfc="none", label="Worst place")

    cut = f"φ = {mask.phi_deg:g}°, {pattern_name(found.beam, found.frequency_hz)}"
    names = (f"{line.verdict.upper()}: {line_name(line)}", cut)
    title = [text for name in names for text in abridge(name, 2, TEXT_WIDTH / MASKS_A_ROW, FONT_SIZE)]
    panel.set_title("\n".join(title), size=FONT_SIZE)
    panel.set(xlabel="θ (degrees)", xlim=(theta_deg[0], theta_deg[-1]), ylim=(floor_db, HEADROOM_DB))
    panel.set_ylabel(f"{POLARIZATIONS[polarization].capitalize()}, dB relative to the peak")
    draw_grid(panel)
