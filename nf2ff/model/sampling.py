"""How a scan samples its surface: its grid, its step, its rim and its order."""

import math
from functools import cached_property

import numpy as np
from scipy import spatial

from nf2ff.model.raster import find_raster
from nf2ff.model.receivers import Receivers
from nf2ff.model.schedule import Schedule, possible_schedules
from nf2ff.scan import Scan, readings_at
from nf2ff.utils.decibels import power_db

#: The scattered samples whose neighbours are looked at, which is ample for a median.
MOST_PROBED = 20_000
#: In wavelengths. A wider step aliases. It is a little over a half, as labs round their steps.
WIDEST_PLAIN_STEP = 0.51
#: In wavelengths. With a wider step, aliases also show beside the antenna in its image.
WIDEST_IMAGING_STEP = 0.7
#: Nearer than this, in wavelengths, a scan sees evanescent detail that needs finer patches.
CLOSE = 0.2
#: In wavelengths. A wider gap between the samples' heights parts two planes; a narrower one is the scanner's error.
PLANE_GAP = 0.15
#: In wavelengths. Nearer planes are a pair that cancels an echo, by the very difference that an offset would give.
ECHO_PAIR = 0.45
#: Scattered samples within this share of the step count as two visits to one position.
SAME_PLACE = 0.1
#: On a square grid the eight nearest neighbours lie (1 + √2)/2 steps away on average.
NEIGHBOUR_DISTANCE = 1.207
#: Repeated readings show a slow drift if they lie this share of the scan's time apart. Nearer ones see little of it.
LEAST_TIE_SPAN = 0.25


class Sampling:
    """The geometry of a scan's samples, which all of its patterns share. Lengths are in metres."""

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        #: None if the samples are scattered or on several planes.
        self.raster_m = find_raster(scan)

    @cached_property
    def tree(self) -> spatial.KDTree:
        """Of the samples' positions, for finding neighbours."""
        return spatial.KDTree(np.stack([self.scan.x, self.scan.y, self.scan.z], axis=1))

    @cached_property
    def schedules(self) -> list[Schedule]:
        """The orders in which the samples may have been measured."""
        return possible_schedules(self.scan, self.raster_m)

    @cached_property
    def places(self) -> np.ndarray:
        """A number for each sample, which samples with the same position and polarisation share."""
        if self.raster_m is not None and self.scan.probe_polarization is None:
            return self.raster_m.cells
        tree, step_m = self.tree, min(self.step_m)
        if self.scan.probe_polarization is not None:
            tree = spatial.KDTree(np.hstack([tree.data, step_m * self.scan.probe_polarization]))
        distances, nearest = tree.query(tree.data, 2, distance_upper_bound=SAME_PLACE * step_m)
        return np.where(np.isfinite(distances), nearest, tree.n).min(axis=1)

    def planes(self, wavelength_m: float) -> np.ndarray:
        """Each sample's plane or close pair of planes, from 0 for the nearest. All are 0 for any other surface."""
        scan = self.scan
        heights = np.unique(scan.z)
        index = np.searchsorted(heights[1:][np.diff(heights) > ECHO_PAIR * wavelength_m], scan.z, side="right")
        for own in (index == plane for plane in range(index.max() + 1 if index.any() else 0)):
            x, y = scan.x[own], scan.y[own]
            # A wall's ring of samples, or two lines of a cylinder, leave the middle of their box empty.
            in_middle = (np.abs(x - x.mean()) < np.ptp(x) / 4) & (np.abs(y - y.mean()) < np.ptp(y) / 4)
            if not in_middle.any() or np.ptp(scan.z[own]) > ECHO_PAIR * wavelength_m:
                return np.zeros_like(index)
        return index

    def has_ties(self, receivers: Receivers) -> bool:
        """Whether some position was read again much later, as in a tie scan, which shows even a slow drift."""
        places, clock = self.places, self.schedules[0].clock
        revisited = np.flatnonzero(np.bincount(places)[places] > 1)
        # A pass for each polarisation visits every place twice but repeats no reading, so look within one channel.
        for channel in receivers.channels if len(revisited) else ():
            samples = np.intersect1d(channel.samples, revisited)
            by_place = samples[np.argsort(places[samples], kind="stable")]
            time_gaps = np.abs(np.diff(clock[by_place]))[np.diff(places[by_place]) == 0]
            if time_gaps.max(initial=0) >= LEAST_TIE_SPAN:
                return True
        return False

    @cached_property
    def empty_grid_points(self) -> int:
        """The grid's points with no sample, or 0 with no grid. A count of samples cannot tell, as some may repeat."""
        if self.raster_m is None:
            return 0
        is_empty = np.ones(math.prod(self.raster_m.counts), bool)
        is_empty[self.raster_m.cells] = False
        return int(np.count_nonzero(is_empty))

    @cached_property
    def step_m(self) -> tuple[float, float]:
        """The grid's step along x and y, or the typical spacing of scattered samples."""
        if self.raster_m is not None:
            return self.raster_m.step_m
        probed = self.tree.data[:: math.ceil(self.tree.n / MOST_PROBED)]
        distances, _ = self.tree.query(probed, min(9, self.tree.n))
        to_neighbours = distances[:, 1:]  # the nearest is the sample itself
        step_m = float(np.median(to_neighbours.mean(axis=1))) / NEIGHBOUR_DISTANCE
        return step_m, step_m

    @cached_property
    def rim(self) -> np.ndarray:
        """The indices of the samples on the scan's open boundary."""
        scan, raster = self.scan, self.raster_m
        if raster is not None and self.empty_grid_points == 0:
            return np.flatnonzero(_at_either_end(scan.x, raster.step_m[0]) | _at_either_end(scan.y, raster.step_m[1]))

        # Seen from the antenna, the rim is the sample nearest the horizon in each sector.
        x = scan.x - (scan.x.min() + scan.x.max()) / 2
        y = scan.y - (scan.y.min() + scan.y.max()) / 2
        sectors = int(np.clip(np.sqrt(len(x)), 4, 360))
        sector = np.rint(np.arctan2(y, x) * sectors / (2 * np.pi)).astype(int) % sectors
        order = np.lexsort([np.hypot(x, y) / scan.z, sector])
        is_last_of_sector = np.append(np.diff(sector[order]) != 0, True)
        return order[is_last_of_sector]

    def edge_level_db(self, index: int) -> float:
        """The strongest field on the rim over the strongest anywhere, for the pattern of that index."""
        power = intensity(list(readings_at(self.scan, index).values()))
        return float(power_db(power[self.rim].max() / power.max()))


def _at_either_end(positions: np.ndarray, step: float) -> np.ndarray:
    return (positions < positions.min() + step / 2) | (positions > positions.max() - step / 2)


def intensity(components: list[np.ndarray]) -> np.ndarray:
    """The sum of squared magnitudes, in which what was not measured counts as zero."""
    total = np.zeros(components[0].shape)
    for values in components:
        total += np.fmax(np.square(values.real, dtype=float) + np.square(values.imag, dtype=float), 0)
    return total
