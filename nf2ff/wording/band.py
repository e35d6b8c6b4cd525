"""The error band, its budget and the room's echoes in words."""

import re
from collections.abc import Iterable

from nf2ff.result import FrequencyResult, RangeError, TimeResponse

#: In the order in which they are shown.
STATES = ("corrected", "bounded", "unobservable")


def _ranked_errors(found: FrequencyResult) -> list[RangeError]:
    """The budget with the corrected terms first and the unobservable last, each by falling effect."""
    return sorted(found.range_errors, key=_rank)


def _rank(error: RangeError) -> tuple[int, bool, float]:
    return STATES.index(error.state), error.level_db is None, -(error.level_db or 0)


def _term_name(error: RangeError) -> str:
    return error.term.replace("_", " ")


def budget_table(found: FrequencyResult) -> list[tuple[str, str, str, str]]:
    """A row for each term: its name, its state, any effect on the pattern, and its size or what would show it."""
    rows = []
    for error in _ranked_errors(found):
        effect = "" if error.level_db is None else f"{error.level_db:.1f} dB"
        rows.append((_term_name(error), str(error.state), effect, error.message))
    return rows


def drift_title(found: FrequencyResult) -> str:
    is_corrected = any(error.term == "drift" for error in _in_state(found, "corrected"))
    return f"Drift, {'taken out' if is_corrected else 'left in the readings'}"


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
    present = [error for error in bounded if error not in absent]
    if present:
        rows.append(("Bounded", _levels(present)))
    if absent:
        rows.append(("Not found", ", ".join(map(_term_name, absent))))
    unobservable = unobservable_terms([found])
    if unobservable:
        rows.append(("Unobservable", unobservable))
    return rows


def budget_line(entries: Iterable[FrequencyResult]) -> str:
    """The corrected terms and the largest bounded one, each at its worst in a sweep."""
    errors = []
    for found in entries:
        errors += found.range_errors
    worst: dict[tuple[str, str], RangeError] = {}
    for error in sorted(errors, key=_rank):
        worst.setdefault((error.term, error.state), error)
    corrected = [error for error in worst.values() if error.state == "corrected"]
    bounded = [error for error in worst.values() if error.state == "bounded"]
    line = f"corrected {_levels(corrected)}" if corrected else "none corrected"
    if bounded and bounded[0].level_db is not None:
        line += f"; largest bound {_with_level(bounded[0])}"
    return line


def unobservable_terms(entries: Iterable[FrequencyResult]) -> str:
    """The names of the terms that are unobservable in any of the entries; empty if there are none."""
    names = []
    for found in entries:
        names += [_term_name(error) for error in _in_state(found, "unobservable")]
    return ", ".join(dict.fromkeys(names))


def _in_state(found: FrequencyResult, state: str) -> list[RangeError]:
    return [error for error in _ranked_errors(found) if error.state == state]


def _levels(errors: Iterable[RangeError]) -> str:
    return ", ".join(map(_with_level, errors))


def _with_level(error: RangeError, width: int = 0) -> str:
    name = _term_name(error).ljust(width)
    return name if error.level_db is None else f"{name} {round(error.level_db)} dB"


def _size(error: RangeError, found: FrequencyResult) -> str:
    """The message, or only its first clause where a warning gives all of it."""
    message = error.message.removeprefix("Taken out: ")
    if any(error.message in warning.message for warning in found.warnings):
        message = re.split(r"[.;] ", message)[0]
    return message.removesuffix(".")


def band_sentence(found: FrequencyResult) -> str:
    """What the error band of this entry covers."""
    if found.solver == "pws":
        return "The classical method has no error band."
    if not found.range_errors:  # stored before there was a budget, with the band of that release
        return "The error band covers noise, truncation and the choice of model, not the range's systematic errors."
    from nf2ff.analysis.trust.uncertainty import COVERAGE_FACTOR  # loads the compiler

    sentence = (
        f"The error band is {COVERAGE_FACTOR:g} times the posterior deviation under the learnt model (noise, what the "
        "scan did not see or aliased, and what is still unknown of the range's errors), plus any given bounds."
    )
    unobservable = unobservable_terms([found])
    return f"{sentence} It leaves out the unobservable terms: {unobservable}." if unobservable else sentence


def delay_sentence(response: TimeResponse) -> str:
    """What the plot of a time response shows."""
    return (
        "The power over delay, summed over the samples, each about its own direct arrival. The cable's delay is "
        f"{response.cable_delay_s * 1e9:.2f} ns, and the sweep resolves {response.resolution_s * 1e9:.2f} ns."
    )


def echo_sentence(response: TimeResponse) -> str:
    if response.echo_db is None or response.echo_delay_s is None:
        return "No echo was found."
    return f"The echoes have {response.echo_db:.0f} dB, and are strongest at {response.echo_delay_s * 1e9:.2f} ns."
