"""Noticing waves whose phase turns faster along the scan than the frequency allows.

Such waves are evanescent, and die out within a wavelength of the antenna. If the scan holds them further out, the
frequency is too low or the lengths too small. They show at the rim, where the rays are steepest. A wave's slowness
is its wavenumber along the scan over that of free space, and is at most 1 if it propagates.
"""

import numpy as np

from nf2ff.model.measurement import Measurement
from nf2ff.utils.compiled import energy

#: Samples along each side of the squares in which one wave is sought. A wider one would span rays of many angles.
BLOCK = 5
#: In wavelengths. Nearer than this, evanescent waves are real.
LEAST_DISTANCE = 0.75
#: A wave counts from this slowness on, which leaves 3 % for the error of the estimate.
LEAST_SLOWNESS = 1.03
#: So many squares must show such a wave, so that one disturbed place raises no warning.
LEAST_BLOCKS = 3
#: And this share of those that show any one wave.
LEAST_SLOW_SHARE = 0.25
#: The least correlation of neighbouring samples in one clean wave. Noise gives about 0.2.
LEAST_COHERENCE = 0.85
#: In turns from one sample to the next. A standing wave gives a half, whatever its length.
MOST_TURN = 0.485
#: About this many samples are enough to tell which channel is the stronger.
SAMPLES_COMPARED = 10_000


def slowest_wave(measurement: Measurement) -> float | None:
    """The median slowness of the waves on the rim, or None unless it is too slow at several places. It needs a grid."""
    slownesses = rim_slownesses(measurement)
    if slownesses is None or measurement.points[0, 2] < LEAST_DISTANCE:
        return None
    too_slow = slownesses[slownesses > LEAST_SLOWNESS]
    # Where waves from two places cross, the phase may turn faster than that of either.
    is_common = len(too_slow) >= max(LEAST_BLOCKS, LEAST_SLOW_SHARE * len(slownesses))
    return float(np.median(too_slow)) if is_common else None


def rim_slownesses(measurement: Measurement) -> np.ndarray | None:
    """That of each square on the rim which holds one travelling wave. None without a grid that has such squares."""
    raster = measurement.raster
    if raster is None or min(raster.counts) < 2 * BLOCK:
        return None
    blocks = np.nan_to_num(_rim_blocks(raster.image(_stronger_channel(measurement)))).astype(complex)
    blocks /= measurement.scale
    turns_x, is_clean_x = _phase_steps(blocks[:, :, :-1], blocks[:, :, 1:])
    turns_y, is_clean_y = _phase_steps(blocks[:, :-1], blocks[:, 1:])
    return np.hypot(turns_x / raster.step[0], turns_y / raster.step[1])[is_clean_x & is_clean_y]


def _stronger_channel(measurement: Measurement) -> np.ndarray:
    tangential = [values for name, values in measurement.readings.items() if name != "ez"]
    stride = 1 + len(tangential[0]) // SAMPLES_COMPARED
    return max(tangential, key=lambda values: energy(np.nan_to_num(values[::stride])))


def _phase_steps(behind: np.ndarray, ahead: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each block, the mean turns of phase from a sample to the next, and whether it holds one travelling wave."""
    product = (ahead * behind.conj()).sum(axis=(1, 2))
    turns = np.angle(product) / (2 * np.pi)
    norms = np.linalg.norm(ahead, axis=(1, 2)) * np.linalg.norm(behind, axis=(1, 2))
    return turns, (np.abs(product) > LEAST_COHERENCE * norms) & (np.abs(turns) < MOST_TURN)


def _rim_blocks(image: np.ndarray) -> np.ndarray:
    """The squares along the four edges of an image, of shape (count, BLOCK, BLOCK)."""
    rows, columns = (np.linspace(0, count - BLOCK, count // BLOCK).astype(int) for count in image.shape)
    corners = set()
    for row in rows:
        corners |= {(row, columns[0]), (row, columns[-1])}
    for column in columns:
        corners |= {(rows[0], column), (rows[-1], column)}
    return np.array([image[row : row + BLOCK, column : column + BLOCK] for row, column in sorted(corners)])
