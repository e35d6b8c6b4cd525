"""Tables in which each frequency has columns of its own."""

import re

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import fields, text
from nf2ff.formats.parsing.roles import COORDINATES
from nf2ff.formats.tables import headings
from nf2ff.formats.tables.body import Body
from nf2ff.formats.tables.cells import Row
from nf2ff.formats.tables.headings import PAIRED
from nf2ff.formats.tables.layout import ColumnsByRole, Layout, advice_on_roles, role_option
from nf2ff.options import InputOptions
from nf2ff.utils import limits

#: A real part takes either sign in more than this share of a scan, which an amplitude seldom does even in dB.
LEAST_SIGN_SHARE = 0.1
#: The norms of a real and an imaginary part differ by less than this factor, since the phase turns over a scan.
MOST_SIZE_RATIO = 4


def named_pairs(by_role: ColumnsByRole, body: Body, titles: list[Row], notes: list[str]) -> ColumnsByRole:
    """Give roles to pairs of columns that are headed by nothing but their frequency."""
    if PAIRED not in by_role:
        return by_role
    others = {role: indices for role, indices in by_role.items() if role != PAIRED}
    first = by_role[PAIRED][::2]
    second = by_role[PAIRED][1::2]
    if all(re.search(r"\d\s*[ij]", body.rows[0][index]) for index in by_role[PAIRED]):
        return others | {"field": by_role[PAIRED]}
    roles = None
    if len(first) == len(second):
        roles = _stated_parts(titles) or _evident_parts(body.values(first[0]), body.values(second[0]))
    if roles is None:
        raise InputError(
            "The columns of each frequency could be real and imaginary, or amplitude and phase. Give the roles up to "
            'the first pair in input.columns, such as ["x", "y", "real", "imag"].',
            missing=["input.columns"],
        )
    notes.append(f"Each frequency's two columns are taken as {roles[0]} and {roles[1]}; input.columns overrides.")
    return others | {roles[0]: first, roles[1]: second}


def _stated_parts(titles: list[Row]) -> tuple[str, str] | None:
    """The roles of a pair, if the lines above the table name them."""
    said = "\n".join(" ".join(row)[: text.LINE_CHARACTERS] for _, row in titles).lower()
    is_cartesian = re.search(r"\breal\b.*\bimag", said) is not None
    is_polar = re.search(r"\b(amp|mag).*\bphase", said) is not None
    if is_cartesian == is_polar:
        return None
    return ("real", "imag") if is_cartesian else ("amplitude", "phase")


def _evident_parts(first: np.ndarray, second: np.ndarray) -> tuple[str, str] | None:
    """The roles of a pair, if its numbers show them."""
    known = np.isfinite(first) & np.isfinite(second)
    first, second = first[known], second[known]
    if not first.any():
        return None
    ratio = np.linalg.norm(second) / np.linalg.norm(first)
    has_both_signs = min(np.mean(first < 0), np.mean(first > 0)) > LEAST_SIGN_SHARE
    if has_both_signs and 1 / MOST_SIZE_RATIO < ratio < MOST_SIZE_RATIO:
        return "real", "imag"
    is_phase = any(fields.fills_a_turn(np.ptp(second), turn) for turn in (2 * np.pi, 360))
    return ("amplitude", "phase") if is_phase else None


def frequencies(layout: Layout, by_role: ColumnsByRole, titles: list[Row], options: InputOptions) -> np.ndarray | None:
    """The frequency of each of a field's columns, in hertz. None if the table is not of this kind."""
    columns = {role: indices for role, indices in by_role.items() if role not in COORDINATES}
    role = max(columns, key=lambda name: len(columns[name]))
    count = len(columns[role])
    stated = {tuple(layout.columns[index].frequency_hz for index in indices) for indices in columns.values()}
    is_even = all(len(indices) == count for indices in columns.values())
    limits.require(count, limits.FREQUENCIES, "frequencies")
    if is_even and options.frequencies_hz is not None and len(options.frequencies_hz) == count > 1:
        return np.array(options.frequencies_hz)
    if len(stated) == 1:
        (in_headings,) = stated
        if None not in in_headings and len(set(in_headings)) == count:
            return np.array(in_headings)
    if count == 1:
        return None
    if is_even and not any(column.frequency_hz for column in layout.columns):
        for _, row in reversed(titles):
            above = frequencies_in_title(row, options.frequency_unit)
            if len(above) == count:
                return np.array(above)
    if is_even and options.columns is not None and len(options.columns) < len(layout.columns):
        cause = f"input.columns names {len(options.columns)} columns, but the table has {len(layout.columns)}."
    else:
        cause = f"Several columns could be '{role}'. {advice_on_roles(layout)}"
    otherwise = f" If they are for {count} frequencies, list those in input.frequencies_hz." if is_even else ""
    raise InputError(cause + otherwise, missing=[role_option(layout), *(["input.frequencies_hz"] if is_even else [])])


def frequencies_in_title(row: list[str], given_unit: str | None) -> list[float]:
    """The distinct frequencies in a line above the table. A label such as "Freq (GHz)" gives their unit."""
    if re.search("start|stop|span|cent(er|re)|step", " ".join(row), re.IGNORECASE):
        return []  # the ends of a sweep, not its points
    label = re.search(r"\b[kMG]?Hz\b", " ".join(row), re.IGNORECASE)
    unit = given_unit or (label[0] if label else None)
    found = [headings.frequency_in(cell.strip()[: headings.MOST_CHARACTERS], unit) for cell in row]
    return list(dict.fromkeys(filter(None, found)))
