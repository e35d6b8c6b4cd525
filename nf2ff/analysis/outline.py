"""The outline of the half-power beam: its widths, its middle, and the direction in which it is long."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from nf2ff.analysis import beam
from nf2ff.analysis.beam import HALF_POWER, Edge, Point
from nf2ff.analysis.figures import BandedPattern
from nf2ff.analysis.frames import angles_deg

#: The widths through the peak that are measured first, evenly round a half turn.
FIRST_WIDTHS = 12
#: In degrees. Those of an elongated beam are then closed in on, by parabolas through bearings this far apart.
CLOSING_STEPS_DEG = (4.0, 0.8)
#: The spokes on which the beam's area is summed. They crowd toward the ends of a long beam.
SPOKES = 24
#: A beam that is this many times as long as it is wide has axes of its own. Tilting a round one by 45° gives less.
LEAST_ELONGATION = 1.5


@dataclass(frozen=True, eq=False)
class Chord:
    """The beam's width on one great circle through its peak."""

    #: From the frame's x toward its y, in degrees.
    bearing_deg: float
    #: Both ends.
    edge: Edge

    @property
    def width_deg(self) -> float:
        """As far as the horizon, if the beam meets that."""
        return float(np.degrees(self.edge.angles.sum()))

    @property
    def is_closed(self) -> bool:
        """Whether the beam falls to half power at both ends."""
        return bool(self.edge.is_found.all())


def chords(pattern: BandedPattern, bearings_deg: np.ndarray) -> list[Chord]:
    """The chords through the peak at some bearings."""
    start = pattern.peak_point.direction
    tangents = pattern.tangents(start, np.add.outer(bearings_deg, [0, 180]).ravel())
    ends = beam.edge(pattern.hemisphere, start, tangents)
    pairs = zip(*(values.reshape(-1, 2, *values.shape[1:]) for values in vars(ends).values()), strict=True)
    return [Chord(float(bearing), Edge(*pair)) for bearing, pair in zip(bearings_deg, pairs, strict=True)]


def edge_errors(pattern: BandedPattern, edge: Edge) -> np.ndarray:
    """How far the band can move each half-power point, in radians: the error of its level over the slope there."""
    if pattern.error_map is None:
        return np.zeros_like(edge.angles)
    band = pattern.error_map.at(*angles_deg(edge.directions)) / pattern.peak.level
    return (band + np.sqrt(HALF_POWER) * pattern.peak_error) / edge.slopes


@dataclass(frozen=True, eq=False)
class Widths:
    """The chords toward x and y, and the widest and narrowest."""

    x: Chord
    y: Chord
    major: Chord
    minor: Chord

    @classmethod
    def of(cls, pattern: BandedPattern) -> Self:
        first_step_deg = 180 / FIRST_WIDTHS
        tried = chords(pattern, np.arange(FIRST_WIDTHS) * first_step_deg)
        major, minor = _extremes(tried)
        around = [tried[(tried.index(chord) + step) % FIRST_WIDTHS] for chord in (major, minor) for step in (-1, 0, 1)]
        bearings_deg = _closer_deg(around, first_step_deg)
        for step_deg in CLOSING_STEPS_DEG if major.width_deg > LEAST_ELONGATION * minor.width_deg else ():
            around = chords(pattern, np.add.outer(bearings_deg, [-step_deg, 0, step_deg]).ravel())
            tried += around
            bearings_deg = _closer_deg(around, step_deg)
        tried += chords(pattern, bearings_deg)
        return cls(tried[0], tried[FIRST_WIDTHS // 2], *_extremes(tried))


def _extremes(tried: list[Chord]) -> tuple[Chord, Chord]:
    """The widest and the narrowest. One that meets the horizon is wider than any that does not."""
    ranked = sorted(tried, key=lambda chord: (not chord.is_closed, chord.width_deg))
    return ranked[-1], ranked[0]


def _closer_deg(around: list[Chord], step_deg: float) -> np.ndarray:
    """Better bearings for those two, from three chords about each."""
    # For an ellipse, 1/width² is a sinusoid of the bearing, however sharply the width itself peaks.
    costs = np.reshape([chord.width_deg**-2 for chord in around], (2, 3)) * [[1], [-1]]
    middles_deg = [around[1].bearing_deg, around[4].bearing_deg]
    return middles_deg + step_deg * np.array([_toward_least(*row) for row in costs])


def _toward_least(before: float, middle: float, after: float) -> float:
    """Where a parabola through three values is least, within one step of the middle."""
    curvature = before - 2 * middle + after
    return float(np.clip((before - after) / (2 * curvature), -1, 1) if curvature > 0 else np.sign(before - after))


@dataclass(frozen=True, eq=False)
class Region:
    """The half-power beam as spokes from a point within it."""

    pattern: BandedPattern
    #: A unit vector.
    start: np.ndarray
    bearings_deg: np.ndarray
    #: The angle round `start` that each spoke stands for, in radians.
    sectors: np.ndarray
    edge: Edge

    @classmethod
    def of(cls, pattern: BandedPattern, widths: Widths, start: np.ndarray) -> Self:
        """The spokes would be even on a round beam, and are stretched as this one is."""
        ratio = widths.minor.width_deg / widths.major.width_deg
        even = 2 * np.pi * np.arange(SPOKES) / SPOKES
        stretched = np.cos(even) + 1j * ratio * np.sin(even)
        bearings_deg = widths.major.bearing_deg + np.angle(stretched, deg=True)
        sectors = 2 * np.pi / SPOKES * ratio / np.abs(stretched) ** 2
        edge = beam.edge(pattern.hemisphere, start, pattern.tangents(start, bearings_deg))
        return cls(pattern, start, bearings_deg, sectors, edge)

    @property
    def tangents(self) -> np.ndarray:
        return self.pattern.tangents(self.start, self.bearings_deg)

    @property
    def widest(self) -> Point:
        """The point of the edge that lies farthest from the scan's axis."""
        return Point.toward(self.edge.directions[self.edge.directions[:, 2].argmin()], np.sqrt(HALF_POWER))

    def middle(self) -> np.ndarray:
        """The mean direction over the region's solid angle, as a unit vector."""
        angles = self.edge.angles
        inward = self.sectors @ np.sin(angles) ** 2
        total = inward * self.start + (self.sectors * (angles - np.sin(2 * angles) / 2)) @ self.tangents
        return total / np.linalg.norm(total)

    def middle_error_deg(self) -> float:
        """How far the band can move that."""
        weights = self.sectors * self.edge.angles**2
        return float(np.degrees(2 * np.average(edge_errors(self.pattern, self.edge), weights=weights)))

    def axis_deg(self) -> float | None:
        """The direction in which the region is long, from -45° to 135°. None if it is nearly round.

        It is found from the second moments in the frame's u and v, where steering leaves an array's beam as it was.
        """
        corners = self.edge.directions @ self.pattern.framed.rotation[:, :2] @ [1, 1j]
        corners -= corners.mean()
        following = np.roll(corners, -1)
        areas = (corners.conj() * following).imag
        # Over the polygon, ∫ z² and ∫ |z|² are the difference and the sum of the two principal moments.
        difference = areas @ (corners**2 + corners * following + following**2)
        total = areas @ (np.abs(corners) ** 2 + (corners * following.conj()).real + np.abs(following) ** 2)
        if total + abs(difference) <= LEAST_ELONGATION**2 * (total - abs(difference)):
            return None
        return (float(np.angle(difference, deg=True)) / 2 + 45) % 180 - 45

    def axis_error_deg(self) -> float:
        """How far the band can turn that."""
        turns = np.exp(2j * np.radians(self.bearings_deg - self.bearings_deg[0]))
        weights = self.sectors * self.edge.angles**3
        product_moment = weights @ (edge_errors(self.pattern, self.edge) * np.abs(turns.imag)) / 2
        return float(np.degrees(np.arctan2(product_moment, abs(weights @ (self.edge.angles * turns)) / 4)))
