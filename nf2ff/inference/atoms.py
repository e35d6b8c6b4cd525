"""The shapes of current that the prior is made of, each with a variance of its own.

Every source is one. Alone they would say that an antenna radiates alike in all directions, and the fit would explain
any small error by strong lobes that the scan cannot see. So there are also smooth patches of current, of several
widths, which radiate only round the beam. They take the body of an aperture, and leave its edges to the single sources.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from nf2ff.inference.basis import Basis
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.patches import PatchGrid
from nf2ff.model.source_basis import Part, SourceBasis
from nf2ff.model.volume import Lattice
from nf2ff.utils.linear_algebra import product

#: In wavelengths: the standard deviations of the Gaussian patches. The first is 11 dB down 40° from its beam.
WIDTHS = (0.4, 0.8, 1.6, 3.2)
#: Their spacing over their width, at which they still add up to an even field.
SPACING = 1.5
#: The sheet must be this many widths across, or the patches would have its shape and not their own.
LEAST_ACROSS = 5.0


class Block(NamedTuple):
    """Some readings, and the sources or atoms that reach those alone."""

    rows: slice
    columns: np.ndarray
    basis: Basis


class Atoms:
    """The unknowns z of a dense fit: first x, and then the smooth patches. Together they give the currents.

    `beam` holds the direction cosines that the smooth patches radiate toward. With None there are none.
    """

    def __init__(self, sources: SourceBasis, blocks: list[Block], beam: np.ndarray | None = None) -> None:
        self.sources, self.beam = sources, beam
        self.parts = list(sources.parts)
        #: For each width, from its patches to those of the sheet.
        self._shapes: list[np.ndarray] = []
        region = sources.grid.region
        for width in WIDTHS if beam is not None else ():
            if LEAST_ACROSS * width <= max(region.size):
                self._add(PatchGrid.covering(region, (SPACING * width,) * 2), width, np.asarray(beam))
        self.count = int(self.parts[-1].columns.stop)

        self.blocks: list[Block] = []
        #: For each block, the transpose of the matrix from its atoms to the coefficients of its basis.
        self.matrices: list[np.ndarray] = []
        for number, block in enumerate(blocks):
            own = [number] if len(blocks) > 1 else list(range(len(sources.components)))
            columns = [part.of(np.arange(self.count))[own].ravel() for part in self._smooth_parts]
            self.blocks.append(block._replace(columns=np.concatenate([block.columns, *columns])))
            is_twin = number > 0 and block.basis is blocks[0].basis
            self.matrices.append(self.matrices[0] if is_twin else self._matrix(block.basis, len(own)))

    @property
    def _smooth_parts(self) -> list[Part]:
        return self.parts[len(self.sources.parts) :]

    def _add(self, grid: PatchGrid, width: float, beam: np.ndarray) -> None:
        patches = self.sources.parts[0].lattice.sites()[:2, self.sources.parts[0].active]
        squared_distances = ((patches[:, :, None] - np.array(grid.centers())[:, None]) ** 2).sum(axis=0)
        active = squared_distances.min(axis=0) < width**2 + max(self.sources.grid.pitch) ** 2
        tilt = np.exp(-2j * np.pi * beam @ patches)
        self._shapes.append(np.exp(-squared_distances[:, active] / (2 * width**2)) * tilt[:, None])
        first = self.parts[-1].columns.stop
        columns = slice(first, first + len(self.sources.components) * np.count_nonzero(active))
        self.parts.append(Part(columns, Lattice(grid, np.zeros(1)), active.reshape(1, *grid.shape)))

    def _matrix(self, basis: Basis, components: int) -> np.ndarray:
        if not self._shapes:
            return basis.right
        of_components = np.split(basis.right[: components * len(self._shapes[0])], components)
        return np.vstack(
            [basis.right, *(product(shape.T.astype(own.dtype), own) for shape in self._shapes for own in of_components)]
        )

    def currents(self, unknowns: np.ndarray) -> np.ndarray:
        """From z, of shape (..., count), to x."""
        currents = unknowns[..., : self.sources.count].copy()
        leading = unknowns.shape[:-1]
        for part, shape in zip(self._smooth_parts, self._shapes, strict=True):
            own = unknowns[..., part.columns].reshape(-1, shape.shape[1])
            currents[..., self.parts[0].columns] += (own @ shape.T).reshape(*leading, -1)
        return currents

    @cached_property
    def strengths(self) -> np.ndarray:
        """The squared length of each atom's readings."""
        strengths = np.empty(self.count)
        for block, matrix in zip(self.blocks, self.matrices, strict=True):
            parts = matrix.view(matrix.real.dtype)
            strengths[block.columns] = np.einsum("ij,ij->i", parts, parts)
        return strengths


def mean_direction(backprojector: Backprojector, readings: np.ndarray) -> np.ndarray:
    """The direction cosines that some readings travel toward on average, from the slope of their phase on the sheet."""
    field = backprojector.field(readings)
    turns = np.angle([np.vdot(field[..., 1:], field[..., :-1]), np.vdot(field[:, 1:], field[:, :-1])]) / (2 * np.pi)
    return turns / backprojector.grid.pitch
