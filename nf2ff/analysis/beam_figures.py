"""The figures of the beam: directivity, beamwidths, pointing, null, sidelobes and phase centre."""

import numpy as np

from nf2ff.analysis import beam
from nf2ff.analysis.beam import HALF_POWER, Point
from nf2ff.analysis.beam_shape import BeamShape
from nf2ff.analysis.figures import LEAST_OVER_BAND, UNTRUSTED, BandedPattern, Figure, Figures, undefined
from nf2ff.analysis.frames import angles_deg
from nf2ff.analysis.outline import Chord, Region, edge_errors
from nf2ff.analysis.polarization import ludwig3
from nf2ff.model.patches import gauss_legendre
from nf2ff.result import Reason
from nf2ff.utils.decibels import field_db, power_db

#: The width that is taken for a beam which meets the horizon before half power. From here on a beam may be a ridge.
WIDEST_BEAM_DEG = 90.0
#: A peak this near the axis, in beamwidths, has no φ even with no band.
ON_AXIS = 0.01
#: A φ this little under 360° is given as 0°, so that a beam along +x does not print as 360.0°.
PHI_WRAP_DEG = 0.05
#: The least share of the radiated power that the band is taken to leave, so that the directivity has an upper end.
LEAST_POWER_SHARE = 1e-3

#: In direction cosines, about 15°. If the peak could lie this far from where it was found, its direction says little.
RIDGE_DISTANCE = 0.25
#: Only directions with this share of the peak's field could hold the peak. A wide band alone does not make a ridge.
RIDGE_LEVEL = 0.9
#: The least error of the field that far from the peak, relative to it. It stands in where there is no band.
LEAST_RIDGE_ERROR = 2e-3

#: The Gauss points along each spoke, out to half power. They are close enough for the phase to be unwrapped.
RINGS = 6


def beam_figures(shape: BeamShape, back_radiation_db: float | None = None) -> Figures:
    """Read the beam's figures from the whole forward hemisphere."""
    pattern = shape.pattern
    widths = {f"beamwidth_{name}_deg": _beamwidth_deg(pattern, chord) for name, chord in vars(shape.widths).items()}
    return {
        "directivity_dbi": _directivity_dbi(pattern, back_radiation_db),
        "peak_field": pattern.peak.level,
        "beam_shape": shape.kind,
        "major_axis_deg": _major_axis_deg(shape),
        **widths,
        **_pointing(shape),
        **_center(shape),
        **_null(shape),
        **_phase_center(shape),
        **_sidelobes(shape),
    }


def _directivity_dbi(pattern: BandedPattern, back_radiation_db: float | None) -> Figure:
    """`4π·|E|²` at the peak over `∫ |E|² dΩ`. The ends take the worst case of the peak and of the integral."""
    value = float(power_db(4 * np.pi * pattern.peak.level**2 / pattern.hemisphere.power_integral()))
    least_power, most_power = _total_power_range(pattern)
    if back_radiation_db is not None:
        most_power *= 1 + 10 ** (back_radiation_db / 10)
    low = value + field_db(1 - pattern.peak_error) - power_db(most_power)
    high = value + field_db(1 + pattern.peak_error) - power_db(least_power)
    return pattern.figure(value, float(low), float(high))


def _total_power_range(pattern: BandedPattern) -> tuple[float, float]:
    """The least and the most radiated power within the band, over the pattern's own."""
    if pattern.error_map is None:
        return 1.0, 1.0
    hemisphere = pattern.hemisphere
    u = hemisphere.u
    v = hemisphere.v[:, None]
    visible = u**2 + v**2 < 1
    field = hemisphere.relative_field()[visible]
    band = pattern.errors_on_grid()[visible]
    # dΩ = du dv / cos θ, with cos²θ kept a cell away from zero at the horizon.
    solid_angles = np.maximum(1 - u**2 - v**2, min(hemisphere.steps))[visible] ** -0.5

    def power(change: np.ndarray) -> float:
        return np.maximum(field + change, 0) ** 2 @ solid_angles

    own = power(np.zeros_like(band))
    return max(power(-band) / own, LEAST_POWER_SHARE), power(band) / own


def _beamwidth_deg(pattern: BandedPattern, chord: Chord) -> Figure:
    if not chord.is_closed:
        return undefined("no-half-power")
    width = chord.width_deg
    error = float(np.degrees(edge_errors(pattern, chord.edge).sum()))
    ends = [Point.toward(direction, np.sqrt(HALF_POWER)) for direction in chord.edge.directions]
    return pattern.figure(width, max(width - error, 0), width + error, *ends)


def _major_axis_deg(shape: BeamShape) -> Figure:
    if shape.split is not None:
        return undefined("split-beam")
    axis_deg = shape.region.axis_deg()
    if axis_deg is None:
        return undefined("round-beam")
    return shape.pattern.within(axis_deg, shape.region.axis_error_deg(), shape.region.widest)


def _widest_deg(shape: BeamShape) -> float:
    major = shape.widths.major
    return major.width_deg if major.is_closed else WIDEST_BEAM_DEG


def _direction(shape: BeamShape, name: str, point: Point, error_deg: float, *read_at: Point) -> Figures:
    """The θ and φ of a direction that may be off by an angle, as `name` calls them."""
    pattern = shape.pattern
    theta, phi = pattern.own_angles_deg(point.direction)
    phi = max((phi + PHI_WRAP_DEG) % 360 - PHI_WRAP_DEG, 0)
    theta_figure = pattern.figure(theta, max(theta - error_deg, 0), theta + error_deg, point, *read_at)
    if theta <= max(error_deg, ON_AXIS * _widest_deg(shape)):
        phi_figure = undefined("on-axis", phi)
    else:
        phi_error = float(np.degrees(np.arcsin(min(np.radians(error_deg) / np.sin(np.radians(theta)), 1))))
        phi_figure = pattern.within(phi, phi_error, point, *read_at)
    return {f"{name}_theta_deg": theta_figure, f"{name}_phi_deg": phi_figure}


def _pointing(shape: BeamShape) -> Figures:
    pattern = shape.pattern
    # An error varies no faster than the beam does, so it moves the peak by about its share of a beamwidth.
    figures = _direction(shape, "peak", pattern.peak_point, pattern.peak_error * _widest_deg(shape))
    if not pattern.trusts() or (_widest_deg(shape) >= WIDEST_BEAM_DEG and _is_ridge(pattern)):
        return {name: Figure(figure.value, UNTRUSTED) for name, figure in figures.items()}
    reason = _why_peak_is_open(shape)
    return figures if reason is None else {name: undefined(reason, figure.value) for name, figure in figures.items()}


def _why_peak_is_open(shape: BeamShape) -> Reason | None:
    """The least error may move the peak across a flat top, or to another lobe that is as high."""
    pattern = shape.pattern
    if shape.is_flat and shape.split is None:
        return "shaped-beam"
    if shape.split is not None and shape.split.is_ring:
        return "split-beam"
    for top in pattern.hemisphere.tops[1:]:
        rival = Point.of(top, pattern.peak)
        is_apart = (np.abs(top.cosines - pattern.peak.cosines) > pattern.hemisphere.steps).any()
        if is_apart and rival.level + max(pattern.error_at(rival), LEAST_RIDGE_ERROR) > 1 - pattern.peak_error:
            return "rival-peak" if shape.split is None else "split-beam"
    return None


def _center(shape: BeamShape) -> Figures:
    region = shape.region
    if shape.split is not None or not region.edge.is_found.all():
        lacking = undefined("no-half-power" if shape.split is None else "split-beam")
        return dict.fromkeys(("center_theta_deg", "center_phi_deg"), lacking)
    return _direction(shape, "center", Point.toward(region.middle(), 1), region.middle_error_deg(), region.widest)


def _null(shape: BeamShape) -> Figures:
    pattern, split = shape.pattern, shape.split
    if split is None:
        return dict.fromkeys(("null_depth_db", "null_theta_deg", "null_phi_deg"), undefined("single-beam"))
    # The line between the lobes moves sideways with their peaks.
    error_deg = split.error_deg + pattern.peak_error * _widest_deg(shape)
    return {"null_depth_db": pattern.level_db(split.null), **_direction(shape, "null", split.null, error_deg)}


def _sidelobes(shape: BeamShape) -> Figures:
    pattern, split = shape.pattern, shape.split
    if split is None and any(skirt.is_ripple for skirt in shape.long_skirts):
        # Nothing in the pattern says where the wanted skirt ends and the sidelobes begin.
        lacking = undefined("shaped-beam")
        return {"first_sidelobe_db": lacking, "highest_sidelobe_db": lacking, "highest_sidelobe_theta_deg": None}

    def is_main(lobe: Point) -> bool:
        return split is not None and split.holds(lobe)

    def highest_of(lobes: list[Point | None]) -> Point | None:
        return max((lobe for lobe in lobes if lobe and not is_main(lobe)), key=lambda lobe: lobe.level, default=None)

    first = highest_of([skirt.sidelobe for skirt in shape.skirts])
    highest = highest_of([first, beam.highest_sidelobe(pattern.hemisphere, is_main)])
    return {
        "first_sidelobe_db": undefined("no-sidelobe") if first is None else pattern.level_db(first),
        "highest_sidelobe_db": undefined("no-sidelobe") if highest is None else _highest_db(pattern, highest),
        "highest_sidelobe_theta_deg": None if highest is None else pattern.own_angles_deg(highest.direction)[0],
    }


def _is_ridge(pattern: BandedPattern) -> bool:
    """Whether the beam is so flat one way that the band leaves its peak anywhere along it."""
    hemisphere = pattern.hemisphere
    levels = hemisphere.relative_field()
    band = pattern.errors_on_grid()
    could_be_peak = (levels > RIDGE_LEVEL) & (levels + np.maximum(band, LEAST_RIDGE_ERROR) > 1 - pattern.peak_error)
    peak_u, peak_v = pattern.peak.cosines
    is_far = np.hypot(hemisphere.u - peak_u, hemisphere.v[:, None] - peak_v) > RIDGE_DISTANCE
    return bool((could_be_peak & is_far).any())


def _highest_db(pattern: BandedPattern, lobe: Point) -> Figure:
    """The level of the highest sidelobe. Its upper end allows for a higher one that the band may hide elsewhere."""
    value, interval = pattern.level_db(lobe)
    if interval.high is None or pattern.error_map is None:
        return Figure(value, interval)
    hemisphere = pattern.hemisphere
    levels = hemisphere.relative_field()
    band = pattern.errors_on_grid()
    could_hide = (levels < LEAST_OVER_BAND * band) & (hemisphere.u**2 + hemisphere.v[:, None] ** 2 <= 1)
    hidden_db = field_db((levels + band)[could_hide].max(initial=0) / (1 - pattern.peak_error))
    return Figure(value, interval.model_copy(update={"high": max(interval.high, min(float(hidden_db), 0))}))


def _phase_center(shape: BeamShape) -> Figures:
    names = [f"phase_center_{axis}_m" for axis in "xyz"]
    if shape.split is not None and shape.split.is_ring:
        return dict.fromkeys(names, undefined("split-beam"))
    if not (shape.widths.x.is_closed and shape.widths.y.is_closed):
        return dict.fromkeys(names, undefined("no-half-power"))
    center, errors = _phase_center_m(shape.region)
    return dict(zip(names, map(shape.pattern.within, center.tolist(), errors.tolist()), strict=True))


def _phase_center_m(region: Region) -> tuple[np.ndarray, np.ndarray]:
    """Fit the phase centre c to the phase ψ over the half-power beam, by least squares on ψ(r̂) = k·r̂·c + constant.

    The phase is that of the polarisation which the peak has. Equal solid angles count alike.

    Returns
    -------
    center : numpy.ndarray
        x, y and z in the pattern's frame, in metres.
    errors : numpy.ndarray
        How far the band could move each at worst, in metres. Zero with no band.
    """
    pattern = region.pattern
    framed, sources, peak = pattern.framed, pattern.framed.sources, pattern.own_peak
    nodes, ring_weights = gauss_legendre(RINGS)
    # The spokes' common start has no weight, but ties their phases together.
    angles = np.outer(np.append(0, (nodes + 1) / 2), region.edge.angles)
    directions = beam.along(region.start, region.tangents, angles) @ framed.rotation  # (rings, spokes, 3)
    theta_deg, phi_deg = angles_deg(directions)

    peak_polarization = np.array(ludwig3(peak.e_theta, peak.e_phi, peak.phi_deg, 0.0)) / peak.level
    e_theta, e_phi = framed.far_field(theta_deg, phi_deg)
    field = np.tensordot(peak_polarization.conj(), ludwig3(e_theta, e_phi, phi_deg, 0.0), 1)
    # From the middle of the patches, the phase turns slowly enough to be unwrapped along each spoke.
    wavenumber = 2 * np.pi / sources.wavelength_m
    middle_m = ([sources.x_m.mean(), sources.y_m.mean(), sources.z_m] - framed.origin_m) @ framed.rotation
    from_middle = field * np.exp(-1j * wavenumber * directions @ middle_m)
    phases = np.unwrap(np.angle(from_middle * from_middle[0].conj()), axis=0).ravel()

    solid_angles = np.sin(angles) * np.outer(np.append(0, ring_weights), region.edge.angles * region.sectors)
    weights = np.sqrt(solid_angles).ravel()
    design = np.column_stack([wavenumber * (directions - directions[0]).reshape(-1, 3), np.ones(phases.size)])
    estimator = np.linalg.pinv(weights[:, None] * design)[:3] * weights
    band = framed.band(theta_deg, phi_deg)
    phase_errors = np.zeros(field.shape) if band is None else np.minimum(band / (np.abs(field) + 1e-300), np.pi)
    return middle_m + estimator @ phases, np.abs(estimator) @ phase_errors.ravel()
