"""What the report's pages share."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure, FigureBase

from nf2ff.analysis.maps import Picture
from nf2ff.plots.lettering import POINTS_PER_INCH, Weight, abridge, text_width, wrap

A4 = (8.27, 11.69)
FONT_SIZE = 7.5
MOST_RANGE_DB = 50
#: Where text starts, as a share of the page's width, and the inches that it may take from there.
LEFT = 0.05
TEXT_WIDTH = 7.0
LINE_SPACING = 1.45  # font sizes
COLUMN_GAP, FOOT_HEIGHT = 0.15, 0.4  # inches


class Line(NamedTuple):
    """One line of text, with perhaps a bold name before it."""

    text: str
    size: float = FONT_SIZE
    weight: Weight = "normal"
    name: str = ""
    indent: float = 0.0  # inches


def height_of(lines: list[Line]) -> float:
    """In inches."""
    return LINE_SPACING * sum(line.size for line in lines) / POINTS_PER_INCH


def write_lines(figure: FigureBase, lines: list[Line], height: float) -> None:
    """Write down a part of the page that is `height` inches high, in smaller type if a line would fall off."""
    squeeze = min(1, height / height_of(lines))
    y = 1.0
    for line in lines:
        y -= squeeze * height_of([line]) / height
        size = squeeze * line.size
        if line.name:
            figure.text(LEFT, y, line.name, size=size, weight="bold")
        figure.text(LEFT + line.indent / A4[0], y, line.text, size=size, weight=line.weight)


def page_heading(heading: str, title: str, subject: str) -> list[Line]:
    """The top of each page but the first."""
    names = abridge(title, 2, TEXT_WIDTH, 9) + abridge(subject, 2, TEXT_WIDTH, 9)
    return [Line("", 14), Line(heading, 14, "bold"), *(Line(text, 9) for text in names), Line("")]


def paragraphs(*texts: str) -> list[Line]:
    return [Line(line) for text in texts for line in wrap(text, TEXT_WIDTH, FONT_SIZE)]


def write_table(figure: FigureBase, rows: list[list[str]], height: float, left: float, width: float) -> None:
    """Columns set to the right under bold headings, the first row, in as large a type as fits. In inches."""
    widths = [
        COLUMN_GAP + max(text_width(cell, FONT_SIZE, "bold") for cell in column) for column in zip(*rows, strict=True)
    ]
    needed = height_of([Line("")] * (len(rows) + 1))
    squeeze = min(1, width / sum(widths), height / needed)
    ends = LEFT + (left + np.cumsum(widths) * width / sum(widths)) / A4[0]
    for index, row in enumerate(rows):
        y = 1 - (index + 1) * squeeze * height_of([Line("")]) / height
        for x, cell in zip(ends, row, strict=True):
            figure.text(x, y, cell, size=squeeze * FONT_SIZE, weight="normal" if index else "bold", ha="right")


def blank_page() -> Figure:
    figure = Figure(figsize=A4, layout="constrained")
    figure.get_layout_engine().set(w_pad=0.06, h_pad=0.06, rect=(0.04, 0, 0.92, 1))  # type: ignore[union-attr, call-arg]
    return figure


def draw_picture(panel: Axes, picture: Picture, floor_db: float, scale: float) -> QuadMesh:
    x, y, values = np.multiply(picture.x, scale), np.multiply(picture.y, scale), np.array(picture.values, float)
    panel.set_aspect("equal")
    return panel.pcolormesh(x, y, values, vmin=floor_db, vmax=min(floor_db + MOST_RANGE_DB, 0), rasterized=True)
