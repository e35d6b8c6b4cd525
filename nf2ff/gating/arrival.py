"""When the antenna's direct wave reaches each sample, and whether a sweep can resolve it."""

from dataclasses import dataclass

import numpy as np

from nf2ff.analysis.trust.assessment import affordable_backprojector
from nf2ff.errors import InputError, LimitError
from nf2ff.gating.delays import OVERSAMPLING
from nf2ff.inference import placement
from nf2ff.model.measurement import Measurement
from nf2ff.model.sampling import Sampling
from nf2ff.options import GateOptions, Options
from nf2ff.scan import LIGHT_SPEED, Scan

#: With fewer frequencies, the direct wave's own peak would fill the whole time response.
LEAST_FREQUENCIES = 11
#: How far a frequency may lie from its place in an even sweep, in steps. That turns the latest echo by 4°.
UNEVENNESS = 0.01
#: The direct wave's peak reaches so many times 1 / bandwidth to each side. No gate can be tighter.
PEAK_CELLS = 1.0
#: In diagonals of the scan. A gate that must keep a longer path than this keeps the room's walls too.
LONGEST_USEFUL_PATH = 10
#: In wavelengths. An aperture's field falls toward its rim, so its wave seems to leave from so far inside.
TAPERED_RIM = 2.0


@dataclass(frozen=True, eq=False)
class Band:
    """The frequencies of an even sweep."""

    #: Their numbers in the scan, from the lowest to the highest.
    order: np.ndarray
    #: In that order, in hertz.
    frequency: np.ndarray

    @classmethod
    def of(cls, sweep: Scan) -> "Band":
        """Raise an `InputError` if the sweep has no time response to gate."""
        order = np.argsort(sweep.frequency, kind="stable")
        band = cls(order, sweep.frequency[order])
        if sweep.amplitude_only or sweep.without_phase:
            raise InputError("A time gate needs the phase at every frequency, and this scan lacks it.")
        if band.count < LEAST_FREQUENCIES:
            raise InputError(
                f"A time gate needs a sweep of {LEAST_FREQUENCIES} or more frequencies, and the scan has {band.count}."
            )
        steps = np.diff(band.frequency)
        if np.abs(np.cumsum(steps - band.step_hz)).max() > UNEVENNESS * band.step_hz or not steps.all():
            raise InputError(
                f"A time gate needs evenly spaced frequencies, but the steps run from {steps.min() / 1e6:.6g} to "
                f"{steps.max() / 1e6:.6g} MHz."
            )
        longest_m = LONGEST_USEFUL_PATH * np.hypot(np.ptp(sweep.x), np.ptp(sweep.y))
        path_m = 2 * PEAK_CELLS * band.cell_s * LIGHT_SPEED
        if path_m > longest_m:
            width_mhz = 1e-6 / band.cell_s
            raise InputError(
                f"The sweep is too narrow for a time gate: {width_mhz:.3g} MHz cannot part paths that differ by less "
                f"than {path_m:.3g} m. Sweep well over {width_mhz * path_m / longest_m:.3g} MHz."
            )
        return band

    def require_room_for(self, ends: GateOptions) -> None:
        """Raise an `InputError` if the sweep cannot resolve that gate, or would wrap it round onto itself."""
        length_s = ends.stop_s - ends.start_s
        if length_s < 2 * PEAK_CELLS * self.cell_s:
            raise InputError(
                f"The sweep is too narrow for a gate of {length_s * 1e9:.3g} ns: its {1e-6 / self.cell_s:.4g} MHz "
                f"resolve no less than {2e9 * PEAK_CELLS * self.cell_s:.3g} ns. Lengthen the gate, or widen the sweep."
            )
        if length_s > self.window_s - 2 * PEAK_CELLS * self.cell_s:
            raise InputError(
                f"The sweep is too coarse for a gate of {length_s * 1e9:.3g} ns: its step of {self.step_hz / 1e6:.4g} "
                f"MHz repeats the time response every {self.window_s * 1e9:.3g} ns, so the gate would keep it all. "
                "The gate's ends are in seconds, such as 1e-9."
            )

    @property
    def delays_s(self) -> np.ndarray:
        """Those of a profile: from 0 up, and then the negative ones."""
        return np.fft.fftfreq(OVERSAMPLING * self.count, 1 / self.window_s)

    @property
    def count(self) -> int:
        return len(self.frequency)

    @property
    def step_hz(self) -> float:
        return float(np.ptp(self.frequency)) / (self.count - 1)

    @property
    def window_s(self) -> float:
        """Delays that differ by this cannot be told apart."""
        return 1 / self.step_hz

    @property
    def cell_s(self) -> float:
        """The resolution in time: 1 / bandwidth."""
        return 1 / float(np.ptp(self.frequency))


@dataclass(frozen=True, eq=False)
class Arrivals:
    """The direct wave's time of flight, without the cable's delay."""

    #: To each sample, of shape (P,).
    flight_s: np.ndarray
    #: How much earlier, as a negative number, and how much later the waves of other parts of the antenna can come.
    earliest_s: float
    latest_s: float

    @classmethod
    def of(cls, sweep: Scan, index: int, options: Options) -> "Arrivals":
        """For the antenna as it is stated, or else as the pattern of that number shows it."""
        center, half_size, wavelength = _antenna_m(sweep, index, options)
        sideways = np.abs(np.column_stack([sweep.x, sweep.y]) - center)

        def time_past(edge: np.ndarray) -> np.ndarray:
            return np.hypot(np.linalg.norm(np.maximum(sideways - edge, 0), axis=1), sweep.z) / LIGHT_SPEED

        flight_s = time_past(np.maximum(half_size - TAPERED_RIM * wavelength, 0))
        nearest_s, farthest_s = time_past(half_size), time_past(-half_size)
        return cls(flight_s, float((nearest_s - flight_s).min()), float((farthest_s - flight_s).max()))


def _antenna_m(sweep: Scan, index: int, options: Options) -> tuple[np.ndarray, np.ndarray, float]:
    """The antenna's centre and half its size, and the pattern's wavelength."""
    measurement = Measurement(sweep, index, Sampling(sweep).raster_m)
    size, center = placement.stated(measurement, options)
    try:
        backprojector = None if size and center else affordable_backprojector(measurement)
    except LimitError:
        backprojector = None
    if backprojector is None:
        size, center = size or measurement.footprint.size, center or measurement.footprint.center
    else:
        # A wall's image of the antenna is no part of it, just as an alias is not.
        found = placement.locate(lambda: backprojector.of_data, size, center, has_aliases=True)
        size, center = found.size, found.center
    wavelength = measurement.wavelength
    return np.multiply(center, wavelength), np.multiply(size, wavelength / 2), wavelength
