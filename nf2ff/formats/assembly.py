"""The one place where the `input` options are applied, and where several files become one scan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from nf2ff import phase
from nf2ff.errors import InputError
from nf2ff.formats import times, units
from nf2ff.formats.fields import UNNAMED
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.positions import sample_layout, sample_points, sample_times
from nf2ff.scan import COMPONENTS, LIGHT_SPEED, Scan, pattern_name
from nf2ff.sliced import Shape, Values, as_rows, mapped, squeezed, taken, whole


@dataclass(frozen=True)
class _Samples:
    """In metres, hertz, seconds and exp(+jωt)."""

    frequency: np.ndarray
    points: np.ndarray  # (3, P)
    fields: dict[str, Values]  # (B, F, P), with B = 1 if there are no beams
    time: np.ndarray | None  # (P,)
    beam: tuple[str, ...] | None


def assemble(files: Sequence[RawScan], told: InputOptions, *, load: bool) -> Scan:
    """Unless `load` is set, fields that are still in their files stay there."""
    files = [_with_frequencies(raw, told.frequencies_hz) for raw in files]
    for raw in files:
        _require_complete(raw, told)
    notes = [note for raw in files for note in raw.notes]
    parts = [_samples(raw, told, notes) for raw in _with_components(files, told.components)]
    samples = _placed(_turned(_merged(parts, notes), told), told)
    size, center = (_aperture(files, name, told) for name in ("aperture_size", "aperture_center"))
    if told.axes is not None:
        size, center = _turned_pair(size, told.axes), _turned_pair(center, told.axes)
    if center is not None and told.origin_m is not None:
        center = center - told.origin_m[:2]
    x, y, z = samples.points
    # A time for each plane is constant once one plane has been picked.
    time = _usable_time(samples.time, x.shape, told, notes)
    fields = {name: whole(values) if load else values for name, values in samples.fields.items()}
    scan = Scan(
        samples.frequency,
        x,
        y,
        z,
        ex=fields.get("ex"),
        ey=fields.get("ey"),
        ez=fields.get("ez"),
        beam=samples.beam,
        time=time,
        aperture_size=None if size is None else np.abs(size) if told.axes else size,
        aperture_center=center,
        field_unit=units.shared([raw.field_unit for raw in files]),
        notes=list(dict.fromkeys(notes)),
    )
    scan.convention_is_stated = bool(told.time_convention or all(raw.time_convention for raw in files))
    if not (told.constant_phase or all(raw.may_be_ideal for raw in files)):
        _require_phase(scan)
    return scan


def _require_phase(scan: Scan) -> None:
    if scan.without_phase:
        remark = phase.remark(pattern_name(scan, scan.without_phase[0]))
        raise InputError(f"{remark} If the field is truly so, as in an ideal aperture, set input.constant_phase.")


def _with_frequencies(raw: RawScan, told: Sequence[float] | None) -> RawScan:
    """The readers of files that can hold several unnamed frequencies have applied the option already."""
    if told is None:
        return raw
    if raw.frequency_hz is None and len(told) == 1:
        return replace(raw, frequency_hz=np.array(told))
    if raw.frequency_hz is None:
        raise InputError(
            f"input.frequencies_hz has {len(told)} values, but the file holds one: set input.frequency_hz."
        )
    stated = np.sort(raw.frequency_hz, axis=None)
    if stated.size != len(told) or not np.allclose(stated, sorted(told), 1e-4, 0):
        raise InputError(
            "The file names other frequencies than input.frequencies_hz. To pick one, set input.frequency_hz."
        )
    return raw


def _require_complete(raw: RawScan, told: InputOptions) -> None:
    """Name everything that is missing at once, so that the user needs only one more try."""
    if told.grid is not None and not raw.x.from_grid:
        raise InputError("The file has positions of its own, so leave out input.grid.")
    missing = []
    if raw.frequency_hz is None and told.frequency_hz is None:
        missing.append("the frequency (set input.frequency_hz)")
    if told.length_unit is None and None in (raw.x.unit, raw.y.unit):
        missing.append("the unit of its positions (set input.length_unit)")
    if raw.z is None and raw.distance_m is None and told.distance_m is None:
        missing.append("the distance z from the antenna (set input.distance_m)")
    if told.components is None and raw.fields.keys() & set(UNNAMED):
        example = '["ey"]' if len(raw.fields) == 1 else '["ey", "ex"]'
        missing.append(f"the component that was measured (set input.components, such as {example})")
    if missing:
        raise InputError(f"The file does not give {' or '.join(missing)}.")


def _with_components(files: Sequence[RawScan], components: Sequence[str] | None) -> Sequence[RawScan]:
    if components is None:
        return files
    if (channels := sum(len(raw.fields) for raw in files)) != len(components):
        raise InputError(f"input.components names {len(components)} components, but the input has {channels} channels.")
    if len({component[-2:] for component in components}) < len(components):
        raise InputError("input.components names a component twice.")
    names = iter(components)
    return [replace(raw, fields=dict(_signed(next(names), v) for v in raw.fields.values())) for raw in files]


def _signed(name: str, values: Values) -> tuple[str, Values]:
    return (name[1:], mapped(np.negative, values)) if name.startswith("-") else (name, values)


def _samples(raw: RawScan, told: InputOptions, notes: list[str]) -> _Samples:
    count = 1 if raw.frequency_hz is None else raw.frequency_hz.size
    x, y = raw.x.metres("x", told.length_unit), raw.y.metres("y", told.length_unit)
    z = (raw.distance_m or 0.0) if raw.z is None else raw.z.metres("z", told.length_unit)
    beams = 1 if raw.beam is None else len(raw.beam)
    shapes = {name: squeezed(values.shape)[1:] if beams > 1 else values.shape for name, values in raw.fields.items()}
    points = np.array(sample_points(count, x, y, z, shapes))
    frequency, rows = _frequencies(raw.frequency_hz, told.frequency_hz)
    fields = {name: taken(as_rows(values, (beams, count)), rows, 1) for name, values in raw.fields.items()}
    if (told.time_convention or raw.time_convention) == "-iwt":
        fields = {name: mapped(np.conj, values) for name, values in fields.items()}
    layout = sample_layout(count, next(iter(shapes.values())))
    return _Samples(frequency, points, fields, _usable_time(raw.time_s, layout, told, notes), raw.beam)


def _usable_time(time: np.ndarray | None, layout: Shape, told: InputOptions, notes: list[str]) -> np.ndarray | None:
    if time is not None:
        with times.left_out_if_unusable(told, notes):
            return sample_times(time, layout)
    return None


def _frequencies(stated: np.ndarray | None, told: float | None) -> tuple[np.ndarray, Sequence[int]]:
    """The frequencies to use, and their rows in the fields."""
    if told is None:
        assert stated is not None
        return stated.ravel(), range(stated.size)
    if stated is None or stated.size == 1:
        return np.array([told]), [0]
    nearest = int(np.abs(stated - told).argmin())
    if not abs(stated.flat[nearest] - told) <= 1e-4 * told:
        raise InputError(
            f"input.frequency_hz is {told / 1e9:g} GHz, but the nearest of the file's {stated.size} "
            f"frequencies is {stated.flat[nearest] / 1e9:g} GHz."
        )
    return stated.ravel()[[nearest]], [nearest]


def _merged(parts: list[_Samples], notes: list[str]) -> _Samples:
    first, names = parts[0], [name for part in parts for name in part.fields]
    if len(set(names)) < len(names):
        raise InputError("The files hold the same component: say which is which in input.components.")
    for part in parts[1:]:
        if part.frequency.shape != first.frequency.shape or not np.allclose(part.frequency, first.frequency, 1e-6, 0):
            raise InputError("The files are not for the same frequencies.")
    parts = [_in_beam_order(part, first.beam) for part in parts]
    clocks = [part.time for part in parts if part.time is not None]
    same_points = all(np.array_equal(part.points, first.points) for part in parts)
    if same_points and all(np.array_equal(clock, clocks[0]) for clock in clocks):
        fields = {name: values for part in parts for name, values in part.fields.items()}
        return replace(first, fields=fields, time=clocks[0] if clocks else None)
    # Each pass keeps its own positions, order and times, and is unmeasured at the other's.
    points, fields, start = np.hstack([part.points for part in parts]), {}, 0
    total = points.shape[1]
    for part in parts:
        for name, values in part.fields.items():
            fields[name] = mapped(partial(_padded, start, total), values, samples=total)
        start += part.points.shape[1]
    return replace(first, points=points, fields=fields, time=_joined_times(clocks, len(parts), notes))


def _in_beam_order(part: _Samples, beam: tuple[str, ...] | None) -> _Samples:
    if part.beam == beam:
        return part
    if part.beam is None or beam is None:
        raise InputError("The files are not for the same beams: one has beam states, and another has none.")
    if sorted(part.beam) != sorted(beam):
        odd = min(label for label in {*beam, *part.beam} if beam.count(label) != part.beam.count(label))
        raise InputError(f"The files are not for the same beams: they differ in '{odd[:40]}'.")
    order = [part.beam.index(label) for label in beam]
    return replace(part, beam=beam, fields={name: taken(values, order, 0) for name, values in part.fields.items()})


def _padded(start: int, total: int, values: np.ndarray) -> np.ndarray:
    padded = np.full((*values.shape[:-1], total), np.nan, complex)
    padded[..., start : start + values.shape[-1]] = values
    return padded


def _joined_times(clocks: list[np.ndarray], passes: int, notes: list[str]) -> np.ndarray | None:
    if not clocks:
        return None
    if len(clocks) < passes:
        notes.append("The time was left out: not every file has one.")
        return None
    spans = sorted((clock.min(), clock.max()) for clock in clocks)
    if any(start < end for (_, end), (start, _) in pairwise(spans)):
        notes.append("The files' times overlap. They are taken as read from one clock, not as each starting anew.")
    return np.concatenate(clocks)


def _turned_vector(vector: np.ndarray, axes: Sequence[str]) -> np.ndarray:
    return np.array([_signed(axis, vector["xyz".index(axis[-1])])[1] for axis in axes])


def _turned_pair(pair: np.ndarray | None, axes: Sequence[str]) -> np.ndarray | None:
    return None if pair is None or pair.size != 2 else _turned_vector(np.append(pair, 0), axes)[:2]


def _turned(samples: _Samples, told: InputOptions) -> _Samples:
    if told.axes is not None:
        samples = replace(samples, points=_turned_vector(samples.points, told.axes))
    if (axes := told.field_axes or told.axes) is None:
        return samples
    chosen = {name: axis for name, axis in zip(COMPONENTS, axes, strict=True) if f"e{axis[-1]}" in samples.fields}
    return replace(samples, fields={n: _signed(a, samples.fields[f"e{a[-1]}"])[1] for n, a in chosen.items()})


def _placed(samples: _Samples, told: InputOptions) -> _Samples:
    points, fields, time = samples.points, samples.fields, samples.time
    same_plane = LIGHT_SPEED / max(samples.frequency.max(), 1) / 20
    if told.plane_m is not None:
        away = np.abs(points[2] - told.plane_m)
        if not away.min() <= same_plane:
            nearest = points[2, away.argmin()]
            raise InputError(f"input.plane_m is {told.plane_m:g} m, but the nearest samples are at z = {nearest:g} m.")
        # Planes of a simulation can lie closer together than a scanner's scatter.
        exact = away <= away.min() + 1e-6 * same_plane
        kept = exact if exact.sum() > 0.01 * len(away) + 4 else away <= same_plane
        points, keep = points[:, kept], partial(np.compress, kept, axis=-1)
        fields = {name: mapped(keep, values, samples=points.shape[1]) for name, values in fields.items()}
        time = None if time is None else time[kept]
    if told.origin_m is not None:
        points[: len(told.origin_m)] -= np.array(told.origin_m)[:, None]
    if told.distance_m is not None:
        points[2] = points[2] - _nearest_plane(points[2], same_plane) + told.distance_m
    return replace(samples, points=points, fields=fields, time=time)


def _nearest_plane(z: np.ndarray, same_plane: float) -> float:
    """The mean height of the samples nearest the antenna, so that scatter in z is kept."""
    heights = np.sort(z)
    breaks = np.flatnonzero(np.diff(heights) > same_plane) + 1
    return float(heights[: next(iter(breaks[breaks > 0.01 * len(z)]), None)].mean())


def _aperture(files: Sequence[RawScan], name: str, told: InputOptions) -> np.ndarray | None:
    lengths = next(filter(None, (getattr(raw, name) for raw in files)), None)
    return lengths and lengths.metres(name, lengths.unit or told.length_unit or "m").ravel()
