"""Plots and the report, drawn with no browser and no display."""

import warnings
from os import PathLike
from pathlib import Path

import matplotlib
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from nf2ff.errors import InputError
from nf2ff.files import atomic
from nf2ff.plots.cuts import cuts_figure
from nf2ff.plots.design import design_figure
from nf2ff.plots.report import report_pages
from nf2ff.result import Result, frequency_at
from nf2ff.synthesis.specification import Design

FORMATS = ("png", "svg", "pdf")
DPI = 120


def plot_format(path: Path) -> str:
    if (format := path.suffix.lower()[1:]) not in FORMATS:
        raise InputError(f"The extension of '{path.name}' names no plot format; use .png, .svg or .pdf.")
    return format


def write_plot(
    result: Result | Design,
    path: str | PathLike[str],
    *,
    frequency_index: int = 0,
    title: str = "",
    beam: str | None = None,
) -> None:
    """Draw one entry: its cuts as .png or .svg, or a report as .pdf. Or draw a design.

    `frequency_index` counts the entries from 0, or with `beam` those of that beam.
    """
    if isinstance(result, Design):
        return _save(design_figure(result), Path(path))
    found, format = frequency_at(result, frequency_index, beam), plot_format(Path(path))
    # In a user's title or label, dollar signs are not mathematics, and a glyph that the font lacks is no fault.
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if format == "pdf":
            _save_pages(report_pages(result, found, title), Path(path))
        else:
            _save(cuts_figure(found, title), Path(path))


def _save(figure: Figure, path: Path) -> None:
    with atomic(path) as draft:
        figure.savefig(draft, format=plot_format(path), dpi=DPI)


def _save_pages(pages: list[Figure], path: Path) -> None:
    with atomic(path) as draft, PdfPages(draft) as document:
        for page in pages:
            document.savefig(page, dpi=DPI)
