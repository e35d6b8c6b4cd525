"""A verdict's sheet: each line with its margin, and each mask drawn on its cut at the pattern where it is worst."""

import math

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from nf2ff.plots import page
from nf2ff.plots.lettering import abridge, wrap
from nf2ff.plots.page import FONT_SIZE, TEXT_WIDTH, Line
from nf2ff.plots.panels import HEADROOM_DB, UNTRUSTED_GREY, draw_grid, draw_legend
from nf2ff.result import Result
from nf2ff.verdicts.masks import MaskOnCut, mask_on_cut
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
MASK_COLOUR = "C3"


def verdict_pages(result: Result, verdict: Verdict, title: str) -> list[Figure]:
    """As many pages as the lines and masks need. The worst come first, so that the first page explains the verdict."""
    ranked = sorted(verdict.lines, key=lambda line: WORST_FIRST.index(line.verdict))
    text = _text(result, verdict, ranked)
    drawn = [(line, cut) for line in ranked if (cut := mask_on_cut(result, line))]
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


def _page(lines: list[Line], drawn: list[tuple[CheckedLine, MaskOnCut]]) -> Figure:
    text_height = page.height_of(lines)
    masks_height = LEGEND_HEIGHT + ROW_HEIGHT * math.ceil(len(drawn) / MASKS_A_ROW)
    figure, (top, masks, _) = page.blank_page([text_height, masks_height, BODY_HEIGHT - text_height - masks_height])
    page.write_lines(top, lines, text_height)
    if drawn:
        _draw_masks(masks, drawn)
    return figure


def _draw_masks(figure: FigureBase, drawn: list[tuple[CheckedLine, MaskOnCut]]) -> None:
    rows, columns = math.ceil(len(drawn) / MASKS_A_ROW), min(len(drawn), MASKS_A_ROW)
    panels = [figure.add_subplot(rows, columns, index + 1) for index in range(len(drawn))]
    for panel, (line, cut) in zip(panels, drawn, strict=True):
        _draw_mask(panel, line, cut)
    draw_legend(figure, panels, columns=5)


def _draw_mask(panel: Axes, line: CheckedLine, cut: MaskOnCut) -> None:
    assert line.mask is not None
    theta_deg, floor_db = cut.theta_deg, cut.floor_db
    panel.plot(theta_deg, cut.level_db, "C0", lw=1.1, label="Cut")
    if cut.band_db is not None:
        panel.fill_between(theta_deg, *cut.band_db, color="C0", alpha=0.25, lw=0, label="Error band")
    if not all(cut.is_trusted):
        beyond = [not is_trusted for is_trusted in cut.is_trusted]
        panel.fill_between(
            theta_deg, floor_db, HEADROOM_DB, where=beyond, color=UNTRUSTED_GREY, zorder=0, label="Not trusted"
        )
    for edge in cut.edges:
        panel.plot(edge.theta_deg, edge.level_db, MASK_COLOUR, lw=1.3, marker=".", ms=3, label="Mask")
        outside_db = HEADROOM_DB if edge.is_upper else floor_db
        panel.fill_between(edge.theta_deg, edge.level_db, outside_db, color=MASK_COLOUR, alpha=0.1, lw=0)
    if line.worst.theta_deg is not None and line.worst.value is not None:
        panel.plot(line.worst.theta_deg, max(line.worst.value, floor_db), "ko", mfc="none", label="Worst place")

    where = f"φ = {line.mask.phi_deg:g}°, {pattern_name(line.worst.beam, line.worst.frequency_hz)}"
    names = (f"{line.verdict.upper()}: {line_name(line)}", where)
    title = [text for name in names for text in abridge(name, 2, TEXT_WIDTH / MASKS_A_ROW, FONT_SIZE)]
    panel.set_title("\n".join(title), size=FONT_SIZE)
    panel.set(xlabel="θ (degrees)", xlim=(theta_deg[0], theta_deg[-1]), ylim=(floor_db, HEADROOM_DB))
    panel.set_ylabel(f"{POLARIZATIONS[cut.polarization].capitalize()}, dB relative to the peak")
    draw_grid(panel)
