"""What runs in a sandbox process: everything that touches an uploaded file."""

from pathlib import Path

from nf2ff import pipeline
from nf2ff.examples import APERTURE
from nf2ff.files import atomic
from nf2ff.formats import read_scan
from nf2ff.options import Options
from nf2ff.progress import ProgressCallback
from nf2ff_api.folders import inputs

#: Set by the process's main loop.
report: ProgressCallback | None = None


def warm_up() -> None:
    """Load every kernel, so that no job pays for it."""
    scan = APERTURE.plane_scan(side=4, distance=2, noise_db=-40)
    pipeline.transform(scan, pso={"particles": 8, "iterations": 1})


def check_transform(folder: Path, options: str) -> None:
    chosen = Options.parse(options)
    pipeline.check(read_scan(inputs(folder)[0], chosen.input), chosen)


def transform(folder: Path, options: str, result: Path, threads: int) -> None:
    found = pipeline.transform(inputs(folder)[0], Options.parse(options), progress=report, max_threads=threads)
    with atomic(result.with_suffix(".json")) as draft:
        draft.write_text(found.model_dump_json(), encoding="utf-8")
