"""Near-field listings of NSI2000."""

import re
from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from nf2ff.errors import InputError, ask_for
from nf2ff.formats import units
from nf2ff.formats.parsing import fields, polarizations, text
from nf2ff.formats.parsing.fields import Variable
from nf2ff.formats.parsing.polarizations import Channels
from nf2ff.formats.parsing.rows import from_rows
from nf2ff.formats.parsing.text import NUMBER, Line
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.options import InputOptions
from nf2ff.scan import NORMALISED
from nf2ff.scan.sliced import whole

#: The end of the line that heads each block of rows.
MARKER = "next line:"
#: Rows of x, y, the amplitude in dB and the phase in degrees; then their component, frequency and Pol axis.
_Block = tuple[np.ndarray, tuple[str, float | None, float]]
_LENGTH = rf"({NUMBER})\s*([a-zA-Z]+)"


def recognises(lines: list[Line]) -> bool:
    return re.search(f"{MARKER} *$", text.start_of(lines), re.MULTILINE) is not None


def read(lines: list[Line], options: InputOptions) -> RawScan:
    """A listing holds one block of rows, or one for each probe orientation or beam."""
    markers = [index for index, (_, line) in enumerate(lines) if MARKER in line]
    header = text.joined(lines[: markers[0] + 1])
    length_unit = _require_planar(header, lines[markers[0]][1])
    blocks, settings = zip(*_blocks(lines, markers, header, options), strict=True)
    rows = np.concatenate(blocks)
    counts = [len(block) for block in blocks]
    component, frequency_hz, pol_axis_deg = (np.repeat(values, counts) for values in zip(*settings, strict=True))

    notes: list[str] = []
    polar = {"amplitude": Variable.of(rows[:, 2], "dB"), "phase": Variable.of(rows[:, 3], "deg")}
    collected, *_ = fields.collect(polar, options, notes)
    channels = _channels(whole(collected["field"]), component, pol_axis_deg, notes)
    is_normalised = re.search(r"Normalization:[ \t]*(?!None|Off)[-+\w]", header, re.IGNORECASE) is not None
    if is_normalised:
        notes.append("The listing is normalised, so its level cannot be compared with another listing's.")
    raw = RawScan(
        "NSI2000",
        x=Lengths(rows[:, 0], length_unit),
        y=Lengths(rows[:, 1], length_unit),
        z=None,
        fields=channels.fields,
        frequency_hz=None if frequency_hz[0] is None else frequency_hz,
        field_unit=NORMALISED if is_normalised else units.RELATIVE,
        time_convention="+jwt",
        notes=notes + _notes_on_set_up(header),
    )
    if distance_m := _metres(rf"Probe-to-AUT spacing:\s*{_LENGTH}", header):
        raw.distance_m = distance_m[0]
    if size_m := _metres(rf"Aut Width/Height:\s*{_LENGTH},\s*{_LENGTH}", header):
        raw.aperture_size = Lengths(np.array(size_m), "m")
    return polarizations.upright(from_rows(raw), channels.tilt_deg)


def _blocks(lines: list[Line], markers: list[int], header: str, options: InputOptions) -> Iterator[_Block]:
    """The rows under each marker. A frequency or a Pol axis holds until the text above a block names another."""
    frequency_hz = None
    pol_axis_deg = 0.0
    start = 0
    for marker, end in zip(markers, [*markers[1:], len(lines)], strict=True):
        above = text.joined(lines[start:marker])
        frequency_hz = _frequency_hz(above, options) or frequency_hz
        stated_deg = _pol_axis_deg(above) if options.components is None else None
        if stated_deg is not None:
            pol_axis_deg = stated_deg
        data = list(takewhile(lambda line: text.starts_with_number(line[1]), lines[marker + 1 : end]))
        rows = text.block(data, 4)
        _require_all_rows(header, len(rows))
        yield rows, (_component(header, lines[marker][1]), frequency_hz, pol_axis_deg)
        start = marker + 1 + len(data)


def _channels(readings: np.ndarray, component: np.ndarray, pol_axis_deg: np.ndarray, notes: list[str]) -> Channels:
    """Each array has an entry for each row. `component` is what the probe measures at a Pol axis of 0."""
    is_unturned = np.abs(pol_axis_deg).max() <= polarizations.SAME_ANGLE_DEG
    if is_unturned or not np.isin(component, ("ex", "ey")).all():
        return Channels(polarizations.by_name(readings, component))
    channels = polarizations.by_angle(readings, pol_axis_deg + np.where(component == "ey", 90, 0))
    angles = " and ".join(f"{angle:g}°" for angle in np.unique(pol_axis_deg.round(2)))
    notes.append(
        f"The probe is turned by the listing's Pol axis, {angles}, taken from +x toward +y; input.components overrides."
    )
    return channels


def _pol_axis_deg(header: str) -> float | None:
    """From the table of selected beams, whose headings give the order of its angles."""
    table = header.partition("Selected beam")[2]
    headings = re.search(r"^\s*Beam\b(.*)\bPol axis(.*)", table, re.MULTILINE | re.IGNORECASE)
    if headings is None:
        return None
    # Only the axes of rotation are in degrees, so the Pol axis is found by counting those from the right.
    later_angles = len(re.findall(r"\b(?:az|azimuth|el|elevation|theta|phi|roll)\b", headings[2], re.IGNORECASE))
    found = set()
    for line in table[headings.end() :].strip().splitlines():
        if not re.match(r"\s*(\d+\s|--)", line):
            break
        angles = re.findall(rf"({NUMBER})\s+deg", line)
        if len(angles) > later_angles:
            found.add(round(text.number(angles[-1 - later_angles]), 1))
    if len(found) > 1:
        raise ask_for("input.components", "The listing's beam table has several Pol axis angles for one block")
    return found.pop() if found else None


def _notes_on_set_up(header: str) -> list[str]:
    """What the header says of the probe and of processing, none of which is applied here."""
    notes = []
    if model := re.search(r"Probe model:[ \t]*(?!None)(\S.*)", header):
        notes.append(
            f"The listing names the probe model '{model[1].strip()[:60]}', which is not taken from the file. "
            "To correct for the probe, set probe.waveguide or probe.patterns."
        )
    if steps := re.findall(r"(Truncation|Amplitude tapering|Network correction):[ \t]*On", header):
        notes.append(f"NSI2000 has already changed the readings by: {', '.join(steps).lower()}.")
    offset = re.search(rf"Network offset\s*=\s*({NUMBER})", header)
    if offset and text.number(offset[1]):
        notes.append(f"The listing states a network offset of {offset[1][:20]} dB. Its levels are taken as they stand.")
    if re.search(r"Plot centering:[ \t]*On", header):
        notes.append("The listing has plot centering on, so its positions may not be the scanner's.")
    if probe := re.search(r"Probe-\d:[^\n]*\b([RL]HCP?|[RL]CP|Circ\w*)", header):
        notes.append(f"The listing names a circular probe ({probe[1][:20]}), but its readings are taken as linear.")
    return notes


def _require_planar(header: str, columns: str) -> str:
    """Refuse a listing that is not against x and y. Returns the unit of those."""
    if header.lstrip().lower().startswith("far-field"):
        raise InputError("The file is an NSI2000 far-field listing, not a near-field scan.")
    kind = re.search(r"Measurement type:\s*(.+)", header)
    unit = re.search(r"X \(([^)]+)\)\s+Y \(", columns)
    if unit is None:
        what = f"of the type '{kind[1].strip()[:40]}'" if kind else "against angle (far-field or spherical)"
        raise InputError(f"The NSI2000 listing is {what}, and has no X and Y columns of a planar near-field scan.")
    return unit[1]


def _frequency_hz(header: str, options: InputOptions) -> float | None:
    """From the table of selected beams. The title may name other frequencies, such as an oscillator's."""
    beams = re.findall(rf"^\s*\d+\s.*?\s({NUMBER})\s+([kMG]?Hz)\b", header.partition("Selected beam")[2], re.MULTILINE)
    found = {text.number(value) * units.factor(unit, units.FREQUENCIES, "frequency") for value, unit in beams}
    if len(found) > 1 and options.frequency_hz is None:
        raise ask_for("input.frequency_hz", "The listing's beam table has several frequencies for one block")
    return found.pop() if len(found) == 1 else None


def _component(header: str, columns: str) -> str:
    """The component that the header names for a block's probe, or else an unnamed channel."""
    probe = re.search(r"Pol-(\d)", columns)
    if probe is None:
        return "field"
    if named := re.search(rf"Probe-{probe[1]}:[^,\n]*\((E[xy])\)", header):
        return named[1].lower()
    return "cross" if probe[1] == "2" else "field"


def _require_all_rows(header: str, rows: int) -> None:
    """The header gives the grid as displayed, then as measured."""
    counts = [int(n) for n in re.findall(r"#pts\s*=\s*(\d{1,9})", header)]
    promised = [nx * ny for nx, ny in zip(counts[::2], counts[1::2], strict=False)]
    if promised and rows not in promised:
        raise InputError(f"The listing is truncated or edited: it has {rows:,} rows, but promises {promised[0]:,}.")


def _metres(pattern: str, header: str) -> list[float] | None:
    """The lengths that a pattern finds, unless one is zero, as it is when nobody entered it."""
    found = re.search(pattern, header)
    if found is None:
        return None
    pairs = zip(found.groups()[::2], found.groups()[1::2], strict=True)
    lengths = [text.number(value) * units.factor(unit, units.LENGTHS, "The header") for value, unit in pairs]
    return lengths if min(lengths) > 0 else None
