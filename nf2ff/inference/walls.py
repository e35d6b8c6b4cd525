"""Finding the antenna's image in a wall: a wave that crosses the scan from beyond its edge, as no antenna's can."""

from dataclasses import replace

import numpy as np

from nf2ff.inference.corrections import Corrected
from nf2ff.inference.placement import MARGIN, MOST_ISLANDS
from nf2ff.model.patches import Rectangle, pair
from nf2ff.model.support import Support
from nf2ff.utils.compiled import energy

#: The places that are tried lie so many times as far out as the scan's edge. A wall beyond it puts the image past 2.
REACHES = np.geomspace(2, 6, 6)
#: Their bearings, for each wavelength of the scan's width. They then lie under half a beamwidth apart.
BEARINGS_A_WAVELENGTH = 12
#: Readings of each channel that are looked at, which is ample for one wave.
MOST_READINGS = 600
#: Of the residual's energy: what one point's wave must explain. Noise gives about 8 over the number of readings.
LEAST_SHARE, LEAST_OVER_CHANCE = 0.1, 20


def with_image(corrected: Corrected) -> Support | None:
    """The support with sources where the residual points to beyond the scan, if it points anywhere there."""
    measurement, layout = corrected.measurement, corrected.layout
    if len(layout.support.images) >= MOST_ISLANDS:
        return None
    places = _places(measurement.footprint)
    receivers, rng = measurement.receivers, np.random.default_rng(0)
    residuals = receivers.split(corrected.projection.residual * corrected.noise.kept)
    explained, total, count = np.zeros(len(places)), 1e-300, 0
    for channel, residual in zip(receivers.channels, residuals, strict=True):
        rows = rng.permutation(len(residual))[:MOST_READINGS]
        x, y, z = channel.points[rows].T.astype(np.float32)
        distances = np.sqrt((x - places[:, :1]) ** 2 + (y - places[:, 1:]) ** 2 + z**2)
        turns = np.float32(2 * np.pi) * distances
        waves = (np.cos(turns) + 1j * np.sin(turns)) / distances
        explained += np.abs(waves @ residual[rows].astype(np.complex64)) ** 2 / (distances**-2).sum(axis=1)
        total, count = total + energy(residual[rows]), max(count, len(rows))
    if explained.max() < max(LEAST_SHARE, LEAST_OVER_CHANCE / count) * total:
        return None
    image = Rectangle(pair(places[explained.argmax()]), layout.antenna.size).padded(MARGIN)
    if any(image.overlaps(part) for part in layout.support.parts):
        return None
    return replace(layout.support, images=(*layout.support.images, image))


def _places(footprint: Rectangle) -> np.ndarray:
    """Rings of the footprint's shape round it, of shape (count, 2)."""
    count = int(BEARINGS_A_WAVELENGTH * max(*footprint.size, 1))
    bearings = 2 * np.pi * np.arange(count) / count
    outward = np.column_stack([np.cos(bearings), np.sin(bearings)])
    rim = outward / np.abs(outward).max(axis=1, keepdims=True) * footprint.size / 2
    return (footprint.center + np.multiply.outer(REACHES, rim).reshape(-1, 2)).astype(np.float32)
