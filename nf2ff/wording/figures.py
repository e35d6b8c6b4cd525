"""A result's figures in words."""

import math
from collections.abc import Iterable
from functools import partial
from statistics import median
from typing import TYPE_CHECKING, Literal, NamedTuple

from nf2ff.analysis.beam_shape import LEAST_ROLL_DEG
from nf2ff.analysis.elements import unfit_warning
from nf2ff.analysis.figures import interval_of
from nf2ff.analysis.frames import from_nearest_axis_deg
from nf2ff.result import FrequencyResult, Reason

if TYPE_CHECKING:
    from nf2ff.synthesis.specification import Design

RADIATING_CURRENTS = "These are the radiating currents, coupling included, and not what was fed to the elements."
#: More dead elements than this would not fit on a line.
MOST_DEAD_LISTED = 12
#: The directivity leaves out what goes behind the scan's plane, and says so wherever it is shown.
FORWARD = "forward hemisphere"
#: Why a figure has no meaning.
REASONS: dict[Reason, str] = {
    "circular": "the polarisation is circular",
    "linear": "the polarisation is not circular",
    "no-half-power": "the beam meets the horizon before half power",
    "no-sidelobe": "the pattern has no sidelobe",
    "on-axis": "the direction is on the axis",
    "one-polarisation": "it needs both polarisations, and the phase between them",
    "rival-peak": "another lobe is as high as the peak",
    "round-beam": "the beam is nearly round",
    "shaped-beam": "the beam is shaped",
    "single-beam": "the beam is not split",
    "split-beam": "the beam is split",
}


class Term(NamedTuple):
    """A figure under its name. `detail` goes on from `value`, so it starts with its own space or comma."""

    name: str
    value: str
    detail: str = ""


class Quotation(NamedTuple):
    """What may be said of a figure, given its interval."""

    kind: Literal["missing", "untrusted", "below", "above", "value"]
    #: The value; or for "below" and "above" the bound, rounded outward to a whole number.
    number: float = math.nan
    #: How far the interval reaches from the value, on its wider side. None if it has no ends.
    reach: float | None = None


def quotation(found: FrequencyResult, name: str, scale: float = 1) -> Quotation:
    """One of the metrics times `scale`, with no more certainty than its interval allows."""
    value = getattr(found.metrics, name)
    interval = interval_of(found, name)
    if value is None:
        return Quotation("missing")
    if interval.state == "untrusted":
        return Quotation("untrusted")
    if interval.state == "below" and interval.high is not None:
        return Quotation("below", math.ceil(scale * interval.high))
    if interval.state == "above" and interval.low is not None:
        return Quotation("above", math.floor(scale * interval.low))
    if interval.low is None or interval.high is None:
        return Quotation("value", scale * value)
    return Quotation("value", scale * value, scale * max(value - interval.low, interval.high - value))


def figure(found: FrequencyResult, name: str, unit: str, digits: int = 1, scale: float = 1) -> str:
    """A metric's quotation in words, such as "-11.4 ± 0.1 dB" or "below -59 dB"."""
    quoted = quotation(found, name, scale)
    if quoted.kind == "missing":
        return "none"
    if quoted.kind == "untrusted":
        return "not trusted"
    if quoted.kind in ("below", "above"):
        return f"{quoted.kind} {quoted.number}{unit}"
    if quoted.reach is None:
        return f"{quoted.number:z.{digits}f}{unit}"
    # Rounded up, so that a narrow interval never reads as none.
    reach = math.ceil(quoted.reach * 10**digits) / 10**digits
    return f"{quoted.number:z.{digits}f} ± {reach:.{digits}f}{unit}"


def sizes_mm(lengths_m: Iterable[float], digits: int = 4) -> str:
    """Such as "60 x 30 mm", to so many significant digits."""
    return " x ".join(f"{1e3 * length:.{digits}g}" for length in lengths_m) + " mm"


def pointing(found: FrequencyResult, of: str = "peak") -> str:
    """The direction of the peak, the "center" or the "null", without φ where that means nothing."""
    theta = f"θ = {figure(found, f'{of}_theta_deg', '°')}"
    phi = interval_of(found, f"{of}_phi_deg")
    if phi.state == "untrusted" or phi.reason == "on-axis" or (phi.state == "undefined" and phi.reason is None):
        return theta
    return f"{theta}, φ = {figure(found, f'{of}_phi_deg', '°')}"


def has_one_peak(found: FrequencyResult) -> bool:
    return interval_of(found, "peak_theta_deg").state != "undefined"


def is_rolled(found: FrequencyResult) -> bool:
    """Whether an elongated beam's widths toward x and y would give a wrong idea of it."""
    metrics = found.metrics
    return metrics.major_axis_deg is not None and abs(from_nearest_axis_deg(metrics.major_axis_deg)) >= LEAST_ROLL_DEG


def frame_line(found: FrequencyResult) -> str | None:
    """The antenna's own frame, if the entry is in it."""
    return "".join(term.value + term.detail for term in _frame_terms(found)) or None


def trusted_cone(found: FrequencyResult) -> str:
    """Where the trusted directions end."""
    if found.frame is None:
        return f"θ = {found.metrics.trusted_angle_deg:.0f}°"
    return f"{found.frame.scan_trusted_angle_deg:.0f}° from the scan's axis"


def why_missing(found: FrequencyResult, name: str) -> str:
    """Why a figure has no meaning for this beam; empty if it has one, or no reason is known."""
    reason = interval_of(found, name).reason
    return "" if reason is None else REASONS[reason]


def figure_rows(found: FrequencyResult) -> list[tuple[str, str]]:
    """The same as `figure_terms`, each as a name and one text."""
    return [(term.name, term.value + term.detail) for term in figure_terms(found)]


def figure_terms(found: FrequencyResult) -> list[Term]:
    """A pattern's figures. Those that suit its beam lead."""
    shown = partial(figure, found)
    metrics = found.metrics
    terms = _frame_terms(found)
    if metrics.realised_gain_dbi is not None:
        efficiency = f", efficiency {metrics.realised_gain_dbi - metrics.directivity_dbi:z.2f} dB"
        is_known = quotation(found, "realised_gain_dbi").kind == "value"
        terms.append(Term("Realised gain", shown("realised_gain_dbi", " dBi", 2), efficiency if is_known else ""))
    if metrics.eirp_dbm is not None:
        terms.append(Term("EIRP", shown("eirp_dbm", " dBm", 2)))
    terms += [*_direction_terms(found), _width_term(found), _sidelobe_term(found), *_polarization_terms(found)]
    if metrics.phase_center_z_m is not None:
        coordinates = [f"{axis} = {shown(f'phase_center_{axis}_m', ' mm', scale=1e3)}" for axis in "xyz"]
        terms.append(Term("Phase centre", ", ".join(coordinates)))
    if metrics.group_delay_s is not None:
        terms.append(Term("Group delay", shown("group_delay_s", " ns", 3, scale=1e9)))
    beside = f" (geometric angle {metrics.geometric_angle_deg:.0f}°)"
    if found.frame is not None:
        beside = f" in every plane, and {trusted_cone(found)}"
    return [*terms, Term("Trusted to", f"θ = {metrics.trusted_angle_deg:.0f}°", beside)]


def _reasons(found: FrequencyResult, *names: str) -> str:
    """Why any of these figures is missing, in brackets."""
    reasons = [why_missing(found, name) for name in names if getattr(found.metrics, name) is None]
    return "".join(f" ({reason})" for reason in dict.fromkeys(reasons) if reason)


def _frame_terms(found: FrequencyResult) -> list[Term]:
    frame = found.frame
    if frame is None:
        return []
    angles = f"azimuth {frame.azimuth_deg:z.2f}°, elevation {frame.elevation_deg:z.2f}°, roll {frame.roll_deg:z.2f}°"
    origin = ", ".join(f"{1e3 * part:z.1f}" for part in frame.origin_m)
    return [Term("Antenna's frame", angles, f", origin ({origin}) mm" if any(frame.origin_m) else "")]


def _direction_terms(found: FrequencyResult) -> list[Term]:
    metrics = found.metrics
    toward = f" at {pointing(found)}" if has_one_peak(found) else ""
    terms = [Term("Directivity", figure(found, "directivity_dbi", " dBi", 2), f" ({FORWARD}){toward}")]
    if interval_of(found, "directivity_dbi").state == "untrusted":
        terms = [Term("Directivity", "not trusted")]
    if metrics.null_depth_db is not None:
        terms.append(Term("Null", figure(found, "null_depth_db", " dB"), f" at {pointing(found, 'null')}"))
    elif metrics.beam_shape == "shaped" and metrics.center_theta_deg is not None:
        terms.append(Term("Beam's centre", pointing(found, "center")))
    elif not has_one_peak(found):
        reason = why_missing(found, "peak_theta_deg") or REASONS["rival-peak"]
        terms.append(Term("Peak", f"perhaps at {pointing(found)}", f" ({reason})"))
    return terms


def _width_term(found: FrequencyResult) -> Term:
    shown = partial(figure, found, unit="°")
    names = ("beamwidth_x_deg", "beamwidth_y_deg")
    widths = f"{shown(names[0])} in x, {shown(names[1])} in y"
    if is_rolled(found):
        names = ("beamwidth_minor_deg", "beamwidth_major_deg")
        widths = f"{shown(names[0])} by {shown(names[1])}, long at {shown('major_axis_deg')} from x"
    title = "Lobe's widths" if found.metrics.beam_shape == "split" else "Beamwidths"
    return Term(title, widths, _reasons(found, *names))


def _sidelobe_term(found: FrequencyResult) -> Term:
    if interval_of(found, "highest_sidelobe_db").reason == "shaped-beam":
        return Term("Sidelobes", "not defined, so judge them by a mask", _reasons(found, "highest_sidelobe_db"))
    first, highest = (figure(found, f"{lobe}_sidelobe_db", " dB") for lobe in ("first", "highest"))
    return Term("Sidelobes", f"first {first}", f", highest {highest}")


def _polarization_terms(found: FrequencyResult) -> list[Term]:
    level = partial(figure, found, unit=" dB")
    metrics = found.metrics
    if metrics.sense is None:
        return []
    terms = []
    if metrics.highest_opposite_hand_db is not None:
        elsewhere = f" at the peak, highest {level('highest_opposite_hand_db')}"
        terms.append(Term("Opposite hand", level("opposite_hand_db"), elsewhere))
    if metrics.cross_polar_db is not None:
        elsewhere = f" at the peak, highest {level('highest_cross_polar_db')}"
        definition = f" (Ludwig 3, reference {found.reference_deg:g}°)"
        terms.append(Term("Cross-polar", level("cross_polar_db"), elsewhere + definition))
    tilt = "" if metrics.tilt_deg is None else f", tilted {figure(found, 'tilt_deg', '°')} from x"
    sense = "linear" if metrics.sense == "linear" else f"{metrics.sense}-hand"
    return [*terms, Term("Axial ratio", level("axial_ratio_db")), Term("Polarisation", sense, tilt)]


def fit_line(found: FrequencyResult) -> str:
    """The frequency, the solver and how the fit went."""
    fit = found.fit
    nx, ny = found.model.patches
    facts = [f"{found.frequency_hz / 1e9:g} GHz by {found.solver}"]
    if fit.residual_db is not None:
        facts += [f"{nx} x {ny} patches", f"residual {fit.residual_db:.1f} dB"]
    if fit.iterations:
        facts.append(f"{fit.iterations} iterations ({fit.stop_reason})")
    return ", ".join(facts)


def beam_and_fit(found: FrequencyResult) -> str:
    return fit_line(found) if found.beam is None else f"Beam '{found.beam}', {fit_line(found)}"


def elements_line(found: FrequencyResult) -> str:
    """An array's dead elements, the typical uncertainty, and the largest corrections."""
    if unfit_warning(found):
        return f"{len(found.elements):,} elements, which do NOT explain the pattern; check their positions"
    dead = [str(index) for index, element in enumerate(found.elements) if element.dead]
    listed = ", ".join(dead[:MOST_DEAD_LISTED]) + (", …" if len(dead) > MOST_DEAD_LISTED else "")
    facts = [f"{len(found.elements):,} elements, " + (f"{len(dead):,} dead (index {listed})" if dead else "none dead")]
    live = [element for element in found.elements if not element.dead]
    if live:
        decibels = median(element.amplitude_uncertainty_db for element in live)
        degrees = median(element.phase_uncertainty_deg for element in live)
        facts.append(f"typically ± {decibels:.2f} dB and ± {degrees:.1f}°")
    corrected = [element for element in live if element.correction_db is not None]
    if corrected:
        decibels = max(abs(element.correction_db or 0) for element in corrected)
        degrees = max(abs(element.correction_deg or 0) for element in corrected)
        facts.append(f"corrections up to {decibels:.1f} dB and {degrees:.0f}°")
    if any(warning.code == "elements-steering" for warning in found.warnings):
        facts.append("check the intended steering")
    return "; ".join(facts)


def design_line(design: "Design") -> str:
    """Whether a synthesised array meets its mask."""
    if design.met:
        return f"{len(design.x)} elements: the mask is met"
    return f"{len(design.x)} elements: the mask is NOT met, by {design.worst_violation_db:.3g} dB"
