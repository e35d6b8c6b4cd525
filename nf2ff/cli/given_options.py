"""The options that a command was given: as a JSON document, as assignments and as flags."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nf2ff.errors import InputError

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "ps": 1e-12}
_TIME = rf"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*({'|'.join(SECONDS)})\s*"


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
