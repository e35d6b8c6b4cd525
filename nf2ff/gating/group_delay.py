"""The group delay at a pattern's peak, from the readings at the neighbouring frequencies, which need no fit."""

import numpy as np

from nf2ff.analysis.frames import FramedPattern, vectors_at
from nf2ff.gating.arrival import UNEVENNESS
from nf2ff.gating.time_domain import TimeDomain
from nf2ff.result import FrequencyResult
from nf2ff.scan import LIGHT_SPEED, Scan


def with_group_delay(entry: FrequencyResult, time_domain: TimeDomain, index: int) -> FrequencyResult:
    """The entry of the pattern of that number, with its `group_delay_s` if the scan is a sweep with phase."""
    sweep = time_domain.sweep
    beam, column = time_domain.locate(index)
    steps_hz = sweep.frequency - sweep.frequency[column]
    if sweep.amplitude_only or sweep.without_phase or not steps_hz.any():
        return entry
    step_hz = np.abs(steps_hz[steps_hz != 0]).min()
    neighbours = np.flatnonzero(np.abs(np.abs(steps_hz) - step_hz) <= 2 * UNEVENNESS * step_hz).tolist()

    pattern = FramedPattern.of(entry)
    direction = pattern.rotation @ vectors_at(entry.metrics.peak_theta_deg, entry.metrics.peak_phi_deg)[0]
    lead_s = (np.column_stack([sweep.x, sweep.y, sweep.z]) - pattern.origin_m) @ direction / LIGHT_SPEED
    taper, own = _taper(sweep), time_domain.gated(beam, column)

    turn = 0j
    for neighbour in neighbours:
        other = time_domain.gated(beam, neighbour)
        waves = taper * np.exp(2j * np.pi * sweep.frequency[[column, neighbour], None] * lead_s)
        for name in own:
            pair = np.array([own[name], other[name]], complex)
            here, there = np.where(np.isnan(pair).any(axis=0), 0, pair * waves).sum(axis=1)
            turn += there * here.conjugate() if steps_hz[neighbour] > 0 else here * there.conjugate()
    if not turn:
        return entry
    delay_s = float(-np.angle(turn) / (2 * np.pi) % 1 / np.abs(steps_hz[neighbours]).mean())
    return entry.model_copy(update={"metrics": entry.metrics.model_copy(update={"group_delay_s": delay_s})})


def _taper(scan: Scan) -> np.ndarray:
    """Flat in the middle and zero at the rim, whose own wave would otherwise arrive late."""
    taper = np.ones(len(scan.x))
    for axis in (scan.x, scan.y):
        taper *= 1 - (2 * (axis - axis.min()) / np.ptp(axis) - 1) ** 4
    return taper
