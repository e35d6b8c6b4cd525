"""A role is what a column or an array holds: "x", "frequency", "ey_phase". `nf2ff.options.Role` lists them all."""

from nf2ff.options import InputOptions

#: The roles that say where and at what frequency a reading was taken.
COORDINATES = ("x", "y", "z", "frequency")
# The probe's pose: two vectors; a quaternion, with its parts named or counted; or angles, named by axis or counted.
AXIS = ("probe_axis_x", "probe_axis_y", "probe_axis_z")
POLARIZATION = ("probe_polarization_x", "probe_polarization_y", "probe_polarization_z")
NAMED_QUATERNION = ("qw", "qx", "qy", "qz")
QUATERNION = ("q1", "q2", "q3", "q4")
TURNS = ("rx", "ry", "rz")
ANGLES = ("angle1", "angle2", "angle3")
POSE = (*AXIS, *POLARIZATION, *NAMED_QUATERNION, *QUATERNION, *TURNS, *ANGLES)
#: The roles of arrays that hold several of those.
POSE_ARRAYS = {"probe_axis": AXIS, "probe_polarization": POLARIZATION, "quaternion": QUATERNION, "euler": ANGLES}
#: Roles that other columns or arrays may seem to have, and which so must not decide whether or how the rest is read.
OPTIONAL = ("time", "beam", "polarization", *POSE)


def is_mapped(role: str, options: InputOptions) -> bool:
    """Whether the user gave this role to a column or an array, in `input.names` or `input.columns`."""
    return role in (options.names or {}).values() or role in (options.columns or ())


def of_part(channel: str, part: str) -> str:
    """The role of a channel's "real", "imag", "amplitude", "power" or "phase"."""
    return part if channel == "field" else f"{channel}_{part}"
