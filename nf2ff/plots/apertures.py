"""Pictures of the antenna itself: its aperture, a difference from a reference, a surface, and the power before it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from nf2ff.analysis.maps import Maps, Picture
from nf2ff.errors import InputError
from nf2ff.nearfield.difference import Difference
from nf2ff.nearfield.documents import Fields
from nf2ff.nearfield.surface import Surface
from nf2ff.plots import page
from nf2ff.result import FrequencyResult, chosen_entries, entry_name
from nf2ff.wording.nearfield import difference_lines, field_lines, surface_lines

#: The foot of an aperture's colours, in decibels: high enough to show its taper. Under it a phase is not drawn.
APERTURE_FLOOR_DB = -30
#: The foot of the colours of the radiation's origins, in decibels: low enough to show a cable.
ORIGIN_FLOOR_DB = -45
#: The height of a row of maps, in inches.
ROW_HEIGHT = 3.0


def aperture_page(found: FrequencyResult, maps: Maps, title: str) -> Figure:
    """The report's page of the aperture's amplitude and phase, and of where the radiation comes from."""
    origins = maps.origins
    remarks = []
    if origins is not None:
        shown = "the readings" if origins.made_from == "readings" else "the fitted sources alone"
        remarks = [
            f"The front and side views show {shown}, carried back behind the whole scan. A side view keeps the highest "
            "level along the axis that it leaves out. A scan resolves depth far less well than width."
        ]
    name = entry_name(found.frequency_hz, found.beam)
    figure, (aperture, front, sides) = _page(
        "The aperture, and where the radiation comes from", title, name, remarks, 3
    )
    amplitude, phase = aperture.subplots(1, 2)
    _draw(amplitude, maps.aperture_amplitude, "Aperture amplitude (dB)", (APERTURE_FLOOR_DB, 0))
    is_lit = _values(maps.aperture_amplitude) > APERTURE_FLOOR_DB
    _draw(phase, maps.aperture_phase, "Aperture phase (°)", (-180, 180), "twilight_shifted", shown=is_lit)
    if origins is not None:
        limits = (ORIGIN_FLOOR_DB, 0)
        _draw(front.subplots(), origins.front, f"From the front, at z = {1e3 * origins.z_m:.3g} mm (dB)", limits)
        for panel, picture, axis in zip(sides.subplots(1, 2), (origins.side_x, origins.side_y), "xy", strict=True):
            _draw(panel, picture, "From the side (dB)", limits, axes=(axis, "z"))
    return figure


def near_figure(subject: Difference | Surface | Fields, index: int, title: str) -> Figure:
    """One page on a surface, or on one entry of a difference or of a plane's fields."""
    if isinstance(subject, Surface):
        return _surface_page(subject, title)
    chosen_entries([found.beam for found in subject.frequencies], None, index)
    if isinstance(subject, Fields):
        return _power_page(subject, index, title)
    return _difference_page(subject, index, title)


def _surface_page(surface: Surface, title: str) -> Figure:
    name = entry_name(surface.frequency_hz, surface.beam)
    figure, (row,) = _page("Surface error", title, name, surface_lines(surface), 1)
    error, illumination = row.subplots(1, 2)
    _draw_signed(error, surface.error_mm, "Toward the feed (mm)")
    _draw(illumination, surface.illumination, "Illumination (dB)", (APERTURE_FLOOR_DB, 0))
    return figure


def _difference_page(difference: Difference, index: int, title: str) -> Figure:
    found = difference.frequencies[index]
    name = entry_name(found.frequency_hz, found.beam)
    figure, (top, bottom) = _page("Difference from the reference", title, name, difference_lines(found), 2)
    amplitude, phase = top.subplots(1, 2)
    _draw_signed(amplitude, found.amplitude, "Amplitude (dB)")
    _draw_signed(phase, found.phase, "Phase (°)")
    panel = bottom.subplots()
    limits = (found.peak_db + APERTURE_FLOOR_DB, found.peak_db)
    _draw(panel, found.difference, "Difference (dB), outlined where it exceeds the band", limits)
    if found.band is not None and (excess := _values(found.difference) - _values(found.band)).max() > 0:
        panel.contour(np.multiply(found.band.x, 1e3), np.multiply(found.band.y, 1e3), excess, [0], colors="white")
    panel.plot([1e3 * place.x_m for place in found.places], [1e3 * place.y_m for place in found.places], "r+")
    return figure


def _power_page(fields: Fields, index: int, title: str) -> Figure:
    found = fields.frequencies[index]
    if fields.x_m is None or fields.y_m is None or found.power_density_w_m2 is None:
        raise InputError("A map of the power density needs a plane, and a scan in V/m or a stated power.")
    name = entry_name(found.frequency_hz, found.beam)
    figure, (row,) = _page("Power density", title, name, field_lines(fields, found), 1)
    density = found.power_density_w_m2.reshape(len(fields.y_m), -1)
    panel = row.subplots()
    picture = Picture(x=fields.x_m.tolist(), y=fields.y_m.tolist(), values=density.tolist())
    _draw(panel, picture, "Along z (W/m²)", (min(density.min(), 0), density.max()))
    if found.peak_x_m is not None and found.peak_y_m is not None:
        panel.plot(1e3 * found.peak_x_m, 1e3 * found.peak_y_m, "r+")
    return figure


def _page(heading: str, title: str, name: str, remarks: list[str], rows: int) -> tuple[Figure, list[FigureBase]]:
    """A page with its text written, and its empty rows for maps."""
    lines = page.page_heading(heading, title, name) + page.paragraphs(*remarks) + [page.Line("")]
    room = page.A4[1] - page.FOOT_HEIGHT - rows * ROW_HEIGHT
    text_height = min(page.height_of(lines), room - 0.01)
    figure, (text, *parts, _) = page.blank_page([text_height, *[ROW_HEIGHT] * rows, room - text_height])
    page.write_lines(text, lines, text_height)
    return figure, list(parts)


def _values(picture: Picture) -> np.ndarray:
    return np.array(picture.values, float)


def _draw_signed(panel: Axes, picture: Picture, title: str) -> None:
    largest = float(np.nanmax(np.abs(_values(picture)))) or 1.0
    _draw(panel, picture, title, (-largest, largest), "RdBu_r")


def _draw(
    panel: Axes,
    picture: Picture,
    title: str,
    limits: tuple[float, float],
    colours: str = "viridis",
    axes: tuple[str, str] = ("x", "y"),
    shown: np.ndarray | bool = True,
) -> None:
    x_mm, y_mm = np.multiply(picture.x, 1e3), np.multiply(picture.y, 1e3)
    values = np.where(shown, _values(picture), np.nan)
    mesh = panel.pcolormesh(x_mm, y_mm, values, vmin=limits[0], vmax=limits[1], cmap=colours, rasterized=True)
    panel.set(title=title, xlabel=f"{axes[0]} (mm)", ylabel=f"{axes[1]} (mm)", aspect="equal")
    panel.figure.colorbar(mesh, cax=panel.inset_axes((1.04, 0, 0.05, 1)))
