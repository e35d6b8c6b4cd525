"""Units as files spell them."""

import re
from functools import partial
from itertools import groupby

import numpy as np

from nf2ff.errors import InputError, ask_for
from nf2ff.options.probe import INCH
from nf2ff.scan import NORMALISED
from nf2ff.scan.sliced import Values, mapped


def _spellings(table: dict[str, float]) -> dict[str, float]:
    """A table with an entry for each word in the keys of `table`."""
    return {word: size for words, size in table.items() for word in words.split()}


def _metric(symbols: str, prefix: str) -> str:
    return f"{symbols} " + " ".join(prefix + word for word in ("meter", "meters", "metre", "metres"))


#: In metres.
LENGTHS = _spellings(
    {
        _metric("m", ""): 1.0,
        _metric("cm", "centi"): 1e-2,
        _metric("mm", "milli"): 1e-3,
        _metric("um micron microns", "micro"): 1e-6,
        "in inch inches": INCH,
        "mil mils thou": 2.54e-5,
        "ft foot feet": 0.3048,
    }
)
#: In hertz.
FREQUENCIES = _spellings({"hz hertz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12})
#: A smaller frequency with no unit could be in kHz, MHz or GHz.
LEAST_BARE_HERTZ = 1e8
#: In radians.
ANGLES = _spellings({"deg degs degree degrees grados": np.pi / 180, "rad radian radians": 1.0})
#: In milliwatts, so that a power's square root is on the scale of dBm.
POWERS = _spellings({"w watt watts": 1e3, "mw milliwatt milliwatts": 1.0, "uw µw μw": 1e-3, "nw": 1e-6, "pw": 1e-9})
#: In seconds.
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
    """The size of `unit` in one of the tables above. `name` is what carries the unit, for the message."""
    size = table.get(spelled(unit))
    if size is None:
        known = ", ".join(next(words)[0] for _, words in groupby(table.items(), lambda entry: entry[1]))
        raise InputError(f"{name} has the unknown unit '{unit[:40]}'; the known ones are {known}.")
    return size


def spelled(unit: str) -> str:
    """A unit as the tables spell it. Only µ and ° are not ASCII, and they arrive mangled by many code pages."""
    unit = unit.strip().lower()
    if unit.isascii() and "?" not in unit:
        return unit
    letters = re.sub("[^a-z]", "", unit)
    if letters == "m":
        return "um"
    return unit if letters else "deg"


def hertz(values: np.ndarray, unit: str | None) -> np.ndarray:
    """With no unit, only numbers too large to be anything but hertz are taken."""
    if unit is None and values.size and not values.min() >= LEAST_BARE_HERTZ:
        raise ask_for("input.frequency_unit", f"The frequency {values.min():g} has no unit")
    return values * factor(unit or "Hz", FREQUENCIES, "frequency")


def is_decibel(unit: str) -> bool:
    return unit.lower().replace(" ", "").startswith(("db", "decibel"))


def is_power(unit: str) -> bool:
    return unit.strip().lower() in POWERS


def is_linear(unit: str) -> bool:
    return re.fullmatch(r"1|lin|linear|rel|relative|a\.?u\.?|[kmuµμ]?v(/[cm]?m)?", unit.strip().lower()) is not None


#: The `field_unit` of readings on no absolute scale, such as S21.
RELATIVE = "relative"
#: The start of the `field_unit` of readings that were in dBm, dBµV or the like.
_REFERRED = "relative to 0 dB"
#: In V/m.
_FIELD_STRENGTHS = _spellings({"V/m v/m": 1.0, "kV/m V/mm": 1e3, "V/cm": 1e2, "mV/m": 1e-3, "uV/m µV/m μV/m": 1e-6})


def in_one_unit(fields: dict[str, tuple[Values, str]]) -> tuple[dict[str, Values], str]:
    """Bring linear fields, each with its file's label, to V/m where the labels allow it. Returns their unit too."""
    labels = {name: _linear_label(unit) for name, (_, unit) in fields.items()}
    referred = {label for label in labels.values() if label.startswith(_REFERRED)}
    if len(referred) > 1:
        raise InputError(f"The components are in different units: {' and '.join(sorted(referred))}.")
    scaled = {}
    for name, (values, _) in fields.items():
        scale = _FIELD_STRENGTHS.get(labels[name], 1.0)
        scaled[name] = values if scale == 1 else mapped(partial(np.multiply, scale), values)
    other_labels = [label for label in labels.values() if label not in _FIELD_STRENGTHS]
    return scaled, other_labels[0] if other_labels else "V/m"


def shared(labels: list[str]) -> str:
    """The unit of a scan that is made of several files."""
    distinct = set(labels)
    if distinct == {RELATIVE, NORMALISED}:
        return NORMALISED
    if len(distinct) > 1:
        raise InputError(f"The files' fields are in different units: {' and '.join(sorted(distinct))}.")
    return labels[0]


def ratio(unit: str | None, other: str | None) -> float:
    """How many of the linear unit `other` make one `unit`. A part with no unit has that of the other."""
    if not unit or not other or unit.lower() == other.lower():
        return 1.0
    sizes = [_FIELD_STRENGTHS.get(name) or _FIELD_STRENGTHS.get(f"{name}/m") for name in (unit, other)]
    return sizes[0] / sizes[1] if sizes[0] and sizes[1] else 1.0


def _linear_label(unit: str) -> str:
    """The label of a field that the file gave in `unit`, once it has been made linear."""
    if is_decibel(unit):
        reference = unit.strip()[2:].strip("() ")
        if reference in _FIELD_STRENGTHS:
            return reference
        # dBm and dBµV differ by 107 dB, so they must not pass for the same unit.
        plain = re.sub("[µμ]", "u", reference.lower()).replace("v", "V").replace("w", "W")
        return _REFERRED + plain if re.fullmatch("m|[mu]?[VW](/m)?", plain) else RELATIVE
    return RELATIVE if unit.strip().lower() in ("", "1", "lin", "linear") else unit.strip()[:40]
