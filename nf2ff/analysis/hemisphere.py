"""The pattern over the whole forward hemisphere, which the cuts alone may miss."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from nf2ff import threads
from nf2ff.model.sources import Sources, element_factor, steering

CANDIDATES = 4
QUADRATURE_UP_TO = 60.0  # wavelengths across the model
ZOOM_POINTS, ZOOMS = 9, 4


@dataclass(frozen=True)
class Peak:
    theta_deg: float
    phi_deg: float
    e_theta: complex
    e_phi: complex

    @property
    def level(self) -> float:
        return float(np.hypot(abs(self.e_theta), abs(self.e_phi)))


def direction_deg(u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """θ and φ of direction cosines."""
    return np.degrees(np.arcsin(np.minimum(np.hypot(u, v), 1))), np.degrees(np.arctan2(v, u))


def _intensity(fx: np.ndarray, fy: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """|Eθ|² + |Eφ|² but for a constant, on a grid of shape (len(v), len(u)); zero where invisible."""
    u, v = u[None, :].astype(fx.real.dtype), v[:, None].astype(fx.real.dtype)
    total = (fx.real**2 + fx.imag**2) * (1 - v**2) + (fy.real**2 + fy.imag**2) * (1 - u**2)
    total += (fx.real * fy.real + fx.imag * fy.imag) * (2 * u) * v
    total[u**2 + v**2 > 1] = 0
    return total


class Hemisphere:
    """|E|² on a grid of direction cosines, over the part of the sky where the patches do not alias."""

    def __init__(self, sources: Sources) -> None:
        self.sources, grid = sources, sources._grid
        lengths = [fft.next_fast_len(max(n, min(max(4 * n, 128), 512)), real=True) for n in grid.counts]
        cosines = [fft.fftfreq(n, pitch) for n, pitch in zip(lengths, grid.pitch, strict=True)]
        self.steps = [c[1] for c in cosines]
        # Scaled to order one, so that squares stay within single precision.
        scale = float(np.abs(sources.aperture_field.view(float)).max()) or 1.0
        field = np.multiply(sources.aperture_field, 1 / scale, out=np.empty((2, *grid.shape), np.complex64))
        fx, fy = fft.ifft2(field, lengths[::-1], norm="forward", overwrite_x=True, workers=threads.available())
        self.u, self.v = (fft.fftshift(c) for c in cosines)
        element = np.outer(element_factor(grid, 1, self.v), element_factor(grid, 0, self.u))
        element *= scale * sources.wavelength_m
        self.intensity = fft.fftshift(_intensity(fx, fy, *cosines)) * element**2

    def power_integral(self) -> float:
        """∫ |E|² dΩ over the forward hemisphere."""
        grid = self.sources._grid
        extent = float(np.hypot(*grid.region.size))
        if extent > QUADRATURE_UP_TO:
            return self._summed_on_grid()
        nodes, weights = np.polynomial.legendre.leggauss(int(1.5 * extent) + 12)
        phi = np.linspace(0, 360, int(2 * np.pi * extent) + 16, endpoint=False)
        e_theta, e_phi = self.sources.far_field(45 * (nodes[:, None] + 1), phi)
        rings = (np.abs(e_theta) ** 2 + np.abs(e_phi) ** 2).mean(axis=1)
        return float(np.pi**2 / 2 * (weights * np.sin(np.pi / 4 * (nodes + 1))) @ rings)

    def _summed_on_grid(self) -> float:
        """dΩ = du dv / cosθ. A wide aperture's grid is fine enough for the horizon to be one thin ring."""
        least = float(np.mean(self.steps)) / 4
        cosine_squared = np.maximum(1 - self.u**2 - self.v[:, None] ** 2, least)
        return float((self.intensity / np.sqrt(cosine_squared)).sum() * self.steps[0] * self.steps[1])

    def lobes(self, floor: float) -> np.ndarray:
        """(u, v) of the local maxima above `floor` times the highest, strongest first."""
        rows, columns = np.nonzero(self.intensity >= floor * self.intensity.max())
        box = np.s_[max(rows.min() - 1, 0) : rows.max() + 2, max(columns.min() - 1, 0) : columns.max() + 2]
        highest = ndimage.maximum_filter(self.intensity[box], 3)[rows - box[0].start, columns - box[1].start]
        levels = self.intensity[rows, columns]
        tops = np.flatnonzero(levels >= highest)
        tops = tops[np.argsort(-levels[tops], kind="stable")]
        return np.stack([self.u[columns[tops]], self.v[rows[tops]]], axis=1)

    def summit(self, start: np.ndarray) -> Peak:
        """The exact maximum next to a point of the grid."""
        grid, (u0, v0) = self.sources._grid, start
        offsets = np.linspace(-1, 1, ZOOM_POINTS)
        for _ in range(ZOOMS):
            u, v = u0 + offsets * self.steps[0], v0 + offsets * self.steps[1]
            fx, fy = steering(grid, 1, v) @ self.sources.aperture_field @ steering(grid, 0, u).T
            intensity = _intensity(fx, fy, u, v)
            row, column = np.unravel_index(intensity.argmax(), intensity.shape)
            u0, v0 = u[column], v[row]
            offsets = offsets * 2 / (ZOOM_POINTS - 1) * 0.6
        theta, phi = direction_deg(u0, v0)
        e_theta, e_phi = self.sources.far_field(theta, phi)
        return Peak(float(theta), float(phi), complex(e_theta), complex(e_phi))

    def peak(self) -> Peak:
        # A beam that falls between the points of an unpadded grid looks up to 8 dB too low.
        return max((self.summit(start) for start in self.lobes(0.15)[:CANDIDATES]), key=lambda peak: peak.level)
