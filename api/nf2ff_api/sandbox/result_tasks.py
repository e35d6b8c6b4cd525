"""The tasks that make a download from a stored result.

Each takes first the path to write, whose suffix chooses the format.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import nf2ff
from nf2ff.analysis.diagnostics import SourcesDocument
from nf2ff.analysis.gain import Gain, Gains, with_gains
from nf2ff.analysis.maps import Maps
from nf2ff.analysis.views import Kind, Look, PlotKind
from nf2ff.comparison import Align
from nf2ff.formats.exports import csv_files
from nf2ff.formats.exports.scaling import Scale
from nf2ff.options import FrameOptions
from nf2ff.result import Result, scan_of
from nf2ff.synthesis.specification import Design
from nf2ff.verdicts.reading import parse_requirements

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
    target: Path, patterns: Patterns, cuts: CutChanges, scale: Scale, sphere_step_deg: float | None
) -> None:
    """The result in any format that `nf2ff.write_result` takes."""
    nf2ff.write_result(cuts.applied_to(patterns.read()), target, sphere_step_deg=sphere_step_deg, scale=scale)


def write_summary(target: Path, patterns: Patterns, cuts: CutChanges) -> None:
    """The figures as CSV."""
    nf2ff.write_summary(cuts.applied_to(patterns.read()), target)


def write_elements(target: Path, patterns: Patterns) -> None:
    """An array's elements as CSV."""
    nf2ff.write_elements(patterns.read(), target)


def write_view(
    target: Path,
    pattern: Patterns,
    kind: Kind,
    span_deg: float | None,
    step_deg: float | None,
    reference_deg: float | None,
) -> None:
    """One pattern round its peak, as JSON or CSV."""
    view = nf2ff.view(pattern.read(), kind=kind, span_deg=span_deg, step_deg=step_deg, reference_deg=reference_deg)
    csv_files.write_view(view, target)


def write_sources(target: Path, patterns: Patterns) -> None:
    """The patch currents and the aperture field, as JSON."""
    _write_json(target, SourcesDocument.of(patterns.read().frequencies))


def write_gains(target: Path, patterns: Patterns, standard: GainStandard) -> None:
    """The realised gain, as JSON."""
    _write_json(target, Gains(frequencies=standard.gains_of(patterns.read())))


def write_maps(target: Path, pattern: Patterns) -> None:
    """One pattern's maps, as JSON."""
    (entry,) = pattern.read().frequencies
    _write_json(target, Maps.of(entry))


def write_classical(target: Path, pattern: Patterns) -> None:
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
    nf2ff.write_result(classical.model_copy(update=from_the_file), target)


def write_comparison(target: Path, pattern: Patterns, other: Path | Patterns, align: Align) -> None:
    """One pattern beside the far field in the file `other`, as JSON or as a picture."""
    # The whole sweep, since a file that names no frequencies is matched to it by order.
    sweep = pattern.read_sweep()
    theirs = other.read() if isinstance(other, Patterns) else other
    comparison = nf2ff.compare(sweep, theirs, frequency_index=pattern.frequency_index or 0, align=align)
    if target.suffix == ".json":
        _write_json(target, comparison)
    else:
        nf2ff.write_plot(comparison, target)


def write_plot(
    target: Path,
    pattern: Patterns,
    cuts: CutChanges,
    title: str,
    kind: PlotKind | None,
    look: Look,
) -> None:
    """A picture of one pattern, or its report as PDF."""
    shows_sweep = kind == "summary" or target.suffix == ".pdf"
    if shows_sweep:
        result = pattern.read_sweep()
        index = pattern.frequency_index or 0
    else:
        result = pattern.read()
        index = 0
    nf2ff.write_plot(cuts.applied_to(result), target, frequency_index=index, title=title, kind=kind, look=dict(look))


def write_verdict(target: Path, patterns: Patterns, specification: bytes, title: str, frequency_index: int) -> None:
    """The verdict as JSON, as its sheet, or at the front of the report on one pattern."""
    requirements = parse_requirements(specification)
    result = patterns.read()
    verdict = nf2ff.check(result, requirements)
    if target.suffix == ".json":
        _write_json(target, verdict)
    else:
        nf2ff.write_plot(result, target, frequency_index=frequency_index, title=title, verdict=verdict)


def write_design_plot(target: Path, design: Path) -> None:
    """A picture of a synthesis, from its stored JSON."""
    nf2ff.write_plot(Design.model_validate_json(design.read_bytes()), target)


def _write_json(target: Path, document: BaseModel) -> None:
    target.write_text(document.model_dump_json(), encoding="utf-8")
