"""`transform`: the one function that a job, the command line and a notebook all call."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from nf2ff import threads
from nf2ff._version import __version__
from nf2ff.analysis.convention import conjugate_advantage_db
from nf2ff.analysis.cuts import require_angles
from nf2ff.analysis.report import affordable_backprojector, describe
from nf2ff.errors import InputError
from nf2ff.formats import FilePath, read_scan
from nf2ff.inference import learning
from nf2ff.inference.learnt import Learnt
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.measurement import Measurement
from nf2ff.model.sampling import Sampling
from nf2ff.options import InputOptions, Options
from nf2ff.progress import ProgressCallback, Reporter, Tracker
from nf2ff.result import FrequencyResult, InputFile, Result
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
    sampling = check(scan, chosen)
    count = len(scan.frequency)
    tracker = Tracker(progress, count)

    def learn(index: int, pilot: Learnt | None) -> Learnt:
        report = Reporter(tracker, index).stage(0, 0.6)
        return learning.learn(_measurement(sampling, index, chosen), sampling, chosen, pilot, report)

    def one_frequency(index: int) -> FrequencyResult:
        measurement, report = _measurement(sampling, index, chosen), Reporter(tracker, index)
        if pilot is None:
            solution = dispatch.solve_by_plane_waves(measurement)
        else:
            learnt = pilot if index == middle else learn(index, pilot)
            solution = dispatch.solve(learnt, chosen, report.stage(0.6, 0.85))
        report(0.85, "Estimating the errors")
        found = describe(measurement, sampling, solution, chosen, advantage_db)
        report(1, f"Finished {measurement.frequency / 1e9:g} GHz")
        return found

    # The antenna's place and the range's errors are sought once, and the other frequencies start from there.
    middle = int(np.argsort(scan.frequency, kind="stable")[count // 2])
    try:
        with threads.limited(max_threads):
            pilot = None if chosen.solver == "pws" else learn(middle, None)
            advantage_db = _conjugate_advantage_db(sampling, middle, pilot, chosen, Reporter(tracker, middle, 0, 0))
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


def check(scan: Scan, options: Options) -> Sampling:
    """Refuse what can be seen not to work without solving."""
    require_angles(options.cuts, len(scan.frequency))
    sampling = Sampling(scan)
    for index in {int(scan.frequency.argmin()), int(scan.frequency.argmax())}:
        dispatch.check(_measurement(sampling, index, options), options)
    return sampling


def _conjugate_advantage_db(
    sampling: Sampling, index: int, pilot: Learnt | None, options: Options, report: Reporter
) -> float:
    """A file has one time convention, so one frequency tests it."""
    backprojector: Backprojector | None
    if pilot is None:
        backprojector = affordable_backprojector(_measurement(sampling, index, options))
    elif pilot.state.layout.measurement.plane > 0:
        backprojector = Backprojector(pilot.state.layout.measurement.seen_from(0.0))
    else:
        backprojector = pilot.state.layout.backprojector
    return conjugate_advantage_db(backprojector, sampling, report) if backprojector else 0.0


def _measurement(sampling: Sampling, index: int, options: Options) -> Measurement:
    return Measurement(sampling.scan, index, sampling.raster, options.aperture.currents, options.probe)
