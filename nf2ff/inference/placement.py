"""Where the sources are: the antenna as stated or as seen, and places that the residual points to."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nf2ff.errors import InputError
from nf2ff.model.backprojection import CHANCE_PEAK, Image
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Pair, Rectangle, pair
from nf2ff.model.support import Box, Support
from nf2ff.options import Options
from nf2ff.options.elements import element_positions_m

#: In wavelengths on each side. The field spills past the metal; a wider margin loses the gain over the FFT method.
MARGIN = 0.75
#: In wavelengths. It holds a horn's flare, a Yagi or a helix. A residual that shows more doubles it.
USUAL_DEPTH = 3.3
#: In wavelengths: the step by which a sheet moves back. It is about the depth of focus of the widest rays.
STEP = 0.3
#: In wavelengths. From nearer to a sample, the volume's dipoles would show one by one.
LEAST_CLEARANCE = 0.6
#: Of a large antenna's size: the margin that is added on each side when its field spills further.
PADDING_SHARE = 0.12
#: In wavelengths. A place that lies nearer to the sources is their own field, which spills past them.
APART = 1.5
#: Tried in one growth: one for each side of the antenna.
MOST_NEW_SPOTS = 4
#: More places apart than this are the rim of one wide source.
MOST_ISLANDS = 3
#: The share of the residual's image that new patches must cover to be worth a fit.
LEAST_NEW_SHARE = 0.1
#: How far beside the scan, in scan distances, an antenna can still be seen.
REACH = 10.0


def stated(measurement: Measurement, options: Options) -> tuple[Pair | None, Pair | None]:
    """The antenna's size and centre in wavelengths, where the options or the file give them."""
    size = options.aperture.size_m or measurement.scan.aperture_size
    center = options.aperture.center_m or measurement.scan.aperture_center
    if size is None and options.elements is not None:
        positions = element_positions_m(options.elements)
        # An element is taken to be half a wavelength wide.
        size = pair(np.ptp(positions, axis=0) + measurement.wavelength / 2)
    if size is not None:
        size = pair(np.divide(size, measurement.wavelength))
    if center is not None:
        center = pair(np.divide(center, measurement.wavelength))
        visible = measurement.footprint.padded(REACH * measurement.scan.z.max() / measurement.wavelength)
        if not visible.holds(center):
            raise InputError("The aperture's centre lies far outside the scan: check its value and unit.")
    return size, center


def excluded(measurement: Measurement, options: Options) -> list[Box]:
    """The boxes of `aperture.exclude`, in wavelengths."""
    boxes = []
    for number, box in enumerate(options.aperture.exclude):
        low, high = np.transpose([box.x_m, box.y_m, box.z_m or (-np.inf, np.inf)]) / measurement.wavelength
        face, room = Rectangle.between(low[:2], high[:2]), measurement.footprint.padded(measurement.clearance())
        if not face.overlaps(room):
            raise InputError(f"aperture.exclude[{number}] lies far outside the scan: check its values and unit.")
        boxes.append(Box(face.clipped(room), (low[2], high[2])))
    return boxes


def margin(measurement: Measurement, options: Options) -> float:
    """In wavelengths on each side of the antenna."""
    given = options.aperture.margin_m
    return MARGIN if given is None else given / measurement.wavelength


def locate(image: Callable[[], Image], size: Pair | None, center: Pair | None, has_aliases: bool = False) -> Rectangle:
    """The antenna's box. The image is made only if its size or its centre is not known."""
    if size is not None:
        return Rectangle(center or image().center_of(size), size)
    found = image().brightest() if has_aliases else image().antenna()
    if center is None:
        return found
    return Rectangle(center, pair(2 * np.maximum(found.high - center, center - found.low)))


def support_of(antenna: Rectangle, measurement: Measurement, options: Options) -> Support:
    """The antenna with its margin, as far as the scan could tell anything of it, so that a wrong size costs little."""
    box = antenna.padded(margin(measurement, options))
    room = _room(measurement, 2 * MARGIN)
    if not room.holds(box.center):
        room = Rectangle(box.center, room.size)
    clipped = box.clipped(room)
    main = box if options.aperture.margin_m is not None or np.allclose(clipped.size, box.size) else clipped
    return Support(main, excluded=tuple(each.face.padded(MARGIN) for each in excluded(measurement, options)))


def deepened(support: Support, measurement: Measurement, options: Options) -> Support:
    """With a volume of the stated or the usual depth, or with one twice as deep if it has one."""
    if support.depths is not None:
        front, back = support.depths
        return replace(support, depths=(front, front + 2 * (back - front)))
    # The antenna lies behind z = 0, unless the sheet had to move in front of that.
    front = min(max(-measurement.plane, 0), measurement.clearance(support.main) - LEAST_CLEARANCE)
    if options.aperture.depth_m is not None:
        return replace(support, depths=(front, front - options.aperture.depth_m / measurement.wavelength))
    return replace(support, depths=(front, min(front - USUAL_DEPTH, -USUAL_DEPTH / 2)))


def padded(support: Support, measurement: Measurement) -> Support:
    """With a wider margin all round, as far as the scan reaches."""
    margin = np.maximum(PADDING_SHARE * np.array(support.main.size), 2 * MARGIN)
    room = _room(measurement, MARGIN).joined(support.main)
    return replace(support, main=support.main.padded(margin).clipped(room))


def widened(support: Support, unexplained: Image, image: Image, measurement: Measurement) -> list[Support]:
    """Supports to try: with the places that the residual comes from, and with a wider margin round the whole image."""
    room = _room(measurement, MARGIN).joined(support.main)
    # The antenna's own bright area comes first, or its far parts would be taken for sources apart from it.
    parts = [support.main.joined(image.brightest().clipped(room)), *support.islands]
    for spot in unexplained.hot_spots(MOST_NEW_SPOTS, CHANCE_PEAK):
        box = spot.box.padded(MARGIN).clipped(room)
        touching = [index for index, part in enumerate(parts) if part.padded(APART).holds(spot.peak)]
        if touching:
            parts[touching[0]] = parts[touching[0]].joined(box)
        else:
            parts.append(box)
    with_spots = _merged(support, parts[0], parts[1:])
    antenna = image.antenna()
    imaged = antenna.padded(MARGIN).joined(image.skirt(antenna)).clipped(room)
    all_round = _merged(support, padded(support, measurement).main.joined(imaged), list(support.islands))

    def is_new(wider: Support) -> bool:
        added = wider.mask(unexplained.grid) & ~support.mask(unexplained.grid)
        return len(wider.islands) <= MOST_ISLANDS and unexplained.intensity[added].sum() > (
            LEAST_NEW_SHARE * unexplained.intensity.sum()
        )

    return [wider for wider in (with_spots, all_round) if is_new(wider)]


def _room(measurement: Measurement, margin: float) -> Rectangle:
    """The scan with a margin of at most its own width. One in a wrong unit would otherwise get countless patches."""
    return measurement.footprint.padded(min(margin, max(measurement.footprint.size)))


def _merged(support: Support, main: Rectangle, islands: list[Rectangle]) -> Support:
    """An island that the antenna has reached is part of it, and must not be taken for a stray source."""
    for island in islands:
        if main.overlaps(island):
            return _merged(support, main.joined(island), [other for other in islands if other is not island])
    return replace(support, main=main, islands=tuple(islands))
