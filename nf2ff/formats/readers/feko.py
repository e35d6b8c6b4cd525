"""The electric near field of FEKO (.efe), in Cartesian coordinates."""

import re

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import blocks, text
from nf2ff.formats.parsing.blocks import Section
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions

HEADINGS = ["x", "y", "z", "re(ex)", "im(ex)", "re(ey)", "im(ey)", "re(ez)", "im(ez)"]
#: Of a plane's extent: the spread in z that rounding explains, in a plane that is parallel to xy.
FLATNESS = 1e-6
_LOCAL_AXES = str.maketrans("uvn", "xyz")


def recognises(lines: list[Line]) -> bool:
    return text.start_of(lines).startswith("##File Type:")


def read(lines: list[Line], options: InputOptions) -> RawScan:
    found = []
    notes: list[str] = []
    sections = blocks.sections(lines)
    for section in sections:
        _require_cartesian_electric(section)
        rows = text.block(section.lines, blocks.COLUMNS)
        _check_grid(section, rows, notes)
        found.append(_in_model_frame(rows, section, notes))
    raw = blocks.scan_from("FEKO .efe", found, [blocks.frequency_hz(section) for section in sections])
    raw.notes += notes
    return raw


def _require_cartesian_electric(section: Section) -> None:
    system = (blocks.setting(section, "Coordinate System") or "cartesian").lower()
    if system != "cartesian":
        raise InputError(f"The FEKO near field is in {system[:30]} coordinates, not on a plane.")
    quantity = (blocks.setting(section, "Result Type") or "electric field").lower()
    if "electric field" not in quantity:
        raise InputError(f"The FEKO block holds {quantity[:40]}, not the electric field.")
    quoted = re.findall('"([^"]*)"', section.header.lower())
    headings = [name.translate(_LOCAL_AXES) for name in quoted[-len(HEADINGS) :]]
    if headings != HEADINGS:
        raise InputError(
            f"The FEKO block at line {section.first_line} does not have the columns X, Y, Z, Re(Ex) and so on."
        )


def _check_grid(section: Section, rows: np.ndarray, notes: list[str]) -> None:
    """Hold the rows against the header's count of samples along each axis."""
    counts = [int(count) for count in re.findall(r"#No\. of [XYZUVN] Samples:\s*(\d{1,9})", section.header)]
    if not counts:
        return
    if np.prod(counts, dtype=float) != len(rows):
        raise InputError(
            f"The FEKO block at line {section.first_line} is truncated or edited: it has {len(rows)} rows, "
            f"but its header promises {' × '.join(map(str, counts))}."
        )
    if counts != [len(np.unique(rows[:, axis])) for axis in range(len(counts))]:
        notes.append("The rows do not form the grid that the FEKO header states; their own positions are used.")


def _in_model_frame(rows: np.ndarray, section: Section, notes: list[str]) -> np.ndarray:
    """A request's positions and components are along its own U, V and N, from its own origin."""
    origin = _vector(section, "Origin", "0 0 0")
    axes = _request_axes(section)
    if not origin.any() and np.allclose(axes, np.eye(3)):
        return rows
    points = origin + rows[:, :3] @ axes
    z = points[:, 2]
    is_in_front = np.ptp(z) <= FLATNESS * np.ptp(points) and z.min() > 0
    faces_z = np.allclose(axes[2], (0, 0, 1))
    if not (is_in_front or faces_z):
        notes.append("The FEKO plane does not face +z, so x, y and z are its U, V and normal, from the model's origin.")
        return np.column_stack([points @ axes.T, rows[:, 3:]])
    notes.append("The FEKO request's Origin, U-Vector and V-Vector were applied: x, y and z are the model's.")
    field = np.ascontiguousarray(rows[:, 3:]).view(complex) @ axes
    return np.column_stack([points, field.view(float)])


def _request_axes(section: Section) -> np.ndarray:
    """The orthonormal U, V and N in the model's frame, as the rows of a (3, 3) array."""
    u = _vector(section, "U-?Vector", "1 0 0")
    v = _vector(section, "V-?Vector", "0 1 0")
    normal = np.cross(u, v)
    if not normal.any():
        raise InputError("The FEKO header's U-Vector and V-Vector do not span a plane.")
    axes = np.array([u, np.cross(normal, u), normal])
    return axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _vector(section: Section, key: str, default: str) -> np.ndarray:
    stated = blocks.setting(section, key) or default
    numbers = re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?", stated)
    if len(numbers) != 3:
        raise InputError(f"The FEKO header's origin or vector '{stated[:60]}' is not three numbers.")
    return np.array(numbers, float)
