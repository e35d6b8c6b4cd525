"""What a report says of where its result came from."""

import numpy as np

from nf2ff.model.sampling import Sampling
from nf2ff.options.probe import ProbeOptions
from nf2ff.result import FrequencyResult, Result, scan_of
from nf2ff.wording.figures import sizes_mm

#: The most characters of the options that are quoted, so that they take only a few lines.
LONGEST_OPTIONS = 600
#: Tables that would fill the page.
LONG_OPTIONS = {
    "probe": {"patterns": {"__all__": {"theta_deg", "phi_deg", "e_theta", "e_phi"}}},
    "elements": {"positions_m", "amplitude_db", "phase_deg"},
    "gain": {"probe_gain_dbi", "uncertainty_db"},
}


def provenance_rows(result: Result, found: FrequencyResult) -> list[tuple[str, str]]:
    """Each row as a name and its text. What the result does not hold, such as a date, is left out."""
    rows = []
    if result.name:
        rows.append(("Name", result.name))
    if result.created:
        rows.append(("Date", f"Transformed on {result.created.replace('T', ' at ').replace('Z', ' UTC')}"))
    model = f"{sizes_mm(found.model.size_m)}, antenna {sizes_mm(found.model.antenna_size_m)}"
    rows += [
        ("Scan", _geometry(found)),
        ("Probe", _probe(result.options.probe)),
        ("Model", f"{model}; peak field {found.metrics.peak_field:.5g} {result.field_unit}"),
        ("Software", result.software),
    ]
    for file in result.inputs:
        rows += [("File", f"{file.name} ({file.format})" if file.name else file.format), ("SHA-256", file.sha256)]
    options = result.options.model_dump_json(exclude_defaults=True, exclude=LONG_OPTIONS)  # type: ignore[arg-type]
    if len(options) > LONGEST_OPTIONS:
        options = options[:LONGEST_OPTIONS] + "…"
    return [*rows, ("Options", "The defaults" if options == "{}" else f"The defaults, but for {options}")]


def _geometry(found: FrequencyResult) -> str:
    """Where the samples lie, and what was read there."""
    samples = found.samples
    sampling = Sampling(scan_of(found))
    count = f"{len(samples.x_m):,} samples"
    if sampling.raster_m:
        nx, ny = sampling.raster_m.counts
        count += f" on a {nx} x {ny} grid"
    extent = sizes_mm([np.ptp(samples.x_m), np.ptp(samples.y_m)])
    nearest, farthest = f"{1e3 * samples.z_m.min():.4g}", f"{1e3 * samples.z_m.max():.4g}"
    distance = nearest if nearest == farthest else f"{nearest} to {farthest}"
    readings = ", ".join(samples.measured) + (" with no phase" if samples.amplitude_only else "")
    return f"{count} over {extent}, step {sizes_mm(sampling.step_m)}, at {distance} mm; {readings}"


def _probe(probe: ProbeOptions) -> str:
    if probe.waveguide_size_m is not None:
        return f"Open-ended {probe.waveguide or 'rectangular'} waveguide, {sizes_mm(probe.waveguide_size_m)}"
    return "None given: taken as ideal, with no correction" if probe.ideal else "Corrected by its tabulated pattern"
