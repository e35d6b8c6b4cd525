"""Far-field cuts with their error band: through the peak, or at fixed φ."""

import math
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from nf2ff.analysis.frames import FramedPattern
from nf2ff.analysis.polarization import circular, has_circular_beam
from nf2ff.analysis.views import Look, ViewOptions, view_of
from nf2ff.errors import InputError
from nf2ff.plots.lettering import TITLE_SHARE, abridge, wrap
from nf2ff.plots.panels import (
    CUT_FLOOR_DB,
    HEADROOM_DB,
    UNTRUSTED_GREY,
    draw_grid,
    draw_legend,
    shade_untrusted,
    thinned,
)
from nf2ff.result import FrequencyResult, entry_name, has_polarization_phase
from nf2ff.utils.decibels import field_db
from nf2ff.wording import figures

PeakKind = Literal["beam", "azimuth_elevation"]
CutKind = PeakKind | Literal["cuts"]

USUAL_LOOK = Look()
ANGLE_NAMES = {"from_peak_deg": "From the peak", "azimuth_deg": "Azimuth", "elevation_deg": "Elevation"}
#: More cuts than this would be too small to read.
MOST_CUTS = 6
CUTS_A_ROW = 3
#: Behind the directions that lie behind the scan's plane.
UNMEASURED_GREY = "0.7"
#: In points.
TITLE_SIZE = 12
#: Widths in inches: of the picture of a beam, of each cut at fixed φ, and the least that the title needs.
BEAM_WIDTH = 11
CUT_WIDTH = 4
LEAST_WIDTH = 7
#: Heights in inches: of a line of the title, of a row of cuts, and of the legend.
TITLE_LINE_HEIGHT = 0.2
ROW_HEIGHT = 3.2
LEGEND_HEIGHT = 0.7


def beam_figure(found: FrequencyResult, title: str, kind: PeakKind = "beam", look: Look = USUAL_LOOK) -> Figure:
    """The picture of two cuts through the peak."""
    figure = _titled(found, title, BEAM_WIDTH, rows=1)
    draw_beam(figure, found, kind, look)
    return figure


def cuts_figure(found: FrequencyResult, title: str, look: Look = USUAL_LOOK) -> Figure:
    """The picture of the kind "cuts"."""
    rows, columns = _rows_and_columns(min(len(found.cuts), MOST_CUTS))
    figure = _titled(found, title, max(CUT_WIDTH * columns, LEAST_WIDTH), rows)
    draw_cuts(figure, found, look)
    return figure


def _rows_and_columns(cuts: int) -> tuple[int, int]:
    return math.ceil(cuts / CUTS_A_ROW), min(cuts, CUTS_A_ROW)


def _titled(found: FrequencyResult, title: str, width: float, rows: int) -> Figure:
    """An empty figure with its title, high enough for so many rows of cuts."""
    lines = _title_lines(found, title, TITLE_SHARE * width)
    height = LEGEND_HEIGHT + TITLE_LINE_HEIGHT * len(lines) + ROW_HEIGHT * rows
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle("\n".join(lines), size=TITLE_SIZE)
    return figure


def _title_lines(found: FrequencyResult, title: str, width: float) -> list[str]:
    entry = entry_name(found.frequency_hz, found.beam)
    directivity = figures.figure(found, "directivity_dbi", f" dBi ({figures.FORWARD})", 2)
    lines = abridge(title, 2, width, TITLE_SIZE)
    lines += abridge(f"{entry}, directivity {directivity}, by {found.solver}", 2, width, TITLE_SIZE)
    if found.frame is not None:
        lines += wrap(f"In the antenna's frame: {figures.frame_line(found)}", width, TITLE_SIZE)
    if found.warnings:
        codes = ", ".join(warning.code for warning in found.warnings)
        lines += wrap(f"Warnings: {codes}", width, TITLE_SIZE)
    return lines


def draw_beam(figure: FigureBase, found: FrequencyResult, kind: PeakKind, look: Look) -> None:
    """The two cuts through the peak, by default at the span that suits the beam."""
    metrics = found.metrics
    panels = figure.subplots(1, 2, sharey=True)
    view = view_of(found, ViewOptions(kind=kind, span_deg=look.span_deg, step_deg=look.step_deg))
    for panel, trace in zip(panels, view.traces, strict=True):
        ((axis, angles),) = trace.axes.items()
        right, left = field_db(np.divide(circular(trace.co, trace.cross), metrics.peak_field))
        levels = {"co_db": trace.co_db, "cross_db": trace.cross_db, "rhcp_db": right, "lhcp_db": left}
        _draw_levels(panel, found, look, angles, levels, trace.uncertainty)
        _shade(panel, angles, ~FramedPattern.of(found).trusts(trace.theta_deg, trace.phi_deg))
        panel.set(title=f"Through the peak, {trace.name}", xlabel=f"{ANGLE_NAMES[axis]} (degrees)")
        panel.margins(x=0)
    _explain(figure, list(panels), found, look, view.polarization, [f"peak at {figures.pointing(found)}"])


def draw_cuts(figure: FigureBase, found: FrequencyResult, look: Look, most: int = MOST_CUTS) -> None:
    """The result's own cuts at fixed φ, or an even choice of `most` of them."""
    cuts = thinned(found.cuts, most)
    rows, columns = _rows_and_columns(len(cuts))
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for panel, cut in zip(panels.flat, cuts, strict=False):
        _draw_levels(panel, found, look, cut.theta_deg, dict(cut), cut.uncertainty)
        if found.frame is None:
            shade_untrusted(panel, found.metrics.trusted_angle_deg, 90)
        else:
            _shade(panel, cut.theta_deg, ~FramedPattern.of(found).trusts(cut.theta_deg, cut.phi_deg))
            _shade(panel, cut.theta_deg, np.isnan(cut.co_db), UNMEASURED_GREY, "Not measured")
        panel.set(title=f"φ = {cut.phi_deg:g}°", xlabel="θ (degrees)", xlim=(-90, 90))
        panel.set_xticks(range(-90, 91, 30))
    for panel in panels.flat[len(cuts) :]:
        panel.remove()
    remarks = [f"{len(cuts)} of {len(found.cuts):,} cuts shown"] if len(cuts) < len(found.cuts) else []
    _explain(figure, list(panels.flat[: len(cuts)]), found, look, "Ludwig 3", remarks)


def _shade(
    panel: Axes, angles: np.ndarray, where: np.ndarray, colour: str = UNTRUSTED_GREY, label: str = "Not trusted"
) -> None:
    if where.any():
        whole_height = panel.get_xaxis_transform()
        panel.fill_between(
            angles, 0, 1, where=where.tolist(), transform=whole_height, color=colour, zorder=0, label=label
        )


def _curves(found: FrequencyResult, look: Look) -> dict[str, str]:
    """The fields to draw and their labels, the stronger first."""
    metrics = found.metrics
    if look.basis == "circular" or (look.basis is None and has_circular_beam(found)):
        if not has_polarization_phase(found):
            raise InputError("The phase between Ex and Ey is unknown, so there are no circular levels to draw.")
        if metrics.sense == "left":
            return {"lhcp_db": "Left-hand", "rhcp_db": "Right-hand"}
        return {"rhcp_db": "Right-hand", "lhcp_db": "Left-hand"}
    if metrics.axial_ratio_db is None and metrics.cross_polar_db is None:
        return {"co_db": "Co-polar"}
    return {"co_db": "Co-polar", "cross_db": "Cross-polar"}


def _draw_levels(
    panel: Axes,
    found: FrequencyResult,
    look: Look,
    angles: np.ndarray,
    levels: dict[str, np.ndarray],
    uncertainty: np.ndarray | None,
) -> None:
    """Draw the curves that suit the pattern, from `levels` by their fields' names, and the band round the stronger."""
    curves = _curves(found, look)
    peak_db = found.metrics.directivity_dbi if look.levels == "dbi" else 0
    for (field, label), colour in zip(curves.items(), ("C0", "C1"), strict=False):
        panel.plot(angles, peak_db + levels[field], colour, lw=1.3, label=label)
    if uncertainty is not None:
        stronger = next(iter(curves))
        level = 10 ** (levels[stronger] / 20)
        band = uncertainty / found.metrics.peak_field
        low, high = field_db(np.maximum(level - band, 0)), field_db(level + band)
        panel.fill_between(angles, peak_db + low, peak_db + high, color="C0", alpha=0.25, lw=0, label="Error band")
    panel.set_ylim(peak_db + CUT_FLOOR_DB, peak_db + HEADROOM_DB)
    draw_grid(panel)


def _explain(
    figure: FigureBase, panels: list[Axes], found: FrequencyResult, look: Look, definition: str, remarks: list[str]
) -> None:
    """Label the levels, and add the legend with the remarks over it."""
    panels[0].set_ylabel(
        f"Directivity (dBi),\n{figures.FORWARD}" if look.levels == "dbi" else "dB relative to the peak"
    )
    if "co_db" in _curves(found, look):
        remarks = [f"{definition}, reference {found.reference_deg:g}° from x", *remarks]
    draw_legend(figure, panels, columns=4, title="; ".join(remarks))
