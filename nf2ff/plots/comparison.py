"""Two patterns overlaid, and their difference against the band."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nf2ff.comparison import ComparedCut, Comparison
from nf2ff.plots.lettering import TITLE_SHARE, abridge
from nf2ff.plots.panels import CUT_FLOOR_DB, HEADROOM_DB, draw_grid, draw_legend, shade_untrusted, thinned
from nf2ff.result import entry_name

#: The cuts that fit side by side.
MOST_CUTS = 4
#: The foot of the difference's scale, in decibels. Two good patterns differ by far less than either's level.
DIFFERENCE_FLOOR_DB = -90
#: In points.
TITLE_SIZE = 11
#: In inches: the width of each cut, the least width of the picture, which its title needs, and its height.
CUT_WIDTH = 3.6
LEAST_WIDTH = 8
HEIGHT = 6.6


def comparison_figure(comparison: Comparison) -> Figure:
    """A column for each cut: both levels above, and their difference below."""
    cuts = _shown(comparison)
    width = max(CUT_WIDTH * len(cuts), LEAST_WIDTH)
    figure = Figure(figsize=(width, HEIGHT), layout="constrained")
    panels = figure.subplots(2, len(cuts), sharex="col", sharey="row", squeeze=False)
    top = max(0.0, *(float(cut.theirs_db.max()) for cut in cuts)) + HEADROOM_DB
    for (above, below), cut in zip(panels.T, cuts, strict=True):
        above.plot(cut.theta_deg, cut.ours_db, "C0", lw=1.3, label="This result")
        above.plot(cut.theta_deg, cut.theirs_db, "C1--", lw=1.3, label=f"Other ({comparison.other_format})")
        above.set(title=f"φ = {cut.phi_deg:g}°", ylim=(CUT_FLOOR_DB, top))
        below.plot(cut.theta_deg, cut.difference_db, "C3", lw=1.1, label="Difference")
        if cut.band_db is not None:
            below.fill_between(cut.theta_deg, DIFFERENCE_FLOOR_DB, cut.band_db, alpha=0.25, lw=0, label="Error band")
        below.set(xlabel="θ (degrees)", ylim=(DIFFERENCE_FLOOR_DB, top))
        for panel in (above, below):
            _frame(panel, cut, comparison.trusted_angle_deg)
    panels[0, 0].set_ylabel("dB relative to the peak")
    panels[1, 0].set_ylabel("Equivalent error level (dB)")
    draw_legend(figure, panels.flat, columns=5)
    name = abridge(entry_name(comparison.frequency_hz, comparison.beam), 1, TITLE_SHARE * width, TITLE_SIZE)
    figure.suptitle("\n".join([*name, *_agreement(comparison)]), size=TITLE_SIZE, parse_math=False)
    return figure


def _shown(comparison: Comparison) -> list[ComparedCut]:
    """Evenly spread, with the cut of the largest difference among them."""
    cuts = comparison.cuts
    if len(cuts) <= MOST_CUTS:
        return cuts
    trusted = [cut.difference_db[np.abs(cut.theta_deg) <= comparison.trusted_angle_deg] for cut in cuts]
    worst = int(np.argmax([levels.max(initial=-np.inf) for levels in trusted]))
    spread = thinned(range(len(cuts)), MOST_CUTS - 1)
    return [cuts[index] for index in sorted({worst, *spread})]


def _frame(panel: Axes, cut: ComparedCut, trusted_deg: float) -> None:
    edge_deg = float(np.abs(cut.theta_deg).max()) or 1.0
    shade_untrusted(panel, trusted_deg, edge_deg)
    panel.set_xlim(-edge_deg, edge_deg)
    draw_grid(panel)


def _agreement(comparison: Comparison) -> list[str]:
    """The title's lines on the alignment and on the difference."""
    alignment = comparison.alignment
    applied = f"Levels alone, the other changed by {alignment.level_db:+z.2f} dB"
    if alignment.phase_deg is not None:
        applied = f"Complex fields, the other changed by {alignment.level_db:+z.2f} dB and {alignment.phase_deg:+z.1f}°"
    if comparison.largest_difference_db is None:
        return [applied]
    found = f"Largest difference {comparison.largest_difference_db:.1f} dB within {comparison.trusted_angle_deg:.0f}°"
    if comparison.share_within_band is not None:
        found += f"; {comparison.share_within_band:.0%} of directions in the error band"
    return [applied, found]
