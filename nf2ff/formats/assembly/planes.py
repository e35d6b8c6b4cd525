"""Sorting files into scan planes, and putting each plane at its distance from the antenna."""

from dataclasses import replace
from functools import partial

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.assembly.merging import FileSamples, merged, share_a_component
from nf2ff.options import InputOptions
from nf2ff.scan import LIGHT_SPEED
from nf2ff.scan.sliced import mapped

#: Samples are on one plane if their z differ by at most the shortest wavelength over this. A smaller number allows
#: a scanner more scatter, but takes close planes for one.
SCATTERS_PER_WAVELENGTH = 20
#: Of that scatter: heights that differ by less differ only by rounding.
ROUNDING = 1e-6
#: A height with no more than this share of the samples holds stray samples, and is not a plane.
STRAY_SHARE = 0.01
#: Samples that may share a height by chance, beyond that share. It matters in a small scan.
STRAY_COUNT = 4


def joined(parts: list[FileSamples], options: InputOptions, notes: list[str]) -> FileSamples:
    """All files' samples as one set, after `plane_m`, `origin_m` and `distance_m` or `distances_m`."""
    planes = []
    for height_m, passes in _by_plane(parts, options).items():
        if share_a_component(passes):
            raise InputError(
                "Files for one plane hold the same component: name each once in input.components. "
                "If the files are for several planes, give each its own in input.distances_m.",
                missing=["input.components", "input.distances_m"],
            )
        plane = merged(passes, notes)
        if options.distances_m is not None:
            plane = _placed(plane, options, height_m)
        planes.append(plane)
    samples = merged(planes, notes)
    if options.distances_m is None:
        samples = _placed(samples, options, options.distance_m)
    return samples


def is_one_plane(samples: FileSamples) -> bool:
    return bool(np.ptp(samples.points_m[2]) <= _scatter_m(samples))


def _scatter_m(samples: FileSamples) -> float:
    """How far z may scatter within a plane."""
    highest_hz = max(samples.frequency_hz.max(), 1)  # `Scan` refuses a frequency of zero later
    return float(LIGHT_SPEED / highest_hz / SCATTERS_PER_WAVELENGTH)


def _by_plane(parts: list[FileSamples], options: InputOptions) -> dict[float, list[FileSamples]]:
    """Group by the distances that were given, or else by the files' own where they repeat a component."""
    if options.distances_m is not None:
        heights_m = list(options.distances_m)
        tolerance_m = 0.0
    elif share_a_component(parts):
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
    at_nearest_height = away_m <= away_m.min() + ROUNDING * scatter_m
    is_exact_plane = at_nearest_height.sum() > STRAY_SHARE * len(z_m) + STRAY_COUNT
    kept = at_nearest_height if is_exact_plane else away_m <= scatter_m

    keep = partial(np.compress, kept, axis=-1)
    fields = {name: mapped(keep, values, samples=int(kept.sum())) for name, values in samples.fields.items()}
    time_s = None if samples.time_s is None else samples.time_s[kept]
    return replace(samples, points_m=samples.points_m[:, kept], fields=fields, time_s=time_s)


def _nearest_plane_m(z_m: np.ndarray, scatter_m: float) -> float:
    """The mean height of the samples nearest the antenna, so that scatter in z is kept."""
    heights_m = np.sort(z_m)
    plane_ends = np.flatnonzero(np.diff(heights_m) > scatter_m) + 1
    plane_ends = plane_ends[plane_ends > STRAY_SHARE * len(z_m)]
    end = plane_ends[0] if plane_ends.size else len(z_m)
    return float(heights_m[:end].mean())
