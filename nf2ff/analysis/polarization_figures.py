"""The figures of the polarisation. They need both components, and the phase between them."""

import numpy as np

from nf2ff.analysis import polarization
from nf2ff.analysis.beam import Point
from nf2ff.analysis.figures import LEAST_OVER_BAND, BandedPattern, Figure, Figures, undefined
from nf2ff.analysis.frames import vectors_at
from nf2ff.analysis.hemisphere import Peak
from nf2ff.result import Interval
from nf2ff.utils.decibels import field_db

#: The axial ratio of a linear polarisation is infinite, which JSON cannot hold, so it is capped.
MOST_AXIAL_RATIO_DB = 100.0
#: Above this axial ratio the minor axis holds under 1 % of the power, and the polarisation is called linear.
LINEAR_FROM_DB = 20.0


CROSS_POLAR = ("cross_polar_db", "highest_cross_polar_db")
OPPOSITE_HAND = ("opposite_hand_db", "highest_opposite_hand_db")
NEED_BOTH_POLARIZATIONS = (*CROSS_POLAR, *OPPOSITE_HAND, "axial_ratio_db", "tilt_deg")


def cross_polar_figures(pattern: BandedPattern, reference_deg: float, is_asked: bool) -> Figures:
    """The Ludwig-3 cross-polar level at the peak and its highest within the trusted angle, over co at the peak.

    A circular polarisation has them only if the reference `is_asked` for.
    """
    if polarization.is_circular(pattern.own_peak) and not is_asked:
        return dict.fromkeys(CROSS_POLAR, undefined("circular"))
    cos, sin = np.cos(np.radians(reference_deg)), np.sin(np.radians(reference_deg))
    co, cross = _Component(pattern, cos, sin), _Component(pattern, -sin, cos)
    co_level = co.at(pattern.peak).level
    return {
        "cross_polar_db": pattern.level_db(cross.at(pattern.peak), co_level),
        "highest_cross_polar_db": pattern.level_db(cross.highest(), co_level),
    }


def ellipse_figures(pattern: BandedPattern) -> Figures:
    """From the magnitudes R and L of the circular components, which give the half-axes (R ± L)/√2."""
    hands = {"right": _Component(pattern, 1, 1j), "left": _Component(pattern, 1, -1j)}
    weaker, stronger = sorted(hands, key=lambda hand: hands[hand].at(pattern.peak).level)
    opposite = hands[weaker].at(pattern.peak)
    level = hands[stronger].at(pattern.peak).level
    major = (level + opposite.level) / np.sqrt(2)
    minor = (level - opposite.level) / np.sqrt(2)
    is_circular = polarization.is_circular(pattern.own_peak)
    highest = pattern.level_db(hands[weaker].highest(), level) if is_circular else undefined("linear")
    return {
        "axial_ratio_db": _axial_ratio_db(pattern, major, minor),
        "sense": "linear" if major > 10 ** (LINEAR_FROM_DB / 20) * minor else stronger,
        "tilt_deg": _tilt_deg(pattern, major, minor),
        "opposite_hand_db": pattern.level_db(opposite, level),
        "highest_opposite_hand_db": highest,
    }


class _Component:
    """One polarisation: a sum of the Ludwig-3 components along the x and y of the pattern's frame."""

    def __init__(self, pattern: BandedPattern, of_x: complex, of_y: complex) -> None:
        self.pattern = pattern
        self.on_axis = pattern.framed.rotation[:, :2] @ [of_x, of_y] / np.hypot(abs(of_x), abs(of_y))
        self.axis = pattern.framed.rotation[:, 2]

    def at(self, peak: Peak) -> Point:
        """Its level at one maximum."""
        radial, polar, azimuthal = vectors_at(peak.theta_deg, peak.phi_deg)
        value = self._of(list(peak.e_theta * polar + peak.e_phi * azimuthal), list(radial))
        return Point(peak.theta_deg, peak.phi_deg, float(abs(value)) / self.pattern.peak.level)

    def highest(self) -> Point:
        """Its highest level within the trusted angle, or that at the peak if it is higher."""
        hemisphere = self.pattern.hemisphere
        widest_sine = float(np.sin(np.radians(self.pattern.trusted_deg)))

        def power(fx: np.ndarray, fy: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
            sine_squared = u**2 + v**2
            w = np.sqrt(np.maximum(1 - sine_squared, 0))
            value = self._of([fx * w, fy * w, -(fx * u + fy * v)], [u, v, w])
            return np.where(sine_squared <= widest_sine**2 + 1e-12, value.real**2 + value.imag**2, 0)

        on_grid = hemisphere.on_grid(power)
        row, column = np.unravel_index(on_grid.argmax(), on_grid.shape)
        lobe = hemisphere.refined_maximum(np.array([hemisphere.u[column], hemisphere.v[row]]), power)
        return max(self.at(hemisphere.peak), self.at(lobe), key=lambda point: point.level)

    def _of(self, field: list[np.ndarray], radial: list[np.ndarray]) -> np.ndarray:
        """Ludwig's third definition from the x, y and z of E and r̂, which needs no angles on a large grid.

        With the polarisation e on the axis z, it is `E·e - (r̂·e)(E·z) / (1 + r̂·z)`.
        """

        def dot(vectors: list[np.ndarray], fixed: np.ndarray) -> np.ndarray:
            first, *rest = (part * weight for part, weight in zip(vectors, fixed.tolist(), strict=True) if weight)
            return sum(rest, first)

        skew = dot(radial, self.on_axis) / np.maximum(1 + dot(radial, self.axis), 1e-9)
        return dot(field, self.on_axis) - skew * dot(field, self.axis)


def _axial_ratio_db(pattern: BandedPattern, major: float, minor: float) -> Figure:
    """The ends have the band added to one axis and taken from the other."""

    def ratio_db(change: float) -> float:
        return float(np.clip(field_db(major + change) - field_db(minor - change), 0, MOST_AXIAL_RATIO_DB))

    error = pattern.peak_error
    value = ratio_db(0)
    is_minor_hidden = minor < LEAST_OVER_BAND * error or value == MOST_AXIAL_RATIO_DB
    if is_minor_hidden and pattern.trusts():
        return Figure(value, Interval(state="above", low=ratio_db(-error)))
    return pattern.figure(value, ratio_db(-error), ratio_db(error))


def _tilt_deg(pattern: BandedPattern, major: float, minor: float) -> Figure:
    """The rounder the ellipse, the further an error can turn it."""
    tilt = polarization.tilt_deg(pattern.own_peak)
    if tilt is None:
        return undefined("circular")
    error = float(np.degrees(np.arcsin(min(pattern.peak_error / (major - minor), 1))))
    return pattern.within(tilt, error)
