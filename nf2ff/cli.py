"""The `nf2ff` command. Each subcommand imports what it needs, so that --help is instant."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from nf2ff import __version__
from nf2ff.errors import Nf2ffError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

ScanFile = Annotated[Path, typer.Argument(help="The near-field scan.", show_default=False)]
OptionsJson = Annotated[str | None, typer.Option("--options", help="Options as JSON text, or a JSON file.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", "-s", help="One option, such as pso.particles=500. May be repeated."),
]
SolverName = Annotated[str | None, typer.Option(help="auto, pso, lsq or pws.")]
Seed = Annotated[int | None, typer.Option(help="Seed of the swarm.")]
DataDir = Annotated[Path | None, typer.Option(help="Where jobs are kept.  [default: nf2ff-data]")]
Workers = Annotated[int | None, typer.Option(help="Jobs to run at once.  [default: 2]")]


@contextmanager
def _plain_errors() -> Iterator[None]:
    """A sentence and exit status 1, where a traceback would tell the user nothing."""
    try:
        yield
    except (Nf2ffError, OSError) as error:
        named = isinstance(error, OSError) and error.filename and f"{error.filename}: {error.strerror}."
        typer.echo(f"Error: {named or error}", err=True)
        raise typer.Exit(1) from None


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"nf2ff {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Far-field antenna patterns from planar near-field scans."""


@app.command()
def transform(
    scan: ScanFile,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the result here, as JSON.")] = None,
    solver: SolverName = None,
    seed: Seed = None,
    options: OptionsJson = None,
    assignments: Assignments = None,
) -> None:
    """Find the far field of a scan, with no server."""
    from nf2ff import pipeline, terminal
    from nf2ff.files import atomic

    with _plain_errors():
        chosen = terminal.gather_options(options, assignments, solver=solver, seed=seed)
        terminal.require_writable([output], keeping=[scan])
        with terminal.progress_bar() as progress:
            result = pipeline.transform(scan, chosen, progress=progress)
        typer.echo(terminal.summary(result))
        if output is not None:
            with atomic(output) as draft:
                draft.write_text(result.model_dump_json(), encoding="utf-8")


@app.command()
def example(
    output: Annotated[Path, typer.Argument(help="Where to write the scan.")] = Path("example.h5"),
    antenna: Annotated[Literal["horn", "aperture"], typer.Option(help="Which antenna.")] = "horn",
    force: Annotated[bool, typer.Option("--force", help="Replace a file that exists.")] = False,
) -> None:
    """Write a simulated scan to try things on."""
    from nf2ff import example_scan, write_scan

    with _plain_errors():
        if output.exists() and not force:
            raise Nf2ffError(f"{output} exists; pass --force to replace it.")
        write_scan(example_scan(antenna), output)
    typer.echo(f"Wrote {output}")


@app.command()
def serve(
    host: Annotated[str | None, typer.Option(help="Address to listen on.  [default: 127.0.0.1]")] = None,
    port: Annotated[int | None, typer.Option(help="[default: 8000]")] = None,
    data_dir: DataDir = None,
    workers: Workers = None,
    allow_no_key: Annotated[
        bool, typer.Option("--allow-no-key", help="Serve a network with no NF2FF_API_KEY.")
    ] = False,
) -> None:
    """Run the API and its workers."""
    from nf2ff_api import main as service

    with _plain_errors():
        service.serve(host=host, port=port, data_dir=data_dir, workers=workers, allow_no_key=allow_no_key or None)


@app.command()
def worker(data_dir: DataDir = None, workers: Workers = None) -> None:
    """Take jobs from the queue of a service that shares the data directory and database."""
    from nf2ff_api import main as service

    with _plain_errors():
        service.work(data_dir=data_dir, workers=workers)
