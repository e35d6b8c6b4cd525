"""Reading a specification that was written by hand, in YAML or JSON. A fault is reported with its line."""

import codecs
from collections.abc import Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from nf2ff.errors import Fault, InputError
from nf2ff.utils import limits
from nf2ff.utils.schema import MOST_FAULTS, fault_of
from nf2ff.verdicts.requirements import CutMask, Limit, Requirements

#: A specification is small. This refuses a scan that was given in its place before the parser spends minutes on it.
MOST_BYTES = 2**20
#: The values in it, with each YAML alias counted as all that it repeats.
MOST_VALUES = 200_000
#: The keys and indices that lead to a level of a mask, which is the deepest value.
DEEPEST = 5
#: Of a limit, of a mask and of the whole.
KEYS = {"limits": Limit.model_fields, "masks": CutMask.model_fields, None: Requirements.model_fields}

#: The keys and indices that lead to a value.
Place = tuple[str | int, ...]
Source = Requirements | Mapping[str, Any] | str | PathLike[str]


def requirements_from(source: Source) -> Requirements:
    """From a mapping, or from the file at a path. Raises an `InputError` that names the fault."""
    if not isinstance(source, str | PathLike):
        return _validated(source, lines={})
    with Path(source).open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    try:
        return parse_requirements(content)
    except InputError as error:
        raise error.reworded(f"{Path(source).name}: {error}") from None


def parse_requirements(content: bytes) -> Requirements:
    """From a file's contents. Raises an `InputError` that names the fault and its line."""
    if len(content) > MOST_BYTES:
        raise InputError(f"The specification is over the limit of {MOST_BYTES:,} bytes.")
    text = _decoded(content)
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs, and YAML may not
    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error) from None
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError):
        raise InputError("The specification is not YAML or JSON text.") from None
    lines: dict[Place, int] = {}
    return _validated({} if root is None else _plain(root, (), lines), lines)


def _decoded(content: bytes) -> str:
    """Windows' editors and shells also write UTF-16, or their own code page."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def _at_line(line: int | None, reason: str) -> str:
    where = "The specification" if line is None else f"Line {line} of the specification"
    return f"{where} is wrong: {reason}{'' if reason.endswith('?') else '.'}"


def _syntax_error(error: yaml.MarkedYAMLError) -> InputError:
    reason = str(error.problem)[:200]
    if "'\\t'" in reason:
        reason = "it holds a tab, where YAML takes only spaces"
    elif error.context_mark is not None:
        reason += f", {error.context} that starts on line {error.context_mark.line + 1}"
    return InputError(_at_line(None if error.problem_mark is None else error.problem_mark.line + 1, reason))


def _plain(node: yaml.Node, place: Place, lines: dict[Place, int]) -> Any:
    """A node as lists, dicts and texts, with the line of each put in `lines`.

    Numbers stay text until the schema says what they are. YAML itself would take 1e10 for text and a beam 010 for 8.
    """
    line = lines.setdefault(place, node.start_mark.line + 1)
    limits.require(len(lines), MOST_VALUES, "values in the specification")
    if len(place) > DEEPEST:
        raise InputError(_at_line(line, "it has too many brackets"))
    if isinstance(node, yaml.SequenceNode):
        return [_plain(item, (*place, index), lines) for index, item in enumerate(node.value)]
    if isinstance(node, yaml.MappingNode):
        mapping = {}
        for key, value in node.value:
            key_line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(_at_line(key_line, "a key must be a word"))
            name = _text(key)
            if name in mapping:
                reason = f"{name[:60]!r} is given twice. Each limit and each mask starts with a dash of its own"
                raise InputError(_at_line(key_line, reason))
            lines[(*place, name)] = key_line
            mapping[name] = _plain(value, (*place, name), lines)
        return mapping
    is_quoted = isinstance(node, yaml.ScalarNode) and node.style
    # A blank is not null, since a limit that was left to be filled in must not pass for none.
    return None if node.value == "null" and not is_quoted else _text(node)


def _text(node: yaml.Node) -> str:
    """JSON escapes a rare character as two surrogates, which YAML leaves apart."""
    return node.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _validated(value: Any, lines: Mapping[Place, int]) -> Requirements:
    try:
        return Requirements.model_validate(dict(value) if isinstance(value, Mapping) else value)
    except ValidationError as invalid:
        errors = invalid.errors()
    # pydantic drops a list's bad items, and then also finds the list too short. A misspelt key is also a missing one.
    causes = [error for error in errors if error["type"] not in ("too_short", "missing")] or errors
    sentences = []
    faults = []
    for error in causes[:MOST_FAULTS]:
        place = error["loc"]
        fault = fault_of(error, place)
        known = [place[:length] for length in range(len(place) + 1) if place[:length] in lines]
        line = lines[known[-1]] if known and place else None
        sentences.append(_at_line(line, _reason(error, fault)))
        faults.append(fault)
    raise InputError(" ".join(sentences), invalid=faults)


def _reason(error: Any, fault: Fault) -> str:
    """One of pydantic's faults, after the limit or the mask that it lies in."""
    place = error["loc"]
    is_in_item = len(place) > 1
    item = f"in {place[0].removesuffix('s')} {place[1] + 1}, " if is_in_item else ""
    key = fault.name.rpartition(".")[2]
    if error["type"] == "extra_forbidden":
        keys = KEYS[place[0] if is_in_item else None]
        nearest = get_close_matches(key.lower(), keys, n=1)
        advice = f"Did you mean '{nearest[0]}'?" if nearest else f"The keys are {', '.join(keys)}"
        return f"{item}the key {key!r} is unknown. {advice}"
    if error["type"] == "value_error":
        return item + fault.reason
    if error["type"] == "model_type":
        example = "'figure: directivity_dbi' or 'phi_deg: 0'" if is_in_item else "'limits:' or 'masks:'"
        return f"{item}keys were expected, such as {example}"
    if key in ("upper_db", "lower_db") and error["type"] in ("missing", "too_long", "tuple_type") and len(place) > 3:
        return f"{item}each point of '{key}' must be a pair [θ, level]"
    return f"{item}'{key}' is invalid: {fault.reason}"
