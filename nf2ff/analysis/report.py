"""From one frequency's sources to everything that its result says."""

import numpy as np

from nf2ff.analysis import beam, fit_doubts, polarization, scan_doubts
from nf2ff.analysis.convention import conjugate_advantage_db
from nf2ff.analysis.cuts import make_cuts
from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.analysis.sampling import Sampling, intensity
from nf2ff.analysis.uncertainty import error_map, trusted_angle_deg
from nf2ff.errors import LimitError
from nf2ff.model.backprojection import Backprojector, Image
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle, pair
from nf2ff.options import Options
from nf2ff.progress import Reporter
from nf2ff.result import FrequencyResult, Metrics, ModelReport, Notice, Samples
from nf2ff.solvers import sizing
from nf2ff.solvers.dispatch import Solution

#: Beyond this, carrying the field back would cost `pws` many times its own work.
MOST_CELLS_FOR_PWS = 250_000


def describe(
    measurement: Measurement, sampling: Sampling, solution: Solution, options: Options, report: Reporter
) -> FrequencyResult:
    report(0, "Estimating the errors")
    sources, sized = solution.sources, solution.sized
    sky = Hemisphere(sources)
    backprojector = sized.backprojector if sized else _affordable_backprojector(measurement)
    antenna = sized.antenna if sized else _antenna_for_pws(measurement, solution, options, backprojector)
    geometric = _geometric_angle_deg(measurement, sampling, antenna)
    errors = error_map(solution.fit, sized) if solution.fit and sized else None
    if errors is None:
        trusted = min(geometric, scan_doubts.alias_free_deg(measurement, sampling))
    else:
        trusted = trusted_angle_deg(errors, sky)
    reference = options.cuts.reference_deg
    if reference is None:
        reference = polarization.reference_deg(sky.peak)
    figures = beam.beam_figures(sky)
    if len(measurement.sources) == 2:
        figures |= beam.polarization_figures(sky, reference, trusted)
    advantage = conjugate_advantage_db(backprojector, report.stage(0.5, 0.9)) if backprojector else 0.0
    warnings = [
        *fit_doubts.convention_doubts(advantage),
        *scan_doubts.scan_doubts(measurement, sampling, geometric),
        *fit_doubts.fit_doubts(measurement, sampling, solution),
    ]
    if solution.solver == "pso" and (instability := options.pso._instability()):
        warnings.append(Notice(code="unstable-swarm", message=instability))
    scan = measurement.scan
    residual = solution.fit.residual_by_channel() if solution.fit else {}
    return FrequencyResult(
        frequency_hz=measurement.frequency,
        solver=solution.solver,
        solver_reason=solution.reason,
        fit=solution.report,
        model=_model_report(solution, antenna),
        reference_deg=reference,
        cuts=make_cuts(sources, errors, options.cuts, reference, sky.peak.level),
        metrics=Metrics(**figures, trusted_angle_deg=trusted, geometric_angle_deg=geometric),
        warnings=warnings,
        assumptions=fit_doubts.assumptions(measurement),
        sources=sources,
        samples=Samples(scan.x, scan.y, scan.z, measurement.readings, residual),
        error_map=errors,
    )


def _affordable_backprojector(measurement: Measurement) -> Backprojector | None:
    backprojector = Backprojector(measurement)
    return backprojector if max(backprojector.grid.count, len(measurement.scan.x)) <= MOST_CELLS_FOR_PWS else None


def _antenna_for_pws(
    measurement: Measurement, solution: Solution, options: Options, backprojector: Backprojector | None
) -> Rectangle:
    size, center = sizing.stated(measurement, options)
    try:
        if backprojector is not None:
            return sizing.locate(lambda: backprojector.of_data, size, center)
    except LimitError:
        pass
    # In front of a wide antenna, the scan itself is a fair picture of it.
    sources = solution.sources
    return sizing.locate(lambda: Image(sources._grid, intensity(list(sources._field))), size, center)


def _geometric_angle_deg(measurement: Measurement, sampling: Sampling, antenna: Rectangle) -> float:
    """The classical valid angle: that of the steepest line from the antenna's edge to the scan's rim."""
    scan, rim = measurement.scan, sampling.rim
    x, y, z = (values[rim] / measurement.wavelength for values in (scan.x, scan.y, scan.z))
    aside = np.maximum(np.abs(np.column_stack([x, y]) - antenna.center) - np.divide(antenna.size, 2), 0)
    return float(np.degrees(np.arctan2(np.linalg.norm(aside, axis=1), z).min()))


def _model_report(solution: Solution, antenna: Rectangle) -> ModelReport:
    grid, wavelength = solution.sources._grid, solution.sources.wavelength_m
    lengths = (grid.center, grid.region.size, grid.pitch, antenna.size)
    center, size, pitch, antenna_size = (pair(np.multiply(values, wavelength)) for values in lengths)
    return ModelReport(center_m=center, size_m=size, pitch_m=pitch, patches=grid.counts, antenna_size_m=antenna_size)
