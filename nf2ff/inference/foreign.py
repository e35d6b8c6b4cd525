"""Which sources are not the antenna's. Each function gives a mask of the entries of x."""

import numpy as np

from nf2ff.inference import placement
from nf2ff.inference.scan_model import Fit
from nf2ff.model.backprojection import Image
from nf2ff.model.patches import Rectangle
from nf2ff.model.support import Box
from nf2ff.utils.compiled import energy

#: Of the readings' power. A stronger source may well be part of the antenna, and is kept.
MOST_STRAY_POWER = 10 ** (-12 / 10)
#: Of the strongest current's power. Fainter ones do not join two pieces into one.
FAINTEST_PIECE = 10 ** (-24 / 10)


def stray_sources(fit: Fit, size_given: bool) -> np.ndarray:
    """Those on weak islands apart from the antenna, as a scatterer or a leaking cable is."""
    corrected = fit.corrected
    support = corrected.layout.support
    main, islands = support.main, list(support.islands)
    if not size_given and not islands and fit.dense_span is not None:  # one box was drawn round all that shone
        pieces = corrected.layout.backprojector.image(corrected.inpainted).parts(placement.APART + placement.MARGIN)
        main, *islands = [piece.padded(placement.MARGIN) for piece in pieces] or [main]
    stray = np.zeros(fit.sources.count, bool)
    for island in islands:
        stray |= _if_weak(fit, _behind(fit, island) & ~_behind(fit, main))
    return stray


def outlying_sources(fit: Fit, size_given: bool) -> np.ndarray:
    """Weak ones well beside the antenna. They may be its own or a scatterer's.

    The fitted currents show its outline more sharply than the image that it was found in.
    """
    layout, grid, power = fit.corrected.layout, fit.sources.grid, np.abs(fit.posterior.currents) ** 2
    x, y, _ = fit.sources.positions()
    ends = np.column_stack([grid.region.low, grid.region.high])
    image = Image(grid, np.histogram2d(y, x, grid.shape, ends[::-1], weights=power)[0])
    main, *apart = image.parts(placement.APART, FAINTEST_PIECE * image.intensity.max()) or [layout.antenna]
    outlying = np.zeros(fit.sources.count, bool)
    for piece in apart:
        outlying |= _behind(fit, piece.padded(placement.MARGIN))
    outlying &= ~_behind(fit, (main.joined(layout.antenna) if size_given else main).padded(placement.APART))
    return outlying & (power[outlying].sum() < MOST_STRAY_POWER * power.sum())


def wall_images(fit: Fit) -> np.ndarray:
    """Those of the antenna's images in the room's walls."""
    images = np.zeros(fit.sources.count, bool)
    for image in fit.corrected.layout.support.images:
        images |= _behind(fit, image)
    return images


def excluded_sources(fit: Fit, boxes: list[Box]) -> np.ndarray:
    """Those in the boxes, and in their margins as far as they lie nearer to a box than to the antenna."""
    layout, excluded = fit.corrected.layout, np.zeros(fit.sources.count, bool)
    for box in boxes:
        positions = fit.sources.positions() + np.array([[0], [0], [layout.plane]])
        to_antenna = Box(layout.antenna).distance(positions)
        excluded |= box.distance(positions) <= np.minimum(to_antenna, 2 * placement.MARGIN)
    return excluded


def _behind(fit: Fit, region: Rectangle) -> np.ndarray:
    """Those that reach into a region of the sheet, and at any depth behind it."""
    half_patch = np.array(fit.sources.grid.pitch) * 0.51  # with room for rounding
    return Box(region.padded(half_patch)).distance(fit.sources.positions()) == 0


def _if_weak(fit: Fit, own: np.ndarray) -> np.ndarray:
    if not own.any():
        return own
    measurement = fit.corrected.measurement
    readings = fit.sources.readings(measurement.receivers, own * fit.posterior.currents)
    return own & (energy(readings) < MOST_STRAY_POWER * measurement.energy)
