"""The fit of a sheet too large to factorise, by CGLS.

A first run, with all patches alike, gives the projection. Its intensity is the prior of a second run, which is one
round of what a dense fit learns. The noise's weights would slow the iteration, so they serve only for the evidence and
the error band.
"""

import copy
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, ndimage, sparse

from nf2ff.inference.cgls import EXACT, WINDOW, CglsResult, cgls
from nf2ff.inference.posterior import Projection
from nf2ff.model.measurement import Measurement
from nf2ff.model.operators import Operator
from nf2ff.model.sampling import CLOSE
from nf2ff.model.source_basis import SourceBasis
from nf2ff.progress import Reporter
from nf2ff.utils import threads
from nf2ff.utils.compiled import energy
from nf2ff.utils.decibels import power_db
from nf2ff.utils.linear_algebra import complex_normal, largest_eigenvalue

#: Of the blocks of an operator for scattered or posed samples. A fit applies it hundreds of times, and a search
#: holds up to three.
KEPT_BYTES = 400_000_000
#: An error's effect lies mostly in the strong modes, which these few iterations reach.
RESPONSE_ITERATIONS = 2
#: The least share of the readings that is taken to be left over for the noise, as the modes are only estimated.
LEAST_SPARE = 0.1
#: The most of the scan's area that the patches may light, for leakage to be told from them.
MOST_LIT = 0.8
#: The prior is the fitted intensity, averaged over this many patches to take out its ripple.
ENVELOPE_CELLS = 5
#: A floor that is added to that intensity, relative to its peak, so that every patch has some current.
ENVELOPE_FLOOR = 0.01
#: The second run takes this many iterations, as a prior slows it.
PRIOR_ITERATIONS = 100
#: With more readings there is no second run. It would double the time, for an antenna whose edges hardly show.
MOST_ROWS_FOR_PRIOR = 12_000
#: The ring of directions whose level the prior gives to those beyond the scan's edge, as shares of sin θ at that edge.
#: It lies near enough to resemble them, but where the pattern is still known.
RING = (0.65, 0.95)
#: The measured time of all else that a pattern needs after its fit, an error's response and the band, in iterations.
AFTER_FIT, AFTER_RESPONSE, AFTER_BAND = 30, 12, 4


@dataclass(frozen=True, eq=False)
class IterativeProjection(Projection):
    run: CglsResult


class Restricted:
    """A `LinearMap` to the readings that are kept, from x over each patch's prior `deviation`, of shape (ny, nx)."""

    def __init__(self, operator: Operator, deviation: np.ndarray, kept: np.ndarray) -> None:
        self.operator, self.shape, self.kept = operator, operator.shape, kept
        self.deviation, self._dropped = deviation.astype(np.float32), np.flatnonzero(~kept)

    def forward(self, patches: np.ndarray) -> np.ndarray:
        readings = self.operator.forward(patches * self.deviation)
        readings[self._dropped] = 0
        return readings

    def adjoint(self, readings: np.ndarray) -> np.ndarray:
        patches = self.operator.adjoint(readings)
        patches *= self.deviation
        return patches


class MatrixFreeSpan:
    """A `Span`, with estimates in place of what needs the modes."""

    #: All of an error is counted as visible, which errs toward short steps.
    shortfall = 0.5

    def __init__(self, measurement: Measurement, sources: SourceBasis, reporter: Reporter) -> None:
        self.sources, self.reporter = sources, reporter
        #: The time of one iteration, once a fit has shown it.
        self.iteration_seconds = 0.0
        self.operator = Operator(measurement.receivers, sources.grid, sources.components, KEPT_BYTES)
        footprint, region = measurement.footprint, sources.grid.region
        self.distance = distance = float(measurement.points[:, 2].mean())
        #: sin θ at the scan's edge.
        self.edge_sine = min(footprint.size) / np.hypot(min(footprint.size), 2 * distance)

        # Each aperture component radiates about π modes a square wavelength; a distant scan sees fewer.
        reach = np.maximum(footprint.size, region.size) / 2
        seen = min(np.pi, 4 * np.prod(reach / np.hypot(reach, distance)))
        rows = measurement.receivers.rows
        self.spare = np.broadcast_to(max(1 - seen * sources.count * sources.grid.area / rows, LEAST_SPARE), rows)

        # A wave along the axis spreads past the patches by about a Fresnel zone.
        lit = region.padded(np.sqrt(distance)).clipped(footprint)
        #: The share of the sheet that the scan faces. A wider sheet has more plane waves than the scan can tell apart.
        self.faced = float(np.prod(np.minimum(np.add(footprint.size, 2 * distance) / region.size, 1)))
        self.blind_to = frozenset({"leakage"} if np.prod(lit.size) > MOST_LIT * np.prod(footprint.size) else ())

    def reporting_to(self, reporter: Reporter) -> "MatrixFreeSpan":
        """The same operator, for another beam."""
        span = copy.copy(self)
        span.reporter = reporter
        return span

    def expect(self, iterations: float) -> None:
        """Tell the reporter that the pattern will take as long as so many more iterations."""
        self.reporter.expect(iterations * self.iteration_seconds)

    def unknowns(self, patches: np.ndarray) -> np.ndarray:
        """From (components, ny, nx) to x."""
        return patches.reshape(len(patches), -1).compress(self.sources.patches.ravel(), axis=1).ravel()

    def project(self, readings: np.ndarray, weights: np.ndarray, damping: float = 0.0) -> IterativeProjection:
        operator = Restricted(self.operator, self.sources.patches, weights > 0)
        total, times = energy(readings), []

        def on_iteration(iteration: int, squared_residual: float) -> bool:
            times.append(time.monotonic())
            if iteration > 1:  # the first may also build the operator's blocks
                self.iteration_seconds = (times[-1] - times[0]) / (iteration - 1)
            # Nothing foretells when the residual will level off. The error band then takes as many iterations again.
            to_come = iteration / 2 + WINDOW
            self.expect(to_come + (iteration + to_come) + AFTER_FIT)
            return self.reporter(0, "Fitting by least squares", float(power_db(squared_residual / total)))

        run = cgls(operator, readings * operator.kept, damping, enough=EXACT * total, callback=on_iteration)
        self.expect(len(run.history) + AFTER_FIT)
        residual = run.residual if operator.kept.all() else readings - self.operator.forward(run.patches)
        modelled = readings - residual
        return IterativeProjection(modelled, residual, self.sources, self.unknowns(run.patches), modelled, run)

    def overlap(self, weights: np.ndarray, errors: sparse.csr_array, indices: np.ndarray) -> np.ndarray:
        return np.zeros((0, errors.shape[1]), complex)


class MatrixFreePosterior:
    """A `Posterior` by CGLS. The arguments are those of `DensePosterior`, with the data as projected."""

    def __init__(
        self,
        span: MatrixFreeSpan,
        projection: Projection,
        weights: np.ndarray,
        excess: float,
        regularization: float | None,
    ) -> None:
        self.span, self.weights, self.excess, self.regularization = span, weights, excess, regularization
        self._operator = Restricted(span.operator, span.sources.patches, weights > 0)
        self._damping = 0.0
        readings = projection.modelled + projection.residual
        if regularization:
            operator = self._operator
            largest = largest_eigenvalue(lambda patches: operator.adjoint(operator.forward(patches)), *operator.shape)
            self._damping = regularization * largest**0.5
            projection = span.project(readings, weights, self._damping)
        assert isinstance(projection, IterativeProjection)
        self.run = projection.run
        self.currents, self.modelled = projection.currents, projection.modelled
        self.freedom = len(weights) * (1 - float(span.spare[0]))
        self._iterations = max(len(self.run.history), 1)
        self._patches = self.run.patches
        # A close scan shows the currents themselves. With no readings to spare, a prior would pick aliases by chance.
        can_learn = span.distance >= CLOSE and span.spare[0] > LEAST_SPARE
        if regularization is None and can_learn and len(weights) <= MOST_ROWS_FOR_PRIOR:
            self._operator = Restricted(span.operator, np.sqrt(self._envelope(self.run.patches)), weights > 0)
            self._iterations = PRIOR_ITERATIONS
            self._patches = self._fit(readings, PRIOR_ITERATIONS, PRIOR_ITERATIONS + AFTER_FIT)
            self.currents, self.modelled = span.unknowns(self._patches), span.operator.forward(self._patches)

    def _envelope(self, patches: np.ndarray) -> np.ndarray:
        """Their intensity without its ripple, with a peak of about 1."""
        envelope = ndimage.uniform_filter((np.abs(patches) ** 2).sum(axis=0), ENVELOPE_CELLS)
        return (envelope / max(envelope.max(), 1e-30) + ENVELOPE_FLOOR) * self.span.sources.patches

    @cached_property
    def _spectra(self) -> np.ndarray:
        """The power of each plane wave on the sheet, of shape (components, ny, nx). They are a wide sheet's modes."""
        return np.abs(fft.fft2(self._patches, workers=threads.available())) ** 2

    @property
    def evidence(self) -> float:
        """As that of a dense fit whose prior follows the pattern's envelope."""
        envelope = ndimage.uniform_filter(self._spectra, (1, ENVELOPE_CELLS, ENVELOPE_CELLS), mode="wrap").clip(0)
        u, v = self.span.sources.grid.fft_cosines(envelope.shape[1:])
        decay = np.sqrt(np.maximum(u**2 + v**2 - 1, 0))
        envelope = envelope * np.exp(-4 * np.pi * decay * self.span.distance)  # as the probe reads evanescent waves
        signal_to_noise = envelope * (energy(self.modelled * self.weights) / (envelope.sum() or 1))
        kept = self.weights[self.weights > 0]
        return float(
            2 * np.log(kept).sum() - len(kept) - self.span.faced * np.log1p(signal_to_noise / self.span.faced).sum()
        )

    def _fit(self, readings: np.ndarray, iterations: int, after: int) -> np.ndarray:
        """`after` is the time that the pattern needs after this fit, in iterations."""

        def on_iteration(iteration: int, _: float) -> bool:
            self.span.expect(iterations - iteration + after)
            self.span.reporter(0, "Estimating the errors")
            return False  # a stopped transform still gives its result, whose band must be whole

        kept = readings * self._operator.kept
        run = cgls(self._operator, kept, self._damping, iterations=iterations, callback=on_iteration)
        return run.patches * self._operator.deviation

    def respond(self, errors: np.ndarray, safely: bool = False) -> np.ndarray:
        # So few iterations are a safely regularised fit already.
        after = self._iterations + AFTER_RESPONSE
        return np.array([self.span.unknowns(self._fit(error, RESPONSE_ITERATIONS, after)) for error in errors])

    def draw_errors(self, rng: np.random.Generator) -> np.ndarray:
        """One: the error of fitting a random antenna's noisy readings. Its many lobes stand in for many draws."""
        antenna = (complex_normal(rng, *self._operator.shape) * np.sqrt(self._prior_variance)).astype(np.complex64)
        deviation = np.divide(self.excess**0.5, self.weights, out=np.zeros(len(self.weights)), where=self.weights > 0)
        readings = self.span.operator.forward(antenna) + complex_normal(rng, len(deviation)) * deviation
        return self.span.unknowns(self._fit(readings, self._iterations, AFTER_BAND) - antenna)[None]

    @cached_property
    def _prior_variance(self) -> np.ndarray:
        """White currents under the fitted envelope, as strong as the pattern is near the edge of the scan's view."""
        grid = self.span.sources.grid
        u, v = grid.fft_cosines(grid.shape)
        sines = np.hypot(u, v)
        low, high = np.multiply(RING, self.span.edge_sine)
        in_ring = (low <= sines) & (sines <= max(high, sines[sines >= low].min(initial=1)))
        power = self._spectra[:, in_ring].sum(axis=1) / max(np.count_nonzero(in_ring), 1)
        envelope = self._envelope(self._patches)
        return power[:, None, None] * envelope / envelope.sum()
