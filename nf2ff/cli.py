"""The `nf2ff` command. Each subcommand imports what it needs, so that --help is instant."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from nf2ff import __version__, waiting
from nf2ff.errors import Nf2ffError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)

ScanFiles = Annotated[list[Path], typer.Argument(help="The scan: one file, or one for each polarisation.")]
Outputs = Annotated[
    list[Path] | None,
    typer.Option("--output", "-o", help="A .json, .csv, .h5, .cut, .ffs, .ffd or .ffe to write. May be repeated."),
]
Plots = Annotated[
    list[Path] | None, typer.Option(help="Cuts as .png or .svg, or a report as .pdf; one file for each pattern.")
]
SphereStep = Annotated[float | None, typer.Option(help="The step of .ffs, .ffd and .ffe, in degrees.")]
Scale = Annotated[
    Literal["field", "directivity"],
    typer.Option(help="What -o writes: the field r*E, or a field whose square is the directivity, as GRASP expects."),
]
Beam = Annotated[str | None, typer.Option(help="Only the beam of this label. .cut, .ffs, .ffd and .ffe hold one.")]
OptionsJson = Annotated[str | None, typer.Option("--options", help="Options as JSON text, or a JSON file.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", "-s", help="One option, such as pso.particles=500. May be repeated."),
]
SolverName = Annotated[str | None, typer.Option(help="auto, pso, lsq, pws, vortex or htga.")]
Seed = Annotated[int | None, typer.Option(help="Seed of the swarm.")]
NoCorrections = Annotated[
    bool, typer.Option("--no-corrections", help="Leave drift, outliers and the range's other errors in the readings.")
]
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
    scan: ScanFiles,
    output: Outputs = None,
    plot: Plots = None,
    solver: SolverName = None,
    seed: Seed = None,
    no_corrections: NoCorrections = False,
    options: OptionsJson = None,
    assignments: Assignments = None,
    sphere_step: SphereStep = None,
    scale: Scale = "field",
    beam: Beam = None,
) -> None:
    """Find the far field of a scan, with no server."""
    with _plain_errors(), waiting.compile_notice():
        with waiting.importing():
            from nf2ff import Options, formats, pipeline, terminal

        corrections = False if no_corrections else None
        given = terminal.gather_options(options, assignments, solver=solver, seed=seed, corrections=corrections)
        outputs = terminal.Outputs(output, plot, sphere_step, scale, scan)
        chosen = Options.parse(given)
        with waiting.progress_bar() as progress, formats.open_scan(scan, chosen.input) as opened:
            if beam is None:
                outputs.require_room_for(opened.beam or ())
            result = pipeline.solve(opened, chosen, beam=beam, progress=progress)
        outputs.deliver(result)


@app.command()
def submit(
    scan: ScanFiles,
    url: Annotated[str, typer.Option(envvar="NF2FF_URL", help="The service.")] = "http://127.0.0.1:8000",
    api_key: Annotated[str | None, typer.Option(envvar="NF2FF_API_KEY", help="Safer in the variable.")] = None,
    output: Outputs = None,
    plot: Plots = None,
    solver: SolverName = None,
    seed: Seed = None,
    no_corrections: NoCorrections = False,
    options: OptionsJson = None,
    assignments: Assignments = None,
    sphere_step: SphereStep = None,
    scale: Scale = "field",
    beam: Beam = None,
) -> None:
    """Find the far field of a scan on a running service."""
    from nf2ff import Client, terminal
    from nf2ff.result import only_beam

    with _plain_errors():
        corrections = False if no_corrections else None
        chosen = terminal.gather_options(options, assignments, solver=solver, seed=seed, corrections=corrections)
        outputs = terminal.Outputs(output, plot, sphere_step, scale, scan)
        with Client(url, api_key, retry_seconds=30) as client, waiting.progress_bar() as progress:
            result = client.transform(scan, chosen, progress=progress)
        outputs.deliver(only_beam(result, beam))


@app.command()
def inspect(scan: ScanFiles, options: OptionsJson = None, assignments: Assignments = None) -> None:
    """Show what nf2ff understands of a scan file."""
    from nf2ff import terminal

    with _plain_errors(), terminal.open_with_options(scan, options, assignments) as understood:
        terminal.say(terminal.overview(understood))


@app.command()
def convert(
    scan: ScanFiles,
    output: Annotated[Path, typer.Option("--output", "-o", help="The HDF5 file to write.")],
    options: OptionsJson = None,
    assignments: Assignments = None,
) -> None:
    """Write a scan in nf2ff's own HDF5 format."""
    from nf2ff import terminal, write_scan

    with _plain_errors():
        terminal.require_writable([output], keeping=scan)
        with terminal.open_with_options(scan, options, assignments) as understood:
            write_scan(understood, output)
            terminal.say(terminal.overview(understood))


@app.command()
def export(
    result: Annotated[Path, typer.Argument(help="A result that was saved as .h5.")],
    output: Outputs = None,
    plot: Plots = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", "-s", help="Other cuts, such as cuts.theta_step_deg=0.1.")
    ] = None,
    sphere_step: SphereStep = None,
    scale: Scale = "field",
    beam: Beam = None,
) -> None:
    """Write a saved result in other formats or on other cuts, with no new fit."""
    from nf2ff import read_result, recut, terminal

    with _plain_errors():
        changes = terminal.gather_options(None, assignments)
        if changes.keys() - {"cuts"} or not isinstance(changes.get("cuts", {}), dict):
            raise Nf2ffError("Only the 'cuts' options can change without a new fit.")
        outputs = terminal.Outputs(output, plot, sphere_step, scale, [result])
        outputs.deliver(recut(read_result(result, beam=beam), **changes.get("cuts", {})))


@app.command()
def gain(
    result: Annotated[Path, typer.Argument(help="The antenna's result, saved as .h5.")],
    standard: Annotated[Path, typer.Argument(help="The standard-gain antenna's.")],
    standard_gain_dbi: Annotated[list[float], typer.Option(help="Its gain: once, or once for each frequency.")],
    standard_beam: Annotated[str | None, typer.Option(help="The standard's beam, if it has several.")] = None,
) -> None:
    """Find an antenna's realised gain by comparison with a standard."""
    from nf2ff import gain_by_comparison, read_result, terminal
    from nf2ff.result import entry_name

    with _plain_errors():
        reference = read_result(standard, beam=standard_beam)
        for found in gain_by_comparison(read_result(result), reference, standard_gain_dbi):
            name = entry_name(found.frequency_hz, found.beam)
            line = f"{name}: {found.gain_dbi:.2f} dBi realised gain, efficiency {found.efficiency_db:.2f} dB"
            terminal.say("\n".join([line, *terminal.warning_lines(found.warnings)]))


@app.command()
def synthesize(
    specification: Annotated[str, typer.Argument(help="The array and its mask, as JSON text or a JSON file.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Write the design here, as JSON.")] = None,
    plot: Annotated[Path | None, typer.Option(help="The pattern against the mask: .png, .svg or .pdf.")] = None,
    element: Annotated[Path | None, typer.Option(help="A result saved as .h5, for the element's pattern.")] = None,
    assignments: Assignments = None,
) -> None:
    """Find an array's excitations. Exits with status 3 if the mask is not met."""
    import nf2ff
    from nf2ff import terminal

    with _plain_errors(), waiting.compile_notice():
        wanted = terminal.gather_options(specification, assignments)
        terminal.require_writable(
            list(filter(None, [output, plot])), list(filter(None, [element, terminal.as_file(specification)]))
        )
        measured = nf2ff.read_result(element) if element else None
        with waiting.progress_bar() as progress:
            design = nf2ff.synthesize(wanted, element=measured, progress=progress)
        terminal.deliver_design(design, output, plot)
    raise typer.Exit(0 if design.met else 3)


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
