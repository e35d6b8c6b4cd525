"""What a fit of the sheet alone would get wrong of currents behind it that the scan does not show.

A sheet that explains the readings does not prove that the antenna is flat. Weak currents further back leave only
noise in the residual, and yet the sheet carries their field wrongly past the scan's edge.
"""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from nf2ff.analysis.trust.direction_grid import DirectionGrid
from nf2ff.analysis.trust.effects import Effects
from nf2ff.inference import placement
from nf2ff.inference.layout import Layout, thinned, with_volume
from nf2ff.inference.span import DenseSpan
from nf2ff.utils.compiled import energy
from nf2ff.utils.linear_algebra import complex_normal

#: Of the random antennas that stand for such currents: how many, and the sites of each.
DRAWS, SITES = 4, 60
#: Of the sheet's fit to them. A learnt prior would follow them about this far.
REGULARIZATION = 0.01
#: Of the most power that could go unnoticed. The band is over twice a deviation, so it reaches about that limit.
LIKELY_SHARE = 0.17
#: The same behind a sheet that had to move back, which shows that the antenna has some depth.
SHARE_ONCE_MOVED = 0.25


class _Trial(NamedTuple):
    """Means over the random antennas."""

    #: The energy of their readings that the sheet cannot give.
    residual: float
    #: The power that they radiate in any one direction, and that of the fit's error in each.
    power: float
    error: np.ndarray


#: The beams of a frequency share a layout, and an entry lasts as long as that does.
_trials: WeakKeyDictionary[Layout, _Trial] = WeakKeyDictionary()


def hidden_depth_variance(effects: Effects, power: np.ndarray) -> np.ndarray | float:
    """In each direction, for currents as strong as the residual and the sidelobes of the pattern's `power` allow."""
    best, directions = effects.scan_model.best, effects.directions
    layout = best.corrected.layout
    if layout.sources.lattice is not None or (best.dense_span is None and effects.scan_model.is_planar_array):
        return 0.0
    sidelobes = np.median(power[directions.visible])
    if best.dense_span is None:
        # So wide a sheet mimics any depth within the scan, so the residual sets no limit.
        return LIKELY_SHARE * sidelobes * _unseen_share(layout, directions) ** 2
    if layout not in _trials:
        _trials[layout] = _try(layout, best.dense_span)
    trial = _trials[layout]
    share = SHARE_ONCE_MOVED if layout.plane < 0 else LIKELY_SHARE
    # The noise's own energy is uncertain by the root of the number of readings.
    unnoticed = best.posterior.excess * best.corrected.left_over * np.sqrt(len(best.corrected.data)) * share
    return trial.error * min(unnoticed / (trial.residual or 1), sidelobes / trial.power)


def _unseen_share(layout: Layout, directions: DirectionGrid) -> np.ndarray:
    """In each direction, the share of the rays from the back of the usual volume that miss the scan."""
    measurement, face = layout.backprojector.measurement, layout.support.main
    u, v = directions.u, directions.v[:, None]
    path = (measurement.clearance() + placement.USUAL_DEPTH) / np.sqrt(np.maximum(1 - u**2 - v**2, 1e-9))
    seen = np.ones(path.shape)
    for axis, cosine in enumerate((u, v)):
        high = np.minimum(face.high[axis] + path * cosine, measurement.footprint.high[axis])
        low = np.maximum(face.low[axis] + path * cosine, measurement.footprint.low[axis])
        seen *= np.clip((high - low) / face.size[axis], 0, 1)
    return 1 - seen


def _try(layout: Layout, span: DenseSpan) -> _Trial:
    measurement = layout.backprojector.measurement
    front = min(0, measurement.clearance(layout.support.main) - placement.LEAST_CLEARANCE)
    box = layout.support.main.clipped(layout.antenna.padded(placement.MARGIN))
    sources = thinned(with_volume(layout.sources, [box], (front, front - placement.USUAL_DEPTH)), SITES)
    sheet, volume = (part.columns for part in sources.parts)
    hidden = complex_normal(np.random.default_rng(0), DRAWS, sources.count)
    hidden[:, sheet] = 0
    volume_alone = replace(sources, patches=np.zeros_like(sources.patches))
    readings = volume_alone.readings(measurement.receivers, hidden[:, volume].T).T

    errors = -hidden
    errors[:, sheet] = span.flat_fit(readings, REGULARIZATION)
    residual = 0.0
    for rows, _, basis in span.blocks:
        residual += energy(readings[:, rows] - basis.even.readings(basis.even.coefficients(readings[:, rows]))) / DRAWS
    directions = DirectionGrid(sources)
    return _Trial(residual, directions.power(hidden[:1])[directions.visible].mean(), directions.power(errors))
