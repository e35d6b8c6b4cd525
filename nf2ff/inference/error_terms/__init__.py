"""The range's errors that follow a pattern.

The reading at the position r is::

    b = exp(g)·m(r + δ) + c + e·m³ + noise

Here m is the antenna's field as the probe reads it, and g the log-gain of the receiver at that time and of that plane.
δ is the probe's displacement by backlash, by bent rails and with its plane. c is the channel's leakage, and e the echo:
the wave crosses between antenna and probe three times, each time with the coupling m. Each error is an `ErrorTerm` with
complex parameters of its own.
"""

from nf2ff.inference.error_terms import receiver, scanner
from nf2ff.inference.error_terms.receiver import Drift, Echo, Leakage
from nf2ff.inference.error_terms.scanner import Backlash, PlaneOffset, Position
from nf2ff.inference.error_terms.term import ErrorTerm, Field
from nf2ff.model.measurement import Measurement
from nf2ff.model.sampling import Sampling

__all__ = ["Backlash", "Drift", "Echo", "ErrorTerm", "Field", "Leakage", "PlaneOffset", "Position", "error_terms"]


def error_terms(measurement: Measurement, sampling: Sampling) -> list[ErrorTerm]:
    """Those that the scan's geometry leaves possible, in the order in which they are taken out.

    `Position` is not among them: it could stand in for missing sources, so it is sought only once they have failed.
    """
    terms = [*receiver.terms(measurement, sampling), *scanner.terms(measurement, sampling)]
    return [term for term in terms if len(term.needs_ties)]
