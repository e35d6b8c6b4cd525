"""Near-field listings of NSI2000."""

import re
from itertools import takewhile

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import fields, text, units
from nf2ff.formats.fields import Variable
from nf2ff.formats.raw import Lengths, RawScan
from nf2ff.formats.rows import from_rows
from nf2ff.formats.text import NUMBER, Line
from nf2ff.options import InputOptions
from nf2ff.sliced import whole

MARKER = "next line:"
_LENGTH = rf"({NUMBER})\s*([a-zA-Z]+)"


def read(lines: list[Line], told: InputOptions) -> RawScan:
    """A listing holds one block of rows, or one for each probe orientation or beam."""
    markers = [i for i, (_, line) in enumerate(lines) if MARKER in line]
    header = "\n".join(line for _, line in lines[: markers[0] + 1])
    unit = _require_planar(header, lines[markers[0]][1])
    notes: list[str] = []
    blocks, start, frequency = [], 0, None
    for marker, end in zip(markers, [*markers[1:], len(lines)], strict=True):
        frequency = _frequency("\n".join(line for _, line in lines[start:marker]), told) or frequency
        rows = list(takewhile(lambda line: text.starts_with_number(line[1]), lines[marker + 1 : end]))
        values = text.block(rows, 4)
        _require_all_rows(header, len(values))
        blocks.append((_component(header, lines[marker][1]), frequency, values))
        start = marker + 1 + len(rows)
    table = np.concatenate([values for *_, values in blocks])
    channel = np.concatenate([np.full(len(values), name) for name, _, values in blocks])
    polar = {"amplitude": Variable(lambda _: table[:, 2], "dB"), "phase": Variable(lambda _: table[:, 3], "deg")}
    readings = whole(fields.collect(polar, told, notes)[0]["field"])
    found = {name: np.where(channel == name, readings, np.nan) for name in dict.fromkeys(b[0] for b in blocks)}
    hertz = None if blocks[0][1] is None else np.concatenate([np.full(len(v), f) for _, f, v in blocks])
    if re.search(r"Normalization:\s*(?!None)\w", header):
        notes.append("The listing is normalised, so its level cannot be compared with another listing's.")
    x, y = Lengths(table[:, 0], unit), Lengths(table[:, 1], unit)
    raw = RawScan("NSI2000", x, y, None, found, hertz, units.RELATIVE, notes=notes)
    if distance := _metres(rf"Probe-to-AUT spacing:\s*{_LENGTH}", header):
        raw.distance_m = distance[0]
    if size := _metres(rf"Aut Width/Height:\s*{_LENGTH},\s*{_LENGTH}", header):
        raw.aperture_size = Lengths(np.array(size), "m")
    return from_rows(raw)


def _require_planar(header: str, columns: str) -> str:
    """Returns the unit of the positions."""
    if header.lstrip().lower().startswith("far-field"):
        raise InputError("The file is an NSI2000 far-field listing, not a near-field scan.")
    kind = re.search(r"Measurement type:\s*(.+)", header)
    unit = re.search(r"X \(([^)]+)\)\s+Y \(", columns)
    if unit is None:
        what = f"of the type '{kind[1].strip()[:40]}'" if kind else "against angle (far-field or spherical)"
        raise InputError(f"The NSI2000 listing is {what}, and has no X and Y columns of a planar near-field scan.")
    return unit[1]


def _frequency(header: str, told: InputOptions) -> float | None:
    """From the table of selected beams. The title may name other frequencies, such as an oscillator's."""
    beams = re.findall(rf"^\s*\d+\s.*?\s({NUMBER})\s+([kMG]?Hz)\b", header.partition("Selected beam")[2], re.MULTILINE)
    found = {text.number(value) * units.factor(unit, units.FREQUENCIES, "frequency") for value, unit in beams}
    if len(found) > 1 and told.frequency_hz is None:
        raise InputError("The listing's beam table has several frequencies for one block: set input.frequency_hz.")
    return found.pop() if len(found) == 1 else None


def _component(header: str, columns: str) -> str:
    probe = re.search(r"Pol-(\d)", columns)
    named = probe and re.search(rf"Probe-{probe[1]}:[^,\n]*\((E[xy])\)", header)
    return named[1].lower() if named else fields.UNNAMED[probe is not None and probe[1] == "2"]


def _require_all_rows(header: str, rows: int) -> None:
    """The header gives the grid as displayed, then as measured."""
    counts = [int(n) for n in re.findall(r"#pts\s*=\s*(\d{1,9})", header)]
    promised = [nx * ny for nx, ny in zip(counts[::2], counts[1::2], strict=False)]
    if promised and rows not in promised:
        raise InputError(f"The listing is truncated or edited: it has {rows:,} rows, but promises {promised[0]:,}.")


def _metres(pattern: str, header: str) -> list[float] | None:
    """The lengths that a pattern finds, unless one is zero, as it is when nobody entered it."""
    if (found := re.search(pattern, header)) is None:
        return None
    pairs = zip(found.groups()[::2], found.groups()[1::2], strict=True)
    lengths = [text.number(value) * units.factor(unit, units.LENGTHS, "The header") for value, unit in pairs]
    return lengths if min(lengths) > 0 else None
