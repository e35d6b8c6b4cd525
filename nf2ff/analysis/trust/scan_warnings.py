"""Warnings that show in a scan without fitting it."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from nf2ff.analysis.trust.slow_waves import rim_slownesses, slowest_wave
from nf2ff.model.measurement import Measurement
from nf2ff.model.sampling import Sampling, intensity
from nf2ff.result import Notice
from nf2ff.scan import pattern_name, phase
from nf2ff.utils.decibels import power_db

#: A rim within this of the peak cuts off part of the beam itself. The band shows what a weaker rim does.
STRONG_EDGE_DB = -20.0
#: A scan that reaches this near the horizon has cut nothing off, however strong its rim.
ENCLOSING_DEG = 80.0
#: A grid's step may be this many times half a wavelength, as labs round it.
GRID_STEP_SLACK = 1.02
#: The same for scattered samples, whose step is only an estimate.
SCATTERED_STEP_SLACK = 1.1
#: Ez is weaker than the tangential field of a beam within 45° of the axis. This allows for somewhat steeper ones.
STRONG_NORMAL_DB = 3

# A wrong unit or frequency is off by a factor of ten or more, so these limits lie well outside usual practice.
#: In wavelengths: five times the usual step.
WIDEST_USUAL_STEP = 2.5
#: In wavelengths. Even a scan of a small horn is wider.
LEAST_USUAL_WIDTH = 2.5
#: A narrower scan is usual within the reactive field, where it is at least this many times as wide as it is distant.
REACTIVE_WIDTH_OVER_DISTANCE = 20
#: Or where the waves on its rim travel no slower than this. A wrong unit makes them about ten times too slow, or more.
MOST_REACTIVE_SLOWNESS = 3.0
#: A scan from further than this many widths sees under 3° of the pattern.
MOST_DISTANCE_OVER_WIDTH = 10
#: In wavelengths. A nearer probe would all but touch the antenna.
LEAST_USUAL_DISTANCE = 0.03
UNIT_ADVICE = "Check the length unit and the frequency, which may be off by a power of ten."


def alias_free_deg(measurement: Measurement, sampling: Sampling) -> float:
    """The θ within which no propagating plane wave has an alias: sin θ = λ/step - 1."""
    sine = np.clip(measurement.wavelength / max(sampling.step_m) - 1, 0, 1)
    return round(float(np.degrees(np.arcsin(sine))), 6)


def scan_warnings(
    measurement: Measurement, sampling: Sampling, geometric_deg: float, is_fitted: bool
) -> Iterator[Notice]:
    """All of them, for one pattern. `geometric_deg` is the classical valid angle; `is_fitted` is false for `pws`."""
    yield from _no_phase(measurement)
    yield from _units(measurement, sampling)
    yield from _edge_level(measurement, sampling, geometric_deg)
    yield from _undersampled(measurement, sampling, is_fitted)
    yield from _frequency(measurement)
    yield from _single_polarization(measurement)
    yield from _missing_samples(measurement, sampling)
    yield from _field_frame(measurement)


def _no_phase(measurement: Measurement) -> Iterator[Notice]:
    if measurement.index in measurement.scan.without_phase:
        yield Notice(code="no-phase", message=phase.remark(pattern_name(measurement.scan, measurement.index)))


def _units(measurement: Measurement, sampling: Sampling) -> Iterator[Notice]:
    step = max(sampling.step_m) / measurement.wavelength
    width = max(measurement.footprint.size)
    distance = measurement.scan.z.max() / measurement.wavelength
    if step > WIDEST_USUAL_STEP:
        oddity = f"The step is {step:.3g} wavelengths."
    elif width < LEAST_USUAL_WIDTH and not _is_reactive(measurement, width, distance):
        oddity = f"The whole scan is only {width:.3g} wavelengths wide."
    elif distance > MOST_DISTANCE_OVER_WIDTH * width or distance < LEAST_USUAL_DISTANCE:
        oddity = f"The distance is {distance:.3g} wavelengths, for a scan {width:.3g} wide."
    else:
        return
    yield Notice(code="units", message=f"{oddity} {UNIT_ADVICE}")


def _is_reactive(measurement: Measurement, width: float, distance: float) -> bool:
    """Whether a small scan is that of a reactive field, whose fine detail stands, and not a large one's scaled down."""
    if distance <= width / REACTIVE_WIDTH_OVER_DISTANCE:
        return True
    slownesses = rim_slownesses(measurement)
    return slownesses is not None and len(slownesses) > 0 and np.median(slownesses) < MOST_REACTIVE_SLOWNESS


def _edge_level(measurement: Measurement, sampling: Sampling, geometric_deg: float) -> Iterator[Notice]:
    edge_db = sampling.edge_level_db(measurement.index)
    if edge_db > STRONG_EDGE_DB and geometric_deg < ENCLOSING_DEG:
        yield Notice(
            code="edge-level",
            message=f"The field at the scan's edge is only {-edge_db:z.0f} dB below its peak, so part of the beam was "
            "missed. Scan a larger area, or nearer the antenna.",
        )


def _undersampled(measurement: Measurement, sampling: Sampling, is_fitted: bool) -> Iterator[Notice]:
    step = max(sampling.step_m) / measurement.wavelength
    slack = GRID_STEP_SLACK if sampling.raster_m else SCATTERED_STEP_SLACK
    if step > 0.5 * slack:
        advice = "Use a finer step."
        if is_fitted:
            advice = "Beyond that, the fit relies on the antenna's size, as far as the trusted angle says."
        yield Notice(
            code="undersampled",
            message=f"The step is {step:.2f} wavelengths, over the half that a plane wave needs; plane waves are free "
            f"of aliasing only within {alias_free_deg(measurement, sampling):.0f}° of the axis. {advice}",
        )


def _frequency(measurement: Measurement) -> Iterator[Notice]:
    slowness = slowest_wave(measurement)
    if slowness is not None:
        frequency_ghz = measurement.frequency / 1e9
        yield Notice(
            code="frequency",
            message=f"The scan holds waves too short for a frequency of {frequency_ghz:g} GHz, which could not have "
            f"reached it. They need {slowness * frequency_ghz:.3g} GHz or more. Check the frequency and the length "
            "unit.",
        )


def _single_polarization(measurement: Measurement) -> Iterator[Notice]:
    if len(measurement.readings) == 1 and len(measurement.aperture_components) == 1:
        (name,) = measurement.readings
        yield Notice(
            code="single-polarization",
            message=f"Only {name} was measured, 1 of 2 polarisations. Cross-polar levels are meaningless, and what "
            "the other carries is missing from the pattern and the directivity. Scan again with the probe turned.",
        )


def _missing_samples(measurement: Measurement, sampling: Sampling) -> Iterator[Notice]:
    """Gaps only: not a wall's unmeasured normal component, a second pass's positions, or a round scan's corners."""
    channels_read = np.sum([~np.isnan(values) for values in measurement.readings.values()], axis=0, dtype=np.int8)
    expected = 1 if channels_read.max() == 1 else 2
    missing = int((channels_read < expected).sum())
    raster = measurement.raster
    if raster is not None and sampling.empty_grid_points > 0:
        visited = ~np.isnan(raster.image(np.zeros(len(raster.cells))))
        missing += int(ndimage.binary_fill_holes(visited).sum() - visited.sum())
    if missing:
        yield Notice(
            code="missing-samples",
            message=f"{missing:,} of the scan's positions lack a reading. A fit bridges small gaps, but 'pws' counts "
            "them as zero. Measure them again if they lie in the beam.",
        )


def _field_frame(measurement: Measurement) -> Iterator[Notice]:
    if "ez" not in measurement.readings:
        return
    powers = {name: intensity([values]).sum() for name, values in measurement.readings.items()}
    normal_power = powers.pop("ez")
    normal_db = float(power_db(normal_power / sum(powers.values())))
    if normal_db > STRONG_NORMAL_DB:
        yield Notice(
            code="field-frame",
            message=f"Ez is {normal_db:.0f} dB stronger than the tangential field, so the components may be in "
            "another frame than the positions. Set input.field_axes.",
        )
