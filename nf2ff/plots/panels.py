"""What the panels of several plots share: the grid, the shading past the trusted angle, and the legend."""

import math
from collections.abc import Iterable, Sequence
from typing import TypeVar

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

Item = TypeVar("Item")

#: The foot of a pattern's scale, in decibels. Few ranges measure anything lower.
CUT_FLOOR_DB = -60
#: The room over a pattern's peak, in decibels.
HEADROOM_DB = 3
#: The grey behind the angles that are not trusted: light enough for the curves to show.
UNTRUSTED_GREY = "0.88"


def draw_grid(panel: Axes) -> None:
    panel.grid(alpha=0.3)


def shade_untrusted(panel: Axes, trusted_deg: float, edge_deg: float) -> None:
    """Shade both ends of a cut, from the trusted angle out to the panel's edge."""
    if trusted_deg < edge_deg:
        for sign in (-1, 1):
            panel.axvspan(sign * trusted_deg, sign * edge_deg, color=UNTRUSTED_GREY, zorder=0, label="Not trusted")


def draw_legend(figure: FigureBase, panels: Iterable[Axes], columns: int, title: str | None = None) -> None:
    """One legend under all the panels, with each label once."""
    entries: dict[str, Artist] = {}
    for panel in panels:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(
        list(entries.values()), list(entries), title=title, loc="outside lower center", ncols=columns, frameon=False
    )


def thinned(items: Sequence[Item], most: int) -> Sequence[Item]:
    """No more than `most` of the items, evenly spread from the first."""
    return items[:: math.ceil(len(items) / most)]
