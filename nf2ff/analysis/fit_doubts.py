"""Reasons to doubt a result that show in its fit, and what had to be assumed to reach it."""

from collections.abc import Iterator

import numpy as np

from nf2ff.analysis.sampling import Sampling, intensity
from nf2ff.analysis.scan_doubts import UNIT_ADVICE
from nf2ff.decibels import power_db
from nf2ff.model.measurement import Measurement
from nf2ff.result import Notice
from nf2ff.solvers.dispatch import Solution

POOR_FIT_DB = -20.0
CONJUGATE_BETTER_DB = 6.0
NEGLIGIBLE_GAP_DB = -60.0
GAP_UNDER_RESIDUAL_DB = 10.0
#: An outlier's squared residual over the median of all, over its neighbours', and over the peak.
OUTLIER_OVER_ALL, OUTLIER_OVER_NEIGHBOURS, OUTLIER_FLOOR = 40.0, 25.0, 1e-4
MOST_SUSPECTS = 2000


def convention_doubts(advantage_db: float) -> Iterator[Notice]:
    if advantage_db > CONJUGATE_BETTER_DB:
        yield Notice(
            code="time-convention",
            message=f"The conjugate of this scan fits an antenna behind the plane {advantage_db:.0f} dB better than "
            "the scan itself. Its phase probably has the opposite sign, and then this pattern is wrong. Set "
            "input.time_convention to the other of '+jwt' and '-iwt'.",
        )


def fit_doubts(measurement: Measurement, sampling: Sampling, solution: Solution) -> Iterator[Notice]:
    sized, residual, gap = solution.sized, solution.report.residual_db, solution.report.optimum_gap_db
    if sized is None or residual is None:
        return
    if gap is not None and gap > max(residual - GAP_UNDER_RESIDUAL_DB, NEGLIGIBLE_GAP_DB):
        yield Notice(
            code="swarm-short",
            message=f"The search stopped {gap:.0f} dB from the least-squares optimum, relative to the data, which "
            "shows in the pattern. Give it more iterations or particles, the modal space, or use the solver 'lsq'.",
        )
    if (least := float(power_db(sized.fit.misfit / measurement.energy))) > POOR_FIT_DB:
        yield Notice(
            code="poor-fit",
            message=f"The best fit leaves a residual of {least:.0f} dB. Look at the residual map, and check the "
            "distance, the probe, the components' axes, and the range for noise, drift and reflections.",
        )
        if (step := max(sampling.step) / measurement.wavelength) < 0.1:
            detail = f"At a step of {step:.2g} wavelengths, the field varies faster than a wave can."
            yield Notice(code="units", message=f"{detail} {UNIT_ADVICE}")
    if sized.size_given and sized.outgrown_misfit is not None:
        width, height = np.multiply(sized.fit.grid.region.size, measurement.wavelength)
        yield Notice(
            code="aperture-grown",
            message=f"The stated aperture left a residual of {power_db(sized.outgrown_misfit):.0f} dB, so the model "
            f"was grown to {width:.3g} by {height:.3g} m, which leaves {least:.0f} dB. Check the antenna's size, "
            "centre and distance.",
        )
    yield from _outliers(measurement, sampling, intensity(list(sized.fit.residual_by_channel().values())))


def _outliers(measurement: Measurement, sampling: Sampling, misfit: np.ndarray) -> Iterator[Notice]:
    floor = max(OUTLIER_OVER_ALL * np.median(misfit), OUTLIER_FLOOR * measurement.scale**2)
    suspects = np.flatnonzero(misfit > floor)
    if not len(suspects):
        return
    suspects = suspects[np.argsort(-misfit[suspects])][:MOST_SUSPECTS]
    neighbours = sampling.tree.query(sampling.tree.data[suspects], min(25, len(misfit)))[1][:, 1:]
    outliers = suspects[misfit[suspects] > OUTLIER_OVER_NEIGHBOURS * np.median(misfit[neighbours], axis=1)]
    if len(outliers):
        x, y, _ = sampling.tree.data[outliers[0]]
        yield Notice(
            code="outliers",
            message=f"{len(outliers)} of the samples fit far worse than their neighbours; the worst, at x = {x:.4g} m "
            f"and y = {y:.4g} m, is off by {power_db(misfit[outliers[0]] / measurement.scale**2):.0f} dB of the peak. "
            "Measure them again, or mark them NaN.",
        )


def assumptions(measurement: Measurement) -> list[str]:
    said = list(measurement.scan.notes)
    for source, name in enumerate(("Ex", "Ey")):
        measured = name.lower() in measurement.readings
        if source not in measurement.sources:
            cause = "was left out by aperture.currents" if measured else "was not measured"
            said.append(f"{name} {cause}, so the aperture's {name} is taken as zero.")
        elif not measured:
            said.append(f"{name} was not measured; a fitted model infers it from Ez, and 'pws' takes it as zero.")
    if measurement.probe is not None:
        misfit = power_db(measurement.probe.misfit)
        said.append(f"The probe's response on its axis is taken as 1; its pattern is modelled to {misfit:.0f} dB.")
    return said
