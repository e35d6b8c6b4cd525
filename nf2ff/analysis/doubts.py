"""Reasons to doubt a result, and what had to be assumed to reach it."""

import numpy as np

from nf2ff.decibels import power_db
from nf2ff.model.measurement import Measurement
from nf2ff.result import Notice
from nf2ff.solvers.dispatch import Solution


def warnings(measurement: Measurement, solution: Solution) -> list[Notice]:
    sized = solution.sized
    if sized is None or not sized.size_given or sized.outgrown_misfit is None:
        return []
    width, height = np.multiply(sized.fit.grid.region.size, measurement.wavelength)
    return [
        Notice(
            code="aperture-grown",
            message=f"The stated aperture left a residual of {power_db(sized.outgrown_misfit):.0f} dB, so the "
            f"model was grown to {width:.3g} by {height:.3g} m, which leaves "
            f"{solution.report.residual_db:.0f} dB. Check the antenna's size, centre and distance.",
        )
    ]


def assumptions(measurement: Measurement) -> list[str]:
    said = list(measurement.scan.notes)
    for source, name in enumerate(("Ex", "Ey")):
        if source not in measurement.sources:
            cause = "was left out by aperture.currents" if name.lower() in measurement.readings else "was not measured"
            said.append(f"{name} {cause}, so the aperture's {name} is taken as zero.")
        elif name.lower() not in measurement.readings:
            said.append(f"{name} was not measured; a fitted model infers it from Ez, and 'pws' takes it as zero.")
    return said
