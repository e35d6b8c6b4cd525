"""What a result says of a sweep's echoes, and of the gate."""

from collections.abc import Iterator

import numpy as np

from nf2ff.analysis.trust.effects import Effects
from nf2ff.gating.beam_analysis import BeamAnalysis
from nf2ff.gating.time_domain import Readings, TimeDomain
from nf2ff.inference.scan_model import ScanModel
from nf2ff.result import FrequencyResult, Notice, RangeError, TimeResponse
from nf2ff.scan import LIGHT_SPEED
from nf2ff.utils.decibels import field_db, power_db

#: A frequency lies at an end of the band if the gate's error there is this many times that in the middle.
END_OF_BAND = 3.0
#: Of the readings' power. A given gate that leaves more in doubt shows in the sidelobes.
MOST_DOUBT = 1e-4
#: What lies outside the gate is leakage, and no echo, if this share of its power is the same at every sample.
LEAKAGE_SHARE = 0.8
#: An echo's waves cross the scan and mostly cancel. A constant with up to this share of its power may be the rest.
CHANCE_SHARE = 0.2


def what_was_done(response: TimeResponse) -> str:
    """Sentences on the gate that was asked for."""
    beam = "" if response.beam is None else f" of the beam '{response.beam}'"
    if not response.is_gated:
        return f"The sweep{beam} shows no echo and little noise, so the gate left it as it was."
    return (
        f"The sweep{beam} was gated from {response.start_s * 1e9:.2f} to {response.stop_s * 1e9:+.2f} ns about each "
        f"sample's direct arrival, behind a cable delay of {response.cable_delay_s * 1e9:.2f} ns. What the antenna "
        "itself radiates later, with another pattern, is taken for an echo."
    )


def with_echoes(
    entry: FrequencyResult, time_domain: TimeDomain, index: int, scan_model: ScanModel | None
) -> FrequencyResult:
    """The entry of the pattern of that number, with what the time response adds to its warnings and budget."""
    beam, column = time_domain.locate(index)
    analysis, doubt = time_domain.analysis(beam), time_domain.doubt(index)
    if analysis is None:
        return entry
    response, warnings, lines = analysis.response, list(entry.warnings), list(entry.range_errors)
    assumptions = list(entry.assumptions)
    if time_domain.options.gate is not None:
        assumptions.append(what_was_done(response))
    if response.is_gated:
        measured, gated = time_domain.measured(beam, column), time_domain.gated(beam, column)
        warnings += _gate_warnings(analysis, time_domain.place_of(column), _energy(doubt) / _energy(gated))
        if scan_model is not None:
            removed = {name: measured[name] - gated[name] for name in gated}
            lines = _with_echo_line(lines, _gated_line(removed, doubt, Effects(scan_model), response))
    elif doubt and not _is_leakage(doubt):
        warnings.append(Notice(code="echo", message=f"{_finding(response)} To take them out, set gate to 'auto'."))
        if scan_model is not None:
            effects = Effects(scan_model)
            message = f"{_finding(response)} They are in the error band. The option gate would take them out."
            lines = _with_echo_line(lines, _line(doubt, effects).model_copy(update={"message": message}))
            lines = [_unless_from_echo(line, doubt, effects.measurement.scale) for line in lines]
    return entry.model_copy(update={"warnings": warnings, "assumptions": assumptions, "range_errors": lines})


def _finding(response: TimeResponse) -> str:
    assert response.echo_delay_s is not None
    return (
        f"The sweep shows echoes of {response.echo_db:.0f} dB. The strongest comes {response.echo_delay_s * 1e9:+.2f} "
        f"ns from the direct wave, which is {response.echo_delay_s * LIGHT_SPEED:+.2f} m of path."
    )


def _gate_warnings(analysis: BeamAnalysis, place: int, doubt: float) -> Iterator[Notice]:
    gate, found = analysis.gate, analysis.echoes.gate
    assert gate is not None
    here, middle = gate.errors(np.array([place, gate.filter.count // 2]))[0]
    if here > END_OF_BAND * middle:
        yield Notice(
            code="gate-edge",
            message=f"This frequency lies near an end of the sweep, where the gate errs {field_db(here / middle):.0f} "
            "dB more than in the middle. Any error band allows for it. For the best pattern, sweep further past it.",
        )
    elif gate is not found and doubt > MOST_DOUBT:
        yield Notice(
            code="gate-doubt",
            message=f"The gate leaves {power_db(doubt):.0f} dB of the readings in doubt: it keeps an echo, or cuts the "
            "antenna's own wave or its ringing. Any error band includes that. Look at the time response, or set gate "
            "to 'auto'.",
        )


def _with_echo_line(lines: list[RangeError], line: RangeError) -> list[RangeError]:
    """In place of the doubt's own. A scan on several planes has another before it, for the echo that the fit finds."""
    last = max(number for number, each in enumerate(lines) if each.term == "echo")
    return [*lines[:last], line, *lines[last + 1 :]]


def _line(echo: Readings, effects: Effects) -> RangeError:
    """With the size and the effect of that part of the readings, and as yet no message."""
    errors = np.nan_to_num(effects.measurement.at_rows(echo))
    size = round(float(field_db(np.abs(errors).max())), 1)
    level_db = effects.level_db(effects.of_errors(errors[None], safely=True)[0])
    return RangeError(term="echo", state="bounded", level_db=level_db, message="", size=size, unit="dB")


def _gated_line(removed: Readings, doubt: Readings, effects: Effects, response: TimeResponse) -> RangeError:
    taken_out, left = _line(removed, effects), _line(doubt, effects)
    message = (
        f"The gate took out {taken_out.size:.0f} dB of the largest reading. What it leaves in doubt changes the "
        f"pattern by {left.level_db:.0f} dB, and is in the error band."
    )
    if 2 * effects.measurement.scan.z.min() / LIGHT_SPEED < response.stop_s:
        message += " An echo between probe and antenna comes too early for this gate: give bounds.echo_db."
    if response.echo_db is None:
        return left.model_copy(update={"message": f"No echo stands out of the noise. {message}"})
    return taken_out.model_copy(update={"state": "corrected", "message": message})


def _unless_from_echo(line: RangeError, echo: Readings, scale: float) -> RangeError:
    """A wall's echo reaches the whole scan, so its mean passes for a leakage that is weaker than itself."""
    if line.term != "leakage" or line.state != "corrected" or line.size is None:
        return line
    echo_power = max(np.mean(np.abs(row) ** 2) for row in _measured(echo)) / scale**2
    if line.size > power_db(CHANCE_SHARE * echo_power):
        return line
    message = f"A constant of {line.size:.0f} dB was fitted, but the sweep's echoes are stronger, and would give one."
    return line.model_copy(update={"state": "bounded", "message": message})


def _measured(readings: Readings) -> list[np.ndarray]:
    """Each channel that has any readings, without those that are missing."""
    rows = (row[~np.isnan(row)] for row in readings.values())
    return [row for row in rows if len(row)]


def _energy(readings: Readings) -> float:
    return float(sum(np.vdot(row, row).real for row in _measured(readings)))


def _is_leakage(outside: Readings) -> bool:
    return bool(sum(len(row) * abs(row.mean()) ** 2 for row in _measured(outside)) > LEAKAGE_SHARE * _energy(outside))
