"""A result's own cuts as CSV and as GRASP .cut."""

from typing import TextIO

import numpy as np

from nf2ff.formats.exports.scaling import peak_heading, scale_remark
from nf2ff.formats.exports.sheets import text_cell
from nf2ff.result import Cut, Result


def _columns(cut: Cut) -> dict[str, np.ndarray]:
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


def write_csv(result: Result, file: TextIO) -> None:
    """A row for each beam, frequency, φ and θ. What was not measured stays empty."""
    first = result.frequencies[0]
    # With no phase, only some entries may have circular levels. The others' cells stay empty.
    fullest = max((_columns(found.cuts[0]) for found in result.frequencies), key=len)
    headings = ["frequency_hz", *fullest, "reference_deg", peak_heading(result)]
    file.write(",".join(headings if first.beam is None else ["beam", *headings]) + "\n")
    for found in result.frequencies:
        label = "" if found.beam is None else text_cell(found.beam) + ","
        absent = fullest.keys() - _columns(found.cuts[0]).keys()
        cells = ["" if heading in absent else "%.12g" for heading in headings]
        row_format = ",".join(cells) + "\n"
        for cut in found.cuts:
            frequency = np.full(len(cut.theta_deg), found.frequency_hz)
            reference = np.full(len(cut.theta_deg), found.reference_deg)
            peak = np.full(len(cut.theta_deg), found.peak_db)
            rows = np.column_stack([frequency, *_columns(cut).values(), reference, peak])
            file.writelines(label + (row_format % tuple(row)).replace("nan", "") for row in rows.tolist())


def write_grasp(result: Result, file: TextIO) -> None:
    """Polar cuts (ICUT 1) of two components (NCOMP 2), Eθ and Eφ (ICOMP 1)."""
    step = result.options.cuts.theta_step_deg
    for found in result.frequencies:
        for cut in found.cuts:
            # Readers find a cut's header by its seven words, so the title must have another count.
            file.write(f"Field data in cuts, {found.frequency_hz / 1e9:.9g} GHz{scale_remark(result)}\n")
            file.write(f"{cut.theta_deg[0]:18.10E}{step:18.10E} {len(cut.theta_deg)}{cut.phi_deg:18.10E} 1 1 2\n")
            np.savetxt(file, np.nan_to_num(np.column_stack([cut.e_theta, cut.e_phi]).view(float)), "%17.10E")
