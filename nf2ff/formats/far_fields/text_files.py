"""Far fields as text: GRASP's cuts, the θ-φ grids of CST, HFSS and FEKO, and tables with a row for each direction."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.exports.simulator_files import CST_COLUMN_ORDER
from nf2ff.formats.far_fields.pattern import FarField, StoredPattern
from nf2ff.formats.parsing import blocks, fields, text
from nf2ff.formats.parsing.blocks import Section
from nf2ff.formats.parsing.rows import MOST_REPEATED
from nf2ff.formats.parsing.text import Line, listed
from nf2ff.formats.tables import headings
from nf2ff.formats.tables.body import Body, read_body
from nf2ff.formats.tables.cells import dialect_of
from nf2ff.formats.tables.layout import find_layout
from nf2ff.options import InputOptions
from nf2ff.scan import poses

#: The line above a cut's rows: V_INI V_INC V_NUM C ICOMP ICUT NCOMP.
GRASP_HEADER = rf"({text.NUMBER}) ({text.NUMBER}) (\d+) ({text.NUMBER}) (-?\d) (\d) ([23])"
# The values of ICOMP, the basis of the components.
THETA_PHI = 1
CIRCULAR = 2
LUDWIG_3 = 3
# The values of ICUT. A polar cut sweeps θ, and a conical one φ.
POLAR = 1
CONICAL = 2
#: An antenna's band, such as "8-12 GHz", which is not the frequency of a cut.
_BAND = re.compile(r"\d[\d.,]* ?([kMG]?Hz)? ?(-|to|\.\.+|~|—) ?\d[\d.,]* ?[kMG]?Hz", re.IGNORECASE)

FEKO_COLUMNS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
OWN_FRAME = "The file gives its pattern axes of its own. The angles are taken as they stand, in the scan's frame."


class _GraspCut(NamedTuple):
    title: str
    swept_deg: np.ndarray
    fixed_deg: float
    basis: int
    kind: int
    components: int
    rows: list[Line]


def read_grasp(lines: list[Line]) -> list[StoredPattern]:
    """A new pattern starts where a title names another frequency, or where a cut that names none repeats."""
    patterns: list[StoredPattern] = []
    current: dict[tuple[int, float], _GraspCut] = {}
    for cut in _grasp_cuts(iter(lines)):
        frequency_hz = headings.frequency_in(_BAND.sub("", cut.title), None)
        key = (cut.kind, cut.fixed_deg)
        if not patterns or (key in current if frequency_hz is None else frequency_hz != patterns[-1].frequency_hz):
            current = {}
            patterns.append(StoredPattern(frequency_hz, partial(_grasp_pattern, current.values())))
        current[key] = cut
    return patterns


def _grasp_cuts(lines: Iterator[Line]) -> Iterator[_GraspCut]:
    for number, line in lines:
        title = ""
        if not re.fullmatch(GRASP_HEADER, text.single_spaced(line)):  # a blank title is not among the lines
            title = line[: text.LINE_CHARACTERS]
            number, line = text.promised(lines, 1)[0]
        header = re.fullmatch(GRASP_HEADER, text.single_spaced(line))
        if header is None:
            raise InputError(f"Line {number} should start a cut, with V_INI V_INC V_NUM C ICOMP ICUT NCOMP.")
        first, step, count, fixed = map(text.number, header.groups()[:4])
        basis, kind, components = map(int, header.groups()[4:])
        if basis not in (THETA_PHI, CIRCULAR, LUDWIG_3) or kind not in (POLAR, CONICAL):
            raise InputError(
                f"The cut on line {number} has ICOMP {basis} and ICUT {kind}. Export polar or conical cuts of "
                "θ and φ, circular or Ludwig-3 components (ICOMP 1, 2 or 3)."
            )
        rows = text.promised(lines, count)
        yield _GraspCut(title, first + step * np.arange(len(rows)), fixed, basis, kind, components, rows)


def _grasp_pattern(cuts: Collection[_GraspCut]) -> FarField:
    pattern = FarField.of_rows(np.vstack([_grasp_rows(cut) for cut in cuts]), next(iter(cuts)).title)
    if any(cut.components == 3 for cut in cuts):
        pattern.notes.append("The cuts have a third, radial component, as near fields do. It was not used.")
    return pattern


def _grasp_rows(cut: _GraspCut) -> np.ndarray:
    """A cut's rows as `FarField.of_rows` takes them."""
    first, second = text.block(cut.rows, 2 * cut.components).view(complex).T[:2]
    fixed_deg = np.full(len(first), cut.fixed_deg)
    theta_deg, phi_deg = (cut.swept_deg, fixed_deg) if cut.kind == POLAR else (fixed_deg, cut.swept_deg)
    if cut.basis == CIRCULAR:  # right and left hand, which GRASP builds on the Ludwig-3 vectors
        first, second = (first + second) / np.sqrt(2), 1j * (second - first) / np.sqrt(2)
    # Ludwig-3 components lie along x and y at boresight, and so are turned by φ from Eθ and Eφ.
    turn = 0 if cut.basis == THETA_PHI else np.radians(phi_deg)
    e_theta = np.cos(turn) * first + np.sin(turn) * second
    e_phi = np.cos(turn) * second - np.sin(turn) * first
    return np.column_stack([theta_deg, phi_deg, e_theta.real, e_theta.imag, e_phi.real, e_phi.imag])


def read_cst(lines: list[Line]) -> list[StoredPattern]:
    """An .ffs file, whose values are known by their order. Its comments only label them."""
    title = lines[0][1]
    data = (line for line in lines if not line[1].lstrip().startswith("//"))
    version, kind = (line.strip() for _, line in text.promised(data, 2))
    if not version.startswith("3") or kind.lower() != "farfield":
        raise InputError(f"The .ffs file has version {version[:10]} and type {kind[:20]}; export a Farfield of 3.0.")
    (frequency_count,), _position, z_axis, x_axis = (text.header_numbers(data, count) for count in (1, 3, 3, 3))
    is_upright = np.allclose([z_axis, x_axis], [[0, 0, 1], [1, 0, 0]], atol=poses.ROUNDING)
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
    heading_line = re.search(r'^#\s*".*', section.header.lower(), re.MULTILINE)
    names = re.findall('"([^"]*)"', heading_line[0]) if heading_line else []
    absent = [name for name in FEKO_COLUMNS if name not in names]
    if absent:
        raise InputError(f"The .ffe file has no column {absent[0]}: export the complex field against θ and φ.")
    counts = [blocks.setting(section, f"No. of {angle} Samples") or "" for angle in ("Theta", "Phi")]
    if all(map(str.isdecimal, counts)):
        text.promised(iter(section.lines), int(counts[0]) * int(counts[1]))  # refuses a truncated block
    return text.block(section.lines, len(names))[:, [names.index(name) for name in FEKO_COLUMNS]]


def read_table(lines: list[Line]) -> list[StoredPattern]:
    """The rows of each beam and frequency make a pattern."""
    dialect = dialect_of(lines)
    layout = find_layout(lines, dialect, InputOptions(), _with_axes)
    by_role = {column.role: layout.indices_of(column.role) for column in layout.columns if column.role}
    by_role = {role: indices for role, indices in by_role.items() if re.match("[xy]|e[xy]|frequency|beam", role)}
    has_all = {"x", "y", "ex", "ey"} <= {role.partition("_")[0] for role in by_role}
    if not has_all or any(len(indices) > 1 for indices in by_role.values()):
        raise InputError(
            "A far field's table needs one column each for theta, phi and the two parts of e_theta and e_phi, "
            f"such as e_theta_re and e_theta_im. This has: {listed(layout.names)}."
        )
    body = read_body(lines, dialect.separator, layout, by_role, InputOptions(), [])
    frequencies_hz = body.frequency_hz(None).tolist() if by_role.pop("frequency", None) else [None] * len(body.rows)
    beams: Sequence[str | None] = [None] * len(body.rows)
    for index in by_role.pop("beam", ()):
        # An apostrophe keeps a spreadsheet from running a label.
        beams = [label.strip().removeprefix("'") for label in body.texts(index)]
    parts: dict[tuple[float | None, str | None], Body] = {}
    for key, number, row in zip(zip(frequencies_hz, beams, strict=True), body.line_numbers, body.rows, strict=True):
        part = parts.setdefault(key, replace(body, line_numbers=[], rows=[]))
        part.line_numbers.append(number)
        part.rows.append(row)
    return [StoredPattern(hz, partial(_table_pattern, part, by_role), beam) for (hz, beam), part in parts.items()]


def _with_axes(heading: str) -> str:
    """With x for θ and y for φ, the headings are those of a scan, in all their spellings."""
    return re.sub("(?i)phi|φ", "y", re.sub("(?i)theta|θ", "x", heading))


def _table_pattern(body: Body, by_role: dict[str, list[int]]) -> FarField:
    # A result in the antenna's frame leaves empty what lies behind the scan's plane.
    texts = body.texts(min(indices[0] for role, indices in by_role.items() if role.startswith("ex")))
    kept = [row for row, cell in enumerate(texts) if cell.strip()] or range(len(texts))
    body = replace(body, line_numbers=[body.line_numbers[row] for row in kept], rows=[body.rows[row] for row in kept])
    angles_deg = []
    for role, name in (("x", "theta"), ("y", "phi")):
        (index,) = by_role[role]
        unit_deg = np.degrees(units.factor(body.layout.columns[index].unit or "deg", units.ANGLES, name))
        angles_deg.append(body.finite(index, name) * unit_deg)
    notes: list[str] = []
    variables = {role: body.variable(role, indices) for role, indices in by_role.items()}
    channels, *_ = fields.collect(variables, InputOptions(amplitude_only=False), notes)
    pattern = FarField(angles_deg[0], angles_deg[1], np.array([channels["ex"], channels["ey"]]), notes=notes)
    if len(set(zip(*angles_deg, strict=True))) < (1 - MOST_REPEATED) * len(set(map(tuple, body.rows))):
        raise InputError("Many directions appear more than once. The table needs a column for the frequency or beam.")
    names = [re.sub("[^a-z]", "", name.lower()) for name in body.layout.names]
    filled = {name: index for index, name in enumerate(names) if body.texts(index)[0].strip()}
    if "uncertainty" in filled:
        pattern.band = body.finite(filled["uncertainty"], "uncertainty")
    # We write levels but no circular ones only where the phase between Ex and Ey is unknown.
    pattern.is_coherent = "codb" not in names or "rhcpdb" in filled
    return pattern
