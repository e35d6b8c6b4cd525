"""Drift, backlash, leakage and echo: the range's errors that follow a pattern.

The reading at the position r is::

    b = exp(g)·m(r + s·d) + c + e·m³ + noise

Here m is the antenna's field as the probe reads it, g the receiver's complex log-gain at that time, s the backlash
along the line's direction d, c the channel's leakage, and e the echo: the wave crosses between antenna and probe
three times, each time with the coupling m. Each is an `ErrorTerm` with complex parameters of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from nf2ff.model.measurement import Measurement
from nf2ff.model.receivers import Receivers
from nf2ff.model.sampling import Sampling
from nf2ff.model.schedule import Schedule
from nf2ff.model.source_basis import SourceBasis
from nf2ff.utils.decibels import field_db

# The largest standard deviations that are believable of a working range. Beyond them the model is not linear either.
#: Of drift, in radians (17°) and in nepers (0.9 dB).
MOST_PHASE, MOST_AMPLITUDE = 0.3, 0.1
#: In wavelengths.
MOST_BACKLASH = 0.15
#: Of the peak reading: -20 dB and -10 dB.
MOST_LEAKAGE, MOST_ECHO = 0.1, 0.3

#: Of the drift curve, evenly spread over the scan's time. What is faster is left to the lines' steps.
KNOTS = 33
#: The correlation time of a slow drift, such as a room's temperature gives, over the scan's time.
SLOW_DRIFT_TIME = 0.15
#: With more lines, their steps would make the errors' equations too large to solve at each round.
MOST_LINES = 2500
#: Drift is quoted over the samples within this intensity of the peak, -30 dB, as elsewhere it is barely known.
BEAM_INTENSITY = 1e-3
#: In wavelengths. The step of the difference that gives the field's slope. A less one would be lost in rounding.
SLOPE_STEP = 0.01
#: In wavelengths. Planes that are nearer to one another see the same echo.
LEAST_DEPTH = 0.1


@dataclass(frozen=True, eq=False)
class Field:
    """m: the antenna's field that the errors act on."""

    receivers: Receivers
    sources: SourceBasis
    currents: np.ndarray
    modelled: np.ndarray
    sample_count: int
    _slopes: dict[int, np.ndarray] = field(default_factory=dict)

    @cached_property
    def intensity(self) -> np.ndarray:
        """At each of the scan's samples, with a peak of 1."""
        intensity = np.bincount(self.receivers.samples, np.abs(self.modelled) ** 2, self.sample_count)
        return intensity / max(intensity.max(), 1e-300) + 1e-30

    def change(self, axis: int, distance: float) -> np.ndarray:
        """Of the readings, when the probe is further along x (0), y (1) or z (2)."""
        return self.sources.readings(self.receivers.moved(axis, distance), self.currents) - self.modelled

    def slope(self, axis: int) -> np.ndarray:
        if axis not in self._slopes:
            self._slopes[axis] = self.change(axis, SLOPE_STEP) / SLOPE_STEP
        return self._slopes[axis]


class Shape(NamedTuple):
    """One form that a term's parameters may take: `factor`·z, for real and independent z of one unknown variance."""

    factor: np.ndarray | sparse.sparray
    most_deviation: float


class ErrorTerm(Protocol):
    """One kind of error. To add one, write such a class and list it in `error_terms`."""

    #: As in the error budget and in `CorrectionOptions`.
    name: str
    #: That of its `size`.
    unit: str
    #: For each parameter, whether an antenna could mimic it so well that only repeated readings may speak of it.
    needs_ties: np.ndarray

    def shapes(self) -> Iterator[Shape]: ...

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        """The derivative of those readings by each parameter."""

    def without(self, readings: np.ndarray, parameters: np.ndarray, field: Field) -> np.ndarray:
        """The readings as they would be without this error."""

    def size(self, parameters: np.ndarray, field: Field) -> float: ...


def error_terms(measurement: Measurement, sampling: Sampling) -> list[ErrorTerm]:
    """Those that the scan's geometry leaves possible, in the order in which they are taken out."""
    terms: list[ErrorTerm] = [Leakage(measurement.receivers)]
    # On one plane an echo looks like another antenna.
    if np.ptp(sampling.scan.z) >= LEAST_DEPTH * measurement.wavelength:
        terms.append(Echo())
    is_tied = (np.bincount(sampling.places)[sampling.places] > 1) & sampling.has_ties(measurement.receivers)
    terms.append(Drift(sampling.schedules, is_tied))
    # Samples that lie closer than the slope's own step, as in a wrong unit, cannot show a backlash.
    if max(sampling.step_m) > SLOPE_STEP * measurement.wavelength:
        terms.append(Backlash(sampling.schedules, measurement.wavelength))
    return [term for term in terms if len(term.needs_ties)]


class Leakage:
    """A constant in each channel."""

    name, unit = "leakage", "dB"

    def __init__(self, receivers: Receivers) -> None:
        self.needs_ties = np.zeros(len(receivers.channels), bool)

    def shapes(self) -> Iterator[Shape]:
        for channel in np.eye(len(self.needs_ties)):
            yield Shape(np.outer(channel, [1, 1j]), MOST_LEAKAGE)

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        return _membership(field.receivers.channel_numbers[rows], len(self.needs_ties))

    def without(self, readings: np.ndarray, parameters: np.ndarray, field: Field) -> np.ndarray:
        return readings - parameters[field.receivers.channel_numbers]

    def size(self, parameters: np.ndarray, field: Field) -> float:
        return float(field_db(np.abs(parameters).max()))


class Echo:
    """Between probe and antenna."""

    name, unit = "echo", "dB"
    needs_ties = np.zeros(1, bool)

    def shapes(self) -> Iterator[Shape]:
        yield Shape(np.array([[1, 1j]]), MOST_ECHO)

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(field.modelled[rows, None] ** 3)

    def without(self, readings: np.ndarray, parameters: np.ndarray, field: Field) -> np.ndarray:
        return readings - parameters[0] * field.modelled**3

    def size(self, parameters: np.ndarray, field: Field) -> float:
        return float(field_db(parameters[0]))


class Drift:
    """A step of the log-gain for each line, and where there are ties a curve over time.

    With no ties, a smooth drift is a tilted, curved or deeper antenna for all that the scan can tell.
    """

    name, unit = "drift", "°"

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
                bases.append(_interpolation(schedule.clock))
                needs_ties += [True] * KNOTS
            if schedule.line is not None and schedule.line.max() < MOST_LINES:
                lines = int(schedule.line.max()) + 1
                self._forms.append((len(needs_ties), sparse.eye_array(lines)))
                bases.append(_membership(schedule.line, lines))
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


class Backlash:
    """How far the probe runs ahead along its line, for each order of measurement whose lines run both ways."""

    name, unit = "backlash", "mm"

    def __init__(self, schedules: list[Schedule], wavelength_m: float) -> None:
        self.lines = [(each.axis, each.direction) for each in schedules if each.direction is not None]
        self.wavelength_m = wavelength_m
        self.needs_ties = np.zeros(len(self.lines), bool)

    def shapes(self) -> Iterator[Shape]:
        for own in np.eye(len(self.lines)):
            yield Shape(own[:, None], MOST_BACKLASH)

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        samples = field.receivers.samples[rows]
        return sparse.csr_array(np.column_stack([way[samples] * field.slope(axis)[rows] for axis, way in self.lines]))

    def without(self, readings: np.ndarray, parameters: np.ndarray, field: Field) -> np.ndarray:
        for (axis, direction), distance in zip(self.lines, parameters.real, strict=True):
            for way in (1, -1) if distance else ():
                readings = readings - (direction[field.receivers.samples] == way) * field.change(axis, way * distance)
        return readings

    def size(self, parameters: np.ndarray, field: Field) -> float:
        return float(np.abs(parameters.real).max() * self.wavelength_m * 1e3)


def _curve_forms() -> list[np.ndarray]:
    """Factors of the covariance at the knots, for a random walk and for a slow, smooth curve."""
    walk = np.tril(np.ones((KNOTS, KNOTS)))[:, 1:] / np.sqrt(KNOTS - 1)
    clock = np.linspace(0, 1, KNOTS)
    smooth_covariance = np.exp(-0.5 * ((clock[:, None] - clock) / SLOW_DRIFT_TIME) ** 2)
    variances, curves = np.linalg.eigh(smooth_covariance)
    kept = variances > 1e-6 * variances[-1]
    return [walk - walk.mean(axis=0), curves[:, kept] * np.sqrt(variances[kept])]


def _membership(groups: np.ndarray, count: int) -> sparse.csr_array:
    """A 1 in each row, in the column of its group."""
    row_starts = np.arange(len(groups) + 1, dtype=np.int32)
    entries = (np.ones(len(groups), np.float32), groups.astype(np.int32), row_starts)
    return sparse.csr_array(entries, (len(groups), count))


def _interpolation(clock: np.ndarray) -> sparse.csr_array:
    """From the knots to the samples, by straight lines."""
    place = clock * (KNOTS - 1)
    before = np.minimum(place.astype(np.int32), KNOTS - 2)
    shares = np.column_stack([before + 1 - place, place - before]).astype(np.float32).ravel()
    knots = np.column_stack([before, before + 1]).ravel()
    row_starts = 2 * np.arange(len(clock) + 1, dtype=np.int32)
    return sparse.csr_array((shares, knots, row_starts), (len(clock), KNOTS))
