"""The option `gate`: which delays of a sweep to keep."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from nf2ff.utils.schema import Strict


class GateOptions(Strict):
    """A time gate about each sample's direct arrival."""

    start_s: Annotated[float, Field(lt=0)]
    """Where the gate opens, in seconds after the direct arrival. It is negative."""
    stop_s: Annotated[float, Field(gt=0)]
    """Where the gate closes, in seconds after the direct arrival."""


def _auto_or_ends(value: Any) -> Any:
    """Judged as the one kind that was meant, or a refusal would list the faults of both."""
    if isinstance(value, dict):
        return GateOptions.model_validate(value)
    if not (value is None or value == "auto" or isinstance(value, GateOptions)):
        raise ValueError('it must be "auto", or hold start_s and stop_s')
    return value


Gate = Annotated[Literal["auto"] | GateOptions | None, BeforeValidator(_auto_or_ends)]
