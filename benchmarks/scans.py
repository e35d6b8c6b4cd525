"""The simulated scans that speed.py and scale.py time. Lengths are in wavelengths."""

from itertools import product
from pathlib import Path
from typing import NamedTuple

import measuring  # noqa: F401  (it puts the tests' true fields on the path)
import numpy as np
from scipy.spatial.transform import Rotation

import nf2ff
from truth import antennas, robots, zoo
from truth.closed_form import FREQUENCY, WAVELENGTH, Dipoles
from truth.compare import noisy
from truth.ranges import Range

STEP = 0.48


class Job(NamedTuple):
    scan: nf2ff.Scan | Path
    options: dict


def array_sweep(side: int, elements: int, gigahertz: np.ndarray, steers_deg: np.ndarray) -> nf2ff.Scan:
    """A square array, half a wavelength apart at 10 GHz, with a cross-polar level of -30 dB."""
    axis, fields = (np.arange(side) - side // 2) * 0.42, []
    x, y = (values.ravel() for values in np.meshgrid(axis, axis))
    for seed, (steer, ratio) in enumerate(product(steers_deg, gigahertz / 10)):
        antenna = Dipoles.array(elements, elements, (steer, 0), (0.03, 1, 0), spacing=0.5 * ratio)
        samples = noisy(antenna.samples(x * ratio, y * ratio, np.full(len(x), 4 * ratio)), seed=seed)
        fields.append((samples["ex"], samples["ey"]))
    ex, ey = np.reshape(np.swapaxes(fields, 0, 1), (2, len(steers_deg), len(gigahertz), -1))
    beam, size = [f"{steer:.1f}°" for steer in steers_deg], [0.5 * elements * WAVELENGTH] * 2
    position = x * WAVELENGTH, y * WAVELENGTH, 4 * WAVELENGTH
    return nf2ff.Scan(1e9 * gigahertz, *position, ex=ex, ey=ey, beam=beam, aperture_size=size)


def echoing_sweep(count: int) -> nf2ff.Scan:
    """As a simple range measures a horn: one polarisation, 25 × 25, with an echo and backlash, and no size."""
    ratios, rows = np.linspace(0.85, 1.15, count + 2)[1:-1], []
    for seed, ratio in enumerate(ratios):
        scanner = Range(25, 0.45 * ratio, (6 * ratio,), noise_db=-50, backlash=0.01 * ratio, echo_db=-25, seed=seed)
        rows.append(scanner.measure(Dipoles.array(9, 8, spacing=0.5 * ratio))["ey"])
    x, y, z = (values * WAVELENGTH for values in Range(25, 0.45, (6,)).path()[:3])
    return nf2ff.Scan(FREQUENCY * ratios, x, y, z, ey=rows)


def zoo_jobs() -> list[Job]:
    """One antenna of each family."""
    draws = map(zoo.draw, range(len(zoo.FAMILIES)))
    return [Job(nf2ff.Scan(**draw.samples), draw.options) for draw in draws]


def unsteady_plane(side: int, distance: float) -> tuple[np.ndarray, Rotation]:
    """A robot's points and turns, each a little off those of a grid."""
    rng, points = np.random.default_rng(0), antennas.lattice(side, side, STEP, STEP, distance)
    return points + rng.normal(0, 0.05, points.shape), Rotation.from_rotvec(rng.normal(0, 0.1, points.shape))


def robot_jobs() -> list[Job]:
    """A waveguide carried over a cap, an arc and a plane."""
    panel = antennas.panel(4, 6, steer_deg=(15, 0))
    paths = robots.cap(6, 75, 900), robots.cylinder(5, 75, 15), unsteady_plane(33, 3)
    samples = [noisy(robots.measure(panel, *path, antennas.magnetic_guide())) for path in paths]
    return [Job(nf2ff.Scan(**each, aperture_size=panel.size_m), {"probe": {"waveguide": "WR-90"}}) for each in samples]


def posed_beam(waist: float, points: np.ndarray, turns: Rotation) -> nf2ff.Scan:
    """A Gaussian beam of unstated size, read by an ideal probe that turns."""
    field = Dipoles.beam(waist, (3, 45), (1, 0.3j, 0)).near_field(*points.T).T
    along, across, back = (turns.apply(axis) for axis in np.eye(3))
    readings = noisy({"ex": (field * along).sum(axis=1), "ey": (field * across).sum(axis=1)})
    return nf2ff.Scan(FREQUENCY, *points.T * WAVELENGTH, **readings, probe_axis=-back, probe_polarization=along)


def sparse_array(side: int) -> Dipoles:
    """It spans half of the scan's width, and radiates to all angles, so its fit converges slowly."""
    rng, reach = np.random.default_rng(0), side * STEP / 4 - 4
    elements = [Dipoles.array(1, 1, moment=(1, 1j, 0), center=site) for site in rng.uniform(-reach, reach, (12, 2))]
    return Dipoles(np.vstack([e.positions for e in elements]), np.vstack([e.moments for e in elements]))


def large_grid(side: int) -> Job:
    """That array, with a patch behind each sample of the scan's middle quarter."""
    size = [side // 2 * STEP * WAVELENGTH] * 2
    aperture = {"size_m": size, "pitch_m": STEP * WAVELENGTH, "margin_m": 0, "center_m": [0, 0]}
    return Job(nf2ff.Scan(**noisy(sparse_array(side).plane(side, STEP, 8))), {"solver": "lsq", "aperture": aperture})


def of_size(side: int, is_deep: bool, is_scattered: bool, has_size: bool) -> tuple[nf2ff.Scan, Dipoles]:
    """An antenna that spans a third of a scan of side × side samples: a beam, or that and a row of dipoles behind."""
    width = side * STEP / 3
    waist, distance = max(width / 4, 0.8), max(width / 4, 3)
    antenna = Dipoles.beam(waist, steer_deg=(10, 45), moment=(1, 0.3j, 0))
    if is_deep:
        # End-fire, and on the scan about a third as strong as the beam.
        row = np.outer(np.linspace(-3, -0.3, 10), [0, 0, 1])
        strength = (distance + 1.5) / np.hypot(distance, np.pi * waist**2) / 3 / len(row)
        moments = strength * np.exp(-2j * np.pi * row[:, 2:]) * antenna.moments
        antenna = Dipoles(np.vstack([antenna.positions, row]), np.vstack([antenna.moments, moments]))
    points = antennas.lattice(side, side, STEP, STEP, distance)
    if is_scattered:
        points = points + np.random.default_rng(0).uniform(-STEP / 3, STEP / 3, points.shape)
    size = [width * WAVELENGTH] * 2 if has_size else None
    return nf2ff.Scan(**noisy(antenna.samples(*points.T)), aperture_size=size), antenna
