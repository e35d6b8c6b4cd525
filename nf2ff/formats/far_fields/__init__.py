"""Reading one far-field pattern from a file, whose format is recognised from its content."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from nf2ff.analysis.frames import FramedPattern
from nf2ff.errors import InputError
from nf2ff.formats.exports import result_file
from nf2ff.formats.far_fields import text_files
from nf2ff.formats.far_fields.pattern import FarField, StoredPattern
from nf2ff.formats.parsing import hdf5_guard, text
from nf2ff.formats.recognition import FFD_AXIS
from nf2ff.result import FrequencyResult, Result, listed_beams

#: Relative: a pattern hardly changes over this much, so one from a neighbouring frequency may be compared.
NEAR_FREQUENCY = 1e-3
#: Of the peak's field, about -0.5 dB: cuts that all stay under this have missed the peak.
PEAK_REACHED = 0.95
RESULT = "nf2ff result"
UNKNOWN = "The file is no far field that nf2ff reads: GRASP .cut, .ffs, .ffd, .ffe, or nf2ff's own .csv or .h5 result."


#: Each text format's name, a pattern for the start of its files, and its reader.
_TEXT_FORMATS = (
    ("CST .ffs", r"//\s*CST Farfield", text_files.read_cst),
    ("FEKO .ffe", r"##File Type:\s*Far", text_files.read_feko),
    ("HFSS .ffd", FFD_AXIS * 2, text_files.read_hfss),
    ("GRASP .cut", rf"(.*\n)?{text_files.GRASP_HEADER}\n", text_files.read_grasp),
    ("nf2ff CSV", r"(.*\n)*(?=.*(theta|θ)).*(phi|φ|ϕ)", text_files.read_table),
)


def read_far_field(
    source: Result | Path, frequency_hz: float, beam: str | None = None, sweep_hz: Sequence[float] = ()
) -> tuple[str, FarField]:
    """The name of a source's format, such as "CST .ffs", and its one pattern that is to be compared with ours.

    That is the pattern at `frequency_hz` and, if the source has several beams, with the label `beam`. Several patterns
    that name no frequency are taken to follow `sweep_hz`.
    """
    format, patterns = _contents(source)
    if not patterns:
        raise InputError(f"The {format} file holds no pattern.")
    patterns = _of_beam(patterns, beam)
    if any(each.frequency_hz is None for each in patterns):
        return format, _by_order(patterns, frequency_hz, list(sweep_hz))
    stated_hz = np.array([each.frequency_hz for each in patterns])
    nearest = int(np.abs(stated_hz - frequency_hz).argmin())
    if not abs(stated_hz[nearest] - frequency_hz) <= NEAR_FREQUENCY * frequency_hz:
        raise InputError(
            f"The result is at {frequency_hz / 1e9:g} GHz, but the other pattern's nearest frequency is "
            f"{stated_hz[nearest] / 1e9:g} GHz. "
            "Choose another of the result's frequencies, or export the other at this."
        )
    return format, patterns[nearest].load()


def _contents(source: Result | Path) -> tuple[str, list[StoredPattern]]:
    """The source's format and its patterns."""
    if isinstance(source, Result):
        entries = source.frequencies
        return RESULT, [StoredPattern(each.frequency_hz, partial(_of_entry, each), each.beam) for each in entries]
    if hdf5_guard.is_hdf5(hdf5_guard.read_head(source)):
        stored = enumerate(result_file.contents(source))
        return RESULT, [StoredPattern(hz, partial(_stored, source, index), beam) for index, (hz, beam) in stored]
    try:
        lines = text.lines_of(source.read_bytes())
    except InputError:
        raise InputError(UNKNOWN) from None
    start = "".join(text.single_spaced(line) + "\n" for _, line in lines[: text.START_LINES])
    for format, pattern, read in _TEXT_FORMATS:
        if re.match(pattern, start, re.IGNORECASE):
            return format, read(lines)
    raise InputError(UNKNOWN)


def _stored(path: Path, index: int) -> FarField:
    return _of_entry(result_file.read(path, None, index).frequencies[0])


def _of_entry(found: FrequencyResult) -> FarField:
    """On its own cuts, and on one through its peak if they all miss that."""
    planes_deg = [cut.phi_deg for cut in found.cuts]
    highest = max(np.nanmax(np.hypot(abs(cut.e_theta), abs(cut.e_phi))) for cut in found.cuts)
    if highest < PEAK_REACHED * found.metrics.peak_field:
        planes_deg.append(round(found.metrics.peak_phi_deg, 1) % 180)
    theta, phi = (grid.ravel() for grid in np.meshgrid(found.cuts[0].theta_deg, planes_deg))
    return FarField.of_entry(found, FramedPattern.of(found), theta, phi)


def _of_beam(patterns: list[StoredPattern], beam: str | None) -> list[StoredPattern]:
    beams = [each.beam for each in patterns]
    if len(set(beams)) == 1:
        return patterns
    if beam not in beams:
        raise InputError(
            f"The other pattern has the beams {listed_beams(beams)}, and none is the result's. Export one beam alone."
        )
    return [each for each in patterns if each.beam == beam]


def _by_order(patterns: list[StoredPattern], frequency_hz: float, sweep_hz: list[float]) -> FarField:
    if len(patterns) > 1 and len(patterns) != len(sweep_hz):
        raise InputError(
            f"The file holds {len(patterns)} patterns and names no frequency for them. Keep only the one at "
            f"{frequency_hz / 1e9:g} GHz, or write each cut's frequency in its title line, as in '10 GHz'."
        )
    index = sweep_hz.index(frequency_hz) if len(patterns) > 1 else 0
    pattern = patterns[index].load()
    which = f"its pattern {index + 1} of {len(patterns)}" if len(patterns) > 1 else "it"
    pattern.notes.append(f"The file names no frequency, so {which} is taken to be at {frequency_hz / 1e9:g} GHz.")
    return pattern
