"""Finding the outliers, the range's errors and the noise, in the part of the readings that no antenna could give.

Two things tell an error from the antenna. Readings repeated at one position differ by the error alone. And the
residual of a projection holds nothing that the sources could radiate, however strong they were. No prior has a say
in either, so an unusual antenna is not mistaken for a fault of the range.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import ndimage, sparse

from nf2ff.inference.dense import Reduced
from nf2ff.inference.error_terms import ErrorTerm, Field
from nf2ff.inference.layout import Layout
from nf2ff.inference.noise import Noise
from nf2ff.inference.posterior import Projection
from nf2ff.inference.selection import LEAST_EVIDENCE_ALONE, Estimate, RealEquations, Selection, VarianceComponent
from nf2ff.inference.span import DenseSpan
from nf2ff.model.backprojection import CHANCE_PEAK, Image
from nf2ff.model.measurement import Measurement
from nf2ff.model.receivers import Receivers
from nf2ff.model.sampling import WIDEST_PLAIN_STEP, Sampling
from nf2ff.progress import Reporter
from nf2ff.utils import threads
from nf2ff.utils.compiled import energy
from nf2ff.utils.linear_algebra import complex_normal, gram

#: Under this misfit, a scan is a simulation without noise, and hides no error.
NOISELESS = 1e-6
#: It bounds the time. Each round costs a projection, and most scans settle in a few.
MOST_ROUNDS = 8
#: A plane is moved back by the field that it helps to find. With fewer passes the field lags, and the rounds swing.
PLANE_PASSES = 3
#: Outliers with this share of the residual would spoil every other estimate, so they go first and alone.
DOMINANT = 0.3
#: A round that changes the readings by less than this share of the residual is the last.
UNCHANGED = 0.02
#: An error that shows with less of the readings' energy than this is within what sources get wrong of an exact field.
NEGLIGIBLE = 10 ** (-55 / 10)
#: In wavelengths: the width over which the image of a residual is averaged. A narrower one would follow its speckle,
#: and a wider one would dilute a compact source.
COHERENCE_WIDTH = 3.0
#: White noise gives a coherence of up to this by chance.
MOST_CHANCE_COHERENCE = 1.4
#: With fewer readings to spare for each parameter, the errors could match any residual, as that of missing sources.
LEAST_SPARE_A_PARAMETER = 5
#: The share of the readings that a coarse scan must have to spare, to tell a lobe from its alias.
MOST_ALIASED_SPARE = 0.11
#: Of an error at one frequency over the same at another.
MOST_SCALING = 3.0
#: Of the Jacobian, which bounds its memory on a large scan.
ROWS_AT_ONCE = 50_000


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """The terms that are sought, with their complex parameters laid end to end."""

    sampling: Sampling
    terms: list[ErrorTerm]
    #: What another pattern of the scan showed. One factor on it is far easier to find than a whole curve.
    expected: Mapping[str, np.ndarray] = field(default_factory=dict)

    @cached_property
    def needs_ties(self) -> np.ndarray:
        return np.concatenate([term.needs_ties for term in self.terms])

    def by_term(self, parts: np.ndarray) -> dict[str, np.ndarray]:
        """Each term's parameters, from the real and then the imaginary parts of all along a first axis."""
        real, imaginary = np.split(parts, 2)
        ends = np.cumsum([len(term.needs_ties) for term in self.terms])
        return {term.name: own for term, own in zip(self.terms, np.split(real + 1j * imaginary, ends), strict=False)}

    @cached_property
    def components(self) -> list[VarianceComponent]:
        components = []
        first = 0
        for term in self.terms:
            placing = sparse.eye_array(len(self.needs_ties), len(term.needs_ties), k=-first)
            first += len(term.needs_ties)
            shapes = [(*shape, False) for shape in term.shapes()]
            if len(self.expected.get(term.name, ())) == len(term.needs_ties):
                shapes.append((self.expected[term.name][:, None], MOST_SCALING, True))
            for factor, most_deviation, is_expected in shapes:
                placed = sparse.csr_array(placing @ factor)
                parts = sparse.vstack([placed.real, placed.imag], format="csr")
                parts.eliminate_zeros()
                components.append(VarianceComponent(term.name, parts, most_deviation, is_expected))
        return components

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        return sparse.hstack([term.jacobian(field, rows) for term in self.terms], format="csr")


@dataclass(frozen=True, eq=False)
class Corrected:
    """One pattern's readings with some errors taken out, and what is left of them beside a layout's sources."""

    measurement: Measurement
    layout: Layout
    errors: ErrorModel
    noise: Noise
    data: np.ndarray
    projection: Projection
    #: The posterior of each term that was taken out of `data`.
    estimates: dict[str, Estimate] = field(default_factory=dict)
    #: As in `Field`.
    known_slopes: dict[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    @classmethod
    def raw(cls, measurement: Measurement, layout: Layout, errors: ErrorModel, rejected: np.ndarray) -> "Corrected":
        """With nothing taken out but the `rejected` samples."""
        noise = Noise.unknown(measurement.receivers, rejected)
        projection = layout.span.project(measurement.data, noise.weights)
        return cls(measurement, layout, errors, noise, measurement.data, projection)

    @cached_property
    def field(self) -> Field:
        projection, receivers, count = self.projection, self.measurement.receivers, len(self.noise.rejected)
        return Field(receivers, projection.sources, projection.currents, projection.resolved, count, self.known_slopes)

    @property
    def inpainted(self) -> np.ndarray:
        """`data`, with the modelled readings in place of the outliers."""
        return np.where(self.noise.kept, self.data, self.projection.modelled)

    @cached_property
    def left_over(self) -> float:
        """The mean variance that the residual stands for: the noise's, if the sources and the corrections are right."""
        kept = self.noise.kept
        return energy(self.projection.residual[kept]) / float(self.layout.span.spare[kept].sum())

    @property
    def predicted(self) -> float:
        """The squared error at a reading that was left out, by generalised cross-validation. More sources raise it."""
        return self.left_over / float(np.mean(self.layout.span.spare))

    @property
    def misfit(self) -> float:
        """That variance over all the readings, against their energy."""
        return self.left_over * len(self.data) / self.measurement.energy

    @cached_property
    def unexplained(self) -> Image:
        """The residual carried back to the sheet, over the level that it would reach there with random phases."""
        residual = self.projection.residual * self.noise.kept
        scrambled = np.abs(residual) * complex_normal(np.random.default_rng(0), len(residual))
        image, by_chance = threads.parallel_map(self.layout.backprojector.image, [residual, scrambled])
        return Image(image.grid, image.intensity / (_brightest_area(by_chance) or 1))

    @cached_property
    def coherence(self) -> float:
        """How much more than noise the residual gathers in one place of its image: 1 or more.

        Such errors do not average away as the number of readings suggests.
        """
        return max(1.0, _brightest_area(self.unexplained))

    @property
    def has_untied_drift(self) -> bool:
        """Whether a drift was taken out that only the residual shows."""
        return "drift" in self.estimates and not self.errors.needs_ties.any()

    @property
    def may_alias(self) -> bool:
        """Whether the step is so coarse, and the sources so many, that the readings cannot tell lobes from aliases."""
        is_coarse = max(self.errors.sampling.step_m) > WIDEST_PLAIN_STEP * self.measurement.wavelength
        return is_coarse and bool(np.mean(self.layout.span.spare) <= MOST_ALIASED_SPARE)

    @property
    def leaves_noise(self) -> bool:
        """Whether the residual's image shows no place, small or wide, that it comes from."""
        return bool(self.unexplained.intensity.max() < CHANCE_PEAK and self.coherence < MOST_CHANCE_COHERENCE)

    @cached_property
    def selection(self) -> Selection:
        """The errors that the readings show, those already taken out included."""
        errors, weights = self.errors, self.noise.weights
        from_ties = self._equations_of_ties()
        is_blind = [np.full(len(term.needs_ties), term.name in self.layout.span.blind_to) for term in errors.terms]
        is_scant = self.layout.span.spare.sum() < LEAST_SPARE_A_PARAMETER * np.count_nonzero(~errors.needs_ties)
        is_silent = errors.needs_ties | np.concatenate(is_blind) | is_scant
        from_rest = (self._equations_of_residual() - from_ties) * np.outer(~is_silent, np.append(~is_silent, True))

        # A residual that is not white could match any error by chance, so it counts for less.
        negligible = NEGLIGIBLE * energy(self.projection.modelled * weights) / LEAST_EVIDENCE_ALONE
        # So could one that grows with the field, as an echo's does. An error must outweigh all of that part.
        uneven = float(self.layout.span.spare @ self.noise.grown_share) / LEAST_EVIDENCE_ALONE
        equations = from_ties + from_rest / max(self.coherence, negligible, uneven)
        # A real or an imaginary part has half of a reading's variance.
        of_parameters, of_residual = 2 * equations[:, :-1], 2 * equations[:, -1]
        normal = np.block([[of_parameters.real, -of_parameters.imag], [of_parameters.imag, of_parameters.real]])
        gradient = np.concatenate([of_residual.real, of_residual.imag]) + normal @ self._summed(self.estimates)
        return Selection(errors.components, RealEquations(normal, gradient))

    def next_estimates(self) -> dict[str, Estimate]:
        """A Gauss-Newton step. One that would change the readings by more than the field itself is cut to that size.

        The errors are not linear so far: between planes in antiphase, a whole step overshoots by several turns.
        """
        estimates = self.selection.estimates()
        change = self.in_readings((self._summed(estimates) - self._summed(self.estimates))[:, None])
        room = energy(self.projection.resolved) + 1e-300
        held_back = 1 - np.sqrt(room / max(energy(change), room))
        for name, estimate in estimates.items():
            before = self.estimates[name].mean if name in self.estimates else 0
            estimates[name] = replace(estimate, mean=estimate.mean - held_back * (estimate.mean - before))
        return estimates

    def _summed(self, estimates: dict[str, Estimate]) -> np.ndarray:
        return sum((estimate.mean for estimate in estimates.values()), np.zeros(2 * len(self.errors.needs_ties)))

    def _equations_of_residual(self) -> np.ndarray:
        weights, count = self.noise.weights, len(self.errors.needs_ties)
        equations, mimicked = np.zeros((count, count + 1), complex), []
        for rows in self._runs_of_rows():
            jacobian = sparse.diags_array(weights[rows]) @ self.errors.jacobian(self.field, rows)
            equations += _normal_equations(jacobian, weights[rows] * self.projection.residual[rows])
            mimicked.append(self.layout.span.overlap(weights, jacobian, rows))
        equations[:, :-1] -= gram(np.sum(mimicked, axis=0))
        return equations

    def _equations_of_ties(self) -> np.ndarray:
        rows, differences = _repeated_readings(self.field.receivers, self.errors.sampling.places, self.noise.weights)
        jacobian = self.errors.jacobian(self.field, rows)
        return _normal_equations(differences @ jacobian, differences @ self.projection.residual[rows])

    def in_readings(self, parts: np.ndarray) -> np.ndarray:
        """The errors that each column of the terms' real and imaginary parts would cause, of shape (rows, columns)."""
        errors = np.zeros((len(self.data), parts.shape[1]), complex)
        for term, parameters in zip(self.errors.terms, self.errors.by_term(parts).values(), strict=True):
            for rows in self._runs_of_rows() if parameters.any() else ():
                errors[rows] += term.jacobian(self.field, rows) @ parameters
        return errors

    def _runs_of_rows(self) -> list[np.ndarray]:
        return np.array_split(np.arange(len(self.data)), 1 + len(self.data) // ROWS_AT_ONCE)

    @cached_property
    def reduced(self) -> list[Reduced]:
        """For a dense fit: each block's coefficients, and the covariance of their errors."""
        assert isinstance(self.layout.span, DenseSpan)
        spreads = [estimate.spread for estimate in self.estimates.values()]
        remnants = self.in_readings(np.hstack([np.zeros((2 * len(self.errors.needs_ties), 0)), *spreads]))
        blocks = self.layout.span.blocks
        return threads.parallel_map(lambda block: Reduced(block, self.data, self.noise.weights, remnants), blocks)

    def taking_out(self, estimates: dict[str, Estimate], noise: Noise) -> "Corrected":
        """With those errors out of the readings, and no others."""
        corrected = self
        for _ in range(PLANE_PASSES if "plane_offset" in estimates else 1):
            data = self.measurement.data
            for term in self.errors.terms:
                if term.name in estimates:
                    parameters = self.errors.by_term(estimates[term.name].mean)[term.name]
                    data = term.without(data, parameters, corrected.field)
            projection = self.layout.span.project(data, noise.weights)
            corrected = replace(self, noise=noise, data=data, projection=projection, estimates=estimates)
        return corrected

    def sharpened(self, weights: np.ndarray, spread: np.ndarray) -> "Corrected":
        """With more taken out, given the remnants' weights and a factor of their covariance."""
        estimates, first = {}, 0
        for name, estimate in self.estimates.items():
            own = slice(first, first + estimate.spread.shape[1])
            estimates[name] = Estimate(
                estimate.mean + estimate.spread @ weights[own], estimate.spread @ spread[own, own]
            )
            first = own.stop
        return self.taking_out(estimates, self.noise)

    def seeking(self, terms: list[ErrorTerm]) -> "Corrected":
        """The raw readings, in which those terms are sought."""
        errors = replace(self.errors, terms=terms)
        return Corrected.raw(self.measurement, self.layout, errors, np.zeros_like(self.noise.rejected))

    def on(self, layout: Layout) -> "Corrected":
        """The same readings beside other sources."""
        projection = layout.span.project(self.data, self.noise.weights)
        return replace(self, measurement=self.measurement.seen_from(layout.plane), layout=layout, projection=projection)

    def correcting_only(self, allowed: Collection[str]) -> "Corrected":
        """With the other errors back in the readings, and the noise as it then seems."""
        estimates = {name: estimate for name, estimate in self.estimates.items() if name in allowed}
        rejected = self.noise.rejected & ("outliers" in allowed)
        if len(estimates) == len(self.estimates) and np.array_equal(rejected, self.noise.rejected):
            return self
        return self.taking_out(estimates, Noise.unknown(self.noise.receivers, rejected)).with_noise_fitted(True)

    def with_noise_fitted(self, may_vary: bool) -> "Corrected":
        noise = self.noise.refitted(self.projection, self.layout.span.spare, may_vary)
        if noise.has_shape_of(self.noise):
            is_same = np.allclose(noise.floors, self.noise.floors, rtol=UNCHANGED, atol=0)
            return self if is_same else replace(self, noise=noise)
        return replace(self, noise=noise, projection=self.layout.span.project(self.data, noise.weights))


def correct(
    corrected: Corrected, reporter: Reporter, seeks_terms: bool = True, noise_may_vary: bool = False
) -> Corrected:
    """Reject outliers, fit the noise and take Gauss-Newton steps on the error terms, by turns, until little changes.

    While sources may still be missing, the noise is best kept even: weights would hide their field in the residual.
    """
    spare = corrected.layout.span.spare
    for _ in range(MOST_ROUNDS):
        noise, residual = corrected.noise, corrected.projection.residual
        rejected = noise.outliers(corrected.projection, spare, corrected.errors.sampling)
        disputed = energy(residual[(rejected ^ noise.rejected)[noise.receivers.samples]])
        left = energy(residual[noise.kept])
        if disputed > DOMINANT * left:
            corrected = corrected.taking_out(corrected.estimates, replace(noise, rejected=rejected))
            continue

        corrected = corrected.with_noise_fitted(noise_may_vary)
        estimates = corrected.next_estimates() if seeks_terms else {}
        is_settled = not (estimates or corrected.estimates or disputed)
        if is_settled or reporter(0, "Learning the range's errors"):
            return corrected
        previous, corrected = corrected, corrected.taking_out(estimates, replace(corrected.noise, rejected=rejected))
        if disputed + energy((corrected.projection.residual - previous.projection.residual)[noise.kept]) < (
            UNCHANGED * left
        ):
            break
    return corrected.with_noise_fitted(noise_may_vary)


def _normal_equations(design: sparse.csr_array, residual: np.ndarray) -> np.ndarray:
    """For a residual r ≈ N·n: NᴴN, with Nᴴr as a last column. Those of independent readings add."""
    adjoint = design.conj().T
    return np.column_stack([(adjoint @ design).toarray(), adjoint @ residual])


def _brightest_area(image: Image) -> float:
    window = np.ceil(COHERENCE_WIDTH / np.array(image.grid.pitch[::-1])).astype(int)
    return float(ndimage.uniform_filter(image.intensity, window).max())


def _repeated_readings(
    receivers: Receivers, places: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, sparse.csr_array]:
    """The readings that a channel made more than once at one place, and the map to their weighted differences.

    `places` has an entry for each sample, and `weights` one for each reading.
    """
    keys = places[receivers.samples] * len(receivers.channels) + receivers.channel_numbers
    visits = np.bincount(keys, weights > 0)[keys]
    repeated = np.flatnonzero((weights > 0) & (visits > 1))
    count = len(repeated)
    _, groups = np.unique(keys[repeated], return_inverse=True)
    members = sparse.csr_array((visits[repeated] ** -0.5, (np.arange(count), groups)), (count, count))
    without_group_means = sparse.eye_array(count) - members @ members.T
    return repeated, sparse.csr_array(without_group_means * weights[repeated])
