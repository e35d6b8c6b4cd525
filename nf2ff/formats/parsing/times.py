"""Times of measurement, from numbers with a unit or from the text of a clock."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing.roles import is_mapped
from nf2ff.formats.parsing.text import number
from nf2ff.options import InputOptions
from nf2ff.scan.positions import sample_times
from nf2ff.scan.sliced import Shape

HOUR_S = 3600
DAY_S = 24 * HOUR_S
#: The years 2000 to 2100 in days, as spreadsheets count them from 1900 and as MATLAB does from the year 0.
SERIAL_DATES = ((36_000, 73_000), (730_000, 767_000))
#: Such numbers are days if they span less than this. As seconds, it would be too short for a scan.
MOST_SERIAL_DAYS = 3
_ISO_START = re.compile(r"\d{4}-?\d\d-?\d\d[T ]\d\d:?\d\d")
_CLOCK = re.compile(
    r"(?:(?P<date>\w{1,9}[ ./-]+\w{1,9}[ ,./-]+\d{1,4})[,\sT]+)?"
    r"(?P<hours>\d{1,4}):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-6]\d(?:[.,]\d+)?))?"
    r"(?:\s*(?P<half>[ap])\.?\s?m\.?)?",
    re.IGNORECASE,
)


@contextmanager
def left_out_if_unusable(options: InputOptions, notes: list[str]) -> Iterator[None]:
    """Files call many things "time", so a bad one is an error only if the user pointed to it."""
    try:
        yield
    except InputError as error:
        if is_mapped("time", options):
            raise InputError(f"The time cannot be used: {error}") from None
        notes.append(f"The time was left out: {error}")


def usable(time_s: np.ndarray | None, layout: Shape, options: InputOptions, notes: list[str]) -> np.ndarray | None:
    """The times as (P,), or None and a note if they do not fit samples of the shape `layout`."""
    if time_s is not None:
        with left_out_if_unusable(options, notes):
            return sample_times(time_s, layout)
    return None


def seconds(values: np.ndarray, unit: str | None) -> np.ndarray:
    # NetCDF writes "seconds since 2026-01-15", and the origin does not matter here.
    step = (unit or "s").lower().partition(" since ")[0]
    with np.errstate(over="ignore"):
        return values * units.factor(step, units.TIMES, "time")


def evident_unit(values: np.ndarray, notes: list[str]) -> str:
    """The unit of times that have none: days for serial dates, and otherwise seconds."""
    is_date = any(first < values.min() < last for first, last in SERIAL_DATES)
    unit = "days" if is_date and np.ptp(values) < MOST_SERIAL_DAYS else "seconds"
    notes.append(f"The time has no unit, and is taken to be in {unit}.")
    return unit


def is_clock(cell: str) -> bool:
    return ":" in cell or _ISO_START.match(cell.strip()) is not None


def from_clock(cells: Sequence[str], lines: Sequence[int]) -> np.ndarray:
    """Seconds since 1970 for ISO 8601, and otherwise since the midnight before the first row."""
    texts = [cell.strip().removeprefix("'") for cell in cells]
    if all(map(_ISO_START.match, texts)):
        with suppress(ValueError):
            moments = map(datetime.fromisoformat, texts)
            # The zone of the computer that reads the file must not change the result.
            return np.array([moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() for moment in moments])
    return _from_times_of_day(texts, lines)


def _from_times_of_day(texts: Sequence[str], lines: Sequence[int]) -> np.ndarray:
    """Dates such as 01/02/2026 are ambiguous, so days are counted by the clock's passing midnight."""
    dates = []
    times_of_day_s = []
    for text, line in zip(texts, lines, strict=True):
        found = _CLOCK.fullmatch(text)
        # Alone, 09:30 could be hours and minutes, or minutes and seconds.
        if found is None or not (found["seconds"] or found["date"] or found["half"]):
            raise InputError(f"Line {line}: '{text[:40]}' is neither HH:MM:SS nor an ISO 8601 date and time.")
        dates.append(found["date"])
        hours = int(found["hours"])
        if found["half"]:
            hours = hours % 12 + (12 if found["half"].lower() == "p" else 0)
        times_of_day_s.append(hours * HOUR_S + int(found["minutes"]) * 60 + number(found["seconds"] or "0"))
    clock = np.array(times_of_day_s)
    if clock.max() > DAY_S:
        return clock  # a stopwatch, which does not start again
    elapsed = np.unwrap(clock, period=DAY_S)
    days = np.rint((elapsed - clock) / DAY_S).tolist()
    dated_days = set(zip(dates, days, strict=True))
    has_one_date_a_day = len(dated_days) == len(set(dates)) == len(set(days))
    if any(dates) and not has_one_date_a_day:
        raise InputError("its dates do not follow from its clock; write them as ISO 8601, such as 2026-01-15T09:30:00.")
    return elapsed
