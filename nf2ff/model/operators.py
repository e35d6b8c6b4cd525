"""The matrix from patches to readings, as an operator that is never stored whole."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import sparse

from nf2ff.model.clusters import CHEAP_PAIRS, Clustered
from nf2ff.model.convolution import Convolution, commensurate
from nf2ff.model.green import Coupling
from nf2ff.model.patches import PatchGrid
from nf2ff.model.probe_response import ProbeResponse
from nf2ff.model.receivers import Channel, Receivers
from nf2ff.model.spectral import Spectral, SpectralPlan
from nf2ff.utils import threads

#: Of the matrix's blocks, for an operator that is applied only a few times.
KEPT_BYTES = 2**27
#: The measured work on one plane for a probe that turns, in terms of a direct sum: of a cell, and of a probe's point.
CELL_WORK, POINT_WORK = 45, 80
#: Clusters gain about this much on a direct sum near one plane, so transforms must gain more.
LEAST_GAIN = 10
#: A smaller grid's FFTs are so short that threads would double their time.
LEAST_ROWS_FOR_THREADS = 50_000


class LinearMap(Protocol):
    """A matrix A from patches to readings."""

    def forward(self, patches: np.ndarray) -> np.ndarray:
        """A·x."""

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        """Aᴴ·b."""


class Operator:
    """A `LinearMap` from the patches' field, of shape (components, ny, nx), by the cheapest route for the geometry.

    That is FFT convolution for a regular grid, non-uniform FFTs for many scattered samples near one plane, and else
    sums by clusters, which keep up to `kept_bytes` of their blocks. Products have the precision of their argument.

    Raises
    ------
    LimitError
        If even those sums would take too long.
    """

    def __init__(
        self, receivers: Receivers, grid: PatchGrid, components: tuple[int, ...], kept_bytes: int = KEPT_BYTES
    ) -> None:
        self.shape = (len(components), *grid.shape)
        self.route = _by_transforms(receivers, grid, components) or Clustered(receivers, grid, components, kept_bytes)
        is_brief = receivers.raster is not None and receivers.rows < LEAST_ROWS_FOR_THREADS
        self._threads = 1 if is_brief and isinstance(self.route, _ByChannel) else None

    def forward(self, patches: np.ndarray) -> np.ndarray:
        with threads.limited(self._threads):
            return self.route.forward(patches).astype(patches.dtype, copy=False)

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        with threads.limited(self._threads):
            return self.route.adjoint(readings).astype(readings.dtype, copy=False)


def _by_transforms(receivers: Receivers, grid: PatchGrid, components: tuple[int, ...]) -> LinearMap | None:
    """None if the samples do not lie near one plane, or are so few that a direct sum beats setting transforms up."""
    raster, channels = receivers.raster, receivers.channels
    if raster is not None and (ratios := commensurate(raster, grid)):
        return _ByChannel(
            receivers, grid, components, lambda channel, own: Convolution(own, raster, channel.samples, grid, ratios)
        )
    if max(len(channel.points) for channel in channels) * grid.count <= CHEAP_PAIRS:
        return None
    is_posed = any(channel.response.is_posed for channel in channels)
    points = np.vstack([_probe_points(channel) if is_posed else channel.points for channel in channels])
    plan = SpectralPlan.find(points, grid)
    if plan is None:
        return None
    work = plan.planes * (CELL_WORK * math.prod(plan.lengths) + POINT_WORK * len(points))
    if is_posed and LEAST_GAIN * work > len(points) * grid.count:
        return None

    def spectral(readers: Receivers) -> LinearMap:
        return _ByChannel(readers, grid, components, lambda channel, own: Spectral(own, channel.points, grid, plan))

    return _Posed(receivers, points, spectral) if is_posed else spectral(receivers)


class _ByChannel:
    """Each channel has a map of its own for each aperture component that it senses, which `propagator` makes."""

    def __init__(
        self,
        receivers: Receivers,
        grid: PatchGrid,
        components: tuple[int, ...],
        propagator: Callable[[Channel, Coupling], LinearMap],
    ) -> None:
        self.receivers, self.shape = receivers, (len(components), *grid.shape)
        #: By the index of the channel and that of the component.
        self.blocks: dict[tuple[int, int], LinearMap] = {}
        for row, channel in enumerate(receivers.channels):
            for column, component in enumerate(components):
                if (row, column) == (1, 1) and are_twins(Receivers(receivers.channels[:2]), components):
                    self.blocks[1, 1] = self.blocks[0, 0]
                elif channel.response.senses(component):
                    self.blocks[row, column] = propagator(channel, Coupling(channel.response, (component,), grid))

    def forward(self, patches: np.ndarray) -> np.ndarray:
        products = threads.parallel_map(lambda at: self.blocks[at].forward(patches[at[1]]), list(self.blocks))
        readings = np.zeros(self.receivers.rows, patches.dtype)
        for (row, _), product in zip(self.blocks, products, strict=True):
            readings[self.receivers.slices[row]] += product
        return readings

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        parts = self.receivers.split(readings)
        products = threads.parallel_map(lambda at: self.blocks[at].adjoint(parts[at[0]]), list(self.blocks))
        patches = np.zeros(self.shape, readings.dtype)
        for (_, column), product in zip(self.blocks, products, strict=True):
            patches[column] += product
        return patches


class _Posed:
    """For a probe that turns: `fields` maps to Ex, Ey and Ez at all of its `points`, and the readings weigh those."""

    def __init__(self, receivers: Receivers, points: np.ndarray, fields: Callable[[Receivers], LinearMap]) -> None:
        points, columns = np.unique(points, axis=0, return_inverse=True)
        everywhere = np.arange(len(points))
        self.fields = fields(
            Receivers([Channel("", ProbeResponse.ideal(axis), everywhere, points) for axis in range(3)])
        )
        weights = np.concatenate([channel.response.weights for channel in receivers.channels])
        rows = np.repeat(np.arange(len(weights)), weights.shape[1])
        shape = (len(weights), len(points))
        by_axis = [sparse.csr_array((weights[..., axis].ravel(), (rows, columns)), shape) for axis in range(3)]
        self.weights = sparse.hstack(by_axis, format="csr")

    def forward(self, patches: np.ndarray) -> np.ndarray:
        return self.weights @ self.fields.forward(patches)

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        return self.fields.adjoint((readings.conj() @ self.weights).conj())


def _probe_points(channel: Channel) -> np.ndarray:
    """Where the probe reads the field, sample after sample: (samples × its points, 3)."""
    return (channel.points[:, None] + channel.response.offsets).reshape(-1, 3)


def are_apart(receivers: Receivers, components: tuple[int, ...]) -> bool:
    """Whether each channel senses its own component of the patches alone, as an ideal probe's Ex and Ey do."""
    sensed = [[channel.response.senses(component) for component in components] for channel in receivers.channels]
    return np.array_equal(sensed, np.eye(len(components)))


def are_twins(receivers: Receivers, components: tuple[int, ...]) -> bool:
    """Whether there are two such channels at the same samples, which then have the same matrix."""
    if len(components) != 2 or not are_apart(receivers, components):
        return False
    first, second = receivers.channels
    along_x, along_y = first.response.weights[..., 0], second.response.weights[..., 1]
    return np.array_equal(first.points, second.points) and np.array_equal(along_x, along_y)
