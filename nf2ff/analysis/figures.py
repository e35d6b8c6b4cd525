"""A figure of a pattern with its interval, and the rules by which the error band gives that interval."""

from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nf2ff.analysis.beam import Point
from nf2ff.analysis.frames import FramedPattern, angles_deg
from nf2ff.analysis.hemisphere import Hemisphere, Peak
from nf2ff.model.directions import ludwig3_vectors
from nf2ff.model.error_map import ErrorMap
from nf2ff.result import FrequencyResult, Interval, Reason
from nf2ff.utils.decibels import field_db

#: A level under this many times the band could be half as high or less, so it is given only as below something.
LEAST_OVER_BAND = 2.0
#: The band at the peak is capped at this share of the peak, so that the peak's least level stays above zero.
MOST_PEAK_ERROR = 0.99
#: The trusted angle is in whole degrees, so it holds for what rounds to it.
TRUSTED_ROUNDING_DEG = 0.5
UNTRUSTED = Interval(state="untrusted")


class Figure(NamedTuple):
    """A value, and where the truth lies given the error band."""

    value: float | None
    interval: Interval


#: By their names in `Metrics`: each a `Figure`, or a plain value that has no interval.
Figures = dict[str, Any]


def undefined(reason: Reason, value: float | None = None) -> Figure:
    """A figure that has no meaning for this beam. Only the peak's direction keeps a value, as the views need one."""
    return Figure(value, Interval(state="undefined", reason=reason))


def values_of(figures: Figures) -> dict[str, Any]:
    """The keywords for `Metrics`."""
    return {name: item.value if isinstance(item, Figure) else item for name, item in figures.items()}


def intervals_of(figures: Figures) -> dict[str, Interval]:
    """The entries for a result's `intervals`."""
    return {name: item.interval for name, item in figures.items() if isinstance(item, Figure)}


def is_trusted(theta_deg: float, trusted_deg: float) -> bool:
    """Whether a direction lies within the trusted angle. An angle of 0 trusts none."""
    return trusted_deg > 0 and theta_deg <= trusted_deg + TRUSTED_ROUNDING_DEG


def interval_of(found: FrequencyResult, name: str) -> Interval:
    """The interval of one of an entry's metrics. One that has none counts as measured, with no ends."""
    return found.intervals.get(name, Interval())


def peak_error_of(found: FrequencyResult) -> float | None:
    """An entry's band at its peak, over the peak. None if it has no band."""
    band = FramedPattern.of(found).band(found.metrics.peak_theta_deg, found.metrics.peak_phi_deg)
    return None if band is None else min(float(band) / found.metrics.peak_field, MOST_PEAK_ERROR)


class BandedPattern:
    """A pattern with its error band and its trusted angle. Levels and errors are relative to the peak's field.

    `error_map` is None where there is no band, as for `pws`. Points and vectors are in the scan's frame, and only
    bearings and what is called its own are in that of `framed`.
    """

    def __init__(self, hemisphere: Hemisphere, error_map: ErrorMap | None, trusted_deg: float) -> None:
        self.hemisphere = hemisphere
        self.error_map = error_map
        self.trusted_deg = trusted_deg
        self.peak = hemisphere.peak
        self.peak_point = Point.of(self.peak, self.peak)
        self.peak_error = min(self.error_at(self.peak_point), MOST_PEAK_ERROR)
        self.framed = FramedPattern(hemisphere.sources, error_map, trusted_deg)
        self.own_peak = self.peak

    def in_frame(self, rotation: np.ndarray, origin_m: np.ndarray) -> "BandedPattern":
        """The same pattern with another frame, whose axes are the columns of `rotation`."""
        other = copy(self)
        other.framed = replace(self.framed, rotation=rotation, origin_m=origin_m)
        theta_deg, phi_deg = other.own_angles_deg(self.peak_point.direction)
        other.own_peak = Peak(theta_deg, phi_deg, *other.framed.far_field(theta_deg, phi_deg).tolist())
        return other

    def own_angles_deg(self, direction: np.ndarray) -> tuple[float, float]:
        """A direction's θ and φ in the frame."""
        theta_deg, phi_deg = angles_deg(direction @ self.framed.rotation)
        return float(theta_deg), float(phi_deg)

    def tangents(self, direction: np.ndarray, bearings_deg: np.ndarray) -> np.ndarray:
        """Unit vectors (bearings, 3) across a direction, at bearings from the frame's x toward its y, by Ludwig 3."""
        _, *across = ludwig3_vectors(*np.radians(self.own_angles_deg(direction)))
        bearings = np.radians(bearings_deg)
        return np.column_stack([np.cos(bearings), np.sin(bearings)]) @ across @ self.framed.rotation.T

    def error_at(self, point: Point) -> float:
        """The band in one direction, or 0 if there is none."""
        if self.error_map is None:
            return 0.0
        return float(self.error_map.at(point.theta_deg, point.phi_deg)) / self.peak.level

    def errors_on_grid(self) -> np.ndarray:
        """The same on the hemisphere's grid."""
        if self.error_map is None:
            return np.zeros((len(self.hemisphere.v), len(self.hemisphere.u)))
        return self.error_map.on_grid(self.hemisphere.u, self.hemisphere.v) / self.peak.level

    def trusts(self, *points: Point) -> bool:
        """Whether the peak and these points all lie within the trusted angle."""
        widest_deg = max([self.peak.theta_deg, *(point.theta_deg for point in points)])
        return is_trusted(widest_deg, self.trusted_deg)

    def figure(self, value: float, low: float, high: float, *read_at: Point) -> Figure:
        """A figure that the band leaves from `low` to `high`, which was read at the peak and at any further points."""
        if not self.trusts(*read_at):
            return Figure(value, UNTRUSTED)
        if self.error_map is None:
            return Figure(value, Interval())
        return Figure(value, Interval(low=low, high=high))

    def within(self, value: float, error: float, *read_at: Point) -> Figure:
        """The same for a figure that may be off by as much either way."""
        return self.figure(value, value - error, value + error, *read_at)

    def level_db(self, point: Point, reference: float = 1.0) -> Figure:
        """The level at a point over a `reference` at the peak, such as its co-polar part.

        With the band e at the point and e₀ at the peak, the ratio lies between (level - e)/(reference + e₀) and
        (level + e)/(reference - e₀). If the band hides the level or the reference, only one end is given.
        """
        error = self.error_at(point)
        value = float(field_db(point.level) - field_db(reference))
        low = float(field_db(point.level - error) - field_db(reference + self.peak_error))
        high = float(field_db(point.level + error) - field_db(reference - self.peak_error))
        if self.trusts(point):
            if reference < LEAST_OVER_BAND * self.peak_error:
                return Figure(value, Interval(state="above", low=low))
            if point.level < LEAST_OVER_BAND * error:
                return Figure(value, Interval(state="below", high=high))
        return self.figure(value, low, high, point)
