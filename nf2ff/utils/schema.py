"""The pydantic bases: `Strict` for every set of options, and `Record` for everything that is returned."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler, ValidationError, model_validator

from nf2ff.errors import Fault, InputError

#: The range of any length in an option, in metres. It is far wider than any antenna, and only keeps out nonsense.
LEAST_LENGTH_M = 1e-9
MOST_LENGTH_M = 1e6
#: A refusal lists no more faults than this, so that it stays short.
MOST_FAULTS = 5
#: How alike, from 0 to 1, a known option must be to an unknown one to be suggested. Less brings wrong guesses.
LEAST_LIKENESS = 0.8

#: A size or distance, in metres.
Length = Annotated[float, Field(ge=LEAST_LENGTH_M, le=MOST_LENGTH_M)]
#: A position along one axis, in metres.
Coordinate = Annotated[float, Field(ge=-MOST_LENGTH_M, le=MOST_LENGTH_M)]
#: In hertz.
Frequency = Annotated[float, Field(ge=1, le=1e16)]


class Record(BaseModel):
    """Immutable. The docstring under each field becomes its description in the service's schema."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


def _stop_at_first_wrong_item(schema: Any) -> None:
    """Set `fail_fast` on each collection of any length in a core schema. pydantic has no setting for a whole model."""
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "set", "frozenset", "dict") or "variadic_item_index" in schema:
            schema["fail_fast"] = True
        inner = [part for name, part in schema.items() if name not in ("metadata", "default")]
    else:
        inner = list(schema) if isinstance(schema, list | tuple) else []
    for part in inner:
        _stop_at_first_wrong_item(part)


class Strict(BaseModel):
    """Immutable, with no unknown key, NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    # pydantic would describe every fault, at a kilobyte each. The next two methods keep their number small.
    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: GetCoreSchemaHandler) -> Any:
        schema = handler(source)
        _stop_at_first_wrong_item(schema)
        return schema

    @model_validator(mode="before")
    @classmethod
    def _with_few_unknown_keys(cls, value: Any) -> Any:
        """Drop the unknown keys that a refusal would not name."""
        if not isinstance(value, dict) or len(value) <= len(cls.model_fields) + MOST_FAULTS:
            return value
        known = [key for key in cls.model_fields if key in value]
        unknown = islice((key for key in value if key not in cls.model_fields), MOST_FAULTS)
        return {key: value[key] for key in (*known, *unknown)}

    @classmethod
    def parse(cls, value: Any) -> Self:
        """Validate a mapping, an instance or JSON text, and report faults as one `InputError`."""
        try:
            if isinstance(value, str | bytes):
                return cls.model_validate_json(value.strip() or "{}")
            return cls.model_validate({} if value is None else value)
        except ValidationError as invalid:
            faults = _causes(invalid.errors())[:MOST_FAULTS]
            message = " ".join(_sentence(cls, fault) for fault in faults)
            raise InputError(message, invalid=[fault_of(fault, fault["loc"]) for fault in faults]) from None


def fault_of(error: Any, path: Sequence[str | int]) -> Fault:
    """One of pydantic's faults as data. `path` is where it lies."""
    limits = error.get("ctx", {})
    return Fault(
        name=".".join(part[:60] for part in path if isinstance(part, str)),
        reason=_reason(error),
        item=path[-1] if path and isinstance(path[-1], int) else None,
        least=limits.get("ge"),
        most=limits.get("le"),
    )


def _causes(faults: list[Any]) -> list[Any]:
    """pydantic drops a list's bad items, and then also complains that the list is too short."""
    parents = {fault["loc"][:-1] for fault in faults}
    return [fault for fault in faults if fault["type"] != "too_short" or fault["loc"] not in parents]


def _sentence(model: type[BaseModel], error: Any) -> str:
    """One of pydantic's faults, in the user's terms. What it quotes of the user's input is cut short."""
    name = ".".join(str(part)[:60] for part in error["loc"])
    if error["type"] == "extra_forbidden":
        return f"Unknown option '{name}'.{_suggestion(model, name)}"
    reason = _reason(error)
    return f"Option '{name}' is invalid: {reason}." if name else f"The options are invalid: {reason}."


def _reason(error: Any) -> str:
    reason: str = error["msg"].removeprefix("Value error, ").rstrip(".")
    if error["type"] == "literal_error":
        reason += f", not {ascii(error['input'])[:40]}"
    elif error["type"] == "tuple_type":
        reason = "it must be a list"
    elif error["type"] in ("too_short", "too_long"):
        reason = reason.replace("Tuple", "The list").replace(" after validation", "")
    elif error["type"] == "missing":
        reason = "it is needed, but was left out"
    return reason


def _suggestion(model: type[BaseModel], unknown: str) -> str:
    """The option that was put at the wrong level, or else misspelt."""
    known = list(_option_names(model))
    misplaced = [name for name in known if name.rpartition(".")[2] == unknown.rpartition(".")[2]]
    meant = misplaced if len(misplaced) == 1 else get_close_matches(unknown, known, 1, cutoff=LEAST_LIKENESS)
    return f" Did you mean '{meant[0]}'?" if meant else ""


def _option_names(model: type[BaseModel]) -> Iterator[str]:
    """The dotted name of every option, at any depth."""
    for name, field in model.model_fields.items():
        yield name
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from (f"{name}.{inner}" for inner in _option_names(kind))
