"""Frequency-domain field dumps of openEMS."""

import h5py
import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import hdf5_guard
from nf2ff.formats.parsing.fields import complex_values, from_parts
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.scan import COMPONENTS
from nf2ff.scan.sliced import Shape
from nf2ff.utils import limits

#: The values of `dump_type`, in the time and the frequency domain.
ELECTRIC_DUMPS = ("0", "10")
MAGNETIC_DUMPS = ("1", "11")
#: The order that dumps are brought to, as `d_order` spells it. N is the axis of the three components.
ORDER = "NZYX"


def recognises(file: h5py.File) -> bool:
    return "openEMS_HDF5_version" in file.attrs or ("Mesh" in file and ("FieldData" in file or "nf2ff" in file))


def read(file: h5py.File) -> RawScan:
    if "nf2ff" in file:
        raise InputError("The file is an openEMS far-field result, not a near-field scan.")
    if "FieldData/FD" not in file:
        raise InputError("The file is an openEMS time-domain dump; dump in the frequency domain (dump type 10).")
    if "Mesh/x" not in file:
        raise InputError("The openEMS dump is on a cylindrical or spherical mesh, not a planar Cartesian one.")
    notes = _require_electric(file)
    axes = [hdf5_guard.read(file[f"Mesh/{axis}"], limits.SAMPLES).ravel() for axis in "zyx"]
    shape = (3, *map(len, axes))
    frequency = np.ravel(file["FieldData/FD"].attrs["frequency"]).astype(float)
    sample_count = float(np.prod(shape[1:], dtype=float))
    limits.require(sample_count, limits.SAMPLES, "samples")
    limits.require(sample_count * len(frequency), limits.FIELD_VALUES, "samples × frequencies")
    dumps = [_dump(file["FieldData/FD"], f"f{index}", shape).reshape(3, -1) for index in range(len(frequency))]
    z, y, x = (Lengths(grid.ravel(), "m") for grid in np.meshgrid(*axes, indexing="ij"))
    fields = dict(zip(COMPONENTS, np.stack(dumps, axis=1), strict=True))
    return RawScan("openEMS", x, y, z, fields, frequency, time_convention="+jwt", notes=notes)


def _require_electric(file: h5py.File) -> list[str]:
    """Refuse a dump of another quantity. Returns a note if the file does not say which it holds."""
    group = file["FieldData/FD"]
    nodes = [file, file["FieldData"], group, group.get("f0"), group.get("f0_real")]
    stated = [hdf5_guard.attribute(node, "dump_type") for node in nodes if node is not None]
    kind = next(filter(None, stated), "").removesuffix(".0")
    if not kind:
        return ["The openEMS dump does not say which field it holds; it is taken as the electric field."]
    if kind not in ELECTRIC_DUMPS:
        held = "the magnetic field" if kind in MAGNETIC_DUMPS else "another quantity"
        raise InputError(f"The openEMS dump holds {held} (dump_type {kind[:10]}); dump the electric field (type 10).")
    return []


def _dump(group: h5py.Group, name: str, shape: Shape) -> np.ndarray:
    """One frequency's field as (3, nz, ny, nx): a complex dataset from layout 0.3 on, and a pair before."""
    if name in group:
        return complex_values(name, _ordered(group, name, shape, "NXYZ"), may_be_real=False)
    real, imaginary = (_ordered(group, f"{name}_{part}", shape, "NZYX") for part in ("real", "imag"))
    return from_parts(name, real, imaginary)


def _ordered(group: h5py.Group, name: str, shape: Shape, usual_order: str) -> np.ndarray:
    """A dataset with its axes in `ORDER`. The innermost `d_order` attribute says how they are stored."""
    dataset = group.get(name)
    if not isinstance(dataset, h5py.Dataset):
        raise InputError(f"The openEMS dump is incomplete: it has no dataset {name}.")
    order = usual_order
    for node in (group.file, group, dataset):
        order = hdf5_guard.attributes(node, "d_order").get("d_order", order).upper()
    if sorted(order) != sorted(ORDER):
        raise InputError(f"The openEMS dump has the unknown d_order '{order[:20]}'.")
    expected = tuple(shape[ORDER.index(axis)] for axis in order)
    if dataset.shape != expected:
        raise InputError(f"The openEMS dump's {name} has the shape {dataset.shape}, but its mesh needs {expected}.")
    return hdf5_guard.read(dataset, 3 * limits.SAMPLES).transpose([order.index(axis) for axis in ORDER])
