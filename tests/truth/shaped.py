"""Seeded draws of antennas whose field is shaped on purpose, unlike the zoo's. Seeds from 1000 up are held out."""

import numpy as np

from truth import antennas
from truth.antennas import Antenna
from truth.closed_form import WAVELENGTH, Dipoles, K
from truth.ranges import Range
from truth.zoo import Draw, range_faults

STEP = 0.48


def _aperture(width, height, field, pitch=0.45, radius=np.inf):
    """Huygens sources with a field(x, y), on a plane or on a cylinder whose curvature their phases undo."""
    sites = antennas.lattice(max(int(width / pitch), 1), max(int(height / pitch), 1), pitch, pitch).astype(float)
    x, y, _ = sites.T
    sag = x**2 / (2 * radius)
    sites[:, 2] = -0.1 - sag
    return Antenna.huygens(sites, np.outer(field(x / width, y / height) * np.exp(1j * K * sag), (0.03, 1, 0)))


def _steering(rng, width):
    """The phase along x, which runs from -1/2 to 1/2. Half of the antennas look straight ahead."""
    sine = np.sin(np.radians(rng.uniform(0, 25))) * (rng.random() < 0.5)
    return lambda x: np.exp(-1j * K * sine * width * x)


def _hamming(rng, width):
    steering = _steering(rng, width)
    return _aperture(
        width, 0.8 * width, lambda x, y: (np.cos(np.pi * x) ** 2 + 0.08) * (np.cos(np.pi * y) ** 2 + 0.08) * steering(x)
    )


def _monopulse(_rng, width):
    return _aperture(width, 0.7 * width, lambda x, y: np.sin(2 * np.pi * x) * np.cos(2.7 * y))


def _slots(rng, width):
    steering = _steering(rng, 1.5 * width)
    return _aperture(1.5 * width, 1, lambda x, _: np.cos(2.8 * x) * steering(x))


def _two_beams(rng, width):
    steering = _steering(rng, 0.7 * width)

    def field(x, y):
        return np.cos(2.2 * x) * np.cos(2.2 * y) * (steering(x) + 0.5 * np.exp(0.4j * K * width * y))

    return _aperture(0.7 * width, 0.7 * width, field)


def _vortex(_rng, width):
    return _aperture(0.8 * width, 0.8 * width, lambda x, y: (x + 1j * y) * np.exp(-16 * (x**2 + y**2)))


def _thinned(rng, width):
    steering = _steering(rng, 0.8 * width)
    return _aperture(0.8 * width, 0.8 * width, lambda x, _: (rng.random(len(x)) < 0.15) * steering(x), pitch=0.5)


def _cosecant(rng, width):
    cubic = rng.uniform(3, 8)
    return _aperture(0.4 * width, width, lambda _, y: np.cos(2.9 * y) * np.exp(1j * cubic * (2 * y) ** 3))


def _conformal(rng, width):
    return _aperture(0.6 * width, 0.4 * width, lambda x, _: np.cos(2.6 * x), radius=width * rng.uniform(0.4, 0.9))


def _wide_horn(rng, width):
    width = 4 + width / 2
    return antennas.horn(width, 0.75 * width, width**2 / (8 * rng.uniform(0.2, 0.6)))


def _gaussian(rng, width):
    return Dipoles.beam(width / 3.5, steer_deg=(rng.uniform(0, 15), 90))


def _deep_waist(rng, width):
    beam = Dipoles.beam(0.7 + width / 10)
    return Dipoles(beam.positions - [0, 0, rng.uniform(4, 14)], beam.moments)


SHAPES = {
    "Hamming": _hamming, "monopulse": _monopulse, "slots": _slots, "two beams": _two_beams, "vortex": _vortex,
    "thinned": _thinned, "cosecant": _cosecant, "conformal": _conformal, "wide horn": _wide_horn,
    "Gaussian": _gaussian, "deep waist": _deep_waist,
}  # fmt: skip


def draw_shaped(seed):
    """The shapes go by turns. A third are on a faulty range, and half of those with an edge have their size stated."""
    shape, rng = list(SHAPES)[seed % len(SHAPES)], np.random.default_rng([seed, 9])
    width = rng.uniform(5, 14)
    antenna = SHAPES[shape](rng, width)
    has_edge = isinstance(antenna, Antenna)
    reach = np.abs(antenna.outline[:, :2]).max(axis=0) if has_edge else np.full(2, width / 2)
    distance = rng.uniform(3, 5)
    points = int(2 * (reach.max() + distance * rng.uniform(1.4, 2)) / STEP) | 1
    faults = range_faults(rng, reach) if rng.random() < 1 / 3 else {}
    scanner = Range(points, STEP, (distance,), noise_db=rng.uniform(-68, -52), **faults, seed=seed)
    size = {"aperture_size": (antenna.extent[:2] + 0.5) * WAVELENGTH} if has_edge and rng.random() < 0.5 else {}
    return Draw(shape, scanner.measure(antenna) | size, {}, scanner.faults(), antenna, scanner)
