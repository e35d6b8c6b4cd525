"""Far-field cuts with their error band."""

import numpy as np
from matplotlib.figure import Figure, FigureBase

from nf2ff import wording
from nf2ff.decibels import field_db
from nf2ff.plots.lettering import abridge, wrap
from nf2ff.result import FrequencyResult, entry_name

MOST_CUTS = 6
FLOOR_DB = -60
CIRCULAR_BELOW_DB = 6.0
TITLE_SIZE = 12  # points
TITLE_LINE_HEIGHT = 0.2  # inches


def cuts_figure(found: FrequencyResult, title: str) -> Figure:
    shown = min(len(found.cuts), MOST_CUTS)
    width = max(4 * min(shown, 3), 7)
    lines = _title_lines(found, title, 0.9 * width)
    height = 0.7 + TITLE_LINE_HEIGHT * len(lines) + 3.2 * -(-shown // 3)
    figure = Figure(figsize=(width, height), layout="constrained")
    draw_cuts(figure, found)
    figure.suptitle("\n".join(lines), size=TITLE_SIZE)
    return figure


def _title_lines(found: FrequencyResult, title: str, width: float) -> list[str]:
    entry = entry_name(found.frequency_hz, found.beam)
    directivity = wording.figure(found, "directivity_dbi", " dBi", 2)
    lines = abridge(title, 2, width, TITLE_SIZE)
    lines += abridge(f"{entry}, directivity {directivity}, by {found.solver}", 2, width, TITLE_SIZE)
    if found.warnings:
        codes = ", ".join(warning.code for warning in found.warnings)
        lines += wrap(f"Warnings: {codes}", width, TITLE_SIZE)
    return lines


def draw_cuts(figure: FigureBase, found: FrequencyResult, most: int = MOST_CUTS) -> None:
    cuts, metrics = found.cuts[:: -(-len(found.cuts) // most)], found.metrics
    panels = figure.subplots(-(-len(cuts) // 3), min(len(cuts), 3), sharey=True, squeeze=False)
    names = {"co_db": "Co-polar", "cross_db": "Cross-polar"}
    if metrics.axial_ratio_db is None:
        del names["cross_db"]
    elif metrics.axial_ratio_db < CIRCULAR_BELOW_DB:
        hands = [("rhcp_db", "Right-hand"), ("lhcp_db", "Left-hand")]
        names = dict(hands if metrics.sense == "right" else hands[::-1])
    for panel, cut in zip(panels.flat, cuts, strict=False):
        for (field, label), colour in zip(names.items(), ("C0", "C1"), strict=False):
            panel.plot(cut.theta_deg, getattr(cut, field), colour, lw=1.3, label=label)
        if cut.uncertainty is not None:
            level, band = 10 ** (getattr(cut, next(iter(names))) / 20), cut.uncertainty / metrics.peak_field
            low, high = field_db(np.maximum(level - band, 0)), field_db(level + band)
            panel.fill_between(cut.theta_deg, low, high, color="C0", alpha=0.25, lw=0, label="Error band")
        for sign in (-1, 1) if metrics.trusted_angle_deg < 90 else ():
            label = "Not trusted" if sign > 0 else ""
            panel.axvspan(sign * metrics.trusted_angle_deg, sign * 90, color="0.88", zorder=0, label=label)
        panel.set(title=f"φ = {cut.phi_deg:g}°", xlabel="θ (degrees)", xlim=(-90, 90), ylim=(FLOOR_DB, 3))
        panel.set_xticks(range(-90, 91, 30))
        panel.grid(alpha=0.3)
    for panel in panels.flat[len(cuts) :]:
        panel.remove()
    panels[0, 0].set_ylabel("dB relative to the peak")
    remarks = [f"Ludwig 3, reference {found.reference_deg:g}° from x"] if "co_db" in names else []
    if len(cuts) < len(found.cuts):
        remarks.append(f"{len(cuts)} of {len(found.cuts):,} cuts shown")
    handles, labels = panels[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, title="; ".join(remarks), loc="outside lower center", ncols=4, frameon=False)
