"""A folder or zip with one Touchstone file for each point, as a script that drives a VNA saves them."""

import io
import re
from dataclasses import replace

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats import units
from nf2ff.formats.parsing import text
from nf2ff.formats.parsing.archives import Member, Members, damage_to
from nf2ff.formats.raw import RawScan, same_frequencies
from nf2ff.formats.readers import point_files
from nf2ff.options import InputOptions
from nf2ff.utils import limits

#: An S-parameter that stays under this magnitude was not measured: instruments fill it with zeros, or with -200 dB.
UNMEASURED = 1e-9
#: The items of the option line in the order that scikit-rf needs, each with its default.
_OPTION_ITEMS = {"[kmg]?hz": "ghz", "[syzgh]": "s", "ma|db|ri": "ma", r"r(\s+\d\S*)+": "r 50"}
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError)
EXTENSION = re.compile(r"\.(s[1-9]p|ts)$", re.IGNORECASE)


def read(names: list[str], members: Members, options: InputOptions) -> RawScan:
    notes: list[str] = []
    points = point_files.locate(names, members, options, notes)
    frequency, first = _sweep(points.names[0], members[points.names[0]])
    limits.require(len(frequency), limits.FREQUENCIES, "frequencies")
    limits.require(len(frequency) * len(points.names), limits.FIELD_VALUES, "samples × frequencies")
    receiver, source = _ports(first, options, notes)
    field = np.empty((len(frequency), len(points.names)), complex)
    for index, name in enumerate(points.names):
        own_frequency, parameters = _sweep(name, members[name])
        if parameters.shape != first.shape or not same_frequencies(own_frequency, frequency):
            raise InputError(f"{name[:80]} does not have the frequencies and ports of {points.names[0][:80]}.")
        field[:, index] = parameters[:, receiver, source]
    raw = RawScan(
        "Touchstone", points.x, points.y, points.z, {"field": field}, frequency, poses=points.poses, notes=notes
    )
    return replace(raw, field_unit=units.RELATIVE, time_convention="+jwt")


def _sweep(name: str, member: Member) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies in hertz, and the S-parameters as (F, ports, ports)."""
    # Not skrf.Network, which first tries to load a file as a pickle.
    from skrf.io.touchstone import Touchstone

    with damage_to(f"{name[:80]} cannot be read as Touchstone", *_DAMAGE):
        file = _Rewinding(_normalised(member.read()))
        file.name = name  # the extension gives the number of ports
        frequency, parameters = Touchstone(file).get_sparameter_arrays()
    if not len(frequency):
        raise InputError(f"{name[:80]} holds no readings.")
    return frequency, parameters


class _Rewinding(io.StringIO):
    """After an error, scikit-rf 1.8 closes its file and reads it again, which would hide that error."""

    def close(self) -> None:
        self.seek(0)


def _normalised(stored: bytes) -> str:
    """The file in lower case, without those freedoms of the specification that scikit-rf refuses or misreads."""
    decoded = text.plain(text.decoded(stored, text.WESTERN)).rstrip("\0")
    content = "\n".join(line.partition("!")[0].strip() for line in re.split(r"[\r\n]+", decoded)).lower()
    content = content.replace(",", ".")  # some instruments follow the locale
    if re.search(r"\[number of ports\]\s*(?![1-9]\s)\S", content):
        raise ValueError("it needs from 1 to 9 ports")
    before, _, information = content.partition("[begin information]")
    content = (before + information.partition("[end information]")[2]).replace("]", "] ")
    # Half a matrix is symmetric, so its order means nothing. In any but this one, its S21 is left unset.
    if re.search(r"\[matrix format\]\s*(lower|upper)", content):
        content = content.replace("[network data]", "[two-port data order] 12_21\n[network data]")
    return re.sub("(?m)^#(.*)", _in_full, content, count=1)


def _in_full(option_line: re.Match[str]) -> str:
    """Its items may come in any order, and each may be left out."""
    rest = option_line[1]
    items = []
    for pattern, default in _OPTION_ITEMS.items():
        found = re.search(rf"\b({pattern})\b", rest)
        items.append(found[0] if found else default)
        rest = re.sub(rf"\b({pattern})\b", "", rest, count=1)
    if rest.strip():
        raise ValueError(f"its option line has the unknown item '{rest.split()[0]}'")
    return "# " + " ".join(items)


def _ports(parameters: np.ndarray, options: InputOptions, notes: list[str]) -> tuple[int, int]:
    """The receiving and the driven port, counted from 0."""
    ports = parameters.shape[1]
    if options.s_parameter is not None:
        receiver, source = int(options.s_parameter[1]), int(options.s_parameter[2])
        if max(receiver, source) > ports:
            raise InputError(f"input.s_parameter is {options.s_parameter}, but the files have {ports} ports.")
        return receiver - 1, source - 1
    if ports == 1:
        receiver, source = 1, 1  # a single trace is saved so, whatever it measured
    else:
        largest_s21 = np.abs(parameters[:, 1, 0]).max()
        largest_s12 = np.abs(parameters[:, 0, 1]).max()
        is_reverse = largest_s21 < UNMEASURED < largest_s12
        receiver, source = (1, 2) if is_reverse else (2, 1)
    notes.append(f"The field is taken from S{receiver}{source}; input.s_parameter overrides.")
    return receiver - 1, source - 1
