"""The samples of several files as one set: the passes of a plane, and then the planes."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.raw import same_frequencies
from nf2ff.scan.sliced import Values, mapped, taken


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


def share_a_component(parts: list[FileSamples]) -> bool:
    names = [name for part in parts for name in part.fields]
    return len(set(names)) < len(names)


def merged(parts: list[FileSamples], notes: list[str]) -> FileSamples:
    """Join parts with the same frequencies and beams. Those that hold the same component must lie on different planes.

    Parts with the same points and times share them. Otherwise their points follow one another.
    """
    first = parts[0]
    if not all(same_frequencies(part.frequency_hz, first.frequency_hz) for part in parts[1:]):
        raise InputError("The files are not for the same frequencies.")
    parts = [_in_beam_order(part, first.beam) for part in parts]
    clocks = [part.time_s for part in parts if part.time_s is not None]
    same_points = all(np.array_equal(part.points_m, first.points_m) for part in parts)
    same_times = all(np.array_equal(clock, clocks[0]) for clock in clocks)
    if same_points and same_times:
        fields = {name: values for part in parts for name, values in part.fields.items()}
        return replace(first, fields=fields, time_s=clocks[0] if clocks else None)
    points_m = np.hstack([part.points_m for part in parts])
    time_s = _joined_times(clocks, len(parts), notes)
    return replace(first, points_m=points_m, fields=_joined_fields(parts), time_s=time_s)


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
