"""Seeded draws of ordinary antennas on ordinary ranges. Seeds from 1000 up are held out: never tune on them."""

from dataclasses import dataclass, replace

import numpy as np

from truth import antennas, robots, wires
from truth.closed_form import WAVELENGTH
from truth.compare import noisy
from truth.ranges import Range

FEWEST_POINTS, MOST_POINTS = 29, 49
NEAREST, FARTHEST = 2.5, 5.0
MOST_TILT_DEG, MOST_STEER_DEG = 20, 40
#: Beams lean only along the default cuts, so that those cuts pass through the peak.
BEARINGS_DEG = (0, 45, 90, 180, 225, 270)
POLARIZATIONS = ((0, 1), (1, 0), (1, 1), (1, 1j), (1, -1j))


@dataclass(frozen=True)
class Draw:
    family: str
    #: Keyword arguments for `Scan`.
    samples: dict
    #: For `transform`.
    options: dict
    #: The range's errors, by the names of the error budget.
    faults: set
    antenna: antennas.Antenna
    scanner: Range

    def far_field(self, theta_deg, phi_deg):
        return self.antenna.far_field(theta_deg, phi_deg)


def _one_of(rng, choices):
    return choices[rng.integers(len(choices))]


def _sometimes(rng, share, low, high):
    return rng.uniform(low, high) if rng.random() < share else 0.0


def _feeding(rng, steer_deg):
    """An array's keywords. The spacing keeps grating lobes out of sight."""
    widest = min(0.8, 0.9 / (1 + np.sin(np.radians(abs(steer_deg[0])))))
    return {
        "spacing": rng.uniform(0.5, widest),
        "steer_deg": steer_deg,
        "edge_db": _sometimes(rng, 0.6, -14, -4),
        "polarization": _one_of(rng, POLARIZATIONS),
    }


def _horn(rng, _steer_deg):
    width = rng.uniform(1.5, 6)
    height = max(1.5, width * rng.uniform(0.6, 1))
    # The phase lags by this many wavelengths at the mouth's sides. The optimum horn has 3/8.
    lag = rng.uniform(0.1, 0.45)
    return antennas.horn(width, height, max(width**2 / (8 * lag), width)).turned(spin_deg=_one_of(rng, (0, 90)))


def _patch(rng, steer_deg):
    columns, rows = _one_of(rng, [(1, 1), (2, 2), (4, 4), (8, 8), *rng.integers(2, 9, (3, 2))])
    return antennas.patches(columns, rows, **_feeding(rng, steer_deg))


def _panel(rng, steer_deg):
    return antennas.panel(*rng.integers(2, 9, 2), **_feeding(rng, steer_deg), rim=rng.uniform(0.35, 0.7))


def _column(rng, steer_deg):
    feeding = _feeding(rng, (steer_deg[0], 90 if steer_deg[1] < 180 else 270))
    return antennas.panel(1, rng.integers(4, 13), **feeding, rim=rng.uniform(0.35, 0.6))


def _dish(rng, _steer_deg):
    polarization, defocus = _one_of(rng, POLARIZATIONS), _sometimes(rng, 0.5, -0.2, 0.2)
    return antennas.dish(rng.uniform(6, 11), rng.uniform(0.3, 0.45), polarization, defocus, rng.uniform(0.7, 1.4))


def _yagi(rng, _steer_deg):
    columns, rows = _one_of(rng, ((1, 1), (1, 1), (2, 1), (1, 2), (2, 2)))
    stack = wires.yagi(rng.integers(4, 11), rng.uniform(0.2, 0.32), columns, rows, rng.uniform(1, 1.6))
    return stack.turned(spin_deg=_one_of(rng, (0, 90)))


def _helix(rng, _steer_deg):
    shape = rng.uniform(4, 11), rng.uniform(0.92, 1.1), rng.uniform(12, 14)
    return wires.helix(*shape, ground=rng.uniform(0.75, 1.2), hand=_one_of(rng, ("right", "left")))


FAMILIES = {
    "horn": _horn, "patch": _patch, "panel": _panel, "column": _column, "dish": _dish, "yagi": _yagi, "helix": _helix,
}  # fmt: skip


def _mounted(rng, family):
    """Some are tilted, some set back, and some a little off the scan's centre. Only arrays are steered."""
    bearing, tilt = _one_of(rng, BEARINGS_DEG), _sometimes(rng, 0.35, 3, MOST_TILT_DEG)
    steer = _sometimes(rng, 0.6, 5, MOST_STEER_DEG - tilt)
    antenna = FAMILIES[family](rng, (steer, bearing)).turned(tilt, bearing)
    off_centre = rng.uniform(-0.5, 0.5, 2) * (rng.random() < 0.5)
    return antenna.moved(*off_centre, -_sometimes(rng, 0.35, 0.1, 1))


def _raster(rng, antenna):
    """A square scan with a valid angle of 55° to 65° on its tightest side, reckoned from the antenna's front."""
    step, slope = _one_of(rng, (0.5, 0.5, 0.48, 0.45)), np.tan(np.radians(rng.uniform(55, 65)))
    reach, front = np.abs(antenna.outline[:, :2]).max(), antenna.outline[:, 2].max()
    limits = [((points - 1) * step / 2 - reach) / slope for points in (FEWEST_POINTS, MOST_POINTS)]
    distance = rng.uniform(*np.clip(limits, NEAREST, FARTHEST))
    points = int(np.clip(round(2 * (reach + distance * slope) / step) + 1, FEWEST_POINTS, MOST_POINTS))
    return {"points": points, "step": step, "distances": (front + distance,)}


def range_faults(rng, reach):
    """One to four errors, as keywords for `Range`, round an antenna that reaches so far along x and y.

    A slow drift comes with the tie line that shows it.
    """
    bearing = rng.uniform(0, 2 * np.pi)
    toward = np.array([np.cos(bearing), np.sin(bearing)])
    clear = reach + rng.uniform(3, 4)
    faults = [
        {"tied": True, "drift_deg": rng.uniform(3, 15), "drift_db": rng.uniform(0.05, 0.3)},
        {"line_deg": rng.uniform(0.5, 2)},
        {"serpentine": True, "backlash": rng.uniform(0.01, 0.05)},
        {"leakage_db": rng.uniform(-55, -40)},
        {"stray": (rng.uniform(-40, -28), *toward / (np.abs(toward) / clear).max())},
        {"dropouts": int(rng.integers(1, 6))},
        {"cable_noise_deg": rng.uniform(0.1, 0.7)},
    ]
    chosen = rng.choice(len(faults), rng.integers(1, 5), replace=False)
    return {name: value for index in chosen for name, value in faults[index].items()}


def draw(seed):
    """The families go by turns. Each part has its own random stream, so changing one leaves the others as they were."""
    family = list(FAMILIES)[seed % len(FAMILIES)]
    building, scanning, failing, telling = np.random.default_rng([seed, 4]).spawn(4)
    antenna = _mounted(building, family)
    habits = {
        "along": _one_of(scanning, "xy"),
        "serpentine": scanning.random() < 0.7,
        "tied": scanning.random() < 0.25,
        "noise_db": scanning.uniform(-65, -55),
    }
    faults = range_faults(failing, np.abs(antenna.outline[:, :2]).max(axis=0)) if failing.random() < 0.4 else {}
    scanner = Range(**_raster(scanning, antenna), **habits | faults, seed=seed)
    has_size, has_probe = telling.random(2) < (0.7, 0.2)
    samples = scanner.measure(antennas.Probed(antenna, antennas.magnetic_guide()) if has_probe else antenna)
    size = {"aperture_size": antenna.size_m} if has_size else {}
    options = {"probe": {"waveguide": "WR-90"}} if has_probe else {}
    return Draw(family, samples | size, options, scanner.faults(), antenna, scanner)


ROOMS = ("plane_offset", "position", "wall", "echo", "cap")


def draw_in_room(seed):
    """The same antenna in an imperfect room or before a robot, by turns. Rails and a probe's echo come with bounds."""
    room, rng = ROOMS[seed % len(ROOMS)], np.random.default_rng([seed, 6])
    antenna = _mounted(np.random.default_rng([seed, 4]).spawn(1)[0], list(FAMILIES)[seed % len(FAMILIES)])
    scanner, options = Range(**_raster(rng, antenna), seed=seed), {}
    if room == "plane_offset":
        offset = (*rng.uniform(-0.15, 0.15, 3), rng.uniform(-0.5, 0.5), rng.uniform(-30, 30))
        distances = scanner.distances[0] + np.array([0, rng.uniform(1, 2.5)])
        scanner = replace(scanner, distances=tuple(distances), plane_offset=offset)
    elif room == "position":
        scanner = replace(scanner, rails=rng.uniform(0.003, 0.015))
        options = {"bounds": {"position_m": scanner.rails * WAVELENGTH}}
    elif room == "wall":
        wall_x = _one_of(rng, (-1, 1)) * scanner.points * scanner.step * rng.uniform(0.55, 1)
        scanner = replace(scanner, wall=(rng.uniform(0.2, 0.6), wall_x))
    elif room == "echo":
        scanner = replace(scanner, echo_db=rng.uniform(-38, -25))
        options = {"bounds": {"echo_db": scanner.echo_db}}
    if room == "cap":
        radius, widest_deg = np.linalg.norm(antenna.outline[:, :2], axis=1).max() + 3, rng.uniform(70, 85)
        area = 2 * np.pi * radius**2 * (1 - np.cos(np.radians(widest_deg)))
        samples = noisy(robots.measure(antenna, *robots.cap(radius, widest_deg, int(area / 0.45**2))), seed=seed)
    else:
        samples = scanner.measure(antenna)
    return Draw(room, samples | {"aperture_size": antenna.size_m}, options, scanner.faults(), antenna, scanner)
