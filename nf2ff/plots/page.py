"""What the report's pages share."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from nf2ff.analysis.maps import Picture

A4 = (8.27, 11.69)
FONT_SIZE = 7.5
MOST_RANGE_DB = 50


def blank_page() -> Figure:
    figure = Figure(figsize=A4, layout="constrained")
    figure.get_layout_engine().set(w_pad=0.06, h_pad=0.06, rect=(0.04, 0, 0.92, 1))  # type: ignore[union-attr, call-arg]
    return figure


def draw_picture(panel: Axes, picture: Picture, floor_db: float, scale: float) -> QuadMesh:
    x, y, values = np.multiply(picture.x, scale), np.multiply(picture.y, scale), np.array(picture.values, float)
    panel.set_aspect("equal")
    return panel.pcolormesh(x, y, values, vmin=floor_db, vmax=min(floor_db + MOST_RANGE_DB, 0), rasterized=True)
