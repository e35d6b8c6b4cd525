"""Far fields on a θ-φ grid, from CST, HFSS and FEKO."""

import math
import re
from functools import partial

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.exports.sphere_files import CST_COLUMN_ORDER
from nf2ff.formats.far_fields.pattern import FarField, StoredPattern
from nf2ff.formats.parsing import blocks, text
from nf2ff.formats.parsing.blocks import Section
from nf2ff.formats.parsing.text import Line

FEKO_COLUMNS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
#: How far a component of an axis may be from that of the scan's, by rounding.
SAME_AXIS = 1e-6
OWN_FRAME = "The file gives its pattern axes of its own. The angles are taken as they stand, in the scan's frame."


def read_cst(lines: list[Line]) -> list[StoredPattern]:
    """An .ffs file, whose values are known by their order. Its comments only label them."""
    title = lines[0][1]
    data = (line for line in lines if not line[1].lstrip().startswith("//"))
    version, kind = (line.strip() for _, line in text.promised(data, 2))
    if not version.startswith("3") or kind.lower() != "farfield":
        raise InputError(f"The .ffs file has version {version[:10]} and type {kind[:20]}; export a Farfield of 3.0.")
    (frequency_count,), _position, z_axis, x_axis = (text.header_numbers(data, count) for count in (1, 3, 3, 3))
    is_upright = np.allclose([z_axis, x_axis], [[0, 0, 1], [1, 0, 0]], atol=SAME_AXIS)
    # Three powers and then the frequency, for each pattern.
    frequencies_hz = text.block(text.promised(data, 4 * int(frequency_count)), 1)[3::4, 0].tolist()

    def load(rows: list[Line]) -> FarField:
        pattern = FarField.of_rows(text.block(rows, 6)[:, CST_COLUMN_ORDER], title)
        if not is_upright:
            pattern.notes.append(OWN_FRAME)
        return pattern

    rows_of_each = (text.promised(data, math.prod(text.header_numbers(data, 2))) for _ in frequencies_hz)
    return [StoredPattern(hz, partial(load, rows)) for hz, rows in zip(frequencies_hz, rows_of_each, strict=True)]


def read_hfss(lines: list[Line]) -> list[StoredPattern]:
    """An .ffd file. Its rows hold no angles: φ runs fastest, on the grid of the first two lines."""
    header = iter(lines)
    first_theta, last_theta, theta_count = text.header_numbers(header, 3)
    first_phi, last_phi, phi_count = text.header_numbers(header, 3)
    row_count = theta_count * phi_count

    def load(rows: list[Line]) -> FarField:
        if len(rows) != row_count:
            raise InputError(f"The .ffd file promises {row_count:,.0f} rows for a pattern, but has {len(rows):,}.")
        theta_axis = np.linspace(first_theta, last_theta, int(theta_count))
        phi_axis = np.linspace(first_phi, last_phi, int(phi_count))
        theta, phi = np.meshgrid(theta_axis, phi_axis, indexing="ij")
        return FarField.of_rows(np.column_stack([theta.ravel(), phi.ravel(), text.block(rows, 4)]))

    first, *later = blocks.sections(lines)
    if not later:
        return [StoredPattern(None, partial(load, first.lines[2:]))]
    return [StoredPattern(blocks.frequency_hz(section), partial(load, section.lines)) for section in later]


def read_feko(lines: list[Line]) -> list[StoredPattern]:
    """The requests at one frequency, such as a cut each, make one pattern."""
    sections = blocks.sections([line for line in lines if not line[1].lstrip().startswith("**")])
    by_frequency: dict[float, list[Section]] = {}
    for section in sections:
        by_frequency.setdefault(blocks.frequency_hz(section), []).append(section)

    def load(own: list[Section]) -> FarField:
        configurations = [blocks.setting(section, "Configuration Name") for section in own]
        used = [section for section, name in zip(own, configurations, strict=True) if name == configurations[0]]
        pattern = FarField.of_rows(np.vstack([_feko_rows(section) for section in used]), sections[0].header)
        if len(used) < len(own):
            pattern.notes.append(f"Only the file's first configuration, '{str(configurations[0])[:40]}', was used.")
        if any(blocks.setting(section, "U-Vector") for section in used):
            pattern.notes.append(OWN_FRAME)
        return pattern

    return [StoredPattern(frequency_hz, partial(load, own)) for frequency_hz, own in by_frequency.items()]


def _feko_rows(section: Section) -> np.ndarray:
    headings = re.search(r'^#\s*".*', section.header.lower(), re.MULTILINE)
    names = re.findall('"([^"]*)"', headings[0]) if headings else []
    absent = [name for name in FEKO_COLUMNS if name not in names]
    if absent:
        raise InputError(f"The .ffe file has no column {absent[0]}: export the complex field against θ and φ.")
    counts = [blocks.setting(section, f"No. of {angle} Samples") or "" for angle in ("Theta", "Phi")]
    if all(map(str.isdecimal, counts)):
        text.promised(iter(section.lines), int(counts[0]) * int(counts[1]))  # refuses a truncated block
    return text.block(section.lines, len(names))[:, [names.index(name) for name in FEKO_COLUMNS]]
