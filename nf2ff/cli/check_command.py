"""The subcommand `check`."""

from pathlib import Path
from typing import Annotated

import typer

import nf2ff
from nf2ff.cli import flags
from nf2ff.cli.paths import ending_in
from nf2ff.cli.printing import one_line, plain_errors, say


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
    from nf2ff.cli.batch import each_of, names_in_outputs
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
            for target in plots[path]:
                title = ", ".join(filter(None, [result.name, one_line(path.name)]))
                nf2ff.write_plot(result, target, title=title, verdict=verdict)

        if len(results) == 1:
            judge(results[0], one_line(str(results[0])))
            inspector.report()
        else:
            try:
                each_of(results, "results", judge, inspector.note_error)
            finally:
                inspector.report()
    inspector.exit()
