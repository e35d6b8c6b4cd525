"""The matrix from patches to samples, as an operator that is never stored."""

from typing import Protocol

import numpy as np

from nf2ff.errors import LimitError
from nf2ff.model.convolution import Convolution, commensurate
from nf2ff.model.green import Coupling
from nf2ff.model.patches import PatchGrid
from nf2ff.model.raster import Raster
from nf2ff.model.receivers import Channel, Receivers
from nf2ff.model.spectral import Spectral, SpectralPlan
from nf2ff.utils import threads

#: Of one block of a direct sum, which then takes 8 MB.
BLOCK_ENTRIES = 2**19
#: Below this many samples × patches, a direct sum beats setting up a transform, and its matrix is kept.
CHEAP_ENTRIES = 2**22
#: Above this many, each of a fit's hundreds of direct sums would take many seconds.
MOST_DIRECT_ENTRIES = 2_000_000_000


class Propagator(Protocol):
    """One aperture component, of shape (ny, nx), to the readings of one channel."""

    def forward(self, patches: np.ndarray) -> np.ndarray:
        """A·x: from (ny, nx) to (readings,)."""

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        """Aᴴ·b: from (readings,) to (ny, nx)."""


class Direct:
    """Sums over every patch for every sample, a block of rows at a time. Any geometry, and any poses."""

    def __init__(self, channel: Channel, component: int, grid: PatchGrid) -> None:
        self.channel, self.component, self.grid = channel, component, grid
        self.centers = grid.centers()
        count, step = len(channel.points), max(1, BLOCK_ENTRIES // grid.count)
        self.slices = [slice(start, start + step) for start in range(0, count, step)]
        self._kept: dict[int, np.ndarray] | None = {} if count * grid.count <= CHEAP_ENTRIES else None

    def _block(self, rows: slice) -> np.ndarray:
        if self._kept is not None and rows.start in self._kept:
            return self._kept[rows.start]
        own = self.channel.at(rows)
        block = Coupling(own.pickup, self.component, self.grid).matrix(own.points, *self.centers)
        if self._kept is not None:
            self._kept[rows.start] = block
        return block

    def forward(self, patches: np.ndarray) -> np.ndarray:
        return np.concatenate(threads.parallel_map(lambda rows: self._block(rows) @ patches.ravel(), self.slices))

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        total = threads.parallel_sum(lambda rows: readings[rows].conj() @ self._block(rows), self.slices)
        return total.conj().reshape(self.grid.shape)


def propagator(channel: Channel, component: int, grid: PatchGrid, raster: Raster | None) -> Propagator:
    """The cheapest route from one aperture component to a channel that the geometry allows.

    That is FFT convolution for a regular grid, non-uniform FFTs for scattered samples near one plane, and else a
    direct sum. A probe that turns always needs that.

    Raises
    ------
    LimitError
        If only a direct sum would do, and it is too large.
    """
    entries = len(channel.points) * grid.count
    if raster is not None and (ratios := commensurate(raster, grid)):
        return Convolution(Coupling(channel.pickup, component, grid), raster, channel.samples, grid, ratios)
    if entries > CHEAP_ENTRIES and not channel.pickup.is_posed and (plan := SpectralPlan.find(channel.points, grid)):
        return Spectral(Coupling(channel.pickup, component, grid), channel.points, grid, plan)
    if entries > MOST_DIRECT_ENTRIES:
        raise LimitError(
            f"{len(channel.points):,} samples by {grid.count:,} patches is past the limit of "
            f"{MOST_DIRECT_ENTRIES:,} pairs for samples that are this near the antenna or this spread out. "
            "Use fewer samples or a smaller aperture.size_m."
        )
    return Direct(channel, component, grid)


class Operator:
    """The matrix from the patches' field, of shape (components, ny, nx), to the readings. It is never stored.

    Each channel has a `Propagator` for each aperture component that it senses.
    """

    def __init__(self, receivers: Receivers, grid: PatchGrid, components: tuple[int, ...]) -> None:
        self.receivers = receivers
        self.shape = (len(components), *grid.shape)
        #: By the index of the channel and that of the component.
        self.blocks: dict[tuple[int, int], Propagator] = {}
        for row, channel in enumerate(receivers.channels):
            for column, component in enumerate(components):
                if (row, column) == (1, 1) and are_twins(receivers, components):
                    self.blocks[1, 1] = self.blocks[0, 0]
                elif channel.pickup.senses(component):
                    self.blocks[row, column] = propagator(channel, component, grid, receivers.raster)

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


def are_apart(receivers: Receivers, components: tuple[int, ...]) -> bool:
    """Whether each channel senses its own component of the patches alone, as an ideal probe's Ex and Ey do."""
    sensed = [[channel.pickup.senses(component) for component in components] for channel in receivers.channels]
    return np.array_equal(sensed, np.eye(len(components)))


def are_twins(receivers: Receivers, components: tuple[int, ...]) -> bool:
    """Whether there are two such channels at the same samples, which then have the same matrix."""
    if len(components) != 2 or not are_apart(receivers, components):
        return False
    first, second = receivers.channels
    along_x, along_y = first.pickup.weights[..., 0], second.pickup.weights[..., 1]
    return np.array_equal(first.points, second.points) and np.array_equal(along_x, along_y)
