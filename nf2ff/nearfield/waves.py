"""The aperture field on any grid and at any depth, from the plane waves that the scan saw.

Two fits of one antenna have different sources, on different planes, and differ in all that the scan did not see. Their
waves within the trusted angle agree. Lengths are in wavelengths.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.analysis.maps import MOST_CELLS
from nf2ff.model.patches import Pair, Rectangle
from nf2ff.nearfield.band import error_shares
from nf2ff.result import FrequencyResult
from nf2ff.utils import limits

#: A map's cells, which are fine enough to place a feature to an eighth of a wavelength.
FINEST_CELL = 0.25
#: The range of the cone's half-angle. A narrower cone would show nothing, and a wider one mostly the horizon's errors.
LEAST_ANGLE_DEG, MOST_ANGLE_DEG = 20, 70
#: The outer share of the cone over which the waves fade out, which keeps a sharp feature's rings low.
FADING_SHARE = 0.3
#: Of one map. Their spectra then take about 100 MB.
MOST_DIRECTIONS = 2_000_000
#: A phase or a ratio is read where the field is over this share of its peak, -20 dB.
LIT_LEVEL = 0.1
#: The rounds of a fit that weighs each cell by the inverse of its misfit, which is ample to settle.
ROBUST_ROUNDS = 30


@dataclass(frozen=True, eq=False)
class Waves:
    """A map's cells, and the directions from which it is made."""

    #: The cells' centres.
    x: np.ndarray
    y: np.ndarray
    #: Even grids of direction cosines.
    u: np.ndarray
    v: np.ndarray
    #: Each direction's weight, from 0 to 1, of shape (len(v), len(u)).
    window: np.ndarray
    #: The u and v of the first pattern's peak, in the scan's own frame.
    beam: Pair

    @classmethod
    def for_map(cls, patterns: list[FrequencyResult], region: Rectangle, planes: list[float]) -> Self:
        """For a map of a region, at each z in the range of `planes`, of what all of the patterns' scans saw."""
        cell = max(FINEST_CELL, max(region.size) / (MOST_CELLS - 1))
        x, y = (
            center + cell * np.arange(-math.ceil(size / cell / 2), math.ceil(size / cell / 2) + 1)
            for center, size in zip(region.center, region.size, strict=True)
        )
        angle_deg = min(max(each.metrics.trusted_angle_deg, each.metrics.geometric_angle_deg) for each in patterns)
        widest = math.sin(math.radians(np.clip(angle_deg, LEAST_ANGLE_DEG, MOST_ANGLE_DEG)))
        # Wide cells hold only a narrow range of directions, so it is put round the beam.
        reach = 1 / (2 * cell)
        beam = complex(*Hemisphere(patterns[0].sources).peak.cosines)
        steepest = min(widest, abs(beam) + reach)

        # The map repeats with a period that must clear all sources, and their waves' spread on the way to it.
        depths = list(planes)
        for found in patterns:
            sheet = found.sources.z_m / found.sources.wavelength_m
            region = region.joined(found.sources.grid.region)
            depths += [sheet, sheet - found.sources.extent[2]]
        periods = 1.5 * np.array(region.size) + np.ptp(depths) * math.tan(math.asin(steepest)) + 10 * cell / widest
        lows, highs = (np.clip(np.add([beam.real, beam.imag], side), -widest, widest) for side in (-reach, reach))
        counts = np.ceil((highs - lows) * periods) + 2
        limits.require(counts.prod(), MOST_DIRECTIONS, "directions to sum", "Choose a plane nearer the antenna.")
        u, v = (np.linspace(low, high, int(count)) for low, high, count in zip(lows, highs, counts, strict=True))
        window = _fading(np.hypot(u, v[:, None]) / widest) * _fading(np.abs(u + 1j * v[:, None] - beam) / reach)
        return cls(x, y, u, v, window, (beam.real, beam.imag))

    @property
    def step(self) -> float:
        """The side of a cell."""
        return self.x[1] - self.x[0]

    @property
    def w(self) -> np.ndarray:
        """Each direction's cos θ."""
        return np.sqrt(np.maximum(1 - self.u**2 - self.v[:, None] ** 2, 0))

    @property
    def _cell(self) -> float:
        return (self.u[1] - self.u[0]) * (self.v[1] - self.v[0])

    @property
    def resolution(self) -> float:
        """The side of the area over which a map is blurred."""
        return 1 / math.sqrt((self.window**2).sum() * self._cell or 1e-30)

    def spectra(self, found: FrequencyResult) -> np.ndarray:
        """Those of a pattern's Ex and Ey on z = 0, of shape (2, len(v), len(u))."""
        sources = found.sources
        return sources.spectra(self.u, self.v) * np.exp(2j * np.pi * self.w * sources.z_m / sources.wavelength_m)

    def field(self, spectra: np.ndarray, z: float) -> np.ndarray:
        """From spectra on z = 0 to the field on the cells at any z, of shape (..., ny, nx)."""
        to_x, to_y = np.exp(-2j * np.pi * np.outer(self.x, self.u)), np.exp(-2j * np.pi * np.outer(self.y, self.v))
        return to_y @ (spectra * (self.window * np.exp(-2j * np.pi * self.w * z) * self._cell)) @ to_x.T

    def error_power(self, found: FrequencyResult, level: np.ndarray) -> np.ndarray | None:
        """The square of the band in each cell of a map whose field has that level. None if there is no band."""
        if found.error_map is None:
            return None
        band = found.error_map.on_grid(self.u, self.v) / found.sources.wavelength_m
        # Half of the error is in Eφ, which is cos θ times the spectrum.
        to_spectra = (1 + 1 / np.maximum(self.w, math.cos(math.radians(MOST_ANGLE_DEG))) ** 2) / 2
        over_the_map = (band**2 * to_spectra * self.window**2).sum() * self._cell  # by Parseval's theorem
        return over_the_map * error_shares(level**2) / self.step**2


def co_polar(fields: np.ndarray, like: np.ndarray) -> np.ndarray:
    """The part of `fields` (2, ...) in the polarisation, linear or not, that holds most of the power of `like`."""
    rows = like.reshape(2, -1)
    polarization = np.linalg.eigh(rows @ rows.conj().T)[1][:, -1]
    return np.tensordot(polarization.conj(), fields, 1)


def _fading(share: np.ndarray) -> np.ndarray:
    return np.sin(np.pi / 2 * np.clip((1 - share) / FADING_SHARE, 0, 1)) ** 2
