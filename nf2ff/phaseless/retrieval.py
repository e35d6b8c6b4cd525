"""Phase retrieval for one pattern of an amplitude-only scan: where the patches lie, and what the fit needs."""

from dataclasses import dataclass, replace

import numpy as np

from nf2ff.errors import InputError, LimitError
from nf2ff.inference import layout, placement
from nf2ff.inference.posterior import SAFE_REGULARIZATION
from nf2ff.model.backprojection import Image
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Pair, PatchGrid, Rectangle
from nf2ff.model.support import Support
from nf2ff.options import Options
from nf2ff.phaseless.passes import PassSearch, factorise, search_and_fit
from nf2ff.phaseless.planes import Planes, find_planes
from nf2ff.phaseless.refinement import AmplitudeFit
from nf2ff.phaseless.residual import ResidualStatistics
from nf2ff.progress import Reporter
from nf2ff.utils.compiled import energy

#: The matrix is stored and factorised, and every step of the search multiplies by it. This bounds time and memory.
MOST_PATCHES = 2500

#: With no size given, a first search covers the area where the nearest plane's intensity is within one of these
#: levels of its peak: the lowest whose area is affordable. A lower level is less likely to cut the antenna.
LIT_LEVELS = 10 ** (-np.array([15, 12, 9, 6]) / 10)
#: In square wavelengths, margin included: the affordable area, which is about 1,800 patches at the finest pitch.
MOST_FIRST_AREA = 160.0
#: The iterations of that first search. It only has to show where the antenna is.
FIRST_ITERATIONS = 8
#: The fit on the antenna alone is kept unless its noise variance is this many times the first fit's. It may be a
#: little worse, since fewer patches extrapolate better.
TIGHTER_FIT_ALLOWANCE = 1.2
#: In wavelengths. An antenna that is seen to be off centre by less lies well within the patches' margin.
RECENTRING_DISTANCE = placement.MARGIN / 3
#: A stated size is overruled by a fit whose noise variance is this many times lower. More patches always fit a
#: little better, so the gain must be plain.
OVERRULING_RATIO = 3.0

#: The fall in χ² that offsets of the planes must promise, for white noise. Chance gives about 2 for each plane.
LEAST_OFFSET_CHI_SQUARED = 25.0

#: Shares of the progress at the end of the first search, which is the longest, and of a second one that may follow.
FIRST_SEARCH_DONE = 0.6
SECOND_SEARCH_DONE = 0.8

#: By which the sheet may move back.
MOST_STEPS = 4
#: The evidence that a step must gain, in nats for each mode.
STEP_EVIDENCE = 0.25


@dataclass(frozen=True, eq=False)
class Retrieval:
    """The currents that were found from amplitudes, and how they were found."""

    #: The scan, as seen from the patches' plane.
    planes: Planes
    #: As stated or found, without the margin.
    antenna: Rectangle
    grid: PatchGrid
    #: By aperture component, the stronger first. One whose pass holds only noise is absent.
    searches: dict[int, PassSearch]
    fit: AmplitudeFit
    #: Whether a stated size was too small for the amplitudes.
    is_grown: bool = False
    #: In wavelengths: the largest offset between the planes that could have gone unseen. None if offsets were fitted.
    hidden_offset: float | None = None

    @property
    def misfit(self) -> float:
        """The squared residual over the squared amplitudes."""
        return energy(self.fit.residual) / energy(self.fit.corrected_amplitudes)

    def field(self, currents: np.ndarray) -> np.ndarray:
        """From currents like the fit's, to Eax and Eay, of shape (2, ny, nx)."""
        return self.fit.sheet.field(currents)

    @property
    def resolved(self) -> np.ndarray:
        """The fitted Eax and Eay without what the scan barely sees, of shape (2, ny, nx)."""
        squares = self.fit.singular_values**2
        filtered = self.fit.best.modes * squares / (squares + SAFE_REGULARIZATION**2 * squares[0])
        return self.field(self.fit.vectors @ filtered)


def check_amplitudes(measurement: Measurement, options: Options) -> Planes:
    """Raise what `retrieve` would, where that can be seen beforehand. Returns the scan's planes."""
    planes = find_planes(measurement)
    if options.solver not in ("auto", "pso"):
        raise InputError(f"The scan has no phase, which the solver '{options.solver}' needs. Use 'auto' or 'pso'.")
    if "ez" in measurement.readings:
        raise InputError("A scan with no phase can hold ex, ey and the diagonal pass ed, but not ez.")
    size, center = placement.stated(measurement, options)
    if size is not None:
        _patch_grid(planes, Rectangle(center or measurement.footprint.center, size), options)
    return planes


def retrieve(measurement: Measurement, options: Options, reporter: Reporter) -> Retrieval:
    """Find the currents whose near field has the measured amplitudes.

    Parameters
    ----------
    measurement
        One pattern of a scan with no phase, on two or more planes.
    options
        The transform's options. What `aperture` leaves open is found from the amplitudes.
    reporter
        Hears of the progress, and can stop a search.

    Returns
    -------
    Retrieval
        Its currents are relative to the largest reading, and their common phase is arbitrary.

    Raises
    ------
    InputError
        If a polarisation lies on one plane only, the scan has `ez`, or the chosen solver needs phase.
    LimitError
        If the antenna needs more than `MOST_PATCHES`.
    """
    plane = (options.aperture.z_m or 0) / measurement.wavelength
    planes = check_amplitudes(measurement.seen_from(plane), options)
    size, center = placement.stated(measurement, options)
    if size is None:
        retrieval = _with_unknown_size(planes, options, reporter)
    else:
        retrieval = _with_stated_size(planes, size, center, options, reporter)
    return _with_range_errors(retrieval, options)


def _with_stated_size(
    planes: Planes, size: Pair, center: Pair | None, options: Options, reporter: Reporter
) -> Retrieval:
    """Fit an antenna of the stated size. If that leaves a model mismatch, try one of any size."""
    antenna = Rectangle(center or planes.lit_area().center, size)
    retrieval = _fit_antenna(planes, antenna, None, options, reporter.stage(0, FIRST_SEARCH_DONE))
    if center is None:
        seen_center = _image(retrieval).center_of(size)
        if np.abs(np.subtract(seen_center, antenna.center)).max() > RECENTRING_DISTANCE:
            stage = reporter.stage(FIRST_SEARCH_DONE, SECOND_SEARCH_DONE)
            recentred = _fit_antenna(planes, Rectangle(seen_center, size), retrieval, options, stage)
            if recentred.fit.noise_variance < retrieval.fit.noise_variance:
                retrieval = recentred

    retrieval = _stepped_back(retrieval, options)
    may_grow = options.aperture.margin_m is None
    if may_grow and ResidualStatistics.of(retrieval.fit).mismatched:
        of_any_size = _with_unknown_size(planes, options, reporter.stage(SECOND_SEARCH_DONE, 1))
        if OVERRULING_RATIO * of_any_size.fit.noise_variance < retrieval.fit.noise_variance:
            return replace(of_any_size, is_grown=True)
    return retrieval


def _with_unknown_size(planes: Planes, options: Options, reporter: Reporter) -> Retrieval:
    """Fit briefly on all the area that the nearest plane leaves possible, and then on the antenna that this shows."""
    brief_swarm = options.pso.model_copy(update={"iterations": min(options.pso.iterations, FIRST_ITERATIONS)})
    brief_options = options.model_copy(update={"pso": brief_swarm})
    wide = _fit_antenna(planes, _first_area(planes), None, brief_options, reporter.stage(0, FIRST_SEARCH_DONE))
    tight = _fit_antenna(planes, _image(wide).antenna(), wide, options, reporter.stage(FIRST_SEARCH_DONE, 1))
    is_enough = tight.fit.noise_variance < TIGHTER_FIT_ALLOWANCE * wide.fit.noise_variance
    return _stepped_back(tight if is_enough else wide, options)


def _first_area(planes: Planes) -> Rectangle:
    """The widest lit area that is affordable. If none is, the antenna is large, and gets the widest of all."""
    for level in LIT_LEVELS:
        area = planes.lit_area(level)
        if np.prod(area.padded(placement.MARGIN).size) <= MOST_FIRST_AREA:
            return area
    return planes.lit_area(LIT_LEVELS[0])


def _fit_antenna(
    planes: Planes, antenna: Rectangle, earlier: Retrieval | None, options: Options, reporter: Reporter
) -> Retrieval:
    """Search and fit on the patches of one antenna. One particle starts from the `earlier` answer."""
    grid = _patch_grid(planes, antenna, options)
    earlier_searches = {} if earlier is None else earlier.searches
    searches, fit = search_and_fit(planes, grid, earlier_searches, options, reporter)
    return Retrieval(planes, antenna, grid, searches, fit)


def _stepped_back(retrieval: Retrieval, options: Options) -> Retrieval:
    """With the patches further back for as long as the evidence grows, since amplitudes cannot decide a volume."""
    for _ in range(MOST_STEPS if options.aperture.z_m is None else 0):
        moved = _one_step_back(retrieval, options)
        if moved.fit.evidence < retrieval.fit.evidence + STEP_EVIDENCE * len(moved.fit.best.modes):
            break
        retrieval = moved
    return retrieval


def _one_step_back(retrieval: Retrieval, options: Options) -> Retrieval:
    fit = retrieval.fit
    seen = retrieval.planes.measurement
    planes = replace(retrieval.planes, measurement=seen.seen_from(seen.plane - placement.STEP))
    passes = planes.amplitudes(fit.passes.names, fit.passes.components)
    modes = factorise(passes, retrieval.grid, planes)
    # The phase is known by now, so a linear fit to the modelled readings gives the start.
    projections = fit.readings @ modes.left.conj()
    damped_inverses = modes.singular_values / (modes.singular_values**2 + fit.damping**2)
    currents = modes.vectors @ (damped_inverses * projections)
    trial = AmplitudeFit(passes, retrieval.grid, modes, planes.index, currents)
    trial.converge(options.regularization)
    return replace(retrieval, planes=planes, fit=trial)


def _with_range_errors(retrieval: Retrieval, options: Options) -> Retrieval:
    """Fit offsets between the planes if the amplitudes show them, and allow for a model mismatch."""
    fit = retrieval.fit
    offset_test = fit.offset_test()
    if offset_test.chi_squared > _offset_threshold(fit):
        fit.converge_with_offsets(options.regularization)

    mismatched = ResidualStatistics.of(fit).mismatched
    if mismatched:
        # The weak modes would amplify such errors into lobes that the scan did not see.
        fit.converge(options.regularization, least_regularization=SAFE_REGULARIZATION)

    if fit.fits_offsets:
        return retrieval
    if mismatched:
        offset_test = fit.offset_test()  # the fit has changed
    return replace(retrieval, hidden_offset=offset_test.deviation * np.sqrt(_offset_threshold(fit)))


def _offset_threshold(fit: AmplitudeFit) -> float:
    """The fall in χ² from which offsets are fitted. It is higher for a residual that is not white."""
    return LEAST_OFFSET_CHI_SQUARED * ResidualStatistics.of(fit).overdispersion ** 0.5


def _image(retrieval: Retrieval) -> Image:
    return Image(retrieval.grid, (np.abs(retrieval.resolved) ** 2).sum(axis=0))


def _patch_grid(planes: Planes, antenna: Rectangle, options: Options) -> PatchGrid:
    """The patches that cover an antenna and its margin."""
    measurement = planes.measurement
    support = Support(antenna.padded(placement.margin(measurement, options)))
    grid = layout.fine_grid(measurement, support, options)
    if grid.count > MOST_PATCHES:
        width, height = grid.region.size
        raise LimitError(
            f"With no phase, the limit is {MOST_PATCHES:,} patches, but an antenna of {width:.3g} by {height:.3g} "
            f"wavelengths needs {grid.count:,}. Check aperture.size_m, or set aperture.pitch_m to half a wavelength."
        )
    return grid
