"""One file's samples as a list of points in SI units and the scan's axes, for exp(+jωt), at the chosen frequencies.

`axes` names the file's axes that become x, y and z, each perhaps with a minus sign: ("y", "-x", "z").
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import times
from nf2ff.formats.raw import Lengths, Poses, RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import COMPONENTS, SAME_FREQUENCY
from nf2ff.scan.poses import along
from nf2ff.scan.positions import sample_layout, sample_points
from nf2ff.scan.sliced import Values, as_rows, mapped, squeezed, taken


@dataclass(frozen=True)
class FileSamples:
    """The samples of one or more files, as a list of P points."""

    #: (F,).
    frequency_hz: np.ndarray
    #: x, y and z, as (3, P).
    points_m: np.ndarray
    #: Each component as (B, F, P), for exp(+jωt). B is 1 if there are no beams.
    fields: dict[str, Values]
    #: (P,).
    time_s: np.ndarray | None
    #: The B labels.
    beam: tuple[str, ...] | None
    poses: Poses | None
    #: The frequency by whose wavelength heights are judged. A whole sweep keeps that of the one picked from it.
    highest_hz: float


def to_samples(raw: RawScan, options: InputOptions, notes: list[str], whole_sweep: bool) -> FileSamples:
    """Check a complete file's shapes and convert it. A file with no distance lies at z = 0 until it is placed.

    With `whole_sweep`, the frequencies that `input.frequency_hz` did not pick are kept too.
    """
    x_m = raw.x.metres("x", options.length_unit)
    y_m = raw.y.metres("y", options.length_unit)
    z_m = (raw.distance_m or 0.0) if raw.z is None else raw.z.metres("z", options.length_unit)
    beam_count = 1 if raw.beam is None else len(raw.beam)
    shapes = {name: squeezed(field.shape)[1:] if beam_count > 1 else field.shape for name, field in raw.fields.items()}
    points_m = np.array(sample_points(raw.frequency_count, x_m, y_m, z_m, shapes))

    frequency_hz, frequency_indices = _chosen_frequencies(raw.frequency_hz, options.frequency_hz)
    highest_hz = float(frequency_hz.max())
    if whole_sweep:
        frequency_hz, frequency_indices = _chosen_frequencies(raw.frequency_hz, None)
    convention = options.time_convention or raw.time_convention
    fields = {}
    for name, values in raw.fields.items():
        patterns = as_rows(values, (beam_count, raw.frequency_count))
        chosen = taken(patterns, frequency_indices, 1)
        fields[name] = mapped(np.conj, chosen) if convention == "-iwt" else chosen

    layout = sample_layout(raw.frequency_count, next(iter(shapes.values())))
    time_s = times.usable(raw.time_s, layout, options, notes)
    if raw.poses is not None:
        raw.poses.require_count(points_m.shape[1])
    poses = raw.poses and raw.poses.repeated(points_m.shape[1])
    return FileSamples(frequency_hz, points_m, fields, time_s, raw.beam, poses, highest_hz)


def _chosen_frequencies(stated_hz: np.ndarray | None, given_hz: float | None) -> tuple[np.ndarray, Sequence[int]]:
    """The frequencies to use, and their indices in the fields. `given_hz` replaces a lone one, or picks of several."""
    if given_hz is None:
        assert stated_hz is not None
        return stated_hz.ravel(), range(stated_hz.size)
    if stated_hz is None or stated_hz.size == 1:
        return np.array([given_hz]), [0]
    nearest = int(np.abs(stated_hz - given_hz).argmin())
    nearest_hz = stated_hz.flat[nearest]
    if not abs(nearest_hz - given_hz) <= SAME_FREQUENCY * given_hz:
        raise InputError(
            f"input.frequency_hz is {given_hz / 1e9:g} GHz, but the nearest of the file's {stated_hz.size} "
            f"frequencies is {nearest_hz / 1e9:g} GHz."
        )
    return np.array([nearest_hz]), [nearest]


def turned(samples: FileSamples, options: InputOptions) -> FileSamples:
    """Apply `input.axes` and `input.field_axes`."""
    if options.axes is not None:
        samples = replace(samples, points_m=along(samples.points_m, options.axes))
    if samples.poses is not None:
        return _with_turned_poses(samples, samples.poses, options)
    if field_axes := options.field_axes or options.axes:
        samples = replace(samples, fields=_turned_fields(samples.fields, field_axes))
    return samples


def _with_turned_poses(samples: FileSamples, poses: Poses, options: InputOptions) -> FileSamples:
    """The channels belong to the probe, so they turn with its pose and keep their names."""
    if options.field_axes is not None:
        raise InputError(
            "The file has the probe's poses, which say where each channel points, so leave out input.field_axes. "
            "To flip a channel's sign, set input.negate."
        )
    if options.axes is None:
        return samples
    matrix = along(np.eye(3), options.axes)
    poses = replace(poses, vectors=poses.vectors @ matrix.T)
    # A mirror reverses the cross product that gives the pass ey its direction.
    is_mirror = np.linalg.det(matrix) < 0
    if is_mirror and "ed" in samples.fields:
        raise InputError("input.axes mirrors the poses, so the pass ed no longer lies between the passes ex and ey.")
    fields = _turned_fields(samples.fields, ("x", "-y", "z")) if is_mirror else samples.fields
    return replace(samples, poses=poses, fields=fields)


def negated(samples: FileSamples, components: Sequence[str]) -> FileSamples:
    """Apply `input.negate`."""
    if absent := [name for name in components if name not in samples.fields]:
        raise InputError(f"input.negate names {absent[0]}, but the scan has only {' and '.join(samples.fields)}.")
    flipped = {name: mapped(np.negative, samples.fields[name]) for name in components}
    return replace(samples, fields=samples.fields | flipped)


def aperture_m(files: Sequence[RawScan], options: InputOptions) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The antenna's width and height, and its centre, in the scan's frame."""
    size_m = _first_pair_m((raw.aperture_size for raw in files), "aperture_size", options)
    center_m = _first_pair_m((raw.aperture_center for raw in files), "aperture_center", options)
    if size_m is not None and options.axes is not None:
        size_m = np.abs(size_m)
    if center_m is not None and options.origin_m is not None:
        center_m = center_m - options.origin_m[:2]
    return size_m, center_m


def _first_pair_m(stated: Iterable[Lengths | None], name: str, options: InputOptions) -> np.ndarray | None:
    """From the first file that gives it, along the scan's axes."""
    lengths = next(filter(None, stated), None)
    if lengths is None:
        return None
    # `input.length_unit` is about the positions, so here the file's own unit comes first.
    pair_m = lengths.metres(name, lengths.unit or options.length_unit or "m").ravel()
    return along(np.append(pair_m, 0), options.axes)[:2] if options.axes and pair_m.size == 2 else pair_m


def _turned_fields(fields: dict[str, Values], axes: Sequence[str]) -> dict[str, Values]:
    turned_fields = {}
    for component, axis in zip(COMPONENTS, axes, strict=True):
        values = fields.get(f"e{axis[-1]}")
        if values is not None:
            turned_fields[component] = mapped(np.negative, values) if axis.startswith("-") else values
    if "ed" in fields:
        if set(axes[:2]) not in ({"x", "y"}, {"-x", "-y"}):
            raise InputError(
                "With these axes the pass ed no longer lies between +x and +y. If it does in the turned frame, "
                'name the passes in that frame and set input.field_axes to ["x", "y", "z"].',
                missing=["input.field_axes"],
            )
        turned_fields["ed"] = fields["ed"]
    return turned_fields
