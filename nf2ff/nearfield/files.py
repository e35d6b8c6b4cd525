"""Saving fields: as JSON, and a plane as a scan or as a simulator's near-field source."""

import io
import zipfile
from os import PathLike
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import write_scan
from nf2ff.nearfield.documents import Fields
from nf2ff.scan import LIGHT_SPEED, Scan
from nf2ff.utils.files import atomic, write_whole

EXTENSIONS = (".json", ".h5", ".efe", ".hfe", ".zip")
#: In wavelengths. A simulator takes a source's points as they are, so a wider step would radiate grating lobes.
WIDEST_SOURCE_STEP = 0.5


def write_fields(fields: Fields, path: str | PathLike[str]) -> None:
    """Save fields in the format that the file's extension names.

    Parameters
    ----------
    fields
        From `near_fields`.
    path
        A .json holds all of it. The others hold a plane of one beam, at all of its frequencies: .h5 is nf2ff's scan
        file; .efe and .hfe are E and H for FEKO; and .zip holds the tangential E and H as the NFS files, .xml and
        .dat, that CST imports.

    Raises
    ------
    InputError
        If the extension is unknown or its format cannot hold these fields, or a simulator's source would have a step
        of over half a wavelength.
    OSError
        If the file cannot be written.
    """
    path = Path(path)
    extension = path.suffix.lower()
    if extension not in EXTENSIONS:
        raise InputError(f"The extension of '{path.name}' names no format of fields; use {', '.join(EXTENSIONS)}.")
    if extension == ".json":
        write_whole(path, fields.model_dump_json())
        return
    if fields.plane is None or fields.x_m is None or fields.y_m is None:
        raise InputError(f"A {extension} file holds a plane, and these fields are at a list of points.")
    if len({found.beam for found in fields.frequencies}) > 1:
        raise InputError(f"A {extension} file holds one beam, and these fields have several: choose one.")
    points = np.stack(np.broadcast_arrays(fields.x_m, fields.y_m[:, None], fields.plane.z_m), axis=-1)
    frequencies = [found.frequency_hz for found in fields.frequencies]
    if extension == ".h5":
        ex, ey, ez = np.array([found.e for found in fields.frequencies]).transpose(2, 0, 1)
        x, y, z = points.reshape(-1, 3).T
        write_scan(Scan(frequencies, x, y, z, ex=ex, ey=ey, ez=ez, field_unit=fields.field_unit), path)
        return
    widest_m = WIDEST_SOURCE_STEP * LIGHT_SPEED / max(frequencies)
    if (fields.plane.step_m or 0) > widest_m * (1 + 1e-9):
        raise InputError(f"A simulator's source needs a plane.step_m of at most half a wavelength, {widest_m:.3g} m.")
    if extension == ".zip":
        _write_nfs(fields, points.reshape(-1, 3), path)
    else:
        write_whole(path, _feko_text(fields, points, "E" if extension == ".efe" else "H"))


def _rows(points: np.ndarray, values: np.ndarray) -> str:
    """For each point its x, y and z, and then the real and imaginary part of each of its values."""
    text = io.StringIO()
    np.savetxt(text, np.hstack([points, np.ascontiguousarray(values).view(float)]), fmt="%17.8E")
    return text.getvalue()


def _feko_text(fields: Fields, points: np.ndarray, letter: str) -> str:
    """`points` has the shape (ny, nx, 3), and `letter` is E or H."""
    kind = "Electric" if letter == "E" else "Magnetic"
    headings = [*"XYZ", *(f"{part}({letter}{axis})" for axis in "xyz" for part in ("Re", "Im"))]
    blocks = [f"##File Type: {kind} near field\n##File Format: 4\n##Source: nf2ff\n"]
    for found in fields.frequencies:
        header = [
            "Request Name: nf2ff",
            f"Frequency: {found.frequency_hz:.10E}",
            "Coordinate System: Cartesian",
            f"No. of X Samples: {points.shape[1]}",
            f"No. of Y Samples: {points.shape[0]}",
            "No. of Z Samples: 1",
            f"Result Type: {kind} Field Values",
            "No. of Header Lines: 1",
            "".join(f'"{heading}"'.rjust(18) for heading in headings),
        ]
        rows = _rows(points.reshape(-1, 3), found.e if letter == "E" else found.h)
        blocks.append("".join(f"#{line}\n" for line in header) + rows)
    return "\n".join(blocks)


def _write_nfs(fields: Fields, points: np.ndarray, path: Path) -> None:
    """The near-field scan format of IEC 61967-1-1, in SI units: a description and a table for each component."""
    frequencies = " ".join(f"{found.frequency_hz:.12g}" for found in fields.frequencies)
    with atomic(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("Ex", "Ey", "Hx", "Hy"):
            vectors = np.array([found.e if name[0] == "E" else found.h for found in fields.frequencies])
            archive.writestr(f"{name}.dat", _rows(points, vectors[..., "xy".index(name[1])].T))
            description = {
                "Nfs_ver": "1.0",
                "Filename": f"{name}.xml",
                "File_ver": "1",
                "Probe/Field": name,
                "Data/Coordinates": "xyz",
                "Data/Frequencies/List": frequencies,
                "Data/Measurement/Format": "ri",
                "Data/Measurement/Data_files": f"{name}.dat",
            }
            archive.writestr(f"{name}.xml", _xml("EmissionScan", description))


def _xml(root_tag: str, texts: dict[str, str]) -> bytes:
    """A document from each element's path and text."""
    root = ElementTree.Element(root_tag)
    for path, text in texts.items():
        element = root
        for tag in path.split("/"):
            known = element.find(tag)
            element = ElementTree.SubElement(element, tag) if known is None else known
        element.text = text
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="UTF-8", xml_declaration=True)
