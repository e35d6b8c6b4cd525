"""The subcommands that solve, here or on a service: `transform`, `submit`, `jobs` and `synthesize`."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

import nf2ff
from nf2ff.cli import flags, waiting
from nf2ff.cli.flags import as_file, gather_options
from nf2ff.cli.paths import require_writable
from nf2ff.cli.printing import plain_errors, say
from nf2ff.errors import InputError
from nf2ff.utils.files import write_whole

#: How long a request is tried again, in seconds: less than the library does, since a person is waiting.
RETRY_SECONDS = 30


@flags.spread_transform_flags
def transform(scan: flags.ScanFiles, *, asked: flags.TransformFlags) -> None:
    """Find the far field of a scan, or of a batch of scans, with no server."""
    with plain_errors(), waiting.compile_notice():
        with waiting.importing():
            import_module("nf2ff.pipeline")  # the slowest import belongs in this block
            from nf2ff.cli import solving

        request = solving.Request(asked)
        solving.run(request, scan, partial(solving.solve_here, request))


@flags.spread_transform_flags
def submit(
    scan: Annotated[list[Path] | None, typer.Argument(help="The scan: one file, or one for each polarisation.")] = None,
    url: flags.Url = flags.LOCAL_SERVICE,
    api_key: flags.ApiKey = None,
    *,
    asked: flags.TransformFlags,
    rerun: Annotated[
        str | None,
        typer.Option(metavar="JOB", help="In place of a scan: this job's files, with its options under yours."),
    ] = None,
) -> None:
    """Find the far field of a scan, or of a batch of scans, on a running service."""
    from nf2ff.cli import solving

    with plain_errors(), nf2ff.Client(url, api_key, retry_seconds=RETRY_SECONDS) as client:
        request = solving.Request(asked)
        if rerun is not None:
            if scan or asked.name or asked.note or asked.batch:
                raise InputError("--rerun keeps the job's files, name and note, so it takes none, and no --batch.")
            solving.run_again(request, client, rerun)
        elif scan:
            solving.run(request, scan, partial(solving.solve_there, request, client))
        else:
            raise InputError("Name a scan to submit, or a job with --rerun.")


def jobs(
    text: Annotated[str, typer.Argument(help="Only the jobs whose name, note and file names hold these words.")] = "",
    url: flags.Url = flags.LOCAL_SERVICE,
    api_key: flags.ApiKey = None,
) -> None:
    """List or search a service's jobs, newest first."""
    from nf2ff.cli.listings import jobs_text

    with plain_errors(), nf2ff.Client(url, api_key, retry_seconds=RETRY_SECONDS) as client:
        say(jobs_text(client.search(text)))


def synthesize(
    specification: Annotated[str, typer.Argument(help="The array and its mask, as JSON text or a JSON file.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the design here, as JSON.")] = None,
    plot: Annotated[Path | None, typer.Option(help="The pattern against the mask: .png, .svg or .pdf.")] = None,
    element: Annotated[Path | None, typer.Option(help="A result saved as .h5, for the element's pattern.")] = None,
    assignments: flags.Assignments = None,
) -> None:
    """Find an array's excitations. Exits with status 3 if the mask is not met."""
    from nf2ff.cli.listings import design_text

    with plain_errors(), waiting.compile_notice():
        wanted = gather_options(specification, assignments)
        require_writable([output, plot], keeping=[element, as_file(specification)])
        measured = nf2ff.read_result(element) if element else None
        with waiting.progress_bar() as progress:
            design = nf2ff.synthesize(wanted, element=measured, progress=progress)
        if output:
            write_whole(output, design.model_dump_json())
        say(design_text(design, with_excitations=output is None))
        if plot:
            nf2ff.write_plot(design, plot)
    raise typer.Exit(0 if design.met else flags.NOT_MET)
