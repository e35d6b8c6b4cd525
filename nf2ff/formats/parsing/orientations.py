"""The probe's poses from a file's columns: two vectors, or the rotation of a robot's tool."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing.roles import ANGLES, AXIS, NAMED_QUATERNION, POLARIZATION, POSE_ARRAYS, QUATERNION, TURNS
from nf2ff.formats.raw import Poses
from nf2ff.options import InputOptions
from nf2ff.scan import checked, poses

if TYPE_CHECKING:
    from scipy.spatial.transform import Rotation

VECTORS = (*AXIS, *POLARIZATION)
#: The sets of roles that give a pose. Of several, the first is used: it leaves the least open.
FORMS = (VECTORS, NAMED_QUATERNION, QUATERNION, TURNS, ANGLES)
#: A tool that turns by less than this holds still but for its encoders, and no convention is asked for.
LEAST_TURN_DEG = 0.5
_OWNER = "(?:probe|tool|tcp|pose|robot)?"
_QUATERNION = "(?:q|quat|quaternion|(?:field)?(?:pose)?orientation)"
#: Sets of roles, each with patterns for their names in lower case, of letters and digits only.
_NAMES = (
    (AXIS, [f"probeaxis{axis}" for axis in "xyz"]),
    (POLARIZATION, [f"pol(?:ari[sz]ation)?{axis}" for axis in "xyz"]),
    (NAMED_QUATERNION, [_QUATERNION + part for part in "wxyz"]),
    (QUATERNION, [_QUATERNION + part for part in "0123"]),
    (QUATERNION, [_QUATERNION + part for part in "1234"]),
    (TURNS, [f"(?:r|rot|rotation|euler){axis}" for axis in "xyz"]),
    (TURNS, ["roll", "pitch", "yaw"]),
    (ANGLES, [f"(?:angle|euler){number}" for number in "123"]),
    (ANGLES, ["alpha", "beta", "gamma"]),
    *((ANGLES, list(letters)) for letters in ("abc", "wpr", "oat")),
)


class Column(NamedTuple):
    #: As the file spells it.
    name: str
    #: (P,).
    values: np.ndarray
    unit: str | None = None


def recognised(names: Sequence[str]) -> dict[int, str]:
    """The roles of the names, by index, that make up whole sets. Alone, a name such as Rx or A means nothing."""
    compact = [re.sub("[^a-z0-9]", "", name.lower()) for name in names]
    found: dict[int, str] = {}
    for roles, patterns in _NAMES:
        matches = [[i for i, name in enumerate(compact) if re.fullmatch(_OWNER + each, name)] for each in patterns]
        if all(matches) and roles[0] not in found.values():
            found |= {index: role for role, indices in zip(roles, matches, strict=True) for index in indices}
    # The components of a polarisation alone may be anything, such as those of a simulated source.
    return {index: role for index, role in found.items() if role not in POLARIZATION or AXIS[0] in found.values()}


def form_among(roles: Collection[str], options: InputOptions) -> tuple[str, ...]:
    """The roles that the poses are to be read from, if any. Those that the user mapped come first."""
    if options.rotation == "none":
        return ()
    given = {*(options.names or {}).values(), *(options.columns or ())}
    mapped = {part for role in given if role for part in POSE_ARRAYS.get(role, (role,))}
    present = [form for form in FORMS if any(role in roles for role in form)]
    form = next((form for form in present if mapped.intersection(form)), present[0] if present else ())
    if absent := [role for role in form if role not in roles]:
        raise InputError(
            f"The probe's poses lack {', '.join(absent)}. If the file has other names for those, map them in "
            "input.names.",
            missing=["input.names"],
        )
    return form


def read(
    columns: Mapping[str, Column], rows: np.ndarray, row_word: str, options: InputOptions, notes: list[str]
) -> Poses | None:
    """The poses in the columns of one of `FORMS`, keyed by role in that order. `rows` is as in `Poses`."""
    form = tuple(columns)
    names = ", ".join(dict.fromkeys(column.name[:40] for column in columns.values()))
    values = np.column_stack([column.values for column in columns.values()])

    def row_name(index: int) -> str:
        return f"{row_word} {rows[index]}"

    if (blank := np.argwhere(~(np.abs(values) <= checked.LARGEST_REAL))).size:
        sample, part = blank[0]
        raise InputError(f"{row_name(sample)} has no usable value for {columns[form[part]].name[:40]}.")
    if form == VECTORS:
        # The vectors stand for a tool's z and x, so that `tool_axes` can reverse one.
        z, x = poses.mended(np.array([values[:, :3], values[:, 3:]]), notes, row_name)
        frame = np.array([x, np.cross(z, x), z])
        return Poses(poses.along(frame, options.tool_axes or ("z", "x")), rows, row_word, ("input.tool_axes",))

    is_quaternion = form in (NAMED_QUATERNION, QUATERNION)
    if not (options.rotation or options.tool_axes) and _holds_still(values, is_quaternion):
        notes.append(f"{names} were not used: they show a tool that does not turn. input.tool_axes overrides.")
        return None
    _require_convention(columns, names, options)
    if is_quaternion:
        rotation, how = _of_quaternions(poses.unit_vectors(values, "the quaternion", notes, row_name), form, options)
    else:
        rotation, how = _of_angles(columns, options)
    assert options.tool_axes is not None
    axis, polarization = options.tool_axes
    notes.append(
        f"The tool's rotation is from {names}, as {how}. The probe looks along the tool's {axis}, and in the pass ex "
        f"is polarised along its {polarization}."
    )
    frame = rotation.as_matrix().transpose(2, 0, 1)
    at_fault = ("input.tool_axes",) if form == NAMED_QUATERNION else ("input.tool_axes", "input.rotation")
    return Poses(poses.along(frame, options.tool_axes), rows, row_word, at_fault)


def _holds_still(values: np.ndarray, is_quaternion: bool) -> bool:
    """Whether all rows give nearly the first one's rotation, whatever their convention."""
    if is_quaternion:
        change = np.minimum(*(np.linalg.norm(values - sign * values[0], axis=1) for sign in (1, -1)))
        return bool(np.degrees(2 * change.max()) <= LEAST_TURN_DEG)
    # Small numbers may be radians, in which they would be the larger turn.
    angles_deg = values if np.abs(values).max() > 2 * np.pi else np.degrees(values)
    return bool(np.abs((angles_deg - angles_deg[0] + 180) % 360 - 180).max() <= LEAST_TURN_DEG)


def _require_convention(columns: Mapping[str, Column], names: str, options: InputOptions) -> None:
    """Robots differ in all of these, and a wrong guess can look right. So all that is open is asked for at once."""
    form = tuple(columns)
    is_order = options.rotation in ("wxyz", "xyzw")
    missing = {}
    if form == QUATERNION and not is_order:
        missing["input.rotation"] = "the order of the quaternion's parts (set input.rotation to wxyz or xyzw)"
    if form in (TURNS, ANGLES):
        if options.rotation is None or is_order:
            missing["input.rotation"] = (
                "the angles' convention (set input.rotation, such as intrinsic-zyx, extrinsic-xyz or vector)"
            )
        if not (options.angle_unit or all(column.unit for column in columns.values())):
            missing["input.angle_unit"] = "their unit (set input.angle_unit to deg or rad)"
    if options.tool_axes is None:
        missing["input.tool_axes"] = (
            'the tool\'s axes along which the probe looks and is polarised (set input.tool_axes, such as ["z", "x"])'
        )
    if missing:
        raise InputError(
            f"The file has the rotation of a tool, in {names}, but does not give {' or '.join(missing.values())}. "
            "To leave the rotation out, set input.rotation to none.",
            missing=dict.fromkeys([*missing, "input.rotation"]),
        )


def _of_quaternions(values: np.ndarray, form: tuple[str, ...], options: InputOptions) -> tuple["Rotation", str]:
    """The rotations, and what they were read as."""
    from scipy.spatial.transform import Rotation  # slow to load, and few files come here

    is_scalar_first = form == NAMED_QUATERNION or options.rotation == "wxyz"
    order = "w, x, y, z" if is_scalar_first else "x, y, z, w"
    return Rotation.from_quat(values, scalar_first=is_scalar_first), f"a quaternion's {order}"


def _of_angles(columns: Mapping[str, Column], options: InputOptions) -> tuple["Rotation", str]:
    """The rotations, and what they were read as."""
    from scipy.spatial.transform import Rotation

    radians = {
        role: column.values * units.factor(options.angle_unit or column.unit or "", units.ANGLES, column.name[:40])
        for role, column in columns.items()
    }
    if options.rotation == "vector":
        return Rotation.from_rotvec(np.column_stack(list(radians.values()))), "a rotation vector"
    kind, _, axes = (options.rotation or "").partition("-")
    if tuple(columns) == TURNS and axes[0] == axes[2]:
        raise InputError(
            f"input.rotation turns twice about {axes[0]}, but the file names an angle for each of x, y and z. "
            "Give the angles the roles angle1, angle2 and angle3 in input.names.",
            missing=["input.rotation", "input.names"],
        )
    roles = ANGLES if tuple(columns) == ANGLES else [f"r{axis}" for axis in axes]
    turns = ", then ".join(f"{columns[role].name[:40]} about {axis}" for role, axis in zip(roles, axes, strict=True))
    sequence = axes.upper() if kind == "intrinsic" else axes
    rotation = Rotation.from_euler(sequence, np.column_stack([radians[role] for role in roles]))
    return rotation, f"{kind} turns ({turns})"
