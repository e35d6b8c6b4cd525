"""The scale of an exported field: r·E as it was found, or such that `|E|²` is the directivity or the gain."""

from dataclasses import replace
from typing import Literal, get_args

from nf2ff.errors import InputError
from nf2ff.model.error_map import ErrorMap
from nf2ff.result import Cut, FrequencyResult, Result, Samples, has_polarization_phase

Scale = Literal["field", "directivity", "gain"]
#: The `field_unit` of a scaled result, by which a reader can tell that the scan's own level is gone.
DIRECTIVITY_UNIT = "normalised to directivity"
GAIN_UNIT = "normalised to realised gain"
#: What a title says of a result from amplitudes alone. `far_fields` looks for these words.
UNKNOWN_PHASE = "absolute phase unknown"
UNKNOWN_POLARIZATION = "phase between Ex and Ey unknown"


def scaled(result: Result, scale: Scale) -> Result:
    """Each entry times `√D / |E(peak)|`, so that `|Eθ|² + |Eφ|²` is the directivity D as a ratio; or the gain."""
    if scale not in get_args(Scale):
        raise InputError(f"The scale is {scale!r}, but must be 'field' (r·E), 'directivity' or 'gain'.")
    if scale == "field":
        return result
    figure, unit = ("realised_gain_dbi", GAIN_UNIT) if scale == "gain" else ("directivity_dbi", DIRECTIVITY_UNIT)
    entries = [_with_peak(found, getattr(found.metrics, figure)) for found in result.frequencies]
    return result.model_copy(update={"frequencies": entries, "field_unit": unit})


def peak_heading(result: Result) -> str:
    """The name of a column that says what the levels are relative to."""
    headings = {DIRECTIVITY_UNIT: "peak_directivity_dbi", GAIN_UNIT: "peak_realised_gain_dbi"}
    return headings.get(result.field_unit, "peak_field_db")


def scale_remark(result: Result) -> str:
    """The end of a title line, in formats that have no place for a unit."""
    unit = f", {result.field_unit}" if result.field_unit in (DIRECTIVITY_UNIT, GAIN_UNIT) else ""
    return unit + phase_remark(result) + frame_remark(result)


def frame_remark(result: Result) -> str:
    """The same for a frame, in formats that can hold no null."""
    return "" if result.options.frame is None else ", in the antenna's frame, zero where not measured"


def phase_remark(result: Result) -> str:
    """The same for what a scan of amplitudes leaves open."""
    if not result.frequencies[0].samples.amplitude_only:
        return ""
    if any(not has_polarization_phase(found) for found in result.frequencies):
        return f", {UNKNOWN_PHASE}, {UNKNOWN_POLARIZATION}"
    return f", {UNKNOWN_PHASE}"


def _with_peak(found: FrequencyResult, peak_dbi: float | None) -> FrequencyResult:
    """Sources, samples and band are scaled with the cuts, so that a saved result can still be cut again."""
    if peak_dbi is None:
        raise InputError("The scale 'gain' needs a result with a gain: transform the scan with the option 'gain'.")
    peak_field = 10 ** (peak_dbi / 20)
    factor = peak_field / found.metrics.peak_field
    changes = {
        "cuts": [_scaled_cut(cut, factor) for cut in found.cuts],
        "metrics": found.metrics.model_copy(update={"peak_field": peak_field}),
        "sources": found.sources.scaled(factor),
        "samples": _scaled_samples(found.samples, factor),
        "error_map": None if found.error_map is None else ErrorMap(factor**2 * found.error_map.squares),
    }
    return found.model_copy(update=changes)


def _scaled_cut(cut: Cut, factor: float) -> Cut:
    band = None if cut.uncertainty is None else factor * cut.uncertainty
    return cut.model_copy(update={"e_theta": factor * cut.e_theta, "e_phi": factor * cut.e_phi, "uncertainty": band})


def _scaled_samples(samples: Samples, factor: float) -> Samples:
    measured = {name: factor * values for name, values in samples.measured.items()}
    residual = {name: factor * values for name, values in samples.residual.items()}
    return replace(samples, measured=measured, residual=residual)
