"""CSV for a spreadsheet, in which a user's text stays text: any rows, a result's cuts, and a view of its beam."""

import re
from collections.abc import Iterable, Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import numpy as np

from nf2ff.formats.exports.scaling import peak_heading
from nf2ff.result import Cut, Result
from nf2ff.utils.files import atomic, write_whole

if TYPE_CHECKING:
    from nf2ff.analysis.views import View

Cell = str | float | bool | None
Row = dict[str, Cell]

_VIEW_VALUES = ("theta_deg", "phi_deg", "co_re", "co_im", "cross_re", "cross_im", "co_db", "cross_db", "uncertainty")
_VIEW_LABELS = ("beam", "frequency_hz", "polarization", "reference_deg")


def write_rows(path: str | PathLike[str], headings: Sequence[str], rows: Iterable[Row]) -> None:
    """A cell that a row lacks stays empty."""
    with atomic(Path(path)) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write(",".join(headings) + "\n")
        for row in rows:
            file.write(",".join(_written(row.get(heading)) for heading in headings) + "\n")


def _written(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, str):
        return cell if re.fullmatch("[a-z]*", cell) else text_cell(cell)
    return f"{cell:z.12g}"


def text_cell(text: str) -> str:
    """A user's text in quotes, with an apostrophe wherever a spreadsheet would take it for a formula."""
    if not re.fullmatch(r"[-+]\d+(\.\d+)?", text):
        # Where the list separator is a semicolon, a spreadsheet starts a new cell there.
        text = re.sub(r"""(^|;)(?=[\s"]*[-+=@])""", r"\1'", text)
    return '"' + text.replace('"', '""') + '"'


def _cut_columns(cut: Cut) -> dict[str, np.ndarray]:
    """The fields that a cut has, as real columns with an entry for each θ."""
    columns = {}
    for name in Cut.model_fields:
        values = getattr(cut, name)
        if values is None:
            continue
        values = np.broadcast_to(values, cut.theta_deg.shape)
        if np.iscomplexobj(values):
            columns[f"{name}_re"] = values.real
            columns[f"{name}_im"] = values.imag
        else:
            columns[name] = values
    return columns


def write_cuts(result: Result, file: TextIO) -> None:
    """A row for each beam, frequency, φ and θ. What was not measured stays empty."""
    first = result.frequencies[0]
    # With no phase, only some entries may have circular levels. The others' cells stay empty.
    fullest = max((_cut_columns(found.cuts[0]) for found in result.frequencies), key=len)
    headings = ["frequency_hz", *fullest, "reference_deg", peak_heading(result)]
    file.write(",".join(headings if first.beam is None else ["beam", *headings]) + "\n")
    for found in result.frequencies:
        label = "" if found.beam is None else text_cell(found.beam) + ","
        absent = fullest.keys() - _cut_columns(found.cuts[0]).keys()
        cells = ["" if heading in absent else "%.12g" for heading in headings]
        row_format = ",".join(cells) + "\n"
        for cut in found.cuts:
            frequency = np.full(len(cut.theta_deg), found.frequency_hz)
            reference = np.full(len(cut.theta_deg), found.reference_deg)
            peak = np.full(len(cut.theta_deg), found.peak_db)
            rows = np.column_stack([frequency, *_cut_columns(cut).values(), reference, peak])
            file.writelines(label + (row_format % tuple(row)).replace("nan", "") for row in rows.tolist())


def write_view(view: "View", path: Path) -> None:
    """As CSV, with a row for each direction, if the path ends so; else as JSON."""
    if path.suffix.lower() == ".csv":
        axes = dict.fromkeys(axis for trace in view.traces for axis in trace.axes)
        write_rows(path, [*_VIEW_LABELS, "trace", *axes, *_VIEW_VALUES], _view_rows(view))
        return
    write_whole(path, view.model_dump_json())


def _view_rows(view: "View") -> Iterator[Row]:
    shared = {name: getattr(view, name) for name in _VIEW_LABELS}
    for trace in view.traces:
        parts = (trace.co.real, trace.co.imag, trace.cross.real, trace.cross.imag)
        values = (trace.theta_deg, trace.phi_deg, *parts, trace.co_db, trace.cross_db, trace.uncertainty)
        columns = trace.axes | {name: each for name, each in zip(_VIEW_VALUES, values, strict=True) if each is not None}
        for cells in zip(*columns.values(), strict=True):
            yield {**shared, "trace": trace.name, **dict(zip(columns, cells, strict=True))}
