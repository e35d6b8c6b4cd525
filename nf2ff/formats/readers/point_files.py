"""The positions of files that each hold one sample, from a table, their names or `input.grid`."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import grids, text
from nf2ff.formats.parsing.archives import Members
from nf2ff.formats.parsing.rows import MOST_REPEATED
from nf2ff.formats.parsing.text import listed
from nf2ff.formats.raw import Lengths, Poses
from nf2ff.formats.tables import pose_columns
from nf2ff.formats.tables.body import Body, drop_parameters, read_body
from nf2ff.formats.tables.cells import Dialect, dialect_of
from nf2ff.formats.tables.layout import advice_on_roles, find_layout
from nf2ff.options import InputOptions

#: A number in a file's name, where "p" may stand for the decimal point.
_DIGITS = r"\d+(?:[.,p]\d+)?(?:e[-+]\d+)?"
_SIGNED = rf"([-+]|m|n|neg|minus|p)?({_DIGITS})"
_UNIT = r"(?:[_ ]?(mm|cm|um|mil|in|m)(?![a-w\d]))?"
TABLE_EXTENSIONS = (".csv", ".tsv", ".txt", ".dat")


@dataclass(frozen=True)
class Points:
    #: The files, in the order of the positions.
    names: list[str]
    x: Lengths
    y: Lengths
    z: Lengths | None = None
    poses: Poses | None = None


def natural_order(name: str) -> list[str]:
    """So that p2 comes before p10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name.lower())]


def locate(names: list[str], members: Members, options: InputOptions, notes: list[str]) -> Points:
    """The positions of the files `names`. A table of them is looked for among the other `members`."""
    failures = []
    points = None
    tables = [name for name in members.keys() - set(names) if name.lower().endswith(TABLE_EXTENSIONS)]
    for name in [] if options.grid else sorted(tables):
        table_notes = [f"The positions are from {name[:80]}."]
        try:
            lines = text.lines_of(members[name].read(), options.encoding)
            points, body = _from_table(names, lines, options, table_notes)
        except InputError as error:
            failures.append(f"{name[:80]} was not used for positions: {error}")
            continue
        notes += table_notes
        # A fault in the poses is no reason to look elsewhere for positions.
        body = replace(body, layout=pose_columns.with_roles(body.layout, options))
        points = replace(points, poses=pose_columns.read(body, options, notes))
        break
    points = points or _from_names(names, options, notes)
    if points is None:
        raise InputError(
            "The files have no positions. Name them as in x-10_y25, add a table with the columns "
            f"file, x and y, or {grids.ADVICE}. {' '.join(failures[:2])}".strip(),
            missing=["input.grid"],
        )
    notes += failures
    places = np.column_stack([axis.values for axis in (points.x, points.y, points.z) if axis])
    if points.poses is not None:
        places = np.hstack([places, *points.poses.vectors])
    if len(np.unique(places, axis=0)) < (1 - MOST_REPEATED) * len(places):
        raise InputError("Many files are for the same position. Give each polarisation its own zip or folder.")
    return points


def _from_table(
    names: list[str], lines: list[text.Line], options: InputOptions, notes: list[str]
) -> tuple[Points, Body]:
    separator = dialect_of(lines).separator
    layout = find_layout(lines, Dialect(separator, least_numbers=2), options)
    by_role = {column.role: [index] for index, column in enumerate(layout.columns) if column.role in ("x", "y", "z")}
    if "x" not in by_role or "y" not in by_role:
        raise InputError(f"It has no columns x and y. {advice_on_roles(layout)}")
    body = read_body(lines, separator, layout, by_role, options, notes)
    drop_parameters(body, by_role, options, notes)
    axes = {role: body.lengths(role) for role in by_role}
    other_columns = [index for index, column in enumerate(layout.columns) if column.role not in by_role]
    in_row_order = _named_in_table(names, body, other_columns, notes)
    if in_row_order is None:
        if len(body.rows) != len(names):
            raise InputError(f"It has {len(body.rows):,} rows for {len(names):,} files, and no column of their names.")
        notes.append("The table names no files, so its rows are matched to them in the order of their numbers.")
        in_row_order = names
    return Points(in_row_order, axes["x"], axes["y"], axes.get("z")), body


def _named_in_table(names: list[str], body: Body, columns: list[int], notes: list[str]) -> list[str] | None:
    """Each row's file, from the first of `columns` that holds file names."""
    by_stem = {_stem(name): name for name in names}
    if len(by_stem) < len(names):
        return None  # files in several folders share a name
    for index in columns:
        stems = [_stem(cell.strip()) for cell in body.texts(index)]
        if not any(stem in by_stem for stem in stems):
            continue
        absent = [stem for stem in stems if stem not in by_stem]
        if absent:
            raise InputError(f"It lists files that are not there: {listed(absent)}.")
        unlisted = sorted(by_stem.keys() - set(stems))
        if unlisted:
            notes.append(f"These files are not in the table, and were left out: {listed(unlisted)}.")
        return [by_stem[stem] for stem in stems]
    return None


def _stem(name: str) -> str:
    return re.sub(r"\.(s\dp|ts|csv|tsv|txt|dat)$", "", PurePosixPath(name.replace("\\", "/")).name.lower())


def _from_names(names: list[str], options: InputOptions, notes: list[str]) -> Points | None:
    stems = [_stem(name) for name in names]
    gap = "[-_= ]?" if _are_hyphens_gaps(stems, options) else "[_= ]?"
    x, y, z = (_labelled(axis, gap, stems) for axis in "xyz")
    if x is None or y is None:
        varying = _varying_numbers(stems)
        if len(varying) == 2:
            first = "y" if options.array_order == "yx" else "x"
            x, y = (Lengths(values, None) for values in (varying if first == "x" else varying[::-1]))
            notes.append(f"The first of the two numbers in each name is taken as {first}; input.array_order overrides.")
    if x is None or y is None:
        return Points(names, *grids.of_list(len(names), options), z) if options.grid else None
    if options.grid is not None:  # the numbers then count the points
        along_x, along_y = (np.unique(axis.values, return_inverse=True)[1] for axis in (x, y))
        return Points(names, *grids.at_indices(options.grid, along_x, along_y), z)
    unit = x.unit or y.unit  # "x10_y20mm" has one for both
    notes.append(f"The positions are from the files' names: {names[0][:80]} is at {x.values[0]:g}, {y.values[0]:g}.")
    return Points(names, Lengths(x.values, unit), Lengths(y.values, y.unit or unit), z)


def _are_hyphens_gaps(stems: list[str], options: InputOptions) -> bool:
    """Whether the hyphen in x-10 only parts the name, and is no minus sign."""
    if options.hyphens is not None:
        return options.hyphens == "separator"
    if not all(re.search(r"x-.*y-|y-.*x-", stem) for stem in stems):
        return False  # a separator would be in every name
    # A second sign, a zero or the indices of a grid leave the hyphen no other meaning.
    if options.grid or any(re.search(r"[xy]-([-+mnp]|0+(?![.,p\d]))", stem) for stem in stems):
        return True
    if all(re.search(r"\d[a-z]*-[xy]-", stem) for stem in stems):
        raise InputError(
            f"In names such as {stems[0][:80]}, a hyphen before a number could be a minus sign or only part the name: "
            "set input.hyphens to minus or separator.",
            missing=["input.hyphens"],
        )
    return False


def _labelled(axis: str, gap: str, stems: list[str]) -> Lengths | None:
    """The numbers in names such as x-10.5_y20, X=10mm or xm10p5."""
    label = rf"(?:(?<![a-z])|(?<=\dmm)|(?<=pos)){axis}(?:pos)?{gap}"
    pattern = re.compile(rf"{label}(?![\d.,p]+[_ ]?[kmg]?hz){_SIGNED}{_UNIT}")
    # A name may hold the letter again, as a band or a polarisation. The position is what varies most.
    candidates = list(zip(*(pattern.findall(stem)[::-1] for stem in stems), strict=False))
    if not candidates:
        return None
    found = max(candidates, key=lambda matches: len(set(matches)))
    stated = {unit for *_, unit in found}
    if len(stated) > 1:
        raise InputError(f"The files' names give {axis} in several units: {listed(sorted(stated))}.")
    return Lengths(np.array([_number(sign, digits) for sign, digits, _ in found]), stated.pop() or None)


def _varying_numbers(stems: list[str]) -> list[np.ndarray]:
    """The numbers in the names that could be coordinates: neither the same in all, nor a count of the files."""
    found = [re.findall(r"((?<=[a-z\d])-)?(-)?(\d+(?:[.p]\d+)?)", stem) for stem in stems]
    if len({len(numbers) for numbers in found}) > 1:
        return []
    columns = []
    for numbers in zip(*found, strict=True):
        # A hyphen straight after a digit or a letter parts the name, unless some names do without it.
        is_gap = all(first for first, _, _ in numbers)
        columns.append(np.array([_number(sign if is_gap else first + sign, size) for first, sign, size in numbers]))
    return [values for values in columns if 1 < len(np.unique(values)) <= len(values) / 2]


def _number(sign: str, digits: str) -> float:
    size = text.number(digits.replace("p", "."))
    return size if sign in ("", "+", "p") else -size
