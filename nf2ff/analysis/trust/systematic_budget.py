"""The budget's lines for the error terms that the fit estimates, and the curve of the drift."""

from collections.abc import Iterator

import numpy as np

from nf2ff.analysis.trust.effects import Effects
from nf2ff.inference.corrections import NOISELESS, Corrected
from nf2ff.inference.error_terms import Backlash, Drift, ErrorTerm, Field, Leakage, PlaneOffset, Position
from nf2ff.model.schedule import Schedule
from nf2ff.result import DriftCurve, RangeError
from nf2ff.utils.compiled import energy
from nf2ff.utils.decibels import field_db, power_db

DECIBELS_PER_NEPER = 20 / np.log(10)
#: The most points of a drift curve: enough to draw it, and few enough to keep the result small.
CURVE_POINTS = 400
TURNED_OFF = "Its correction is turned off, so the error band includes it."

#: For each term in the order of the budget: why a scan may be unable to show it, and what would.
IF_UNOBSERVABLE = {
    "drift": "It looks like the antenna's own field. To show it, repeat a line across the others.",
    "backlash": "The lines do not run both ways, so it would only shift the whole scan.",
    "leakage": "The antenna fills the scan, so leakage looks like part of the beam. To show it, scan with no power.",
    "echo": "The planes do not tell it from the antenna. To show it, put them a quarter of a wavelength apart.",
    "plane_offset": "The planes share too little of the beam to be compared.",
}
#: Any scan has a line for these. Where another term was not sought, `unobservable` has its line, or it cannot occur.
ALWAYS_LISTED = ("drift", "backlash", "leakage")


def systematic_lines(effects: Effects) -> Iterator[RangeError]:
    """A line for each term."""
    corrected = effects.corrected
    terms = {term.name: term for term in corrected.errors.terms}
    is_noiseless = corrected.misfit < NOISELESS
    limits = {} if is_noiseless else corrected.selection.limits()
    for name in IF_UNOBSERVABLE | corrected.estimates | terms:
        if name in corrected.estimates:
            yield _line(terms[name], corrected.estimates[name].mean, effects)
        elif name in limits:
            yield _line(terms[name], limits[name], effects)
        elif name in terms and is_noiseless:
            message = f"None was found, in a residual of {power_db(corrected.misfit):.0f} dB."
            yield RangeError(term=name, state="bounded", level_db=None, message=message)
        elif name in terms or name in ALWAYS_LISTED:
            message = IF_UNOBSERVABLE.get(name, "This scan cannot tell it from the antenna.")
            yield RangeError(term=name, state="unobservable", level_db=None, message=message)


def _line(term: ErrorTerm, parts: np.ndarray, effects: Effects) -> RangeError:
    """For a term that was found with these real and imaginary parts, or that could hide with them."""
    corrected = effects.corrected
    parameters = corrected.errors.by_term(parts)[term.name]
    size = term.size(parameters, corrected.field)
    phrase = _phrase(term, size, parameters, corrected.field)
    is_found = term.name in corrected.estimates
    is_corrected = is_found and term.name in effects.scan_model.allowed
    if is_corrected:
        message = f"Taken out: {phrase}."
        if isinstance(term, Drift) and not term.needs_ties.any():
            message += " With no repeated positions, its slowest part stays in the pattern."
        if isinstance(term, Position):
            message += " Its smoothest part looks like the antenna, and stays in the pattern."
    elif is_found:
        message = f"Found: {phrase}. {TURNED_OFF}"
    else:
        message = f"None was found. The scan could hide about {phrase}."
    return RangeError(
        term=term.name,
        state="corrected" if is_corrected else "bounded",
        level_db=effects.level_db(effects.of_parameters(parts[:, None], safely=True)[0]),
        message=message,
        size=size,
        unit=term.unit,
    )


def plainly(value: float) -> str:
    """To two significant digits, and never with an exponent."""
    return np.format_float_positional(value, precision=2, fractional=False, trim="-")


def _phrase(term: ErrorTerm, size: float, parameters: np.ndarray, field: Field) -> str:
    if isinstance(term, Drift):
        gain_db = DECIBELS_PER_NEPER * term.span_in_beam(parameters, field).real
        sizes = [f"{plainly(value)}{unit}" for value, unit in ((size, "°"), (gain_db, " dB")) if value]
        return f"{' and '.join(sizes) or '0°'} from peak to peak, over the beam"
    if isinstance(term, Backlash):
        axis, _ = term.lines[int(np.abs(parameters.real).argmax())]
        return f"±{plainly(size)} mm along {'xy'[axis]}"
    if isinstance(term, PlaneOffset):
        planes = []
        for number, (shift_mm, gain) in enumerate(zip(*term.offsets(parameters), strict=True), start=2):
            shift = ", ".join(f"{value:z.2f}" for value in shift_mm)
            gain_db, phase_deg = field_db(gain), np.angle(gain, deg=True)
            planes.append(f"({shift}) mm, {gain_db:z.2f} dB and {phase_deg:z.1f}° on plane {number}")
        return f"{'; '.join(planes)}, against the nearest"
    if isinstance(term, Position):
        return f"{plainly(size)} mm rms over the beam"
    if isinstance(term, Leakage):
        levels = zip(field.receivers.channels, parameters, strict=True)
        sizes = [f"{field_db(level):.0f} dB in {channel.name}" for channel, level in levels if level]
        return f"{' and '.join(sizes)}, relative to the largest reading"
    return f"{plainly(size)} {term.unit} at the largest reading"


def drift_curve(corrected: Corrected) -> DriftCurve | None:
    """The drift that was found, against the order of measurement. None if there is none."""
    if "drift" not in corrected.estimates:
        return None
    drift = next(term for term in corrected.errors.terms if isinstance(term, Drift))
    log_gain = drift.log_gain(corrected.errors.by_term(corrected.estimates["drift"].mean)["drift"], corrected.field)

    def roughness(schedule: Schedule) -> float:
        return energy(np.diff(log_gain[np.argsort(schedule.clock, kind="stable")]))

    # Where several orders are possible, the true one is taken to be that in which the drift is smoothest.
    clock = min(drift.schedules, key=roughness).clock
    in_order = np.argsort(clock, kind="stable")
    shown = in_order[np.linspace(0, len(clock) - 1, min(CURVE_POINTS, len(clock))).astype(int)]
    time_s = corrected.measurement.scan.time
    return DriftCurve(
        progress=clock[shown],
        duration_s=None if time_s is None else float(np.ptp(time_s)),
        gain_db=DECIBELS_PER_NEPER * log_gain.real[shown],
        phase_deg=np.degrees(log_gain.imag[shown]),
    )
