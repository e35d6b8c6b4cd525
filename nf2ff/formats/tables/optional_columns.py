"""A table's columns of time, beam and polarisation. Each is used only if it holds what its heading suggests."""

import numpy as np

from nf2ff.errors import InputError
from nf2ff.formats.parsing import labels, polarizations, roles, times
from nf2ff.formats.parsing.polarizations import Channels
from nf2ff.formats.parsing.text import listed
from nf2ff.formats.raw import RawScan
from nf2ff.formats.tables.body import Body
from nf2ff.options import InputOptions
from nf2ff.scan.positions import sample_times
from nf2ff.scan.sliced import Values, whole
from nf2ff.utils import limits


def beam(raw: RawScan, body: Body, options: InputOptions) -> np.ndarray | None:
    """Each row's label, from the first column that tells beams apart."""
    found = None
    for index in body.layout.indices_of("beam"):
        # A spreadsheet marks text with an apostrophe. The cut keeps one long cell from widening all the others.
        texts = [labels.tidy(text).removeprefix("'") for text in body.texts(index)]
        column = np.array([text[: limits.LABEL_LENGTH + 1] for text in texts])
        column = np.resize(column, raw.x.values.size)  # a row holds a reading for each frequency that has columns
        if found is None and (roles.is_mapped("beam", options) or labels.tell_beams_apart(raw, column)):
            if "" in texts:
                raise InputError(f"Line {body.line_numbers[texts.index('')]} has no value for beam.")
            found = column
        else:
            raw.notes.append(f"The column {body.layout.names[index][:40]} was not used: it tells no beam states apart.")
    return found


def time(body: Body, options: InputOptions, notes: list[str]) -> np.ndarray | None:
    """Each row's time in seconds, from the first column of times that can be used."""
    candidates = body.layout.indices_of("time")
    failures: list[str] = []
    for index in candidates:
        with times.left_out_if_unusable(options, failures):
            seconds = _seconds(body, index, body.layout.columns[index].unit, notes)
            others = [body.layout.names[other] for other in candidates if other != index]
            if others:
                notes.append(f"The time is from the column {body.layout.names[index][:40]}, not from {listed(others)}.")
            return seconds
    notes += failures
    return None


def _seconds(body: Body, index: int, unit: str | None, notes: list[str]) -> np.ndarray:
    texts = body.texts(index)
    is_clock = times.is_clock(texts[0])
    seconds = times.from_clock(texts, body.line_numbers) if is_clock else times.seconds(body.values(index), unit)
    if np.isnan(seconds).any():
        raise InputError(f"Line {body.line_numbers[int(np.isnan(seconds).argmax())]} has no value for time.")
    seconds = sample_times(seconds, (len(texts),))
    if not is_clock and unit is None:
        seconds = times.seconds(seconds, times.evident_unit(seconds, notes))
    return seconds


def polarized(
    fields: dict[str, Values], body: Body, options: InputOptions, notes: list[str], amplitude_only: bool
) -> Channels:
    """The channels that a column of polarisations makes of one unnamed field. Other fields stay as they are."""
    candidates = body.layout.indices_of("polarization")
    if not candidates:
        return Channels(fields)
    index = candidates[0]
    if fields.keys() != {"field"}:
        column_name = body.layout.names[index][:40] or index + 1
        notes.append(f"The column {column_name} was not used: the fields name their components.")
        return Channels(fields)
    if len(candidates) > 1:
        raise InputError(
            "Several columns could be 'polarization'. Choose one in input.names or input.columns.",
            missing=["input.names", "input.columns"],
        )

    texts = body.texts(index)
    blank_lines = [number for number, text in zip(body.line_numbers, texts, strict=True) if not text.strip()]
    if len(blank_lines) == len(texts):
        return Channels(fields)
    if blank_lines:
        raise InputError(f"Line {blank_lines[0]} has no value for polarization.")
    readings = whole(fields["field"])
    each_reading = texts * (readings.size // len(texts))
    unit = body.layout.columns[index].unit
    return polarizations.from_column(readings, each_reading, unit, options, notes, has_phase=not amplitude_only)
