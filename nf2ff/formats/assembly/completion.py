"""Completing what a file states from the `input` options, and naming what is still missing."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nf2ff.errors import InputError, ask_for
from nf2ff.formats.parsing.fields import UNNAMED
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import SAME_FREQUENCY
from nf2ff.scan.sliced import mapped


def with_frequencies(raw: RawScan, given_hz: Sequence[float] | None) -> RawScan:
    """Apply `input.frequencies_hz`, or check it against the file's own.

    The readers of files that can hold several unnamed frequencies have applied the option already.
    """
    if given_hz is None:
        return raw
    if raw.frequency_hz is None:
        if len(given_hz) != 1:
            raise ask_for(
                "input.frequency_hz", f"input.frequencies_hz has {len(given_hz)} values, but the file holds one"
            )
        return replace(raw, frequency_hz=np.array(given_hz))
    stated_hz = np.sort(raw.frequency_hz, axis=None)
    if stated_hz.size != len(given_hz) or not np.allclose(stated_hz, sorted(given_hz), SAME_FREQUENCY, atol=0):
        raise InputError(
            "The file names other frequencies than input.frequencies_hz. To pick one, set input.frequency_hz.",
            missing=["input.frequency_hz"],
        )
    return raw


def with_posed_channel(raw: RawScan, options: InputOptions) -> RawScan:
    """The one channel of a probe whose poses are known needs no name: it lies along their polarisation."""
    if raw.poses is None or options.components is not None or raw.fields.keys() != {"field"}:
        return raw
    note = "The readings are taken as the pass ex, which is polarised as the poses say."
    return replace(raw, fields={"ex": raw.fields["field"]}, notes=[*raw.notes, note])


def require_complete(raw: RawScan, options: InputOptions) -> None:
    """Name everything that is missing at once, so that the user needs only one more try."""
    if options.grid is not None and not raw.x.from_grid:
        raise InputError("The file has positions of its own, so leave out input.grid.")
    if raw.poses is None and options.rotation != "none" and (options.rotation or options.tool_axes):
        raise InputError(
            "input.rotation and input.tool_axes are for a file with the probe's poses, but none were found. "
            "Map their columns or arrays to roles in input.names.",
            missing=["input.names"],
        )
    missing = {}
    if raw.frequency_hz is None and options.frequency_hz is None:
        missing["input.frequency_hz"] = "the frequency (set input.frequency_hz)"
    if options.length_unit is None and None in (raw.x.unit, raw.y.unit):
        missing["input.length_unit"] = "the unit of its positions (set input.length_unit)"
    if raw.z is None and raw.distance_m is None and not (options.distance_m or options.distances_m):
        missing["input.distance_m"] = "the distance z from the antenna (set input.distance_m)"
    if options.components is None and any(name in UNNAMED for name in raw.fields):
        example = '["ey"]' if len(raw.fields) == 1 else '["ey", "ex"]'
        missing["input.components"] = f"the component that was measured (set input.components, such as {example})"
    if missing:
        raise InputError(f"The file does not give {' or '.join(missing.values())}.", missing=missing)


def with_components(files: Sequence[RawScan], options: InputOptions) -> Sequence[RawScan]:
    """Name the channels by `input.components`.

    That lists every file's channels in order or, with `input.distances_m`, those that each plane has.
    """
    components = options.components
    if components is None:
        return files
    channel_count = sum(len(raw.fields) for raw in files)
    # The files of a group go through the list once. A group is a plane, or else all the files.
    groups: Sequence[float] = [0.0] * len(files)
    if options.distances_m and channel_count != len(components):
        groups = options.distances_m

    channels_in_group = Counter(group for raw, group in zip(files, groups, strict=True) for _ in raw.fields)
    if any(channels_in_group[group] != len(components) for group in groups):
        raise InputError(
            f"input.components names {len(components)} components, but the input has {channel_count} channels."
        )

    remaining = {group: iter(components) for group in groups}
    renamed = []
    for raw, group in zip(files, groups, strict=True):
        fields = {}
        for values in raw.fields.values():
            component = next(remaining[group])
            fields[component.removeprefix("-")] = mapped(np.negative, values) if component.startswith("-") else values
        if len(fields) < len(raw.fields):
            raise InputError("input.components names a component twice.")
        renamed.append(replace(raw, fields=fields))
    return renamed
