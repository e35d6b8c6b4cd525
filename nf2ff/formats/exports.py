"""Writing a result in any format, and reading ours back."""

from os import PathLike
from pathlib import Path
from typing import Literal, get_args

from nf2ff.errors import InputError
from nf2ff.files import atomic
from nf2ff.formats import cut_files, result_file, sphere_files
from nf2ff.result import Result

Format = Literal["json", "csv", "h5", "cut", "ffs", "ffd", "ffe"]
_CUT_WRITERS = {"csv": cut_files.write_csv, "cut": cut_files.write_grasp}
_SPHERE_WRITERS = {"ffs": sphere_files.write_cst, "ffd": sphere_files.write_hfss, "ffe": sphere_files.write_feko}


def format_of(path: Path) -> str:
    format = path.suffix.lower().lstrip(".").replace("hdf5", "h5")
    if format not in get_args(Format):
        known = ", ".join(f".{name}" for name in get_args(Format))
        raise InputError(f"The extension of '{path.name}' names no result format; use one of {known}.")
    return format


def write_result(result: Result, path: str | PathLike[str], *, sphere_step_deg: float | None = None) -> None:
    """Write a result in the format that the path's extension names.

    `sphere_step_deg` is the grid of .ffs, .ffd and .ffe; by default it follows the antenna's size.
    """
    format = format_of(Path(path))
    with atomic(Path(path)) as draft:
        if format == "h5":
            return result_file.write(result, draft)
        with draft.open("w", encoding="utf-8", newline="\n") as file:
            if format == "json":
                file.write(result.model_dump_json())
            elif format in _CUT_WRITERS:
                _CUT_WRITERS[format](result, file)
            else:
                _SPHERE_WRITERS[format](result, file, sphere_files.Sphere(result, sphere_step_deg))


def read_result(path: str | PathLike[str]) -> Result:
    """Read back a result that was written as HDF5."""
    return result_file.read(Path(path))
