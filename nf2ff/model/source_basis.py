"""The unknown currents x of a fit: a sheet of magnetic patches, and dipoles through a volume behind it.

x lists the sheet's currents and then the volume's, each kind by kind. All are in the unit of an aperture field: a
dipole's moment is its entry times a patch's area. Lengths are in wavelengths, with z from the sheet.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from nf2ff.model.green import Coupling, dipole_matrix
from nf2ff.model.operators import Operator
from nf2ff.model.patches import PatchGrid
from nf2ff.model.receivers import Channel, Receivers
from nf2ff.model.volume import KINDS, KINDS_OF_COMPONENT, Dipoles, Lattice
from nf2ff.utils import threads

#: Of one block of the matrix: few enough to stay in the processor's cache.
BLOCK_ENTRIES = 2**16


class Part(NamedTuple):
    """The sheet or the volume."""

    #: Its entries of x, which form an array of shape (kinds, sites).
    columns: slice
    lattice: Lattice
    #: Which of the lattice's sites hold sources, of shape (nz, ny, nx).
    active: np.ndarray

    def positions(self) -> np.ndarray:
        """The x, y and z of each of its entries, of shape (3, kinds × sites)."""
        sites = self.lattice.sites()[:, self.active]
        return np.tile(sites, (self.columns.stop - self.columns.start) // sites.shape[1])

    def of(self, values: np.ndarray) -> np.ndarray:
        """Its own among values for all of x, of shape (kinds, sites)."""
        return values[self.columns].reshape(-1, np.count_nonzero(self.active))


@dataclass(frozen=True, eq=False)
class SourceBasis:
    """Where the sources lie, and what each of them gives any receivers."""

    grid: PatchGrid
    #: Which of its patches hold sources, of shape (ny, nx).
    patches: np.ndarray
    #: The aperture components that are fitted: 0 for Eax, 1 for Eay.
    components: tuple[int, ...]
    #: The volume's sites, and which of them hold sources. Both are None for a sheet alone.
    lattice: Lattice | None = None
    sites: np.ndarray | None = None

    @property
    def kinds(self) -> list[int]:
        """Of the volume's dipoles. One polarisation cannot decide those that radiate mostly the other."""
        return list(range(KINDS) if len(self.components) == 2 else KINDS_OF_COMPONENT[self.components[0]])

    @cached_property
    def parts(self) -> list[Part]:
        """The sheet, and then any volume."""
        on_sheet = len(self.components) * np.count_nonzero(self.patches)
        parts = [Part(slice(0, on_sheet), Lattice(self.grid, np.zeros(1)), self.patches[None])]
        if self.lattice is not None and self.sites is not None:
            in_volume = len(self.kinds) * np.count_nonzero(self.sites)
            parts.append(Part(slice(on_sheet, on_sheet + in_volume), self.lattice, self.sites))
        return parts

    @property
    def count(self) -> int:
        """The length of x."""
        return int(self.parts[-1].columns.stop)

    @property
    def sheet_alone(self) -> "SourceBasis":
        return replace(self, lattice=None, sites=None)

    @cached_property
    def _sites_of_parts(self) -> list[np.ndarray]:
        return [np.ascontiguousarray(part.lattice.sites()[:, part.active]) for part in self.parts]

    def positions(self) -> np.ndarray:
        """The x, y and z of each source, of shape (3, count)."""
        return np.hstack([part.positions() for part in self.parts])

    def field(self, currents: np.ndarray) -> np.ndarray:
        """The sheet's part of x as Eax and Eay, of shape (2, ny, nx)."""
        field = np.zeros((2, *self.grid.shape), currents.dtype)
        for component, values in zip(self.components, self.parts[0].of(currents), strict=True):
            field[component][self.patches] = values
        return field

    def dipoles(self, currents: np.ndarray) -> Dipoles | None:
        """The volume's part of x, or None if there is none or it is all zero."""
        volume = self.parts[-1]
        if self.lattice is None or not currents[volume.columns].any():
            return None
        moments = np.zeros((KINDS, *self.lattice.shape), currents.dtype)
        for kind, values in zip(self.kinds, volume.of(currents), strict=True):
            moments[kind][volume.active] = values * self.grid.area
        return Dipoles(self.lattice, moments)

    def blocks(self, receivers: Receivers) -> list[tuple[slice, Channel]]:
        """Runs of rows whose part of the matrix is small, each with those samples of its channel."""
        step = max(1, BLOCK_ENTRIES // self.count)
        blocks = []
        for channel, rows in zip(receivers.channels, receivers.slices, strict=True):
            for start in range(0, len(channel.samples), step):
                own = channel.at(slice(start, start + step))
                blocks.append((slice(rows.start + start, rows.start + start + len(own.samples)), own))
        return blocks

    def rows(self, channel: Channel, dtype: DTypeLike = complex) -> np.ndarray:
        """A channel's rows of the matrix A, of shape (samples, count)."""
        x, y, _ = self._sites_of_parts[0]
        sheet = np.empty((len(channel.points), self.parts[0].columns.stop), dtype)
        Coupling(channel.response, self.components, self.grid).matrix(channel.points, x, y, sheet)
        if self.lattice is None:
            return sheet
        response = replace(channel.response, weights=channel.response.weights * self.grid.area)
        volume = dipole_matrix(response, channel.points, self._sites_of_parts[1])
        return np.hstack([sheet, *(volume[:, kind] for kind in self.kinds)], dtype=dtype)

    def matrix(self, receivers: Receivers, dtype: DTypeLike = complex) -> np.ndarray:
        """All of A, of shape (rows, count)."""
        matrix = np.empty((receivers.rows, self.count), dtype)
        blocks = self.blocks(receivers)
        threads.map_in_halves(lambda block: np.copyto(matrix[block[0]], self.rows(block[1], dtype)), blocks)
        return matrix

    def readings(self, receivers: Receivers, currents: np.ndarray) -> np.ndarray:
        """A·x, with no need to store A."""
        if self.lattice is None:
            field = self.field(currents)[list(self.components)]
            return Operator(receivers, self.grid, self.components).forward(field)
        blocks = self.blocks(receivers)
        return np.concatenate(threads.map_in_halves(lambda block: self.rows(block[1]) @ currents, blocks))
