"""The planes of an amplitude-only scan, and what their amplitudes say of where the antenna lies."""

from dataclasses import dataclass

import numpy as np

from nf2ff.errors import InputError
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import PatchGrid, Rectangle, pair
from nf2ff.model.receivers import Channel, Receivers
from nf2ff.model.sampling import PLANE_GAP, intensity
from nf2ff.model.source_basis import SourceBasis

#: A group of samples with less than this share of the fullest plane's is counted with a neighbouring plane.
LEAST_SHARE = 0.05
#: Samples of each pass that are fitted. More would lower the noise, but the search would pay for every one.
MOST_SAMPLES = 6000
#: The intensity, relative to the nearest plane's peak, whose contour gives a first idea of the antenna: -10 dB.
BEAM_LEVEL = 0.1
#: The field of an antenna of width D changes enough to fix the phase over a distance of D²/λ divided by this.
SPACING_DIVISOR = 10
#: In wavelengths: the least distance to a second plane that is worth advising.
LEAST_SPACING = 3.0


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """The readings of some passes, over the scan's largest."""

    receivers: Receivers
    #: The aperture components that are fitted to them: 0 for Eax, 1 for Eay.
    components: tuple[int, ...]
    values: np.ndarray

    @property
    def names(self) -> list[str]:
        return [channel.name for channel in self.receivers.channels]

    def sheet(self, grid: PatchGrid) -> SourceBasis:
        """The sources on all of a grid's patches."""
        return SourceBasis(grid, np.ones(grid.shape, bool), self.components)


@dataclass(frozen=True, eq=False)
class Planes:
    """A measurement whose samples are sorted into planes."""

    measurement: Measurement
    #: The plane of each sample, numbered from 0 for the one nearest the antenna.
    index: np.ndarray

    @property
    def count(self) -> int:
        return int(self.index.max()) + 1

    @property
    def heights(self) -> np.ndarray:
        """The mean z of each plane, in wavelengths from the patches."""
        return np.bincount(self.index, self.measurement.points[:, 2]) / np.bincount(self.index)

    def amplitudes(
        self, names: list[str], components: tuple[int, ...], most_samples: int | None = MOST_SAMPLES
    ) -> Amplitudes:
        """Those of the passes in `names`, to fit some components of the aperture field to.

        Each pass's readings are in the order of the planes. A pass of more than `most_samples` is thinned at random.
        """
        measurement = self.measurement
        channels = []
        values = []
        for name in names:
            readings = measurement.readings[name]
            samples = np.flatnonzero(~np.isnan(readings))
            if most_samples is not None and len(samples) > most_samples:
                samples = np.sort(np.random.default_rng(0).choice(samples, most_samples, replace=False))
            samples = samples[np.argsort(self.index[samples], kind="stable")]
            channels.append(
                Channel(name, measurement.responses[name].at(samples), samples, measurement.points[samples])
            )
            values.append(np.abs(readings[samples]))
        return Amplitudes(Receivers(channels), components, np.concatenate(values, dtype=float) / measurement.scale)

    def lit_area(self, level: float = BEAM_LEVEL) -> Rectangle:
        """The box round the nearest plane's samples above a relative intensity, carried back along the beam."""
        power = intensity(list(self.measurement.readings.values()))
        points = self.measurement.points
        nearest = self.index == 0
        lit = points[nearest & (power >= level * power[nearest].max()), :2]
        box = Rectangle.between(lit.min(axis=0), lit.max(axis=0))
        if self.count == 1:
            return box
        # The squared power keeps the noise floor, which is the same everywhere, from pulling at the centroids.
        near = np.average(points, axis=0, weights=power**2 * nearest)
        far = np.average(points, axis=0, weights=power**2 * (self.index == 1))
        shift = (near - far)[:2] * near[2] / (far[2] - near[2])
        return Rectangle(pair(box.center + shift), box.size)

    def advised_spacing_m(self) -> float:
        """A distance between planes over which the field changes, while the beam stays within the scan."""
        width = max(self.lit_area().size)
        scan_width = min(self.measurement.footprint.size)
        spacing = min(width**2 / SPACING_DIVISOR, scan_width / 2)
        return max(spacing, LEAST_SPACING) * self.measurement.wavelength


def find_planes(measurement: Measurement) -> Planes:
    """Sort the samples into planes by their height.

    Raises
    ------
    InputError
        If a polarisation was measured on one plane only, where wrong phases fit as well as the right one.
    """
    z = measurement.points[:, 2]
    heights = np.sort(z)
    starts = np.r_[0, np.flatnonzero(np.diff(heights) > PLANE_GAP) + 1]
    counts = np.diff(starts, append=len(z))
    lowest_heights = heights[starts[counts >= LEAST_SHARE * counts.max()]]
    index = np.maximum(np.searchsorted(lowest_heights, z, side="right") - 1, 0)

    for name in sorted(measurement.readings.keys() & {"ex", "ey"}):
        has_signal = np.nan_to_num(measurement.readings[name]) != 0
        if len(np.unique(index[has_signal])) == 1:
            spacing_m = Planes(measurement, np.zeros_like(index)).advised_spacing_m()
            raise InputError(
                f"The scan has no phase, and {name} is on one plane only, which cannot decide it. Measure a second "
                f"plane about {spacing_m:.2g} m further from the antenna."
            )
    return Planes(measurement, index)
