"""Realised gain: from S21 and the probe's gain, or by comparison with a standard on the same set-up."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from pydantic import computed_field

from nf2ff.analysis.figures import UNTRUSTED, interval_of, peak_error_of
from nf2ff.errors import InputError
from nf2ff.options import GainOptions, Options
from nf2ff.options.gain import MOST_GAIN_DBI, value_at
from nf2ff.result import FrequencyResult, Interval, Notice, Record, Result, beams_of, listed_beams
from nf2ff.scan import NORMALISED, SAME_FREQUENCY, Scan
from nf2ff.utils.decibels import field_db, power_db

#: A gain may exceed the directivity by this much without a warning, as a planar scan's directivity is no better.
DIRECTIVITY_SLACK_DB = 0.3
#: A largest reading this close to 1 (0.0001 dB) was made so, not measured so.
EXACTLY_ONE = 1e-5
OVER_DIRECTIVITY = "gain-over-directivity"
#: The start of the assumption that goes with a gain.
GAIN_NOTE = "The gain rests on"
GAIN_FIGURES = ("realised_gain_dbi", "eirp_dbm")


class Gain(Record):
    """The gain of one pattern, found by comparison with a standard."""

    frequency_hz: float
    """The pattern's frequency, in hertz."""
    beam: str | None = None
    """The beam state's label; null if the scan has none."""
    gain_dbi: float
    """Realised gain in dBi, which includes the antenna's mismatch: at the peak, over both polarisations."""
    interval: Interval = Interval()
    """Where it lies, given both error bands and the standard's stated uncertainty."""
    efficiency_db: float
    """Realised gain less directivity, in decibels: the losses and the mismatch together."""
    warnings: list[Notice]
    """Those of the antenna's result and of the standard's, and one if the gain exceeds the directivity."""
    setup_gain_dbi: float
    """The gain of the probe and the cables together that the standard implies, in dBi."""
    setup_uncertainty_db: float
    """How far that may be off either way, in decibels: the standard's stated uncertainty and its own error band."""


class Gains(Record):
    """The gains of a whole result."""

    frequencies: list[Gain]
    """One for each entry of the result, in its order."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def options(self) -> dict[str, GainOptions]:
        """The options that give these gains, and that of any other antenna on the same set-up, within a job."""
        return {"gain": setup_of(self.frequencies)}


def setup_of(gains: Sequence[Gain]) -> GainOptions:
    """The option `gain` that a comparison with a standard amounts to."""
    by_frequency = {gain.frequency_hz: gain for gain in gains}
    return GainOptions(
        probe_gain_dbi=tuple((hz, gain.setup_gain_dbi) for hz, gain in by_frequency.items()),
        uncertainty_db=tuple((hz, gain.setup_uncertainty_db) for hz, gain in by_frequency.items()),
    )


def require_gain(scan: Scan, options: Options) -> None:
    """Refuse the option `gain` before any fit, if the scan is normalised or a table does not span it."""
    if options.gain is not None:
        if NORMALISED in scan.field_unit:
            raise _normalised("antenna", "as its file says")
        for frequency_hz in scan.frequency.tolist():
            _reference_at(options.gain, frequency_hz)


def with_gains(result: Result, gains: Sequence[Gain], input_power_w: float | None = None) -> Result:
    """A finished result that holds its gains by comparison. The EIRP is for that power, or else the result's own."""
    if input_power_w is None and result.options.gain is not None:
        input_power_w = result.options.gain.input_power_w
    options = GainOptions.parse(dict(setup_of(gains)) | {"input_power_w": input_power_w})
    entries = []
    for entry, gain in zip(result.frequencies, gains, strict=True):
        entry = entry_with_gain(entry, options, result.field_unit)
        # A standard with no band, or with no trusted peak, leaves the gain without ends.
        doubted = {
            name: gain.interval for name in GAIN_FIGURES if name in entry.intervals and gain.interval.low is None
        }
        note = f"{GAIN_NOTE} a comparison with a standard, which is known to ± {gain.setup_uncertainty_db:.2f} dB."
        changes = {
            "intervals": entry.intervals | doubted,
            "warnings": gain.warnings,
            "assumptions": [*entry.assumptions[:-1], note],
        }
        entries.append(entry.model_copy(update=changes))
    all_options = result.options.model_copy(update={"gain": options})
    return result.model_copy(update={"options": all_options, "frequencies": entries})


def entry_with_gain(entry: FrequencyResult, options: GainOptions, field_unit: str) -> FrequencyResult:
    """One entry with its realised gain and EIRP, their intervals, and what they assume."""
    _require_true_levels([entry], field_unit, "antenna")
    probe_gain_dbi, uncertainty_db = _reference_at(options, entry.frequency_hz)
    offsets_db = {"realised_gain_dbi": -probe_gain_dbi}
    if options.input_power_w is not None:
        offsets_db["eirp_dbm"] = float(power_db(1e3 * options.input_power_w)) - probe_gain_dbi
    values = {name: _both_gains_db(entry) + offset_db for name, offset_db in offsets_db.items()}
    intervals = {name: interval for name, interval in entry.intervals.items() if name not in GAIN_FIGURES}
    intervals |= {name: _interval(entry, value, uncertainty_db) for name, value in values.items()}

    note = f"{GAIN_NOTE} the readings being S21, with a probe of {probe_gain_dbi:.2f} ± {uncertainty_db:.2f} dBi."
    if not uncertainty_db:
        note += " Its interval holds no error of that reference until you give gain.uncertainty_db."
    warnings = [warning for warning in entry.warnings if warning.code != OVER_DIRECTIVITY]
    advice = "Check that the readings are calibrated S21, and check the probe's gain."
    changes = {
        "metrics": entry.metrics.model_copy(update={"eirp_dbm": None} | values),
        "intervals": intervals,
        "warnings": warnings + _over_directivity(entry, values["realised_gain_dbi"], advice),
        "assumptions": [*(said for said in entry.assumptions if not said.startswith(GAIN_NOTE)), note],
    }
    return entry.model_copy(update=changes)


def _reference_at(options: GainOptions, frequency_hz: float) -> tuple[float, float]:
    """The probe's gain and its uncertainty."""
    gain_dbi = value_at(options.probe_gain_dbi, frequency_hz, "gain.probe_gain_dbi")
    return gain_dbi, value_at(options.uncertainty_db, frequency_hz, "gain.uncertainty_db")


def _both_gains_db(entry: FrequencyResult) -> float:
    """The product of the antenna's gain and the probe's, by Friis: `(4π·r·|S21| / λ)²`, with r·S21 the far field."""
    return float(field_db(4 * np.pi * entry.metrics.peak_field / entry.sources.wavelength_m))


def _has_trusted_peak(entry: FrequencyResult) -> bool:
    return interval_of(entry, "directivity_dbi").state != "untrusted"


def _interval(entry: FrequencyResult, value_db: float, uncertainty_db: float) -> Interval:
    """Of a level at the peak. The band and the reference's uncertainty are both limits, so they add."""
    if not _has_trusted_peak(entry):
        return UNTRUSTED
    error = peak_error_of(entry)
    if error is None:
        return Interval()
    low, high = value_db + field_db([1 - error, 1 + error])
    return Interval(low=low - uncertainty_db, high=high + uncertainty_db)


def _over_directivity(entry: FrequencyResult, gain_dbi: float, advice: str) -> list[Notice]:
    excess_db = gain_dbi - entry.metrics.directivity_dbi
    if excess_db <= DIRECTIVITY_SLACK_DB:
        return []
    message = f"The gain is {excess_db:.1f} dB over the directivity. {advice}"
    return [Notice(code="gain-over-directivity", message=message)]


def gain_by_comparison(
    result: Result, standard: Result, standard_gain_dbi: ArrayLike, *, uncertainty_db: float = 0.0
) -> list[Gain]:
    """Find an antenna's realised gain, by comparing its far field with that of an antenna of known gain.

    With the magnitude E of each far field at its own peak::

        gain = standard's gain + 20·log₁₀(E / standard's E)

    Both scans need the same probe, cables, source power and receiver settings. Their distances may differ.

    Parameters
    ----------
    result
        The transform of the antenna's scan.
    standard
        The transform of the standard's scan: one beam, at every frequency of `result`.
    standard_gain_dbi
        The standard's realised gain at its peak, in dBi: one value, one for each entry of `standard`, or a table of
        shape (N, 2) whose rows are a frequency in hertz and a gain, which is interpolated linearly.
    uncertainty_db
        How far the standard's gain may be off either way, in decibels. Each gain's interval includes it.

    Returns
    -------
    list of Gain
        One for each entry of `result`, in its order: each beam at each frequency.

    Raises
    ------
    InputError
        If the standard has several beams or lacks a frequency, the number of gains is wrong, either scan is
        normalised, or the two are in different units.
    """
    if len(set(beams_of(standard))) > 1:
        raise InputError(
            f"The standard has the beams {listed_beams(beams_of(standard))}, but its gain is that of one. "
            "Choose it with standard_beam (--standard-beam on the command line, or beam in read_result)."
        )
    frequencies_hz = np.array([entry.frequency_hz for entry in standard.frequencies])
    known_dbi = _known_gains_dbi(standard_gain_dbi, frequencies_hz)
    if not 0 <= uncertainty_db < MOST_GAIN_DBI:
        raise InputError(f"The standard's uncertainty is {uncertainty_db:g} dB, but must be zero or a few decibels.")
    _require_true_levels(result.frequencies, result.field_unit, "antenna")
    _require_true_levels(standard.frequencies, standard.field_unit, "standard")
    if result.field_unit != standard.field_unit:
        raise InputError(
            f"The two results are in different units: {result.field_unit} and {standard.field_unit}. "
            "Save both scans in the same unit, from the same set-up."
        )

    gains = []
    for entry in result.frequencies:
        nearest = int(np.abs(frequencies_hz - entry.frequency_hz).argmin())
        if abs(frequencies_hz[nearest] / entry.frequency_hz - 1) > SAME_FREQUENCY:
            raise InputError(f"The standard was not scanned at {entry.frequency_hz / 1e9:g} GHz.")
        gains.append(_gain(entry, standard.frequencies[nearest], known_dbi[nearest], uncertainty_db))
    return gains


def _known_gains_dbi(given: ArrayLike, frequencies_hz: np.ndarray) -> np.ndarray:
    """The standard's gain at each of its frequencies."""
    known = np.asarray(given, float)
    # No gain is as large as a frequency, which tells a table from one row of two gains.
    if known.ndim == 2 and known.shape[1] == 2 and (len(known) > 1 or known[0, 0] >= MOST_GAIN_DBI):
        table = tuple((hz, gain_dbi) for hz, gain_dbi in known.tolist())
        known = np.array([value_at(table, hz, "the standard's gain") for hz in frequencies_hz])
    if known.size not in (1, frequencies_hz.size) or not (np.abs(known) < MOST_GAIN_DBI).all():
        raise InputError(
            f"The standard's gain needs one value in dBi, or one for each of its {frequencies_hz.size} frequencies, "
            "or a table."
        )
    return np.broadcast_to(known.ravel(), frequencies_hz.shape)


def _gain(entry: FrequencyResult, standard: FrequencyResult, standard_gain_dbi: float, stated_db: float) -> Gain:
    gain_dbi = standard_gain_dbi + 20 * np.log10(entry.metrics.peak_field / standard.metrics.peak_field)
    standard_error = peak_error_of(standard)
    uncertainty_db = stated_db - float(field_db(1 - (standard_error or 0)))
    interval = Interval() if standard_error is None else _interval(entry, gain_dbi, uncertainty_db)
    warnings = [warning for warning in entry.warnings if warning.code != OVER_DIRECTIVITY]
    for warning in standard.warnings:
        warnings.append(Notice(code=warning.code, message=f"The standard: {warning.message}"))
    return Gain(
        frequency_hz=entry.frequency_hz,
        beam=entry.beam,
        gain_dbi=gain_dbi,
        interval=interval if _has_trusted_peak(standard) else UNTRUSTED,
        efficiency_db=gain_dbi - entry.metrics.directivity_dbi,
        warnings=warnings + _over_directivity(entry, gain_dbi, "Check that both scans had the same power."),
        setup_gain_dbi=_both_gains_db(entry) - gain_dbi,
        setup_uncertainty_db=uncertainty_db,
    )


def _require_true_levels(entries: Sequence[FrequencyResult], field_unit: str, whose: str) -> None:
    """Refuse a scan that was normalised to its peak. The unit is the scan's or the far field's."""
    # Results of earlier versions say it only among their assumptions.
    if NORMALISED in field_unit or any(note.startswith("The listing is normalised") for note in entries[0].assumptions):
        raise _normalised(whose, "as its file says")
    # A computed field in V/m may well peak at 1.
    if field_unit not in ("V", "V/m") and any(map(_peaks_at_one, entries)):
        raise _normalised(whose, "since its largest reading is exactly 0 dB")


def _normalised(whose: str, reason: str) -> InputError:
    return InputError(
        f"The {whose}'s scan is normalised, {reason}, so its level says nothing of the gain. "
        "Export it again with normalisation off."
    )


def _peaks_at_one(entry: FrequencyResult) -> bool:
    peak = max(np.nan_to_num(np.abs(readings)).max() for readings in entry.samples.measured.values())
    return bool(abs(peak - 1) < EXACTLY_ONE)
