"""Scans kept as arrays with names: our own layout, or any other through `input.names`."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, cast, get_args

import numpy as np

from nf2ff.errors import InputError, ask_for
from nf2ff.formats import units
from nf2ff.formats.arrays import arrangement, pose_arrays
from nf2ff.formats.parsing import fields, grids, roles, times
from nf2ff.formats.parsing.archives import damage_to
from nf2ff.formats.parsing.fields import Variable
from nf2ff.formats.parsing.text import decoded, listed, tidy_label
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.options import InputOptions, Role
from nf2ff.scan import TimeConvention
from nf2ff.scan.sliced import Shape, squeezed
from nf2ff.utils import limits

ROLES = get_args(Role)
#: Without a mapping these would match unrelated variables too easily.
ONLY_WHEN_MAPPED = ("field", "real", "imag", "amplitude", "power", "phase")
UNREAD_CONVENTION = (
    "time_convention is a MATLAB string whose text cannot be read: set input.time_convention, "
    "or save it in single quotes."
)
MATLAB_OBJECT = "beam is a MATLAB string or another object, which cannot be read: save cellstr(beam) instead."
#: Each array's name, and a function that loads it whole.
Loaders = Mapping[str, Callable[[], np.ndarray]]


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
    #: Reads the time convention that the file states, if any.
    convention: Callable[[], str | None]
    #: Whether the file says that it is in our layout, whose default units then need no note.
    declares_our_layout: bool = False

    @classmethod
    def of_loaded(cls, format: str, arrays: Loaders, options: InputOptions) -> Self:
        """For arrays that have no attributes."""

        def numbers(name: str, most_values: int) -> np.ndarray:
            array = arrays[name]()
            if array.dtype.kind not in "iufc":
                raise InputError(f"'{name[:40]}' must hold numbers; text, objects and cells cannot be read as such.")
            limits.require(array.size, most_values, f"values in '{name[:40]}'")
            return array

        def texts(name: str) -> list[str]:
            return labels_of(arrays[name](), options.encoding)

        def convention() -> str | None:
            return next(("".join(texts(name)) for name in arrays if is_time_convention(name)), None)

        return cls(format, list(arrays), lambda name: Variable(partial(numbers, name)), texts, convention)


def labels_of(values: np.ndarray, code_page: str | None) -> list[str]:
    """From numbers, text, or MATLAB's cells of either."""
    limits.require(values.size, limits.SAMPLES, "labels")
    if values.dtype.names:
        raise InputError(MATLAB_OBJECT)
    if values.dtype.kind == "O":
        cells = [labels_of(np.asarray(cell), code_page) for cell in values.ravel("F")]
        if any(len(cell) != 1 for cell in cells):
            raise InputError("Each cell of beam must hold one label: a row of text, or a number.")
        return [label for (label,) in cells]
    if values.dtype.kind == "S":  # decoded as one, so that all get the same code page
        return [tidy_label(label) for label in decoded(b"\x1f".join(values.ravel().tolist()), code_page).split("\x1f")]
    if values.dtype.kind == "U":  # SciPy has joined each row of a character matrix
        return [tidy_label(label) for label in values.ravel().tolist()] or [""]
    if values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise InputError("beam must hold text or real numbers.")
    # NumPy prints the fewest digits that tell a number from its neighbours, in single precision too.
    return [str(value).removesuffix(".0") for value in values.ravel()]


def plain_name(name: str) -> str:
    """Names ignore letter case, and `a.b` is `/a/b`."""
    return name.strip().lower().replace(".", "/").strip("/")


def _by_plain_name(names: list[str], options: InputOptions) -> dict[str, list[str]]:
    """The arrays that each name may mean. The members of the one struct or group with x and y need no prefix."""
    found: dict[str, list[str]] = {}
    for name in names:
        found.setdefault(plain_name(name), []).append(name)
    groups = [name[:-1] for name in found if name.endswith("/x") and f"{name[:-1]}y" in found]
    if len(groups) == 1 and "x" not in found and not options.grid and not roles.is_mapped("x", options):
        found |= {name.removeprefix(groups[0]): found[name] for name in found if name.startswith(groups[0])}
    return found


def _assigned(names: list[str], meanings: dict[str, list[str]], options: InputOptions) -> dict[str, str]:
    """The file's name for each role. Time and beam are among them only if they are mapped."""
    assigned: dict[str, str] = {}
    for name, role in (options.names or {}).items():
        if plain_name(name) not in meanings:
            raise InputError(f"input.names has '{name[:40]}', but the file holds only: {listed(names)}.")
        if role in assigned:
            raise InputError(f"input.names gives the role '{role}' twice.")
        assigned[role] = name if name in names else _only(meanings[plain_name(name)], role)
    for role in ROLES:
        is_free = role in meanings and role not in assigned and set(assigned.values()).isdisjoint(meanings[role])
        if is_free and role not in (*ONLY_WHEN_MAPPED, *roles.OPTIONAL):
            assigned[role] = _only(meanings[role], role)
    if "polarization" in assigned:
        raise InputError(
            "The role 'polarization' is for a table's column. Map arrays to ex and ey in input.names.",
            missing=["input.names"],
        )
    advice = f"It holds: {listed(names)}. Map those names to roles in input.names."
    grids.require_positions(assigned, options, "The file has no dataset", advice)
    return assigned


def _only(matches: list[str], role: str) -> str:
    if len(matches) > 1:
        raise InputError(
            f"The file has both {listed(matches)}: say which is '{role}' in input.names.", missing=["input.names"]
        )
    return matches[0]


def is_time_convention(name: str) -> bool:
    """Also inside a struct or a group."""
    return plain_name(name).rpartition("/")[2] == "time_convention"


def _time_convention(contents: Contents, options: InputOptions) -> TimeConvention | None:
    """The user's, or else the one that the file states."""
    convention = options.time_convention or (contents.convention() or "").lower()
    if convention not in ("+jwt", "-iwt", ""):
        raise ask_for(
            "input.time_convention", f"The file's time_convention '{convention[:20]}' is neither '+jwt' nor '-iwt'"
        )
    return cast(TimeConvention, convention) or None


def scan_from(contents: Contents, options: InputOptions) -> RawScan:
    """Give the arrays their roles, read those that have one, and put their axes in order."""
    meanings = _by_plain_name(contents.names, options)
    assigned = _assigned(contents.names, meanings, options)
    variables = {role: contents.variable(name) for role, name in assigned.items()}

    def candidates(role: str, *usual_names: str) -> list[str]:
        """The arrays that may have one of the `OPTIONAL` roles, the likeliest first."""
        free = [name for usual in usual_names for name in meanings.get(usual, ()) if name not in assigned.values()]
        return [assigned[role]] if role in assigned else free

    time_names = candidates("time", "time")
    beam_names = candidates("beam", "beam", "state")
    in_our_layout = contents.declares_our_layout or not options.names
    notes: list[str] = []

    default_length_unit = "m" if in_our_layout else None
    x, y, z = (_lengths(role, variables, limits.SAMPLES, default_length_unit) for role in "xyz")
    has_no_length_unit = x is not None and not (variables["x"].unit or options.length_unit)
    if has_no_length_unit and in_our_layout and not contents.declares_our_layout:
        notes.append("The file gives no length unit, so positions are in metres, the format's default.")

    channels, field_unit, amplitude_only = fields.collect(variables, options, notes, "V/m" if in_our_layout else None)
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
    raw.time_convention = _time_convention(contents, options)
    raw.amplitude_only = amplitude_only
    if amplitude_only and options.amplitude_only is None:
        unused = [name for name in contents.names if name not in (*assigned.values(), *time_names, *beam_names)]
        raw.possible_phases = _possible_phases(contents, unused, squeezed(next(iter(channels.values())).shape))
    raw.aperture_size = _lengths("aperture_size", variables, most_values=2)
    raw.aperture_center = _lengths("aperture_center", variables, most_values=2)
    if time_names:  # the array may have a type that NumPy lacks
        with times.left_out_if_unusable(options, notes), damage_to("time cannot be read", OSError, TypeError):
            stored = contents.variable(_only(time_names, "time"))
            raw.time_s = times.seconds(stored.reals("time", limits.SAMPLES), stored.unit)

    free = {plain: found[0] for plain, found in meanings.items() if set(found).isdisjoint(assigned.values())}
    raw.poses = pose_arrays.read(raw, assigned, free, contents.variable, options)

    if raw.x.from_grid:
        raw.time_s = None if raw.time_s is None else raw.time_s.ravel()
        return raw
    raw = arrangement.with_stacked_planes(raw, options, in_our_layout)
    return arrangement.arranged(raw, beam_names, contents.labels, options, in_our_layout)


def _lengths(
    role: str, variables: Mapping[str, Variable], most_values: int, default_unit: str | None = None
) -> Lengths | None:
    if role not in variables:
        return None
    return Lengths(variables[role].reals(role, most_values), variables[role].unit or default_unit)


def _possible_phases(contents: Contents, unused: list[str], field_shape: Shape) -> list[str]:
    """The unused arrays that have the field's shape, with its axes in any order."""
    found = []
    for name in unused:
        with suppress(InputError, OSError, TypeError):  # text, a larger array, or a type that NumPy lacks
            stored = contents.variable(name).read(math.prod(field_shape))
            if sorted(squeezed(stored.shape)) == sorted(field_shape):
                found.append(name)
    return found


def _frequency_hz(
    variables: Mapping[str, Variable], options: InputOptions, declares_our_layout: bool
) -> np.ndarray | None:
    if options.frequencies_hz is not None:
        return np.array(options.frequencies_hz)
    if "frequency" not in variables:
        return None
    unit = options.frequency_unit or variables["frequency"].unit or ("Hz" if declares_our_layout else None)
    return units.hertz(variables["frequency"].reals("frequency", limits.SAMPLES), unit)
