"""Finding the plane in which the field is most compact, which is where an aperture lies."""

import numpy as np
from scipy import fft

from nf2ff.model.backprojection import Backprojector
from nf2ff.model.measurement import Measurement

#: In wavelengths behind the nearest sample. The field is imaged there once, and carried on by plane waves.
START = 1.0
#: In wavelengths. No aperture is sought nearer to a sample.
NEAREST = 0.25
#: In wavelengths. The search reaches at least this far behind z = 0, as a horn's phase centre may.
LEAST_DEPTH = 8.0
#: In wavelengths. A shorter move is within the depth of focus, and is not worth a trial.
LEAST_MOVE = 0.45
#: The planes of one pass, and the passes. The second lies between the neighbours of the first one's best.
PLANES, PASSES = 13, 2
#: The field must be this much more compact than at z = 0.
LEAST_SHRINKING = 0.95
#: The FFT's length over the image's, which leaves the field room to spread.
PADDING = 1.5
#: With more cells, the search would take longer than the fit.
MOST_CELLS = 100_000
#: So would it with more scattered samples, which need direct sums this near the image.
MOST_SCATTERED = 5000


def compact_plane(measurement: Measurement, readings: np.ndarray) -> float | None:
    """The z, in wavelengths, at which the field's mean magnitude is least, or None if z = 0 is about as good.

    The power is the same in every plane, so a smaller mean magnitude is a smaller area.
    """
    nearest = float(measurement.points[:, 2].min())
    start = max(nearest - START, 0.0)
    backprojector = Backprojector(measurement.seen_from(start))
    grid = backprojector.grid
    is_costly = grid.count > MOST_CELLS or (measurement.raster is None and len(measurement.points) > MOST_SCATTERED)
    if is_costly or nearest < 2 * NEAREST:
        return None
    fields = backprojector.field(readings)
    strongest = fields[np.argmax([np.linalg.norm(field) for field in fields])]
    lengths = [fft.next_fast_len(int(PADDING * count)) for count in grid.shape]
    u, v = grid.fft_cosines(lengths)
    axial_squared = 1 - u**2 - v**2
    spectrum = fft.fft2(strongest, lengths) * (axial_squared > 0)
    axial = np.sqrt(np.maximum(axial_squared, 0)).astype(np.float32)

    def spread(plane: float) -> float:
        # In single precision, a sine and a cosine are several times quicker than a complex exponential.
        turn = np.float32(2 * np.pi * (start - plane)) * axial
        return float(np.abs(fft.ifft2(spectrum * (np.cos(turn) + 1j * np.sin(turn)))).sum())

    low, high = -max(nearest, LEAST_DEPTH), nearest - NEAREST
    for _ in range(PASSES):
        planes = np.linspace(low, high, PLANES)
        spreads = [spread(plane) for plane in planes]
        best = int(np.argmin(spreads))
        low, high = planes[max(best - 1, 0)], planes[min(best + 1, PLANES - 1)]
    worthwhile = abs(planes[best]) >= LEAST_MOVE and spreads[best] < LEAST_SHRINKING * spread(0.0)
    return float(planes[best]) if worthwhile else None
