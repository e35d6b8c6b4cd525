"""A result's figures in words, for the terminal and the report."""

from nf2ff.result import FrequencyResult
from nf2ff.synthesis.specification import Design


def figure_rows(found: FrequencyResult) -> list[tuple[str, str]]:
    def shown(value: float | None, unit: str) -> str:
        return "none" if value is None else f"{value:.1f}{unit}"

    m = found.metrics
    rows = [
        (
            "Directivity",
            f"{m.directivity_dbi:.2f} dBi at θ = {m.peak_theta_deg:.1f}°, φ = {round(m.peak_phi_deg) % 360}°",
        ),
        ("Beamwidths", f"{shown(m.beamwidth_x_deg, '°')} in x, {shown(m.beamwidth_y_deg, '°')} in y"),
        ("Sidelobes", f"first {shown(m.first_sidelobe_db, ' dB')}, highest {shown(m.highest_sidelobe_db, ' dB')}"),
    ]
    if m.sense is not None:
        cross = f"{shown(m.cross_polar_db, ' dB')} at the peak, highest {shown(m.highest_cross_polar_db, ' dB')}"
        rows += [("Cross-polar", cross), ("Axial ratio", f"{shown(m.axial_ratio_db, ' dB')}, {m.sense}")]
    return [*rows, ("Trusted to", f"θ = {m.trusted_angle_deg:.0f}° (geometric angle {m.geometric_angle_deg:.0f}°)")]


def fit_line(found: FrequencyResult) -> str:
    fit, (nx, ny) = found.fit, found.model.patches
    facts = [f"{found.frequency_hz / 1e9:g} GHz by {found.solver}"]
    if fit.residual_db is not None:
        facts += [f"{nx} x {ny} patches", f"residual {fit.residual_db:.1f} dB"]
    if fit.iterations:
        facts.append(f"{fit.iterations} iterations ({fit.stop_reason})")
    return ", ".join(facts)


def verdict(design: Design) -> str:
    if design.met:
        return f"{len(design.x)} elements: the mask is met"
    return f"{len(design.x)} elements: the mask is NOT met, by {design.worst_violation_db:.3g} dB"
