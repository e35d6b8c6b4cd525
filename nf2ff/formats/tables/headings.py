"""What a table's column headings mean."""

import re
import unicodedata
from dataclasses import dataclass, replace

from nf2ff.formats import units
from nf2ff.formats.parsing import roles, text
from nf2ff.formats.parsing.roles import COORDINATES, OPTIONAL

#: The characters of a heading that are parsed, so that a huge cell costs no time.
MOST_CHARACTERS = 200
#: A number in a heading is a frequency only within these, in hertz.
FREQUENCY_RANGE_HZ = (1, 1e16)

# The names below are matched against a heading's compact form: in lower case, with only its letters and digits.
_BRACKETED = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\))*)[)\]}]")
_PARTS = {
    "real": "re|real|realpart|r",
    "imag": "im|img|imag|imaginary|imaginarypart|imagpart|i",
    "amplitude": "amp|ampl|amplitude|amplitud|mag|magn|magnitude|abs|level|logmag|db|db20",
    "phase": "ph|pha|phs|phase|fase|arg|c?ang(?:deg|rad)?|angle",
}
_CHANNELS = {
    **{f"e{axis}": f"(?:near|nf)?e(?:field)?{axis}(?:field)?" for axis in "xyz"},
    "field": "|e|s21|co|copol|field",
    "cross": "cross|crosspol|cx|xpol",
}
_TRACE = re.compile(r"s[_(]?(\d),?(\d)(?![\d.]|\s*[kMG]?Hz)(?:(?<=,\d)\))?", re.IGNORECASE)
_DIAGONAL = "e(?:field)?(?:d|diag|diagonal|45)"
_POWER = "(?:rx|received|measured)?(?:power|pwr|pow|potencia|leistung)"
_AROUND_POSITION = "(?:pos|position|posicion|probe|coord|coordinate|cor|axis)?"
_ANGLES = re.compile("theta|phi|azimuth|elevation|az|el")
_BARE_UNITS = "|".join(
    sorted({*units.LENGTHS, *units.FREQUENCIES, *units.ANGLES, r"db\w*", "[mun]?w", "lin", "linear", "[kmu]?v/m"})
)
_TRAILING_UNIT = re.compile(rf"(?:^|[\s_/,-]+(?:in\s+)?|(?<=\d))({_BARE_UNITS}|°)$", re.IGNORECASE)
_TIME = re.compile(
    "(?:elapsed|measurement|meas|sample|unix|epoch|utc|local|date|rel|relative)?time(?:stamp|elapsed|utc)?"
    "|elapsed|clock|utc|seconds|zeit|uhrzeit|tiempo|hora"
)
_POLARIZATION = re.compile(
    "(?:probe)?(?:pol|polari[sz]ation|polarizacion)(?:angle|axis)?|component|probe(?:angle|roll)"
)
_FREQUENCY = re.compile(r"(?<![\d.])(\d+(?:[.,p]\d+)?(?:e[-+]?\d+)?)[\s_]*([kMGT]?Hz)(?![a-z])", re.IGNORECASE)
#: The role of a column that is headed by its frequency alone, until it is known which part of the field it holds.
PAIRED = "paired"
_BEAM = re.compile("(?:beam|state|beamstate)(?:id|idx|index|no|nr|num|number|name|label)?")
# Apart from the other units, so that "x min" or "Ex h" does not become a position or a field.
_TRAILING_TIME_UNIT = re.compile(rf"[\s_/,-]+(?:in\s+)?({'|'.join(units.TIMES)})$", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    """What a heading says of its column."""

    #: One of `nf2ff.options.Role`, a part of the channel "cross", or `PAIRED`. None for a column that is not used.
    role: str | None
    #: As the file spells it.
    unit: str | None = None
    #: Whether it is a direction such as θ, which shows a far-field or spherical table.
    is_angle: bool = False
    #: Of a field's column that is for one frequency.
    frequency_hz: float | None = None

    @property
    def is_field(self) -> bool:
        return self.role not in (None, PAIRED, *COORDINATES, *OPTIONAL)


def parse(heading: str, unit_below: str = "", frequency_unit: str | None = None, trace: str = "21") -> Heading:
    """As `_plain`, and "Re 10 GHz", "S21_dB_9.5GHz" or a frequency alone. The field is the S-parameter `trace`."""
    heading = _TRACE.sub(lambda found: "S21" if found[1] + found[2] == trace else "S00", heading[:MOST_CHARACTERS])
    hertz = frequency_in(heading, frequency_unit)
    if hertz is None:
        return _plain(heading, unit_below)
    rest = _FREQUENCY.sub(" ", heading)
    rest = re.sub(r"@|\bat\b|\bf(?:req)?\s*=|\(\s*\)|\[\s*\]", " ", rest).strip(" _-,")
    if not re.search("[a-df-z]", rest, re.IGNORECASE):  # an e may be a bare number's exponent
        return Heading(PAIRED, frequency_hz=hertz)
    plain = _plain(rest, unit_below)
    return replace(plain, frequency_hz=hertz) if plain.is_field else Heading(None)


def wanted_trace(cells: list[str], s_parameter: str | None) -> str:
    """The ports of the S-parameter that is the field: the user's, else 21, or 12 if only that is there."""
    ports = {"".join(found) for cell in cells for found in _TRACE.findall(cell[:MOST_CHARACTERS])}
    return s_parameter[1:] if s_parameter else "12" if "12" in ports and "21" not in ports else "21"


def frequency_in(cell: str, unit: str | None) -> float | None:
    """In hertz. A bare number needs `unit`, unless it is too large to be anything else."""
    if found := _FREQUENCY.search(cell):
        hertz = text.number(found[1].lower().replace("p", ".")) * units.FREQUENCIES[found[2].lower()]
    elif re.fullmatch(text.NUMBER, cell) and (unit or text.number(cell) >= units.LEAST_BARE_HERTZ):
        hertz = text.number(cell) * units.FREQUENCIES[(unit or "Hz").lower()]
    else:
        return None
    lowest, highest = FREQUENCY_RANGE_HZ
    return hertz if lowest <= hertz <= highest else None


def _plain(heading: str, unit_below: str) -> Heading:
    """Understands "X (mm)", "x_mm", "ExRe [V/m]", "Re(Ey)", "S21 dB", `|Ex|` and their like."""
    name, unit = _name_and_unit(heading)
    unit = unit or unit_below.strip().strip("()[]") or None
    letters = unicodedata.normalize("NFKD", name.lower())
    compact = re.sub("[^a-z0-9]", "", letters)
    if name.count("|") == 2:
        compact += "abs"
    function = re.match(r"(db)(?:20)?\s*\(|c?ang_(deg|rad)", letters)
    if unit is None and function:
        unit = function[1] or function[2]  # as in HFSS's dB(NearEX) and ang_deg(NearEX)
    time_unit = _TRAILING_TIME_UNIT.search(name.strip())
    role = _role(compact, unit)
    if role is None and time_unit:
        name, unit = name.strip()[: time_unit.start()], unit or time_unit[1]
    return Heading("time" if _is_time(name.strip(), unit) else role, unit, _ANGLES.fullmatch(compact) is not None)


def _name_and_unit(heading: str) -> tuple[str, str | None]:
    """Part a heading from the unit in its brackets or at its end."""
    name = unicodedata.normalize("NFKC", heading.replace("º", "°")).strip().lstrip("#%!/ ")
    unit = None
    for bracketed in _BRACKETED.finditer(name):
        if not _is_name(bracketed[1]):
            name = name.replace(bracketed[0], " ")
            unit = bracketed[1].strip()
    trailing = _TRAILING_UNIT.search(name.strip()) if unit is None else None
    if trailing:
        return name.strip()[: trailing.start()], trailing[1]
    return name, unit


def pose_name(heading: str) -> str:
    """A heading without its unit, if it is of a pose. There the last letter of "q_w" or "W" is no watt."""
    name, unit = _name_and_unit(heading[:MOST_CHARACTERS])
    return name + unit if unit in ("w", "W") else name


def _is_name(bracketed: str) -> bool:
    """Whether brackets hold a part of the name, as in "Re(Ex)", and not a unit."""
    compact = re.sub(r"[\s_,()]", "", bracketed.lower())
    names = [_CHANNELS["ex"], _CHANNELS["ey"], _CHANNELS["ez"], _DIAGONAL, r"s\d\d", *_PARTS.values()]
    return not units.is_decibel(compact) and re.fullmatch("|".join(names), compact) is not None


def _is_time(stem: str, unit: str | None) -> bool:
    if stem.lower() == "t":
        # T is as often a temperature.
        return units.spelled(unit) in units.TIMES if unit else stem == "t"
    return _TIME.fullmatch(re.sub(r"[\W_]", "", stem.lower())) is not None


def _role(compact: str, unit: str | None) -> str | None:
    if position := re.fullmatch(f"{_AROUND_POSITION}([xyz]){_AROUND_POSITION}", compact):
        return position[1]
    if re.fullmatch("f|freq|frequency|frecuencia|frequenz|frequence", compact):
        return "frequency"
    if _BEAM.fullmatch(compact):
        return "beam"
    if _POLARIZATION.fullmatch(compact):
        return "polarization"
    return _field_role(compact, unit)


def _field_role(compact: str, unit: str | None) -> str | None:
    """The channel and the part of it that a heading names. Where it names no part, its unit may show one."""
    is_level = bool(unit and (units.is_decibel(unit) or units.is_power(unit)))
    if compact in ("a", "p") and is_level:
        return "power" if compact == "p" else "amplitude"
    for prefix, names in (("ex_", _CHANNELS["ex"]), ("ey_", _CHANNELS["ey"]), ("ed_", _DIAGONAL), ("", "")):
        if re.fullmatch(f"(?:{names}){_POWER}|{_POWER}(?:{names})", compact):
            return prefix + "power"
    amplitude = _PARTS["amplitude"]
    if re.fullmatch(f"(?:{amplitude})?{_DIAGONAL}(?:{amplitude})?", compact):
        return "ed_amplitude"
    for channel, names in _CHANNELS.items():
        for part, words in _PARTS.items():
            if len(compact) > 1 and re.fullmatch(f"(?:{names})(?:{words})|(?:{words})(?:{names})", compact):
                return roles.of_part(channel, part)
        if re.fullmatch(names, compact):
            if unit and (units.is_decibel(unit) or (compact and units.is_power(unit))):
                return roles.of_part(channel, "amplitude")
            if unit and units.spelled(unit) in units.ANGLES:
                return roles.of_part(channel, "phase")
            return channel if compact else None
    return None


def split_on_spaces(line: str, columns: int) -> list[str]:
    """Headings in a table that is separated by spaces may hold spaces themselves."""
    line = line.strip().lstrip("#%!/ ")
    # A word runs on through quotes and brackets, and takes in a bracket that follows it.
    words = re.findall(r'(?:"[^"]*"|[^\s"(\[]+|[(\[][^)\]]*[)\]])+(?:\s*[(\[][^)\]]*[)\]])?', line)
    between_wide_gaps = re.split(r"\s{2,}|\t", line)
    if len(words) != columns and len(between_wide_gaps) == columns:
        return between_wide_gaps
    headings: list[str] = []
    for word in (word.strip('"') for word in words):
        if len(words) > columns and headings and _continues(headings[-1], word):
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return headings


def _continues(heading: str, word: str) -> bool:
    """Whether a word belongs to the heading before it, as "phase" does to "Ex"."""
    if re.fullmatch(text.NUMBER, word):
        return False
    before = parse(heading)
    joined = parse(f"{heading} {word}")
    # "date time" is two columns wherever spaces separate them.
    return before.unit is None and joined.role not in (None, "time") and joined != before
