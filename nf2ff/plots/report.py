"""The report: a page of figures, warnings, cuts, maps and provenance, then the error budget if there is one."""

import matplotlib
from matplotlib.figure import Figure, FigureBase

from nf2ff.analysis.maps import Maps
from nf2ff.plots.budget import budget_page
from nf2ff.plots.cuts import draw_cuts
from nf2ff.plots.lettering import abridge, text_width, wrap
from nf2ff.plots.page import A4, FONT_SIZE, TEXT_WIDTH, Line, blank_page, draw_picture, height_of, write_lines
from nf2ff.result import FrequencyResult, Result
from nf2ff.wording import band_sentence, figure_rows, fit_line

#: Heights in inches. The heading takes what it needs, and the remarks get the rest.
CUTS_HEIGHT, MAPS_HEIGHT, FOOT_HEIGHT = 3.0, 1.9, 0.4
TITLE_SIZE, FIT_SIZE, FIGURE_SIZE = 14, 9, 8.5  # points
MOST_TITLE_LINES = 3
NAME_GAP = 0.2  # inches


def report_pages(result: Result, found: FrequencyResult, title: str) -> list[Figure]:
    maps = Maps.of(found)
    with matplotlib.rc_context({"font.size": FONT_SIZE}):
        pages = [_first_page(result, found, maps, title)]
        if found.range_errors:
            pages.append(budget_page(found, maps, title))
    return pages


def _first_page(result: Result, found: FrequencyResult, maps: Maps, title: str) -> Figure:
    figure = blank_page()
    heading = [*_title_lines(found, title), *_figure_lines(found), Line("")]
    heading_height = height_of(heading)
    remarks_height = A4[1] - heading_height - CUTS_HEIGHT - MAPS_HEIGHT - FOOT_HEIGHT
    heights = [heading_height, CUTS_HEIGHT, MAPS_HEIGHT, remarks_height, FOOT_HEIGHT]
    top, cuts, pictures, bottom, _ = figure.subfigures(5, 1, squeeze=False, height_ratios=heights).flat
    write_lines(top, heading, heading_height)
    draw_cuts(cuts, found, most=3)
    _draw_maps(pictures, maps)
    write_lines(bottom, _remarks(result, found), remarks_height)
    return figure


def _title_lines(found: FrequencyResult, title: str) -> list[Line]:
    titles = abridge(title, MOST_TITLE_LINES, TEXT_WIDTH, TITLE_SIZE, "bold") or ["Far-field report"]
    beam = "" if found.beam is None else f"Beam '{found.beam}', "
    fit = abridge(beam + fit_line(found), MOST_TITLE_LINES, TEXT_WIDTH, FIT_SIZE)
    return [
        Line("", TITLE_SIZE),
        *(Line(text, TITLE_SIZE, "bold") for text in titles),
        *(Line(text, FIT_SIZE) for text in fit),
        Line(""),
    ]


def _figure_lines(found: FrequencyResult) -> list[Line]:
    rows = figure_rows(found)
    indent = NAME_GAP + max(text_width(name, FIGURE_SIZE, "bold") for name, _ in rows)
    lines = []
    for name, value in rows:
        for index, text in enumerate(wrap(value, TEXT_WIDTH - indent, FIGURE_SIZE)):
            lines.append(Line(text, FIGURE_SIZE, name="" if index else name, indent=indent))
    return lines


def _draw_maps(figure: FigureBase, maps: Maps) -> None:
    shown = [
        ("Near field (dB)", maps.near_field, -50, 1e3),
        ("Residual (dB)", maps.residual, -70, 1e3),
        ("Aperture (dB)", maps.residual and maps.aperture_amplitude, -30, 1e3),
        ("Pattern in u-v (dB)", maps.pattern, -50, 1),
    ]
    for panel, (name, picture, floor, scale) in zip(figure.subplots(1, 4), shown, strict=True):
        if picture is None:
            panel.set_axis_off()
            continue
        mesh = draw_picture(panel, picture, floor, scale)
        panel.set(title=name, xlabel="u" if scale == 1 else "x (mm)")
        figure.colorbar(mesh, ax=panel, shrink=0.55)


def _remarks(result: Result, found: FrequencyResult) -> list[Line]:
    model, tables = found.model, {"probe": {"patterns": {"__all__": {"theta_deg", "phi_deg", "e_theta", "e_phi"}}}}
    millimetres = [
        " x ".join(f"{1e3 * length:.4g}" for length in pair) for pair in (model.size_m, model.antenna_size_m)
    ]
    sections = {
        "Warnings": [f"{warning.code}: {warning.message}" for warning in found.warnings] or ["None."],
        "Assumptions": [*found.assumptions, band_sentence(found)],
        "Provenance": [
            f"{result.software}. {len(found.samples.x_m):,} samples. Model {millimetres[0]} mm, antenna "
            f"{millimetres[1]} mm. Peak field {found.metrics.peak_field:.5g} {result.field_unit}.",
            *(f"{given.format}, SHA-256 {given.sha256}" for given in result.inputs),
            "Options other than the defaults: "
            + result.options.model_dump_json(exclude_defaults=True, exclude=tables)[:600],
        ],
    }
    lines = []
    for heading, paragraphs in sections.items():
        lines += [Line(""), Line(heading, weight="bold")]
        for paragraph in paragraphs:
            lines += map(Line, wrap(paragraph, TEXT_WIDTH, FONT_SIZE))
    return lines
