"""The range's errors that follow a pattern.

The reading at the position r is::

    b = exp(g)·m(r + δ) + c + e·m³ + noise

Here m is the antenna's field as the probe reads it, and g the log-gain of the receiver at that time and of that plane.
δ is the probe's displacement by backlash, by bent rails and with its plane. c is the channel's leakage, and e the echo:
the wave crosses between antenna and probe three times, each time with the coupling m. Each error is an `ErrorTerm` with
complex parameters of its own.
"""

import numpy as np

from nf2ff.inference.error_terms.receiver import Drift, Echo, Leakage
from nf2ff.inference.error_terms.scanner import Backlash, PlaneOffset, Position
from nf2ff.inference.error_terms.term import SLOPE_STEP, ErrorTerm, Field
from nf2ff.model.measurement import Measurement
from nf2ff.model.sampling import Sampling

__all__ = ["Backlash", "Drift", "Echo", "ErrorTerm", "Field", "Leakage", "PlaneOffset", "Position", "error_terms"]

#: In wavelengths. Planes that are nearer to one another see the same echo.
LEAST_DEPTH = 0.1


def error_terms(measurement: Measurement, sampling: Sampling) -> list[ErrorTerm]:
    """Those that the scan's geometry leaves possible, in the order in which they are taken out.

    `Position` is not among them: it could stand in for missing sources, so it is sought only once they have failed.
    """
    terms: list[ErrorTerm] = [Leakage(measurement.receivers)]
    # On one plane an echo looks like another antenna.
    if np.ptp(sampling.scan.z) >= LEAST_DEPTH * measurement.wavelength:
        terms.append(Echo())
    is_tied = (np.bincount(sampling.places)[sampling.places] > 1) & sampling.has_ties(measurement.receivers)
    terms.append(Drift(sampling.schedules, is_tied))
    # Samples that lie closer than the slope's own step, as in a wrong unit, cannot show a backlash.
    if max(sampling.step_m) > SLOPE_STEP * measurement.wavelength:
        terms.append(Backlash(sampling.schedules, measurement.wavelength))
    terms.append(PlaneOffset(sampling.planes(measurement.wavelength), measurement.wavelength))
    return [term for term in terms if len(term.needs_ties)]
