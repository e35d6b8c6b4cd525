"""A result's figures in words, for the terminal and the report."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from nf2ff.result import FrequencyResult, RangeError

if TYPE_CHECKING:
    from nf2ff.synthesis.specification import Design

STATES = ("corrected", "bounded", "unobservable")


def figure_rows(found: FrequencyResult) -> list[tuple[str, str]]:
    def shown(value: float | None, unit: str) -> str:
        return "none" if value is None else f"{value:.1f}{unit}"

    m = found.metrics
    rows = [
        (
            "Directivity",
            f"{m.directivity_dbi:.2f} dBi at θ = {m.peak_theta_deg:.1f}°, φ = {round(m.peak_phi_deg) % 360}°",
        ),
        ("Beamwidths", f"{shown(m.beamwidth_x_deg, '°')} in x, {shown(m.beamwidth_y_deg, '°')} in y"),
        ("Sidelobes", f"first {shown(m.first_sidelobe_db, ' dB')}, highest {shown(m.highest_sidelobe_db, ' dB')}"),
    ]
    if m.sense is not None:
        cross = f"{shown(m.cross_polar_db, ' dB')} at the peak, highest {shown(m.highest_cross_polar_db, ' dB')}"
        rows += [("Cross-polar", cross), ("Axial ratio", f"{shown(m.axial_ratio_db, ' dB')}, {m.sense}")]
    return [*rows, ("Trusted to", f"θ = {m.trusted_angle_deg:.0f}° (geometric angle {m.geometric_angle_deg:.0f}°)")]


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
