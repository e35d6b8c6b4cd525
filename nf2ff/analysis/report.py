"""From one frequency's sources to everything that its result says."""

import numpy as np

from nf2ff.analysis import budget, fit_doubts, polarization, scan_doubts
from nf2ff.analysis.convention import ConventionTest
from nf2ff.analysis.cuts import make_cuts
from nf2ff.analysis.effects import Effects
from nf2ff.analysis.figures import Figures
from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.analysis.uncertainty import error_map, trusted_angle_deg
from nf2ff.analysis.unobservable import unobservables
from nf2ff.errors import LimitError
from nf2ff.inference import placement
from nf2ff.model.backprojection import Backprojector, Image
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle, pair
from nf2ff.model.sampling import Sampling, intensity
from nf2ff.options import Options
from nf2ff.result import FrequencyResult, Metrics, ModelReport, Notice, Samples
from nf2ff.scan import beam_of
from nf2ff.solvers.dispatch import Solution

#: Beyond this, carrying the field back would cost `pws` many times its own work.
MOST_CELLS_FOR_PWS = 250_000


def describe(
    measurement: Measurement, sampling: Sampling, solution: Solution, options: Options, convention: ConventionTest
) -> FrequencyResult:
    sources, learnt, currents = solution.sources, solution.learnt, solution.currents
    sky = Hemisphere(sources)
    backprojector = learnt.state.layout.backprojector if learnt else affordable_backprojector(measurement)
    antenna = learnt.state.layout.antenna if learnt else _antenna_for_pws(measurement, solution, options, backprojector)
    geometric = _geometric_angle_deg(learnt.state.layout.measurement if learnt else measurement, sampling, antenna)
    if learnt is None or currents is None:
        errors, range_errors, residual = None, [], {}
        trusted = min(geometric, scan_doubts.alias_free_deg(measurement, sampling))
    else:
        effects = Effects(learnt)
        hidden = list(unobservables(effects, options.bounds))
        errors = error_map(
            effects, currents.patches, (error.variance for error in hidden if error.variance is not None)
        )
        range_errors = budget.range_errors(effects, hidden)
        residual = measurement.by_channel(currents.residuals)
        trusted = trusted_angle_deg(errors, sky)
    reference = options.cuts.reference_deg
    if reference is None:
        reference = polarization.reference_deg(sky.peak)
    figures = Figures(sky, errors, trusted)
    figures.add_beam()
    if len(measurement.sources) == 2:
        figures.add_cross_polar(reference)
        figures.add_ellipse()
    metrics = Metrics(**figures.values, trusted_angle_deg=trusted, geometric_angle_deg=geometric)
    warnings = [
        *convention.warnings(metrics),
        *scan_doubts.scan_doubts(measurement, sampling, geometric, is_fitted=learnt is not None),
        *fit_doubts.fit_doubts(measurement, sampling, solution, range_errors),
        *fit_doubts.trust_doubts(metrics, has_band=errors is not None),
    ]
    if solution.solver == "pso" and (instability := options.pso._instability()):
        warnings.append(Notice(code="unstable-swarm", message=instability))
    scan = measurement.scan
    return FrequencyResult(
        frequency_hz=measurement.frequency,
        beam=beam_of(scan, measurement.index),
        solver=solution.solver,
        solver_reason=solution.reason,
        fit=solution.fit,
        model=_model_report(solution, antenna),
        reference_deg=reference,
        cuts=make_cuts(sources, errors, options.cuts, reference, sky.peak.level),
        metrics=metrics,
        intervals=figures.intervals,
        warnings=warnings,
        assumptions=[
            *fit_doubts.assumptions(learnt.state.layout.measurement if learnt else measurement),
            *convention.assumptions(),
        ],
        range_errors=range_errors,
        drift=budget.drift_curve(learnt) if learnt else None,
        rejected=budget.rejected_samples(learnt) if learnt else [],
        sources=sources,
        samples=Samples(scan.x, scan.y, scan.z, measurement.readings, residual, scan.time),
        error_map=errors,
    )


def affordable_backprojector(measurement: Measurement) -> Backprojector | None:
    backprojector = Backprojector(measurement)
    return backprojector if max(backprojector.grid.count, len(measurement.scan.x)) <= MOST_CELLS_FOR_PWS else None


def _antenna_for_pws(
    measurement: Measurement, solution: Solution, options: Options, backprojector: Backprojector | None
) -> Rectangle:
    size, center = placement.stated(measurement, options)
    try:
        if backprojector is not None:
            return placement.locate(lambda: backprojector.of_data, size, center)
    except LimitError:
        pass
    # In front of a wide antenna, the scan itself is a fair picture of it.
    sources = solution.sources
    return placement.locate(lambda: Image(sources._grid, intensity(list(sources._field))), size, center)


def _geometric_angle_deg(measurement: Measurement, sampling: Sampling, antenna: Rectangle) -> float:
    """The classical valid angle: that of the steepest line from the antenna's edge to the scan's rim."""
    scan, rim = measurement.scan, sampling.rim
    x, y, z = (values[rim] / measurement.wavelength for values in (scan.x, scan.y, scan.z))
    z -= max(measurement.plane, 0)
    aside = np.maximum(np.abs(np.column_stack([x, y]) - antenna.center) - np.divide(antenna.size, 2), 0)
    return float(np.degrees(np.arctan2(np.linalg.norm(aside, axis=1), z).min()))


def _model_report(solution: Solution, antenna: Rectangle) -> ModelReport:
    grid, wavelength = solution.sources._grid, solution.sources.wavelength_m
    lengths = (grid.center, grid.region.size, grid.pitch, antenna.size)
    center, size, pitch, antenna_size = (pair(np.multiply(values, wavelength)) for values in lengths)
    z = solution.sources.z_m
    return ModelReport(
        center_m=center, size_m=size, pitch_m=pitch, patches=grid.counts, antenna_size_m=antenna_size, z_m=z
    )
