"""A role is what a column or an array holds: "x", "frequency", "ey_phase". `nf2ff.options.Role` lists them all."""

from nf2ff.options import InputOptions

#: The roles that say where and at what frequency a reading was taken.
COORDINATES = ("x", "y", "z", "frequency")
#: Roles that other columns or arrays may seem to have, and which so must not decide whether or how the rest is read.
OPTIONAL = ("time", "beam", "polarization")


def is_mapped(role: str, options: InputOptions) -> bool:
    """Whether the user gave this role to a column or an array, in `input.names` or `input.columns`."""
    return role in (options.names or {}).values() or role in (options.columns or ())


def of_part(channel: str, part: str) -> str:
    """The role of a channel's "real", "imag", "amplitude", "power" or "phase"."""
    return part if channel == "field" else f"{channel}_{part}"
