"""The true figures of a far field, by brute force and with no code of nf2ff, and whether intervals hold them.

A far field is a function of θ and φ in degrees that gives Eθ and Eφ, with its phase from the origin.
"""

import numpy as np
from scipy import ndimage
from scipy.optimize import minimize

from truth.closed_form import WAVELENGTH, K, _spherical

#: Direction cosines, four to a lobe of an antenna that is 12 wavelengths wide.
COSINES = np.linspace(-1, 1, 101)
#: The figures that are angles, and the turn after which each repeats.
PERIODS = {"peak_phi_deg": 360, "center_phi_deg": 360, "null_phi_deg": 360, "tilt_deg": 180, "major_axis_deg": 180}


def _unit(cosines):
    u, v = np.moveaxis(np.asarray(cosines) / np.maximum(np.linalg.norm(cosines, axis=-1, keepdims=True), 1), -1, 0)
    return np.stack([u, v, np.sqrt(np.abs(1 - u**2 - v**2))], axis=-1)


def _angles(directions):
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(np.hypot(x, y), z)), np.degrees(np.arctan2(y, x)) % 360


def _decibels(power):
    return float(10 * np.log10(max(power, 1e-30)))


class _Pattern:
    def __init__(self, far_field):
        self.far_field = far_field
        self.cosines = np.stack(np.meshgrid(COSINES, COSINES), axis=-1)
        self.sines = np.linalg.norm(self.cosines, axis=-1)
        self.grid = np.zeros((*self.sines.shape, 2), complex)
        self.grid[self.sines <= 1] = self.field(_unit(self.cosines[self.sines <= 1]))
        power = (np.abs(self.grid) ** 2).sum(axis=-1)
        is_top = (power == ndimage.maximum_filter(power, 3)) & (power > 0)
        starts = self.cosines[is_top][np.argsort(-power[is_top])][:10]
        self.tops = sorted((self.climbed(self.power, start) for start in starts), key=self.power, reverse=True)
        self.peak = self.tops[0]
        self.peak_power = self.power(self.peak)

    def field(self, directions):
        """The Ludwig-3 components along x and y, on a last axis."""
        theta, phi = _angles(directions)
        e_theta, e_phi = self.far_field(theta, phi)
        cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
        return np.stack([e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos], axis=-1)

    def power(self, directions):
        return (np.abs(self.field(directions)) ** 2).sum(axis=-1)

    @staticmethod
    def climbed(height, start):
        simplex = start + 0.01 * np.eye(3, 2)
        settings = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": np.inf}
        return _unit(minimize(lambda at: -height(_unit(at)), start, method="Nelder-Mead", options=settings).x)

    def highest(self, polarization, within_deg):
        """The greatest power in one polarisation."""
        sine = np.sin(np.radians(within_deg))

        def power(direction):
            return abs(self.field(direction) @ polarization) ** 2 * (np.hypot(*direction[:2]) <= sine)

        start = self.cosines.reshape(-1, 2)[(np.abs(self.grid @ polarization) * (self.sines <= sine)).argmax()]
        return max(power(self.climbed(power, start)), abs(self.field(self.peak) @ polarization) ** 2)

    def tangents(self, bearings_deg):
        flat = _spherical(90, bearings_deg)[0]
        return flat - (flat @ self.peak)[:, None] * (self.peak + np.eye(3)[2]) / (1 + self.peak[2])

    def away(self, bearings_deg, angles):
        """The directions at angles of shape (..., bearings) from the peak."""
        return np.cos(angles)[..., None] * self.peak + np.sin(angles)[..., None] * self.tangents(bearings_deg)

    def to_horizon(self, bearings_deg, steps):
        return np.outer(np.linspace(0, 1, steps), np.arctan2(self.peak[2], -self.tangents(bearings_deg)[:, 2]))

    def radii(self, bearings_deg):
        """The angles to half power by bisection; infinite where the horizon comes first."""
        angles = self.to_horizon(bearings_deg, 40)
        is_below = self.power(self.away(bearings_deg, angles)) < self.peak_power / 2
        outer = angles[is_below.argmax(axis=0), np.arange(len(bearings_deg))]
        inner = outer - angles[1]
        for _ in range(14):
            middle = (inner + outer) / 2
            is_in = self.power(self.away(bearings_deg, middle)) >= self.peak_power / 2
            inner, outer = np.where(is_in, middle, inner), np.where(is_in, outer, middle)
        return np.where(is_below.any(axis=0), (inner + outer) / 2, np.inf)

    def widths_deg(self, bearings_deg):
        return np.degrees(self.radii(bearings_deg) + self.radii(bearings_deg + 180))

    def between(self, other):
        """Directions on the line from the peak to another, and the power there."""
        line = _unit(np.linspace(self.peak[:2], other[:2], 1001))
        return line, self.power(line)

    def mean_power(self, least_cosine):
        """Over the whole sphere, of what is radiated where cos θ is over that."""
        nodes, weights = np.polynomial.legendre.leggauss(48 if least_cosine == 0 else 80)
        span = np.arccos(least_cosine)
        theta = span * (nodes + 1) / 2
        power = self.power(_spherical(np.degrees(theta)[:, None], np.arange(0, 360, 4))[0])
        return (power.mean(axis=1) * np.sin(theta)) @ weights * span / 4


def _direction(name, direction):
    return dict(zip((f"{name}_theta_deg", f"{name}_phi_deg"), map(float, _angles(direction)), strict=True))


def _outline(pattern):
    """The widths, and the sums over the half-power beam on a polar grid about the peak."""
    bearings = np.arange(0, 360, 3.0)
    radii = pattern.radii(bearings)
    widths = np.degrees(radii[:60] + radii[60:])
    figures = {"beamwidth_x_deg": widths[0], "beamwidth_y_deg": widths[30]}
    for name, extreme in (("major", np.argmax), ("minor", np.argmin)):
        near = pattern.widths_deg(bearings[extreme(widths)] + np.linspace(-3, 3, 13))
        figures[f"beamwidth_{name}_deg"] = near[extreme(near)]

    nodes, weights = np.polynomial.legendre.leggauss(12)
    shares = (nodes[:, None] + 1) / 2
    radii = np.minimum(radii, pattern.to_horizon(bearings, 2)[1])
    directions = pattern.away(bearings, shares * radii)
    areas = (np.sin(shares * radii) * radii * weights[:, None]).ravel()
    field = pattern.field(directions) @ pattern.field(pattern.peak).conj()
    phases = np.unwrap(np.angle(field), axis=0).ravel()
    directions = directions.reshape(-1, 3)
    design = np.column_stack([K * directions, np.ones(len(areas))])
    center = np.linalg.lstsq(design * areas[:, None] ** 0.5, phases * areas**0.5, rcond=None)[0][:3] * WAVELENGTH
    figures |= {f"phase_center_{axis}_m": value for axis, value in zip("xyz", center, strict=True)}
    _, axes = np.linalg.eigh(np.cov(directions[:, :2].T, aweights=areas * np.abs(directions[:, 2])))
    figures["major_axis_deg"] = np.degrees(np.arctan2(axes[1, 1], axes[0, 1]))
    return figures | _direction("center", areas @ directions)


def _lobes(pattern, roll_deg, is_split):
    figures, sidelobes = {}, []
    for top in pattern.tops:
        line, power = pattern.between(top)
        if power.min() >= min(pattern.peak_power / 2, 0.98 * power[-1]):
            continue
        if is_split and power[-1] > pattern.peak_power / 2:
            null = {"null_depth_db": _decibels(power.min() / pattern.peak_power)}
            figures = null | _direction("null", line[power.argmin()]) | figures
        else:
            sidelobes.append(power[-1] / pattern.peak_power)

    bearings = roll_deg + 90 * np.arange(4)
    first = []
    for level in (pattern.power(pattern.away(bearings, pattern.to_horizon(bearings, 500))) / pattern.peak_power).T:
        rest = level[np.minimum.accumulate(level) < 0.5]
        tops = rest[1:-1][(rest[1:-1] > rest[:-2]) & (rest[1:-1] >= rest[2:])]
        first.extend((tops[tops < 0.5] if is_split else tops)[:1])
    if first:
        figures["first_sidelobe_db"] = _decibels(max(first))
    if first or sidelobes:
        figures["highest_sidelobe_db"] = _decibels(max(first + sidelobes))
    return figures


def _polarization(pattern, reference_deg, within_deg):
    at_peak = pattern.field(pattern.peak)
    cos, sin = np.cos(np.radians(reference_deg)), np.sin(np.radians(reference_deg))
    weaker, stronger = sorted(np.array([[1, 1j], [1, -1j]]) / np.sqrt(2), key=lambda hand: abs(at_peak @ hand))
    figures = {}
    for name, wanted, other in (("cross_polar", [cos, sin], [-sin, cos]), ("opposite_hand", stronger, weaker)):
        power = abs(at_peak @ wanted) ** 2
        figures[f"{name}_db"] = _decibels(abs(at_peak @ other) ** 2 / power)
        figures[f"highest_{name}_db"] = _decibels(pattern.highest(np.array(other), within_deg) / power)
    # The field's real and imaginary parts are conjugate radii of the ellipse.
    axes, (major, minor), _ = np.linalg.svd(np.column_stack([at_peak.real, at_peak.imag]))
    figures["axial_ratio_db"] = min(-2 * _decibels(minor / major), 100)
    figures["tilt_deg"] = np.degrees(np.arctan2(axes[1, 0], axes[0, 0]))
    return figures


def true_figures(far_field, reference_deg=90, within_deg=60, roll_deg=0, is_split=False, whole_sphere=False):
    """The figures by their names in a result. One that the pattern lacks is left out.

    The highest cross-polar levels are those `within_deg` of the axis, and the first sidelobe lies on the circles at
    `roll_deg`. The directivity is that of the forward hemisphere, unless `whole_sphere`.
    """
    pattern = _Pattern(far_field)
    figures = {"directivity_dbi": _decibels(pattern.peak_power / pattern.mean_power(-1 if whole_sphere else 0))}
    figures |= _direction("peak", pattern.peak) | _outline(pattern) | _lobes(pattern, roll_deg, is_split)
    figures |= _polarization(pattern, reference_deg, within_deg)
    return {name: float(value) for name, value in figures.items() if np.isfinite(value)}


def true_figures_for(found, far_field, whole_sphere=False):
    """The same with the choices that one entry of a result made. Its frame must be that of `far_field`."""
    metrics = found.metrics
    roll_deg = ((metrics.major_axis_deg or 0) + 45) % 90 - 45
    roll_deg *= abs(roll_deg) >= 3
    is_split = metrics.beam_shape == "split"
    return true_figures(far_field, found.reference_deg, metrics.trusted_angle_deg, roll_deg, is_split, whole_sphere)


def intervals_hold(found, far_field, whole_sphere=False, figures=None):
    """For each figure of the pattern whose interval has an end, whether the truth lies in it.

    An interval for a figure that the truth lacks does not hold, unless it is only an upper end. `figures` are the
    true ones, if they are known already.
    """
    true, held = figures or true_figures_for(found, far_field, whole_sphere), {}
    for name, interval in found.intervals.items():
        is_of_pattern = name not in ("realised_gain_dbi", "eirp_dbm", "group_delay_s")
        if is_of_pattern and (interval.low is not None or interval.high is not None):
            low = -np.inf if interval.low is None else interval.low
            high = np.inf if interval.high is None else interval.high
            value = true.get(name, -np.inf)
            if name in PERIODS and name in true:
                value = low + (value - low) % PERIODS[name]
            held[name] = bool(low <= value <= high)
    return held
