"""The error band and its budget in words."""

import re
from collections.abc import Iterable

from nf2ff.result import FrequencyResult, RangeError

#: In the order in which they are shown.
STATES = ("corrected", "bounded", "unobservable")


def ranked_errors(found: FrequencyResult) -> list[RangeError]:
    """The budget with the corrected terms first and the unobservable last, each by falling effect."""
    return sorted(found.range_errors, key=_rank)


def _rank(error: RangeError) -> tuple[int, bool, float]:
    return STATES.index(error.state), error.level_db is None, -(error.level_db or 0)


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
    present = [error for error in bounded if error not in absent]
    if present:
        rows.append(("Bounded", _levels(present)))
    if absent:
        rows.append(("Not found", ", ".join(map(term_name, absent))))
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
        names += [term_name(error) for error in _in_state(found, "unobservable")]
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
    """What the error band of this entry covers."""
    if found.cuts[0].uncertainty is None:
        return "The classical method has no error band."
    if not found.range_errors:  # stored before there was a budget, with the band of that release
        return "The error band covers noise, truncation and the choice of model, not the range's systematic errors."
    sentence = (
        "The error band is 2.25 times the posterior deviation under the learnt model (noise, what the scan did not "
        "see or aliased, and what is still unknown of the range's errors), plus any given bounds."
    )
    unobservable = unobservable_terms([found])
    return f"{sentence} It leaves out the unobservable terms: {unobservable}." if unobservable else sentence
