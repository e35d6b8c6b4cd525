"""The pattern seen from its beam: cuts through the peak, and grids, from a result's stored sources."""

from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from nf2ff.analysis.cuts import require_reference
from nf2ff.analysis.frames import FramedPattern
from nf2ff.analysis.polarization import ludwig2, ludwig3
from nf2ff.model.directions import direction_deg, ludwig3_vectors
from nf2ff.result import FrequencyResult, Metrics, Record, Result, frequency_at, has_polarization_phase
from nf2ff.utils import limits, threads
from nf2ff.utils.arrays import ComplexArray, RealArray
from nf2ff.utils.decibels import field_db
from nf2ff.utils.schema import Strict

Kind = Literal["beam", "azimuth_elevation", "azimuth_elevation_grid", "uv_grid"]
PlotKind = Literal["beam", "azimuth_elevation", "cuts", "summary", "elements"]
Basis = Literal["linear", "circular"]
Levels = Literal["db", "dbi"]
#: In degrees.
Span = Annotated[float, Field(ge=0.001, le=180)]
Step = Annotated[float, Field(ge=0.0001, le=45)]


class _Resolution(NamedTuple):
    """The span and the step of a view, where the options leave them open."""

    axes: int
    #: On each side of the peak: enough to show the first sidelobes and their floor.
    span_beamwidths: int
    points_per_beamwidth: int
    #: On each side of the peak, so that a fan beam's narrow side does not make its wide side endless.
    most_points: int


CUT = _Resolution(axes=1, span_beamwidths=6, points_per_beamwidth=20, most_points=1000)
#: A grid is narrower and coarser, as its size goes with the square.
GRID = _Resolution(axes=2, span_beamwidths=4, points_per_beamwidth=8, most_points=150)
#: A default step is rounded down to one of these: 1, 2 or 5 times a power of ten, up to 5°.
ROUND_STEPS_DEG = np.outer(10.0 ** np.arange(-4, 1), [1, 2, 5]).ravel()
#: The width that is taken for a beam which meets the horizon before half power. Its span then takes in all angles.
OPEN_BEAM_DEG = 60.0


class ViewOptions(Strict):
    """Which view of the pattern to give."""

    kind: Kind = "beam"
    """Two principal cuts through the peak; its azimuth and elevation cuts; or a grid of those, or of u and v."""
    span_deg: Span | None = None
    """How far to go on each side of the peak, in degrees. By default, a few beamwidths."""
    step_deg: Step | None = None
    """In degrees; by default, a round part of the beamwidth.

    `uv_grid` takes it and the span, in radians, as direction cosines.
    """
    reference_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    """The reference polarisation, in degrees from +x toward +y. By default, that of the result."""


class Look(Strict):
    """How a plot or the report draws a pattern's cuts."""

    span_deg: Span | None = None
    """Of cuts through the peak, as for a view."""
    step_deg: Step | None = None
    """Likewise."""
    basis: Basis | None = None
    """Co and cross, or the two hands. By default, whichever suits the axial ratio."""
    levels: Levels = "db"
    """Relative to the peak, or as directivity."""


class Trace(Record):
    """One cut or grid. Every array has the shape (N,), for its N directions in front of the plane."""

    name: str
    """A label for a legend, such as `toward x` or `at elevation 2.50°`."""
    axes: dict[str, RealArray]
    """One coordinate for a cut and two for a grid, of which the first runs fastest.

    They are `from_peak_deg`; `azimuth_deg` and `elevation_deg`; or the direction cosines `u` and `v`.
    """
    theta_deg: RealArray
    """The angle from the +z axis of the entry's frame, from 0 to 90 degrees."""
    phi_deg: RealArray
    """The angle from +x toward +y, from 0 to 360 degrees."""
    co: ComplexArray
    """The co-polar far field r·E·exp(+jkr), in the view's `field_unit`."""
    cross: ComplexArray
    """The cross-polar far field, in the same unit."""
    co_db: RealArray
    """The co-polar level, in decibels relative to the pattern's peak. Add the directivity for dBi."""
    cross_db: RealArray
    """The cross-polar level, in decibels relative to the same peak."""
    uncertainty: RealArray | None
    """The error band: a bound on the length of the complex vector error, in the field's unit. `pws` has none."""


class View(Record):
    """One pattern round its peak."""

    frequency_hz: float
    """The pattern's frequency, in hertz."""
    beam: str | None
    """The beam state's label; null if the scan has none."""
    kind: Kind
    """Which view this is."""
    polarization: Literal["Ludwig 2", "Ludwig 3"]
    """The definition of co and cross. The azimuth and elevation views use Ludwig 2, and the others Ludwig 3.

    Ludwig 2 is along azimuth and elevation, with u = cos(el)·sin(az) and v = sin(el).
    """
    reference_deg: float
    """The direction of co on the axis, in degrees from +x toward +y."""
    field_unit: str
    """The unit of the far field: V for a scan in V/m."""
    peak_field: float
    """The field's magnitude at the pattern's peak, in `field_unit`. It is 0 dB in the traces."""
    directivity_dbi: float
    """The directivity at the peak, of the forward hemisphere, in dBi."""
    trusted_angle_deg: float
    """The θ out to which the pattern can be trusted, in degrees. The traces may go beyond it."""
    traces: list[Trace]
    """Two cuts, or one grid."""


def view(result: Result, *, frequency_index: int = 0, beam: str | None = None, **options: Any) -> View:
    """Give one pattern round its peak, from the result's stored sources and with no new fit.

    A result's own cuts all pass through the scan's axis, and so can miss a steered beam. These follow the peak.

    Parameters
    ----------
    result
        From `transform` or `read_result`.
    frequency_index
        Which entry of `result.frequencies`, from 0. With `beam`, it counts among that beam's entries.
    beam
        The label of a beam state.
    **options
        Any of these:

        - `kind`: `"beam"`, the default, gives the two great circles through the peak on which the beamwidths are
          measured. `"azimuth_elevation"` gives a cut in each of those angles, and `"azimuth_elevation_grid"` a grid
          of them. `"uv_grid"` gives a grid of direction cosines.
        - `span_deg`: how far to go on each side of the peak, in degrees. By default, 6 beamwidths for cuts and 4 for
          a grid.
        - `step_deg`: by default, a round part of the beamwidth. `"uv_grid"` takes the span and the step, in
          radians, as direction cosines.
        - `reference_deg`: the reference polarisation, in degrees from +x toward +y. By default, the result's.

    Returns
    -------
    View
        Two cuts or one grid, with the complex field, its level and its error band in each direction.

    Raises
    ------
    InputError
        If there is no such entry, an option is unknown or out of range, or the reference mixes Ex and Ey while the
        phase between them is unknown.
    LimitError
        If the span and the step give too many directions.
    """
    return view_of(frequency_at(result, frequency_index, beam), ViewOptions.parse(options), result.field_unit)


def view_of(found: FrequencyResult, options: ViewOptions, field_unit: str = "") -> View:
    """The same as `view`, for one entry of a result."""
    reference_deg = found.reference_deg if options.reference_deg is None else options.reference_deg
    require_reference(reference_deg, has_polarization_phase(found))
    is_ludwig2 = options.kind in ("azimuth_elevation", "azimuth_elevation_grid")
    paths = _PATHS[options.kind](found.metrics, options)
    with threads.limited(None):
        traces = [_trace(found, path, reference_deg, is_ludwig2) for path in paths]
    return View(
        frequency_hz=found.frequency_hz,
        beam=found.beam,
        kind=options.kind,
        polarization="Ludwig 2" if is_ludwig2 else "Ludwig 3",
        reference_deg=reference_deg,
        field_unit=field_unit,
        peak_field=found.metrics.peak_field,
        directivity_dbi=found.metrics.directivity_dbi,
        trusted_angle_deg=found.metrics.trusted_angle_deg,
        traces=traces,
    )


class _Path(NamedTuple):
    """The directions of one trace, including any behind the plane."""

    name: str
    axes: dict[str, np.ndarray]
    #: Unit vectors, of shape (count, 3).
    directions: np.ndarray


def _trace(found: FrequencyResult, path: _Path, reference_deg: float, is_ludwig2: bool) -> Trace:
    pattern = FramedPattern.of(found)
    in_front = (path.directions[:, 2] >= 0) & (path.directions @ pattern.rotation[2] >= 0)
    directions = path.directions[in_front]
    theta_deg, phi_deg = direction_deg(directions[:, 0], directions[:, 1])
    e_theta, e_phi = pattern.far_field(theta_deg, phi_deg)
    if is_ludwig2:
        co, cross = ludwig2(e_theta, e_phi, theta_deg, phi_deg, reference_deg)
    else:
        co, cross = ludwig3(e_theta, e_phi, phi_deg, reference_deg)
    return Trace(
        name=path.name,
        axes={axis: values[in_front] for axis, values in path.axes.items()},
        theta_deg=theta_deg,
        phi_deg=phi_deg % 360,
        co=co,
        cross=cross,
        co_db=field_db(co / found.metrics.peak_field),
        cross_db=field_db(cross / found.metrics.peak_field),
        uncertainty=pattern.band(theta_deg, phi_deg),
    )


def _great_circles(metrics: Metrics, options: ViewOptions) -> list[_Path]:
    """Those on which the beamwidths are measured."""
    peak, toward_x, toward_y = _vectors_at_peak(metrics)
    offsets_deg = _offsets_deg(metrics, options, CUT)
    angles = np.radians(offsets_deg)
    paths = []
    for name, tangent in (("toward x", toward_x), ("toward y", toward_y)):
        directions = np.outer(np.cos(angles), peak) + np.outer(np.sin(angles), tangent)
        paths.append(_Path(name, {"from_peak_deg": offsets_deg}, directions))
    return paths


def _azimuth_elevation_cuts(metrics: Metrics, options: ViewOptions) -> list[_Path]:
    peak_azimuth, peak_elevation = _peak_azimuth_elevation_deg(metrics)
    offsets_deg = _offsets_deg(metrics, options, CUT)
    azimuth = _round_angles_deg(peak_azimuth, offsets_deg)
    elevation = _round_angles_deg(peak_elevation, offsets_deg)
    return [
        _Path(f"at elevation {peak_elevation:z.2f}°", {"azimuth_deg": azimuth}, _directions(azimuth, peak_elevation)),
        _Path(f"at azimuth {peak_azimuth:z.2f}°", {"elevation_deg": elevation}, _directions(peak_azimuth, elevation)),
    ]


def _azimuth_elevation_grid(metrics: Metrics, options: ViewOptions) -> list[_Path]:
    peak_azimuth, peak_elevation = _peak_azimuth_elevation_deg(metrics)
    offsets_deg = _offsets_deg(metrics, options, GRID)
    grids = np.meshgrid(_round_angles_deg(peak_azimuth, offsets_deg), _round_angles_deg(peak_elevation, offsets_deg))
    azimuth, elevation = (grid.ravel() for grid in grids)
    return [_Path("grid", {"azimuth_deg": azimuth, "elevation_deg": elevation}, _directions(azimuth, elevation))]


def _uv_grid(metrics: Metrics, options: ViewOptions) -> list[_Path]:
    peak, _, _ = _vectors_at_peak(metrics)
    offsets = np.radians(_offsets_deg(metrics, options, GRID))
    u, v = np.meshgrid(peak[0] + offsets, peak[1] + offsets)
    visible = u**2 + v**2 <= 1
    u = u[visible]
    v = v[visible]
    return [_Path("grid", {"u": u, "v": v}, np.column_stack([u, v, np.sqrt(np.abs(1 - u**2 - v**2))]))]


_PATHS = {
    "beam": _great_circles,
    "azimuth_elevation": _azimuth_elevation_cuts,
    "azimuth_elevation_grid": _azimuth_elevation_grid,
    "uv_grid": _uv_grid,
}


def _offsets_deg(metrics: Metrics, options: ViewOptions, resolution: _Resolution) -> np.ndarray:
    """Even steps on either side of zero, for one axis."""
    widths_deg = [width or OPEN_BEAM_DEG for width in (metrics.beamwidth_x_deg, metrics.beamwidth_y_deg)]
    if resolution.axes == 2 and metrics.beamwidth_major_deg:  # a grid must hold a rolled beam's whole length
        widths_deg.append(metrics.beamwidth_major_deg)
    span_deg = options.span_deg or min(resolution.span_beamwidths * max(widths_deg), 180)
    wanted_step_deg = max(min(widths_deg) / resolution.points_per_beamwidth, span_deg / resolution.most_points)
    round_step_deg = ROUND_STEPS_DEG[wanted_step_deg >= ROUND_STEPS_DEG].max(initial=ROUND_STEPS_DEG[0])
    step_deg = options.step_deg or round_step_deg
    steps = int(span_deg / step_deg + 1e-9)
    limits.require((2 * steps + 1) ** resolution.axes, limits.OUTPUT_ANGLES, "directions", "Use a wider step_deg.")
    return (np.arange(-steps, steps + 1) * step_deg).round(9)


def _round_angles_deg(center_deg: float, offsets_deg: np.ndarray) -> np.ndarray:
    """The offsets about the whole step nearest to a centre, so that two results can be laid side by side."""
    step_deg = offsets_deg[1] - offsets_deg[0] if len(offsets_deg) > 1 else 1
    angles_deg = (offsets_deg + step_deg * np.rint(center_deg / step_deg)).round(9)
    return angles_deg[np.abs(angles_deg) <= 90]


def _vectors_at_peak(metrics: Metrics) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return ludwig3_vectors(*np.radians([metrics.peak_theta_deg, metrics.peak_phi_deg]))


def _peak_azimuth_elevation_deg(metrics: Metrics) -> tuple[float, float]:
    (u, v, w), _, _ = _vectors_at_peak(metrics)
    return np.degrees(np.arctan2(u, w)), np.degrees(np.arcsin(np.clip(v, -1, 1)))


def _directions(azimuth_deg: np.ndarray | float, elevation_deg: np.ndarray | float) -> np.ndarray:
    """Unit vectors, of shape (count, 3)."""
    azimuth, elevation = np.broadcast_arrays(np.radians(azimuth_deg), np.radians(elevation_deg))
    return np.stack([np.cos(elevation) * np.sin(azimuth), np.sin(elevation), np.cos(elevation) * np.cos(azimuth)], -1)
