"""Finding the antenna in the field carried back to the patches' plane."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import ndimage, spatial

from nf2ff.model.convolution import commensurate_pitch
from nf2ff.model.measurement import Measurement
from nf2ff.model.operators import Operator
from nf2ff.model.patches import Pair, PatchGrid, Rectangle, pair
from nf2ff.utils import limits

#: The antenna's edge, relative to the peak intensity. The image's own sidelobes lie below it.
EDGE_LEVEL = 10 ** (-18 / 10)
#: A source's core lies within this factor, 10 dB, of the peak intensity.
CORE_RATIO = 10
#: The faintest tail of the field that is worth modelling, relative to the peak intensity.
TAIL_LEVEL = 10 ** (-55 / 10)
#: The share of its size by which the box round the tails is widened, for what lies just under the noise.
TAIL_MARGIN = 0.12
#: Halfway from the antenna's edge to the end of its skirt, relative to the peak intensity.
SKIRT_LEVEL = 10 ** (-35 / 10)
#: Over the antenna's size. A Gaussian beam's skirt has 1.8.
WIDEST_SKIRT = 2.2
#: The 10 % quantile of noise's intensity, over its median. A wide antenna can cover the median itself.
TENTH_QUANTILE = 0.15
#: Noise exceeds this many times its median intensity once in a million cells.
SPECKLE = 20
#: And about as rarely this many times its mean over the brightest area.
CHANCE_PEAK = 10
#: In wavelengths. A centre this near x = 0 or y = 0 is taken to lie there.
NEAR_ORIGIN = 0.25
#: An antenna of known size is sought within this share of its size, and a wavelength, of the brightest window.
SEARCH_REACH = 0.75

#: The size of the image's cells in wavelengths. The coarse one just resolves all that radiates.
FINE_CELL, COARSE_CELL = 0.36, 0.5
#: In wavelengths. Up to this width an image is cheap: it gets the fine cells, and is never cut down.
WIDE_SCAN = 60.0
#: A close scan gets yet finer cells, up to this many.
MOST_FINE_CELLS = 3000
#: The image reaches this many times as far as the largest antenna that a cap or an arc resolves.
VIEW_MARGIN = 1.25


class Spot(NamedTuple):
    """A bright area of an image."""

    #: The x and y of its brightest cell.
    peak: Pair
    box: Rectangle


@dataclass(frozen=True)
class Image:
    """The intensity of a back-projected field, which shows where its sources are."""

    grid: PatchGrid
    #: Of shape (ny, nx), in an arbitrary unit.
    intensity: np.ndarray

    def extent(self, level: float) -> Rectangle | None:
        """The box around all cells above a level, with edges interpolated between cells."""
        if not self.intensity.max() > level:
            return None
        left, right = _crossings(self.grid.axis(0), self.intensity.max(axis=0), level)
        bottom, top = _crossings(self.grid.axis(1), self.intensity.max(axis=1), level)
        return Rectangle.between(np.array([left, bottom]), np.array([right, top]))

    def antenna(self) -> Rectangle:
        """The box around all that is brighter than the image's own sidelobes and noise."""
        found = self.extent(self._edge_level()) or self.grid.region
        return Rectangle(_snapped(np.array(found.center)), found.size)

    def _edge_level(self) -> float:
        peak = float(self.intensity.max())
        return max(EDGE_LEVEL * peak, min(SPECKLE * float(np.median(self.intensity)), peak / CORE_RATIO))

    def parts(self, gap: float, level: float | None = None) -> list[Rectangle]:
        """The boxes round the pieces of `antenna`, or of all over a `level`, that lie over `gap` apart.

        The most powerful comes first.
        """
        level = level or self._edge_level()
        is_bright = self.intensity > level
        window = np.ceil(gap / np.array(self.grid.pitch[::-1])).astype(int)
        labels, count = ndimage.label(ndimage.maximum_filter(is_bright, window))
        pieces = [self.intensity * is_bright * (labels == label) for label in range(1, count + 1)]
        pieces.sort(key=np.sum, reverse=True)
        return [Image(self.grid, piece).extent(level) or self.grid.region for piece in pieces]

    def brightest(self) -> Rectangle:
        """The box around the area that holds the most power, alone."""
        labels, _ = ndimage.label(self.intensity > self.intensity.max() / CORE_RATIO)
        powers = np.bincount(labels.ravel(), self.intensity.ravel() * (labels.ravel() > 0))
        return Image(self.grid, self.intensity * (labels == powers.argmax())).antenna()

    def skirt(self, antenna: Rectangle) -> Rectangle:
        """The box in which a smooth beam fades out. Any other `antenna` keeps its own.

        A beam's field goes on far past its edge, and falls ever more steeply. The ripple round a rim and the blur round
        a deep antenna fall ever more slowly, and patches under them would only loosen the model.
        """
        window = antenna.padded(np.array(antenna.size)).clipped(self.grid.region)
        near = Image(self.grid, self.intensity * self.grid.inside(window))
        edge, faint = near.antenna(), near.extent(SKIRT_LEVEL * self.intensity.max()) or antenna
        skirt = faint.padded(np.subtract(faint.size, edge.size).clip(0) / 2)
        # In a window that ends sooner, every image fades.
        return skirt if (skirt.size < np.minimum(WIDEST_SKIRT * np.array(edge.size), window.size)).all() else antenna

    def tails(self) -> Rectangle:
        """The box around all that stands out of the noise, and a little more for what is just under it."""
        speckle = SPECKLE * float(np.quantile(self.intensity, 0.1)) / TENTH_QUANTILE
        found = self.extent(max(TAIL_LEVEL * self.intensity.max(), speckle)) or self.antenna()
        return found.padded(TAIL_MARGIN * np.array(found.size)).clipped(self.grid.region)

    def center_of(self, size: Pair) -> Pair:
        """Where an antenna of a known size lies, whatever else shines elsewhere in the image."""
        window = np.clip(np.rint(np.divide(size, self.grid.pitch)), 1, self.grid.counts).astype(int)
        in_window = ndimage.uniform_filter(self.intensity, window[::-1], mode="constant")
        row, column = np.unravel_index(in_window.argmax(), in_window.shape)

        x, y = self.grid.axis(0), self.grid.axis(1)
        near_x = np.abs(x - x[column]) <= SEARCH_REACH * size[0] + 1
        near_y = np.abs(y - y[row]) <= SEARCH_REACH * size[1] + 1
        surroundings = Image(self.grid, self.intensity * np.outer(near_y, near_x))
        core = surroundings.extent(self.intensity.max() / CORE_RATIO)
        return _snapped(np.array(core.center if core else (x[column], y[row])))

    def hot_spots(self, most: int, least: float) -> list[Spot]:
        """The areas over an intensity of `least`, brightest first."""
        level = max(self.intensity.max() / CORE_RATIO, least)
        labels, _ = ndimage.label(self.intensity > level)
        spots, peak_intensities = [], []
        for label, (rows, columns) in enumerate(ndimage.find_objects(labels), start=1):
            x, y = self.grid.axis(0)[columns], self.grid.axis(1)[rows]
            own = self.intensity[rows, columns] * (labels[rows, columns] == label)
            row, column = np.unravel_index(own.argmax(), own.shape)
            box = Rectangle.between(np.array([x[0], y[0]]), np.array([x[-1], y[-1]]))
            spots.append(Spot((x[column], y[row]), box))
            peak_intensities.append(own.max())
        brightest_first = np.argsort(np.negative(peak_intensities), kind="stable")
        return [spots[index] for index in brightest_first[:most]]


def _snapped(center: np.ndarray) -> Pair:
    """Labs put the origin on the antenna, and the image cannot place it better than that."""
    return pair(np.where(np.abs(center) < NEAR_ORIGIN, 0.0, center))


def _crossings(positions: np.ndarray, profile: np.ndarray, level: float) -> Pair:
    """The first and the last position at which a profile of intensity passes a level."""
    above = np.flatnonzero(profile > level)

    def crossing(inside: int, outside: int) -> float:
        if not 0 <= outside < len(profile):
            return float(positions[inside])
        cells = [outside, inside]
        return float(np.interp(np.sqrt(level), np.sqrt(profile[cells]), positions[cells]))

    return crossing(above[0], above[0] - 1), crossing(above[-1], above[-1] + 1)


def _in_view(measurement: Measurement) -> Rectangle:
    """The part of the patches' plane that lies behind the scan, less any that a wide cap or arc cannot resolve.

    Samples s apart at the distance d resolve sources within d/2s of where the probe looks. Beyond lie their aliases.
    """
    behind, axes, points = measurement.footprint.padded(1.0), measurement.scan.probe_axis, measurement.points
    if axes is None or measurement.raster is not None or max(behind.size) <= WIDE_SCAN:
        return behind
    distances = points[:, 2] / np.maximum(-axes[:, 2], 1e-9)
    looked_at = points[:, :2] + distances[:, None] * axes[:, :2]
    places = np.unique(points.round(1), axis=0)
    # Not the median, as the samples of a grid in θ and φ crowd toward its pole.
    step = np.quantile(spatial.KDTree(places).query(places, k=[2])[0], 0.9)
    box = Rectangle.between(looked_at.min(axis=0), looked_at.max(axis=0))
    box = box.padded(max(VIEW_MARGIN * np.median(distances) / (2 * step), WIDE_SCAN / 2))
    return box.clipped(behind) if box.overlaps(behind) else behind


class Backprojector:
    """Images readings on the part of the patches' plane that lies behind the scan.

    The image of readings b is the intensity of Aᴴb, where A is the matrix from the image's cells to the samples.
    It works for any geometry, and on a regular grid it is close to the classical hologram.
    """

    def __init__(self, measurement: Measurement, operator: Operator | None = None) -> None:
        self.measurement = measurement
        region = _in_view(measurement)
        widest = FINE_CELL if max(region.size) <= WIDE_SCAN else COARSE_CELL
        # Samples that lie nearer than the cells are apart would each light only the cell behind them.
        finest = math.sqrt(math.prod(region.size) / MOST_FINE_CELLS)
        widest = min(widest, max(measurement.clearance(), finest))
        pitch = (widest, widest)
        if measurement.raster is not None:
            step_x, step_y = measurement.raster.step
            pitch = (commensurate_pitch(step_x, widest), commensurate_pitch(step_y, widest))
        #: The image's cells.
        self.grid = PatchGrid.covering(region, pitch)
        self._operator = operator
        self._last: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def operator(self) -> Operator:
        """The matrix A, built when it is first needed."""
        if self._operator is None:
            self.require_size()
            self._operator = Operator(self.measurement.receivers, self.grid, self.measurement.aperture_components)
        return self._operator

    def for_readings(self, measurement: Measurement) -> "Backprojector":
        """With the same operator, for other readings at the same samples."""
        return Backprojector(measurement, self.operator)

    def require_size(self) -> None:
        """Refuse an image with too many cells, which a wrong unit is the usual cause of."""
        width, height = self.measurement.footprint.size
        limits.require(
            max(self.grid.count, width * height / COARSE_CELL**2),
            5 * limits.PATCHES,
            "cells in the plane behind the scan",
            f"The scan is {width:.3g} by {height:.3g} wavelengths: check the length unit and the frequency.",
        )

    def field(self, readings: np.ndarray) -> np.ndarray:
        """Aᴴb, of shape (components, ny, nx). It must not be changed, as a fit often asks for the same one again."""
        if self.measurement.raster is not None:
            return self.operator.adjoint(readings.astype(np.complex64))
        # A sample that lies beside the antenna and near its plane would outshine it in the cells just behind.
        heights = self.measurement.points[self.measurement.receivers.samples, 2]
        readings = (readings * np.minimum(heights / self.measurement.clearance(), 1)).astype(np.complex64)
        last = self._last
        if last is None or not np.array_equal(last[0], readings):
            last = self._last = readings, self.operator.adjoint(readings)
        return last[1]

    def image(self, readings: np.ndarray) -> Image:
        return Image(self.grid, (np.abs(self.field(readings)) ** 2).sum(axis=0))

    @cached_property
    def of_data(self) -> Image:
        """The image of the readings as they were measured."""
        return self.image(self.measurement.data)
