"""Scans kept as arrays with names: our own layout, or any other through `input.names`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.arrays import arrangement, beam_arrays
from nf2ff.formats.parsing import amplitudes, fields, grids, times
from nf2ff.formats.parsing.fields import Variable
from nf2ff.formats.parsing.text import listed
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.options import InputOptions, Role
from nf2ff.scan import TimeConvention
from nf2ff.scan.sliced import Shape, squeezed, whole
from nf2ff.utils import limits

ROLES = get_args(Role)
#: Without a mapping these would match unrelated variables too easily.
ONLY_WHEN_MAPPED = ("field", "real", "imag", "amplitude", "power", "phase")
UNREAD_CONVENTION = (
    "time_convention is a MATLAB string whose text cannot be read: set input.time_convention, "
    "or save it in single quotes."
)
#: Roles that `assign_roles` does not give by an array's name, since that name may mean something else.
OPTIONAL = ("time", "beam", "polarization")
BEAM_NAMES = ("beam", "state")


@dataclass(frozen=True)
class Contents:
    """A file's arrays, as its reader offers them."""

    #: As in `RawScan`.
    format: str
    names: list[str]
    #: Gives an array of numbers by its name.
    variable: Callable[[str], Variable]
    #: Reads an array by its name as the labels of beams.
    labels: Callable[[str], list[str]]
    #: Whether the file says that it is in our layout, whose default units then need no note.
    declares_our_layout: bool = False


def plain_name(name: str) -> str:
    """Names ignore letter case, and `a.b` is `/a/b`."""
    return name.strip().lower().replace(".", "/").strip("/")


def assign_roles(names: list[str], options: InputOptions) -> dict[str, str]:
    """The file's name for each role. Time and beam are among them only if they are mapped."""
    by_plain_name: dict[str, list[str]] = {}
    for name in names:
        by_plain_name.setdefault(plain_name(name), []).append(name)
    mapped = _mapped_roles(names, options)
    taken = {plain_name(name) for name in mapped.values()}
    wanted = {}
    for role in ROLES:
        if role in by_plain_name and role not in taken and role not in (*ONLY_WHEN_MAPPED, *OPTIONAL):
            wanted[role] = role
    wanted.update(mapped)

    roles: dict[str, str] = {}
    for role, name in wanted.items():
        matches = by_plain_name[plain_name(name)]
        if len(matches) > 1 and mapped.get(role) not in matches:
            raise InputError(
                f"The file has both {listed(matches)}: say which is '{role}' in input.names.", missing=["input.names"]
            )
        roles[role] = name if name in matches else matches[0]
    if "polarization" in roles:
        raise InputError(
            "The role 'polarization' is for a table's column. Map arrays to ex and ey in input.names.",
            missing=["input.names"],
        )
    absent = [role for role in "xy" if role not in roles]
    if len(absent) == 1 or (absent and options.grid is None):
        otherwise = f" If it has no positions, {grids.ADVICE}." if len(absent) == 2 else ""
        raise InputError(
            f"The file has no dataset {' or '.join(absent)}. It holds: {listed(names)}. "
            f"Map those names to roles in input.names.{otherwise}",
            missing=["input.names", "input.grid"] if otherwise else ["input.names"],
        )
    return roles


def _mapped_roles(names: list[str], options: InputOptions) -> dict[str, str]:
    """The name that `input.names` gives each role."""
    available = {plain_name(name) for name in names}
    mapped: dict[str, str] = {}
    for name, role in (options.names or {}).items():
        if plain_name(name) not in available:
            raise InputError(f"input.names has '{name[:40]}', but the file holds only: {listed(names)}.")
        if role in mapped:
            raise InputError(f"input.names gives the role '{role}' twice.")
        mapped[role] = name
    return mapped


def is_time_convention(name: str) -> bool:
    """Also inside a struct or a group."""
    return plain_name(name).rpartition("/")[2] == "time_convention"


def time_convention(stated: str | None, options: InputOptions) -> TimeConvention | None:
    """The user's, or else the one that the file states."""
    if not (options.time_convention or stated):
        return None
    convention = options.time_convention or str(stated).lower()
    if convention not in ("+jwt", "-iwt"):
        raise InputError(
            f"The file's time_convention '{convention[:20]}' is neither '+jwt' nor '-iwt': set input.time_convention.",
            missing=["input.time_convention"],
        )
    return "-iwt" if convention == "-iwt" else "+jwt"


def scan_from(contents: Contents, options: InputOptions) -> RawScan:
    """Give the arrays their roles, read those that have one, and put their axes in order."""
    roles = assign_roles(contents.names, options)
    variables = {role: contents.variable(name) for role, name in roles.items()}
    in_our_layout = contents.declares_our_layout or not options.names
    notes: list[str] = []

    default_length_unit = "m" if in_our_layout else None
    x, y, z = (_lengths(role, variables, limits.SAMPLES, default_length_unit) for role in "xyz")
    has_no_length_unit = x is not None and not (variables["x"].unit or options.length_unit)
    if has_no_length_unit and in_our_layout and not contents.declares_our_layout:
        notes.append("The file gives no length unit, so positions are in metres, the format's default.")

    amplitude_only = amplitudes.are_meant(variables, options)
    collect = amplitudes.collect if amplitude_only else fields.collect
    channels, field_unit = collect(variables, options, notes, "V/m" if in_our_layout else None)
    if channels.keys() <= {"ez", "ed"}:
        raise InputError(
            f"The file has no tangential field: it needs ex or ey, or input.names. It holds: {listed(contents.names)}.",
            missing=["input.names"],
        )
    frequency_hz = _frequency_hz(variables, options, contents.declares_our_layout)
    if x is None or y is None:
        raw = grids.scan_from(contents.format, channels, frequency_hz, options, notes)
        raw.z = None if z is None else replace(z, values=z.values.ravel())
    else:
        raw = RawScan(contents.format, x, y, z, channels, frequency_hz, notes=notes)
        raw.may_be_ideal = contents.declares_our_layout
    raw.field_unit = field_unit
    raw.amplitude_only = amplitude_only
    if amplitude_only and options.amplitude_only is None:
        raw.possible_phases = _possible_phases(contents, roles, next(iter(channels.values())).shape)
    raw.aperture_size = _lengths("aperture_size", variables, most_values=2)
    raw.aperture_center = _lengths("aperture_center", variables, most_values=2)
    with times.left_out_if_unusable(options, notes):
        raw.time_s = _time_s(contents, roles)

    if raw.x.from_grid:
        raw.time_s = None if raw.time_s is None else raw.time_s.ravel()
        return raw
    raw = arrangement.with_stacked_planes(raw, options, in_our_layout)
    return beam_arrays.arranged(raw, _beam_names(contents.names, roles), contents.labels, options, in_our_layout)


def _lengths(
    role: str, variables: Mapping[str, Variable], most_values: int, default_unit: str | None = None
) -> Lengths | None:
    if role not in variables:
        return None
    return Lengths(_real(role, variables[role], most_values), variables[role].unit or default_unit)


def _possible_phases(contents: Contents, roles: Mapping[str, str], field_shape: Shape) -> list[str]:
    """The unused arrays that have the field's shape, with its axes in any order."""
    found = []
    for name in contents.names:
        if name in roles.values() or plain_name(name) in ("time", *BEAM_NAMES):
            continue
        try:
            stored = contents.variable(name).read(int(np.prod(field_shape)))
        except (InputError, OSError, TypeError):  # text, a larger array, or a type that NumPy lacks
            continue
        if sorted(squeezed(stored.shape)) == sorted(squeezed(field_shape)):
            found.append(name)
    return found


def _beam_names(names: list[str], roles: Mapping[str, str]) -> list[str]:
    """The arrays that may hold the beams' labels, the likeliest first."""
    if "beam" in roles:
        return [roles["beam"]]
    free = [name for name in names if name not in roles.values()]
    return [name for wanted in BEAM_NAMES for name in free if plain_name(name) == wanted]


def _time_s(contents: Contents, roles: Mapping[str, str]) -> np.ndarray | None:
    taken = {plain_name(name) for name in roles.values()}
    unmapped = [name for name in contents.names if plain_name(name) == "time" and "time" not in taken]
    matches = [roles["time"]] if "time" in roles else unmapped
    if not matches:
        return None
    if len(matches) > 1:
        raise InputError(
            f"The file has both {listed(matches)}: say which is 'time' in input.names.", missing=["input.names"]
        )
    try:
        stored = contents.variable(matches[0])
        values = _real("time", stored, limits.SAMPLES)
    except (OSError, TypeError) as error:  # damage, or a type that NumPy lacks
        raise InputError(f"time cannot be read: {str(error)[:200]}.") from error
    return times.seconds(values, stored.unit)


def _real(role: str, variable: Variable, most: int) -> np.ndarray:
    values = whole(variable.read(most))
    if values.dtype.kind not in "iuf":
        raise InputError(f"{role} must hold real numbers.")
    with np.errstate(invalid="ignore"):
        return np.squeeze(values.astype(float))


def _frequency_hz(
    variables: Mapping[str, Variable], options: InputOptions, declares_our_layout: bool
) -> np.ndarray | None:
    if options.frequencies_hz is not None:
        return np.array(options.frequencies_hz)
    if "frequency" not in variables:
        return None
    unit = options.frequency_unit or variables["frequency"].unit or ("Hz" if declares_our_layout else None)
    return units.hertz(_real("frequency", variables["frequency"], limits.SAMPLES), unit)
