"""A scanner and receiver with faults, which measure an antenna of closed form. Lengths are in wavelengths."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from truth.closed_form import FREQUENCY, WAVELENGTH, Dipoles


@dataclass(frozen=True)
class Range:
    """Levels in dB are relative to the largest reading; None leaves a fault out."""

    points: int = 33
    step: float = 0.5
    distances: tuple = (3.0,)
    along: str = "x"
    serpentine: bool = True
    #: End with one line across the others, and record the time.
    tied: bool = False
    noise_db: float = -60
    cable_noise_deg: float = 0
    #: From peak to peak, over a ramp and a cycle and a half.
    drift_deg: float = 0
    drift_db: float = 0
    #: The standard deviation from line to line.
    line_deg: float = 0
    backlash: float = 0
    leakage_db: float | None = None
    #: The level of a point source's own largest reading, and its x and y.
    stray: tuple | None = None
    dropouts: int = 0
    echo_db: float | None = None
    #: Of every plane but the nearest: its shift along x, y and z, its gain in decibels and its phase in degrees.
    plane_offset: tuple | None = None
    #: The root mean square of the rails' errors on each axis: a ripple, and a sag as large.
    rails: float = 0
    #: The reflection of a wall at x = const, and that x.
    wall: tuple | None = None
    seed: int = 0

    def faults(self):
        """By the names of the error budget."""
        drift = self.drift_deg or self.drift_db or self.line_deg
        sizes = drift, self.backlash, self.leakage_db, self.stray, self.dropouts, self.echo_db
        sizes += self.plane_offset, self.rails, self.wall
        terms = "drift", "backlash", "leakage", "stray", "outliers", "echo", "plane_offset", "position", "wall"
        return {term for term, size in zip(terms, sizes, strict=True) if size}

    def path(self):
        """x, y, z, the line, and the direction along it, in the order of measurement."""
        axis = (np.arange(self.points) - (self.points - 1) / 2) * self.step
        lines = []
        for z in self.distances:
            for index, across in enumerate(axis):
                way = -1 if self.serpentine and index % 2 else 1
                lines.append(np.broadcast_arrays(axis[::way], across, z, len(lines), way))
        if self.tied:
            lines.append(np.broadcast_arrays(axis[self.points // 2], axis[::-1], self.distances[-1], len(lines), 0))
        along, across, z, line, way = np.hstack(lines)
        x, y = (along, across) if self.along == "x" else (across, along)
        return x, y, z, line.astype(int), way

    def log_gain(self):
        """The receiver's, at each sample: nepers and radians."""
        rng, line = np.random.default_rng([self.seed, 1]), self.path()[3]
        clock = np.linspace(0, 1, len(line))
        amplitude, phase = (clock + 0.4 * np.sin(3 * np.pi * clock + turn) for turn in rng.uniform(0, 2 * np.pi, 2))
        steps = np.radians(self.line_deg) * rng.normal(size=line.max() + 1)[line]
        nepers = self.drift_db * np.log(10) / 20 * (amplitude - amplitude.mean()) / np.ptp(amplitude)
        return nepers + 1j * (np.radians(self.drift_deg) * (phase - phase.mean()) / np.ptp(phase) + steps)

    def lost(self, antenna):
        """The indices of the samples that drop out, all in the beam."""
        level = np.linalg.norm(antenna.near_field(*self.path()[:3])[:2], axis=0)
        bright = np.flatnonzero(level > 0.3 * level.max())
        return np.sort(np.random.default_rng([self.seed, 2]).choice(bright, self.dropouts, replace=False))

    def true_positions(self):
        """Where the probe really is, of shape (3, samples)."""
        x, y, z, _, way = self.path()
        true = np.array([x, y, z])
        true["xy".index(self.along)] += self.backlash * way
        if self.plane_offset is not None:
            true += np.outer(self.plane_offset[:3], z > z.min())
        rng = np.random.default_rng([self.seed, 5])
        for axis, along in product(range(3), (x, y)) if self.rails else ():
            periods = np.append(rng.uniform(1.2, 3, 4), np.ptp(along) * rng.uniform(0.7, 2))
            waves = np.sin(2 * np.pi * (along[:, None] / periods + rng.random(5))) @ [0.5, 0.5, 0.5, 0.5, 1]
            true[axis] += self.rails * (waves - waves.mean()) / (waves.std() * np.sqrt(2))
        return true

    def measure(self, antenna):
        """Keyword arguments for `Scan`."""
        rng = np.random.default_rng(self.seed)
        x, y, z, _, _ = self.path()
        true = self.true_positions()
        field = antenna.near_field(*true)[:2]
        peak = np.abs(field).max()
        if self.wall is not None:
            reflection, wall_x = self.wall
            field += reflection * np.array([[1], [-1]]) * antenna.near_field(2 * wall_x - true[0], *true[1:])[:2]
        if self.plane_offset is not None:
            gain_db, phase_deg = self.plane_offset[3:]
            field[:, z > z.min()] *= 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
        if self.stray is not None:
            level_db, *place = self.stray
            scattered = Dipoles([*place, -0.2], (0.3, 1, 0)).near_field(*true)[:2]
            field += scattered * peak / np.abs(scattered).max() * 10 ** (level_db / 20)
        if self.echo_db is not None:
            field /= 1 - 10 ** (self.echo_db / 20) * (field / peak) ** 2
        field *= np.exp(self.log_gain() + 1j * np.radians(self.cable_noise_deg) * rng.normal(size=len(x)))
        if self.leakage_db is not None:
            field += peak * 10 ** (self.leakage_db / 20) * np.exp(2j * np.pi * rng.random((2, 1)))
        field[:, self.lost(antenna)] = 0
        field += peak * 10 ** (self.noise_db / 20) * (rng.normal(size=(*field.shape, 2)) @ [1, 1j]) / np.sqrt(2)
        positions = {"x": x * WAVELENGTH, "y": y * WAVELENGTH, "z": z * WAVELENGTH}
        time = {"time": 0.4 * np.arange(len(x))} if self.tied else {}
        return {"frequency": FREQUENCY, **positions, "ex": field[0], "ey": field[1], **time}


def random_day(seed):
    """An array of random size, steering and polarisation; its size in metres or None; and a range with some faults."""
    rng = np.random.default_rng([seed, 3])
    columns, rows = rng.integers(3, 10, 2)
    moment = [(0, 1, 0), (1, 0, 0), (1, 1j, 0), (0.1, 1, 0)][rng.integers(4)]
    antenna = Dipoles.array(columns, rows, (rng.uniform(0, 25), rng.uniform(0, 360)), moment)
    size = (0.55 * WAVELENGTH * columns, 0.55 * WAVELENGTH * rows) if rng.random() < 0.7 else None
    tied, bearing = rng.random() < 0.5, rng.uniform(0, 2 * np.pi)
    # With no tie line a slow drift cannot be seen, and it is for the user to bound.
    faults = {
        "drift_deg": rng.uniform(2, 15) * tied,
        "drift_db": rng.uniform(0.05, 0.3) * tied,
        "line_deg": rng.uniform(0.3, 2),
        "backlash": rng.uniform(0.005, 0.05),
        "leakage_db": rng.uniform(-60, -40),
        "stray": (rng.uniform(-42, -28), *(rng.uniform(5.5, 7.5) * np.array([np.cos(bearing), np.sin(bearing)]))),
        "dropouts": rng.integers(1, 6),
        "cable_noise_deg": rng.uniform(0.1, 0.7),
    }
    present = {name: value for name, value in faults.items() if rng.random() < 0.5}
    scanner = {"along": "xy"[rng.integers(2)], "serpentine": rng.random() < 0.8, "distances": (rng.uniform(2.5, 4),)}
    if not scanner["serpentine"]:
        present.pop("backlash", None)
    return antenna, size, Range(**scanner, tied=tied, noise_db=rng.uniform(-65, -50), seed=seed, **present)
