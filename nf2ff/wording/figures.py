"""A result's figures in words, for the terminal and the report."""

import math
from collections.abc import Iterable
from functools import partial
from statistics import median
from typing import TYPE_CHECKING, Literal, NamedTuple

from nf2ff.analysis.elements import unfit_warning
from nf2ff.result import FrequencyResult, Interval

if TYPE_CHECKING:
    from nf2ff.synthesis.specification import Design

RADIATING_CURRENTS = "These are the radiating currents, coupling included, and not what was fed to the elements."
#: More dead elements than this would not fit on a line.
MOST_DEAD_LISTED = 12


class Quotation(NamedTuple):
    """What may be said of a figure, given its interval."""

    kind: Literal["missing", "untrusted", "below", "above", "value"]
    #: The value; or for "below" and "above" the bound, rounded outward to a whole number.
    number: float = math.nan
    #: How far the interval reaches from the value, on its wider side. None if it has no ends.
    reach: float | None = None


def interval_of(found: FrequencyResult, name: str) -> Interval:
    """The interval of one of the metrics. One that has none counts as measured, with no ends."""
    return found.intervals.get(name, Interval())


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


def pointing(found: FrequencyResult) -> str:
    """The direction of the peak, without φ where that means nothing."""
    theta = f"θ = {figure(found, 'peak_theta_deg', '°')}"
    if interval_of(found, "peak_phi_deg").state != "measured":
        return theta
    return f"{theta}, φ = {figure(found, 'peak_phi_deg', '°')}"


def figure_rows(found: FrequencyResult) -> list[tuple[str, str]]:
    """A pattern's figures, each row as a name and its text."""
    shown = partial(figure, found)
    metrics = found.metrics
    directivity = f"{shown('directivity_dbi', ' dBi', 2)} at {pointing(found)}"
    if interval_of(found, "directivity_dbi").state == "untrusted":
        directivity = "not trusted"
    rows = [
        ("Directivity", directivity),
        ("Beamwidths", f"{shown('beamwidth_x_deg', '°')} in x, {shown('beamwidth_y_deg', '°')} in y"),
        ("Sidelobes", f"first {shown('first_sidelobe_db', ' dB')}, highest {shown('highest_sidelobe_db', ' dB')}"),
    ]
    if metrics.sense is not None:
        cross = f"{shown('cross_polar_db', ' dB')} at the peak, highest {shown('highest_cross_polar_db', ' dB')}"
        tilt = "" if metrics.tilt_deg is None else f", tilted {shown('tilt_deg', '°')} from x"
        sense = "linear" if metrics.sense == "linear" else f"{metrics.sense}-hand"
        rows += [
            ("Cross-polar", f"{cross} (Ludwig 3, reference {found.reference_deg:g}°)"),
            ("Axial ratio", shown("axial_ratio_db", " dB")),
            ("Polarisation", sense + tilt),
        ]
    if metrics.phase_center_z_m is not None:
        coordinates = [f"{axis} = {shown(f'phase_center_{axis}_m', ' mm', scale=1e3)}" for axis in "xyz"]
        rows.append(("Phase centre", ", ".join(coordinates)))
    trust = f"θ = {metrics.trusted_angle_deg:.0f}° (geometric angle {metrics.geometric_angle_deg:.0f}°)"
    return [*rows, ("Trusted to", trust)]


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


def verdict(design: "Design") -> str:
    """Whether a synthesised array meets its mask."""
    if design.met:
        return f"{len(design.x)} elements: the mask is met"
    return f"{len(design.x)} elements: the mask is NOT met, by {design.worst_violation_db:.3g} dB"
