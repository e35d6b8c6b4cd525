"""Finding a gate from some of a sweep's samples.

A reading is the direct wave, times a spectrum that all samples share, plus echoes. That spectrum holds the cable's
delay and the antenna's ringing, which change no pattern's shape. With it divided out, the direct wave is short, and
what comes later with a pattern of its own is an echo.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from nf2ff.errors import InputError
from nf2ff.gating import delays
from nf2ff.gating.arrival import PEAK_CELLS, Arrivals, Band
from nf2ff.gating.delays import OVERSAMPLING, Filter
from nf2ff.options import GateOptions

#: The direct wave has not ended until its power has fallen to this share of its peak.
ENDED = 0.01
#: In cells of 1 / bandwidth: about the spacing of the lumps into which a profile breaks a smooth tail.
LOOK_AHEAD_CELLS = 1.5
#: A rise by this factor marks a gap. Between a tail's lumps the power dips less.
GAP = 10.0
#: Power that keeps this share of itself from one lump to the next two is level.
LEVEL = 0.5
#: The quantile of a profile, outside the gate, that is taken for the noise.
NOISE_QUANTILE = 0.2
#: A delay holds an echo where it has this many times the noise's power.
OVER_NOISE = 2.0
#: Of the direct wave's power. A weaker echo changes no pattern by more than a good range's noise does.
LEAST_ECHO = 1e-5
#: The part of an echo that has the direct wave's own pattern is at most this many times as strong as the rest.
MOST_ALIKE = 30.0
#: The degree of the polynomial that undoes the antenna's ringing. Each resonance takes one.
RINGING_DEGREE = 4
#: What that polynomial is expected to leave, as a share of the echoes' power.
RINGING_MISFIT = 0.01
#: In cells from the time response's peak: where the ringing may set in. The polynomial makes up the rest.
RINGING_ONSETS = np.arange(-2, 0.6, 0.25)
#: Of half the window: the furthest that a gate which is found may reach, so that some is left to show the noise.
MOST_REACH = 0.8


@dataclass(frozen=True, eq=False)
class Gate:
    """A filter of sweeps from which the time of flight has been taken out."""

    start_s: float
    stop_s: float
    filter: Filter
    #: The spectrum that is divided out before the filter, and the one that is put back after it. Each is (F,).
    divisor: np.ndarray
    factor: np.ndarray
    #: What parted the two, if they differ.
    factor_filter: Filter | None = None

    def weights(self, places: np.ndarray) -> np.ndarray:
        """The rows that give the gated readings at those places in the band, of shape (places, F)."""
        return self.factor[places, None] * self.filter.rows(places)[0] / self.divisor

    def errors(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The errors to expect there: one as a share of what is taken out, and one as a share of what is kept."""
        of_removed = np.sqrt(self.filter.rows(places)[1] / self.filter.rest.sum())
        if self.factor_filter is None:
            return of_removed, np.zeros(len(places))
        return of_removed, np.sqrt(self.factor_filter.rows(places)[1])

    def applied(self, sweeps: np.ndarray) -> np.ndarray:
        return self.factor[:, None] * self.filter.part_of(sweeps / self.divisor[:, None])


@dataclass(frozen=True, eq=False)
class Echoes:
    """What a sweep shows of its echoes."""

    #: The gate that takes them out.
    gate: Gate
    #: Their power over the direct wave's, summed over the scan and without the noise.
    power: float
    #: The delay of the strongest, after the direct arrival.
    delay_s: float

    @property
    def are_found(self) -> bool:
        return self.power > LEAST_ECHO

    @property
    def are_worth_gating(self) -> bool:
        """Noise counts too. It cannot be told from the echoes of a room that rings for longer than the window."""
        kept = self.gate.filter
        return bool(kept.rest.sum() > LEAST_ECHO * kept.profile.sum())


def cable_delay_s(sweeps: np.ndarray, band: Band) -> float:
    """The delay of the time response's peak, from 0 up to the window."""
    peak = delays.windowed_profile(sweeps).argmax()
    return float(band.delays_s[peak] % band.window_s)


def delayed(band: Band, delay_s: float) -> np.ndarray:
    """The spectrum of a pure delay."""
    return np.exp(-2j * np.pi * band.frequency * delay_s)


def given_gate(sweeps: np.ndarray, band: Band, ends: GateOptions) -> Gate:
    """It keeps those delays of the time response as it was measured, so it may cut the antenna's ringing."""
    cable = delayed(band, cable_delay_s(sweeps, band))
    kept = Filter(delays.sharp_profile(sweeps / cable[:, None]), _between(band, ends.start_s, ends.stop_s))
    return Gate(ends.start_s, ends.stop_s, kept, cable, cable)


def find_echoes(sweeps: np.ndarray, band: Band, arrivals: Arrivals) -> Echoes:
    """Raise an `InputError` if the direct wave leaves no room for them in the window."""
    before_s = max(-arrivals.earliest_s, PEAK_CELLS * band.cell_s)
    after_s = max(arrivals.latest_s, PEAK_CELLS * band.cell_s)
    length_s = before_s + after_s
    if length_s > band.window_s / 2:
        raise InputError(
            f"The sweep is too coarse for a time gate: its step of {band.step_hz / 1e6:.4g} MHz repeats the time "
            f"response every {band.window_s * 1e9:.3g} ns, and the antenna's own waves take {length_s * 1e9:.3g} ns "
            f"of that. Use a step well under {0.5e-6 / length_s:.3g} MHz."
        )
    shared = _shared_spectrum(sweeps)
    profile = delays.sharp_profile(sweeps / shared[:, None])
    times_s = band.delays_s
    start_s = -_end_s(np.roll(profile[::-1], 1), times_s, before_s)
    stop_s = _end_s(profile, times_s, after_s)

    is_outside = ~_between(band, start_s, stop_s)
    smooth = _smoothed(profile)
    noise = np.quantile(smooth[is_outside], NOISE_QUANTILE)
    echoes = np.where(is_outside & (smooth > OVER_NOISE * noise), np.maximum(profile - noise, 0), 0)
    gate = Gate(start_s, stop_s, Filter(profile, ~is_outside), shared, shared)
    return Echoes(
        gate=_without_ripple(gate, band, echoes) if echoes.any() else gate,
        power=float(echoes.sum() / profile[~is_outside].sum()),
        delay_s=float(times_s[_smoothed(echoes).argmax()]),
    )


def _between(band: Band, start_s: float, stop_s: float) -> np.ndarray:
    """Which of a profile's delays lie in a span, which may wrap round the window."""
    return (band.delays_s - start_s) % band.window_s <= stop_s - start_s


def _smoothed(profile: np.ndarray, cells: float = 0.5) -> np.ndarray:
    """By a Gaussian of that deviation."""
    return ndimage.gaussian_filter1d(profile, cells * OVERSAMPLING, mode="wrap")


def _shared_spectrum(sweeps: np.ndarray) -> np.ndarray:
    """The samples' level, and the phase that they gain together from each frequency to the next."""
    turns = np.angle((sweeps[1:] * sweeps[:-1].conj()).sum(axis=1))
    return np.linalg.norm(sweeps, axis=1) * np.exp(1j * np.cumsum(np.append(0, turns)))


def _end_s(profile: np.ndarray, times_s: np.ndarray, least_s: float) -> float:
    """The delay, from `least_s` on, at which the direct wave has ended.

    Ringing falls steadily from the direct wave. Echoes come after a gap, or stay level, as noise does.
    """
    profile = _smoothed(profile, 0.25)  # which fills the narrow dips between a tail's lumps
    span = int(LOOK_AHEAD_CELLS * OVERSAMPLING)
    ahead = sliding_window_view(np.concatenate([profile, profile[: 3 * span]]), 3 * span)[: len(profile)]
    near, far = ahead[:, :span].max(axis=1), ahead[:, span:].max(axis=1)
    has_ended = (profile <= ENDED * profile.max()) & ((near >= GAP * profile) | (far >= LEVEL * near))
    allowed = np.flatnonzero((times_s >= least_s) & (times_s <= max(MOST_REACH * times_s.max(), least_s + times_s[1])))
    if has_ended[allowed].any():
        # The quietest delay nearby, but none beyond an echo.
        allowed = allowed[has_ended[allowed].argmax() :][:span]
        lowest = np.minimum.accumulate(profile[allowed])
        allowed = allowed[np.logical_and.accumulate(profile[allowed] < GAP * lowest)]
    return float(times_s[allowed[profile[allowed].argmin()]])


def _without_ripple(gate: Gate, band: Band, echoes: np.ndarray) -> Gate:
    """Leave the ripple that the echoes give the shared spectrum out of what is put back.

    Ripple at a delay where no echo shows is the antenna's own, or its cable's.
    """
    residue = _without_ringing(gate.divisor, band, echoes)[:, None] - 1
    profile = delays.sharp_profile(residue)
    ripple = Filter(profile, np.minimum(MOST_ALIKE * _smoothed(echoes) / _smoothed(profile), 1) * (echoes > 0))
    return replace(gate, factor=gate.divisor / (1 + ripple.part_of(residue)[:, 0]), factor_filter=ripple)


def _without_ringing(shared: np.ndarray, band: Band, echoes: np.ndarray) -> np.ndarray:
    """The spectrum times the polynomial and the delay that bring it nearest to 1, but for ripple from the echoes."""
    precision = delays.Precision(echoes + RINGING_MISFIT * echoes.mean())
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, band.count), RINGING_DEGREE)
    peak_s = cable_delay_s(shared[:, None], band)

    def fitted(delay_s: float) -> tuple[float, np.ndarray]:
        basis = polynomials * (shared / delayed(band, delay_s))[:, None]
        weighted = precision.times(basis).conj().T
        flat = basis @ np.linalg.lstsq(weighted @ basis, weighted.sum(axis=1))[0]
        return np.vdot(flat - 1, precision.times(flat - 1)).real, flat

    return min(map(fitted, peak_s + band.cell_s * RINGING_ONSETS), key=lambda fit: fit[0])[1]
