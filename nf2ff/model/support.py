"""The parts of space that may hold sources. Lengths are in wavelengths."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from nf2ff.model.patches import PatchGrid, Rectangle


@dataclass(frozen=True)
class Box:
    """A part of space."""

    face: Rectangle
    #: Its least and greatest z, in the scan's coordinates.
    z: tuple[float, float] = (-np.inf, np.inf)

    def distance(self, positions: np.ndarray) -> np.ndarray:
        """To each of `positions`, of shape (3, count); 0 for those inside."""
        low, high = np.append(self.face.low, self.z[0]), np.append(self.face.high, self.z[1])
        return np.linalg.norm(np.maximum(low - positions.T, positions.T - high).clip(0), axis=1)


@dataclass(frozen=True)
class Support:
    """Where there are sources."""

    #: The antenna with its margin.
    main: Rectangle
    #: Places apart from it that also radiate.
    islands: tuple[Rectangle, ...] = ()
    #: The z of the front and of the back of a volume, from the patches' plane. None for no volume.
    depths: tuple[float, float] | None = None
    #: Places whose sources are no part of the antenna: those that the user excludes, and its images in the walls.
    excluded: tuple[Rectangle, ...] = ()
    images: tuple[Rectangle, ...] = ()

    @property
    def parts(self) -> tuple[Rectangle, ...]:
        return self.main, *self.islands, *self.excluded, *self.images

    @property
    def deep_parts(self) -> list[Rectangle]:
        """Those that any volume lies behind. A wall's image is too far off for its depth to show."""
        return [self.main, *self.islands, *self.excluded]

    @property
    def bounds(self) -> Rectangle:
        """The box round all of it."""
        return reduce(Rectangle.joined, self.parts)

    def scaled(self, factor: float) -> "Support":
        def each(boxes: tuple[Rectangle, ...]) -> tuple[Rectangle, ...]:
            return tuple(box.scaled(factor) for box in boxes)

        depths = None if self.depths is None else (self.depths[0] * factor, self.depths[1] * factor)
        return Support(self.main.scaled(factor), each(self.islands), depths, each(self.excluded), each(self.images))

    def mask(self, grid: PatchGrid) -> np.ndarray:
        """Which patches of a grid over `bounds` belong to it, of shape (ny, nx)."""
        return np.any([grid.inside(part) for part in self.parts], axis=0)
