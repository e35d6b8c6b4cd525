"""The report: a page of figures, warnings, cuts, maps and provenance, then the error budget if there is one."""

import textwrap

import matplotlib
from matplotlib.figure import Figure, FigureBase

from nf2ff.analysis.maps import Maps
from nf2ff.plots.budget import budget_page
from nf2ff.plots.cuts import draw_cuts
from nf2ff.plots.page import FONT_SIZE, blank_page, draw_picture
from nf2ff.result import FrequencyResult, Result
from nf2ff.wording import band_sentence, figure_rows, fit_line

WIDTH = 125  # characters
ROOMY_LINES = 27


def report_pages(result: Result, found: FrequencyResult, title: str) -> list[Figure]:
    maps = Maps.of(found)
    with matplotlib.rc_context({"font.size": FONT_SIZE}):
        pages = [_first_page(result, found, maps, title)]
        if found.range_errors:
            pages.append(budget_page(found, maps, title))
    return pages


def _first_page(result: Result, found: FrequencyResult, maps: Maps, title: str) -> Figure:
    figure = blank_page()
    top, cuts, pictures, bottom = figure.subfigures(4, 1, squeeze=False, height_ratios=[1.7, 3, 2.1, 4.5]).flat
    top.text(0.05, 0.68, textwrap.shorten(title, 70) or "Far-field report", size=14, weight="bold")
    beam = "" if found.beam is None else f"Beam '{found.beam}', "
    top.text(0.05, 0.56, beam + fit_line(found), size=9)
    for index, (name, value) in enumerate(figure_rows(found)):
        x, y = 0.05 + 0.46 * (index // 3), 0.38 - 0.13 * (index % 3)
        top.text(x, y, name, size=8.5, weight="bold")
        top.text(x + 0.12, y, value, size=8.5)
    draw_cuts(cuts, found, most=3)
    _draw_maps(pictures, maps)
    _write_remarks(bottom, result, found)
    return figure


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


def _write_remarks(figure: FigureBase, result: Result, found: FrequencyResult) -> None:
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
        lines += [("", "normal"), (heading, "bold")]
        lines += [(line, "normal") for paragraph in paragraphs for line in textwrap.wrap(paragraph, WIDTH)]
    squeeze = min(1, ROOMY_LINES / len(lines))  # no warning may fall off the page
    for index, (line, weight) in enumerate(lines):
        figure.text(
            0.05, 0.98 - index * squeeze * 0.92 / ROOMY_LINES, line, size=7.5 * squeeze, weight=weight, va="top"
        )
