"""Writing a result in any format, and reading ours back."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal, get_args

from nf2ff.errors import InputError
from nf2ff.formats.exports import csv_files, result_file, simulator_files
from nf2ff.formats.exports.scaling import Scale, scaled
from nf2ff.result import Result, beams_of, listed_beams, only_beam
from nf2ff.utils.files import atomic

Format = Literal["json", "csv", "h5", "mat", "cut", "ffs", "ffd", "ffe"]
_CUT_WRITERS = {"csv": csv_files.write_cuts, "cut": simulator_files.write_grasp}
_SPHERE_WRITERS = {
    "ffs": simulator_files.write_cst,
    "ffd": simulator_files.write_hfss,
    "ffe": simulator_files.write_feko,
}
_ONE_BEAM_ONLY = ("cut", *_SPHERE_WRITERS)


def format_of(path: Path) -> str:
    """The result format that a path's extension names."""
    format = path.suffix.lower().lstrip(".").replace("hdf5", "h5")
    if format not in get_args(Format):
        known = ", ".join(f".{name}" for name in get_args(Format))
        raise InputError(f"The extension of '{path.name}' names no result format; use one of {known}.")
    return format


def require_one_beam(format: str, beams: Sequence[str | None]) -> None:
    """Other programs would take the beams for repeated frequencies, or keep only one of them."""
    count = len(set(beams))
    if format in _ONE_BEAM_ONLY and count > 1:
        raise InputError(
            f"A .{format} file holds one pattern for each frequency, but there are {count:,} beams: "
            f"{listed_beams(beams)}. Choose one with 'beam' (--beam on the command line)."
        )


def write_result(
    result: Result,
    path: str | PathLike[str],
    *,
    sphere_step_deg: float | None = None,
    beam: str | None = None,
    scale: Scale = "field",
) -> None:
    """Write a result in the format that the path's extension names.

    Parameters
    ----------
    result : Result
        From `transform` or `read_result`.
    path : path
        An existing file is replaced only once the new one is whole. The extension is one of:

        - .h5 or .hdf5: the whole result, which `read_result` reads back.
        - .json: the result's document, with its figures and cuts.
        - .mat: the same document for MATLAB, with complex arrays.
        - .csv, or .cut for GRASP: the cuts.
        - .ffs for CST, .ffd for HFSS or .ffe for FEKO: the whole sphere, with zeros behind the scan's plane.
    sphere_step_deg : float, optional
        The step in θ and φ of .ffs, .ffd and .ffe, in degrees. It must divide 90°. By default it is from 0.2° to 2°,
        and finer for a larger antenna.
    beam : str, optional
        Write only the beam of this label. The formats .cut, .ffs, .ffd and .ffe can hold no more than one.
    scale : {"field", "directivity", "gain"}
        "field" writes r·E in the result's `field_unit`. "directivity" scales each pattern, as GRASP does, so that
        ``|Eθ|² + |Eφ|²`` is the directivity as a ratio. "gain" makes it the realised gain, which needs the option
        `gain`. The levels, such as `co_db`, stay relative to the peak.

    Raises
    ------
    InputError
        If the extension, beam, scale or step is not valid, or if the format cannot hold the result's beams.
    LimitError
        If the sphere has too many directions.
    OSError
        If the file cannot be written.
    """
    format = format_of(Path(path))
    result = only_beam(result, beam)
    require_one_beam(format, beams_of(result))
    result = scaled(result, scale)
    with atomic(Path(path)) as draft:
        if format == "h5":
            result_file.write(result, draft)
        elif format == "json":
            result_file.write_json(result, draft)
        elif format == "mat":
            result_file.write_matlab(result, draft)
        else:
            with draft.open("w", encoding="utf-8", newline="\n") as file:
                if format in _CUT_WRITERS:
                    _CUT_WRITERS[format](result, file)
                else:
                    _SPHERE_WRITERS[format](result, file, simulator_files.Sphere(result, sphere_step_deg))


def read_result(path: str | PathLike[str], *, beam: str | None = None, frequency_index: int | None = None) -> Result:
    """Read back a result that was written as HDF5: all of it, one beam, or one entry.

    Parameters
    ----------
    path : path
        A file that `write_result` wrote as .h5. The other formats do not keep the sources.
    beam : str, optional
        Read only the entries of the beam with this label.
    frequency_index : int, optional
        Read only this entry. It counts from 0 among all entries, or with `beam` among those of that beam.

    Returns
    -------
    Result
        With the chosen entries' cuts, sources and samples, so that other cuts need no new fit.

    Raises
    ------
    InputError
        If the file is not an nf2ff result in HDF5, is damaged or of a newer version, or has no such beam or entry.
    OSError
        If the file cannot be opened.
    """
    return result_file.read(Path(path), beam, frequency_index)
