"""Choosing among a result's entries, one for each pattern, and naming them."""

import math
from collections.abc import Sequence

from nf2ff.errors import Fault, InputError
from nf2ff.model.sources import FREE_SPACE_OHMS
from nf2ff.result.document import FrequencyResult, Result
from nf2ff.scan import Scan

#: A message names this many beams and counts the rest, so that it stays one line.
MOST_LISTED_BEAMS = 8


def chosen_entries(beams: Sequence[str | None], beam: str | None, index: int | None = None) -> list[int]:
    """The numbers of the entries that a caller means.

    Parameters
    ----------
    beams
        The beam of each entry.
    beam
        Keep only the entries of this beam; None keeps all.
    index
        Keep only this one of those, counted from 0; None keeps all.

    Raises
    ------
    InputError
        If there is no such beam or index.
    """
    chosen = [number for number, label in enumerate(beams) if beam in (None, label)]
    if not chosen:
        known = f"the beams are {listed_beams(beams)}" if any(beams) else "the scan has no beam states"
        raise InputError(f"There is no beam {str(beam)[:40]!r}: {known}.", invalid=[Fault("beam", known)])
    if index is None:
        return chosen
    if not 0 <= index < len(chosen):
        fault = Fault("frequency_index", f"must be from 0 to {len(chosen) - 1}", least=0, most=len(chosen) - 1)
        raise InputError(f"The frequency index is {index}, but {fault.reason}.", invalid=[fault])
    return [chosen[index]]


def listed_beams(beams: Sequence[str | None]) -> str:
    """The first few distinct labels, for a message."""
    labels = [repr(label) for label in dict.fromkeys(beams)]
    listed = ", ".join(labels[:MOST_LISTED_BEAMS])
    more = len(labels) - MOST_LISTED_BEAMS
    return f"{listed} and {more:,} more" if more > 0 else listed


def beams_of(result: Result) -> list[str | None]:
    """The beam of each entry."""
    return [found.beam for found in result.frequencies]


def only_beam(result: Result, beam: str | None) -> Result:
    """The result with one beam's entries and time response; with all of them for None."""
    entries = [result.frequencies[number] for number in chosen_entries(beams_of(result), beam)]
    responses = [response for response in result.time_responses if beam in (None, response.beam)]
    return result.model_copy(update={"frequencies": entries, "time_responses": responses})


def frequency_at(result: Result, index: int, beam: str | None = None) -> FrequencyResult:
    """One entry, counted from 0 among all of them, or among those of `beam`."""
    (number,) = chosen_entries(beams_of(result), beam, index)
    return result.frequencies[number]


def entry_name(frequency_hz: float, beam: str | None) -> str:
    """A pattern's name at the start of a line or title."""
    gigahertz = f"{frequency_hz / 1e9:g} GHz"
    return gigahertz if beam is None else f"Beam '{beam}', {gigahertz}"


def has_polarization_phase(found: FrequencyResult) -> bool:
    """Whether the phase between Ex and Ey is known. Without it an entry has no circular levels."""
    return found.cuts[0].rhcp_db is not None


def radiated_power_w(found: FrequencyResult) -> float:
    """The power into the forward hemisphere, for a scan in V/m: the peak's intensity over the directivity, times 4π."""
    peak_intensity = found.metrics.peak_field**2 / (2 * FREE_SPACE_OHMS)
    return 4 * math.pi * peak_intensity / 10 ** (found.metrics.directivity_dbi / 10)


def efficiency(found: FrequencyResult) -> float:
    """The realised gain over the directivity, as a ratio. It is 1 where the gain is not known."""
    gain_dbi = found.metrics.realised_gain_dbi
    return 1.0 if gain_dbi is None else 10 ** ((gain_dbi - found.metrics.directivity_dbi) / 10)


def scan_of(found: FrequencyResult) -> Scan:
    """The scan that one entry came from."""
    samples = found.samples
    return Scan(
        found.frequency_hz,
        samples.x_m,
        samples.y_m,
        samples.z_m,
        ex=samples.measured.get("ex"),
        ey=samples.measured.get("ey"),
        ez=samples.measured.get("ez"),
        ed=samples.measured.get("ed"),
        amplitude_only=samples.amplitude_only,
        beam=None if found.beam is None else [found.beam],
        time=samples.time_s,
        probe_axis=samples.probe_axis,
        probe_polarization=samples.probe_polarization,
    )
