"""Following a beam outward along great circles, to half power and to its sidelobes. All is in the scan's frame."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from nf2ff.analysis.frames import angles_deg, vectors_at
from nf2ff.analysis.hemisphere import Hemisphere, Peak
from nf2ff.model.directions import direction_deg

HALF_POWER = 0.5

#: Along a cut from the peak. A lobe of an aperture D wavelengths wide spans 1/D radians, and this many points
#: are enough for a polynomial to follow it.
POINTS_PER_LOBE = 6
#: In wavelengths. A smaller aperture is stepped as if it were this wide, so that its cut still has enough points.
LEAST_APERTURE = 4
#: In radians. A peak nearer to the horizon than this is on it.
LEAST_ANGLE_TO_HORIZON = 1e-6
#: The points of a cut that are evaluated first, which mostly pass half power. Each further batch is larger.
FIRST_BATCH = 10
#: The points that one local polynomial passes through: about one lobe.
POLYNOMIAL_POINTS = 7
#: The points at which that polynomial is read, across one or two steps of the cut.
FINE_POINTS = 41
#: The power at the foot of a beam, -15 dB. It lies under the shoulders of a horn, and far out on a cosecant's skirt.
FOOT_POWER = 0.03

#: The strongest maxima of the grid that may be examined. Many are ripple on the beam, or lie along a fan's ridge.
LOBES_EXAMINED = 48
#: The grid can rank sidelobes of a like level wrongly, so this many of them are refined.
SIDELOBES_REFINED = 3
#: The line from the peak to a maximum is cut into this many parts, to look for a dip between the two.
DIP_STEPS = 16
#: The dip must lie under this share of the maximum's own field, or that is only a shoulder of the beam.
DIP_DEPTH = 0.99


@dataclass(frozen=True)
class Point:
    """A direction, and a field's magnitude there relative to the pattern's peak."""

    theta_deg: float
    phi_deg: float
    level: float

    @classmethod
    def toward(cls, direction: np.ndarray, level: float) -> Self:
        theta_deg, phi_deg = angles_deg(direction)
        return cls(float(theta_deg), float(phi_deg), float(level))

    @classmethod
    def of(cls, lobe: Peak, peak: Peak) -> Self:
        return cls(lobe.theta_deg, lobe.phi_deg, lobe.level / peak.level)

    @property
    def direction(self) -> np.ndarray:
        return vectors_at(self.theta_deg, self.phi_deg)[0]


@dataclass(frozen=True, eq=False)
class Edge:
    """Where a beam falls to half power on each of some great circles, or else where they meet the horizon."""

    #: From the circles' common start, in radians.
    angles: np.ndarray
    #: Unit vectors, of shape (circles, 3).
    directions: np.ndarray
    #: How fast the relative field falls there, for each radian.
    slopes: np.ndarray
    #: False for a circle that meets the horizon first.
    is_found: np.ndarray


@dataclass(frozen=True)
class Skirt:
    """One side of a beam past half power."""

    #: The first lobe, if there is one before the horizon.
    sidelobe: Point | None
    #: Whether less than 3 dB of a dip parts that lobe from the beam.
    is_ripple: bool
    #: From the peak to `FOOT_POWER`, in direction cosines. None if the horizon comes first.
    reach: float | None


def relative_power(hemisphere: Hemisphere, cosines: np.ndarray) -> np.ndarray:
    """The exact power over the peak's, in directions whose u and v lie along a last axis."""
    fields = hemisphere.sources.far_field(*direction_deg(cosines[..., 0], cosines[..., 1]))
    return ((np.abs(fields) / hemisphere.peak.level) ** 2).sum(axis=0)


def along(start: np.ndarray, tangents: np.ndarray, angles: np.ndarray) -> np.ndarray:
    """The unit vectors at some angles in radians, on the great circles that leave `start` along `tangents`."""
    return np.cos(angles)[..., None] * start + np.sin(angles)[..., None] * tangents


class _Cuts:
    """The relative power in even steps along great circles, each only as far as it is needed, and NaN beyond."""

    def __init__(
        self, hemisphere: Hemisphere, start: np.ndarray, tangents: np.ndarray, is_enough: Callable[[np.ndarray], bool]
    ) -> None:
        self.to_horizon = np.maximum(np.arctan2(start[2], -tangents[:, 2]), LEAST_ANGLE_TO_HORIZON)
        points_per_radian = POINTS_PER_LOBE * max(*hemisphere.sources.extent, LEAST_APERTURE)
        counts = np.maximum((self.to_horizon * points_per_radian).astype(int), POLYNOMIAL_POINTS)
        self.steps = self.to_horizon / (counts - 1)
        self.power = np.full((len(tangents), counts.max()), np.nan)

        indices = np.arange(counts.max())
        is_open = np.ones(len(tangents), bool)
        done = 0
        while is_open.any():
            end = 2 * done + FIRST_BATCH
            rows, columns = np.nonzero(is_open[:, None] & (indices >= done) & (indices < counts.clip(0, end)[:, None]))
            directions = along(start, tangents[rows], columns * self.steps[rows])
            self.power[rows, columns] = relative_power(hemisphere, directions)
            done = end
            for row in np.flatnonzero(is_open):
                is_open[row] = done < counts[row] and not is_enough(self.power[row, :done])

    def interpolated(self, rows: np.ndarray, indices: np.ndarray, steps_after: int) -> tuple[np.ndarray, np.ndarray]:
        """On some circles, fine angles from the point before an index to some steps after it, and the power there.

        Both have the shape (len(rows), `FINE_POINTS`).
        """
        known = np.isfinite(self.power[rows]).sum(axis=1)
        first = np.maximum(np.minimum(indices - POLYNOMIAL_POINTS // 2, known - POLYNOMIAL_POINTS), 0)
        nodes = first[:, None] + np.arange(POLYNOMIAL_POINTS)
        powers = np.arange(POLYNOMIAL_POINTS)
        vandermonde = (nodes - indices[:, None])[..., None] ** powers
        coefficients = np.linalg.solve(vandermonde, self.power[rows[:, None], nodes, None])[..., 0]
        offsets = np.linspace(-1, steps_after, FINE_POINTS)
        return (indices[:, None] + offsets) * self.steps[rows, None], coefficients @ offsets ** powers[:, None]


def edge(hemisphere: Hemisphere, start: np.ndarray, tangents: np.ndarray) -> Edge:
    """Follow the great circles that leave `start`, a unit vector within the beam, along `tangents` (circles, 3)."""
    # The polynomial needs some points past half power.
    cuts = _Cuts(hemisphere, start, tangents, lambda power: power[: -(POLYNOMIAL_POINTS // 2)].min() < HALF_POWER)
    is_below = cuts.power < HALF_POWER
    angles, slopes = cuts.to_horizon.copy(), np.full(len(tangents), np.inf)
    is_found = np.count_nonzero(is_below, axis=1) > 0
    rows = np.flatnonzero(is_found)
    fine_angles, fine_power = cuts.interpolated(rows, is_below[rows].argmax(axis=1), steps_after=0)
    # np.interp needs rising values, and the power falls.
    angles[rows] = [np.interp(-HALF_POWER, -power, fine) for power, fine in zip(fine_power, fine_angles, strict=True)]
    slopes[rows] = np.ptp(np.sqrt(np.abs(fine_power)), axis=1) / cuts.steps[rows]
    return Edge(angles, along(start, tangents, angles), slopes, is_found)


def skirts(hemisphere: Hemisphere, tangents: np.ndarray, main_lobes: list[int]) -> list[Skirt]:
    """The skirt on each great circle from the peak. `main_lobes` counts the further main lobes that each passes."""
    start = Point.of(hemisphere.peak, hemisphere.peak).direction

    def is_enough(power: np.ndarray) -> bool:
        return len(_tops(power)) > max(main_lobes) and power.min() < FOOT_POWER

    cuts = _Cuts(hemisphere, start, tangents, is_enough)
    found = []
    for row, (tangent, power) in enumerate(zip(tangents, cuts.power, strict=True)):
        sidelobe, is_ripple, reach = None, False, None
        for top in _tops(power)[main_lobes[row] :][:1].tolist():
            (fine_angles,), (fine_power,) = cuts.interpolated(np.array([row]), np.array([top]), steps_after=1)
            direction = along(start, tangent, fine_angles[fine_power.argmax()])
            sidelobe = Point.toward(direction, np.sqrt(fine_power.max()))
            is_ripple = power[:top].min() > HALF_POWER * power[top]
        if (power < FOOT_POWER).any():
            foot = along(start, tangent, (power < FOOT_POWER).argmax() * cuts.steps[row])
            reach = float(np.linalg.norm((foot - start)[:2]))
        found.append(Skirt(sidelobe, is_ripple, reach))
    return found


def _tops(power: np.ndarray) -> np.ndarray:
    """The indices of the local maxima after the power has fallen under a half."""
    has_fallen = np.minimum.accumulate(power)[1:-1] < HALF_POWER
    return np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]) & has_fallen) + 1


def highest_sidelobe(hemisphere: Hemisphere, is_main: Callable[[Point], bool]) -> Point | None:
    """The highest maximum, anywhere, that a dip below half power parts from the peak. Ripple on the beam is none."""
    peak = hemisphere.peak
    shares = np.linspace(0, 1, DIP_STEPS + 1)[1:-1, None]

    def dip_before(cosines: np.ndarray) -> float:
        return relative_power(hemisphere, peak.cosines + shares * (cosines - peak.cosines)).min()

    sidelobes = []
    for start in hemisphere.grid_maxima(LOBES_EXAMINED):
        if (np.abs(start - peak.cosines) <= hemisphere.steps).all() or dip_before(start) >= HALF_POWER:
            continue
        top = hemisphere.refined_maximum(start)
        lobe = Point.of(top, peak)
        if not is_main(lobe) and dip_before(top.cosines) < min((DIP_DEPTH * lobe.level) ** 2, HALF_POWER):
            sidelobes.append(lobe)
        if len(sidelobes) == SIDELOBES_REFINED:
            break
    return max(sidelobes, key=lambda lobe: lobe.level, default=None)
