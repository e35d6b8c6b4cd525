"""Finding the plane in which the field is most compact, which is where an aperture lies."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from nf2ff.model.backprojection import Backprojector
from nf2ff.model.measurement import Measurement

#: In wavelengths: the plane that the search starts from, behind the nearest sample; how near that sample an
#: aperture may lie; the least depth searched behind z = 0; and the least move that is worth a trial.
START, NEAREST, LEAST_DEPTH, LEAST_MOVE = 1.0, 0.25, 8.0, 0.45
PLANES, REFINEMENTS = 13, 2
#: The field must be this much more compact than at z = 0.
LEAST_SHRINKING = 0.95
#: Scattered samples near the patches need direct sums.
MOST_CELLS, MOST_SCATTERED = 100_000, 5000


def compact_plane(measurement: Measurement, readings: Sequence[np.ndarray]) -> float | None:
    """The z, in wavelengths, at which the field's mean magnitude is least, or None if z = 0 is about as good.

    `readings` has an entry for each target.
    The power is the same in every plane, so a smaller mean magnitude is a smaller area.
    """
    nearest = float(measurement.points[:, 2].min())
    start = max(nearest - START, 0.0)
    backprojector = Backprojector(measurement.seen_from(start))
    grid = backprojector.grid
    is_costly = grid.count > MOST_CELLS or (measurement.raster is None and len(measurement.points) > MOST_SCATTERED)
    if is_costly or nearest < 2 * NEAREST:
        return None
    fields = np.concatenate(backprojector.fields(readings))
    strongest = fields[np.argmax([np.linalg.norm(field) for field in fields])]
    lengths = [fft.next_fast_len(int(1.5 * count)) for count in grid.shape]
    v, u = (fft.fftfreq(length, pitch) for length, pitch in zip(lengths, grid.pitch[::-1], strict=True))
    axial_squared = 1 - u**2 - v[:, None] ** 2
    spectrum = fft.fft2(strongest, lengths) * (axial_squared > 0)
    axial = np.sqrt(np.maximum(axial_squared, 0)).astype(np.float32)

    def spread(plane: float) -> float:
        turn = np.float32(2 * np.pi * (start - plane)) * axial
        return float(np.abs(fft.ifft2(spectrum * (np.cos(turn) + 1j * np.sin(turn)))).sum())

    low, high = -max(nearest, LEAST_DEPTH), nearest - NEAREST
    for _ in range(REFINEMENTS):
        planes = np.linspace(low, high, PLANES)
        spreads = [spread(plane) for plane in planes]
        best = int(np.argmin(spreads))
        low, high = planes[max(best - 1, 0)], planes[min(best + 1, PLANES - 1)]
    worthwhile = abs(planes[best]) >= LEAST_MOVE and spreads[best] < LEAST_SHRINKING * spread(0.0)
    return float(planes[best]) if worthwhile else None
