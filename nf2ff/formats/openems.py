"""Frequency-domain field dumps of openEMS."""

import h5py
import numpy as np

from nf2ff import limits
from nf2ff.errors import InputError
from nf2ff.formats import hdf5_guard as guard
from nf2ff.formats.fields import from_parts
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.scan import COMPONENTS


def wrote(file: h5py.File) -> bool:
    return "openEMS_HDF5_version" in file.attrs or ("Mesh" in file and ("FieldData" in file or "nf2ff" in file))


def read(file: h5py.File) -> RawScan:
    if "nf2ff" in file:
        raise InputError("The file is an openEMS far-field result, not a near-field scan.")
    if "FieldData/FD" not in file:
        raise InputError("The file is an openEMS time-domain dump; dump in the frequency domain (dump type 10).")
    if "Mesh/x" not in file:
        raise InputError("The openEMS dump is on a cylindrical or spherical mesh, not a planar Cartesian one.")
    axes = [guard.read(file[f"Mesh/{axis}"], limits.SAMPLES).ravel() for axis in "zyx"]
    shape = (3, *map(len, axes))
    frequency = np.ravel(file["FieldData/FD"].attrs["frequency"]).astype(float)
    limits.require(samples := float(np.prod(shape[1:], dtype=float)), limits.SAMPLES, "samples")
    limits.require(samples * len(frequency), limits.FIELD_VALUES, "samples × frequencies")
    dumps = []
    for index in range(len(frequency)):
        parts = [file.get(f"FieldData/FD/f{index}_{part}") for part in ("real", "imag")]
        if any(not isinstance(part, h5py.Dataset) or part.shape != shape for part in parts):
            raise InputError(f"The openEMS dump needs f{index}_real and f{index}_imag, each of shape {shape}.")
        dumps.append(from_parts("the field", *(guard.read(part, 3 * limits.SAMPLES) for part in parts)).reshape(3, -1))
    z, y, x = (Lengths(grid.ravel(), "m") for grid in np.meshgrid(*axes, indexing="ij"))
    fields = dict(zip(COMPONENTS, np.stack(dumps, axis=1), strict=True))
    note = "An openEMS dump does not say which field it holds; it is taken as the electric field."
    return RawScan("openEMS", x, y, z, fields, frequency, notes=[note])
