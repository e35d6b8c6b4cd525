"""All of a scan's patterns, solved in an order that lets them share what they have in common.

The antenna's place and the range's errors are sought once, in a pilot: the middle beam at the middle frequency.
That beam leads at every other frequency too, and the other beams there take over its factorisation.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from threading import Lock

import numpy as np

from nf2ff._version import __version__
from nf2ff.analysis.cuts import require_angles, require_reference
from nf2ff.analysis.gain import require_gain
from nf2ff.analysis.report import describe
from nf2ff.analysis.trust.assessment import affordable_backprojector
from nf2ff.analysis.trust.channel_sign import examine_sign
from nf2ff.analysis.trust.convention import ConventionTest, examine_convention
from nf2ff.gating import notices
from nf2ff.gating.group_delay import with_group_delay
from nf2ff.gating.time_domain import TimeDomain
from nf2ff.inference import learning
from nf2ff.inference.scan_model import ScanModel
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.measurement import Measurement
from nf2ff.model.sampling import Sampling
from nf2ff.options import Options
from nf2ff.progress import ProgressCallback, Reporter, Tracker
from nf2ff.result import FrequencyResult, InputFile, Result, TimeResponse
from nf2ff.scan import Scan, pattern_count, pattern_name, readings_at
from nf2ff.solvers import dispatch
from nf2ff.utils import threads

#: Takes a pattern's number in the result, and its entry.
Deliver = Callable[[int, FrequencyResult], None]

#: The share of a pattern's progress that is shown when its model is learnt. It is a rough guess at the time taken.
PROGRESS_AT_LEARNT = 0.6
#: The same when its currents are found. The rest is for the error band and the figures.
PROGRESS_AT_SOLVED = 0.85


class Sweep:
    """A scan and its options, ready to solve. What can be seen not to work without solving is refused at once."""

    def __init__(self, scan: Scan, options: Options) -> None:
        self.scan = scan
        self.options = options
        #: The number of patterns.
        self.count = pattern_count(scan)
        require_angles(options.cuts, self.count)
        require_gain(scan, options)
        has_polarization_phase = not scan.amplitude_only or "ed" in readings_at(scan, 0)
        require_reference(options.cuts.reference_deg, has_polarization_phase)
        self.sampling = Sampling(scan)
        self.time_domain = TimeDomain(scan, options)
        # Sizes in wavelengths are at their extremes at the lowest and the highest frequency.
        for index in {int(scan.frequency.argmin()), int(scan.frequency.argmax())}:
            dispatch.check(self._measurement(index), options)

    def _measurement(self, index: int) -> Measurement:
        return Measurement(self.scan, index, self.sampling.raster_m, self.options.aperture.currents, self.options.probe)

    def measurement(self, index: int) -> Measurement:
        """The readings of the pattern of that number, as the solvers take them."""
        measurement = self._measurement(index)
        measurement.doubt = self.time_domain.doubt(index)
        return measurement

    def solve(
        self,
        deliver: Deliver,
        *,
        finished: Collection[int] = (),
        progress: ProgressCallback | None = None,
        max_threads: int | None = None,
    ) -> None:
        """Deliver each pattern's entry as it is found, one at a time and in any order. None is kept here.

        The patterns in `finished` are skipped, which does not change the others.
        """
        run = _Run(self, deliver, finished, Tracker(progress, self.count, finished))
        try:
            with threads.limited(max_threads):
                self._apply_gate()
                run.solve_all()
        except BaseException:
            run.tracker.stopped = True  # or the other patterns' threads would run on to their end
            raise

    def _apply_gate(self) -> None:
        """It reads the whole sweep, so the quick check of a job leaves it out."""
        if self.options.gate is not None:
            self.scan = self.time_domain.gated_scan()
            self.sampling = Sampling(self.scan)

    def time_responses(self, indices: Iterable[int]) -> list[TimeResponse]:
        """Those of the beams of these patterns. The scan's file must still be open."""
        beams = sorted({index // len(self.scan.frequency) for index in indices})
        return [analysis.response for analysis in map(self.time_domain.analysis, beams) if analysis is not None]

    def result(self, entries: list[FrequencyResult], time_responses: Sequence[TimeResponse] = ()) -> Result:
        """The document that holds these entries."""
        unit = self.scan.field_unit
        return Result(
            software=f"nf2ff {__version__}",
            field_unit="V" if unit == "V/m" else f"({unit})·m",
            inputs=[InputFile(format=format, sha256=digest) for format, digest in self.scan.files],
            options=self.options,
            time_responses=list(time_responses),
            frequencies=entries,
        )


class _Run:
    """The state of one call of `Sweep.solve`."""

    def __init__(self, sweep: Sweep, deliver: Deliver, finished: Collection[int], tracker: Tracker) -> None:
        self.sweep = sweep
        self.deliver = deliver
        self.finished = set(finished)
        self.tracker = tracker
        self._delivering = Lock()
        frequencies = sweep.scan.frequency
        #: The patterns' numbers, with a row for each beam and a column for each frequency.
        self.table = np.arange(sweep.count).reshape(-1, len(frequencies))
        #: The pattern that leads each column: that of the middle beam.
        self.leads = self.table[len(self.table) // 2].tolist()
        middle_column = np.argsort(frequencies, kind="stable")[len(frequencies) // 2]
        self.pilot_index = self.leads[middle_column]
        self.pilot: ScanModel | None = None
        self.convention = ConventionTest(0.0, is_open=False)

    def solve_all(self) -> None:
        # The highest frequencies take longest, and no core should wait for one of them at the end.
        columns = np.argsort(-self.sweep.scan.frequency, kind="stable").tolist()
        unfinished = [column for column in columns if not self.finished.issuperset(self.table[:, column])]
        if not unfinished:
            return
        self.pilot = self._learn(self.pilot_index, None)
        if not self.sweep.scan.amplitude_only:
            self.convention = self._examine_convention()
        beam_count = len(self.table)
        if beam_count > len(unfinished):
            # The cores are better shared among the beams, and then only one factorisation is held.
            for column in unfinished:
                self._solve_frequency(column)
        else:
            threads.parallel_map(self._solve_frequency, unfinished)

    def _solve_frequency(self, column: int) -> None:
        lead_index = self.leads[column]
        lead = self.pilot if lead_index == self.pilot_index else self._learn(lead_index, self.pilot)

        def solve_beam(index: int) -> None:
            self._finish(index, lead if index == lead_index else self._learn(index, lead))

        unfinished = [index for index in self.table[:, column].tolist() if index not in self.finished]
        threads.parallel_map(solve_beam, unfinished)

    def _learn(self, index: int, pilot: ScanModel | None) -> ScanModel | None:
        """A pattern's model, starting from that of `pilot`. None for `pws` and for amplitudes, which have none."""
        sweep = self.sweep
        if sweep.options.solver == "pws" or sweep.scan.amplitude_only:
            return None
        reporter = Reporter(self.tracker, index).stage(0, PROGRESS_AT_LEARNT)
        return learning.learn(sweep.measurement(index), sweep.sampling, sweep.options, pilot, reporter)

    def _finish(self, index: int, scan_model: ScanModel | None) -> None:
        """Find a pattern's sources, describe its far field, and deliver the entry."""
        sweep = self.sweep
        reporter = Reporter(self.tracker, index)
        if sweep.scan.amplitude_only:
            measurement = sweep.measurement(index)
            solution = dispatch.solve_without_phase(measurement, sweep.options, reporter.stage(0, PROGRESS_AT_SOLVED))
        elif scan_model is None:
            measurement = sweep.measurement(index)
            solution = dispatch.solve_by_plane_waves(measurement)
        else:
            measurement = scan_model.best.corrected.measurement.seen_from(0.0)
            solution = dispatch.solve(scan_model, sweep.options, reporter.stage(PROGRESS_AT_LEARNT, PROGRESS_AT_SOLVED))
        reporter(PROGRESS_AT_SOLVED, "Estimating the errors")
        entry = describe(measurement, sweep.sampling, solution, sweep.options, self.convention)
        entry = notices.with_echoes(entry, sweep.time_domain, index, scan_model)
        entry = with_group_delay(entry, sweep.time_domain, index)
        with self._delivering:
            self.deliver(index, entry)
        reporter(1, f"Finished {pattern_name(sweep.scan, index)}")

    def _examine_convention(self) -> ConventionTest:
        """A file has one time convention and one sign between its passes, so one pattern tests them."""
        backprojector: Backprojector | None
        if self.pilot is None:
            backprojector = affordable_backprojector(self.sweep.measurement(self.pilot_index))
        elif self.pilot.best.corrected.layout.plane > 0:
            backprojector = Backprojector(self.pilot.best.corrected.measurement.seen_from(0.0))
        else:
            backprojector = self.pilot.best.corrected.layout.backprojector
        reporter = Reporter(self.tracker, self.pilot_index, start=0, end=0)
        fit = None if self.pilot is None else self.pilot.best
        sign = examine_sign(self.sweep.measurement(self.pilot_index), fit, self.sweep.options, reporter)
        return replace(examine_convention(backprojector, self.sweep.scan.convention_is_stated, reporter), sign=sign)
