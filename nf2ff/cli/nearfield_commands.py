"""The subcommands that look at the antenna itself, from a saved result: `fields`, `difference` and `surface`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import nf2ff
from nf2ff.cli import flags
from nf2ff.cli.flags import gather_options
from nf2ff.cli.paths import require_extension, require_writable
from nf2ff.cli.printing import one_line, plain_errors, say
from nf2ff.errors import InputError
from nf2ff.utils.files import write_whole

if TYPE_CHECKING:
    from nf2ff.result import Result

Beam = Annotated[str | None, typer.Option(help="Only the beam of this label.")]
Index = Annotated[int | None, typer.Option(help="Only this pattern, from 0; with --beam, among that beam's.")]
Json = Annotated[Path | None, typer.Option("--output", "-o", help="A .json of the maps and figures.")]
Plot = Annotated[Path | None, typer.Option(help="A page of one pattern's maps and figures: .png, .svg or .pdf.")]


def fields(
    result: flags.SavedResult,
    point: Annotated[list[str] | None, typer.Option(help="X,Y,Z in metres. May be repeated.")] = None,
    z_m: Annotated[float | None, typer.Option(help="A plane at this distance, in metres.")] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", "-s", help="Such as average_area_m2=4e-4, or input_power_w=0.1.")
    ] = None,
    options: flags.OptionsJson = None,
    output: Annotated[
        list[Path] | None,
        typer.Option("--output", "-o", help="A .json; of a plane also a scan .h5, .efe, .hfe, or CST's files as .zip."),
    ] = None,
    plot: Plot = None,
    frequency_index: Index = None,
    beam: Beam = None,
) -> None:
    """Find E, H and the power density in front of the antenna."""
    from nf2ff.nearfield.files import EXTENSIONS
    from nf2ff.result import entry_name
    from nf2ff.wording.nearfield import field_lines

    with plain_errors():
        for path in output or ():
            require_extension(path, "-o", *EXTENSIONS)
        require_writable([*(output or ()), plot], keeping=[result])
        given = gather_options(options, [*(assignments or ()), *([] if z_m is None else [f"plane.z_m={z_m}"])])
        if point:
            given["points_m"] = [text.split(",") for text in point]
        answer = nf2ff.near_fields(_chosen(result, beam, frequency_index, plot), given)
        for found in answer.frequencies:
            _print(entry_name(found.frequency_hz, found.beam), field_lines(answer, found))
            for text, e, h in zip(point or (), found.e, found.h, strict=False):
                say(f"  At {one_line(text)}: E = {_vector(e)}, H = {_vector(h)}")
        for path in output or ():
            nf2ff.write_fields(answer, path)
        if plot:
            nf2ff.write_plot(answer, plot, title=one_line(result.name))


def difference(
    result: flags.SavedResult,
    reference: Annotated[Path, typer.Argument(help="The reference unit's.")],
    z_m: Annotated[float, typer.Option(help="The plane of the maps, in metres; negative behind z = 0.")] = 0.0,
    output: Json = None,
    plot: Plot = None,
    frequency_index: Index = None,
    beam: Beam = None,
) -> None:
    """Find where a unit's aperture differs from a reference unit's."""
    from nf2ff.result import entry_name
    from nf2ff.wording.nearfield import difference_lines

    with plain_errors():
        require_extension(output, "-o", ".json")
        require_writable([output, plot], keeping=[result, reference])
        unit = _chosen(result, beam, frequency_index, plot)
        answer = nf2ff.aperture_difference(unit, nf2ff.read_result(reference), z_m=z_m)
        for found in answer.frequencies:
            _print(entry_name(found.frequency_hz, found.beam), difference_lines(found))
        if output:
            write_whole(output, answer.model_dump_json())
        if plot:
            nf2ff.write_plot(answer, plot, title=one_line(f"{result.name} less {reference.name}"))


def surface(
    result: flags.SavedResult,
    focal_length_m: Annotated[float, typer.Option(help="The paraboloid's, in metres.")],
    diameter_m: Annotated[float, typer.Option(help="Likewise.")],
    assignments: Annotated[
        list[str] | None, typer.Option("--set", "-s", help="center_m, vertex_z_m or blockage_m, as NAME=VALUE.")
    ] = None,
    output: Json = None,
    plot: Plot = None,
    frequency_index: Annotated[int, typer.Option(help="Which pattern, from 0; with --beam, among that beam's.")] = 0,
    beam: Beam = None,
) -> None:
    """Map a reflector's surface error."""
    from nf2ff.result import entry_name
    from nf2ff.wording.nearfield import surface_lines

    with plain_errors():
        require_extension(output, "-o", ".json")
        require_writable([output, plot], keeping=[result])
        dish = gather_options(None, assignments) | {"focal_length_m": focal_length_m, "diameter_m": diameter_m}
        answer = nf2ff.surface_error(_chosen(result, beam, frequency_index, plot), dish)
        _print(entry_name(answer.frequency_hz, answer.beam), surface_lines(answer))
        if output:
            write_whole(output, answer.model_dump_json())
        if plot:
            nf2ff.write_plot(answer, plot, title=one_line(result.name))


def _chosen(path: Path, beam: str | None, frequency_index: int | None, plot: Path | None) -> "Result":
    require_extension(plot, "--plot", ".png", ".svg", ".pdf")
    result = nf2ff.read_result(path, beam=beam, frequency_index=frequency_index)
    if plot and len(result.frequencies) > 1:
        raise InputError("--plot draws one pattern, and the result has several: choose one with --frequency-index.")
    return result


def _print(name: str, lines: list[str]) -> None:
    say("\n  ".join([one_line(name), *map(one_line, lines)]))


def _vector(components: list[complex]) -> str:
    return "(" + ", ".join(f"{component:.4g}" for component in components) + ")"
