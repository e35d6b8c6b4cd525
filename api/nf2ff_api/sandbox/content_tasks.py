"""The tasks that say what a stored result or an uploaded file holds, so that a client can offer a choice."""

from contextlib import ExitStack
from pathlib import Path

from nf2ff.errors import InputError
from nf2ff.formats.exports import result_file
from nf2ff.formats.recognition import read_raw
from nf2ff.options import InputOptions, Options
from nf2ff.scan import PASSES
from nf2ff.utils.schema import Record
from nf2ff_api.store.folders import input_paths

#: A file's channels in the order of `input.components`, with None for one that it does not name.
Channels = list[str | None]


class Contents(Record):
    """Which patterns a job's result holds."""

    beams: list[str] | None
    """The labels of the beam states; null if the scan has none."""
    frequencies_hz: list[float]
    """Those of each beam, in the result's order."""
    amplitude_only: bool
    """Whether the scan had no phase, so that the far field has no absolute phase."""


def contents_of(result: Path) -> Contents:
    """Of a transform's HDF5 result."""
    frequencies_hz, beams = zip(*result_file.contents(result), strict=True)
    (first,) = result_file.read(result, None, 0).frequencies
    return Contents(
        beams=None if first.beam is None else list(dict.fromkeys(beams)),
        frequencies_hz=list(frequencies_hz[: beams.count(first.beam)]),
        amplitude_only=first.samples.amplitude_only,
    )


def file_channels(folder: Path, options: str) -> list[Channels | None]:
    """What each uploaded file says of its own channels; None for one that cannot be read."""
    as_stated = Options.parse(options).input.model_copy(update={"components": None})
    return [_channels(path, as_stated) for path in input_paths(folder)]


def _channels(path: Path, options: InputOptions) -> Channels | None:
    with ExitStack() as open_files:
        try:
            raw = read_raw(path, options, open_files)
        except InputError:
            return None
        return [name if name in PASSES else None for name in raw.fields]
