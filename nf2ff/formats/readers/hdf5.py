"""Scans in HDF5: our own layout (docs/formats.md specifies it), MATLAB v7.3, and others by name."""

from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.arrays import named_arrays
from nf2ff.formats.parsing import hdf5_guard
from nf2ff.formats.parsing.fields import Variable
from nf2ff.formats.raw import RawScan
from nf2ff.formats.readers import cst, openems
from nf2ff.options import InputOptions
from nf2ff.scan import Scan, pattern_axes, readings_at
from nf2ff.scan.sliced import Values, transposed
from nf2ff.utils import limits

#: The root attributes `format` and `version` of our own scan file.
FORMAT = "nf2ff-scan"
VERSION = 1
#: That of a scan with poses. Releases that know none would take its probe to look along -z, so they must refuse it.
VERSION_WITH_POSES = 2
#: The length of a header's value that MATLAB saved as a variable. Ours are a word each.
MOST_HEADER_CHARACTERS = 100
HEADER = ("format", "version", "time_convention")


def recognises(head: bytes) -> bool:
    return hdf5_guard.is_hdf5(head)


def read(path: Path, options: InputOptions, open_files: ExitStack) -> RawScan:
    """Large fields are left in the file, and can be read until `open_files` is closed."""
    file = open_files.enter_context(hdf5_guard.open_guarded(path))
    with hdf5_guard.reporting_damage():
        if openems.recognises(file):
            return openems.read(file)
        if cst.recognises(file):
            return cst.read(file)
        datasets = _datasets(file)
        header = _header(file, datasets, options)
        declares_our_layout = _declares_our_layout(header)
        is_matlab = any("MATLAB_class" in dataset.attrs for dataset in datasets.values())
        contents = named_arrays.Contents(
            "MAT v7.3" if is_matlab else "nf2ff HDF5" if declares_our_layout else "HDF5",
            names=list(datasets),
            variable=lambda name: _variable(datasets[name]),
            labels=lambda name: named_arrays.labels_of(_stored_labels(datasets[name]), options.encoding),
            convention=lambda: header.get("time_convention") or ("+jwt" if declares_our_layout else None),
            declares_our_layout=declares_our_layout,
        )
        raw = named_arrays.scan_from(contents, options)
        if declares_our_layout and raw.amplitude_only:
            raw.field_unit = hdf5_guard.attributes(file, "field_unit").get("field_unit", raw.field_unit)
    return raw


def _declares_our_layout(header: dict[str, str]) -> bool:
    """Refuses a file of ours that is a result, or a scan of another version."""
    if header.get("format") == "nf2ff-result":
        raise InputError("The file is an nf2ff result, which holds a far field, not a scan.")
    if header.get("format", "").lower() != FORMAT:
        return False
    if header.get("version", "1").removesuffix(".0") not in (str(VERSION), str(VERSION_WITH_POSES)):
        raise InputError(
            f"The scan's version is {header['version'][:20]}; this nf2ff reads {VERSION} and {VERSION_WITH_POSES}."
        )
    return True


def _datasets(file: h5py.File) -> dict[str, h5py.Dataset]:
    names: list[bytes] = []
    file.id.links.visit(names.append)
    # MATLAB keeps its own bookkeeping in groups whose names start with #.
    nodes = {hdf5_guard.text(name): file.get(name) for name in names if not name.startswith(b"#")}
    return {name: node for name, node in nodes.items() if isinstance(node, h5py.Dataset)}


def _header(file: h5py.File, datasets: dict[str, h5py.Dataset], options: InputOptions) -> dict[str, str]:
    """Root attributes. MATLAB's `save` writes none, so there they are text variables."""
    header = hdf5_guard.attributes(file, *HEADER)
    for name, dataset in datasets.items():
        key = "time_convention" if named_arrays.is_time_convention(name) else name.lower()
        if key not in HEADER:
            continue
        matlab_class = hdf5_guard.attribute(dataset, "matlab_class")
        if matlab_class == "char":
            header[key] = _matlab_text(hdf5_guard.read(dataset, MOST_HEADER_CHARACTERS))
        elif key == "time_convention" and options.time_convention is None:
            if matlab_class is not None:
                raise InputError(named_arrays.UNREAD_CONVENTION, missing=["input.time_convention"])
            raise InputError(
                "time_convention must be an attribute of the file's root, not a dataset. Or set input.time_convention.",
                missing=["input.time_convention"],
            )
    return header


def _matlab_text(codes: np.ndarray) -> str:
    """MATLAB stores characters as UTF-16 code units."""
    return codes.astype("<u2").tobytes().decode("utf-16-le", "replace")


def _variable(dataset: h5py.Dataset) -> Variable:
    matlab_class = hdf5_guard.attribute(dataset, "matlab_class")

    def values(most: int) -> Values:
        if matlab_class == "char":  # stored as integers, which would pass for numbers
            raise InputError(f"{hdf5_guard.quoted_name(dataset)} must hold numbers, but holds text.")
        stored = hdf5_guard.read_sliced(dataset, most)
        # MATLAB itself shows the axes in reverse.
        return transposed(stored, range(len(stored.shape))[::-1]) if matlab_class is not None else stored

    return Variable(values, hdf5_guard.unit(dataset))


def _stored_labels(dataset: h5py.Dataset, most: int = limits.SAMPLES) -> np.ndarray:
    """As SciPy would load them from a MAT v5 file. Only the outermost array may be of cells."""
    with hdf5_guard.reporting_damage():
        stated = hdf5_guard.attributes(dataset, "matlab_class", "matlab_empty", "matlab_object_decode")
        if "matlab_empty" in stated:  # the values are then its dimensions
            return np.array("")
        if "matlab_object_decode" in stated or stated.get("matlab_class") == "string":
            raise InputError(named_arrays.MATLAB_OBJECT)
        if stated.get("matlab_class") == "cell" and most == limits.SAMPLES:
            cells = hdf5_guard.read_referenced(dataset, limits.PATTERNS)
            return np.fromiter((_stored_labels(cell, limits.LABEL_LENGTH) for cell in cells), object)
        if stated.get("matlab_class") == "char":
            return np.array([_matlab_text(row) for row in np.atleast_2d(hdf5_guard.read(dataset, most).T)])
        return (hdf5_guard.read_texts if h5py.check_string_dtype(dataset.dtype) else hdf5_guard.read)(dataset, most)


def write(scan: Scan, path: Path) -> None:
    datasets = {
        "frequency": (scan.frequency, "Hz"),
        "x": (scan.x, "m"),
        "y": (scan.y, "m"),
        "z": (scan.z, "m"),
        "aperture_size": (scan.aperture_size, "m"),
        "aperture_center": (scan.aperture_center, "m"),
        "time": (scan.time, "s"),
    }
    with h5py.File(path, "w") as file:
        version = VERSION if scan.probe_axis is None else VERSION_WITH_POSES
        file.attrs.update(format=FORMAT, version=version, time_convention="+jwt")
        for name, (values, unit) in datasets.items():
            if values is not None:
                file.create_dataset(name, data=values).attrs["units"] = unit
        if scan.probe_axis is not None:
            file.update(probe_axis=scan.probe_axis, probe_polarization=scan.probe_polarization)
        if scan.beam is not None:
            file.create_dataset("beam", data=scan.beam, dtype=h5py.string_dtype())
        _write_fields(scan, file)


def _write_fields(scan: Scan, file: h5py.File) -> None:
    """A pattern at a time, since the scan may itself be in a file."""
    outer = pattern_axes(scan)
    suffix = "_amplitude" if scan.amplitude_only else ""
    unit = scan.field_unit
    if scan.amplitude_only and not units.is_linear(unit):
        # An amplitude's unit says how to read it, so any other label needs a place of its own.
        file.attrs["field_unit"] = unit
        unit = "linear"
    datasets = {}
    for name, row in readings_at(scan, 0).items():
        datasets[name] = file.create_dataset(name + suffix, (*outer, len(row)), row.dtype)
        datasets[name].attrs["units"] = unit
    for index, place in enumerate(np.ndindex(outer)):
        for name, row in readings_at(scan, index).items():
            datasets[name][place] = row
