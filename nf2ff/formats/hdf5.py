"""Scans in HDF5: our own layout (docs/formats.md specifies it), MATLAB v7.3, and others by name."""

from pathlib import Path

import h5py
import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import hdf5_guard as guard
from nf2ff.formats import named_arrays, openems
from nf2ff.formats.fields import Variable
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import Scan

FORMAT, VERSION = "nf2ff-scan", 1
HEADER = ("format", "version", "time_convention")


def read(path: Path, told: InputOptions) -> RawScan:
    with guard.open_guarded(path) as file:
        if openems.wrote(file):
            return openems.read(file)
        datasets = _datasets(file)
        header = _header(file, datasets)
        declared = header.get("format", "").lower() == FORMAT
        if header.get("format") == "nf2ff-result":
            raise InputError("The file is an nf2ff result, which holds a far field, not a scan.")
        if declared and header.get("version", "1").removesuffix(".0") != str(VERSION):
            raise InputError(f"The scan's version is {header['version'][:20]}; this nf2ff reads version {VERSION}.")
        matlab = any("MATLAB_class" in dataset.attrs for dataset in datasets.values())
        format = "MAT v7.3" if matlab else "nf2ff HDF5" if declared else "HDF5"
        raw = named_arrays.scan_from(
            format, list(datasets), lambda name: _variable(datasets[name]), told, declared=declared
        )
    raw.time_convention = named_arrays.time_convention(header.get("time_convention"), told)
    return raw


def _datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    names: list[bytes] = []
    file.id.links.visit(names.append)
    # MATLAB keeps its own bookkeeping in groups whose names start with #.
    nodes = {guard.text(name): file.get(name) for name in names if not name.startswith(b"#")}
    return {name: node for name, node in nodes.items() if isinstance(node, h5py.Dataset)}


def _header(file: h5py.File, datasets: dict[str, h5py.Dataset]) -> dict[str, str]:
    """Root attributes. MATLAB's `save` writes none, so there they are text variables."""
    header = guard.attributes(file, *HEADER)
    for name, dataset in datasets.items():
        if name.lower() in HEADER and guard.attributes(dataset, "matlab_class").get("matlab_class") == "char":
            header[name.lower()] = guard.read(dataset, 100).astype("<u2").tobytes().decode("utf-16-le", "replace")
        elif name.lower() == "time_convention":
            raise InputError("time_convention must be an attribute of the file's root, not a dataset.")
    return header


def _variable(dataset: h5py.Dataset) -> Variable:
    stated = guard.attributes(dataset, "units", "unit", "matlab_class")

    def values(most: int) -> np.ndarray:
        if stated.get("matlab_class") == "char":  # stored as integers, which would pass for numbers
            raise InputError(f"'{guard.text(dataset.name).lstrip('/')[:80]}' must hold numbers, but holds text.")
        stored = guard.read(dataset, most)
        return stored.T if "matlab_class" in stated else stored  # as MATLAB itself shows it

    return Variable(values, stated.get("units") or stated.get("unit") or None)


def write(scan: Scan, path: Path) -> None:
    datasets = {
        "frequency": (scan.frequency, "Hz"),
        **{name: (getattr(scan, name), "m") for name in ("x", "y", "z", "aperture_size", "aperture_center")},
        "time": (scan.time, "s"),
        **{name: (values, scan.field_unit) for name, values in scan.fields.items()},
    }
    with h5py.File(path, "w") as file:
        file.attrs.update(format=FORMAT, version=VERSION, time_convention="+jwt")
        for name, (values, unit) in datasets.items():
            if values is not None:
                file.create_dataset(name, data=values).attrs["units"] = unit
