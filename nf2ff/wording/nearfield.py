"""The sentences on fields, on a difference from a reference and on a surface, for the console and for a page."""

import numpy as np

from nf2ff.nearfield.difference import PatternDifference
from nf2ff.nearfield.documents import Fields, PatternFields
from nf2ff.nearfield.surface import Surface
from nf2ff.result import Notice


def field_lines(fields: Fields, found: PatternFields) -> list[str]:
    """On `found`, which is one of the entries of `fields`."""
    levels = np.linalg.norm(found.e, axis=1)
    strongest = levels.argmax()
    band = None if found.e_uncertainty is None else found.e_uncertainty[strongest]
    where = f"of {len(levels):,} points" if fields.plane is None else f"at z = {1e3 * fields.plane.z_m:g} mm"
    lines = [f"Strongest E {where}: {_within(levels[strongest], band)} {fields.field_unit}, as a peak amplitude."]
    if found.radiated_power_w is not None:
        through = "" if found.plane_power_w is None else f", and {found.plane_power_w:.4g} W through the plane"
        lines.append(f"Radiated power: {found.radiated_power_w:.4g} W forward{through}.")
    if found.peak_average_w_m2 is not None:
        mean = _within(found.peak_average_w_m2, found.peak_average_uncertainty_w_m2)
        lines.append(f"Largest mean power density: {mean} W/m², at {_at(found.peak_x_m or 0, found.peak_y_m or 0)}.")
    if found.peak_at_edge:
        lines.append("That is at the plane's edge, so a larger mean may lie outside it.")
    return lines + _warnings(found.warnings)


def difference_lines(found: PatternDifference) -> list[str]:
    lines = [
        f"Taken out: a common gain of {found.gain_db:+.2f} dB and a phase of {found.phase_deg:+.1f}°.",
        f"Largest difference: {found.peak_db:.1f} dB of the peak, at {_at(found.peak_x_m, found.peak_y_m)}.",
    ]
    if found.band is None:
        lines.append("The solver 'pws' gives no band to judge it by; rerun both with 'lsq'.")
    elif not found.places:
        lines.append("No maximum of the difference exceeds the band.")
    for place in found.places:
        change = "" if place.phase_deg is None else f"; {place.amplitude_db:+.2f} dB and {place.phase_deg:+.1f}°"
        lines.append(f"At {_at(place.x_m, place.y_m)}: {place.over_band_db:.1f} dB over the band{change}.")
    return lines + _warnings(found.warnings)


def surface_lines(surface: Surface) -> list[str]:
    doubt = "" if surface.uncertainty_mm is None else f" The scan's errors could give {surface.uncertainty_mm:.2g} mm."
    return [
        f"Surface error: {surface.rms_mm:.3g} mm rms, which costs {surface.gain_loss_db:.2f} dB of gain.{doubt}",
        f"Pointing: θ = {surface.pointing_theta_deg:.3f}° at φ = {surface.pointing_phi_deg:.0f}°.",
        f"Defocus: the feed is {abs(surface.defocus_mm):.3g} mm too {'far from' if surface.defocus_mm > 0 else 'near'} "
        f"the vertex, which costs {surface.defocus_loss_db:.2f} dB.",
        f"The map resolves {1e3 * surface.resolution_m:.3g} mm. The feed's own phase errors count as the surface's.",
        *_warnings(surface.warnings),
    ]


def _within(value: float, band: float | None) -> str:
    return f"{value:.4g}" if band is None else f"{value:.4g} ± {band:.2g}"


def _at(x_m: float, y_m: float) -> str:
    return f"x = {1e3 * x_m:z.1f} mm, y = {1e3 * y_m:z.1f} mm"


def _warnings(warnings: list[Notice]) -> list[str]:
    return [f"Warning ({warning.code}): {warning.message}" for warning in warnings]
