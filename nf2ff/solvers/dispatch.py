"""One entry to every solver: a measurement and options in, sources and a report of the fit out."""

from dataclasses import dataclass

import numpy as np

from nf2ff.errors import InputError
from nf2ff.inference import layout, placement
from nf2ff.inference.posterior import SAFE_REGULARIZATION
from nf2ff.inference.scan_model import Fit, ScanModel
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle, pair
from nf2ff.model.radiation import visible_field
from nf2ff.model.source_basis import SourceBasis
from nf2ff.model.sources import Sources
from nf2ff.model.support import Support
from nf2ff.optimize.methods import population_size
from nf2ff.options import Options, searcher
from nf2ff.options.elements import ElementOptions, element_positions_m
from nf2ff.phaseless.retrieval import Retrieval, check_amplitudes, retrieve
from nf2ff.progress import Reporter
from nf2ff.result import FitReport
from nf2ff.solvers.currents import Currents, by_least_squares, by_search, joint_stop_reason
from nf2ff.solvers.pws import plane_wave_sources, require_raster
from nf2ff.utils import limits
from nf2ff.utils.decibels import power_db

ASKED_FOR = "It was asked for."


@dataclass(frozen=True)
class Solution:
    """One pattern's sources, with what the error band needs to know of how they were found."""

    #: The name of the solver that ran, and why it was that one.
    solver: str
    reason: str
    sources: Sources
    fit: FitReport
    #: The model of the scan, and the currents that gave the sources. `pws` has neither.
    scan_model: ScanModel | None = None
    currents: Currents | None = None
    #: In their place, for a scan with no phase.
    retrieval: Retrieval | None = None


def check(measurement: Measurement, options: Options) -> None:
    """Raise what learning and solving would, where that can be seen beforehand.

    Raises
    ------
    InputError
        If the options do not go with the scan.
    LimitError
        If even the smallest model that they allow is too large.
    """
    if options.elements is not None:
        _require_elements_in_view(measurement, options.elements)
    if options.aperture.exclude and (options.solver == "pws" or measurement.scan.amplitude_only):
        raise InputError("aperture.exclude needs a scan with phase, and a solver other than 'pws'.")
    if options.solver == "pws" and not measurement.scan.amplitude_only:
        require_raster(measurement)
        return
    z_m = options.aperture.z_m
    if z_m is not None:
        nearest_m = measurement.scan.z.min()
        if z_m >= nearest_m:
            raise InputError(f"aperture.z_m is {z_m:g} m, but must lie behind the nearest sample, at {nearest_m:g} m.")
        measurement = measurement.seen_from(z_m / measurement.wavelength)
    if measurement.scan.amplitude_only:
        check_amplitudes(measurement, options)
        return

    size, center = placement.stated(measurement, options)
    Backprojector(measurement).require_size()
    antenna = Rectangle(center or measurement.footprint.center, size or (0.0, 0.0))
    # The fit clips the support to the scan, but a size past all limits is a slip of the unit.
    layout.plan(measurement, Support(antenna.padded(placement.margin(measurement, options))), options)
    smallest, is_dense = layout.plan(measurement, placement.support_of(antenna, measurement, options), options)
    if is_dense and options.solver != "lsq":
        _require_swarm_memory(smallest, options)


def solve(scan_model: ScanModel, options: Options, reporter: Reporter) -> Solution:
    """Find the currents x that minimise ‖w·(Ax - b)‖² + ‖x/√γ‖², under the model that was learnt.

    A model whose modes can be found goes to the swarm, unless the solver is `lsq`. A larger one has been fitted
    by CGLS while it was learnt.
    """
    fitted = scan_model.fitted
    if options.solver == "lsq" or fitted.dense_span is None:
        solver = "lsq"
        currents, fit = by_least_squares(fitted)
    else:
        _require_swarm_memory(fitted.sources, options)
        solver, method = searcher(options)
        currents, fit = by_search(fitted, method, method.space, options.seed, reporter)

    reason = ASKED_FOR
    if options.solver == "auto":
        size = f"{fitted.sources.patches.sum():,} patches and {len(fitted.corrected.measurement.scan.x):,} samples"
        reason = f"{size} are {'within' if solver == 'pso' else 'beyond'} the swarm's reach."
    return Solution(solver, reason, _sources(fitted, currents.values, scan_model.radiating), fit, scan_model, currents)


def solve_by_plane_waves(measurement: Measurement) -> Solution:
    """The classical method, which fits nothing."""
    return Solution("pws", ASKED_FOR, plane_wave_sources(measurement), FitReport())


def solve_without_phase(measurement: Measurement, options: Options, reporter: Reporter) -> Solution:
    """Retrieve the currents from amplitudes on two or more planes."""
    retrieval = retrieve(measurement, options, reporter)
    seen = retrieval.planes.measurement
    sources = Sources(
        frequency_hz=seen.frequency,
        fitted_field=retrieval.field(retrieval.fit.currents) * seen.scale,
        grid=retrieval.grid,
        z_m=seen.plane * seen.wavelength,
        resolved_field=retrieval.resolved * seen.scale,
    )
    searches = [search.outcome for search in retrieval.searches.values()]
    fit = FitReport(
        residual_db=float(power_db(retrieval.misfit)),
        regularization=retrieval.fit.regularization,
        iterations=len(searches[0].history),
        evaluations=sum(search.evaluations for search in searches),
        stop_reason=joint_stop_reason({search.stop_reason for search in searches}),
        history_db=power_db(searches[0].history),
    )
    return Solution("pso", "The scan has no phase, so its cost has local minima.", sources, fit, retrieval=retrieval)


def _sources(fit: Fit, currents: np.ndarray, radiating: np.ndarray) -> Sources:
    """Those that are `radiating`, in the scan's unit."""
    measurement, basis, span = fit.corrected.measurement, fit.sources, fit.dense_span
    currents = np.where(radiating, currents, 0).astype(complex, copy=False) * measurement.scale
    field, dipoles = basis.field(currents), basis.dipoles(currents)
    # A wall's image lies far out, and would leave most of the grid empty.
    grid, cells = basis.grid.cropped(basis.field(radiating)[basis.components[0]])
    resolved = None
    if dipoles is not None:
        resolved = visible_field(grid, field[cells], dipoles)
    elif span is not None:
        # The weak modes hold the antenna's faint parts too under a learnt prior, so a flat one does the filtering.
        filtered = span.flat_fit(span.readings(currents / measurement.scale), SAFE_REGULARIZATION)
        resolved = basis.field(filtered)[cells] * measurement.scale
    z_m = measurement.plane * measurement.wavelength
    return Sources(measurement.frequency, field[cells], grid, z_m, resolved_field=resolved, dipoles=dipoles)


def _require_elements_in_view(measurement: Measurement, elements: ElementOptions) -> None:
    positions = element_positions_m(elements) / measurement.wavelength
    in_view = measurement.footprint.padded(measurement.points[:, 2].max())
    if not (in_view.holds(pair(positions.min(axis=0))) and in_view.holds(pair(positions.max(axis=0)))):
        raise InputError("Some of the elements lie far outside the scan. Check their positions and their unit.")


def _require_swarm_memory(sources: SourceBasis, options: Options) -> None:
    values = population_size(searcher(options)[1]) * 2 * int(sources.patches.sum())
    limits.require(values, limits.SWARM_VALUES, "particles × dimensions", "Use fewer particles.")
