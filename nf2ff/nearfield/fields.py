"""E, H and the power density at points in front of the antenna."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nf2ff.errors import InputError
from nf2ff.model.sources import FREE_SPACE_OHMS, Sources
from nf2ff.nearfield import planes
from nf2ff.nearfield.band import near_band
from nf2ff.nearfield.documents import FieldOptions, Fields, PatternFields
from nf2ff.result import FrequencyResult, Result, entry_name
from nf2ff.result.entries import efficiency, radiated_power_w

#: In wavelengths. A dipole stands for the currents in a cell round it, and nearer than this its own field shows.
DIPOLE_REACH = 0.15


def near_fields(result: Result, options: FieldOptions | Mapping[str, Any] | None = None, **settings: Any) -> Fields:
    """Find E and H with an error band, and the power density, in front of the antenna. It needs no new fit.

    Parameters
    ----------
    result
        From `transform` or `read_result`. Each of its patterns gets an entry.
    options
        A `FieldOptions`, or a mapping of the same: `points_m` of shape (N, 3) or a `plane`, in metres, and any power
        to scale to, in watts.
    **settings
        More of the same, as keywords.

    Returns
    -------
    Fields
        For each pattern, E and H of shape (N, 3), in V/m and A/m if the scan is in V/m or a power is stated, and the
        power density of shape (N,), in W/m².

    Raises
    ------
    InputError
        If an option is invalid, a point is not in front of the sources, the result is that of `pws` with a probe, or
        a mean power density is asked of a scan that is not in V/m with no power stated.
    LimitError
        If there are over 250,000 points in all patterns together.
    """
    asked = FieldOptions.parse(dict(options or {}) | settings)
    gain = result.options.gain
    if gain is not None and not (asked.radiated_power_w or asked.input_power_w):
        asked = asked.model_copy(update={"input_power_w": gain.input_power_w})
    unit = "V/m" if asked.radiated_power_w or asked.input_power_w else _scan_unit(result)
    if asked.average_area_m2 and unit != "V/m":
        raise InputError(
            f"The scan's unit is '{unit}' and not V/m, so a power density needs 'radiated_power_w' or 'input_power_w'."
        )
    side_m = math.sqrt(asked.average_area_m2 or 0)
    plane = x = y = None
    if asked.plane is None:
        points = np.array(asked.points_m)
        planes.require_few(len(points) * len(result.frequencies))
    else:
        plane = planes.completed(asked.plane, [found.sources for found in result.frequencies], side_m)
        x, y = planes.axes(plane)
        points = np.stack(np.broadcast_arrays(x, y[:, None], plane.z_m), axis=-1).reshape(-1, 3)
    for found in result.frequencies:
        _require_in_front(found, points)
        if plane is not None and side_m:
            _require_fine_step(found.sources, plane.z_m, plane.step_m or 0)

    entries = []
    for found in result.frequencies:
        fields = _at_points(found, points, _stated_power_w(found, asked), is_absolute=unit == "V/m")
        entries.append(fields if x is None or y is None else _with_plane_figures(fields, x, y, side_m))
    return Fields(field_unit=unit, plane=plane, x_m=x, y_m=y, frequencies=entries)


def _scan_unit(result: Result) -> str:
    if result.options.gain is not None:
        return "S21"  # whatever the file called it
    return "V/m" if result.field_unit == "V" else result.field_unit.removeprefix("(").removesuffix(")·m")


def _stated_power_w(found: FrequencyResult, asked: FieldOptions) -> float | None:
    """What the pattern is to radiate forward; None to keep the scan's level."""
    if asked.input_power_w is None:
        return asked.radiated_power_w
    return asked.input_power_w * (asked.efficiency or efficiency(found))


def _require_in_front(found: FrequencyResult, points: np.ndarray) -> None:
    sources = found.sources
    front_m, advice = max(sources.z_m, 0), ""
    if sources.dipoles is not None:
        front_m = max(front_m, sources.z_m + (sources.dipoles.lattice.z.max() + DIPOLE_REACH) * sources.wavelength_m)
        advice = " They have depth; rerun with aperture.depth_m = 0 to come nearer."
    elif found.solver == "pws":
        advice = " Those of 'pws' are the scan itself; rerun with the solver 'lsq' to come nearer."
    if found.solver != "pws" and sources.z_m > 0:
        advice = " If the antenna does not, rerun with aperture.z_m = 0."
    nearest = int(points[:, 2].argmin())
    if points[nearest, 2] <= front_m:
        raise InputError(
            f"Point {nearest + 1}, at z = {points[nearest, 2]:g} m, is inside or behind the sources, which reach "
            f"z = {front_m:.3g} m ({entry_name(found.frequency_hz, found.beam)}).{advice}"
        )


def _require_fine_step(sources: Sources, z_m: float, step_m: float) -> None:
    widest_m = planes.widest_step(sources, z_m)
    if step_m > widest_m:
        raise InputError(
            f"The plane's step of {step_m:.3g} m is too wide to average the power density. Give a plane.step_m under "
            f"{widest_m:.3g} m, and if need be a smaller plane.size_m."
        )


def _at_points(found: FrequencyResult, points: np.ndarray, power_w: float | None, is_absolute: bool) -> PatternFields:
    own_power = radiated_power_w(found)
    scale = math.sqrt(power_w / own_power) if power_w else 1.0
    e, h = (scale * field.T for field in found.sources.e_and_h(*points.T))
    band = None if found.error_map is None else scale * near_band(found.sources, found.error_map, points)
    return PatternFields(
        frequency_hz=found.frequency_hz,
        beam=found.beam,
        e=e,
        h=h,
        e_uncertainty=band,
        h_uncertainty=None if band is None else band / FREE_SPACE_OHMS,
        scale=scale,
        radiated_power_w=own_power * scale**2 if is_absolute else None,
        power_density_w_m2=np.cross(e, h.conj())[:, 2].real / 2 if is_absolute else None,
        warnings=found.warnings,
        assumptions=found.assumptions,
    )


def _with_plane_figures(fields: PatternFields, x: np.ndarray, y: np.ndarray, side_m: float) -> PatternFields:
    """With the power through the plane, and if a square's side is given, the largest mean over it."""
    if fields.power_density_w_m2 is None:
        return fields
    density = fields.power_density_w_m2.reshape(len(y), len(x))
    figures: dict[str, Any] = {"plane_power_w": float(np.trapezoid(np.trapezoid(density, x), y))}
    if side_m:
        doubt = _density_band(fields)
        maps = np.array([density] if doubt is None else [density, doubt.reshape(density.shape)])
        centers_x, centers_y, means = planes.square_means(x, y, maps, side_m)
        row, column = np.unravel_index(means[0].argmax(), means[0].shape)
        figures |= {
            "peak_average_w_m2": float(means[0, row, column]),
            "peak_average_uncertainty_w_m2": None if doubt is None else float(means[1, row, column]),
            "peak_x_m": float(centers_x[column]),
            "peak_y_m": float(centers_y[row]),
            "peak_at_edge": row in (0, len(centers_y) - 1) or column in (0, len(centers_x) - 1),
        }
    return fields.model_copy(update=figures)


def _density_band(fields: PatternFields) -> np.ndarray | None:
    """The most that errors within the bands of E and H can change the power density along z."""
    if fields.e_uncertainty is None or fields.h_uncertainty is None:
        return None
    e, h = (np.linalg.norm(field[:, :2], axis=1) for field in (fields.e, fields.h))
    return ((e + fields.e_uncertainty) * (h + fields.h_uncertainty) - e * h) / 2
