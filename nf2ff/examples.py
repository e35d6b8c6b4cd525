"""Simulated scans of the two antennas in Pérez (2005), §5.7, at 10 GHz.

Both are y-polarised TE10 apertures in a ground plane; the horn adds a quadratic phase.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from nf2ff.scan import LIGHT_SPEED, Scan

FREQUENCY = 1e10
WAVELENGTH = LIGHT_SPEED / FREQUENCY


@dataclass(frozen=True)
class Te10Aperture:
    """Lengths are in wavelengths."""

    width: float
    height: float
    peak: float = 1.0  # V/m
    flare: float = np.inf

    def near_field(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(Ey, Ez) by Gauss quadrature of the Rayleigh-Sommerfeld integral. Ex is zero."""
        (sx, wx), (sy, wy) = (_gauss(size) for size in (self.width, self.height))
        along_x = wx * np.cos(np.pi * sx / self.width) * np.exp(-1j * np.pi * sx**2 / self.flare)
        ey, ez = np.zeros((2, len(x)), complex)
        for row, weight in zip(sy, self.peak * wy * np.exp(-1j * np.pi * sy**2 / self.flare), strict=True):
            kr = 2 * np.pi * np.sqrt((x[:, None] - sx) ** 2 + ((y - row) ** 2 + z**2)[:, None])
            strip = weight * (4 * np.pi**2 * (1 + 1j * kr) * np.exp(-1j * kr) / kr**3 * along_x).sum(axis=1)
            ey += strip * z
            ez -= strip * (y - row)
        return ey, ez

    def plane_scan(self, side: float, distance: float, noise_db: float | None = None, seed: int = 0) -> Scan:
        """Ex and Ey on a square at half-wavelength steps, with white noise relative to the peak."""
        axis = np.arange(-side / 2, side / 2 + 0.1, 0.5)
        x, y = (grid.ravel() for grid in np.meshgrid(axis, axis))
        z = np.full_like(x, distance)
        fields = np.stack([np.zeros_like(x), self.near_field(x, y, z)[0]])
        if noise_db is not None:
            noise = np.random.default_rng(seed).normal(size=(2, 2 * len(x))).view(complex) / np.sqrt(2)
            fields += noise * np.abs(fields).max() * 10 ** (noise_db / 20)
        return self._scan(x, y, z, ex=fields[0], ey=fields[1])

    def amplitude_scan(self, side: float, distances: tuple[float, ...], noise_db: float) -> Scan:
        """|Ey| on several planes, as a detector with no phase reads it."""
        planes = [self.plane_scan(side, distance, noise_db, seed) for seed, distance in enumerate(distances)]
        x, y, z = np.hstack([[plane.x, plane.y, plane.z] for plane in planes])
        ey = np.abs(np.hstack([plane.fields["ey"] for plane in planes]))
        return Scan(FREQUENCY, x, y, z, ey=ey, amplitude_only=True, aperture_size=planes[0].aperture_size)

    def five_plane_scan(self, side: float) -> Scan:
        """The tangential field on the front and four walls of a half cube, from z = λ/4."""
        axis = np.arange(-side / 2, side / 2 + 0.1, 0.5)
        heights = 0.25 + np.arange(0, side / 2 + 0.1, 0.5)
        z, y, x = (grid.ravel() for grid in np.meshgrid(heights, axis, axis, indexing="ij"))
        faces = np.array([np.abs(x) == side / 2, np.abs(y) == side / 2, z == heights[-1]])
        x, y, z, faces = (values[..., faces.any(axis=0)] for values in (x, y, z, faces))
        fields = np.stack([np.zeros_like(x), *self.near_field(x, y, z)])
        fields[faces & (faces.sum(axis=0) == 1)] = np.nan  # normal to the only face that holds the point
        return self._scan(x, y, z, ex=fields[0], ey=fields[1], ez=fields[2])

    def _scan(
        self,
        x: np.ndarray,
        y: np.ndarray,
        z: np.ndarray,
        ex: np.ndarray,
        ey: np.ndarray,
        ez: np.ndarray | None = None,
    ) -> Scan:
        size = (self.width * WAVELENGTH, self.height * WAVELENGTH)
        x, y, z = (values * WAVELENGTH for values in (x, y, z))
        return Scan(FREQUENCY, x, y, z, ex=ex, ey=ey, ez=ez, aperture_size=size)


def _gauss(size: float) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(int(4 * size) + 10)
    return nodes * size / 2, weights * size / 2


APERTURE = Te10Aperture(1.0, 1.0, peak=0.5)
# The source gives the horn's mouth but not its flare length; 6 λ is our choice.
HORN = Te10Aperture(5.5, 2.75, flare=6.0)


def example_scan(antenna: Literal["horn", "aperture", "amplitudes"] = "horn") -> Scan:
    """A simulated 10 GHz scan with noise 60 dB below its peak.

    "horn" and "aperture" lie on one plane. "amplitudes" is the horn on two, with no phase.
    """
    if antenna == "amplitudes":
        return HORN.amplitude_scan(side=16, distances=(3, 8), noise_db=-60)
    if antenna == "aperture":
        return APERTURE.plane_scan(side=12, distance=2, noise_db=-60)
    return HORN.plane_scan(side=16, distance=4, noise_db=-60)
