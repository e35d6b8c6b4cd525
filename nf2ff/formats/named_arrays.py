"""Scans kept as arrays with names: our own layout, or any other through `input.names`."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import get_args

import numpy as np

from nf2ff import limits
from nf2ff.errors import InputError
from nf2ff.formats import fields, times, units
from nf2ff.formats.fields import Variable
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.formats.rows import from_rows
from nf2ff.options import InputOptions, Role
from nf2ff.scan import TimeConvention, sample_times

ROLES = get_args(Role)
#: Without a mapping these would match unrelated variables too easily.
ONLY_WHEN_MAPPED = ("field", "real", "imag", "amplitude", "phase")


def listed(names: Iterable[str]) -> str:
    shown = [name[:40] for name in names]
    return ", ".join(shown[:24] + ["..."] * (len(shown) > 24)) or "nothing"


def plain_name(name: str) -> str:
    """Names ignore letter case, and `a.b` is `/a/b`."""
    return name.strip().lower().replace(".", "/").strip("/")


def assign_roles(names: list[str], told: InputOptions) -> dict[str, str]:
    """The file's name for each role. Time is among them only if it is mapped."""
    available: dict[str, list[str]] = {}
    for name in names:
        available.setdefault(plain_name(name), []).append(name)
    mapped: dict[str, str] = {}
    for name, role in (told.names or {}).items():
        if plain_name(name) not in available:
            raise InputError(f"input.names has '{name[:40]}', but the file holds only: {listed(names)}.")
        if role in mapped:
            raise InputError(f"input.names gives the role '{role}' twice.")
        mapped[role] = name
    taken = {plain_name(name) for name in mapped.values()}
    wanted: dict[str, str] = {
        r: r for r in ROLES if r in available and r not in taken and r not in (*ONLY_WHEN_MAPPED, "time")
    } | mapped
    roles: dict[str, str] = {}
    for part, name in wanted.items():
        matches = available[plain_name(name)]
        if len(matches) > 1 and mapped.get(part) not in matches:
            raise InputError(f"The file has both {listed(matches)}: say which is '{part}' in input.names.")
        roles[part] = name if name in matches else matches[0]
    if absent := [role for role in "xy" if role not in roles]:
        raise InputError(
            f"The file has no dataset {' or '.join(absent)}. It holds: {listed(names)}. "
            "Map those names to roles in input.names."
        )
    return roles


def time_convention(stated: str | None, told: InputOptions) -> TimeConvention:
    convention = told.time_convention or (stated or "+jwt").lower()
    if convention not in ("+jwt", "-iwt"):
        raise InputError(f"The file's time_convention '{convention[:20]}' is neither '+jwt' nor '-iwt'.")
    return "-iwt" if convention == "-iwt" else "+jwt"


def scan_from(
    format: str, names: list[str], variable: Callable[[str], Variable], told: InputOptions, *, declared: bool
) -> RawScan:
    """`declared` says that the file claims our layout, whose default units then need no remark."""
    roles = assign_roles(names, told)
    variables = {role: variable(name) for role, name in roles.items()}
    ours = declared or not told.names
    notes: list[str] = []

    def lengths(role: str, most: int, default: str | None = None) -> Lengths | None:
        return Lengths(_real(role, variables[role], most), variables[role].unit or default) if role in roles else None

    x, y, z = (lengths(role, limits.SAMPLES, "m" if ours else None) for role in "xyz")
    assert x is not None
    assert y is not None
    if ours and not declared and not (variables["x"].unit or told.length_unit):
        notes.append("The file gives no length unit, so positions are in metres, the format's default.")
    values, unit = fields.collect(variables, told, notes, "V/m" if ours else None)
    if not values.keys() - {"ez"}:
        raise InputError(
            f"The file has no tangential field: it needs ex or ey, or input.names. It holds: {listed(names)}."
        )
    raw = RawScan(format, x, y, z, values, _frequency(variables, told, declared), unit, notes=notes)
    raw.aperture_size, raw.aperture_center = lengths("aperture_size", 2), lengths("aperture_center", 2)
    with times.left_out_if_unusable(told, notes):
        raw.time_s = _time(names, roles, variable)
    return _arranged(raw, told, ours)


def _time(names: list[str], roles: Mapping[str, str], variable: Callable[[str], Variable]) -> np.ndarray | None:
    taken = {plain_name(name) for name in roles.values()}
    unmapped = [name for name in names if plain_name(name) == "time" and "time" not in taken]
    matches = [roles["time"]] if "time" in roles else unmapped
    if not matches:
        return None
    if len(matches) > 1:
        raise InputError(f"The file has both {listed(matches)}: say which is 'time' in input.names.")
    try:
        stored = variable(matches[0])
        values = _real("time", stored, limits.SAMPLES)
    except (OSError, TypeError) as error:  # damage, or a type that NumPy lacks
        raise InputError(f"time cannot be read: {str(error)[:200]}.") from error
    return times.seconds(values, stored.unit)


def _real(role: str, variable: Variable, most: int) -> np.ndarray:
    values = variable.read(most)
    if values.dtype.kind not in "iuf":
        raise InputError(f"{role} must hold real numbers.")
    with np.errstate(invalid="ignore"):
        return np.squeeze(values.astype(float))


def _frequency(variables: Mapping[str, Variable], told: InputOptions, declared: bool) -> np.ndarray | None:
    if "frequency" not in variables:
        return None
    unit = told.frequency_unit or variables["frequency"].unit or ("Hz" if declared else None)
    return units.hertz(_real("frequency", variables["frequency"], limits.SAMPLES), unit)


def _arranged(raw: RawScan, told: InputOptions, ours: bool) -> RawScan:
    """Put the fields' axes in the order that `Scan` takes."""
    x, y, frequency = raw.x.values, raw.y.values, raw.frequency_hz
    shapes = {np.squeeze(values).shape for values in raw.fields.values()}
    if len(shapes) > 1 or not x.ndim or not y.ndim:
        return raw  # the shapes are refused later, with one message for all formats
    (shape,) = shapes
    if frequency is not None and frequency.shape == x.shape == y.shape == shape:
        return _from_long_form(raw, told)
    count = 1 if frequency is None else frequency.size
    if x.shape == y.shape and np.prod(shape) == count * x.size:
        last = count > 1 and shape != (count, *x.shape) and shape == (*x.shape, count)
        return _permuted(raw, [x.ndim, *range(x.ndim)]) if last else raw
    sizes = {"f": count, "y": y.size, "x": x.size}
    orders = ("fyx", "xyf", "fxy", "yxf") if count > 1 else ("yx", "xy")
    fitting = [o for o in orders if shape == tuple(sizes[axis] for axis in o) and (told.array_order or "") in o]
    if not fitting:
        if told.array_order:
            raise InputError(f"The field's shape {shape} does not fit input.array_order '{told.array_order}'.")
        return raw
    order = fitting[0]
    if len({"yx" in o for o in fitting}) > 1:
        _settle_square(raw, order, ours)
    if raw.z is not None and raw.z.values.ndim == 2 and "xy" in order:
        raw.z = replace(raw.z, values=raw.z.values.T)
    _arrange_time(raw, x_first="xy" in order)
    return _permuted(raw, [order.index(axis) for axis in orders[0]])


def _arrange_time(raw: RawScan, x_first: bool) -> None:
    """Turn a grid's times as its fields are turned."""
    nx, ny = raw.x.values.size, raw.y.values.size
    if raw.time_s is None:
        return
    is_list = raw.time_s.shape == (nx * ny,)
    if is_list and raw.format.startswith("MAT"):
        # MATLAB flattens by columns, so its users may have meant either order.
        raw.notes.append("The time is a list but the field a grid; x is taken to run fastest in the list.")
    elif x_first and (is_list or raw.time_s.shape == (nx, ny)):
        raw.time_s = raw.time_s.reshape(nx, ny).T


def _settle_square(raw: RawScan, order: str, ours: bool) -> None:
    """A square grid's shape cannot show which index is x. Our layout says; nothing else does."""
    specified, from_matlab = order in ("yx", "fyx"), raw.format.startswith("MAT")
    if not ours or (from_matlab and not specified):
        raise InputError("The grid is square, so x and y could be either way round: set input.array_order.")
    if from_matlab or not specified:
        first = "y" if "yx" in order else "x"
        raw.notes.append(f"The grid is square, and {first} is taken as its first index; input.array_order overrides.")


def _permuted(raw: RawScan, axes: list[int]) -> RawScan:
    return replace(raw, fields={name: np.squeeze(values).transpose(axes) for name, values in raw.fields.items()})


def _from_long_form(raw: RawScan, told: InputOptions) -> RawScan:
    """Every array has an entry for each reading, the frequency too."""
    assert raw.frequency_hz is not None
    shape = raw.x.values.shape
    if raw.z is not None and raw.z.values.shape not in ((), shape):
        raise InputError(f"z has shape {raw.z.values.shape}, but x has {shape}.")
    x, y, z = (v and replace(v, values=np.broadcast_to(v.values, shape).ravel()) for v in (raw.x, raw.y, raw.z))
    flat = {name: values.ravel() for name, values in raw.fields.items()}
    assert x is not None
    assert y is not None
    time = None
    if raw.time_s is not None:
        with times.left_out_if_unusable(told, raw.notes):
            time = sample_times(raw.time_s, shape)
    return from_rows(replace(raw, x=x, y=y, z=z, fields=flat, frequency_hz=raw.frequency_hz.ravel(), time_s=time))
