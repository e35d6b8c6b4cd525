"""One beam's echoes, its gate and its time response, found from as many of its samples as fit in memory."""

from dataclasses import dataclass

import numpy as np

from nf2ff.errors import InputError
from nf2ff.gating import delays, design
from nf2ff.gating.arrival import Arrivals, Band
from nf2ff.gating.design import Echoes, Gate
from nf2ff.options import GateOptions, Options
from nf2ff.result import TimeResponse
from nf2ff.scan import Scan, beam_of, readings_at
from nf2ff.utils.decibels import power_db

#: The readings of each channel that the gate is found from: 32 MB.
MOST_READINGS = 2**21
#: The points of a stored time response: enough to draw it, and few enough to keep the result small.
MOST_POINTS = 1000
#: The share of the window that is shown before the direct arrival.
SHOWN_BEFORE = 0.2
#: The foot of a stored time response, in decibels. The window's own sidelobes lie above it.
FLOOR_DB = -100


@dataclass(frozen=True, eq=False)
class BeamAnalysis:
    arrivals: Arrivals
    echoes: Echoes
    #: The one to apply: that which was given, or that which was found. None leaves the readings as they are.
    gate: Gate | None
    response: TimeResponse


def analyse(sweep: Scan, band: Band, beam: int, options: Options) -> BeamAnalysis:
    """Raise an `InputError` if the beam of that number has no time response to gate."""
    patterns = (beam * band.count + band.order).tolist()
    arrivals = Arrivals.of(sweep, patterns[band.count // 2], options)
    sweeps = delays.compressed(_aligned_sweeps(sweep, band, patterns, arrivals))
    echoes = design.find_echoes(sweeps, band, arrivals)
    gate = None
    if isinstance(options.gate, GateOptions):
        gate = design.given_gate(sweeps, band, options.gate)
    elif options.gate == "auto" and echoes.are_worth_gating:
        gate = echoes.gate
    return BeamAnalysis(arrivals, echoes, gate, _response(sweeps, band, echoes, gate, beam_of(sweep, patterns[0])))


def _aligned_sweeps(sweep: Scan, band: Band, patterns: list[int], arrivals: Arrivals) -> np.ndarray:
    """A column for each channel of some samples, with the time of flight taken out."""
    count = len(sweep.x)
    samples = np.sort(np.random.default_rng(0).permutation(count)[: MOST_READINGS // band.count])
    readings = np.array([[row[samples] for row in readings_at(sweep, index).values()] for index in patterns], complex)
    flight_s = np.broadcast_to(arrivals.flight_s[samples], readings.shape[1:])
    is_whole = ~np.isnan(readings).any(axis=0)
    readings, flight_s = readings[:, is_whole], flight_s[is_whole]
    if not readings.any(axis=1).all():
        raise InputError("A time gate needs samples that were measured at every frequency, and the scan has none.")
    readings /= np.abs(readings).max()
    _require_causal(readings, np.exp(2j * np.pi * band.step_hz * flight_s))
    return readings * np.exp(2j * np.pi * band.frequency[:, None] * flight_s)


def _require_causal(readings: np.ndarray, advance: np.ndarray) -> None:
    """Under the wrong time convention, the wave reaches the further samples first."""
    turns = (readings[1:] * readings[:-1].conj()).sum(axis=0)
    total = np.abs(turns).sum()
    scatter, mirrored_scatter = total - abs(turns @ advance), total - abs(turns @ advance.conj())
    if mirrored_scatter < scatter / 2:
        raise InputError(
            "The sweep cannot be gated, since its wave reaches the further samples first. Its time convention is "
            "probably the opposite of the one assumed: set input.time_convention."
        )


def _response(sweeps: np.ndarray, band: Band, echoes: Echoes, gate: Gate | None, beam: str | None) -> TimeResponse:
    shown = gate or echoes.gate
    cable_s = design.cable_delay_s(sweeps, band)
    cable = design.delayed(band, cable_s)[:, None]
    measured, gated = (delays.windowed_profile(each / cable) for each in (sweeps, shown.applied(sweeps)))

    first_s = min(-SHOWN_BEFORE * band.window_s, shown.start_s)
    times_s = (band.delays_s - first_s) % band.window_s + first_s
    order = np.argsort(times_s)
    starts = np.arange(0, len(order), -(-len(order) // MOST_POINTS))

    def levels_db(profile: np.ndarray) -> np.ndarray:
        """Each point is the highest of those that it stands for, so that no echo is lost."""
        return power_db(np.maximum.reduceat(profile[order], starts) / measured.max()).clip(FLOOR_DB).round(1)

    return TimeResponse(
        beam=beam,
        delay_s=times_s[order][starts],
        level_db=levels_db(measured),
        gated_db=levels_db(gated),
        is_gated=gate is not None,
        start_s=shown.start_s,
        stop_s=shown.stop_s,
        cable_delay_s=cable_s,
        resolution_s=band.cell_s,
        echo_db=round(float(power_db(echoes.power)), 1) if echoes.are_found else None,
        echo_delay_s=(echoes.delay_s - first_s) % band.window_s + first_s if echoes.are_found else None,
    )
