"""The parts of space that may hold sources. Lengths are in wavelengths."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from nf2ff.model.patches import PatchGrid, Rectangle


@dataclass(frozen=True)
class Support:
    """Where there are sources."""

    #: The antenna with its margin.
    main: Rectangle
    #: Places apart from it that also radiate.
    islands: tuple[Rectangle, ...] = ()
    #: The z of the front and of the back of a volume behind the main box, from the patches' plane. None for no volume.
    depths: tuple[float, float] | None = None

    @property
    def bounds(self) -> Rectangle:
        """The box round all of it."""
        return reduce(Rectangle.joined, self.islands, self.main)

    def scaled(self, factor: float) -> "Support":
        islands = tuple(island.scaled(factor) for island in self.islands)
        depths = None if self.depths is None else (self.depths[0] * factor, self.depths[1] * factor)
        return Support(self.main.scaled(factor), islands, depths)

    def mask(self, grid: PatchGrid) -> np.ndarray:
        """Which patches of a grid over `bounds` belong to it, of shape (ny, nx)."""
        return np.any([grid.inside(part) for part in (self.main, *self.islands)], axis=0)
