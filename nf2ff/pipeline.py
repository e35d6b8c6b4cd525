"""`transform`: the one function that a job, the command line and a notebook all call."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nf2ff import threads
from nf2ff._version import __version__
from nf2ff.analysis import doubts, polarization
from nf2ff.analysis.cuts import make_cuts, require_angles
from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.errors import InputError
from nf2ff.formats import FilePath, read_scan
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import pair
from nf2ff.model.raster import Raster, find_raster
from nf2ff.options import InputOptions, Options
from nf2ff.progress import ProgressCallback, Reporter, Tracker
from nf2ff.result import FrequencyResult, InputFile, Metrics, ModelReport, Result
from nf2ff.scan import Scan
from nf2ff.solvers import dispatch


def transform(
    scan: Scan | FilePath | Sequence[FilePath],
    options: Options | Mapping[str, Any] | None = None,
    *,
    progress: ProgressCallback | None = None,
    max_threads: int | None = None,
    **settings: Any,
) -> Result:
    """Find the far field of a scan, or of the scan in a file or in one file for each polarisation.

    Options come as one mapping, as keywords, or both; a keyword replaces the mapping's entry.
    `progress` is called with a `Progress` now and then. If it returns True, the solvers stop where
    they are, and the result says so in `fit.stop_reason`.

    >>> import nf2ff
    >>> result = nf2ff.transform(nf2ff.example_scan(), cuts={"phi_deg": [0]})
    >>> cut = result.frequencies[0].cuts[0]
    >>> float(cut.theta_deg[cut.co_db.argmax()])
    0.0
    """
    chosen = Options.parse(dict(options or {}) | settings)
    if not isinstance(scan, Scan):
        scan = read_scan(scan, chosen.input)
    elif chosen.input != InputOptions():
        raise InputError("The 'input' options apply to a file: pass its path, or give them to read_scan.")
    raster = check(scan, chosen)
    count = len(scan.frequency)
    tracker = Tracker(progress, count)

    def one_frequency(index: int) -> FrequencyResult:
        measurement = Measurement(scan, index, raster, chosen.aperture.currents)
        return _transform_one(measurement, chosen, Reporter(tracker, index))

    try:
        with threads.limited(max_threads):
            frequencies = threads.parallel_map(one_frequency, range(count))
    except BaseException:
        tracker.stopped = True  # or the other frequencies' threads would run on to their end
        raise
    unit = "V" if scan.field_unit == "V/m" else f"({scan.field_unit})·m"
    return Result(
        software=f"nf2ff {__version__}",
        field_unit=unit,
        inputs=[InputFile(format=format, sha256=digest) for format, digest in scan.files],
        options=chosen,
        frequencies=frequencies,
    )


def check(scan: Scan, options: Options) -> Raster | None:
    """Refuse what can be seen not to work without solving. Returns the scan's grid, if it has one."""
    require_angles(options.cuts, len(scan.frequency))
    raster = find_raster(scan)
    dispatch.check(Measurement(scan, int(scan.frequency.argmax()), raster, options.aperture.currents), options)
    return raster


def _transform_one(measurement: Measurement, options: Options, report: Reporter) -> FrequencyResult:
    solution = dispatch.solve(measurement, options, report.stage(0, 0.95))
    sky = Hemisphere(solution.sources)
    peak = sky.peak()
    reference = options.cuts.reference_deg
    if reference is None:
        reference = polarization.reference_deg(peak)
    result = FrequencyResult(
        frequency_hz=measurement.frequency,
        solver=solution.solver,
        solver_reason=solution.reason,
        fit=solution.report,
        model=_describe_model(solution),
        reference_deg=reference,
        cuts=make_cuts(solution.sources, options.cuts, reference, peak.level),
        metrics=Metrics(
            directivity_dbi=float(10 * np.log10(4 * np.pi * peak.level**2 / sky.power_integral())),
            peak_field=peak.level,
            peak_theta_deg=peak.theta_deg,
            peak_phi_deg=peak.phi_deg,
        ),
        warnings=doubts.warnings(measurement, solution),
        assumptions=doubts.assumptions(measurement),
        sources=solution.sources,
    )
    report(1, f"Finished {measurement.frequency / 1e9:g} GHz")
    return result


def _describe_model(solution: dispatch.Solution) -> ModelReport:
    grid, wavelength = solution.sources._grid, solution.sources.wavelength_m
    center, size, pitch = (pair(np.multiply(v, wavelength)) for v in (grid.center, grid.region.size, grid.pitch))
    antenna = solution.sized and pair(np.multiply(solution.sized.antenna.size, wavelength))
    return ModelReport(center_m=center, size_m=size, pitch_m=pitch, patches=grid.counts, antenna_size_m=antenna)
