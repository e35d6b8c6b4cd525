"""Our own scan file: HDF5, version 1. docs/formats.md specifies it."""

from functools import partial
from pathlib import Path

import h5py

from nf2ff.errors import InputError
from nf2ff.formats import hdf5_guard as guard
from nf2ff.formats.named_arrays import Variable, scan_from
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import Scan

FORMAT, VERSION = "nf2ff-scan", 1


def read(path: Path, told: InputOptions) -> RawScan:
    with guard.open_guarded(path) as file:
        header = guard.attributes(file, "format", "version", "time_convention")
        if header.get("format", FORMAT).lower() != FORMAT:
            raise InputError(f"The file's format is '{header['format'][:40]}', not '{FORMAT}'.")
        if header.get("version", "1").removesuffix(".0") != str(VERSION):
            raise InputError(f"The scan's version is {header['version'][:20]}; this nf2ff reads version {VERSION}.")
        variables = {}
        for name, node in file.items():
            if isinstance(node, h5py.Dataset):
                unit = guard.attributes(node, "units").get("units") or None
                variables[guard.text(name).lower()] = Variable(partial(guard.read, node), unit)
        raw = scan_from(variables, told)
    convention = told.time_convention or header.get("time_convention", "+jwt").lower()
    if convention not in ("+jwt", "-iwt"):
        raise InputError(f"The file's time_convention '{convention[:20]}' is neither '+jwt' nor '-iwt'.")
    raw.time_convention = "-iwt" if convention == "-iwt" else "+jwt"
    return raw


def write(scan: Scan, path: Path) -> None:
    datasets = {
        "frequency": (scan.frequency, "Hz"),
        **{name: (getattr(scan, name), "m") for name in ("x", "y", "z", "aperture_size", "aperture_center")},
        **{name: (values, scan.field_unit) for name, values in scan.fields.items()},
    }
    with h5py.File(path, "w") as file:
        file.attrs.update(format=FORMAT, version=VERSION, time_convention="+jwt")
        for name, (values, unit) in datasets.items():
            if values is not None:
                file.create_dataset(name, data=values).attrs["units"] = unit
