"""A synthesised pattern against its mask, with the excitations."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from nf2ff.plots.panels import HEADROOM_DB, draw_grid
from nf2ff.synthesis.specification import Design
from nf2ff.utils.decibels import FLOOR_DB
from nf2ff.wording.figures import design_line

#: In inches: the picture's width, the height of each cut, and that of the excitations and the title.
WIDTH = 10
CUT_HEIGHT = 2.8
OTHER_HEIGHT = 3.2
#: A cut's scale reaches this far under the mask's lowest limit, in decibels, so that the lobes there show.
UNDER_MASK_DB = 15
#: And at least down to this level.
HIGHEST_FLOOR_DB = -40
MASK_GREY = "0.85"


def design_figure(design: Design) -> Figure:
    """A row for each cut, and under them the amplitudes, the phases and any Pareto front."""
    figure = Figure(figsize=(WIDTH, OTHER_HEIGHT + CUT_HEIGHT * len(design.cuts)), layout="constrained")
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=[len(design.cuts), 1]).flat
    _draw_cuts(above, design)
    panels = below.subplots(1, 3 if design.pareto else 2)
    _draw_excitations(below, panels[0], design, design.amplitude, "Amplitude")
    _draw_excitations(below, panels[1], design, design.phase_deg, "Phase (°)")
    if design.pareto:
        beamwidths_deg = [point.beamwidth_deg for point in design.pareto]
        sidelobes_db = [point.sidelobe_db for point in design.pareto]
        ranges_db = [point.dynamic_range_db for point in design.pareto]
        if design.specification.linear:
            panels[2].plot(beamwidths_deg, sidelobes_db, "o", ms=3)
        else:
            points = panels[2].scatter(beamwidths_deg, sidelobes_db, s=9, c=np.array(ranges_db, float))
            below.colorbar(points, ax=panels[2], label="Dynamic range (dB)")
        panels[2].set(xlabel="Beamwidth (°)", ylabel="Sidelobe level (dB)")
    figure.suptitle(design_line(design), color="black" if design.met else "firebrick")
    return figure


def _draw_cuts(figure: FigureBase, design: Design) -> None:
    panels = figure.subplots(len(design.cuts), squeeze=False)[:, 0]
    for panel, cut in zip(panels, design.cuts, strict=True):
        floor_db = min(cut.upper_db.min() - UNDER_MASK_DB, HIGHEST_FLOOR_DB)
        has_lower_limit = cut.lower_db > FLOOR_DB
        panel.fill_between(
            cut.theta_deg, cut.upper_db, HEADROOM_DB, color=MASK_GREY, step="mid", label="Outside the mask"
        )
        panel.fill_between(cut.theta_deg, floor_db, cut.lower_db, where=has_lower_limit, color=MASK_GREY, step="mid")
        panel.plot(cut.theta_deg, cut.level_db, lw=1.2, label="Pattern")
        panel.set(xlabel=f"θ (degrees), at φ = {cut.phi_deg:g}°", ylabel="dB")
        panel.set(xlim=(-90, 90), ylim=(floor_db, HEADROOM_DB))
        draw_grid(panel)
    handles, labels = panels[-1].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper right", ncols=2, frameon=False)


def _draw_excitations(figure: FigureBase, panel: Axes, design: Design, values: np.ndarray, name: str) -> None:
    """Against x for a linear array, and as colours for a planar one."""
    if np.ptp(design.y) == 0:
        panel.plot(design.x, values, "o", ms=4)
        panel.set(xlabel="x (λ)", ylabel=name)
    else:
        figure.colorbar(panel.scatter(design.x, design.y, c=values, marker="s"), label=name)
        panel.set(xlabel="x (λ)", ylabel="y (λ)", aspect="equal")
