"""The planes of an amplitude-only scan, and what their amplitudes say of where the antenna lies."""

from dataclasses import dataclass

import numpy as np

from nf2ff.errors import InputError
from nf2ff.model.measurement import Channel, Measurement, System, Target
from nf2ff.model.patches import Rectangle, pair
from nf2ff.model.sampling import intensity

#: In wavelengths. A wider gap between the samples' heights parts two planes.
PLANE_GAP = 0.15
#: Of the fullest plane's samples. Fewer are strays of a neighbouring plane.
LEAST_SHARE = 0.05
#: Samples of each pass that are fitted. More would lower the noise, but the search would pay for every one.
MOST_SAMPLES = 6000
#: In wavelengths: the least distance to a second plane that is worth advising.
LEAST_SPACING = 3.0


@dataclass(frozen=True, eq=False)
class Planes:
    measurement: Measurement
    #: Each sample's plane, numbered from the antenna.
    index: np.ndarray

    @property
    def count(self) -> int:
        return int(self.index.max()) + 1

    @property
    def heights(self) -> np.ndarray:
        return np.bincount(self.index, self.measurement.points[:, 2]) / np.bincount(self.index)

    def system(self, names: list[str], sources: tuple[int, ...], most: int | None = MOST_SAMPLES) -> System:
        """Some passes' amplitudes, each in the order of the planes, against some components of the aperture field."""
        measurement, channels = self.measurement, []
        for name in names:
            samples = np.flatnonzero(~np.isnan(measurement.readings[name]))
            if most is not None and len(samples) > most:
                samples = np.sort(np.random.default_rng(0).choice(samples, most, replace=False))
            samples = samples[np.argsort(self.index[samples], kind="stable")]
            channels.append(Channel(measurement.pickups[name], samples, measurement.points[samples]))
        amplitudes = [np.abs(measurement.readings[name][c.samples]) for name, c in zip(names, channels, strict=True)]
        data, samples = np.concatenate(amplitudes, dtype=float), np.concatenate([c.samples for c in channels])
        return System(channels, [Target(tuple(names), sources, data / measurement.scale, samples)])

    def lit_area(self, level: float) -> Rectangle:
        """The box round all that is within a level of the nearest plane's peak, carried back along the beam."""
        power, points = intensity(list(self.measurement.readings.values())), self.measurement.points
        nearest = self.index == 0
        lit = points[nearest & (power >= level * power[nearest].max()), :2]
        box = Rectangle.between(lit.min(axis=0), lit.max(axis=0))
        if self.count == 1:
            return box
        # The squared power keeps the noise floor, which is the same everywhere, from pulling at the centroid.
        near, far = (np.average(points, axis=0, weights=power**2 * (self.index == plane)) for plane in (0, 1))
        shift = (near - far)[:2] * near[2] / (far[2] - near[2])
        return Rectangle(pair(box.center + shift), box.size)

    def advised_spacing_m(self) -> float:
        """The field changes over a share of the far-field distance, but the beam must stay within the scan."""
        measurement = self.measurement
        width = max(self.lit_area(0.1).size)
        spacing = min(width**2 / 10, min(measurement.footprint.size) / 2)
        return max(spacing, LEAST_SPACING) * measurement.wavelength


def find_planes(measurement: Measurement) -> Planes:
    """Refuses a polarisation that was measured on one plane only, where wrong phases fit as well as the right one."""
    z = measurement.points[:, 2]
    heights = np.sort(z)
    starts = np.r_[0, np.flatnonzero(np.diff(heights) > PLANE_GAP) + 1]
    counts = np.diff(np.r_[starts, len(z)])
    kept = starts[counts >= LEAST_SHARE * counts.max()]
    planes = Planes(measurement, np.maximum(np.searchsorted(heights[kept], z, side="right") - 1, 0))
    for name in sorted(measurement.readings.keys() & {"ex", "ey"}):
        readings = np.nan_to_num(measurement.readings[name])
        if readings.any() and len(np.unique(planes.index[readings != 0])) < 2:
            spacing = Planes(measurement, np.zeros_like(planes.index)).advised_spacing_m()
            raise InputError(
                f"The scan has no phase, and {name} is on one plane only, which cannot decide it. Measure a second "
                f"plane about {spacing:.2g} m further from the antenna."
            )
    return planes
