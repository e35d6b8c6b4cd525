"""The option `input`: what a scan's file lacks or gets wrong."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from nf2ff.scan import TimeConvention
from nf2ff.utils import limits
from nf2ff.utils.schema import LEAST_LENGTH_M, Coordinate, Frequency, Length, Strict

#: The most files of one scan that an option may describe one by one. It only keeps a request small.
MOST_FILES = 64

Axis = Literal["x", "y", "z", "-x", "-y", "-z"]
Component = Literal["ex", "ey", "ez", "-ex", "-ey", "-ez", "ed"]
#: What a column, dataset or variable of a file can hold.
Role = Literal[
    "x", "y", "z", "time", "frequency", "beam", "polarization", "aperture_size", "aperture_center",
    "probe_axis", "probe_axis_x", "probe_axis_y", "probe_axis_z",
    "probe_polarization", "probe_polarization_x", "probe_polarization_y", "probe_polarization_z",
    "quaternion", "qw", "qx", "qy", "qz", "q1", "q2", "q3", "q4",
    "euler", "rx", "ry", "rz", "angle1", "angle2", "angle3",
    "field", "real", "imag", "amplitude", "phase",
    "ex", "ex_real", "ex_imag", "ex_amplitude", "ex_phase",
    "ey", "ey_real", "ey_imag", "ey_amplitude", "ey_phase",
    "ez", "ez_real", "ez_imag", "ez_amplitude", "ez_phase",
    "ed", "ed_amplitude", "power", "ex_power", "ey_power", "ed_power",
]  # fmt: skip


def _each_axis_once(axes: tuple[str, ...]) -> tuple[str, ...]:
    if len({axis[-1] for axis in axes}) != 3:
        raise ValueError("each of x, y and z must appear once")
    return axes


def _two_axes(axes: tuple[str, str]) -> tuple[str, str]:
    if axes[0][-1] == axes[1][-1]:
        raise ValueError("the probe cannot be polarised along its own axis")
    return axes


def _known_rotation(name: str) -> str:
    if not re.fullmatch(r"wxyz|xyzw|vector|none|(?:in|ex)trinsic-([xyz])(?!\1)([xyz])(?!\2)[xyz]", name):
        raise ValueError(
            "it must be wxyz, xyzw, vector or none, or intrinsic or extrinsic with three axes, such as intrinsic-zyx"
        )
    return name


def _lower_case(value: Any) -> Any:
    """People write Ey, as the books do."""
    return value.strip().lower() if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    """One name stands for a list of one."""
    return [value] if isinstance(value, str) else value


def _not_zero(step_m: float) -> float:
    if abs(step_m) < LEAST_LENGTH_M:
        raise ValueError("a step cannot be zero")
    return step_m


def _each_frequency_once(frequencies: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(frequencies)) < len(frequencies):
        raise ValueError("each frequency must appear once")
    return frequencies


def _known_encoding(name: str) -> str:
    try:
        keeps_numbers = b"-1.5e3, 2\\x".decode(name, "replace") == "-1.5e3, 2\\x"
    except (LookupError, ValueError):
        keeps_numbers = False
    if not keeps_numbers:
        raise ValueError("it must name a code page, such as cp1251 or shift_jis")
    return name


AnyCase = BeforeValidator(_lower_case)
Axes = Annotated[tuple[Axis, Axis, Axis], AfterValidator(_each_axis_once)]
Components = Annotated[
    tuple[Annotated[Component, AnyCase], ...], Field(min_length=1, max_length=MOST_FILES), BeforeValidator(_listed)
]
Channels = Annotated[
    tuple[Annotated[Literal["ex", "ey", "ez"], AnyCase], ...], Field(max_length=3), BeforeValidator(_listed)
]
Count = Annotated[int, Field(ge=2, le=limits.SAMPLES)]
Frequencies = Annotated[
    tuple[Frequency, ...], Field(min_length=1, max_length=limits.FREQUENCIES), AfterValidator(_each_frequency_once)
]
Step = Annotated[Coordinate, AfterValidator(_not_zero)]
ToolAxes = Annotated[tuple[Annotated[Axis, AnyCase], Annotated[Axis, AnyCase]], AfterValidator(_two_axes)]


class GridOptions(Strict):
    """The positions of a file that has none. The grid is centred on the origin."""

    step_m: tuple[Step, Step]
    """The step along x and y, in metres. Negative where the file runs toward -x or -y."""
    shape: tuple[Count, Count] | None = None
    """The number of samples along x and y.

    It is needed only for a flat list, in which x runs fastest unless `array_order` is `xy`.
    """


class InputOptions(Strict):
    """What the file lacks or gets wrong. What is left out here comes from the file."""

    frequency_hz: Frequency | None = None
    """The frequency in hertz of a file that has one or none. From a file with several, it picks that one."""
    frequencies_hz: Frequencies | None = None
    """The frequencies in hertz of a file that holds several and names none, in the file's order."""
    grid: GridOptions | None = None
    """The positions of a file that has none."""
    distance_m: Length | None = None
    """From the antenna to the nearest plane of the scan, in metres. Any scatter in z is kept."""
    distances_m: Annotated[tuple[Length, ...], Field(min_length=1, max_length=MOST_FILES)] | None = None
    """The same for each file, in the order of the files, where they lie on several planes."""
    length_unit: Literal["m", "cm", "mm", "um", "in", "mil"] | None = None
    """The unit of the file's positions."""
    frequency_unit: Literal["Hz", "kHz", "MHz", "GHz"] | None = None
    """The unit of the file's frequencies."""
    amplitude_unit: Literal["dB", "linear", "W", "mW"] | None = None
    """The unit of the file's amplitudes. W and mW are powers, whose square root is the amplitude."""
    amplitude_only: bool | None = None
    """Whether to use only the amplitudes, which takes two or more planes. By default, if the file names no phase."""
    phase_unit: Literal["deg", "rad"] | None = None
    """The unit of the file's phases."""
    time_convention: TimeConvention | None = None
    """That of the file's fields: `+jwt` for exp(+jωt), or `-iwt` for exp(-iωt), whose fields are conjugated."""
    names: dict[str, Annotated[Role, AnyCase]] | None = None
    """The role of each of the file's own dataset, variable or column names."""
    columns: tuple[Annotated[Role, AnyCase] | None, ...] | None = None
    """The role of each column of a table, in order; null skips one."""
    components: Components | None = None
    """The component that each single-channel file measured, in the order of the files. A minus flips its sign."""
    negate: Channels | None = None
    """The components whose sign is flipped, such as ["ey"] for a pass with the probe turned the other way.

    They are named as in the scan that results, after `components` and `axes`.
    """
    array_order: Literal["yx", "xy"] | None = None
    """Which of y and x is the first index of a gridded field, or the slower one in a flat list."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of the file's numbers."""
    sheet: Annotated[str, Field(max_length=100)] | None = None
    """The name of a workbook's sheet; the first visible one with a scan when left out."""
    s_parameter: Annotated[str, Field(pattern="^[Ss][1-9][1-9]$")] | None = None
    """What the probe measured among a network analyser's traces; S21 when left out."""
    hyphens: Literal["minus", "separator"] | None = None
    """What the hyphen before a number is, in the names of files such as x-12-y-12.s2p."""
    encoding: Annotated[str, Field(max_length=40), AfterValidator(_known_encoding)] | None = None
    """The code page of text that is not Unicode, such as `cp1251` or `shift_jis`; guessed when left out."""
    constant_phase: bool | None = None
    """Accept a field whose phase is the same everywhere, which otherwise shows that the phase was not saved."""
    axes: Axes | None = None
    """The file's axes that become x, y and z, such as ["y", "-x", "z"]. It turns the components too."""
    field_axes: Axes | None = None
    """The same for the field's components alone, where they are in another frame than the positions."""
    rotation: Annotated[str, Field(max_length=20), AfterValidator(_known_rotation), AnyCase] | None = None
    """How the file gives the rotation of a robot's tool.

    It is `wxyz` or `xyzw` for a quaternion, such as `intrinsic-zyx` or `extrinsic-xyz` for Euler angles, and `vector`
    for a rotation vector. `none` leaves any poses out.
    """
    angle_unit: Literal["deg", "rad"] | None = None
    """The unit of that rotation's angles."""
    tool_axes: ToolAxes | None = None
    """The tool's axes along which the probe looks, and is polarised in the pass `ex`, such as ["z", "x"]."""
    plane_m: Coordinate | None = None
    """Keep only the samples at this z, in metres, after `axes`."""
    origin_m: tuple[Coordinate, Coordinate] | tuple[Coordinate, Coordinate, Coordinate] | None = None
    """The point that becomes the origin, as x and y or as x, y and z, in metres, after `axes`."""
