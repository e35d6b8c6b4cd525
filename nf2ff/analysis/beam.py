"""Finding a beam's half-power points, its sidelobes and its cross-polar lobe."""

from dataclasses import dataclass

import numpy as np

from nf2ff.analysis import polarization
from nf2ff.analysis.hemisphere import Hemisphere, Peak
from nf2ff.model.directions import direction_deg, ludwig3_vectors
from nf2ff.model.sources import Sources
from nf2ff.utils import threads

HALF_POWER = 0.5

#: Along a cut from the peak. A lobe of an aperture D wavelengths wide spans 1/D radians, and this many points
#: are enough for a polynomial to follow it.
POINTS_PER_LOBE = 6
#: In wavelengths. A smaller aperture is stepped as if it were this wide, so that its cut still has enough points.
LEAST_APERTURE = 4
#: The fewest points of a cut, for a peak next to the horizon.
LEAST_POINTS = 4
#: In radians. A peak nearer to the horizon than this is on it, and has no side beyond.
LEAST_ANGLE_TO_HORIZON = 1e-6
#: The points of a cut that are evaluated first: four lobes, which mostly reach the first sidelobe.
FIRST_BATCH = 24
#: The points that one local polynomial passes through: about one lobe.
POLYNOMIAL_POINTS = 7
#: The points at which that polynomial is read, across one or two steps of the cut.
FINE_POINTS = 41

#: The strongest maxima of the grid that are examined. The first few may be the beam and its ripple.
LOBES_EXAMINED = 12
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


@dataclass(frozen=True)
class BeamSide:
    """One side of the beam, along a great circle through its peak."""

    #: From the peak to half power.
    angle_deg: float
    half_power: Point
    #: How fast the relative field falls there, for each degree.
    slope: float
    #: The first lobe beyond, if there is one before the horizon.
    sidelobe: Point | None


#: The two sides on one great circle. None stands for one that meets the horizon before half power.
OppositeSides = tuple[BeamSide | None, BeamSide | None]


def sides(hemisphere: Hemisphere) -> list[OppositeSides]:
    """The beam's sides on the great circle through its peak that runs toward x, and on that toward y."""
    sources = hemisphere.sources
    peak = hemisphere.peak
    radial, toward_x, toward_y = ludwig3_vectors(*np.radians([peak.theta_deg, peak.phi_deg]))

    def both_sides(tangent: np.ndarray) -> OppositeSides:
        return _side(sources, peak, _Arc(radial, -tangent)), _side(sources, peak, _Arc(radial, tangent))

    return threads.parallel_map(both_sides, [toward_x, toward_y])


@dataclass(frozen=True, eq=False)
class _Arc:
    """A great circle that leaves the unit vector `radial` along `tangent`. Angles along it are in radians."""

    radial: np.ndarray
    tangent: np.ndarray

    @property
    def angle_to_horizon(self) -> float:
        return np.arctan2(self.radial[2], -self.tangent[2])

    def directions_deg(self, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        u, v, _ = (np.cos(angles)[:, None] * self.radial + np.sin(angles)[:, None] * self.tangent).T
        return direction_deg(u, v)

    def point(self, angle: float, power: float) -> Point:
        theta_deg, phi_deg = self.directions_deg(np.array([angle]))
        return Point(float(theta_deg[0]), float(phi_deg[0]), float(np.sqrt(power)))


def _side(sources: Sources, peak: Peak, arc: _Arc) -> BeamSide | None:
    if arc.angle_to_horizon <= LEAST_ANGLE_TO_HORIZON:
        return None
    angles, power = _cut_to_first_sidelobe(sources, peak, arc)
    if power.min() >= HALF_POWER:
        return None

    first_below = int((power < HALF_POWER).argmax())
    fine_angles, fine_power = _interpolated(angles, power, first_below, steps_after=0)
    # np.interp needs rising values, and the power falls.
    half_power_angle = float(np.interp(-HALF_POWER, -fine_power, fine_angles))
    slope = float(np.ptp(np.sqrt(np.abs(fine_power))) / np.degrees(np.ptp(fine_angles)))

    sidelobe = None
    top = _first_sidelobe_index(power)
    if top is not None:
        fine_angles, fine_power = _interpolated(angles, power, top, steps_after=1)
        sidelobe = arc.point(fine_angles[fine_power.argmax()], fine_power.max())
    return BeamSide(float(np.degrees(half_power_angle)), arc.point(half_power_angle, HALF_POWER), slope, sidelobe)


def _cut_to_first_sidelobe(sources: Sources, peak: Peak, arc: _Arc) -> tuple[np.ndarray, np.ndarray]:
    """Angles along the arc and the relative power there, in growing batches until a sidelobe or the horizon."""
    step = 1 / (POINTS_PER_LOBE * max(*sources.extent, LEAST_APERTURE))
    angles = np.linspace(0, arc.angle_to_horizon, max(int(arc.angle_to_horizon / step), LEAST_POINTS))
    power = np.empty(0)
    while len(power) < len(angles) and _first_sidelobe_index(power) is None:
        batch = angles[len(power) : 2 * len(power) + FIRST_BATCH]
        fields = np.abs(sources.far_field(*arc.directions_deg(batch))) / peak.level
        power = np.append(power, (fields**2).sum(axis=0))
    return angles[: len(power)], power


def _first_sidelobe_index(power: np.ndarray) -> int | None:
    """The first local maximum after the power has fallen under a half."""
    has_fallen = np.minimum.accumulate(power)[1:-1] < HALF_POWER
    is_top = (power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]) & has_fallen
    return int(is_top.argmax()) + 1 if is_top.any() else None


def _interpolated(angles: np.ndarray, power: np.ndarray, index: int, steps_after: int) -> tuple[np.ndarray, np.ndarray]:
    """Fine angles from the point before `index` to some steps after it, and the power there by a local polynomial."""
    first = max(min(index - POLYNOMIAL_POINTS // 2, len(angles) - POLYNOMIAL_POINTS), 0)
    nodes = slice(first, first + POLYNOMIAL_POINTS)
    polynomial = np.polynomial.Polynomial.fit(angles[nodes], power[nodes], len(angles[nodes]) - 1)
    fine_angles = np.linspace(angles[index - 1], angles[index + steps_after], FINE_POINTS)
    return fine_angles, polynomial(fine_angles)


def highest_sidelobe(hemisphere: Hemisphere) -> Point | None:
    """The highest maximum, anywhere, that a dip below half power parts from the peak. Ripple on the beam is none."""
    peak = hemisphere.peak
    shares = np.linspace(0, 1, DIP_STEPS + 1)[1:-1, None]
    sidelobes = []
    for start in hemisphere.grid_maxima(LOBES_EXAMINED):
        offset = start - peak.cosines
        if (np.abs(offset) <= hemisphere.steps).all():
            continue
        u, v = (peak.cosines + shares * offset).T
        dip = np.linalg.norm(hemisphere.sources.far_field(*direction_deg(u, v)), axis=0).min()
        if dip**2 >= HALF_POWER * peak.level**2:
            continue
        lobe = hemisphere.refined_maximum(start)
        if dip < DIP_DEPTH * lobe.level:
            sidelobes.append(Point(lobe.theta_deg, lobe.phi_deg, lobe.level / peak.level))
        if len(sidelobes) == SIDELOBES_REFINED:
            break
    return max(sidelobes, key=lambda lobe: lobe.level, default=None)


def cross_polar(hemisphere: Hemisphere, at: Peak, reference_deg: float) -> Point:
    """The Ludwig-3 cross-polar level at one maximum."""
    _, cross = polarization.ludwig3(at.e_theta, at.e_phi, at.phi_deg, reference_deg)
    return Point(at.theta_deg, at.phi_deg, float(abs(cross)) / hemisphere.peak.level)


def highest_cross_polar(hemisphere: Hemisphere, reference_deg: float, within_deg: float) -> Point:
    """The highest Ludwig-3 cross-polar level within an angle of the axis, or that at the peak if it is higher."""
    cross_angle = np.radians(reference_deg + 90)
    cos = float(np.cos(cross_angle))
    sin = float(np.sin(cross_angle))
    widest_sine = float(np.sin(np.radians(within_deg)))

    def cross_power(fx: np.ndarray, fy: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Ludwig's third definition in direction cosines, which needs no angles on a large grid."""
        sine_squared = u**2 + v**2
        skew = (u * sin - v * cos) / (1 + np.sqrt(np.maximum(1 - sine_squared, 0)))
        cross = fx * (cos + v * skew) + fy * (sin - u * skew)
        return np.where(sine_squared <= widest_sine**2 + 1e-12, cross.real**2 + cross.imag**2, 0)

    on_grid = hemisphere.on_grid(cross_power)
    row, column = np.unravel_index(on_grid.argmax(), on_grid.shape)
    lobe = hemisphere.refined_maximum(np.array([hemisphere.u[column], hemisphere.v[row]]), cross_power)
    at_peak = cross_polar(hemisphere, hemisphere.peak, reference_deg)
    at_lobe = cross_polar(hemisphere, lobe, reference_deg)
    return at_lobe if at_lobe.level > at_peak.level else at_peak
