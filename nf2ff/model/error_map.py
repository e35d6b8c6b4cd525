"""The far field's error band over all directions, kept so that any cut can be given its own."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage


@dataclass(frozen=True, eq=False)
class ErrorMap:
    #: The squared band of the x and y aperture components, in the far field's unit, of shape
    #: (2, nv, nu), on even grids of direction cosines from -1 to 1.
    squares: np.ndarray

    def on_grid(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """At the nearest of its own directions, of shape (len(v), len(u))."""
        counts = self.squares.shape[1:]
        rows, columns = (np.rint((c.clip(-1, 1) + 1) / 2 * (n - 1)) for c, n in zip((v, u), counts, strict=True))
        x, y = self.squares[:, rows.astype(int)][:, :, columns.astype(int)]
        return np.sqrt(np.maximum(x * (1 - v[:, None] ** 2) + y * (1 - u**2), 0))

    def at(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> np.ndarray:
        theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
        u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
        cells = [(c.ravel() + 1) / 2 * (n - 1) for c, n in zip((v, u), self.squares.shape[1:], strict=True)]
        # The band grows exponentially toward the horizon, so it is its logarithm that is interpolated.
        logarithms = np.log(np.maximum(self.squares, 1e-300))
        x, y = (np.exp(ndimage.map_coordinates(m, cells, order=1, mode="nearest")).reshape(u.shape) for m in logarithms)
        return np.sqrt(x * (1 - v**2) + y * (1 - u**2))
