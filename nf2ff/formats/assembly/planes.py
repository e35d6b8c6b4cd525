"""Joining files into scan planes, each at its distance from the antenna, and the planes into one set of samples."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.assembly.conversion import FileSamples
from nf2ff.formats.raw import Poses, same_frequencies
from nf2ff.options import InputOptions
from nf2ff.scan import LIGHT_SPEED
from nf2ff.scan.sliced import Values, mapped, taken

#: Samples are on one plane if their z differ by at most the shortest wavelength over this. A smaller number allows
#: a scanner more scatter, but takes close planes for one.
SCATTERS_PER_WAVELENGTH = 20
#: Of that scatter: heights that differ by less differ only by rounding.
SAME_HEIGHT = 1e-6
#: A height with no more than this share of the samples holds stray samples, and is not a plane.
STRAY_SHARE = 0.01
#: Samples that may share a height by chance, beyond that share. It matters in a small scan.
STRAY_COUNT = 4


def joined(parts: list[FileSamples], options: InputOptions, notes: list[str]) -> FileSamples:
    """All files' samples as one set, after `plane_m`, `origin_m` and `distance_m` or `distances_m`."""
    planes = []
    for height_m, passes in _by_plane(parts, options).items():
        if _share_a_component(passes) and not _differ_in_pose(passes):
            raise InputError(
                "Files for one plane hold the same component: name each once in input.components. "
                "If the files are for several planes, give each its own in input.distances_m.",
                missing=["input.components", "input.distances_m"],
            )
        plane = _merged(passes, notes)
        if options.distances_m is not None:
            plane = _placed(plane, options, height_m)
        planes.append(plane)
    samples = _merged(planes, notes)
    if options.distances_m is None:
        samples = _placed(samples, options, options.distance_m)
    return samples


def is_one_plane(samples: FileSamples) -> bool:
    return bool(np.ptp(samples.points_m[2]) <= _scatter_m(samples))


def _scatter_m(samples: FileSamples) -> float:
    """How far z may scatter within a plane."""
    highest_hz = max(samples.highest_hz, 1)  # `Scan` refuses a frequency of zero later
    return float(LIGHT_SPEED / highest_hz / SCATTERS_PER_WAVELENGTH)


def _by_plane(parts: list[FileSamples], options: InputOptions) -> dict[float, list[FileSamples]]:
    """Group by the distances that were given, or else by the files' own where they repeat a component."""
    if options.distances_m is not None:
        heights_m = list(options.distances_m)
        tolerance_m = 0.0
    elif _share_a_component(parts):
        heights_m = [float(np.median(part.points_m[2])) for part in parts]
        tolerance_m = _scatter_m(parts[0])
    else:
        return {0.0: parts}
    planes: dict[float, list[FileSamples]] = {}
    for height_m, part in zip(heights_m, parts, strict=True):
        plane_m = next((known_m for known_m in planes if abs(known_m - height_m) <= tolerance_m), height_m)
        planes.setdefault(plane_m, []).append(part)
    return planes


def _placed(samples: FileSamples, options: InputOptions, distance_m: float | None) -> FileSamples:
    """Pick a plane, move the origin, and shift z so that the nearest plane is at `distance_m`."""
    if options.plane_m is not None:
        samples = _only_plane(samples, options.plane_m)
    points_m = samples.points_m
    if options.origin_m is not None:
        points_m[: len(options.origin_m)] -= np.array(options.origin_m)[:, None]
    if distance_m is not None:
        if samples.poses is not None and np.ptp(points_m[2]) > SCATTERS_PER_WAVELENGTH * _scatter_m(samples):
            raise InputError(
                "The probe turns, and its z varies by more than a wavelength, so no one distance places the scan. "
                "Leave the distance out, and give the middle of the antenna's face as input.origin_m, with its z.",
                missing=["input.origin_m"],
            )
        points_m[2] = points_m[2] - _nearest_plane_m(points_m[2], _scatter_m(samples)) + distance_m
    return replace(samples, points_m=points_m)


def _only_plane(samples: FileSamples, plane_m: float) -> FileSamples:
    z_m = samples.points_m[2]
    scatter_m = _scatter_m(samples)
    away_m = np.abs(z_m - plane_m)
    if not away_m.min() <= scatter_m:
        nearest_m = z_m[away_m.argmin()]
        raise InputError(f"input.plane_m is {plane_m:g} m, but the nearest samples are at z = {nearest_m:g} m.")
    # Planes of a simulation can lie closer together than a scanner's scatter.
    at_nearest_height = away_m <= away_m.min() + SAME_HEIGHT * scatter_m
    is_exact_plane = at_nearest_height.sum() > STRAY_SHARE * len(z_m) + STRAY_COUNT
    kept = at_nearest_height if is_exact_plane else away_m <= scatter_m

    keep = partial(np.compress, kept, axis=-1)
    fields = {name: mapped(keep, values, samples=int(kept.sum())) for name, values in samples.fields.items()}
    time_s = None if samples.time_s is None else samples.time_s[kept]
    poses = samples.poses and samples.poses.at(kept)
    return replace(samples, points_m=samples.points_m[:, kept], fields=fields, time_s=time_s, poses=poses)


def _nearest_plane_m(z_m: np.ndarray, scatter_m: float) -> float:
    """The mean height of the samples nearest the antenna, so that scatter in z is kept."""
    heights_m = np.sort(z_m)
    plane_ends = np.flatnonzero(np.diff(heights_m) > scatter_m) + 1
    plane_ends = plane_ends[plane_ends > STRAY_SHARE * len(z_m)]
    end = plane_ends[0] if plane_ends.size else len(z_m)
    return float(heights_m[:end].mean())


def _share_a_component(parts: list[FileSamples]) -> bool:
    names = [name for part in parts for name in part.fields]
    return len(set(names)) < len(names)


def _differ_in_pose(parts: list[FileSamples]) -> bool:
    """Whether no two have the same poses. A probe that was turned measures something new under the same name."""
    poses = {part.poses.vectors.tobytes() for part in parts if part.poses is not None}
    return len(poses) == len(parts)


def _merged(parts: list[FileSamples], notes: list[str]) -> FileSamples:
    """Join parts with the same frequencies and beams. Those that hold the same component must differ in plane or pose.

    Parts with the same points, times and poses share them. Otherwise their points follow one another.
    """
    first = parts[0]
    if not all(same_frequencies(part.frequency_hz, first.frequency_hz) for part in parts[1:]):
        raise InputError("The files are not for the same frequencies.")
    parts = [_in_beam_order(part, first.beam) for part in parts]
    clocks = [part.time_s for part in parts if part.time_s is not None]
    same_points = all(np.array_equal(part.points_m, first.points_m) for part in parts)
    same_times = all(np.array_equal(clock, clocks[0]) for clock in clocks)
    poses = [part.poses for part in parts if part.poses is not None]
    if 0 < len(poses) < len(parts):
        raise InputError("Some of the files have the probe's poses, and some do not. Give them in all, or in none.")
    same_poses = all(np.array_equal(each.vectors, poses[0].vectors) for each in poses)
    if same_points and same_times and same_poses:
        fields = {name: values for part in parts for name, values in part.fields.items()}
        return replace(first, fields=fields, time_s=clocks[0] if clocks else None)
    points_m = np.hstack([part.points_m for part in parts])
    time_s = _joined_times(clocks, len(parts), notes)
    return replace(first, points_m=points_m, fields=_joined_fields(parts), time_s=time_s, poses=_joined_poses(poses))


def _joined_poses(poses: list[Poses]) -> Poses | None:
    if not poses:
        return None
    vectors = np.concatenate([each.vectors for each in poses], axis=1)
    return replace(poses[0], vectors=vectors, rows=np.concatenate([each.rows for each in poses]))


def _joined_fields(parts: list[FileSamples]) -> dict[str, Values]:
    """Each component at the points of all parts in turn. It is NaN at those of a part that did not measure it."""
    counts = [part.points_m.shape[1] for part in parts]
    starts = np.cumsum([0, *counts])
    total = sum(counts)
    fields = {}
    for name in dict.fromkeys(name for part in parts for name in part.fields):
        holders = [number for number, part in enumerate(parts) if name in part.fields]
        pieces = [parts[number].fields[name] for number in holders]
        fields[name] = mapped(partial(_padded, starts[holders], total), *pieces, samples=total)
    return fields


def _padded(starts: np.ndarray, total: int, *pieces: np.ndarray) -> np.ndarray:
    padded = np.full((*pieces[0].shape[:-1], total), np.nan, complex)
    for start, values in zip(starts, pieces, strict=True):
        padded[..., start : start + values.shape[-1]] = values
    return padded


def _in_beam_order(part: FileSamples, beam: tuple[str, ...] | None) -> FileSamples:
    if part.beam == beam:
        return part
    if part.beam is None or beam is None:
        raise InputError("The files are not for the same beams: one has beam states, and another has none.")
    if sorted(part.beam) != sorted(beam):
        odd = min(label for label in {*beam, *part.beam} if beam.count(label) != part.beam.count(label))
        raise InputError(f"The files are not for the same beams: they differ in '{odd[:40]}'.")
    order = [part.beam.index(label) for label in beam]
    return replace(part, beam=beam, fields={name: taken(values, order, 0) for name, values in part.fields.items()})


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
