"""The names of the files that a command writes. They are checked before the work, so that none is lost after it."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from nf2ff.errors import InputError

if TYPE_CHECKING:
    from nf2ff.result import Result

#: The most characters of a scan's name, and of a beam's label, in an output's name. Together they keep it within a file
#: system's limit.
LONGEST_SCAN_IN_NAME = 100
LONGEST_BEAM_IN_NAME = 40


def require_extension(path: Path | None, flag: str, *extensions: str) -> None:
    """Refuse a path whose extension `flag` cannot write. None stands for a flag that was not given."""
    if path is not None and path.suffix.lower() not in extensions:
        raise InputError(f"{flag} writes {' or '.join(extensions)}, which '{path.name}' is not.")


def require_writable(outputs: Sequence[Path | None], keeping: Sequence[Path | None]) -> None:
    """Refuse an output that has no folder, or would replace one of `keeping`. None is passed over in both."""
    existing = [path for path in keeping if path is not None and path.exists()]
    for output in outputs:
        if output is None:
            continue
        if not output.parent.is_dir() or output.is_dir():
            raise InputError(f"Cannot write {output}: it must be a file in a folder that exists.")
        if output.exists() and any(output.samefile(kept) for kept in existing):
            raise InputError(f"{output} is the input; choose another name for the output.")


def require_distinct(tables: Sequence[Path], among: Sequence[Path]) -> None:
    """Refuse a table whose path comes more than once `among` all the outputs."""
    for table in tables:
        if sum(path.resolve() == table.resolve() for path in among) > 1:
            raise InputError(f"{table} is named for two outputs; one would replace the other.")


def ending_in(path: Path, ending: str) -> Path:
    """The path with `ending` put before its extension."""
    return path.with_stem(path.stem + ending)


def _distinct_names(labels: Sequence[str], longest: int) -> list[str]:
    """A different name for each label, in characters that any file system takes."""
    names = [re.sub(r"[^\w+.-]+", "_", label)[:longest] for label in labels]
    if len({name.casefold() for name in names}) < len(names):
        return [f"{number}-{name}" for number, name in enumerate(names, 1)]
    return names


def names_in_outputs(paths: Sequence[Path]) -> list[str]:
    """What tells each path's outputs from the others'."""
    return _distinct_names([path.stem for path in paths], LONGEST_SCAN_IN_NAME)


def pattern_endings(result: "Result") -> list[str]:
    """What tells each entry's file from the others'."""
    if len(result.frequencies) == 1:
        return [""]
    labels = list(dict.fromkeys(found.beam for found in result.frequencies if found.beam is not None))
    names = _distinct_names(labels, LONGEST_BEAM_IN_NAME)
    of_beam = {None: ""} | {label: f"-{name}" for label, name in zip(labels, names, strict=True)}
    return [f"{of_beam[found.beam]}-{found.frequency_hz / 1e9:.9g}GHz" for found in result.frequencies]
