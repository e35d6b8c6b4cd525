"""Where each reading was taken, and by what probe. Lengths are in wavelengths."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from nf2ff.model.probe_response import ProbeResponse
from nf2ff.model.raster import Raster


@dataclass(frozen=True, eq=False)
class Channel:
    """The samples that one probe orientation measured."""

    #: Such as "ex".
    name: str
    response: ProbeResponse
    #: Their indices in the scan.
    samples: np.ndarray
    #: Their x, y and z, of shape (samples, 3).
    points: np.ndarray

    def at(self, picked: np.ndarray | slice) -> "Channel":
        """With only some of its samples, counted from its first."""
        return Channel(self.name, self.response.at(picked), self.samples[picked], self.points[picked])


@dataclass(frozen=True, eq=False)
class Receivers:
    """The rows of the matrix A from sources to readings: one channel after another."""

    channels: list[Channel]
    #: The regular grid that the samples lie on, if any.
    raster: Raster | None = None

    @cached_property
    def slices(self) -> list[slice]:
        """Each channel's rows."""
        ends = accumulate((len(channel.samples) for channel in self.channels), initial=0)
        return [slice(start, stop) for start, stop in pairwise(ends)]

    @property
    def rows(self) -> int:
        return self.slices[-1].stop

    @cached_property
    def samples(self) -> np.ndarray:
        """The index of the scan's sample that each row belongs to."""
        return np.concatenate([channel.samples for channel in self.channels])

    @cached_property
    def channel_numbers(self) -> np.ndarray:
        """The index in `channels` that each row belongs to."""
        lengths = [len(channel.samples) for channel in self.channels]
        return np.repeat(np.arange(len(lengths), dtype=np.int8), lengths)

    def split(self, readings: np.ndarray) -> list[np.ndarray]:
        """Each channel's part of some readings, as a view."""
        return [readings[rows] for rows in self.slices]

    def at_rows(self, rows: np.ndarray) -> "Receivers":
        """Only these rows, which are in ascending order."""
        channels = []
        for channel, own in zip(self.channels, self.slices, strict=True):
            picked = rows[(own.start <= rows) & (rows < own.stop)] - own.start
            channels.append(channel.at(picked))
        return Receivers(channels)

    def moved(self, axis: int, distance: float) -> "Receivers":
        """With the probe further along x (0), y (1) or z (2) at every sample."""
        channels = [replace(channel, response=channel.response.moved(axis, distance)) for channel in self.channels]
        return replace(self, channels=channels)

    def displaced(self, shifts: np.ndarray) -> "Receivers":
        """With the probe off each of the scan's samples by `shifts`, of shape (samples, 3)."""
        return Receivers([replace(each, points=each.points + shifts[each.samples]) for each in self.channels])
