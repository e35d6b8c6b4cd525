"""The tasks that look at the antenna itself, from a stored result. Each takes first the path to write."""

from pathlib import Path

import nf2ff
from nf2ff.errors import InputError
from nf2ff.nearfield.difference import Difference
from nf2ff.nearfield.documents import FieldOptions, Fields
from nf2ff.nearfield.surface import Reflector, Surface
from nf2ff_api.sandbox.result_tasks import Patterns

PICTURES = ("png", "svg", "pdf")


def write_fields(target: Path, patterns: Patterns, body: bytes, title: str) -> None:
    """E and H as the JSON `body` asks for them."""
    options = FieldOptions.parse(body)
    fields = nf2ff.near_fields(patterns.read(), options)
    if target.suffix[1:] in PICTURES:
        _write(target, fields, title)
    else:
        nf2ff.write_fields(fields, target)


def write_difference(target: Path, patterns: Patterns, reference: Patterns, z_m: float, title: str) -> None:
    """The aperture field less a reference unit's."""
    _write(target, nf2ff.aperture_difference(patterns.read(), reference.read(), z_m=z_m), title)


def write_surface(target: Path, pattern: Patterns, reflector: Reflector, title: str) -> None:
    """A reflector's surface error."""
    _write(target, nf2ff.surface_error(pattern.read(), reflector), title)


def _write(target: Path, answer: Fields | Difference | Surface, title: str) -> None:
    if target.suffix == ".json":
        target.write_text(answer.model_dump_json(), encoding="utf-8")
    elif not isinstance(answer, Surface) and len(answer.frequencies) > 1:
        raise InputError("A picture shows one pattern, and the job has several: choose one with 'frequency_index'.")
    else:
        nf2ff.write_plot(answer, target, title=title)
