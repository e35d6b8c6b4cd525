"""A result's figures in words, for the terminal and the report."""

import math
import re
from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from nf2ff.result import FrequencyResult, Interval, RangeError

if TYPE_CHECKING:
    from nf2ff.synthesis.specification import Design

STATES = ("corrected", "bounded", "unobservable")


def figure(found: FrequencyResult, name: str, unit: str, digits: int = 1) -> str:
    """One of the metrics, with no more certainty than its interval allows."""
    value, interval = getattr(found.metrics, name), found.intervals.get(name, Interval())
    if value is None:
        return "none"
    if interval.state == "untrusted":
        return "not trusted"
    if interval.state == "below" and interval.high is not None:
        return f"below {math.ceil(interval.high)}{unit}"
    if interval.state == "above" and interval.low is not None:
        return f"above {math.floor(interval.low)}{unit}"
    if interval.low is None or interval.high is None:
        return f"{value:z.{digits}f}{unit}"
    # Rounded up, so that a narrow interval never reads as none.
    reach = math.ceil(max(value - interval.low, interval.high - value) * 10**digits) / 10**digits
    return f"{value:z.{digits}f} ± {reach:.{digits}f}{unit}"


def figure_rows(found: FrequencyResult) -> list[tuple[str, str]]:
    shown, metrics = partial(figure, found), found.metrics
    pointing = f"θ = {shown('peak_theta_deg', '°')}"
    phi_state = found.intervals.get("peak_phi_deg", Interval()).state
    if phi_state == "measured":
        pointing += f", φ = {shown('peak_phi_deg', '°')}"
    directivity = f"{shown('directivity_dbi', ' dBi', 2)} at {pointing}"
    if found.intervals.get("directivity_dbi", Interval()).state == "untrusted":
        directivity = "not trusted"
    rows = [
        ("Directivity", directivity),
        ("Beamwidths", f"{shown('beamwidth_x_deg', '°')} in x, {shown('beamwidth_y_deg', '°')} in y"),
        ("Sidelobes", f"first {shown('first_sidelobe_db', ' dB')}, highest {shown('highest_sidelobe_db', ' dB')}"),
    ]
    if metrics.sense is not None:
        cross = f"{shown('cross_polar_db', ' dB')} at the peak, highest {shown('highest_cross_polar_db', ' dB')}"
        tilt = "" if metrics.tilt_deg is None else f", tilted {shown('tilt_deg', '°')} from x"
        rows += [
            ("Cross-polar", f"{cross} (Ludwig 3, reference {found.reference_deg:g}°)"),
            ("Axial ratio", shown("axial_ratio_db", " dB")),
            ("Polarisation", f"{metrics.sense}{'' if metrics.sense == 'linear' else '-hand'}{tilt}"),
        ]
    trust = f"θ = {metrics.trusted_angle_deg:.0f}° (geometric angle {metrics.geometric_angle_deg:.0f}°)"
    return [*rows, ("Trusted to", trust)]


def fit_line(found: FrequencyResult) -> str:
    fit, (nx, ny) = found.fit, found.model.patches
    facts = [f"{found.frequency_hz / 1e9:g} GHz by {found.solver}"]
    if fit.residual_db is not None:
        facts += [f"{nx} x {ny} patches", f"residual {fit.residual_db:.1f} dB"]
    if fit.iterations:
        facts.append(f"{fit.iterations} iterations ({fit.stop_reason})")
    return ", ".join(facts)


def ranked_errors(found: FrequencyResult) -> list[RangeError]:
    """The budget with the corrected terms first and the unobservable last, each by falling effect."""

    def rank(error: RangeError) -> tuple[int, bool, float]:
        return STATES.index(error.state), error.level_db is None, -(error.level_db or 0)

    return sorted(found.range_errors, key=rank)


def term_name(error: RangeError) -> str:
    return error.term.replace("_", " ")


def budget_rows(found: FrequencyResult) -> list[tuple[str, str]]:
    """A row for each corrected term, one for the bounded and one for the unobservable."""
    corrected = _in_state(found, "corrected")
    width = max((len(error.term) for error in corrected), default=0)
    rows = []
    for index, error in enumerate(corrected):
        rows.append(("" if index else "Corrected", f"{_with_level(error, width)}: {_size(error, found)}"))
    bounded = _in_state(found, "bounded")
    # A bounded term has no level if there was no sign of it, except the misfit, which has none to give.
    absent = [error for error in bounded if error.level_db is None and error.term != "model"]
    if present := [error for error in bounded if error not in absent]:
        rows.append(("Bounded", _levels(present)))
    if absent:
        rows.append(("Not found", ", ".join(map(term_name, absent))))
    if hidden := unobservable_terms([found]):
        rows.append(("Unobservable", hidden))
    return rows


def budget_line(found: FrequencyResult) -> str:
    """The corrected terms and the largest bounded one: what a sweep has room for."""
    corrected, bounded = _in_state(found, "corrected"), _in_state(found, "bounded")
    line = f"corrected {_levels(corrected)}" if corrected else "none corrected"
    if bounded and bounded[0].level_db is not None:
        line += f"; largest bound {_with_level(bounded[0])}"
    return line


def unobservable_terms(frequencies: Iterable[FrequencyResult]) -> str:
    names = (term_name(error) for found in frequencies for error in _in_state(found, "unobservable"))
    return ", ".join(dict.fromkeys(names))


def _in_state(found: FrequencyResult, state: str) -> list[RangeError]:
    return [error for error in ranked_errors(found) if error.state == state]


def _levels(errors: Iterable[RangeError]) -> str:
    return ", ".join(map(_with_level, errors))


def _with_level(error: RangeError, width: int = 0) -> str:
    name = term_name(error).ljust(width)
    return name if error.level_db is None else f"{name} {round(error.level_db)} dB"


def _size(error: RangeError, found: FrequencyResult) -> str:
    """The message, or only its first clause where a warning gives all of it."""
    message = error.message.removeprefix("Taken out: ")
    if any(error.message in warning.message for warning in found.warnings):
        message = re.split(r"[.;] ", message)[0]
    return message.removesuffix(".")


def band_sentence(found: FrequencyResult) -> str:
    if found.cuts[0].uncertainty is None:
        return "The classical method has no error band."
    if not found.range_errors:  # stored before there was a budget, with the band of that release
        return "The error band covers noise, truncation and the choice of model, not the range's systematic errors."
    hidden = unobservable_terms([found])
    return (
        "The error band is 2.25 times the posterior deviation under the learnt model (noise, what the scan did not "
        "see or aliased, and what is still unknown of the range's errors), plus any given bounds."
    ) + (f" It leaves out the unobservable terms: {hidden}." if hidden else "")


def verdict(design: "Design") -> str:
    if design.met:
        return f"{len(design.x)} elements: the mask is met"
    return f"{len(design.x)} elements: the mask is NOT met, by {design.worst_violation_db:.3g} dB"
