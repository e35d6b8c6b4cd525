"""Finding the null of a split beam: a difference pattern, or a ring. All is in the scan's frame."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from nf2ff.analysis.beam import HALF_POWER, Point, relative_power
from nf2ff.analysis.figures import BandedPattern
from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.model.directions import direction_deg

#: The most power in a null, -10 dB. A shallower dip is ripple on a shaped beam.
MOST_NULL_POWER = 0.1
#: The points on the line between two lobes: enough to show any sidelobe between them.
PATH_POINTS = 41
#: In distances from the null to the peak. The main lobes lie within the first. A lobe as strong between the two
#: makes a row of fringes, and no split beam; one beyond is a grating lobe.
MAIN_REACH, FRINGE_REACH = 1.5, 4.0
#: The least power of a main lobe other than the peak's twin, -6 dB.
LEAST_MAIN_POWER = 0.25
#: Shares of the distance to the peak, at which the null's walls are sampled.
WALL_SHARES = np.geomspace(1e-4, 1, 41)


@dataclass(frozen=True, eq=False)
class Split:
    """A null with main lobes round it."""

    null: Point
    #: From the null to the peak, in u and v.
    to_peak: np.ndarray
    #: Whether there are main lobes on every side, and not only on two.
    is_ring: bool
    #: How far the band can move the null toward either lobe, in degrees.
    error_deg: float

    def holds(self, lobe: Point) -> bool:
        """Whether a lobe is one of the main ones."""
        distance = np.linalg.norm((lobe.direction - self.null.direction)[:2])
        return bool(lobe.level**2 >= LEAST_MAIN_POWER and distance <= MAIN_REACH * np.linalg.norm(self.to_peak))


def find_split(pattern: BandedPattern) -> Split | None:
    """A beam is split if a lobe within 3 dB of the peak has one deep null, and nothing else, between it and that."""
    hemisphere = pattern.hemisphere
    peak = hemisphere.peak.cosines
    lobes = [top.cosines for top in hemisphere.tops[1:] if top.level**2 >= HALF_POWER * hemisphere.peak.level**2]
    # The far side of a ring round the axis may have no top of its own.
    candidates = sorted(lobes, key=lambda lobe: -np.linalg.norm(lobe - peak))
    if (np.abs(peak) > hemisphere.steps).any() and relative_power(hemisphere, -peak) >= HALF_POWER:
        candidates.append(hemisphere.refined_maximum(-peak).cosines)
    for twin in candidates:
        null = _null_between(hemisphere, peak, twin)
        if null is not None:
            distances = [np.linalg.norm(lobe - null) / np.linalg.norm(peak - null) for lobe in lobes]
            is_fringe = any(MAIN_REACH < distance < FRINGE_REACH for distance in distances)
            return None if is_fringe else _split(pattern, null)
    return None


def _null_between(hemisphere: Hemisphere, peak: np.ndarray, twin: np.ndarray) -> np.ndarray | None:
    shares = np.linspace(0, 1, PATH_POINTS)
    power = relative_power(hemisphere, peak + shares[:, None] * (twin - peak))
    is_top = (power[1:-1] > power[:-2]) & (power[1:-1] > power[2:])
    # A sidelobe lies between two nulls. Noise in a flat null is far under any lobe.
    if power.min() > MOST_NULL_POWER or np.diff(np.flatnonzero(power <= MOST_NULL_POWER)).max(initial=1) > 1:
        return None
    if (is_top & (power[1:-1] < HALF_POWER) & (power[1:-1] > MOST_NULL_POWER**4)).any():
        return None
    lowest = shares[power.argmin()]
    best = optimize.minimize_scalar(
        lambda share: relative_power(hemisphere, peak + share * (twin - peak)),
        bounds=(lowest - shares[1], lowest + shares[1]),
        options={"xatol": 1e-6},
    )
    return peak + best.x * (twin - peak)


def _split(pattern: BandedPattern, null: np.ndarray) -> Split:
    hemisphere = pattern.hemisphere

    def point(cosines: np.ndarray) -> Point:
        theta_deg, phi_deg = direction_deg(*cosines)
        return Point(float(theta_deg), float(phi_deg), float(np.sqrt(relative_power(hemisphere, cosines))))

    to_peak = hemisphere.peak.cosines - null
    across = np.array([-to_peak[1], to_peak[0]])
    is_ring = bool(relative_power(hemisphere, np.array([null + across, null - across])).min() >= LEAST_MAIN_POWER)
    lowest = point(null)
    if is_ring and lowest.level > pattern.error_at(lowest):
        # Its null is a point, which the line between two tops may miss.
        simplex = null + 0.05 * np.array([0 * across, across, to_peak])
        settings = {"initial_simplex": simplex, "xatol": 1e-6}
        null = optimize.minimize(
            lambda cosines: relative_power(hemisphere, cosines), null, method="Nelder-Mead", options=settings
        ).x
        lowest = point(null)

    # The true null may lie wherever the band reaches down to the level that it leaves at this one.
    walls = np.sqrt(relative_power(hemisphere, null + np.multiply.outer([WALL_SHARES, -WALL_SHARES], to_peak)))
    is_open = (walls <= lowest.level + 2 * pattern.error_at(lowest)).any(axis=0)
    reach = WALL_SHARES[min(is_open.sum(), len(WALL_SHARES) - 1)] * np.linalg.norm(to_peak)
    return Split(lowest, to_peak, is_ring, float(np.degrees(np.arctan2(reach, lowest.direction[2]))))
