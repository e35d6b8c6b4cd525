"""The report: figures, cuts, maps, warnings and provenance; then any error budget, aperture, elements and sweep."""

from collections.abc import Sequence

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from nf2ff.analysis.maps import Maps, Picture
from nf2ff.analysis.views import Look
from nf2ff.model.sampling import Sampling
from nf2ff.options.probe import ProbeOptions
from nf2ff.plots import page
from nf2ff.plots.apertures import APERTURE_FLOOR_DB, aperture_page
from nf2ff.plots.cuts import CUTS_A_ROW, USUAL_LOOK, CutKind, draw_beam, draw_cuts
from nf2ff.plots.elements import elements_page
from nf2ff.plots.lettering import abridge, text_width, wrap
from nf2ff.plots.page import FONT_SIZE, HEADING_SIZE, SUBHEADING_SIZE, TEXT_WIDTH, Line, paragraphs
from nf2ff.plots.range_pages import budget_page, time_response_page
from nf2ff.plots.summary import sweep_page
from nf2ff.result import FrequencyResult, Result, scan_of
from nf2ff.wording.band import band_sentence
from nf2ff.wording.figures import beam_and_fit, figure_rows, sizes_mm

#: Heights on the first page, in inches. The heading takes what it needs, and the remarks get the rest.
CUTS_HEIGHT = 2.8
MAPS_HEIGHT = 1.7
#: The type of the pattern's figures, in points: a little larger than the body, as they are what a reader seeks.
FIGURE_SIZE = 8.5
#: A longer title is abridged, so that the figures stay on the first page.
MOST_TITLE_LINES = 3
#: A note of up to so many lines goes under the title, and a longer one among the remarks.
MOST_NOTE_LINES = 4
#: Between a bold name and its text, in inches.
NAME_GAP = 0.2
#: Remarks that would need smaller type than this share of the usual go on to further pages.
LEAST_SQUEEZE = 0.85
#: The lines that fit on such a page, under its heading.
LINES_A_PAGE = 66
#: The foot of the residual's colours, in decibels: low enough to show a good range's noise.
RESIDUAL_FLOOR_DB = -70

#: The most characters of the options that are quoted, so that they take only a few lines.
LONGEST_OPTIONS = 600
#: Tables that would fill the page.
LONG_OPTIONS = {
    "probe": {"patterns": {"__all__": {"theta_deg", "phi_deg", "e_theta", "e_phi"}}},
    "elements": {"positions_m", "amplitude_db", "phase_deg"},
    "gain": {"probe_gain_dbi", "uncertainty_db"},
}


def report_pages(
    result: Result,
    found: FrequencyResult,
    title: str,
    kind: CutKind = "beam",
    look: Look = USUAL_LOOK,
    front: Sequence[Figure] = (),
) -> list[Figure]:
    """`found` is the entry to report on. The sweep's page shows all of the result's. `front` goes before them all."""
    maps = Maps.of(found)
    with matplotlib.rc_context({"font.size": FONT_SIZE}):
        first, left_over = _first_page(result, found, maps, title, kind, look)
        pages = [*front, first]
        for start in range(0, len(left_over), LINES_A_PAGE):
            pages.append(_text_page(left_over[start : start + LINES_A_PAGE], title))
        if found.range_errors:
            pages.append(budget_page(found, maps, title))
        if maps.residual is not None:  # the sources of `pws` are the scan itself
            pages.append(aperture_page(found, maps, title))
        pages += [time_response_page(each, title) for each in result.time_responses if each.beam == found.beam]
        if found.elements:
            pages.append(elements_page(found, title))
        if len(result.frequencies) > 1:
            pages.append(sweep_page(result, title))
        for number, figure in enumerate(pages, 1):
            figure.text(0.5, 0.015, f"Page {number} of {len(pages)}", ha="center", color="0.4")
    return pages


def _first_page(
    result: Result, found: FrequencyResult, maps: Maps, title: str, kind: CutKind, look: Look
) -> tuple[Figure, list[Line]]:
    """The first page, and the remarks for which it has no room."""
    heading = _title_lines(found, title)
    remarks = _remarks(result, found)
    note = paragraphs(*(result.note or "").splitlines())
    if len(note) > MOST_NOTE_LINES:
        remarks += _section("Note", note)
    else:
        heading += note
    heading += [Line(""), *_named_lines(figure_rows(found), FIGURE_SIZE), Line("")]
    heading_height = page.height_of(heading)
    remarks_height = page.A4[1] - heading_height - CUTS_HEIGHT - MAPS_HEIGHT - page.FOOT_HEIGHT
    figure, (top, cuts, pictures, bottom) = page.blank_page([heading_height, CUTS_HEIGHT, MAPS_HEIGHT, remarks_height])
    page.write_lines(top, heading, heading_height)
    if kind == "cuts":
        draw_cuts(cuts, found, look, most=CUTS_A_ROW)
    else:
        draw_beam(cuts, found, kind, look)
    _draw_maps(pictures, maps)
    room = int(remarks_height / LEAST_SQUEEZE / page.body_height(1))
    page.write_lines(bottom, remarks[:room], remarks_height)
    return figure, remarks[room:]


def _text_page(lines: list[Line], title: str) -> Figure:
    height = page.A4[1] - page.FOOT_HEIGHT
    figure, (body,) = page.blank_page([height])
    page.write_lines(body, page.page_heading("Continued", title, "") + lines, height)
    return figure


def _title_lines(found: FrequencyResult, title: str) -> list[Line]:
    titles = abridge(title, MOST_TITLE_LINES, TEXT_WIDTH, HEADING_SIZE, "bold") or ["Far-field report"]
    fit = abridge(beam_and_fit(found), MOST_TITLE_LINES, TEXT_WIDTH, SUBHEADING_SIZE)
    return [
        Line("", HEADING_SIZE),
        *(Line(text, HEADING_SIZE, "bold") for text in titles),
        *(Line(text, SUBHEADING_SIZE) for text in fit),
    ]


def _named_lines(rows: list[tuple[str, str]], size: float) -> list[Line]:
    """Each row's name in bold, and its text wrapped in a column beside the names."""
    indent = NAME_GAP + max(text_width(name, size, "bold") for name, _ in rows)
    lines = []
    for name, value in rows:
        for index, text in enumerate(wrap(value, TEXT_WIDTH - indent, size)):
            lines.append(Line(text, size, name="" if index else name, indent=indent))
    return lines


def _draw_maps(figure: FigureBase, maps: Maps) -> None:
    near_field, residual, aperture, pattern = figure.subplots(1, 4)
    _draw_map(figure, near_field, maps.near_field, "Near field (dB)", page.MAP_FLOOR_DB)
    if maps.residual is None:  # `pws` fits nothing, and its sources are the scan itself
        residual.set_axis_off()
        aperture.set_axis_off()
    else:
        _draw_map(figure, residual, maps.residual, "Residual (dB)", RESIDUAL_FLOOR_DB)
        _draw_map(figure, aperture, maps.aperture_amplitude, "Aperture (dB)", APERTURE_FLOOR_DB)
    _draw_map(figure, pattern, maps.pattern, "Pattern in u-v (dB)", page.MAP_FLOOR_DB, is_in_metres=False)


def _draw_map(
    figure: FigureBase, panel: Axes, picture: Picture, title: str, floor_db: float, is_in_metres: bool = True
) -> None:
    mesh = page.draw_picture(panel, picture, floor_db, scale=1e3 if is_in_metres else 1)
    panel.set(title=title, xlabel="x (mm)" if is_in_metres else "u")
    figure.colorbar(mesh, ax=panel, shrink=0.55)


def _remarks(result: Result, found: FrequencyResult) -> list[Line]:
    warnings = [f"{warning.code}: {warning.message}" for warning in found.warnings] or ["None."]
    return [
        *_named_lines(_provenance_rows(result, found), FONT_SIZE),
        *_section("Warnings", paragraphs(*warnings)),
        *_section("Assumptions", paragraphs(*found.assumptions, band_sentence(found))),
    ]


def _section(heading: str, lines: list[Line]) -> list[Line]:
    return [Line(""), Line(heading, weight="bold"), *lines]


def _provenance_rows(result: Result, found: FrequencyResult) -> list[tuple[str, str]]:
    """Where the result came from, each row as a name and its text. What it does not hold is left out."""
    rows = []
    if result.name:
        rows.append(("Name", result.name))
    if result.created:
        rows.append(("Date", f"Transformed on {result.created.replace('T', ' at ').replace('Z', ' UTC')}"))
    model = f"{sizes_mm(found.model.size_m)}, antenna {sizes_mm(found.model.antenna_size_m)}"
    rows += [
        ("Scan", _geometry(found)),
        ("Probe", _probe(result.options.probe)),
        ("Model", f"{model}; peak field {found.metrics.peak_field:.5g} {result.field_unit}"),
        ("Software", result.software),
    ]
    for file in result.inputs:
        rows += [("File", f"{file.name} ({file.format})" if file.name else file.format), ("SHA-256", file.sha256)]
    options = result.options.model_dump_json(exclude_defaults=True, exclude=LONG_OPTIONS)  # type: ignore[arg-type]
    if len(options) > LONGEST_OPTIONS:
        options = options[:LONGEST_OPTIONS] + "…"
    return [*rows, ("Options", "The defaults" if options == "{}" else f"The defaults, but for {options}")]


def _geometry(found: FrequencyResult) -> str:
    """Where the samples lie, and what was read there."""
    samples = found.samples
    sampling = Sampling(scan_of(found))
    count = f"{len(samples.x_m):,} samples"
    if sampling.raster_m:
        nx, ny = sampling.raster_m.counts
        count += f" on a {nx} x {ny} grid"
    extent = sizes_mm([np.ptp(samples.x_m), np.ptp(samples.y_m)])
    nearest, farthest = f"{1e3 * samples.z_m.min():.4g}", f"{1e3 * samples.z_m.max():.4g}"
    distance = nearest if nearest == farthest else f"{nearest} to {farthest}"
    readings = ", ".join(samples.measured) + (" with no phase" if samples.amplitude_only else "")
    return f"{count} over {extent}, step {sizes_mm(sampling.step_m)}, at {distance} mm; {readings}"


def _probe(probe: ProbeOptions) -> str:
    if probe.waveguide_size_m is not None:
        return f"Open-ended {probe.waveguide or 'rectangular'} waveguide, {sizes_mm(probe.waveguide_size_m)}"
    return "None given: taken as ideal, with no correction" if probe.ideal else "Corrected by its tabulated pattern"
