"""Far fields as cuts: GRASP's .cut."""

import re
from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.far_fields.pattern import FarField, StoredPattern
from nf2ff.formats.parsing import text
from nf2ff.formats.parsing.text import Line
from nf2ff.formats.tables import headings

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
