"""What kind of beam a pattern has: a pencil, a fan, shaped, or split by a null. That decides which figures it has."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from nf2ff.analysis import beam
from nf2ff.analysis.beam import HALF_POWER, Point, Skirt, relative_power
from nf2ff.analysis.figures import BandedPattern
from nf2ff.analysis.frames import from_nearest_axis_deg
from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.analysis.outline import Region, Widths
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

#: The field's slope at half power times the beam's width. It is about 1 for a Gaussian or a uniform aperture's
#: beam and under 1.3 for any single element's, so a beam with more has a flat top.
LEAST_FLAT_STEEPNESS = 1.5
#: How many times further one skirt reaches than the opposite one, in a shaped beam. A cosecant's has about 4, and
#: a faulty array whose first null is filled on one side under 2.5.
LEAST_SKIRT_RATIO = 3.0
#: In degrees. A beam that is rolled by less counts as square to the axes, as a tilted mounting can turn it so far.
LEAST_ROLL_DEG = 3.0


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
    from scipy import optimize  # slow to load, and few beams come this far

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
        from scipy import optimize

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


class BeamShape:
    """The outline of one pattern's beam, any null that splits it, and its skirts."""

    def __init__(self, pattern: BandedPattern) -> None:
        self.pattern = pattern
        self.widths = Widths.of(pattern)
        self.split = find_split(pattern)

    @property
    def kind(self) -> Literal["pencil", "fan", "shaped", "split"]:
        if self.split is not None:
            return "split"
        if self.is_flat or self.long_skirts:
            return "shaped"
        return "pencil" if self.region.axis_deg() is None else "fan"

    @cached_property
    def is_flat(self) -> bool:
        """Whether the beam has a flat top, in any plane."""
        edges = [chord.edge for chord in vars(self.widths).values() if chord.is_closed]
        return any(edge.slopes.min() * edge.angles.sum() > LEAST_FLAT_STEEPNESS for edge in edges)

    @cached_property
    def region(self) -> Region:
        """The half-power beam. A flat one's peak may lie at its very edge, so its spokes leave from its middle."""
        region = Region.of(self.pattern, self.widths, self.pattern.peak_point.direction)
        for _ in range(2 if self.is_flat else 0):
            if beam.relative_power(self.pattern.hemisphere, region.middle()) > HALF_POWER:
                region = Region.of(self.pattern, self.widths, region.middle())
        return region

    @property
    def axis_deg(self) -> float | None:
        """The bearing along which the beam is split, or else long. None for a round beam or a ring."""
        if self.split is None:
            return self.region.axis_deg()
        return None if self.split.is_ring else self._bearing_to_null_deg()

    @cached_property
    def roll_deg(self) -> float:
        """How far the beam's own axes are turned from the frame's, from -45° to 45°; 0 if hardly at all."""
        roll_deg = from_nearest_axis_deg(self.axis_deg or 0)
        return roll_deg if abs(roll_deg) >= LEAST_ROLL_DEG else 0.0

    @cached_property
    def skirts(self) -> list[Skirt]:
        """Those along the beam's own axes, a quarter turn apart. In a split beam the first passes the other lobe."""
        first_deg = self.roll_deg if self.split is None else self._bearing_to_null_deg()
        tangents = self.pattern.tangents(self.pattern.peak_point.direction, first_deg + 90 * np.arange(4))
        return beam.skirts(self.pattern.hemisphere, tangents, [int(self.split is not None), 0, 0, 0])

    @property
    def long_skirts(self) -> list[Skirt]:
        """Those that are shaped, as a cosecant beam's is."""
        pairs = zip(self.skirts, self.skirts[2:] + self.skirts[:2], strict=True)
        return [
            one for one, other in pairs if one.reach and other.reach and one.reach > LEAST_SKIRT_RATIO * other.reach
        ]

    def _bearing_to_null_deg(self) -> float:
        assert self.split is not None
        tangents = self.pattern.tangents(self.pattern.peak_point.direction, np.array([0, 90]))
        toward_x, toward_y = tangents @ self.split.null.direction
        return float(np.degrees(np.arctan2(toward_y, toward_x)))
