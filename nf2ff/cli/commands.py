"""The `nf2ff` command: its list of subcommands, and the two that start the service.

A subcommand imports numpy, and all that needs it, only as it runs, so that --help is instant. The names in `nf2ff`
itself load on first use.
"""

from typing import Annotated

import typer

from nf2ff import __version__
from nf2ff.cli import flags, nearfield_commands, result_commands, scan_commands, solving_commands
from nf2ff.cli.printing import plain_errors

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"nf2ff {__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Far-field antenna patterns from planar near-field scans."""


# The help lists them in this order.
app.command()(solving_commands.transform)
app.command()(solving_commands.submit)
app.command()(solving_commands.jobs)
app.command()(scan_commands.plan)
app.command()(scan_commands.inspect)
app.command()(scan_commands.convert)
app.command()(result_commands.export)
app.command()(result_commands.check)
app.command()(result_commands.compare)
app.command()(result_commands.gain)
app.command()(nearfield_commands.fields)
app.command()(nearfield_commands.difference)
app.command()(nearfield_commands.surface)
app.command()(solving_commands.synthesize)
app.command()(scan_commands.example)


@app.command()
def serve(
    host: Annotated[str | None, typer.Option(help="Address to listen on.  [default: 127.0.0.1]")] = None,
    port: Annotated[int | None, typer.Option(help="[default: 8000]")] = None,
    data_dir: flags.DataDir = None,
    workers: flags.Workers = None,
    allow_no_key: Annotated[
        bool, typer.Option("--allow-no-key", help="Serve a network with no NF2FF_API_KEY.")
    ] = False,
) -> None:
    """Run the API and its workers."""
    from nf2ff_api import main as service

    with plain_errors():
        service.serve(host=host, port=port, data_dir=data_dir, workers=workers, allow_no_key=allow_no_key or None)


@app.command()
def worker(data_dir: flags.DataDir = None, workers: flags.Workers = None) -> None:
    """Take jobs from the queue of a service that shares the data directory and database."""
    from nf2ff_api import main as service

    with plain_errors():
        service.work(data_dir=data_dir, workers=workers)
