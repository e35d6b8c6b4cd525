"""The arguments and flags that several subcommands take, and the options that they give."""

import inspect
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from nf2ff.errors import InputError

#: Where `nf2ff serve` listens by default.
LOCAL_SERVICE = "http://127.0.0.1:8000"
#: The exit status of a unit that fails, or a design that misses its mask. 1 is an error, and 2 a mistake in the flags.
NOT_MET = 3
#: That of a unit which neither passes nor fails.
UNDECIDED = 4
SPEC_HELP = "Limits and masks to check against: a YAML or JSON file, or JSON text."

ScanFiles = Annotated[list[Path], typer.Argument(help="The scan: one file, or one for each polarisation.")]
Results = Annotated[
    list[Path] | None,
    typer.Option(
        "--output", "-o", help="A .json, .csv, .h5, .mat, .cut, .ffs, .ffd or .ffe to write. May be repeated."
    ),
]
Plots = Annotated[
    list[Path] | None, typer.Option(help="A picture as .png or .svg, or a report as .pdf; one file for each pattern.")
]
SphereStep = Annotated[float | None, typer.Option(help="The step of .ffs, .ffd and .ffe, in degrees.")]
Scale = Annotated[
    Literal["field", "directivity", "gain"],
    typer.Option(help="What -o writes: the field r*E, or a field whose square is the directivity or the gain."),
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
Gate = Annotated[
    str | None, typer.Option(help="A time gate for a sweep: auto, or its ends about the direct arrival, as -1ns,3ns.")
]
Spec = Annotated[str | None, typer.Option(help=f"{SPEC_HELP} The exit status is 3 for fail and 4 for undecided.")]
Verdicts = Annotated[Path | None, typer.Option(help="The units and their verdicts, as .csv or .json.")]
Statistics = Annotated[
    Path | None, typer.Option(help="A .csv of each line's mean, spread and outliers over the units.")
]
DataDir = Annotated[Path | None, typer.Option(help="Where jobs are kept.  [default: nf2ff-data]")]
Workers = Annotated[int | None, typer.Option(help="Jobs to run at once.  [default: 2]")]
PlotKind = Annotated[
    Literal["beam", "azimuth_elevation", "cuts", "summary", "elements"] | None,
    typer.Option(
        help="Cuts through the peak (two kinds) or at fixed phi, a sweep's figures, or an array's elements.  "
        "[default: beam, or cuts if cuts.phi_deg is set]"
    ),
]
Summary = Annotated[Path | None, typer.Option(help="A .csv of the figures, a row for each beam and frequency.")]
Elements = Annotated[Path | None, typer.Option(help="A .csv of an array's elements and their corrections.")]
Name = Annotated[str | None, typer.Option(help="What to call this measurement.")]
Note = Annotated[str | None, typer.Option(help="Free text, kept in the result and printed in its report.")]
Batch = Annotated[
    bool, typer.Option("--batch", help="Each path is a scan of its own, whose name is added to the outputs' names.")
]
Url = Annotated[str, typer.Option(envvar="NF2FF_URL", help="The service.")]
ApiKey = Annotated[str | None, typer.Option(envvar="NF2FF_API_KEY", help="Safer in the variable.")]
SavedResult = Annotated[Path, typer.Argument(help="A result that was saved as .h5.")]

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_TIME = rf"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*({'|'.join(SECONDS)})\s*"


@dataclass(frozen=True, kw_only=True)
class TransformFlags:
    """The flags that `transform` and `submit` share, in the order of their help."""

    output: Results = None
    plot: Plots = None
    solver: SolverName = None
    seed: Seed = None
    no_corrections: NoCorrections = False
    gate: Gate = None
    options: OptionsJson = None
    assignments: Assignments = None
    sphere_step: SphereStep = None
    scale: Scale = "field"
    beam: Beam = None
    plot_kind: PlotKind = None
    summary: Summary = None
    elements: Elements = None
    name: Name = None
    note: Note = None
    batch: Batch = False
    spec: Spec = None
    verdicts: Verdicts = None
    statistics: Statistics = None


def spread_transform_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command a flag for each field of `TransformFlags`, and hand it their values as its argument `asked`.

    typer reads a command's flags from its signature, and has no way of its own to share a group of them.
    """
    shared = inspect.signature(TransformFlags).parameters
    parameters: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        parameters += shared.values() if parameter.name == "asked" else [parameter]

    def with_flags(**values: Any) -> None:
        asked = TransformFlags(**{name: values.pop(name) for name in shared})
        command(asked=asked, **values)

    with_flags.__name__ = command.__name__
    with_flags.__doc__ = command.__doc__
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return with_flags


def gather_options(document: str | None, assignments: Sequence[str] | None, **flags: Any) -> dict[str, Any]:
    """Join a JSON document, dotted assignments and the flags that are not None. The later win; none is checked."""
    options = _load(document) if document else {}
    for assignment in assignments or ():
        _assign(options, assignment)
    return options | {name: value for name, value in flags.items() if value is not None}


def gate_option(text: str | None) -> str | dict[str, float] | None:
    """The option `gate` from its flag. Each time needs its unit, as a bare 3 would be seconds where 3 ns was meant."""
    if text is None or text == "auto":
        return text
    ends = re.fullmatch(f"{_TIME}[,:]{_TIME}", text)
    if ends is None:
        raise InputError(
            f"--gate takes auto, or a start and a stop in ps, ns, us, ms or s, such as -1ns,3ns; not '{text}'."
        )
    start, start_unit, stop, stop_unit = ends.groups()
    return {"start_s": float(start) * SECONDS[start_unit], "stop_s": float(stop) * SECONDS[stop_unit]}


def as_file(document: str) -> Path | None:
    """The file that an argument names. None if the argument is JSON itself."""
    return None if document.lstrip().startswith("{") else Path(document)


def _load(document: str) -> dict[str, Any]:
    path = as_file(document)
    text = document if path is None else path.read_bytes()
    try:
        options = json.loads(text)
    except ValueError as error:
        raise InputError(f"The options are not valid JSON: {error}.") from None
    if not isinstance(options, dict):
        raise InputError("The options must be a JSON object.")
    return options


def _assign(options: dict[str, Any], assignment: str) -> None:
    """Apply one such as pso.particles=500. A value that is not JSON is taken as text, so it needs no quotes."""
    dotted_name, equals, text = assignment.partition("=")
    if not equals:
        raise InputError(f"--set takes NAME=VALUE, not '{assignment}'.")
    *parents, name = dotted_name.strip().split(".")
    group = options
    for parent in parents:
        group = group.setdefault(parent, {})
        if not isinstance(group, dict):
            raise InputError(f"Cannot set {dotted_name}: '{parent}' is not a group of options.")
    try:
        group[name] = json.loads(text)
    except ValueError:
        group[name] = text
