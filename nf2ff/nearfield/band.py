"""The error band of a near field, from the far field's band and the aperture field. Lengths are in wavelengths.

It has four parts, which add in power:

- The far field's error is taken to come from unrelated sources all over the aperture. Each sends a point the far
  field's band in that direction, over the distance. Far away, this is the far field's own band.
- The waves just past the horizon are unknown, and are taken to be as strong as those on it. They fall off as one more
  power of the distance.
- Finer detail, such as an array's single elements, is unknown too. It is as strong as the aperture field nearby, and
  dies out exponentially.
- Close to a sheet, the field is that of the currents without their ripple. What the ripple would add may be real.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from nf2ff.model.error_map import ErrorMap
from nf2ff.model.sources import RIPPLE_REACH, Sources

#: The cells into which the aperture is divided. The band is smooth, so few will do.
MOST_SOURCE_CELLS = 256
#: The points that are done at once, few enough for their pairs with the cells to stay in the processor's cache.
BLOCK_POINTS = 256
#: The waves past the horizon, over the far field on it.
HORIZON_MARGIN = 2.0
#: The finer detail on the antenna's front, over the aperture field there,
DETAIL_LEVEL = 2.0
#: and how fast it dies out, in nepers a wavelength: as the first evanescent wave of an array with a pitch of 0.75.
DETAIL_DECAY = 2 * np.pi * math.sqrt(1 / 0.75**2 - 1)


def near_band(sources: Sources, error_map: ErrorMap, points_m: np.ndarray) -> np.ndarray:
    """A bound on the length of the error of E at `points_m` (count, 3), in the scan's unit. That of H goes with it."""
    centers, size, levels = _cells(sources)
    shares = error_shares(levels**2)
    u, v = (np.linspace(-1, 1, count) for count in error_map.squares.shape[:0:-1])
    far = (error_map.on_grid(u, v) / sources.wavelength_m) ** 2
    horizon = HORIZON_MARGIN**2 * _horizon_power(sources, error_map) / (2 * np.pi) ** 2
    plane = sources.z_m / sources.wavelength_m

    def of_block(points: np.ndarray) -> np.ndarray:
        dx, dy = points[:, :1] - centers[0], points[:, 1:2] - centers[1]
        # A cell is no point, and the last term keeps its field finite on it.
        squared = dx**2 + dy**2 + (points[:, 2:] - plane) ** 2 + size.prod() / (2 * np.pi)
        distance = np.sqrt(squared)
        columns = np.rint((dx / distance + 1) * (len(u) - 1) / 2).astype(int)
        rows = np.rint((dy / distance + 1) * (len(v) - 1) / 2).astype(int)
        spreading = ((far[rows, columns] + horizon / squared) / squared) @ shares

        beside = np.maximum(np.abs(dx) - size[0] / 2, 0) ** 2 + np.maximum(np.abs(dy) - size[1] / 2, 0) ** 2
        gap = np.sqrt(beside + (points[:, 2:] - max(plane, 0)) ** 2)
        detail = DETAIL_LEVEL * (levels * np.exp(-DETAIL_DECAY * gap)).max(axis=1)
        return np.sqrt(spreading + detail**2)

    blocks = np.array_split(points_m / sources.wavelength_m, math.ceil(len(points_m) / BLOCK_POINTS))
    return np.hypot(np.concatenate([of_block(block) for block in blocks]), _of_ripple(sources, points_m))


def error_shares(intensity: np.ndarray) -> np.ndarray:
    """Each cell's share of an error's power. Half is spread evenly, as noise is, and half follows the field."""
    return (1 / intensity.size + intensity / (intensity.sum() or 1)) / 2


def _cells(sources: Sources) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cells' centres (2, n), their width and height, and the strongest aperture field in each (n,)."""
    grid = sources.grid
    stride = math.ceil(math.sqrt(grid.count / MOST_SOURCE_CELLS))
    strides = np.minimum(stride, grid.counts)
    level = ndimage.maximum_filter(np.linalg.norm(sources.aperture_field, axis=0), strides[::-1] | 1)
    columns, rows = (
        np.arange((count - 1) % step // 2, count, step) for count, step in zip(grid.counts, strides, strict=True)
    )
    x, y = np.meshgrid(grid.axis(0)[columns], grid.axis(1)[rows])
    return np.array([x.ravel(), y.ravel()]), strides * grid.pitch, level[np.ix_(rows, columns)].ravel()


def _of_ripple(sources: Sources, points_m: np.ndarray) -> np.ndarray:
    level = np.zeros(len(points_m))
    if sources.dipoles is None:
        is_close = points_m[:, 2] - sources.z_m < RIPPLE_REACH * sources.wavelength_m
        ripple = replace(sources, fitted_field=sources.fitted_field - sources.aperture_field, resolved_field=None)
        level[is_close] = np.linalg.norm(ripple.near_field(*points_m[is_close].T), axis=0)
    return level


def _horizon_power(sources: Sources, error_map: ErrorMap) -> float:
    """The mean square, round the horizon, of the far field and its band, over the square of the wavelength."""
    phi_deg = np.arange(0, 360, 3)
    e_theta, e_phi = sources.far_field(90, phi_deg)
    power = np.abs(e_theta) ** 2 + np.abs(e_phi) ** 2 + error_map.at(90, phi_deg) ** 2
    return float(power.mean()) / sources.wavelength_m**2
