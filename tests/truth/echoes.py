"""Sweeps in a room that echoes, for any antenna made of dipoles. Lengths are in wavelengths at the middle frequency."""

from dataclasses import dataclass, replace

import numpy as np

from truth import antennas
from truth.closed_form import FREQUENCY, WAVELENGTH, K


@dataclass(frozen=True)
class Room:
    points: int = 21
    step: float = 0.43
    distance: float = 4.0
    frequencies: int = 31
    #: Over the middle frequency.
    bandwidth: float = 0.3
    cable_s: float = 0.0
    #: The loaded Q of the feeds of the antenna's parts, and where they resonate, over the middle frequency.
    ringing: tuple[tuple[float, float], ...] = ()
    #: The echoes between the probe and the antenna's port, and its face, at their strongest.
    port_db: float | None = None
    face_db: float | None = None
    #: Each wall's normal (0 for x, 1 for y, 2 for z), its place along that axis, and its reflection coefficient.
    walls: tuple[tuple[int, float, float], ...] = ()
    leakage_db: float | None = None
    noise_db: float = -60.0
    seed: int = 0

    @property
    def ratios(self):
        return 1 + self.bandwidth * np.linspace(-0.5, 0.5, self.frequencies)

    @property
    def positions(self):
        axis = (np.arange(self.points) - (self.points - 1) / 2) * self.step
        x, y = (grid.ravel() for grid in np.meshgrid(axis, axis))
        return np.array([x, y, np.full_like(x, self.distance)])

    def without_echoes(self):
        return replace(self, port_db=None, face_db=None, walls=(), leakage_db=None, noise_db=-300)

    def feed(self, ratio):
        """What the cable and the antenna's resonances do to every reading."""
        gain = np.exp(-2j * np.pi * ratio * FREQUENCY * self.cable_s)
        for quality, resonance in self.ringing:
            gain /= 1 + 1j * quality * (ratio / resonance - resonance / ratio)
        return gain

    def far_field(self, antenna, index, theta_deg, phi_deg):
        ratio = self.ratios[index]
        return tuple(self.feed(ratio) * part for part in _at(antenna, ratio).far_field(theta_deg, phi_deg))

    def _readings(self, antenna, ratio):
        source, (x, y, z) = _at(antenna, ratio), self.positions
        direct = ratio * source.near_field(*(self.positions * ratio))[:2]
        total = direct.copy()
        for axis, place, reflection in self.walls:
            mirrored = self.positions
            mirrored[axis] = 2 * place - mirrored[axis]
            signs = np.where(np.arange(2) == axis, 1, -1)[:, None]  # a conductor turns the tangential field over
            total += reflection * signs * ratio * source.near_field(*(mirrored * ratio))[:2]
        if self.port_db is not None:
            total += 10 ** (self.port_db / 20) * direct**3 / np.abs(direct).max() ** 2
        if self.face_db is not None:
            width, height = antenna.extent[:2] / 2 + np.sqrt(self.distance) / 2
            over_face = np.exp(-((x / width) ** 2) - (y / height) ** 2)
            total += 10 ** (self.face_db / 20) * direct * over_face * np.exp(-2j * K * ratio * z)
        return total * self.feed(ratio)

    def measure(self, antenna):
        """Keyword arguments for `Scan`."""
        fields = np.stack([self._readings(antenna, ratio) for ratio in self.ratios], axis=1)
        peak = np.abs(fields).max()
        if self.leakage_db is not None:
            fields += peak * 10 ** (self.leakage_db / 20) * np.exp(-2j * K * self.ratios)[:, None]
        noise = np.random.default_rng(self.seed).standard_normal((*fields.shape, 2)) @ [1, 1j] / np.sqrt(2)
        ex, ey = fields + noise * peak * 10 ** (self.noise_db / 20)
        positions = dict(zip("xyz", self.positions * WAVELENGTH, strict=True))
        return {"frequency": self.ratios * FREQUENCY, **positions, "ex": ex, "ey": ey}


def _at(antenna, ratio):
    """The same dipoles, in the wavelengths of another frequency."""
    return antennas.Antenna(antenna.positions * ratio, antenna.moments, antenna.magnetic)


def draw(seed, antenna):
    """A room for an antenna, with a probe echo and one or two walls. Seeds from 1000 up are held out."""
    rng = np.random.default_rng([seed, 23])
    distance, bandwidth = rng.uniform(4, 7), rng.uniform(0.28, 0.45)
    step = 0.5 / (1 + bandwidth / 2)
    points = int(np.clip((antenna.extent[:2].max() + 2.2 * distance) / step, 21, 37))
    side = int(rng.integers(2)), rng.choice([-1, 1]) * (points * step / 2 + rng.uniform(4, 8)), rng.uniform(0.1, 0.4)
    behind_probe = 2, distance + rng.uniform(6, 14), rng.uniform(0.03, 0.15)
    return Room(
        points,
        step,
        distance,
        frequencies=int(rng.choice([31, 41, 51])),
        bandwidth=bandwidth,
        cable_s=rng.uniform(0, 40e-9),
        ringing=((rng.uniform(3, 15), rng.uniform(0.97, 1.03)),) if rng.random() < 0.4 else (),
        port_db=rng.uniform(-35, -22),
        face_db=rng.uniform(-38, -25),
        walls=(side, behind_probe)[: rng.integers(1, 3)],
        noise_db=rng.uniform(-70, -55),
        seed=seed,
    )
