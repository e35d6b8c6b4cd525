"""Backlash, misplaced planes and bent rails: the probe was not where the file says."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from nf2ff.inference.error_terms.term import BEAM_INTENSITY, SLOPE_STEP, ErrorTerm, Field, Shape, interpolation
from nf2ff.model.measurement import Measurement
from nf2ff.model.sampling import Sampling
from nf2ff.model.schedule import Schedule

# The largest standard deviations that are believable of a working scanner.
#: In wavelengths.
MOST_BACKLASH, MOST_PLANE_SHIFT, MOST_BEND = 0.15, 0.3, 0.05
#: Between planes, for which cables may be moved: in nepers (2.6 dB), and in radians.
MOST_PLANE_GAIN, MOST_PLANE_PHASE = 0.3, 2.0
#: Along a rail: one for each line of the scan, up to so many. It bounds the size of the errors' equations.
MOST_KNOTS = 65


def terms(measurement: Measurement, sampling: Sampling) -> Iterator[ErrorTerm]:
    """Those that the scan's geometry leaves possible, but for `Position`."""
    # Samples that lie closer than the slope's own step, as in a wrong unit, cannot show a backlash.
    if max(sampling.step_m) > SLOPE_STEP * measurement.wavelength:
        yield Backlash(sampling.schedules, measurement.wavelength)
    yield PlaneOffset(sampling.planes(measurement.wavelength), measurement.wavelength)


class Backlash:
    """How far the probe runs ahead along its line, for each order of measurement whose lines run both ways."""

    name, unit, is_shared = "backlash", "mm", True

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


class PlaneOffset:
    """Each further plane's shift along x, y and z, and its log-gain on the axis, against the nearest plane."""

    name, unit, is_shared = "plane_offset", "mm", False

    def __init__(self, planes: np.ndarray, wavelength_m: float) -> None:
        """`planes` has each sample's plane, from 0 for the nearest."""
        self.planes, self.wavelength_m = planes, wavelength_m
        self.needs_ties = np.zeros(4 * planes.max(), bool)

    def shapes(self) -> Iterator[Shape]:
        for own in np.split(np.eye(len(self.needs_ties)), self.planes.max(), axis=1):
            yield Shape(own[:, :3], MOST_PLANE_SHIFT)
            yield Shape(own[:, 3:], MOST_PLANE_GAIN)
            yield Shape(1j * own[:, 3:], MOST_PLANE_PHASE)

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        changes = np.column_stack([*(field.slope_of_envelope(axis)[rows] for axis in range(3)), field.modelled[rows]])
        planes = self.planes[field.receivers.samples[rows], None]
        return sparse.csr_array(np.hstack([changes * (planes == plane + 1) for plane in range(self.planes.max())]))

    def without(self, readings: np.ndarray, parameters: np.ndarray, field: Field) -> np.ndarray:
        of_samples = np.vstack([np.zeros(4), parameters.reshape(-1, 4)])[self.planes]
        return field.brought_back(readings * np.exp(-of_samples[field.receivers.samples, 3]), of_samples[:, :3].real)

    def offsets(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each further plane's shift in millimetres, (planes, 3), and its gain beside what the shift explains."""
        of_planes = parameters.reshape(-1, 4)
        shifts = of_planes[:, :3].real
        return shifts * self.wavelength_m * 1e3, np.exp(of_planes[:, 3] + 2j * np.pi * shifts[:, 2])

    def size(self, parameters: np.ndarray, field: Field) -> float:
        return float(np.linalg.norm(self.offsets(parameters)[0], axis=1).max())


class Position:
    """The probe's displacement along x, y and z: for each, a curve along each of the two rails.

    Only a curve's rough part shows. A prior of smooth curves would infer a large smooth part from it, so there is none.
    """

    name, unit, is_shared = "position", "mm", True

    def __init__(self, measurement: Measurement, step_m: tuple[float, float]) -> None:
        box, self.wavelength_m = measurement.footprint, measurement.wavelength
        along_rails = ((measurement.points[:, :2] - box.low) / box.size).clip(0, 1).T
        knots = np.rint(np.multiply(box.size, self.wavelength_m) / step_m + 1).clip(2, MOST_KNOTS).astype(int)
        self.to_samples = sparse.hstack(list(map(interpolation, along_rails, knots)), format="csr")
        self.needs_ties = np.zeros(3 * knots.sum(), bool)

    def shapes(self) -> Iterator[Shape]:
        yield Shape(sparse.eye_array(len(self.needs_ties)), MOST_BEND)

    def shifts(self, parameters: np.ndarray, field: Field) -> np.ndarray:
        """In wavelengths, of shape (samples, 3). A shift common to all is the antenna's own."""
        shifts = self.to_samples @ parameters.real.reshape(3, -1).T
        return shifts - np.average(shifts, axis=0, weights=field.intensity)

    def jacobian(self, field: Field, rows: np.ndarray) -> sparse.csr_array:
        to_rows = self.to_samples[field.receivers.samples[rows]]
        return sparse.hstack([sparse.diags_array(field.slope(axis)[rows]) @ to_rows for axis in range(3)], format="csr")

    def without(self, readings: np.ndarray, parameters: np.ndarray, field: Field) -> np.ndarray:
        shifts = self.shifts(parameters, field)
        return field.brought_back(readings * np.exp(2j * np.pi * shifts[field.receivers.samples, 2]), shifts)

    def size(self, parameters: np.ndarray, field: Field) -> float:
        """The root mean square over the beam, on the worst axis."""
        in_beam = self.shifts(parameters, field)[field.intensity >= BEAM_INTENSITY]
        return float(np.sqrt((in_beam**2).mean(axis=0).max()) * self.wavelength_m * 1e3)
