"""Readings of one probe that was turned, as the components that they measure."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing import fields, text
from nf2ff.formats.raw import RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import COMPONENTS
from nf2ff.scan.sliced import Values, whole

#: How far a positioner may stop from the angle that was meant. It leaks -41 dB.
SAME_ANGLE_DEG = 0.5
#: Numbers with no unit that are all under this count the orientations, as 1 and 2 do, and are not angles.
LEAST_BARE_DEG = 10
#: The pass at each multiple of 45°, within half a turn.
_PASS_AT_EIGHTH = ("ex", "ed", "ey", None)
#: Each channel's labels in a column of polarisations.
_WORDS = {
    "ex": "x|ex|h|hor|horiz|horizontal",
    "ey": "y|ey|v|ver|vert|vertical",
    "ez": "z|ez",
    "field": "co|copol|copolar",
    "cross": "cross|crosspol|crosspolar|cx|xpol",
}


class Channels(NamedTuple):
    """A probe's readings, sorted by its orientation."""

    #: Each channel with an entry for each row, which is NaN in the rows of the other channels.
    fields: Mapping[str, Values]
    #: The angle of the channel "ex" from +x toward +y. `upright` takes it out.
    tilt_deg: float = 0.0


def by_angle(readings: np.ndarray, angle_deg: np.ndarray) -> Channels:
    """Ex and Ey in a frame that is tilted by up to 45°, so that every reading lies along one of its axes.

    `angle_deg` is the probe's angle for each reading, from +x toward +y.
    """
    tilt_deg = float((angle_deg[0] + 45) % 90 - 45)
    if abs(tilt_deg) <= SAME_ANGLE_DEG:
        tilt_deg = 0.0
    quarter_turns = np.rint((angle_deg - tilt_deg) / 90)
    if np.abs(angle_deg - tilt_deg - 90 * quarter_turns).max() > SAME_ANGLE_DEG:
        shown = ", ".join(f"{angle:g}°" for angle in np.unique(angle_deg)[:6])
        raise InputError(f"The probe's angles ({shown}) are not at right angles. Keep the rows of two that are.")
    signed = np.where(quarter_turns % 4 < 2, readings, -readings)
    component = np.where(quarter_turns % 2 == 0, "ex", "ey")
    return Channels(by_name(signed, component), tilt_deg)


def by_name(readings: np.ndarray, channel: np.ndarray) -> dict[str, np.ndarray]:
    """Each channel's readings, with NaN in the others' rows, in the order in which the channels appear."""
    return {name: np.where(channel == name, readings, np.nan) for name in dict.fromkeys(channel.tolist())}


def upright(raw: RawScan, tilt_deg: float) -> RawScan:
    """Turn the components of `by_angle`, once they share their points, into those along x and y."""
    if not tilt_deg:
        return raw
    if len(raw.fields) == 1:
        (name,) = raw.fields
        raw.notes.append(
            f"The probe was turned {tilt_deg:g}° from the {name[1]} axis, but one orientation cannot be resolved into "
            f"Ex and Ey. It is taken as E{name[1]}, so the result's polarisation is off by that angle."
        )
        return raw
    if raw.amplitude_only:
        raise InputError(
            f"The probe was turned by {tilt_deg:g}°, but amplitudes cannot be resolved into Ex and Ey. "
            "Give the positions in the probe's frame, and name the passes in input.components.",
            missing=["input.components"],
        )
    tilted_x = whole(raw.fields["ex"])
    tilted_y = whole(raw.fields["ey"])
    cos = np.cos(np.radians(tilt_deg))
    sin = np.sin(np.radians(tilt_deg))
    ex = cos * tilted_x - sin * tilted_y
    ey = sin * tilted_x + cos * tilted_y
    if np.isnan(ex).all():
        raise InputError(f"The probe was turned by {tilt_deg:g}°, so its two orientations need the same positions.")
    return replace(raw, fields={"ex": ex, "ey": ey})


def from_column(
    readings: np.ndarray, cells: list[str], unit: str | None, options: InputOptions, notes: list[str], has_phase: bool
) -> Channels:
    """As `by_angle`, from a table's column of angles or words. `input.components` wins over what they say."""
    labels = [cell.strip().strip("'\"").lower() for cell in cells]
    distinct = list(dict.fromkeys(labels))
    shown = ", ".join(label[:20] for label in distinct[:6])
    angles_deg = _angles_deg(distinct, unit)
    pass_of = {label: _pass(label, (angles_deg or {}).get(label)) for label in distinct}
    if not has_phase and options.components is None and set(pass_of.values()) == {"ex", "ey", "ed"}:
        notes.append("The three polarisations are taken as the passes along x, along y, and between +x and +y.")
        return Channels(by_name(readings, np.array([pass_of[label] for label in labels])))
    if angles_deg is not None and options.components is None:
        notes.append(f"The polarisations ({shown}) are taken as the probe's angle from +x toward +y.")
        return by_angle(readings, np.array([angles_deg[label] for label in labels]))

    channel_of = {label: _component(label) for label in distinct}
    is_co_and_cross = set(channel_of.values()) <= set(fields.UNNAMED)
    if None in channel_of.values() or (options.components is not None and not is_co_and_cross):
        # Angles that were read from an encoder differ a little from row to row.
        orientation_of = {label: round(angles_deg[label]) if angles_deg else label for label in distinct}
        orientations = list(dict.fromkeys(orientation_of.values()))
        if len(orientations) > max(2, len(options.components or ())):
            raise InputError(f"The polarisation column has more than two values ({shown}). Keep the rows of two.")
        channels = fields.UNNAMED if len(orientations) <= 2 else COMPONENTS
        channel_of = {label: channels[orientations.index(orientation_of[label])] for label in distinct}
        notes.append(f"input.components is taken to name the polarisations in the order {shown}.")
    elif any(label[0] in "hv" for label in distinct):
        notes.append("Horizontal polarisation is taken as Ex, and vertical as Ey.")
    found = by_name(readings, np.array([channel_of[label] for label in labels]))
    return Channels({name: found[name] for name in (*COMPONENTS, *fields.UNNAMED) if name in found})


def _pass(label: str, angle_deg: float | None) -> str | None:
    """Which pass of a scan with no phase a label names: that along x, y or the diagonal."""
    if angle_deg is None:
        return "ed" if re.fullmatch("e?d|diag|diagonal", label) else _component(label)
    eighth_turns = round(angle_deg / 45)
    return _PASS_AT_EIGHTH[eighth_turns % 4] if abs(angle_deg - 45 * eighth_turns) <= SAME_ANGLE_DEG else None


def _component(label: str) -> str | None:
    compact = re.sub(r"[\W_]", "", label)
    # Alone, "x-pol" is cross-polar, so only a leading "pol" is dropped.
    return next((name for name, words in _WORDS.items() if re.fullmatch(f"(?:pol)?(?:{words})", compact)), None)


def _angles_deg(labels: list[str], unit: str | None) -> dict[str, float] | None:
    """Each label's angle. None for words, and for numbers such as 1 and 2, which count the orientations."""
    found = [re.fullmatch(rf"({text.NUMBER})\s*(?:°|deg)?", label) for label in labels]
    if not all(found):
        return None
    values = np.array([text.number(match[1]) for match in found if match])
    if not np.isfinite(values).all():
        return None
    if unit is not None and units.spelled(unit) in units.ANGLES:
        values = np.degrees(values * units.ANGLES[units.spelled(unit)])
    elif np.abs(values).max() < LEAST_BARE_DEG:
        return None
    return dict(zip(labels, values.tolist(), strict=True))
