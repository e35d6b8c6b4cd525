"""The tasks that read a stored result.

Each that makes a download takes first the path to write, whose suffix chooses the format.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import nf2ff
from nf2ff.analysis.diagnostics import SourcesDocument
from nf2ff.analysis.gain import Gain, Gains, with_gains
from nf2ff.analysis.maps import Maps
from nf2ff.analysis.views import Look, PlotKind
from nf2ff.comparison import Align, Comparison
from nf2ff.errors import InputError
from nf2ff.formats.exports import csv_files, result_file
from nf2ff.formats.exports.scaling import Scale
from nf2ff.nearfield.difference import Difference
from nf2ff.nearfield.documents import FieldOptions, Fields
from nf2ff.nearfield.surface import Reflector, Surface
from nf2ff.options import FrameOptions
from nf2ff.result import FrequencyResult, Result, TimeResponse, scan_of
from nf2ff.synthesis.specification import Design
from nf2ff.utils.schema import Record
from nf2ff.verdicts.reading import parse_requirements
from nf2ff.wording.page import ResultWords, VerdictWords

#: The least length that an option takes. It stands in for the width of an antenna that has none.
LEAST_SIZE_M = 1e-9


@dataclass(frozen=True)
class Patterns:
    """Some of a stored transform's patterns: all of them, one beam's, or a single one."""

    #: The result's HDF5 file.
    path: Path
    beam: str | None = None
    #: Counts the patterns from 0, or with `beam` those of that beam.
    frequency_index: int | None = None
    #: Gives the patterns their realised gain.
    standard: "GainStandard | None" = None

    def read(self) -> Result:
        """A result that holds only these patterns."""
        result = nf2ff.read_result(self.path, beam=self.beam, frequency_index=self.frequency_index)
        return result if self.standard is None else with_gains(result, self.standard.gains_of(result))

    def read_sweep(self) -> Result:
        """The same at every frequency."""
        return replace(self, frequency_index=None).read()


@dataclass(frozen=True)
class CutChanges:
    """The options `cuts` and `frame`, as far as a request changes them. None keeps the job's own."""

    phi_deg: list[float] | None = None
    theta_step_deg: float | None = None
    reference_deg: float | None = None
    frame: FrameOptions | None = None

    @property
    def given(self) -> dict[str, Any]:
        """Those that are not None, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def applied_to(self, result: Result) -> Result:
        """The result on the new cuts, with no new fit."""
        return nf2ff.recut(result, **self.given) if self.given else result


@dataclass(frozen=True)
class GainStandard:
    """The result for a standard-gain antenna, and that antenna's known gain."""

    patterns: Patterns
    #: One value, or one for each frequency.
    gain_dbi: list[float]
    uncertainty_db: float

    def gains_of(self, result: Result) -> list[Gain]:
        """The realised gain of each of another antenna's patterns."""
        return nf2ff.gain_by_comparison(result, self.patterns.read(), self.gain_dbi, uncertainty_db=self.uncertainty_db)


def write_far_field(
    path: Path, patterns: Patterns, cuts: CutChanges, scale: Scale, sphere_step_deg: float | None
) -> None:
    """The result in any format that `nf2ff.write_result` takes."""
    nf2ff.write_result(cuts.applied_to(patterns.read()), path, sphere_step_deg=sphere_step_deg, scale=scale)


def write_summary(path: Path, patterns: Patterns, cuts: CutChanges) -> None:
    """The figures as CSV."""
    nf2ff.write_summary(cuts.applied_to(patterns.read()), path)


def write_elements(path: Path, patterns: Patterns) -> None:
    """An array's elements as CSV."""
    nf2ff.write_elements(patterns.read(), path)


def write_view(path: Path, pattern: Patterns, **options: Any) -> None:
    """One pattern round its peak, as JSON or CSV."""
    csv_files.write_view(nf2ff.view(pattern.read(), **options), path)


def write_sources(path: Path, patterns: Patterns) -> None:
    """The patch currents and the aperture field, as JSON."""
    _write_json(path, SourcesDocument.of(patterns.read().frequencies))


def write_gains(path: Path, patterns: Patterns, standard: GainStandard) -> None:
    """The realised gain, as JSON."""
    _write_json(path, Gains(frequencies=standard.gains_of(patterns.read())))


def write_maps(path: Path, pattern: Patterns) -> None:
    """One pattern's maps, as JSON."""
    (entry,) = pattern.read().frequencies
    _write_json(path, Maps.of(entry))


def write_classical(path: Path, pattern: Patterns) -> None:
    """One pattern's samples transformed again by the plane-wave spectrum, on the same cuts."""
    stored = pattern.read()
    (entry,) = stored.frequencies
    classical = nf2ff.transform(
        scan_of(entry),
        solver="pws",
        probe=stored.options.probe,
        frame=None if entry.frame is None else entry.frame.model_dump(include={"x_axis", "z_axis", "origin_m"}),
        aperture={"size_m": tuple(max(size, LEAST_SIZE_M) for size in entry.model.antenna_size_m)},
        cuts=dict(stored.options.cuts) | {"reference_deg": entry.reference_deg},
    )
    from_the_file = {"field_unit": stored.field_unit, "inputs": stored.inputs}
    nf2ff.write_result(classical.model_copy(update=from_the_file), path)


def write_comparison(path: Path, pattern: Patterns, other: Path | Patterns, align: Align) -> None:
    """One pattern beside the far field in the file `other`, as JSON or as a picture."""
    # The whole sweep, since a file that names no frequencies is matched to it by order.
    sweep = pattern.read_sweep()
    theirs = other.read() if isinstance(other, Patterns) else other
    comparison = nf2ff.compare(sweep, theirs, frequency_index=pattern.frequency_index or 0, align=align)
    _write(path, comparison)


def write_plot(
    path: Path,
    pattern: Patterns,
    cuts: CutChanges,
    title: str,
    kind: PlotKind | None,
    look: Look,
) -> None:
    """A picture of one pattern, or its report as PDF."""
    shows_sweep = kind == "summary" or path.suffix == ".pdf"
    if shows_sweep:
        result = pattern.read_sweep()
        index = pattern.frequency_index or 0
    else:
        result = pattern.read()
        index = 0
    nf2ff.write_plot(cuts.applied_to(result), path, frequency_index=index, title=title, kind=kind, look=dict(look))


def write_verdict(path: Path, patterns: Patterns, specification: bytes, title: str, frequency_index: int) -> None:
    """The verdict as JSON, as its sheet, or at the front of the report on one pattern."""
    requirements = parse_requirements(specification)
    result = patterns.read()
    verdict = nf2ff.check(result, requirements)
    if path.suffix == ".json":
        _write_json(path, verdict)
    else:
        nf2ff.write_plot(result, path, frequency_index=frequency_index, title=title, verdict=verdict)


def write_verdict_words(path: Path, patterns: Patterns, specification: bytes) -> None:
    """The same in words, as JSON."""
    requirements = parse_requirements(specification)
    result = patterns.read()
    _write_json(path, VerdictWords.of(result, nf2ff.check(result, requirements)))


class _EntryWithoutArrays(FrequencyResult):
    """An entry of the stored JSON, which has no sources or samples."""

    cuts: Any = None
    sources: Any = None
    samples: Any = None
    error_map: Any = None


class _StoredJson(BaseModel):
    frequencies: list[_EntryWithoutArrays]
    time_responses: list[TimeResponse] = []


def write_words(path: Path, patterns: Patterns) -> None:
    """The result in words, as JSON. Only a gain needs the samples, which in a large sweep take gigabytes."""
    result: Result | _StoredJson
    if patterns.standard is None:
        result = _StoredJson.model_validate_json(patterns.path.with_suffix(".json").read_bytes())
    else:
        result = patterns.read()
    _write_json(path, ResultWords.of(result.frequencies, result.time_responses))


def write_design_plot(path: Path, design: Path) -> None:
    """A picture of a synthesis, from its stored JSON."""
    nf2ff.write_plot(Design.model_validate_json(design.read_bytes()), path)


def _write_json(path: Path, document: BaseModel) -> None:
    path.write_text(document.model_dump_json(), encoding="utf-8")


class Contents(Record):
    """Which patterns a job's result holds."""

    beams: list[str] | None
    """The labels of the beam states; null if the scan has none."""
    frequencies_hz: list[float]
    """Those of each beam, in the result's order."""
    amplitude_only: bool
    """Whether the scan had no phase, so that the far field has no absolute phase."""


def contents_of(result: Path) -> Contents:
    """Of a transform's HDF5 result."""
    frequencies_hz, beams = zip(*result_file.contents(result), strict=True)
    (first,) = result_file.read(result, None, 0).frequencies
    return Contents(
        beams=None if first.beam is None else list(dict.fromkeys(beams)),
        frequencies_hz=list(frequencies_hz[: beams.count(first.beam)]),
        amplitude_only=first.samples.amplitude_only,
    )


def write_fields(path: Path, patterns: Patterns, body: bytes, title: str) -> None:
    """E and H as the JSON `body` asks for them."""
    options = FieldOptions.parse(body)
    fields = nf2ff.near_fields(patterns.read(), options)
    if path.suffix in (".png", ".svg", ".pdf"):
        _write(path, fields, title)
    else:
        nf2ff.write_fields(fields, path)


def write_difference(path: Path, patterns: Patterns, reference: Patterns, z_m: float, title: str) -> None:
    """The aperture field less a reference unit's."""
    _write(path, nf2ff.aperture_difference(patterns.read(), reference.read(), z_m=z_m), title)


def write_surface(path: Path, pattern: Patterns, reflector: Reflector, title: str) -> None:
    """A reflector's surface error."""
    _write(path, nf2ff.surface_error(pattern.read(), reflector), title)


def _write(path: Path, answer: Comparison | Fields | Difference | Surface, title: str = "") -> None:
    """As JSON or as a picture."""
    if path.suffix == ".json":
        _write_json(path, answer)
    elif isinstance(answer, Fields | Difference) and len(answer.frequencies) > 1:
        raise InputError("A picture shows one pattern, and the job has several: choose one with 'frequency_index'.")
    else:
        nf2ff.write_plot(answer, path, title=title)
