"""A `Result` as HDF5, which holds all of it, and its document as JSON and MAT. docs/formats.md specifies them."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from pydantic import ValidationError

from nf2ff.errors import InputError
from nf2ff.formats.parsing import hdf5_guard
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.patches import PatchGrid
from nf2ff.model.probe_response import ProbeResponse
from nf2ff.model.sources import Sources
from nf2ff.model.volume import Dipoles, Lattice
from nf2ff.result import BEAM_VERSION, Cut, FrequencyResult, Result, Samples, chosen_entries, only_beam
from nf2ff.utils import limits

FORMAT = "nf2ff-result"
#: The version of a result from amplitudes alone. An older reader would take real samples for a field of constant phase.
AMPLITUDE_VERSION = 3
#: The version of a result whose sources have depth. An older reader would cut its pattern from the sheet alone.
#: A result in the antenna's frame has it too, as that reader would cut it again in the scan's, and so has one
#: with the probe's poses.
DEPTH_VERSION = 4
VERSIONS = ("1", str(BEAM_VERSION), str(AMPLITUDE_VERSION), str(DEPTH_VERSION))
#: The groups for the probe's response in each of its two orientations.
PROBE_GROUPS = ("probe_ex", "probe_ey")
#: The groups and datasets of a file. An entry has about 30.
MOST_LINKS = 50 * limits.PATTERNS


def write(result: Result, path: Path) -> None:
    with h5py.File(path, "w") as file:
        write_shared(result, (entry_json(found, cuts=False) for found in result.frequencies), file)
        for index, found in enumerate(result.frequencies):
            write_entry(found, file.create_group(f"frequencies/{index}"))


def write_json(result: Result, path: Path) -> None:
    """The document alone, with its cuts. One entry at a time is held as text."""
    with path.open("wb") as file:
        file.writelines(document(result, map(entry_json, result.frequencies)))


def entry_json(found: FrequencyResult, *, cuts: bool = True) -> bytes:
    return found.model_dump_json(exclude=None if cuts else {"cuts"}).encode()


def document(result: Result, entries: Iterable[bytes]) -> Iterator[bytes]:
    """The JSON of a result in pieces, with `entries` in place of its own."""
    yield result.model_dump_json(exclude={"frequencies"}).encode().removesuffix(b"}") + b',"frequencies":['
    for index, entry in enumerate(entries):
        yield b"," + entry if index else entry
    yield b"]}"


def write_shared(result: Result, entries: Iterable[bytes], file: h5py.File) -> None:
    """All but the entries' arrays. `entries` are their JSON without cuts; `result` needs to hold only one."""
    samples = result.frequencies[0].samples
    text = b"".join(document(result, entries))
    version = AMPLITUDE_VERSION if samples.amplitude_only else result.version
    listed = json.loads(text)["frequencies"]
    has_depth_or_frame = any(entry["model"].get("kind") == "volume" or entry.get("frame") for entry in listed)
    if has_depth_or_frame or samples.probe_axis is not None:
        version = DEPTH_VERSION
    file.attrs.update(format=FORMAT, version=version)
    file["document"] = np.frombuffer(text, np.uint8)
    _put(file, "samples", {"x_m": samples.x_m, "y_m": samples.y_m, "z_m": samples.z_m})
    for name in ("time_s", "probe_axis", "probe_polarization"):
        if getattr(samples, name) is not None:
            file[f"samples/{name}"] = getattr(samples, name)


def write_entry(found: FrequencyResult, group: h5py.Group) -> None:
    """One entry's arrays, in its own group."""
    group.attrs["frequency_hz"] = found.frequency_hz
    group.attrs["reference_deg"] = found.reference_deg
    for name in Cut.model_fields:
        if getattr(found.cuts[0], name) is not None:
            group[f"cuts/{name}"] = np.array([getattr(cut, name) for cut in found.cuts])
    sources = found.sources
    grid = sources.grid
    _put(group, "sources", {"patch_field": sources.fitted_field, "x_m": sources.x_m, "y_m": sources.y_m})
    if sources.resolved_field is not None:
        group["sources/aperture_field"] = sources.resolved_field
    group["sources"].attrs.update(
        z_m=sources.z_m, center_wavelengths=grid.center, pitch_wavelengths=grid.pitch, order=grid.order
    )
    if sources.dipoles is not None:
        _write_dipoles(sources.dipoles, group)
    _put(group, "measured", found.samples.measured)
    _put(group, "residual", found.samples.residual)
    if found.error_map is not None:
        group["error_map"] = found.error_map.squares
    for name, response in zip(PROBE_GROUPS, sources.pickups, strict=False):
        _put(group, name, {} if response is None else vars(response))


def _write_dipoles(dipoles: Dipoles, entry: h5py.Group) -> None:
    _put(entry, "dipoles", {"moments": dipoles.moments, "z_wavelengths": dipoles.lattice.z})
    grid = dipoles.lattice.grid
    entry["dipoles"].attrs.update(center_wavelengths=grid.center, pitch_wavelengths=grid.pitch)


def _put(group: h5py.Group, name: str, arrays: dict[str, np.ndarray]) -> None:
    group.create_group(name).update(arrays)


def _get(group: h5py.Group) -> dict[str, np.ndarray]:
    return {name: hdf5_guard.read(dataset) for name, dataset in group.items()}


@contextmanager
def _opened(path: Path) -> Iterator[tuple[h5py.File, dict[str, Any]]]:
    """The file and its document."""
    if not hdf5_guard.is_hdf5(hdf5_guard.read_head(path)):
        raise InputError("The file is not an nf2ff result in HDF5, the one format that keeps the sources.")
    with hdf5_guard.open_guarded(path, MOST_LINKS) as file, hdf5_guard.reporting_damage():
        header = hdf5_guard.attributes(file, "format", "version")
        if header.get("format") != FORMAT:
            raise InputError("The file is not an nf2ff result.")
        if header.get("version") not in VERSIONS:
            raise InputError(f"The result's version is {header.get('version')}; this nf2ff reads versions 1 to 4.")
        yield file, json.loads(hdf5_guard.read(file["document"]).tobytes())


def contents(path: Path) -> list[tuple[float, str | None]]:
    """Each entry's frequency and beam."""
    with _opened(path) as (_, stored):
        return [(float(entry["frequency_hz"]), dict(entry).get("beam")) for entry in stored["frequencies"]]


def read(path: Path, beam: str | None, index: int | None) -> Result:
    """Only the arrays of the chosen entries are read."""
    with _opened(path) as (file, stored):
        positions = _get(file["samples"])
        entries = stored["frequencies"]
        chosen = chosen_entries([dict(entry).get("beam") for entry in entries], beam, index)
        stored["frequencies"] = [entries[n] | _read_entry(file[f"frequencies/{n}"], positions) for n in chosen]
    try:
        return only_beam(Result.model_validate(stored), beam)
    except ValidationError as invalid:
        fault = invalid.errors()[0]
        where = ".".join(map(str, fault["loc"]))
        raise InputError(f"The result is damaged, or from a newer nf2ff: {where}: {fault['msg']}.") from None


def _read_cuts(group: h5py.Group) -> list[dict[str, Any]]:
    """Each dataset is one field of `Cut`, with a row for each cut."""
    arrays = _get(group)
    optional = dict.fromkeys(("uncertainty", "rhcp_db", "lhcp_db"))
    cuts = []
    for row in zip(*arrays.values(), strict=True):
        cuts.append(optional | dict(zip(arrays, row, strict=True)))
    return cuts


def _read_grid(group: h5py.Group, values: np.ndarray) -> PatchGrid:
    """That of `values`, of shape (..., ny, nx)."""
    center = tuple(group.attrs["center_wavelengths"].tolist())
    pitch = tuple(group.attrs["pitch_wavelengths"].tolist())
    return PatchGrid(center, pitch, (values.shape[-1], values.shape[-2]), int(group.attrs.get("order", 1)))


def _read_sources(entry: h5py.Group) -> Sources:
    arrays = _get(entry["sources"])
    field = arrays["patch_field"]  # (2, ny, nx)
    dipoles = None
    if "dipoles" in entry:
        stored = _get(entry["dipoles"])
        lattice = Lattice(_read_grid(entry["dipoles"], stored["moments"]), stored["z_wavelengths"])
        dipoles = Dipoles(lattice, stored["moments"])
    responses = []
    for name in PROBE_GROUPS:
        if name in entry:
            responses.append(ProbeResponse(**_get(entry[name])) if len(entry[name]) else None)
    frequency_hz = float(entry.attrs["frequency_hz"])
    grid, z_m = _read_grid(entry["sources"], field), float(entry["sources"].attrs["z_m"])
    return Sources(frequency_hz, field, grid, z_m, tuple(responses), arrays.get("aperture_field"), dipoles)


def _read_entry(group: h5py.Group, positions: dict[str, np.ndarray]) -> dict[str, Any]:
    """The fields of a `FrequencyResult` that the document leaves out."""
    return {
        "cuts": _read_cuts(group["cuts"]),
        "sources": _read_sources(group),
        "samples": Samples(**positions, measured=_get(group["measured"]), residual=_get(group["residual"])),
        "error_map": ErrorMap(hdf5_guard.read(group["error_map"])) if "error_map" in group else None,
    }


def write_matlab(result: Result, path: Path) -> None:
    """Each field of the document is a variable. The options stay JSON text, as their keys may be a user's labels."""
    from scipy.io import savemat  # slow to load, and few results go there

    variables = result.model_dump(exclude={"options"}) | {"options": result.options.model_dump_json()}
    with path.open("wb") as file:
        savemat(file, _for_matlab(variables), long_field_names=True, do_compression=True, oned_as="column")


def _for_matlab(value: Any) -> Any:
    """Null becomes [], a list of records a struct array, a list of texts a cell array, and a count a double."""
    if value is None:
        return np.empty((0, 0))
    if isinstance(value, dict):
        return {name: _for_matlab(part) for name, part in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], dict):
        structs = np.empty(len(value), [(name, object) for name in value[0]])
        for index, record in enumerate(value):
            structs[index] = tuple(_for_matlab(record).values())
        return structs
    if isinstance(value, list):
        return np.array(value, object)
    if isinstance(value, tuple | int) and not isinstance(value, bool):
        return np.array(value, float)
    return value
