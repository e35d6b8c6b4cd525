"""Seeded draws of ordinary antennas on ordinary ranges. Seeds from 1000 up are held out: never tune on them."""

from dataclasses import dataclass

import numpy as np

from truth import antennas, wires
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


def _faults(rng, antenna):
    """One to four of a range's errors, as keywords for `Range`. A slow drift comes with the tie line that shows it."""
    bearing = rng.uniform(0, 2 * np.pi)
    toward = np.array([np.cos(bearing), np.sin(bearing)])
    clear = np.abs(antenna.outline[:, :2]).max(axis=0) + rng.uniform(3, 4)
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
    faults = _faults(failing, antenna) if failing.random() < 0.4 else {}
    scanner = Range(**_raster(scanning, antenna), **habits | faults, seed=seed)
    has_size, has_probe = telling.random(2) < (0.7, 0.2)
    samples = scanner.measure(antennas.Probed(antenna, antennas.magnetic_guide()) if has_probe else antenna)
    size = {"aperture_size": antenna.size_m} if has_size else {}
    options = {"probe": {"waveguide": "WR-90"}} if has_probe else {}
    return Draw(family, samples | size, options, scanner.faults(), antenna, scanner)
