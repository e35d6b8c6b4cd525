"""The tasks that belong to no job: describing a scan, planning one, and simulating the example."""

import io
from contextlib import ExitStack
from pathlib import Path
from typing import Literal

import nf2ff
from nf2ff.analysis.overview import Overview
from nf2ff.errors import InputError
from nf2ff.formats import open_scan
from nf2ff.formats.element_lists import Kind, read_pairs
from nf2ff.formats.recognition import read_raw
from nf2ff.options import InputOptions, Options
from nf2ff.plan import PlanOptions, Spacing
from nf2ff.scan import PASSES
from nf2ff_api.store.folders import input_paths

#: A file's channels in the order of `input.components`, with None for one that it does not name.
Channels = list[str | None]


def overview_json(folder: Path, options: str) -> str:
    """What is understood of the scan that was uploaded to `folder`."""
    with open_scan(input_paths(folder), Options.parse(options).input) as scan:
        return Overview.of(scan).model_dump_json()


def element_pairs(pasted: bytes, kind: Kind) -> list[list[float]]:
    """The positions or the weights in a table of an array's elements."""
    return read_pairs(pasted, kind).tolist()


def plan_json(options: PlanOptions) -> str:
    """The plan of a scan."""
    return nf2ff.plan_scan(**dict(options)).model_dump_json()


def positions_csv(options: PlanOptions, spacing: Spacing) -> str:
    """The positions of one of a plan's layouts, in scanning order."""
    text = io.StringIO()
    nf2ff.write_positions(nf2ff.plan_scan(**dict(options)), spacing, text)
    return text.getvalue()


def write_example(path: Path, antenna: Literal["horn", "aperture", "amplitudes"]) -> None:
    """Write a simulated scan as HDF5."""
    nf2ff.write_scan(nf2ff.example_scan(antenna), path)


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
