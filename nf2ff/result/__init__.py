"""What a transform returns. Serialised as JSON, it is the service's result document.

The docstrings of the records and their fields are also the descriptions in the service's schema, so they are plain
prose. What they call null is None in Python.
"""

from nf2ff.result.document import BEAM_VERSION, FrequencyResult, Identity, InputFile, Notice, Result, Samples
from nf2ff.result.entries import (
    beams_of,
    chosen_entries,
    entry_name,
    frequency_at,
    has_polarization_phase,
    listed_beams,
    only_beam,
    scan_of,
)
from nf2ff.result.fit import FitReport, ModelReport, Refinement
from nf2ff.result.pattern import Cut, Element, Frame, Interval, Metrics, Reason
from nf2ff.result.range_errors import DriftCurve, RangeError, RejectedSample, TimeResponse
from nf2ff.utils.schema import Record

__all__ = [
    "BEAM_VERSION",
    "Cut",
    "DriftCurve",
    "Element",
    "FitReport",
    "Frame",
    "FrequencyResult",
    "Identity",
    "InputFile",
    "Interval",
    "Metrics",
    "ModelReport",
    "Notice",
    "RangeError",
    "Reason",
    "Record",
    "Refinement",
    "RejectedSample",
    "Result",
    "Samples",
    "TimeResponse",
    "beams_of",
    "chosen_entries",
    "entry_name",
    "frequency_at",
    "has_polarization_phase",
    "listed_beams",
    "only_beam",
    "scan_of",
]
