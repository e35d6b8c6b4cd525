"""How the power of some sweeps is spread over delay, and the best estimate of the part at given delays.

A sweep is a column of F values at even frequencies. A profile has a power for each of N delays, evenly round the
window of 1 / (the frequency step). Arrivals at different delays are taken to be unrelated, so a profile's Fourier
transform is the first column of the sweeps' covariance, which is a Toeplitz matrix.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, linalg

from nf2ff.utils.linear_algebra import complex_normal

#: A profile's delays to each of the sweep's frequencies.
OVERSAMPLING = 8
#: Kaiser's β. Its sidelobes lie 59 dB down, under most ranges' noise.
KAISER_BETA = 8.0
#: Under the total power. A floor this low changes no reading, and keeps the covariance fit to invert.
LEAST_FLOOR = 1e-7
#: The rounds that sharpen a profile. Many more would break a smooth tail up into spikes.
ROUNDS = 10
#: So many random sums of sweeps give each power of a profile to about half a decibel.
MOST_COLUMNS = 64


def power(sweeps: np.ndarray) -> np.ndarray:
    """|Σ sweep · exp(+j2πfτ)|² at each delay τ, summed over the columns."""
    return (np.abs(fft.ifft(sweeps, OVERSAMPLING * len(sweeps), axis=0, norm="forward")) ** 2).sum(axis=1)


def windowed_profile(sweeps: np.ndarray) -> np.ndarray:
    """The time response as a network analyser shows it. It sums to the sweeps' power at one frequency."""
    taper = np.kaiser(len(sweeps), KAISER_BETA)
    blurred = power(sweeps * taper[:, None])
    return blurred / (len(blurred) * (taper**2).sum())


def sharp_profile(sweeps: np.ndarray) -> np.ndarray:
    """The time response without a window's blur, by MacKay's rounds toward the most likely profile."""
    profile = windowed_profile(sweeps)
    floor = LEAST_FLOOR * profile.mean()
    for _ in range(ROUNDS):
        precision = Precision(profile + floor)
        profile *= np.sqrt(power(precision.times(sweeps)) / precision.at_each_delay())
    return profile + floor


def lags(profile: np.ndarray) -> np.ndarray:
    """The covariance of a sweep's values that lie 0, 1, … F - 1 steps apart."""
    column = fft.fft(profile)[: len(profile) // OVERSAMPLING]
    column[0] = column[0].real
    return column


class Precision:
    """The inverse of a profile's covariance K, which follows from its first column by Gohberg and Semencul's formula.

    A long sweep then costs one of Levinson's recursions and some FFTs, where a factorisation would take seconds.
    """

    def __init__(self, profile: np.ndarray) -> None:
        column = lags(profile)
        first = linalg.solve_toeplitz(column, np.eye(len(column), 1)[:, 0])
        self.first = first / np.sqrt(first[0].real)

    def times(self, sweeps: np.ndarray) -> np.ndarray:
        def product(column: np.ndarray) -> np.ndarray:
            """L·Lᴴ·sweeps, for the lower triangular Toeplitz matrix L with that first column."""
            row = np.pad(column[:1], (0, len(column) - 1))
            return linalg.matmul_toeplitz((column, row), linalg.matmul_toeplitz((row.conj(), column.conj()), sweeps))

        return product(self.first) - product(np.append(0, self.first[:0:-1].conj()))

    def at_each_delay(self) -> np.ndarray:
        """aᴴ·K⁻¹·a, for the spectrum a of each of the profile's delays."""
        count = len(self.first)
        ramped = (count - 2 * np.arange(count)) * self.first
        plain, ramped = fft.ifft([self.first, ramped], OVERSAMPLING * count, norm="forward")
        return np.abs((plain.conj() * ramped).real)


@dataclass(frozen=True, eq=False)
class Filter:
    """Wiener's estimate of a part of a sweep. Unlike a window in time, it needs nothing from beyond the band."""

    #: Of the whole sweep.
    profile: np.ndarray
    #: The part's share of the power at each delay.
    share: np.ndarray

    @property
    def count(self) -> int:
        return len(self.profile) // OVERSAMPLING

    @property
    def rest(self) -> np.ndarray:
        """The profile of all else."""
        return self.profile * (1 - self.share)

    def rows(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weights that give the part at those places in a sweep, (places, F), and the variance of its error."""
        offsets = np.arange(self.count)[:, None] - places
        columns = fft.fft(self.profile * self.share)[offsets]
        weights = self._precision.times(columns).conj()
        return weights.T, np.abs((weights * fft.fft(self.rest)[offsets]).sum(axis=0))

    def part_of(self, sweeps: np.ndarray) -> np.ndarray:
        """The part of a few whole sweeps."""
        return linalg.matmul_toeplitz(lags(self.profile * self.share), self._precision.times(sweeps))

    @cached_property
    def _precision(self) -> Precision:
        return Precision(self.profile)


def compressed(sweeps: np.ndarray) -> np.ndarray:
    """At most `MOST_COLUMNS` sweeps with the same covariance, or for a long sweep with about the same."""
    count, columns = sweeps.shape
    if count <= min(columns, MOST_COLUMNS):
        return linalg.qr(sweeps.conj().T, mode="r")[0][:count].conj().T
    if columns <= MOST_COLUMNS:
        return sweeps
    return sweeps @ complex_normal(np.random.default_rng(0), columns, MOST_COLUMNS) / np.sqrt(MOST_COLUMNS)
