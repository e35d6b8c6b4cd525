"""One file's samples as a list of points in SI units, for exp(+jωt), at the chosen frequencies."""

from collections.abc import Sequence

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.assembly.completion import FREQUENCY_TOLERANCE
from nf2ff.formats.assembly.merging import FileSamples
from nf2ff.formats.parsing import times
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.scan.positions import sample_layout, sample_points, sample_times
from nf2ff.scan.sliced import Shape, as_rows, mapped, squeezed, taken


def to_samples(raw: RawScan, options: InputOptions, notes: list[str]) -> FileSamples:
    """Check a complete file's shapes and convert it. A file with no distance lies at z = 0 until it is placed."""
    x_m = raw.x.metres("x", options.length_unit)
    y_m = raw.y.metres("y", options.length_unit)
    z_m = (raw.distance_m or 0.0) if raw.z is None else raw.z.metres("z", options.length_unit)
    beam_count = 1 if raw.beam is None else len(raw.beam)
    shapes = {name: squeezed(field.shape)[1:] if beam_count > 1 else field.shape for name, field in raw.fields.items()}
    points_m = np.array(sample_points(raw.frequency_count, x_m, y_m, z_m, shapes))

    frequency_hz, frequency_indices = _chosen_frequencies(raw.frequency_hz, options.frequency_hz)
    convention = options.time_convention or raw.time_convention
    fields = {}
    for name, values in raw.fields.items():
        patterns = as_rows(values, (beam_count, raw.frequency_count))
        chosen = taken(patterns, frequency_indices, 1)
        fields[name] = mapped(np.conj, chosen) if convention == "-iwt" else chosen

    layout = sample_layout(raw.frequency_count, next(iter(shapes.values())))
    time_s = usable_time(raw.time_s, layout, options, notes)
    return FileSamples(frequency_hz, points_m, fields, time_s, raw.beam)


def usable_time(time_s: np.ndarray | None, layout: Shape, options: InputOptions, notes: list[str]) -> np.ndarray | None:
    """The times as (P,), or None and a note if they do not fit samples of the shape `layout`."""
    if time_s is not None:
        with times.left_out_if_unusable(options, notes):
            return sample_times(time_s, layout)
    return None


def _chosen_frequencies(stated_hz: np.ndarray | None, given_hz: float | None) -> tuple[np.ndarray, Sequence[int]]:
    """The frequencies to use, and their indices in the fields. `given_hz` replaces a lone one, or picks of several."""
    if given_hz is None:
        assert stated_hz is not None
        return stated_hz.ravel(), range(stated_hz.size)
    if stated_hz is None or stated_hz.size == 1:
        return np.array([given_hz]), [0]
    nearest = int(np.abs(stated_hz - given_hz).argmin())
    nearest_hz = stated_hz.flat[nearest]
    if not abs(nearest_hz - given_hz) <= FREQUENCY_TOLERANCE * given_hz:
        raise InputError(
            f"input.frequency_hz is {given_hz / 1e9:g} GHz, but the nearest of the file's {stated_hz.size} "
            f"frequencies is {nearest_hz / 1e9:g} GHz."
        )
    return np.array([nearest_hz]), [nearest]
