"""The subcommands that deal with a scan alone: `plan`, `inspect`, `convert` and `example`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

import nf2ff
from nf2ff.cli import flags, waiting
from nf2ff.cli.flags import gather_options
from nf2ff.cli.paths import require_extension, require_writable
from nf2ff.cli.printing import plain_errors, say
from nf2ff.errors import Nf2ffError
from nf2ff.utils.files import atomic


def plan(
    frequency_hz: Annotated[float, typer.Option(help="The highest of a sweep.")],
    size_m: Annotated[tuple[float, float], typer.Option(help="The antenna's width and height.")],
    distance_m: Annotated[float, typer.Option(help="From the antenna to the scan.")],
    angle_deg: Annotated[float, typer.Option(help="The angle out to which the pattern is wanted.")] = 60,
    noise_db: Annotated[float, typer.Option(help="The range's noise, relative to the largest reading.")] = -60,
    room_m: Annotated[tuple[float, float, float] | None, typer.Option(help="The room's size, for a gate.")] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A .csv of the positions in order.")] = None,
    spacing: Annotated[Literal["classical", "coarse"], typer.Option(help="Whose positions -o writes.")] = "classical",
) -> None:
    """Plan a scan: its extent, step and positions, and the error band to expect."""
    from nf2ff.cli.listings import plan_text

    with plain_errors(), waiting.compile_notice():
        require_extension(output, "-o", ".csv")
        require_writable([output], keeping=[])
        planned = nf2ff.plan_scan(
            frequency_hz=frequency_hz,
            size_m=size_m,
            distance_m=distance_m,
            angle_deg=angle_deg,
            noise_db=noise_db,
            room_m=room_m,
        )
        say(plan_text(planned))
        if output:
            with atomic(output) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
                nf2ff.write_positions(planned, spacing, file)


def inspect(scan: flags.ScanFiles, options: flags.OptionsJson = None, assignments: flags.Assignments = None) -> None:
    """Show what nf2ff understands of a scan file."""
    from nf2ff.cli.listings import scan_text

    with plain_errors(), _open_with_options(scan, options, assignments) as understood:
        say(scan_text(understood))


def convert(
    scan: flags.ScanFiles,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HDF5 file to write.")],
    options: flags.OptionsJson = None,
    assignments: flags.Assignments = None,
) -> None:
    """Write a scan in nf2ff's own HDF5 format."""
    from nf2ff.cli.listings import scan_text

    with plain_errors():
        require_writable([output], keeping=scan)
        with _open_with_options(scan, options, assignments) as understood:
            nf2ff.write_scan(understood, output)
            say(scan_text(understood))


def example(
    output: Annotated[Path, typer.Argument(help="Where to write the scan.")] = Path("example.h5"),
    antenna: Annotated[
        Literal["horn", "aperture", "amplitudes"],
        typer.Option(help="amplitudes is the horn on two planes, with no phase."),
    ] = "horn",
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Write a simulated scan to try things on."""
    with plain_errors():
        if output.exists() and not force:
            raise Nf2ffError(f"{output} exists; pass --force to replace it.")
        nf2ff.write_scan(nf2ff.example_scan(antenna), output)
    say(f"Wrote {output}")


@contextmanager
def _open_with_options(
    paths: Sequence[Path], document: str | None, assignments: Sequence[str] | None
) -> Iterator["nf2ff.Scan"]:
    """The scan as a transform would see it, with the antenna's size and centre from the options."""
    from nf2ff.formats import open_scan

    options = nf2ff.Options.parse(gather_options(document, assignments))
    with open_scan(paths, options.input) as scan:
        scan.aperture_size = options.aperture.size_m or scan.aperture_size
        scan.aperture_center = options.aperture.center_m or scan.aperture_center
        yield scan
