"""The HDF5 field export of CST Studio, which names no frequency."""

import h5py
import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import hdf5_guard
from nf2ff.formats.parsing.fields import complex_values
from nf2ff.formats.parsing.text import listed
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.utils import limits

FIELD = "E-Field"


def recognises(file: h5py.File) -> bool:
    return "Mesh line x" in file or ("Position" in file and any(name.endswith("-Field") for name in file))


def read(file: h5py.File) -> RawScan:
    """The field is a compound of x, y and z: (nz, ny, nx) on the mesh's lines, or (P,) at listed positions."""
    if FIELD not in file:
        raise InputError(f"The CST export has no {FIELD}, but only: {listed(file)}. Export an electric field monitor.")
    field = hdf5_guard.read(file[FIELD], limits.SAMPLES)
    if "Position" in file:
        points = hdf5_guard.read(file["Position"], limits.SAMPLES)
        positions = {axis: (points[axis], file["Position"]) for axis in "zyx"}
        shape = points.shape
    else:
        lines = [file[f"Mesh line {axis}"] for axis in "zyx"]
        meshes = np.ix_(*(hdf5_guard.read(line, limits.SAMPLES).ravel() for line in lines))
        positions = dict(zip("zyx", zip(meshes, lines, strict=True), strict=True))
        shape = tuple(mesh.size for mesh in meshes)
    if field.shape != shape or field.dtype.names != ("x", "y", "z"):
        raise InputError(f"The CST export's {FIELD} is not a vector at each of its {shape} positions.")
    z, y, x = (Lengths(np.broadcast_to(at, shape).ravel(), hdf5_guard.unit(node)) for at, node in positions.values())
    fields = {f"e{axis}": complex_values(f"e{axis}", field[axis].ravel(), may_be_real=False) for axis in "xyz"}
    return RawScan("CST HDF5", x, y, z, fields, None, hdf5_guard.unit(file[FIELD]) or "V/m", time_convention="+jwt")
