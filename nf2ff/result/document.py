"""The result as a whole, and its entry for each pattern."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

import numpy as np
from pydantic import Field, InstanceOf, computed_field, model_validator
from pydantic.json_schema import SkipJsonSchema

from nf2ff.model.error_map import ErrorMap
from nf2ff.model.sources import Sources
from nf2ff.options import Options
from nf2ff.result.fit import FitReport, ModelReport
from nf2ff.result.pattern import Cut, Element, Frame, Interval, Metrics
from nf2ff.result.range_errors import DriftCurve, RangeError, RejectedSample, TimeResponse
from nf2ff.utils.decibels import field_db
from nf2ff.utils.schema import Record

#: The version of a result with beam states. A reader of version 1 would expect one entry for each frequency.
BEAM_VERSION = 2


class InputFile(Record):
    """One of the files that a scan was read from."""

    format: str
    """The format that the file was recognised as."""
    sha256: str
    """The SHA-256 checksum of its contents, in hexadecimal."""
    name: str | None = None
    """The file's name. A job or a command sets it; `transform` leaves it null."""


class Notice(Record):
    """A warning: a reason to doubt the result."""

    code: str
    """The kind of warning. It is stable, so a program can test for it."""
    message: str
    """Sentences that give the figure behind the warning, and what to do."""


@dataclass(frozen=True, eq=False)
class Samples:
    """The scan of one pattern. Each array has the shape (P,), for the scan's P samples in their own order."""

    #: The probe's x, in metres.
    x_m: np.ndarray
    #: The probe's y, in metres.
    y_m: np.ndarray
    #: The probe's z, in metres.
    z_m: np.ndarray
    #: The readings by their component's name, such as "ey", in the scan's unit. NaN where none was measured.
    measured: dict[str, np.ndarray]
    #: The readings, with the range's errors taken out, less the modelled ones; in the same form. Empty for `pws`.
    residual: dict[str, np.ndarray]
    #: When each sample was measured, in seconds. None if the scan has no times.
    time_s: np.ndarray | None = None
    #: Where the probe looks at each sample, of shape (P, 3). None if the scan has no poses.
    probe_axis: np.ndarray | None = None
    #: Its polarisation in the pass ex, likewise.
    probe_polarization: np.ndarray | None = None

    @property
    def amplitude_only(self) -> bool:
        """Whether the readings have no phase, in which case they are real numbers."""
        return not any(np.iscomplexobj(values) for values in self.measured.values())


class FrequencyResult(Record):
    """One pattern: one beam at one frequency."""

    frequency_hz: float
    """The frequency, in hertz."""
    beam: str | None = None
    """The beam state's label. Null if the scan has none."""
    solver: str
    """The solver that ran: `pso`, `lsq`, `pws`, `vortex` or `htga`."""
    solver_reason: str
    """A sentence on why it was that solver."""
    fit: FitReport
    """How well the sources explain the scan."""
    model: ModelReport
    """The grid of patches that carries the sources."""
    frame: Frame | None = None
    """The frame of the cuts and the figures. Null for the scan's own, in which the rest of the entry always is."""
    reference_deg: float
    """The Ludwig-3 reference polarisation of every co- and cross-polar level, in degrees from +x toward +y."""
    cuts: list[Cut]
    """The far field, with a cut for each φ of the option `cuts`, in that order."""
    metrics: Metrics
    """The pattern's figures."""
    intervals: dict[str, Interval] = Field(default={})
    """Where each figure lies, by its name in `metrics`. Look here before quoting one."""
    warnings: list[Notice]
    """The reasons to doubt this pattern."""
    assumptions: list[str]
    """Sentences on what was taken for granted because the scan did not say."""
    range_errors: list[RangeError] = Field(default=[])
    """The error budget. Empty for `pws`."""
    drift: DriftCurve | None = None
    """The receiver's drift through the scan. Null unless drift was found."""
    rejected: list[RejectedSample] = Field(default=[])
    """The outliers that were left out of the fit; at most 1,000 are listed."""
    elements: list[Element] = Field(default=[])
    """The elements of an array, in the order of the option `elements`. Empty unless that was given."""
    sources: SkipJsonSchema[InstanceOf[Sources]] = Field(exclude=True, repr=False)
    """The fitted patches, which give the field in any direction or at any point. Not in the JSON."""
    samples: SkipJsonSchema[InstanceOf[Samples]] = Field(exclude=True, repr=False)
    """The readings, and what the fit leaves of them. Not in the JSON."""
    error_map: SkipJsonSchema[InstanceOf[ErrorMap] | None] = Field(exclude=True, repr=False)
    """The error band over all directions, from which each cut has its own. Null for `pws`. Not in the JSON."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def peak_db(self) -> float:
        """What 0 dB of the cuts' levels stands for: the peak, in decibels over one `field_unit`.

        In a result that is scaled to the directivity or the gain, it is that in dBi.
        """
        return float(field_db(self.metrics.peak_field))


class Result(Record):
    """All that a transform found, and what it was found from."""

    version: int = 1
    """The version of this document's layout: 1, or 2 with beam states, since a frequency then has several entries."""
    software: str
    """The name and version of the program that made it."""
    name: str | None = None
    """What the user called this measurement."""
    note: str | None = None
    """The user's free text on it."""
    created: str | None = None
    """When a job or a command made it: ISO 8601, in UTC. `transform` leaves it null."""
    field_unit: str
    """The unit of the far field, which is the scan's unit times metres: V for a scan in V/m."""
    inputs: list[InputFile]
    """The files that the scan came from. Empty for a scan that was made from arrays."""
    options: Options
    """The options of the transform, with every default filled in."""
    time_responses: list[TimeResponse] = Field(default=[])
    """The sweep over delay, for each beam. Empty unless the scan is an even sweep that could be gated."""
    frequencies: list[FrequencyResult]
    """An entry for each beam and frequency: all the frequencies of the first beam, then those of the next."""

    @model_validator(mode="after")
    def _version_for_beams(self) -> Self:
        if any(found.beam is not None for found in self.frequencies):
            self.__dict__["version"] = BEAM_VERSION  # the record is frozen
        return self


@dataclass(frozen=True)
class Identity:
    """What the command line or the service knows of a result, and `transform` does not."""

    name: str | None = None
    note: str | None = None
    #: With a time zone.
    created: datetime | None = None
    #: The names of the input files, as the user knows them.
    files: tuple[str, ...] = ()

    def written_into(self, result: Result) -> Result:
        """A copy of the result that carries this identity."""
        inputs = []
        for index, file in enumerate(result.inputs):
            file_name = self.files[index] if index < len(self.files) else None
            inputs.append(file.model_copy(update={"name": file_name}))
        created = None if self.created is None else self.created.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        update = {"name": self.name, "note": self.note, "created": created, "inputs": inputs}
        return result.model_copy(update=update)
