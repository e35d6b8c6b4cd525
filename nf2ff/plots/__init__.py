"""Plots and the report, drawn with no browser and no display."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import matplotlib
from matplotlib.figure import Figure

from nf2ff.analysis.views import Look, PlotKind
from nf2ff.comparison import Comparison
from nf2ff.errors import InputError
from nf2ff.nearfield.difference import Difference
from nf2ff.nearfield.documents import Fields
from nf2ff.nearfield.surface import Surface
from nf2ff.options import CutOptions
from nf2ff.plots.apertures import near_figure
from nf2ff.plots.comparison import comparison_figure
from nf2ff.plots.cuts import beam_figure, cuts_figure
from nf2ff.plots.design import design_figure
from nf2ff.plots.elements import elements_figure
from nf2ff.plots.report import report_pages
from nf2ff.plots.summary import summary_figure
from nf2ff.plots.verdict import verdict_pages
from nf2ff.result import Result, frequency_at, only_beam
from nf2ff.synthesis.specification import Design
from nf2ff.utils.files import atomic
from nf2ff.verdicts.records import Verdict

FORMATS = ("png", "svg", "pdf")
#: Dots to the inch: enough for a screen, while a file stays small.
DPI = 120


def plot_format(path: Path) -> str:
    """The format that a path's extension names."""
    format = path.suffix.lower().removeprefix(".")
    if format not in FORMATS:
        raise InputError(f"The extension of '{path.name}' names no plot format; use .png, .svg or .pdf.")
    return format


def write_plot(
    result: Result | Design | Comparison | Fields | Difference | Surface,
    path: str | PathLike[str],
    *,
    frequency_index: int = 0,
    title: str = "",
    beam: str | None = None,
    kind: PlotKind | None = None,
    look: Mapping[str, Any] | None = None,
    verdict: Verdict | None = None,
) -> None:
    """Draw a result, a design or a comparison, and save the picture.

    Parameters
    ----------
    result
        From `transform`, `synthesize`, `compare`, `near_fields`, `aperture_difference` or `surface_error`. The
        keywords apply to the first, and `frequency_index` and `title` also to the last three.
    path
        A .png, .svg or .pdf, which is replaced if it exists. For the kinds that draw cuts, a .pdf is the whole
        report on that pattern, with its figures, maps, warnings and error budget.
    frequency_index
        Which entry of the result, counted from 0; or with `beam`, which of that beam's.
    title
        By default the result's name, or its files' names.
    beam
        Keep only the entries of the beam with this label.
    kind
        "beam" is the two cuts through the peak, "azimuth_elevation" its cuts in those angles, and "cuts" the result's
        own at fixed φ. By default it is "beam", unless the result was asked for other φ than the usual. "summary" is
        the figures of all entries against frequency and beam, and "elements" an array's elements; as .pdf these are
        one page.
    look
        How the cuts are drawn. Any of `span_deg` and `step_deg`, in degrees as for `view`, for cuts through the peak;
        `basis`, which is "linear" or "circular"; and `levels`, which is "db" or "dbi".
    verdict
        From `check` of this result. Its sheet opens the report. A .png or .svg is then that sheet's first page.

    Raises
    ------
    InputError
        If the extension, kind, beam or index is unknown, or "elements" is asked of a result that has none.
    OSError
        If the file cannot be written.
    """
    path = Path(path)
    plot_format(path)
    if kind is not None and kind not in get_args(PlotKind):
        raise InputError(f"The plot's kind is {kind!r}, but must be one of {', '.join(get_args(PlotKind))}.")
    if kind is not None and not isinstance(result, Result):
        raise InputError("Only a transform's result has several kinds of plot.")
    # In a user's title or label, dollar signs are not mathematics, and a glyph that the font lacks is no fault.
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if isinstance(result, Design):
            _save(design_figure(result), path)
        elif isinstance(result, Comparison):
            _save(comparison_figure(result), path)
        elif isinstance(result, Fields | Difference | Surface):
            _save(near_figure(result, frequency_index, title), path)
        else:
            title = title or result.name or " + ".join(file.name for file in result.inputs if file.name)
            front = [] if verdict is None else verdict_pages(result, verdict, title)
            _write_result(only_beam(result, beam), path, frequency_index, title, kind, Look.parse(look), front)


def _write_result(
    result: Result, path: Path, frequency_index: int, title: str, kind: PlotKind | None, look: Look, front: list[Figure]
) -> None:
    found = frequency_at(result, frequency_index)
    if kind is None:
        has_usual_cuts = result.options.cuts.phi_deg == CutOptions().phi_deg
        kind = "beam" if has_usual_cuts else "cuts"
    if kind == "summary":
        _save(summary_figure(result, title), path)
    elif kind == "elements":
        _save(elements_figure(found, title), path)
    elif plot_format(path) == "pdf":
        _save_pages(report_pages(result, found, title, kind, look, front), path)
    elif front:
        _save(front[0], path)
    elif kind == "cuts":
        _save(cuts_figure(found, title, look), path)
    else:
        _save(beam_figure(found, title, kind, look), path)


def _save(figure: Figure, path: Path) -> None:
    with atomic(path) as draft:
        figure.savefig(draft, format=plot_format(path), dpi=DPI)


def _save_pages(pages: list[Figure], path: Path) -> None:
    from matplotlib.backends.backend_pdf import PdfPages  # its font tools are slow to load

    with atomic(path) as draft, PdfPages(draft) as document:
        for page in pages:
            document.savefig(page, dpi=DPI)
