"""Leakage, echo and drift: errors of the signal on its way to the receiver."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from nf2ff.inference.error_terms.term import BEAM_INTENSITY, ErrorTerm, Field, Shape, interpolation, membership
from nf2ff.model.measurement import Measurement
from nf2ff.model.receivers import Receivers
from nf2ff.model.sampling import WIDEST_IMAGING_STEP, Sampling
from nf2ff.model.schedule import Schedule
from nf2ff.utils.decibels import field_db

# The largest standard deviations that are believable of a working range. Beyond them the model is not linear either.
#: Of drift, in radians (17°) and in nepers (0.9 dB).
MOST_PHASE, MOST_AMPLITUDE = 0.3, 0.1
#: Of the peak reading: -20 dB and -10 dB.
MOST_LEAKAGE, MOST_ECHO = 0.1, 0.3

#: Of the drift curve, evenly spread over the scan's time. What is faster is left to the lines' steps.
KNOTS = 33
#: The correlation time of a slow drift, such as a room's temperature gives, over the scan's time.
SLOW_DRIFT_TIME = 0.15
#: With more lines, their steps would make the errors' equations too large to solve at each round.
MOST_LINES = 2500
#: In wavelengths. Planes that are nearer to one another see the same echo.
LEAST_DEPTH = 0.1


def terms(measurement: Measurement, sampling: Sampling) -> Iterator[ErrorTerm]:
    """Those that the scan's geometry leaves possible."""
    yield Leakage(measurement.receivers)
    # On one plane an echo looks like another antenna.
    if np.ptp(sampling.scan.z) >= LEAST_DEPTH * measurement.wavelength:
        yield Echo()
    is_tied = (np.bincount(sampling.places)[sampling.places] > 1) & sampling.has_ties(measurement.receivers)
    # Where aliases hide the antenna's extent, the gains of the lines would stand in for the part that was missed.
    if is_tied.any() or max(sampling.step_m) <= WIDEST_IMAGING_STEP * measurement.wavelength:
        yield Drift(sampling.schedules, is_tied)


class Leakage:
    """A constant in each channel."""

    name, unit, is_shared = "leakage", "dB", False

    def __init__(self, receivers: Receivers) -> None:
        self.needs_ties = np.zeros(len(receivers.channels), bool)

    def shapes(self) -> Iterator[Shape]:
        for channel in np.eye(len(self.needs_ties)):
            yield Shape(np.outer(channel, [1, 1j]), MOST_LEAKAGE)

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        return membership(field.receivers.channel_numbers[rows], len(self.needs_ties))

    def without(self, readings: np.ndarray, parameters: np.ndarray, field: Field) -> np.ndarray:
        return readings - parameters[field.receivers.channel_numbers]

    def size(self, parameters: np.ndarray, field: Field) -> float:
        return float(field_db(np.abs(parameters).max()))


class Echo:
    """Between probe and antenna."""

    name, unit, is_shared = "echo", "dB", False
    needs_ties = np.zeros(1, bool)

    def shapes(self) -> Iterator[Shape]:
        yield Shape(np.array([[1, 1j]]), MOST_ECHO)

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(_cubed(field.modelled[rows, None]))

    def without(self, readings: np.ndarray, parameters: np.ndarray, field: Field) -> np.ndarray:
        return readings - parameters[0] * _cubed(field.modelled)

    def size(self, parameters: np.ndarray, field: Field) -> float:
        return float(field_db(parameters[0]))


class Drift:
    """A step of the log-gain for each line, and where there are ties a curve over time.

    With no ties, a smooth drift is a tilted, curved or deeper antenna for all that the scan can tell.
    """

    name, unit, is_shared = "drift", "°", True

    def __init__(self, schedules: list[Schedule], is_tied: np.ndarray) -> None:
        """`is_tied` marks the samples whose position was read again much later."""
        self.schedules = schedules
        bases = [sparse.csr_array((len(schedules[0].clock), 0))]
        #: Each form's first parameter, and a factor of the covariance from there on.
        self._forms: list[tuple[int, np.ndarray | sparse.sparray]] = []
        needs_ties: list[bool] = []
        for schedule in schedules:
            if is_tied.any():
                self._forms += [(len(needs_ties), form) for form in _curve_forms()]
                bases.append(interpolation(schedule.clock, KNOTS))
                needs_ties += [True] * KNOTS
            if schedule.line is not None and schedule.line.max() < MOST_LINES:
                lines = int(schedule.line.max()) + 1
                self._forms.append((len(needs_ties), sparse.eye_array(lines)))
                bases.append(membership(schedule.line, lines))
                # A tied line's step is judged as the curve is, or steps would always outbid a curve.
                needs_ties += (np.bincount(schedule.line, is_tied, lines) > 0).tolist()
        self.needs_ties = np.array(needs_ties, bool)
        self._to_samples = sparse.hstack(bases, format="csr")

    def shapes(self) -> Iterator[Shape]:
        for first, form in self._forms:
            placed = sparse.eye_array(len(self.needs_ties), form.shape[0], k=-first) @ form
            yield Shape(placed, MOST_AMPLITUDE)
            yield Shape(1j * placed, MOST_PHASE)

    def log_gain(self, parameters: np.ndarray, field: Field) -> np.ndarray:
        """g at each sample. A gain common to all is the antenna's own, so the mean over the beam is taken out."""
        log_gain = self._to_samples @ parameters
        return log_gain - np.average(log_gain, weights=field.intensity)

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        return sparse.diags_array(field.modelled[rows]) @ self._to_samples[field.receivers.samples[rows]]

    def without(self, readings: np.ndarray, parameters: np.ndarray, field: Field) -> np.ndarray:
        return readings * np.exp(-self.log_gain(parameters, field))[field.receivers.samples]

    def span_in_beam(self, parameters: np.ndarray, field: Field) -> complex:
        """Of g from peak to peak: nepers in the real part, and radians in the imaginary."""
        log_gain = self.log_gain(parameters, field)[field.intensity >= BEAM_INTENSITY * field.intensity.max()]
        return complex(np.ptp(log_gain.real), np.ptp(log_gain.imag))

    def size(self, parameters: np.ndarray, field: Field) -> float:
        return float(np.degrees(self.span_in_beam(parameters, field).imag))


def _cubed(modelled: np.ndarray) -> np.ndarray:
    """No reading is over 1. A guess at a rejected sample may be, and its cube would grow from round to round."""
    return (modelled / np.maximum(np.abs(modelled), 1)) ** 3


def _curve_forms() -> list[np.ndarray]:
    """Factors of the covariance at the knots, for a random walk and for a slow, smooth curve."""
    walk = np.tril(np.ones((KNOTS, KNOTS)))[:, 1:] / np.sqrt(KNOTS - 1)
    clock = np.linspace(0, 1, KNOTS)
    variances, curves = np.linalg.eigh(np.exp(-0.5 * ((clock[:, None] - clock) / SLOW_DRIFT_TIME) ** 2))
    kept = variances > 1e-6 * variances[-1]
    return [walk - walk.mean(axis=0), curves[:, kept] * np.sqrt(variances[kept])]
