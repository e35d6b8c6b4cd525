"""Laying out the sources over a support, and choosing how to fit them, from estimates that allocate nothing."""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from nf2ff.errors import InputError, LimitError
from nf2ff.inference.matrix_free import MatrixFreeSpan
from nf2ff.inference.span import DenseSpan
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.convolution import commensurate_pitch
from nf2ff.model.measurement import Measurement
from nf2ff.model.operators import are_apart
from nf2ff.model.patches import CLEARANCE, Pair, PatchGrid, Rectangle, pair
from nf2ff.model.sampling import CLOSE
from nf2ff.model.source_basis import SourceBasis
from nf2ff.model.support import Support
from nf2ff.model.volume import Lattice
from nf2ff.options import Options
from nf2ff.progress import Reporter
from nf2ff.utils import limits

#: In wavelengths. Patches and dipoles this close follow the currents at an antenna's edges, which decide the widest
#: angles.
FINE_PITCH = 0.3
#: The most patches at the fine pitch. A larger antenna gets wider ones, as the work grows with their number.
FINE_UP_TO = 700
#: In wavelengths: the widest for a dense fit.
COARSE_PITCH = 0.36
#: In wavelengths. Edge effects fade against the beam of an aperture this wide, so it can have `WIDE_PITCH`.
WIDE_APERTURE = 40.0
#: In wavelengths. Any wider pitch would alias.
WIDE_PITCH = 0.5
#: Gauss points along a patch's side. The matrix's cost grows with their square.
MOST_ORDER = 6
#: For a close scan. More would only be left to the prior.
MOST_PATCHES_A_SAMPLE = 8

#: In wavelengths on each side. Dipoles lie on the metal, so they need less of a margin than the sheet's field.
VOLUME_INSET = 0.45
#: A volume is thinned at random to so many sites, which still span its fields. It bounds the time.
SITES = 300
#: In wavelengths. Their density falls by e over this depth, as most antennas carry most current in front.
THINNING_DEPTH = 2.0

#: That of a dense fit's `Basis`. Its span then misses about a tenth of this, which is under the noise of any range.
TOLERANCE = 1.2e-3
#: Floating-point operations of a dense fit, about 4 s on two cores. An antenna whose sheet needs more is so wide that
#: the matrix-free fit is as accurate.
USUAL_WORK = 4e11
#: The same where a volume is asked for, or the scan is so coarse that only a sharp prior tells lobes from aliases.
NEEDED_WORK = 8e11
#: The same for a sheet that has outgrown its antenna. What it still lacks is depth, which no prior makes up for.
OUTGROWN_WORK = 8e10
#: The same, about 100 s, where a solver that needs the modes was asked for.
MOST_WORK = 6e12
#: The entries of Q. With the sketch that it is made from, it then takes 1.4 GB.
MOST_ENTRIES = 40_000_000


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the sources lie, and the means to fit them. The beams of one frequency can share it."""

    #: Its measurement is seen from the sheet.
    backprojector: Backprojector
    #: As given or found, before the margin and any growth.
    antenna: Rectangle
    support: Support
    sources: SourceBasis
    span: DenseSpan | MatrixFreeSpan

    @property
    def plane(self) -> float:
        """The sheet's z in the scan's coordinates, in wavelengths."""
        return self.backprojector.measurement.plane


def lay_out(
    backprojector: Backprojector,
    antenna: Rectangle,
    support: Support,
    options: Options,
    reporter: Reporter,
    most_work: float = USUAL_WORK,
    tolerance: float = TOLERANCE,
) -> Layout:
    """Sources over a support, with their span."""
    measurement = backprojector.measurement
    sources, is_dense = plan(measurement, support, options, most_work)
    if not is_dense:
        sheet = replace(support, depths=None)
        return Layout(backprojector, antenna, sheet, sources, MatrixFreeSpan(measurement, sources, reporter))
    # A mode at a tenth of a given damping has a hundredth of its part in the solution.
    tolerance = min(tolerance, options.regularization or 1)
    span = DenseSpan(measurement.receivers, sources, expected_rank(measurement, sources), tolerance)
    return Layout(backprojector, antenna, support if sources.lattice else replace(support, depths=None), sources, span)


def plan(
    measurement: Measurement, support: Support, options: Options, most_work: float = USUAL_WORK
) -> tuple[SourceBasis, bool]:
    """The sources, and whether their fit is dense. A volume that would cost too much is left out.

    Raises
    ------
    LimitError
        If the model is past the solver's reach.
    """
    grid = fine_grid(measurement, support, options)
    advice = "Check aperture.size_m, aperture.pitch_m, the length unit and the frequency."
    needs_modes = options.solver not in ("auto", "lsq")
    if grid.count <= limits.PATCHES:
        sheet = SourceBasis(grid, support.mask(grid), measurement.aperture_components)
        sheet_work = dense_work(measurement, sheet)
        if support.depths is not None and sheet_work <= most_work:
            deep = with_volume(sheet, support.deep_parts, support.depths)
            deep = thinned(deep, SITES)
            if dense_work(measurement, deep) <= most_work:
                return deep, True
        if sheet_work <= (MOST_WORK if needs_modes else most_work):
            return sheet, True
    if needs_modes:
        raise LimitError(
            f"{measurement.receivers.rows:,} readings with {grid.count:,} patches are past the limit of the solver "
            f"'{options.solver}'. Use the solver 'lsq' or 'auto'."
        )
    grid = _grid(measurement, support.bounds, options, _matrix_free_pitch(measurement, support.bounds))
    limits.require(grid.count, limits.PATCHES, "patches", advice)
    return SourceBasis(grid, support.mask(grid), measurement.aperture_components), False


def with_volume(sheet: SourceBasis, boxes: list[Rectangle], depths: Pair) -> SourceBasis:
    """With dipoles behind some boxes of the sheet, from the z of `depths` at the front to that at the back."""
    front, back = depths
    boxes = [replace(box, size=pair(np.maximum(np.subtract(box.size, 2 * VOLUME_INSET), FINE_PITCH))) for box in boxes]
    grid = PatchGrid.covering(reduce(Rectangle.joined, boxes), (FINE_PITCH, FINE_PITCH))
    layers = min(round((front - back) / FINE_PITCH) + 1, SITES)
    sites = np.repeat(np.any([[grid.inside(box)] for box in boxes], axis=0), layers, axis=0)
    return replace(sheet, lattice=Lattice(grid, np.linspace(front, back, layers)), sites=sites)


def thinned(sources: SourceBasis, count: int, density: np.ndarray | None = None) -> SourceBasis:
    """With at most so many of the volume's sites, drawn in proportion to a `density` of the lattice's shape."""
    assert sources.lattice is not None
    assert sources.sites is not None
    if density is None:
        density = np.exp(-np.abs(sources.lattice.z) / THINNING_DEPTH)[:, None, None]
    priorities = sources.sites * density / np.random.default_rng(0).random(sources.sites.shape)
    least = np.sort(priorities, axis=None)[-count:].min()
    return replace(sources, sites=sources.sites & (priorities >= least))


def expected_rank(measurement: Measurement, sources: SourceBasis) -> float:
    """The modes that reach the scan: π for each square wavelength and polarisation, and more from a volume's sides."""
    area = sources.patches.sum() * sources.grid.area
    half_perimeter = 2 * math.sqrt(area)
    # A close scan also sees evanescent waves.
    band = math.hypot(1, 0.8 / max(measurement.clearance(sources.grid.region), 0.05))
    rank = math.pi * (area * band**2 + 4 * half_perimeter * band)
    rank *= len(sources.components)
    if sources.lattice is not None:
        rank += (sum(sources.lattice.grid.region.size) + 4 * VOLUME_INSET) * (12 + 4 * np.ptp(sources.lattice.z))
    return float(min(rank, sources.count, measurement.receivers.rows))


def dense_work(measurement: Measurement, sources: SourceBasis) -> float:
    """Operations to build the matrix, reduce it to its rank and learn the prior. Infinite if it would not fit."""
    receivers = measurement.receivers
    blocks = len(sources.components) if sources.lattice is None and are_apart(receivers, sources.components) else 1
    rows, count, rank = receivers.rows / blocks, sources.count / blocks, expected_rank(measurement, sources) / blocks
    terms = sources.grid.order**2 * max(channel.response.offsets.shape[-2] for channel in receivers.channels)
    building = 100 * terms * rows * count
    reducing = 16 * rows * rank**2 + 8 * count * rank**2
    learning = blocks * (32 * count * rank**2 + 40 * rank**3)
    return building + reducing + learning if max(rows, count) * rank <= MOST_ENTRIES else math.inf


def _area(support: Support) -> float:
    parts = sum(math.prod(part.size) for part in support.parts)
    return min(math.prod(support.bounds.size), parts)


def fine_grid(measurement: Measurement, support: Support, options: Options) -> PatchGrid:
    """The patches for a dense fit."""
    plain = float(np.clip(math.sqrt(_area(support) / FINE_UP_TO), FINE_PITCH, COARSE_PITCH))
    pitch = min(_resolving_pitch(measurement, support.bounds), plain)
    return _grid(measurement, support.bounds, options, (pitch, pitch))


def _matrix_free_pitch(measurement: Measurement, region: Rectangle) -> Pair:
    """The widest that will do, and on a regular scan one that suits FFT convolution."""
    resolving = _resolving_pitch(measurement, region)
    pitches = []
    for axis, size in enumerate(region.size):
        pitch = min(resolving, WIDE_PITCH if size > WIDE_APERTURE else COARSE_PITCH)
        if measurement.raster is not None:
            pitch = commensurate_pitch(measurement.raster.step[axis], pitch)
        pitches.append(pitch)
    return pitches[0], pitches[1]


def _grid(measurement: Measurement, region: Rectangle, options: Options, pitch: Pair) -> PatchGrid:
    """Patches over a region, of that pitch unless the options give one, with enough Gauss points for the scan."""
    if options.aperture.pitch_m is not None:
        pitch = pair(np.broadcast_to(options.aperture.pitch_m, 2) / measurement.wavelength)
        if max(pitch) > 1:
            raise InputError(
                f"aperture.pitch_m is {max(pitch):.3g} wavelengths at {measurement.frequency / 1e9:g} GHz; "
                "patches over one wavelength cannot describe a field, and over half of one they alias."
            )
    clearance, raster = measurement.clearance(region), measurement.raster
    order = min(MOST_ORDER, math.ceil(CLEARANCE * max(pitch) / clearance))
    grid = PatchGrid.covering(region, pitch, order)
    if clearance >= CLOSE or raster is None:
        return grid
    # Patches halfway between the samples of a close scan could not follow its finest detail.
    offset = (np.array([grid.axis(0)[0], grid.axis(1)[0]]) - raster.origin) / raster.step
    return replace(grid, center=pair(grid.center - (offset - np.rint(offset)) * raster.step))


def _resolving_pitch(measurement: Measurement, region: Rectangle) -> float:
    """The widest pitch that follows a close scan's detail: half the clearance, or the step if that is wider."""
    clearance = measurement.clearance(region)
    if clearance >= CLOSE:
        return math.inf
    # A scan in the wrong unit is far smaller than the margin round it.
    finest = max(clearance / 2, math.sqrt(math.prod(region.size) / (MOST_PATCHES_A_SAMPLE * len(measurement.points))))
    if measurement.raster is not None:
        return max(finest, min(measurement.raster.step))
    close = measurement.points[measurement.points[:, 2] < CLOSE]
    return max(finest, math.sqrt(np.ptp(close[:, :2], axis=0).prod() / len(close)))
