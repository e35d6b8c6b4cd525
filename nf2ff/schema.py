"""The pydantic base of every set of options."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from nf2ff.errors import InputError


class Strict(BaseModel):
    """Immutable, with no unknown key, NaN or infinity."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    @classmethod
    def parse(cls, value: Any) -> Self:
        """Validate a mapping, an instance or JSON text, and report faults as one `InputError`."""
        try:
            if isinstance(value, str | bytes):
                return cls.model_validate_json(value.strip() or "{}")
            return cls.model_validate({} if value is None else value)
        except ValidationError as invalid:
            raise InputError(" ".join(_sentence(e) for e in invalid.errors()[:5])) from None


def _sentence(error: Any) -> str:
    name = ".".join(str(part)[:60] for part in error["loc"])
    reason = error["msg"].removeprefix("Value error, ").rstrip(".")
    if error["type"] == "extra_forbidden":
        return f"Unknown option '{name}'."
    return f"Option '{name}' is invalid: {reason}." if name else f"The options are invalid: {reason}."
