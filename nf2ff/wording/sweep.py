"""A sweep's figures as one table, with each warning once, for the terminal and the report."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from nf2ff.analysis.elements import believed_elements, unfit_warning
from nf2ff.analysis.figures import interval_of
from nf2ff.result import FrequencyResult, entry_name
from nf2ff.wording.band import budget_line, unobservable_terms
from nf2ff.wording.figures import FORWARD, beam_and_fit, frame_line, is_rolled, quotation

#: Explains the table's signs.
KEY = f"< and >: only a limit is known. ?: not trusted. -: none. The directivity is that of the {FORWARD}."


class Column(NamedTuple):
    """One of the metrics as the table shows it: times `scale`, in `unit`, and to `digits` decimals."""

    metric: str
    heading: str
    unit: str
    digits: int = 1
    scale: float = 1


class _Case(NamedTuple):
    """A warning or an assumption, as it was worded for one pattern."""

    found: FrequencyResult
    message: str


def columns_for(entries: Sequence[FrequencyResult]) -> list[Column]:
    """The figures that suit the beams of a sweep."""

    def has(metric: str) -> bool:
        return any(getattr(found.metrics, metric) is not None for found in entries)

    def unless_none(*columns: Column) -> list[Column]:
        return [column for column in columns if has(column.metric)]

    shapes = {found.metrics.beam_shape for found in entries}
    of, name = ("peak", "Peak")
    if shapes == {"split"}:
        of, name = ("null", "Null")
    elif "shaped" in shapes and all(found.metrics.center_theta_deg is not None for found in entries):
        of, name = ("center", "Centre")
    widths = ("minor", "major") if any(map(is_rolled, entries)) else ("x", "y")
    cross_polar = Column("highest_cross_polar_db", "Cross-polar", "dB")
    return [
        *unless_none(Column("realised_gain_dbi", "Gain", "dBi", digits=2), Column("eirp_dbm", "EIRP", "dBm", digits=2)),
        Column("directivity_dbi", "Directivity", "dBi", digits=2),
        Column(f"{of}_theta_deg", f"{name} θ", "deg"),
        Column(f"{of}_phi_deg", f"{name} φ", "deg"),
        *unless_none(Column("null_depth_db", "Null", "dB")),
        *(Column(f"beamwidth_{width}_deg", f"Width {width}", "deg") for width in widths),
        Column("highest_sidelobe_db", "Sidelobe", "dB"),
        *(unless_none(cross_polar, Column("highest_opposite_hand_db", "Other hand", "dB")) or [cross_polar]),
        Column("phase_center_z_m", "Phase centre z", "mm", scale=1e3),
        *unless_none(Column("group_delay_s", "Group delay", "ns", digits=3, scale=1e9)),
        Column("trusted_angle_deg", "Trusted", "deg", digits=0),
    ]


def sweep_table(entries: Sequence[FrequencyResult]) -> list[list[str]]:
    """A row of headings, one of units, and one for each entry. Warnings go by their numbers in `sweep_remarks`."""
    codes = list(_by_warning(entries))
    columns = columns_for(entries)
    rows = [
        ["Beam", "Frequency", *(column.heading for column in columns), "Warnings"],
        ["", "GHz", *(column.unit for column in columns), ""],
    ]
    for found in entries:
        numbers = sorted({codes.index(warning.code) + 1 for warning in found.warnings})
        figures = [_cell(found, column) for column in columns]
        rows.append([found.beam or "", f"{found.frequency_hz / 1e9:.9g}", *figures, ",".join(map(str, numbers))])
    if all(found.beam is None for found in entries):
        rows = [row[1:] for row in rows]
    if not codes:
        rows = [row[:-1] for row in rows]
    return rows


def _cell(found: FrequencyResult, column: Column) -> str:
    """A metric's quotation in the signs of `KEY`."""
    quoted = quotation(found, column.metric, column.scale)
    if interval_of(found, column.metric).state == "undefined":
        return "-"
    texts = {
        "missing": "-",
        "untrusted": "?",
        "below": f"<{quoted.number}",
        "above": f">{quoted.number}",
        "value": f"{quoted.number:z.{column.digits}f}",
    }
    return texts[quoted.kind]


def sweep_heading(entries: Sequence[FrequencyResult]) -> str:
    """The number of patterns, and the worst of their fits."""
    fitted = [found for found in entries if found.fit.residual_db is not None]
    if not fitted:
        return f"{len(entries):,} patterns. The first: {beam_and_fit(entries[0])}"
    worst = max(fitted, key=lambda found: found.fit.residual_db or 0)
    return f"{len(entries):,} patterns. The worst fit: {beam_and_fit(worst)}"


def sweep_remarks(entries: Sequence[FrequencyResult]) -> list[str]:
    """The lines under the table: the error budget, the elements, and each assumption and warning once."""
    lines = []
    frames = {frame_line(found) for found in entries} - {None}
    if frames:
        which = frames.pop() if len(frames) == 1 else "aligned with each pattern's beam; the summary has its angles"
        lines.append(f"Antenna's frame: {which}")
    if any(found.range_errors for found in entries):
        lines.append(f"Range errors at their worst: {budget_line(entries)}")
    unobservable = unobservable_terms(entries)
    if unobservable:
        lines.append(f"Unobservable in this sweep: {unobservable}")
    with_dead = [found for found in entries if any(element.dead for element in believed_elements(found))]
    if with_dead:
        lines.append(f"Elements: some are dead in {len(with_dead):,} of {len(entries):,} patterns")
    elif entries[0].elements and not any(map(unfit_warning, entries)):
        lines.append(f"Elements: {len(entries[0].elements):,}, none dead")
    for cases in _by_assumption(entries).values():
        lines.append(f"Note{_once(cases, len(entries))}")
    for number, (code, cases) in enumerate(_by_warning(entries).items(), 1):
        lines.append(f"Warning {number} ({code}){_once(cases, len(entries))}")
    return lines


def _by_assumption(entries: Sequence[FrequencyResult]) -> dict[tuple[str, int], list[_Case]]:
    """An assumption has no code, so its words without their numbers stand for one.

    One pattern may have several of the same words, as for two lines of a file. Their order keeps them apart.
    """
    cases: dict[tuple[str, int], list[_Case]] = {}
    for found in entries:
        seen: Counter[str] = Counter()
        for assumption in found.assumptions:
            words = re.sub(r"-?\d[\d.,]*", "", assumption)
            cases.setdefault((words, seen[words]), []).append(_Case(found, assumption))
            seen[words] += 1
    return cases


def _by_warning(entries: Sequence[FrequencyResult]) -> dict[str, list[_Case]]:
    """By the warning's code."""
    cases: dict[str, list[_Case]] = {}
    for found in entries:
        for warning in found.warnings:
            cases.setdefault(warning.code, []).append(_Case(found, warning.message))
    return cases


def _once(cases: list[_Case], patterns: int) -> str:
    """A message's figures differ from pattern to pattern, so the first stands for the rest."""
    first = cases[0]
    share = "" if len(cases) == patterns else f", in {len(cases):,} of {patterns:,} patterns"
    if all(case.message == first.message for case in cases):
        return f"{share}: {first.message}"
    return f"{share}, as for {entry_name(first.found.frequency_hz, first.found.beam)}: {first.message}"
