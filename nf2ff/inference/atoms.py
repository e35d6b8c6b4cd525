"""The shapes of current that the prior is made of, each with a variance of its own.

Every source is one. Alone they would say that an antenna radiates alike in all directions, and the fit would explain
any small error by strong lobes that the scan cannot see. So there are also smooth patches of current, of several
widths, which radiate only round the beam. They take the body of an aperture, and leave its edges to the single sources.
"""

import numpy as np

from nf2ff.inference.span import DenseSpan
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.patches import PatchGrid
from nf2ff.model.source_basis import Part
from nf2ff.model.volume import Lattice
from nf2ff.utils.linear_algebra import product, row_energies

#: In wavelengths: the standard deviations of the Gaussian patches. The first is 11 dB down 40° from its beam.
WIDTHS = (0.4, 0.8, 1.6, 3.2)
#: Their spacing over their width, at which they still add up to an even field.
SPACING = 1.5
#: The sheet must be this many widths across, or the patches would have its shape and not their own.
LEAST_ACROSS = 5.0


class Atoms:
    """The unknowns z of a dense fit: first x, and then the smooth patches. Together they give the currents.

    `weights` are those of the readings. `beam` holds the direction cosines that the smooth patches radiate toward.
    With None there are none.
    """

    def __init__(self, span: DenseSpan, weights: np.ndarray, beam: np.ndarray | None = None) -> None:
        self.sources, self.beam = span.sources, beam
        self.parts = list(self.sources.parts)
        #: For each width, from its patches to those of the sheet.
        self._shapes: list[np.ndarray] = []
        region = self.sources.grid.region
        for width in WIDTHS if beam is not None else ():
            if LEAST_ACROSS * width <= max(region.size):
                self._add(PatchGrid.covering(region, (SPACING * width,) * 2), width, np.asarray(beam))
        self.count = int(self.parts[-1].columns.stop)

        #: Each block's atoms, and the transpose of the matrix B from those to its coefficients.
        self.of_blocks: list[np.ndarray] = []
        self.matrices: list[np.ndarray] = []
        components = np.arange(len(self.sources.components)).reshape(len(span.blocks), -1)
        for (rows, columns, basis), own in zip(span.blocks, components, strict=True):
            smooth = [part.of(np.arange(self.count))[own].ravel() for part in self._smooth_parts]
            self.of_blocks.append(np.concatenate([columns, *smooth]))
            self.matrices.append(self._matrix(basis.right(basis.weighted(weights[rows])), len(own)))
        #: The squared length of each atom's readings.
        self.strengths = self.joined([row_energies(matrix) for matrix in self.matrices])

    @property
    def _smooth_parts(self) -> list[Part]:
        return self.parts[len(self.sources.parts) :]

    def _add(self, grid: PatchGrid, width: float, beam: np.ndarray) -> None:
        patches = self.sources.parts[0].lattice.sites()[:2, self.sources.parts[0].active]
        squared_distances = ((patches[:, :, None] - np.array(grid.centers())[:, None]) ** 2).sum(axis=0)
        active = squared_distances.min(axis=0) < width**2 + max(self.sources.grid.pitch) ** 2
        tilt = np.exp(-2j * np.pi * beam @ patches)
        # Far tails would be denormal in single precision, which slows a product tenfold.
        exponents = np.minimum(squared_distances[:, active] / (2 * width**2), 30)
        self._shapes.append(np.exp(-exponents) * tilt[:, None])
        first = self.parts[-1].columns.stop
        columns = slice(first, first + len(self.sources.components) * np.count_nonzero(active))
        self.parts.append(Part(columns, Lattice(grid, np.zeros(1)), active.reshape(1, *grid.shape)))

    def _matrix(self, right: np.ndarray, components: int) -> np.ndarray:
        of_components = np.split(right[: components * np.count_nonzero(self.sources.patches)], components)
        smooth = [product(shape.T.astype(own.dtype), own) for shape in self._shapes for own in of_components]
        return np.vstack([right, *smooth])

    def joined(self, parts: list[np.ndarray]) -> np.ndarray:
        """From each block's values, along a last axis, to those of all the atoms."""
        joined = np.empty((*parts[0].shape[:-1], self.count), parts[0].dtype)
        for own, part in zip(self.of_blocks, parts, strict=True):
            joined[..., own] = part
        return joined

    def currents(self, unknowns: np.ndarray) -> np.ndarray:
        """From z, of shape (..., count), to x."""
        currents = unknowns[..., : self.sources.count].copy()
        leading = unknowns.shape[:-1]
        for part, shape in zip(self._smooth_parts, self._shapes, strict=True):
            own = unknowns[..., part.columns].reshape(-1, shape.shape[1])
            currents[..., self.parts[0].columns] += (own @ shape.T).reshape(*leading, -1)
        return currents


def mean_direction(backprojector: Backprojector, readings: np.ndarray) -> np.ndarray:
    """The direction cosines that some readings travel toward on average, from the slope of their phase on the sheet."""
    field = backprojector.field(readings)
    turns = np.angle([np.vdot(field[..., 1:], field[..., :-1]), np.vdot(field[:, 1:], field[:, :-1])]) / (2 * np.pi)
    return turns / backprojector.grid.pitch
