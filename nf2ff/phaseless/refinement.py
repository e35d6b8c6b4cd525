"""From the search's answer to the most probable currents, and to how well the amplitudes fix them.

The search keeps to the strong modes, under a heavy damping. Here all passes are fitted together, with the weak modes
too, by Gauss-Newton. Each amplitude a, times its plane's gain g, has Rice's distribution about the magnitude m of the
modelled reading. With the noise's variance s², the damping α and the currents x, the cost is::

    Σ [(g·a - m)² - 2s²·ln(I₀(g·a·m/s²)·exp(-g·a·m/s²)) - 4s²·ln g] + α²‖x‖²

plus weak Gaussian priors on the planes' gains and offsets. That is 2s² times the negative logarithm of the posterior.
α and s² are those of most evidence under Laplace's approximation, found by MacKay's updates.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, spatial, special

from nf2ff.model.patches import PatchGrid
from nf2ff.model.receivers import Receivers
from nf2ff.phaseless.cost import SEARCH_REGULARIZATION
from nf2ff.phaseless.modes import Modes
from nf2ff.phaseless.planes import Amplitudes
from nf2ff.utils.compiled import energy

#: The weakest mode that is fitted, relative to the largest singular value. Amplitudes tell too little of weaker ones.
WEAKEST_MODE = 1e-3
#: The least regularization that the evidence may choose. Any less would take the weakest modes at face value.
LEAST_REGULARIZATION = 1e-3
#: The prior's standard deviation of a plane's gain, in nepers. At 26 dB, it leaves the gain to the amplitudes.
GAIN_DEVIATION = 3.0
#: The prior's standard deviation of a plane's sideways offset, in wavelengths: the most that is believable.
OFFSET_DEVIATION = 0.3

#: Gauss-Newton steps in one fit. It starts near the minimum, so this only bounds the time of one that creeps.
MOST_STEPS = 12
#: The lengths that are tried for one step, each half the last. If none lowers the cost, the fit stays where it is.
MOST_HALVINGS = 6
#: A step that lowers the cost by less than this many noise variances gains under one nat, and may be the last.
SETTLED_COST = 2.0
#: It is the last if the logarithm of the damping has also moved by less than this, which hardly changes the currents.
SETTLED_DAMPING = 0.1

#: Steps of the planes' offsets. Each builds the matrix anew, so this bounds the time.
MOST_OFFSET_STEPS = 10
#: Steps of the other parameters after each of those, to get back to the floor of the cost's valley.
CORRECTOR_STEPS = 3
#: In wavelengths. A smaller step of the offsets is the last: it tilts the beam by 0.04° for planes 3 λ apart.
SETTLED_OFFSET = 0.002
#: In wavelengths: the step of the forward difference by an offset, small against any change of the field.
DIFFERENCE_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class Parameters:
    """What is fitted. The nearest plane is the reference, so its gain and its offset stay zero."""

    #: The complex coefficient of each mode, of shape (modes,).
    modes: np.ndarray
    #: The logarithm of the factor on each plane's amplitudes, of shape (planes,).
    log_gains: np.ndarray
    #: Each plane's true x and y less the recorded ones, in wavelengths, of shape (planes, 2).
    offsets: np.ndarray


class OffsetTest(NamedTuple):
    """What the amplitudes say of sideways offsets between the planes, before any is fitted."""

    #: The fall in χ² that fitting them promises.
    chi_squared: float
    #: The largest of their standard deviations, in wavelengths.
    deviation: float


def displaced(receivers: Receivers, sample_planes: np.ndarray, offsets: np.ndarray) -> Receivers:
    """With each plane moved by its row of `offsets`: x and y, or x, y and z, in wavelengths."""
    moves = np.pad(offsets, ((0, 0), (0, 3 - offsets.shape[1])))
    channels = []
    for channel in receivers.channels:
        channels.append(replace(channel, points=channel.points + moves[sample_planes[channel.samples]]))
    return Receivers(channels)


class AmplitudeFit:
    """A fit of currents to amplitudes, which `converge` and `converge_with_offsets` improve in place.

    The real unknowns are, in this order: the modes' real parts, their imaginary parts, the logarithmic gains of the
    planes beyond the nearest and, while `fits_offsets` is set, those planes' offsets.

    Parameters
    ----------
    passes
        The amplitudes of all passes.
    grid
        The patches.
    modes
        The singular value decomposition of their matrix on those patches.
    sample_planes
        The plane of each of the scan's samples.
    currents
        The currents to start from, of shape (aperture components × patches,).
    """

    def __init__(
        self, passes: Amplitudes, grid: PatchGrid, modes: Modes, sample_planes: np.ndarray, currents: np.ndarray
    ) -> None:
        self.passes = passes
        self.receivers = passes.receivers
        self.sheet = passes.sheet(grid)
        self.sample_planes = sample_planes
        self.reading_planes = sample_planes[self.receivers.samples]
        self.amplitudes = passes.values
        self.fits_offsets = False

        self._largest_singular_value = float(modes.singular_values[0])
        kept = modes.singular_values > WEAKEST_MODE * self._largest_singular_value
        self.singular_values = modes.singular_values[kept]
        self.vectors = modes.vectors[:, kept]
        self.damping = SEARCH_REGULARIZATION * self._largest_singular_value

        plane_count = sample_planes.max() + 1
        #: From the modes to the readings, and the planes' offsets for which it was built.
        self._matrix = modes.left[:, kept] * self.singular_values
        self._matrix_offsets = np.zeros((plane_count, 2))

        # Each plane starts at its least-squares gain, and the nearest one's is moved into the currents.
        start = self.vectors.conj().T @ currents
        levels = np.abs(self._matrix @ start)
        products = np.bincount(self.reading_planes, levels * self.amplitudes, plane_count)
        squares = np.bincount(self.reading_planes, self.amplitudes * self.amplitudes, plane_count)
        log_gains = np.log((products + 1e-30) / (squares + 1e-30))
        self.best = Parameters(start * np.exp(-log_gains[0]), log_gains - log_gains[0], self._matrix_offsets)
        #: s², the variance of an amplitude. It is half of the complex noise's.
        self.noise_variance = energy(self.residual) / len(levels)

    @property
    def regularization(self) -> float:
        """The Tikhonov parameter relative to the largest singular value."""
        return self.damping / self._largest_singular_value

    @property
    def currents(self) -> np.ndarray:
        """Of shape (aperture components × patches,)."""
        return self.vectors @ self.best.modes

    @property
    def readings(self) -> np.ndarray:
        """As modelled, with their phase."""
        return self._readings(self.best)

    @property
    def corrected_amplitudes(self) -> np.ndarray:
        """The measured amplitudes, each times its plane's gain."""
        return self._corrected_amplitudes(self.best)

    @property
    def residual(self) -> np.ndarray:
        """The corrected amplitudes less the modelled ones."""
        return self.corrected_amplitudes - np.abs(self.readings)

    @property
    def evidence(self) -> float:
        """The logarithm of the amplitudes' marginal likelihood in nats, but for a constant."""
        count = 2 * len(self.best.modes)
        normal, _ = self._normal_equations()
        _, occam_term = np.linalg.slogdet(normal[:count, :count] / self.damping**2)
        cost = energy(self.residual) + self.damping**2 * energy(self.best.modes)
        return float(-len(self.amplitudes) * np.log(cost) - occam_term) / 2

    @cached_property
    def nearest_neighbours(self) -> list[np.ndarray]:
        """For each pass, the index of each reading's nearest neighbour among that pass's readings."""
        neighbours = []
        for channel in self.receivers.channels:
            _, itself_and_nearest = spatial.KDTree(channel.points).query(channel.points, 2)
            neighbours.append(itself_and_nearest[:, 1])
        return neighbours

    def converge(self, given_regularization: float | None, least_regularization: float = LEAST_REGULARIZATION) -> None:
        """Take Gauss-Newton steps, and update the noise and the damping after each, until little changes.

        Without a `given_regularization`, the evidence chooses one from `least_regularization` to 1.
        """
        count = 2 * len(self.best.modes)
        for _ in range(MOST_STEPS):
            normal, downhill = self._normal_equations()
            covariance = np.linalg.inv(normal)
            improvement = self._line_search(covariance @ downhill)

            # MacKay's updates, from the number of real unknowns that the amplitudes determine.
            determined = count - self.damping**2 * float(covariance.diagonal()[:count].sum())
            self.noise_variance = energy(self.residual) / max(len(self.amplitudes) - determined, 1) + 1e-20
            best_damping = np.sqrt(self.noise_variance * determined / energy(self.best.modes))
            learnt_regularization = float(np.clip(best_damping / self._largest_singular_value, least_regularization, 1))
            old_damping = self.damping
            self.damping = self._largest_singular_value * (given_regularization or learnt_regularization)

            damping_change = abs(np.log(self.damping / old_damping))
            if improvement < SETTLED_COST * self.noise_variance and damping_change < SETTLED_DAMPING:
                break

    def converge_with_offsets(self, given_regularization: float | None) -> None:
        """Fit the planes' offsets too.

        An offset trades against a tilt of the beam along a curved valley of the cost, which a straight step leaves.
        So each full step is followed by a few with the offsets held, and only then judged.
        """
        self.fits_offsets = True
        for _ in range(MOST_OFFSET_STEPS):
            before = self.best
            cost_before = self._cost(before)
            self.best = self._from_vector(self._as_vector(before) + self._gauss_newton_step())

            self.fits_offsets = False
            for _ in range(CORRECTOR_STEPS):
                self._line_search(self._gauss_newton_step())
            self.fits_offsets = True

            if self._cost(self.best) > cost_before:
                self.best = before
            if np.abs(self.best.offsets - before.offsets).max() < SETTLED_OFFSET:
                break
        self.converge(given_regularization)

    def offset_test(self) -> OffsetTest:
        """The score test for offsets of the planes, on a fit that has none."""
        self.fits_offsets = True
        normal, downhill = self._normal_equations()
        self.fits_offsets = False
        count = 2 * (len(self.best.offsets) - 1)
        inverse_rows = np.linalg.inv(normal)[-count:]
        offsets = inverse_rows @ downhill
        covariance = inverse_rows[:, -count:] * self.noise_variance
        return OffsetTest(
            chi_squared=float(offsets @ np.linalg.solve(covariance, offsets)),
            deviation=float(np.sqrt(covariance.diagonal().max())),
        )

    def error_draws(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Random errors of the `currents` from the posterior, one in each row. Their common phase is not fixed."""
        normal, _ = self._normal_equations()
        upper = linalg.cholesky(normal)
        unknowns = linalg.solve_triangular(upper, rng.standard_normal((len(upper), count)))
        modes = len(self.best.modes)
        in_modes = (unknowns[:modes] + 1j * unknowns[modes : 2 * modes]).T @ self.vectors.T
        # Outside the fitted modes, the posterior is the prior.
        prior = rng.standard_normal((count, 2 * len(self.vectors))).view(complex) / self.damping
        outside_modes = prior - prior @ self.vectors.conj() @ self.vectors.T
        return np.sqrt(self.noise_variance) * (in_modes + outside_modes)

    def _corrected_amplitudes(self, at: Parameters) -> np.ndarray:
        return self.amplitudes * np.exp(at.log_gains)[self.reading_planes]

    def _displaced_readings(self, offsets: np.ndarray, currents: np.ndarray) -> np.ndarray:
        """The readings on displaced planes, for one vector of currents or for each column of several."""
        return self.sheet.matrix(displaced(self.receivers, self.sample_planes, offsets)) @ currents

    def _readings(self, at: Parameters) -> np.ndarray:
        """The modelled readings. Afterwards `_matrix` is that for these parameters' offsets."""
        if not np.array_equal(at.offsets, self._matrix_offsets):
            self._matrix = self._displaced_readings(at.offsets, self.vectors)
            self._matrix_offsets = at.offsets
        return self._matrix @ at.modes

    def _cost(self, at: Parameters) -> float:
        """The cost in the module's description."""
        levels = np.abs(self._readings(at))
        measured = self._corrected_amplitudes(at)
        rice_term = 2 * self.noise_variance * np.log(special.i0e(levels * measured / self.noise_variance)).sum()
        # The likelihood is that of the amplitudes as they were read, so scaling them brings in a Jacobian.
        gain_term = 4 * self.noise_variance * at.log_gains[self.reading_planes].sum()
        prior_term = self._prior_precisions() @ self._as_vector(at) ** 2
        return energy(measured - levels) - rice_term - gain_term + prior_term

    def _as_vector(self, at: Parameters) -> np.ndarray:
        offsets = at.offsets[1:].ravel() if self.fits_offsets else np.empty(0)
        return np.r_[at.modes.real, at.modes.imag, at.log_gains[1:], offsets]

    def _from_vector(self, vector: np.ndarray) -> Parameters:
        modes = len(self.best.modes)
        further_planes = len(self.best.log_gains) - 1
        real, imaginary, log_gains, offsets = np.split(vector, [modes, 2 * modes, 2 * modes + further_planes])
        offsets = np.r_[0, 0, offsets].reshape(-1, 2) if self.fits_offsets else self.best.offsets
        return Parameters(real + 1j * imaginary, np.r_[0, log_gains], offsets)

    def _prior_precisions(self) -> np.ndarray:
        """For each real unknown, the noise's variance over that of its prior."""
        further_planes = len(self.best.log_gains) - 1
        offsets = 2 * further_planes if self.fits_offsets else 0
        return np.r_[
            np.full(2 * len(self.best.modes), self.damping**2),
            np.full(further_planes, self.noise_variance / GAIN_DEVIATION**2),
            np.full(offsets, self.noise_variance / OFFSET_DEVIATION**2),
        ]

    def _jacobian(self, readings: np.ndarray, on_further_plane: np.ndarray) -> np.ndarray:
        """The derivative of each modelled less corrected amplitude by each real unknown, at the best parameters.

        `on_further_plane` is a mask of shape (readings, planes - 1).
        """
        # A small change d of a reading r changes its magnitude by Re(d·exp(-j·arg r)).
        to_real_axis = np.exp(-1j * np.angle(readings))[:, None]
        by_modes = self._matrix * to_real_axis
        by_gains = -self.corrected_amplitudes[:, None] * on_further_plane
        columns = [by_modes.real, -by_modes.imag, by_gains]
        if self.fits_offsets:
            moved = []
            for direction in np.eye(2):
                moved.append(self._displaced_readings(self.best.offsets + DIFFERENCE_STEP * direction, self.currents))
            slopes = ((np.transpose(moved) - readings[:, None]) * to_real_axis).real / DIFFERENCE_STEP
            by_offsets = on_further_plane[:, :, None] * slopes[:, None]
            columns.append(by_offsets.reshape(len(readings), -1))
        return np.hstack(columns)

    def _normal_equations(self) -> tuple[np.ndarray, np.ndarray]:
        """JᵀJ plus the priors, and half of the cost's slope downhill, at the best parameters."""
        readings = self.readings
        levels = np.abs(readings)
        measured = self.corrected_amplitudes
        on_further_plane = self.reading_planes[:, None] == np.arange(1, len(self.best.log_gains))
        jacobian = self._jacobian(readings, on_further_plane)
        precisions = self._prior_precisions()

        # Near the noise floor an amplitude is mostly noise. I₁/I₀ falls from 1 to 0 there, and takes that part off.
        signal_to_noise = levels * measured / self.noise_variance
        bessel_ratio = special.i1e(signal_to_noise) / special.i0e(signal_to_noise)
        downhill = (measured * bessel_ratio - levels) @ jacobian - precisions * self._as_vector(self.best)
        # A gain scales the measured amplitudes and not the modelled ones, so its slope has another form.
        first_gain = 2 * len(self.best.modes)
        gains = slice(first_gain, first_gain + on_further_plane.shape[1])
        downhill[gains] = (measured * (levels * bessel_ratio - measured) + 2 * self.noise_variance) @ on_further_plane
        return jacobian.T @ jacobian + np.diag(precisions), downhill

    def _gauss_newton_step(self) -> np.ndarray:
        normal, downhill = self._normal_equations()
        return np.linalg.solve(normal, downhill)

    def _line_search(self, step: np.ndarray) -> float:
        """Take the step, halved until it lowers the cost, and return by how much it did."""
        start = self._as_vector(self.best)
        cost = self._cost(self.best)
        for halvings in range(MOST_HALVINGS):
            trial = self._from_vector(start + step / 2**halvings)
            improvement = cost - self._cost(trial)
            if improvement > 0:
                self.best = trial
                return improvement
        return 0.0
