"""Units as files spell them."""

import re
from functools import partial

import numpy as np

from nf2ff.errors import InputError
from nf2ff.sliced import Values, mapped


def _spellings(table: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in table.items() for word in words.split()}


def _metric(symbols: str, prefix: str) -> str:
    return f"{symbols} " + " ".join(prefix + word for word in ("meter", "meters", "metre", "metres"))


LENGTHS = _spellings(
    {
        _metric("m", ""): 1.0,
        _metric("cm", "centi"): 1e-2,
        _metric("mm", "milli"): 1e-3,
        _metric("um micron microns", "micro"): 1e-6,
        "in inch inches": 0.0254,
    }
)
FREQUENCIES = _spellings({"hz hertz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12})
ANGLES = _spellings({"deg degs degree degrees grados": np.pi / 180, "rad radian radians": 1.0})
TIMES = _spellings(
    {
        "s sec secs second seconds": 1.0,
        "ms msec msecs millisecond milliseconds": 1e-3,
        "us µs μs usec microsecond microseconds": 1e-6,
        "ns nanosecond nanoseconds": 1e-9,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
    }
)


def factor(unit: str, table: dict[str, float], name: str) -> float:
    """The size of `unit` in SI. `name` is what carries it, for the message."""
    if (size := table.get(spelled(unit))) is None:
        known = ", ".join(reversed({size: word for word, size in reversed(table.items())}.values()))
        raise InputError(f"{name} has the unknown unit '{unit[:40]}'; the known ones are {known}.")
    return size


def spelled(unit: str) -> str:
    """Only µ and ° are not ASCII, and they arrive mangled by every code page there is."""
    unit = unit.strip().lower()
    if unit.isascii() and "?" not in unit:
        return unit
    return {"m": "um", "": "deg"}.get(re.sub("[^a-z]", "", unit), unit)


def hertz(values: np.ndarray, unit: str | None) -> np.ndarray:
    """With no unit, only numbers too large to be anything but hertz are taken."""
    if unit is None and values.size and not values.min() >= 1e8:
        raise InputError(f"The frequency {values.min():g} has no unit: set input.frequency_unit.")
    return values * factor(unit or "Hz", FREQUENCIES, "frequency")


def is_decibel(unit: str) -> bool:
    return unit.lower().replace(" ", "").startswith(("db", "decibel"))


def is_linear(unit: str) -> bool:
    return re.fullmatch(r"1|lin|linear|rel|relative|a\.?u\.?|[kmuµμ]?v(/[cm]?m)?", unit.strip().lower()) is not None


RELATIVE = "relative"
_FIELD_STRENGTHS = {
    "V/m": 1.0,
    "v/m": 1.0,
    "kV/m": 1e3,
    "mV/m": 1e-3,
    "uV/m": 1e-6,
    "µV/m": 1e-6,
    "μV/m": 1e-6,
    "V/cm": 1e2,
    "V/mm": 1e3,
}


def in_one_unit(fields: dict[str, tuple[Values, str]]) -> tuple[dict[str, Values], str]:
    """Linear fields, each with its file's label, in V/m where the labels say how to get there."""
    labels = {name: _linear_label(unit) for name, (_, unit) in fields.items()}
    scales = {name: _FIELD_STRENGTHS.get(label, 1.0) for name, label in labels.items()}
    scaled = {}
    for name, (values, _) in fields.items():
        scaled[name] = values if scales[name] == 1 else mapped(partial(np.multiply, scales[name]), values)
    return scaled, next((label for label in labels.values() if label not in _FIELD_STRENGTHS), "V/m")


def _linear_label(unit: str) -> str:
    if is_decibel(unit):
        reference = unit.strip()[2:].strip("() ")
        return reference if reference in _FIELD_STRENGTHS else RELATIVE
    return RELATIVE if unit.strip().lower() in ("", "1", "lin", "linear") else unit.strip()[:40]
