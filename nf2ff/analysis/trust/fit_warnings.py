"""Warnings that show in a fit, and what had to be assumed to reach it."""

from collections.abc import Iterator

import numpy as np

from nf2ff.analysis.figures import is_trusted
from nf2ff.analysis.trust.scan_warnings import UNIT_ADVICE
from nf2ff.inference.scan_model import ScanModel
from nf2ff.model.measurement import Measurement
from nf2ff.model.sampling import Sampling
from nf2ff.result import Metrics, Notice, RangeError
from nf2ff.solvers.dispatch import Solution
from nf2ff.utils.decibels import power_db

#: A residual above this is a tenth of the readings in amplitude, which is more than a working range leaves.
POOR_FIT_DB = -20.0
#: In wavelengths. With a finer step than this any wave is easy to fit, so a poor fit points to a wrong unit.
OVERSAMPLED_STEP = 0.1
#: A swarm that ends this far under the residual from the optimum adds only a tenth to the squared error.
GAP_UNDER_RESIDUAL_DB = 10.0
#: A gap under this, relative to the data, does not matter even in a scan without noise.
NEGLIGIBLE_GAP_DB = -60.0
#: Growth of the patches that lowers the residual by less has only taken in the antenna's tails.
NOTABLE_GROWTH_DB = 5.0
#: A residual or a stray source under this gets no warning, as a band so low still leaves a pattern trusted.
NOTABLE_DB = -45.0
#: Outliers get a warning unless their effect is under this. It is far lower, as they are faults that a lab can mend.
NOTABLE_OUTLIERS_DB = -80.0


def untrusted_peak(metrics: Metrics, has_band: bool, lacks_size: bool, lacks_phase: bool) -> Iterator[Notice]:
    """The warning, if the beam's peak lies outside the trusted angle."""
    if is_trusted(metrics.peak_theta_deg, metrics.trusted_angle_deg):
        return
    if lacks_phase:
        yield Notice(code="untrusted", message="No angle can be trusted, as the readings have no phase.")
        return
    if has_band:
        cause = "the error band is too wide there, or nearer the axis"
    else:
        cause = f"the classical method holds only to {metrics.trusted_angle_deg:.0f}°"
    remedy = "scan a wider area, nearer the antenna or at a finer step"
    if lacks_size:
        remedy = f"give the antenna's size in aperture.size_m, or else {remedy}"
    yield Notice(
        code="untrusted",
        message=f"Not even the beam's peak, at θ = {metrics.peak_theta_deg:.0f}°, can be trusted: {cause}. Look at the "
        f"other warnings, and {remedy}.",
    )


def poor_fit(residual_db: float) -> Iterator[Notice]:
    """The warning, if the least residual is too high."""
    if residual_db > POOR_FIT_DB:
        yield Notice(
            code="poor-fit",
            message=f"The best fit leaves a residual of {residual_db:.0f} dB. Look at the residual map, and check the "
            "distance, the probe, the components' axes, and the range for noise, drift and reflections.",
        )


def fit_warnings(
    measurement: Measurement, sampling: Sampling, solution: Solution, range_errors: list[RangeError]
) -> Iterator[Notice]:
    """Those of a fit to a scan with phase, including the lines of its budget that call for one."""
    scan_model = solution.scan_model
    if scan_model is None or solution.fit.residual_db is None:
        return
    gap_db = solution.fit.optimum_gap_db
    if gap_db is not None and gap_db > max(solution.fit.residual_db - GAP_UNDER_RESIDUAL_DB, NEGLIGIBLE_GAP_DB):
        yield Notice(
            code="swarm-short",
            message=f"The search stopped {gap_db:.0f} dB from the least-squares optimum, relative to the data, which "
            "shows in the pattern. Give it more iterations or particles, the modal space, or use the solver 'lsq'.",
        )

    yield from poor_fit(float(power_db(scan_model.fitted.misfit)))
    step = max(sampling.step_m) / measurement.wavelength
    if power_db(scan_model.fitted.least_misfit) > POOR_FIT_DB and step < OVERSAMPLED_STEP:
        oddity = f"At a step of {step:.2g} wavelengths, the field varies faster than a wave can."
        yield Notice(code="units", message=f"{oddity} {UNIT_ADVICE}")

    yield from _placement_warnings(scan_model)
    for line in range_errors:
        if line.level_db is None:
            continue
        if line.term == "outliers" and line.level_db > NOTABLE_OUTLIERS_DB:
            yield Notice(code="outliers", message=f"{line.message} Measure them again if they lie in the beam.")
        elif line.term == "stray" and line.level_db > NOTABLE_DB:
            yield Notice(code="stray-source", message=line.message)


def _placement_warnings(scan_model: ScanModel) -> Iterator[Notice]:
    """For sources that had to outgrow the stated size, or to leave z = 0."""
    corrected = scan_model.best.corrected
    measurement = corrected.measurement
    if scan_model.size_given and scan_model.outgrown_misfit is not None:
        before_db = float(power_db(scan_model.outgrown_misfit))
        after_db = float(power_db(corrected.misfit))
        if before_db > max(after_db + NOTABLE_GROWTH_DB, NOTABLE_DB) and scan_model.is_oversize:
            width_m, height_m = np.multiply(scan_model.best.sources.grid.region.size, measurement.wavelength)
            yield Notice(
                code="aperture-grown",
                message=f"The stated aperture left a residual of {before_db:.0f} dB, so the model was grown to "
                f"{width_m:.3g} by {height_m:.3g} m, which leaves {after_db:.0f} dB. Check the antenna's size, centre "
                "and distance.",
            )
    if scan_model.is_displaced:
        yield Notice(
            code="aperture-plane",
            message=f"The field is most compact at z = {measurement.plane * measurement.wavelength:.3g} m, not at 0, "
            "so the patches were fitted there. The phase origin is still (0, 0, 0). Check the distance, or set "
            "aperture.z_m.",
        )


def model_assumptions(scan_model: ScanModel) -> list[str]:
    """What a fit had to do without."""
    if scan_model.best.dense_span is None:
        return ["The antenna is too wide for sources with depth, so it is fitted as a sheet."]
    return []


def assumptions(measurement: Measurement, is_deep: bool) -> list[str]:
    """What was taken for granted of the file, the polarisations, the patches' plane and the probe."""
    notes = list(measurement.scan.notes)
    for component, name in enumerate(("Ex", "Ey")):
        is_measured = name.lower() in measurement.readings
        if component not in measurement.aperture_components:
            cause = "was left out by aperture.currents" if is_measured else "was not measured"
            outcome = "currents that radiate mostly it are" if is_deep else f"aperture's {name} is"
            notes.append(f"{name} {cause}, so the {outcome} taken as zero.")
        elif not is_measured:
            notes.append(f"{name} was not measured; a fitted model infers it from Ez, and 'pws' takes it as zero.")
    if len(measurement.spare_normal):
        notes.append("On one plane Ex and Ey decide the field, so Ez is not fitted. Its residual is a check on them.")
    if measurement.plane:
        z_m = measurement.plane * measurement.wavelength
        notes.append(f"The patches lie at z = {z_m:.3g} m; the phase origin stays at z = 0.")
    if measurement.probe is not None:
        misfit_db = power_db(measurement.probe.misfit)
        notes.append(f"The probe's response on its axis is taken as 1; its pattern is modelled to {misfit_db:.0f} dB.")
    return notes
