"""The subcommands that start from saved results: `export`, `compare`, `gain` and `check`."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

import nf2ff
from nf2ff.cli import flags
from nf2ff.cli.flags import gather_options
from nf2ff.cli.paths import ending_in, names_in_outputs, require_extension, require_writable
from nf2ff.cli.printing import each_of, one_line, plain_errors, say
from nf2ff.errors import InputError
from nf2ff.utils.files import write_whole


def export(
    result: flags.SavedResult,
    output: flags.Results = None,
    plot: flags.Plots = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", "-s", help="Such as cuts.theta_step_deg=0.1, or view.kind=uv_grid.")
    ] = None,
    sphere_step: flags.SphereStep = None,
    scale: flags.Scale = "field",
    beam: flags.Beam = None,
    plot_kind: flags.PlotKind = None,
    summary: flags.Summary = None,
    elements: flags.Elements = None,
    view: Annotated[
        Path | None, typer.Option(help="The pattern round its peak as .csv or .json; one file for each pattern.")
    ] = None,
) -> None:
    """Write a saved result in other formats, on other cuts or in another frame, with no new fit."""
    from nf2ff.analysis.views import ViewOptions
    from nf2ff.cli.outputs import Outputs, chosen_plot_kind

    with plain_errors():
        given = gather_options(None, assignments)
        frame = given.pop("frame", None)
        if given.keys() - {"cuts", "view"} or not all(isinstance(group, dict) for group in given.values()):
            raise InputError("Only the 'cuts', 'frame' and 'view' options can change without a new fit.")
        if "view" in given and view is None:
            raise InputError("The 'view' options need --view, the file to write.")
        outputs = Outputs(
            results=output or (),
            plots=plot or (),
            plot_kind=chosen_plot_kind(plot, plot_kind, given),
            sphere_step_deg=sphere_step,
            scale=scale,
            summary=summary,
            elements=elements,
            view=view,
            view_options=ViewOptions.parse(given.get("view")),
        )
        outputs.check([result])
        saved = nf2ff.recut(nf2ff.read_result(result, beam=beam), frame=frame, **given.get("cuts", {}))
        is_named = saved.name or any(file.name for file in saved.inputs)
        outputs.deliver(saved, title="" if is_named else one_line(result.name))


def compare(
    result: flags.SavedResult,
    other: Annotated[Path, typer.Argument(help="A far field: .cut, .ffs, .ffd, .ffe, or nf2ff's .csv or .h5.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="A .json of the curves and figures.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Both patterns and their difference: .png, .svg or .pdf.")] = None,
    frequency_index: Annotated[int, typer.Option(help="Which pattern, from 0; with --beam, among that beam's.")] = 0,
    beam: Annotated[str | None, typer.Option(help="Only the beam of this label.")] = None,
    other_beam: Annotated[str | None, typer.Option(help="The beam to take, if the other is an .h5 result.")] = None,
    align: Annotated[
        Literal["auto", "frame", "none"],
        typer.Option(help="auto fits one factor to the other; frame a turn and a shift too."),
    ] = "auto",
) -> None:
    """Compare a saved result with a simulation or another measurement."""
    from nf2ff.cli.listings import comparison_text

    with plain_errors():
        require_extension(output, "-o", ".json")
        require_writable([output, plot], keeping=[result, other])
        ours = nf2ff.read_result(result, beam=beam)
        theirs = other if other_beam is None else nf2ff.read_result(other, beam=other_beam)
        comparison = nf2ff.compare(ours, theirs, frequency_index=frequency_index, align=align)
        say(comparison_text(comparison))
        if output:
            write_whole(output, comparison.model_dump_json())
        if plot:
            nf2ff.write_plot(comparison, plot)


def gain(
    result: Annotated[Path, typer.Argument(help="The antenna's result, saved as .h5.")],
    standard: Annotated[Path, typer.Argument(help="The standard-gain antenna's.")],
    standard_gain_dbi: Annotated[
        list[float] | None, typer.Option(help="Its gain: once, or once for each frequency.")
    ] = None,
    standard_gain_table: Annotated[
        Path | None, typer.Option(help="Or a .csv whose rows are a frequency in Hz and its gain in dBi.")
    ] = None,
    uncertainty_db: Annotated[float, typer.Option(help="How far the standard's gain may be off either way.")] = 0.0,
    input_power_w: Annotated[float | None, typer.Option(help="The antenna's input power, for the EIRP.")] = None,
    standard_beam: Annotated[str | None, typer.Option(help="The standard's beam, if it has several.")] = None,
    output: flags.Results = None,
    plot: flags.Plots = None,
    scale: flags.Scale = "field",
    summary: flags.Summary = None,
    save_options: Annotated[
        Path | None, typer.Option(help="A .json for --options, which gives any scan on this set-up its gain.")
    ] = None,
) -> None:
    """Find an antenna's realised gain by comparison with a standard."""
    from nf2ff.analysis.gain import with_gains
    from nf2ff.cli.listings import gain_text
    from nf2ff.cli.outputs import Outputs

    with plain_errors():
        if (standard_gain_dbi is None) == (standard_gain_table is None):
            raise InputError("Give the standard's gain by one of --standard-gain-dbi and --standard-gain-table.")
        known = standard_gain_dbi if standard_gain_table is None else _gain_table(standard_gain_table)
        inputs = [path for path in (result, standard, standard_gain_table) if path]
        outputs = Outputs(results=output or (), plots=plot or (), scale=scale, summary=summary)
        outputs.check(inputs)
        require_extension(save_options, "--save-options", ".json")
        require_writable([save_options], keeping=[*inputs, *outputs.results])
        antenna = nf2ff.read_result(result)
        reference = nf2ff.read_result(standard, beam=standard_beam)
        gains = nf2ff.gain_by_comparison(antenna, reference, known or [], uncertainty_db=uncertainty_db)
        antenna = with_gains(antenna, gains, input_power_w)
        if save_options:
            write_whole(save_options, antenna.options.model_dump_json(include={"gain"}))
        if output or plot:
            outputs.deliver(antenna)
            return
        if summary:
            nf2ff.write_summary(antenna, summary)
        for found in antenna.frequencies:
            say(gain_text(found))


def _gain_table(path: Path) -> list[list[float]]:
    """Two columns of numbers, perhaps under a line of headings."""
    rows: list[list[float]] = []
    for number, line in enumerate(path.read_text("utf-8-sig", errors="replace").splitlines(), 1):
        if not line.strip() or (not rows and not re.match(r"\s*\d", line)):
            continue
        try:
            frequency_hz, gain_dbi = map(float, re.split(r"[,;\s]+", line.strip()))
        except ValueError:
            raise InputError(f"Line {number} of {path.name} should be a frequency in Hz and a gain in dBi.") from None
        rows.append([frequency_hz, gain_dbi])
    return rows


def check(
    results: Annotated[list[Path], typer.Argument(help="A result that was saved as .h5, or one for each unit.")],
    spec: Annotated[str, typer.Option(help=flags.SPEC_HELP)],
    plot: Annotated[
        list[Path] | None,
        typer.Option(help="The verdict's sheet as .png or .svg, or with the report as .pdf; one a unit."),
    ] = None,
    verdicts: flags.Verdicts = None,
    statistics: flags.Statistics = None,
) -> None:
    """Check saved results against a specification. Exits with 0 for pass, 3 for fail and 4 for undecided."""
    from nf2ff.cli.checking import Inspector, verdict_text
    from nf2ff.cli.outputs import Outputs

    with plain_errors():
        inspector = Inspector(spec, verdicts, statistics)
        endings = [""] if len(results) == 1 else [f"-{name}" for name in names_in_outputs(results)]
        plots = {
            path: [ending_in(one, ending) for one in plot or ()] for path, ending in zip(results, endings, strict=True)
        }
        all_plots = [one for own in plots.values() for one in own]
        Outputs(plots=all_plots).check(results)
        inspector.require_writable(results, all_plots)

        def judge(path: Path, name: str) -> None:
            result = nf2ff.read_result(path)
            verdict = inspector.judge(name, result)
            say(verdict_text(verdict))
            for picture in plots[path]:
                title = ", ".join(filter(None, [result.name, one_line(path.name)]))
                nf2ff.write_plot(result, picture, title=title, verdict=verdict)

        if len(results) == 1:
            judge(results[0], one_line(str(results[0])))
            inspector.report()
        else:
            try:
                each_of(results, "results", judge, inspector.note_error)
            finally:
                inspector.report()
    inspector.exit()
