"""The option `gate`: which delays of a sweep to keep."""

from typing import Annotated

from pydantic import Field

from nf2ff.utils.schema import Strict


class GateOptions(Strict):
    """A time gate about each sample's direct arrival."""

    start_s: Annotated[float, Field(lt=0)]
    """Where the gate opens, in seconds after the direct arrival. It is negative."""
    stop_s: Annotated[float, Field(gt=0)]
    """Where the gate closes, in seconds after the direct arrival."""
