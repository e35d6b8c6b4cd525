"""From one pattern's sources to everything that its result says."""

import numpy as np

from nf2ff.analysis import polarization
from nf2ff.analysis.cuts import make_cuts
from nf2ff.analysis.elements import calibrate
from nf2ff.analysis.figures import BandedPattern
from nf2ff.analysis.gain import entry_with_gain
from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.analysis.pattern_figures import pattern_figures
from nf2ff.analysis.trust.assessment import assess
from nf2ff.analysis.trust.convention import ConventionTest
from nf2ff.analysis.trust.fit_warnings import assumptions, untrusted_peak
from nf2ff.analysis.trust.scan_warnings import alias_free_deg, scan_warnings
from nf2ff.analysis.trust.uncertainty import trusted_angle_deg
from nf2ff.analysis.trust.view_angles import blind_angle_deg, geometric_angle_deg
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Pair, Rectangle, pair
from nf2ff.model.sampling import Sampling
from nf2ff.model.sources import Sources
from nf2ff.optimize.methods import instability
from nf2ff.options import Options
from nf2ff.result import Element, FrequencyResult, Metrics, ModelReport, Notice, Samples
from nf2ff.scan import beam_of
from nf2ff.solvers.dispatch import Solution


def describe(
    measurement: Measurement, sampling: Sampling, solution: Solution, options: Options, convention: ConventionTest
) -> FrequencyResult:
    """Make one pattern's entry in a result: its cuts, figures, error band, budget, warnings and elements.

    Parameters
    ----------
    measurement
        The pattern's readings, as seen from z = 0.
    sampling
        Of the scan.
    solution
        The sources, from any solver.
    options
        The transform's options.
    convention
        The test of the scan's time convention, which all its patterns share.
    """
    assessment = assess(measurement, sampling, solution, options, convention.image_of(measurement))
    error_map = assessment.error_map
    sources = solution.sources
    if solution.retrieval is not None:
        sources = _with_zero_phase_at_peak(sources)
    hemisphere = Hemisphere(sources)

    geometric_deg = geometric_angle_deg(assessment.measurement, sampling, assessment.antenna)
    lacks_phase = measurement.index in measurement.scan.without_phase
    if lacks_phase:  # sources may well fit such readings, but they are not the antenna's
        trusted_deg = 0.0
    elif error_map is None:
        trusted_deg = min(geometric_deg, alias_free_deg(measurement, sampling))
    else:
        trusted_deg = min(
            trusted_angle_deg(error_map, hemisphere), blind_angle_deg(sampling, sources, hemisphere.peak.level)
        )

    pattern = BandedPattern(hemisphere, error_map, trusted_deg)
    figures = pattern_figures(pattern, options, len(measurement.aperture_components) == 2, assessment.is_coherent)
    metrics = Metrics(**figures.values, geometric_angle_deg=geometric_deg)
    # The warnings are about the scan, so they take the peak's θ from its axis.
    in_scan = metrics.model_copy(update={"peak_theta_deg": pattern.peak.theta_deg, "trusted_angle_deg": trusted_deg})

    warnings = [
        *convention.warnings(in_scan),
        *scan_warnings(measurement, sampling, geometric_deg, is_fitted=error_map is not None),
        *assessment.warnings,
        *untrusted_peak(in_scan, error_map is not None, assessment.lacks_size, lacks_phase),
    ]
    unstable_because = instability(options.pso) if solution.solver == "pso" else None
    if unstable_because:
        warnings.append(Notice(code="unstable-swarm", message=unstable_because))
    elements: list[Element] = []
    if options.elements is not None:
        beam = beam_of(measurement.scan, measurement.index)
        elements, element_warnings = calibrate(sources, error_map, trusted_deg, options.elements, beam)
        warnings += element_warnings

    scan = measurement.scan
    entry = FrequencyResult(
        frequency_hz=measurement.frequency,
        beam=beam_of(scan, measurement.index),
        solver=solution.solver,
        solver_reason=solution.reason,
        fit=solution.fit,
        model=_model_report(sources, assessment.antenna, assessment.depth),
        frame=figures.frame,
        reference_deg=figures.reference_deg,
        cuts=make_cuts(figures.framed, options.cuts, figures.reference_deg, metrics.peak_field, assessment.is_coherent),
        metrics=metrics,
        intervals=figures.intervals,
        warnings=_first_of_each_code(warnings),
        assumptions=[
            *assumptions(assessment.measurement, sources.dipoles is not None),
            *assessment.assumptions,
            *convention.assumptions(),
            *_back_radiation_note(options.bounds.back_radiation_db),
        ],
        range_errors=assessment.range_errors,
        drift=assessment.drift,
        rejected=assessment.rejected,
        elements=elements,
        sources=sources,
        samples=Samples(
            scan.x,
            scan.y,
            scan.z,
            measurement.readings,
            assessment.residual,
            scan.time,
            scan.probe_axis,
            scan.probe_polarization,
        ),
        error_map=error_map,
    )
    return entry if options.gain is None else entry_with_gain(entry, options.gain, scan.field_unit)


def _with_zero_phase_at_peak(sources: Sources) -> Sources:
    """Amplitudes leave the common phase open. This sets it to zero for the stronger of x and y at the peak."""
    peak = Hemisphere(sources).peak
    stronger = max(polarization.ludwig3(peak.e_theta, peak.e_phi, peak.phi_deg, 0.0), key=abs)
    return sources.scaled(np.exp(-1j * np.angle(stronger)))


def _back_radiation_note(bound_db: float | None) -> list[str]:
    if bound_db is None:
        return []
    return [
        f"The power behind the plane is taken as at most {bound_db:g} dB of that in front, so the directivity's "
        "interval reaches down to that of the whole sphere."
    ]


def _first_of_each_code(warnings: list[Notice]) -> list[Notice]:
    """One fault, such as a wrong unit, may show both in the scan and in the fit."""
    by_code: dict[str, Notice] = {}
    for warning in warnings:
        by_code.setdefault(warning.code, warning)
    return list(by_code.values())


def _model_report(sources: Sources, antenna: Rectangle, depth: float) -> ModelReport:
    def in_metres(lengths: Pair) -> Pair:
        return pair(np.multiply(lengths, sources.wavelength_m))

    grid = sources.grid
    return ModelReport(
        center_m=in_metres(grid.center),
        size_m=in_metres(grid.region.size),
        pitch_m=in_metres(grid.pitch),
        patches=grid.counts,
        antenna_size_m=in_metres(antenna.size),
        z_m=sources.z_m,
        kind="sheet" if sources.dipoles is None else "volume",
        depth_m=depth * sources.wavelength_m,
    )
