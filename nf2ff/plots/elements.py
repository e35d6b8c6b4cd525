"""An array's elements: their amplitudes, phases and corrections, and which are dead."""

import math
from typing import NamedTuple

import numpy as np
from matplotlib.collections import EllipseCollection
from matplotlib.figure import Figure, FigureBase
from scipy.spatial.distance import pdist

from nf2ff.analysis.elements import believed_elements
from nf2ff.errors import InputError
from nf2ff.formats.exports.figure_files import NO_ELEMENTS
from nf2ff.plots import page
from nf2ff.plots.lettering import TITLE_SHARE, abridge, wrap
from nf2ff.result import Element, FrequencyResult, entry_name
from nf2ff.wording.figures import RADIATING_CURRENTS, elements_line


class _Quantity(NamedTuple):
    """What one panel shows."""

    #: Of `Element`.
    field: str
    title: str
    colour_map: str


MEASURED = (
    _Quantity("amplitude_db", "Amplitude (dB)", "viridis"),
    _Quantity("phase_deg", "Phase (degrees)", "twilight"),
)
CORRECTIONS = (
    _Quantity("correction_db", "Correction (dB)", "coolwarm"),
    _Quantity("correction_deg", "Correction (degrees)", "coolwarm"),
)
#: The colours of corrections span at least this much each way, in decibels or degrees, so that noise stays pale.
LEAST_CORRECTION = 0.1
#: The elements that fit in the report's table.
MOST_LISTED = 64
TABLE_HEADINGS = ["Index", "Amplitude (dB)", "Phase (°)", "Correction"]
#: In points.
TITLE_SIZE = 11
#: Of the picture, in inches: its width, and the heights of its title and of each row of panels.
WIDTH = 10
TITLE_HEIGHT = 1.2
ROW_HEIGHT = 3.8
#: Of the report's page, in inches: the gap under the heading, a row of panels, and the gap within the table.
HEADING_GAP = 0.1
PAGE_ROW_HEIGHT = 2.5
TABLE_GAP = 0.3


def elements_figure(found: FrequencyResult, title: str) -> Figure:
    """The picture of the kind "elements"."""
    if not found.elements:
        raise InputError(NO_ELEMENTS)
    figure = Figure(figsize=(WIDTH, TITLE_HEIGHT + ROW_HEIGHT * _row_count(found)), layout="constrained")
    draw_elements(figure, found)
    width = TITLE_SHARE * WIDTH
    lines = abridge(title, 2, width, TITLE_SIZE)
    lines += abridge(entry_name(found.frequency_hz, found.beam), 1, width, TITLE_SIZE)
    lines += wrap(elements_line(found), width, TITLE_SIZE)
    figure.suptitle("\n".join([*lines, RADIATING_CURRENTS]), size=TITLE_SIZE)
    return figure


def elements_page(found: FrequencyResult, title: str) -> Figure:
    """The report's page: the same panels, and a table in two halves side by side."""
    heading = page.page_heading("Elements", title, entry_name(found.frequency_hz, found.beam))
    heading += page.paragraphs(f"{elements_line(found)}.", RADIATING_CURRENTS)
    if len(found.elements) > MOST_LISTED:
        heading += page.paragraphs(f"The table lists the first {MOST_LISTED}; the elements as CSV have all.")
    heading_height = page.height_of(heading) + HEADING_GAP
    pictures_height = PAGE_ROW_HEIGHT * _row_count(found)
    table_height = page.A4[1] - heading_height - pictures_height - page.FOOT_HEIGHT
    figure, (top, pictures, table) = page.blank_page([heading_height, pictures_height, table_height])
    page.write_lines(top, heading, heading_height)
    draw_elements(pictures, found)

    rows = [[str(index), *_cells(element)] for index, element in enumerate(believed_elements(found)[:MOST_LISTED])]
    half = math.ceil(len(rows) / 2)
    width = (page.TEXT_WIDTH - TABLE_GAP) / 2
    page.write_table(table, [TABLE_HEADINGS, *rows[:half]], table_height, 0, width)
    page.write_table(table, [TABLE_HEADINGS, *rows[half:]], table_height, width + TABLE_GAP, width)
    return figure


def _cells(element: Element) -> list[str]:
    amplitude = f"{element.amplitude_db:z.2f} ± {element.amplitude_uncertainty_db:.2f}"
    phase = f"{element.phase_deg:z.1f} ± {element.phase_uncertainty_deg:.1f}"
    if element.dead:
        return [f"{element.amplitude_db:z.0f}", "", "dead"]
    if element.correction_db is None:
        return [amplitude, phase, "-"]
    return [amplitude, phase, f"{element.correction_db:+z.2f} dB, {element.correction_deg:+z.1f}°"]


def _quantities(found: FrequencyResult) -> tuple[_Quantity, ...]:
    has_corrections = any(element.correction_db is not None for element in believed_elements(found))
    return MEASURED + CORRECTIONS if has_corrections else MEASURED


def _row_count(found: FrequencyResult) -> int:
    return len(_quantities(found)) // 2


def draw_elements(figure: FigureBase, found: FrequencyResult) -> None:
    """A panel for each quantity, with a disc for each element and a cross for a dead one. Lengths are millimetres."""
    elements = believed_elements(found)
    sites = 1e3 * np.array([(element.x_m, element.y_m) for element in elements])
    dead = np.array([element.dead for element in elements])
    # Discs that just touch, whatever the lattice.
    pitch = pdist(sites).min()
    low, high = sites.min(axis=0) - pitch, sites.max(axis=0) + pitch
    panels = figure.subplots(_row_count(found), 2, squeeze=False)
    for panel, quantity in zip(panels.flat, _quantities(found), strict=True):
        # A dead element would take up the whole scale of colours.
        values = np.array([getattr(element, quantity.field) for element in elements], float)[~dead]
        discs = EllipseCollection(pitch, pitch, 0, units="xy", offsets=sites[~dead], offset_transform=panel.transData)
        discs.set(array=values, cmap=quantity.colour_map)
        if quantity.field == "phase_deg":
            discs.set_clim(-180, 180)
        elif quantity in CORRECTIONS:
            reach = np.nanmax(np.abs(values), initial=LEAST_CORRECTION)
            discs.set_clim(-reach, reach)
        panel.add_collection(discs, autolim=False)
        crosses = panel.plot(*sites[dead].T, "x", color="red", markeredgewidth=2)
        panel.set(title=quantity.title, xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        figure.colorbar(discs, ax=panel, shrink=0.85)
    if dead.any():
        figure.legend(crosses, ["Dead"], loc="outside lower center", frameon=False)
