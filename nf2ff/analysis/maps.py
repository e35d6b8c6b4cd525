"""Pictures of a result, small enough to draw: near field, residual, aperture, origins and u-v pattern."""

import math
from typing import Literal, NamedTuple, Self

import numpy as np
from scipy import fft

from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.errors import LimitError
from nf2ff.model.directions import direction_deg
from nf2ff.model.patches import PatchGrid
from nf2ff.model.sampling import PLANE_GAP, WIDEST_PLAIN_STEP, Sampling, intensity
from nf2ff.model.sources import Sources
from nf2ff.result import FrequencyResult, Record, scan_of
from nf2ff.utils.decibels import power_db

#: Along one side of a picture: enough for a page, and few enough to send as JSON.
MOST_CELLS = 161
#: In wavelengths. A wider model has lobes that would fall between the cells, so its pattern is taken from an FFT.
MOST_EXACT_EXTENT = 20.0
#: Levels are cut off here, below the range of any scan.
PICTURE_FLOOR_DB = -100.0

#: In the plane behind the scan. Beyond this, the origins would take longer than the other maps by far.
MOST_ORIGIN_CELLS = 250_000
#: Through all the depths. It bounds the time to about a second.
MOST_VOXELS = 20_000_000
#: The depths: their finest spacing in wavelengths, well under what a scan resolves, and the range of their number.
FINEST_SPACING, LEAST_DEPTHS, MOST_DEPTHS = 0.25, 9, 49
#: How far the side views reach in front of the sources, and at least how far behind them, in wavelengths.
AHEAD, LEAST_BEHIND = 1.5, 4.0


class Picture(Record):
    """Values on an even grid."""

    x: list[float]
    """The coordinate of each column: in metres, or the direction cosine u."""
    y: list[float]
    """The coordinate of each row: in metres, or the direction cosine v."""
    values: list[list[float | None]]
    """Of shape (len(y), len(x)), in the unit of what it pictures; null where there is nothing."""

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, values: np.ndarray, decimals: int = 2) -> Self:
        rows = []
        for row in values.round(decimals).tolist():
            rows.append([None if math.isnan(value) else value for value in row])
        return cls(x=x.tolist(), y=y.tolist(), values=rows)


class _Intensities(NamedTuple):
    """Intensities in one arbitrary unit."""

    grid: PatchGrid
    #: The depths in the scan's coordinates, rising.
    z: np.ndarray
    #: On the plane of the sources, of shape (ny, nx).
    front: np.ndarray
    #: The highest over y, of shape (nz, nx), and the highest over x, of shape (nz, ny).
    side_x: np.ndarray
    side_y: np.ndarray
    #: That plane's z.
    plane: float
    #: False where the readings have no phase or would show ghosts, so that the fitted sources stand in for them.
    is_from_readings: bool


class Origins(Record):
    """Where the radiation comes from, over the whole scanned area. Each view is in dB over its own peak."""

    front: Picture
    """The field carried back to the plane `z_m`, against x and y."""
    side_x: Picture
    """The highest level over y, against x and z. A scan resolves depth far less well than width."""
    side_y: Picture
    """The highest level over x, against y and z."""
    z_m: float
    """The plane of the front view."""
    made_from: Literal["readings", "sources"]
    """With no phase, or a step of over half a wavelength, it is the `sources`, which show only what was fitted."""

    @classmethod
    def of(cls, seen: _Intensities, wavelength_m: float) -> Self:
        x, y, z = (axis * wavelength_m for axis in (seen.grid.axis(0), seen.grid.axis(1), seen.z))

        def picture(columns: np.ndarray, rows: np.ndarray, power: np.ndarray) -> Picture:
            steps = (columns[1] - columns[0], rows[1] - rows[0])
            across, down = np.meshgrid(columns, rows)
            return _highest_in_cells(across.ravel(), down.ravel(), steps, power.ravel() / (power.max() or 1))

        return cls(
            front=picture(x, y, seen.front),
            side_x=picture(x, z, seen.side_x),
            side_y=picture(y, z, seen.side_y),
            z_m=seen.plane * wavelength_m,
            made_from="readings" if seen.is_from_readings else "sources",
        )


class Maps(Record):
    """The pictures of one pattern. Positions are in metres, and levels in dB."""

    near_field: Picture
    """The measured level over its peak, seen from the front. With no phase, that of the nearest plane."""
    residual: Picture | None
    """Measured less modelled, over the same peak. `pws` has none."""
    aperture_amplitude: Picture
    """The level of the aperture field over its peak."""
    aperture_phase: Picture
    """Of the stronger component, in degrees. For a scan with no phase it was found, up to a constant."""
    pattern: Picture
    """The far field's level over its peak, against the direction cosines u and v."""
    origins: Origins | None
    """Where the radiation comes from. Null for a very large scan, such as one of over 250,000 samples."""

    @classmethod
    def of(cls, found: FrequencyResult) -> Self:
        samples = found.samples
        sampling = Sampling(scan_of(found))
        step_m = sampling.step_m
        peak_power = intensity(_orthogonal(samples.measured)).max()
        is_shown = np.ones(len(samples.z_m), bool)
        if samples.amplitude_only:
            is_shown = samples.z_m <= samples.z_m.min() + PLANE_GAP * found.sources.wavelength_m

        def on_scan(channels: dict[str, np.ndarray]) -> Picture:
            components = _orthogonal(channels)
            is_known = np.any([~np.isnan(values) for values in components], axis=0)
            power = np.where(is_known & is_shown, intensity(components), np.nan)
            return _highest_in_cells(samples.x_m, samples.y_m, step_m, power / peak_power)

        amplitude, phase = _aperture(found.sources)
        seen = _carried_back(found, sampling)
        return cls(
            near_field=on_scan(samples.measured),
            residual=on_scan(samples.residual) if samples.residual else None,
            aperture_amplitude=amplitude,
            aperture_phase=phase,
            pattern=_pattern(found),
            origins=None if seen is None else Origins.of(seen, found.sources.wavelength_m),
        )


def _orthogonal(channels: dict[str, np.ndarray]) -> list[np.ndarray]:
    """All but the diagonal pass, which would count the same power again."""
    return [values for name, values in channels.items() if name != "ed"]


def _decibels(power: np.ndarray) -> np.ndarray:
    return np.maximum(power_db(power), PICTURE_FLOOR_DB)


def _highest_in_cells(x: np.ndarray, y: np.ndarray, step: tuple[float, float], power: np.ndarray) -> Picture:
    """Scattered powers on a grid, in dB. Each cell keeps its highest, so that an outlier or a lobe cannot vanish."""
    x_axis, columns = _cells(x, step[0])
    y_axis, rows = _cells(y, step[1])
    highest = np.full((len(y_axis), len(x_axis)), np.nan)
    np.fmax.at(highest, (rows, columns), power)
    return Picture.of(x_axis, y_axis, _decibels(highest))


def _cells(positions: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """An even axis across the positions, at their step if that is not too fine, and each position's cell on it."""
    extent = np.ptp(positions)
    count = int(np.clip(np.rint(extent / max(step, 1e-30)) + 1, 2, MOST_CELLS))
    cells = np.rint((positions - positions.min()) / extent * (count - 1)).astype(int)
    return np.linspace(positions.min(), positions.max(), count), cells


def _aperture(sources: Sources) -> tuple[Picture, Picture]:
    """The aperture field's level, and the phase of its stronger component."""
    x_stride = math.ceil(len(sources.x_m) / MOST_CELLS)
    y_stride = math.ceil(len(sources.y_m) / MOST_CELLS)
    x_m = sources.x_m[::x_stride]
    y_m = sources.y_m[::y_stride]
    components = list(sources.aperture_field[:, ::y_stride, ::x_stride])
    power = intensity(components)
    stronger = max(components, key=lambda component: float(np.linalg.norm(component)))
    level_db = _decibels(power / (power.max() or 1))
    return Picture.of(x_m, y_m, level_db), Picture.of(x_m, y_m, np.angle(stronger, deg=True))


def _pattern(found: FrequencyResult) -> Picture:
    if max(found.sources.grid.region.size) > MOST_EXACT_EXTENT:
        hemisphere = Hemisphere(found.sources)
        u, v = np.meshgrid(hemisphere.u, hemisphere.v)
        visible = u**2 + v**2 <= 1
        power = hemisphere.relative_intensity()[visible]
        return _highest_in_cells(u[visible], v[visible], tuple(hemisphere.steps), power)
    axis = np.linspace(-1, 1, MOST_CELLS)
    u, v = np.meshgrid(axis, axis)
    e_theta, e_phi = found.sources.far_field(*direction_deg(u, v))
    power = intensity([e_theta, e_phi]) / found.metrics.peak_field**2
    return Picture.of(axis, axis, _decibels(np.where(u**2 + v**2 <= 1, power, np.nan)))


def _carried_back(found: FrequencyResult, sampling: Sampling) -> _Intensities | None:
    """Carry a pattern's field back through the space behind its scan. None if the scan is too large.

    The fitted sources cover only the antenna, so the readings themselves are carried back. They also show a cable or a
    scatterer beside it. Lengths are in wavelengths.
    """
    from nf2ff.model.backprojection import Backprojector  # loads the compiler
    from nf2ff.model.measurement import Measurement

    sources = found.sources
    wavelength = sources.wavelength_m
    plane = 0.0 if found.solver == "pws" else sources.z_m / wavelength
    measurement = Measurement(sampling.scan, 0, sampling.raster_m)
    backprojector = Backprojector(measurement)
    grid = backprojector.grid
    if max(grid.count, len(sampling.scan.x)) > MOST_ORIGIN_CELLS:
        return None
    behind = max(
        LEAST_BEHIND, found.model.depth_m / wavelength + plane + 1, max(found.model.antenna_size_m) / wavelength
    )
    # Waves that leave by one side come back by the other, and the padding keeps most of them out.
    shape = [fft.next_fast_len(count + count // 2) for count in grid.shape]
    u, v = grid.fft_cosines(shape)
    w = np.sqrt(np.maximum(1 - u**2 - v**2, 0))

    is_from_readings = not found.samples.amplitude_only and max(sampling.step_m) <= WIDEST_PLAIN_STEP * wavelength
    if is_from_readings:
        # A position that was measured twice must not count twice.
        visits = np.bincount(sampling.places)[sampling.places]
        try:
            spectra = fft.fft2(backprojector.field(measurement.data / visits[measurement.receivers.samples]), shape)
        except LimitError:
            return None
    else:
        # An FFT's sign is the opposite of a spectrum's, and its origin is the first cell on z = 0.
        to_origin = u * grid.axis(0)[0] + v * grid.axis(1)[0] + w * sources.z_m / wavelength
        spectra = sources.spectra(-u, -v[:, 0]) * np.exp(2j * np.pi * to_origin)
    # Weighted by cos θ, the waves fade toward the horizon, so that a bright source has low rings.
    spectra = (spectra * w / (np.abs(spectra).max() or 1)).astype(np.complex64)

    def intensity_at(z: float) -> np.ndarray:
        field = fft.ifft2(spectra * np.exp(-2j * np.pi * w * z).astype(np.complex64))
        return (np.abs(field[:, : grid.shape[0], : grid.shape[1]]) ** 2).sum(axis=0)

    front = max(plane, 0) + AHEAD
    wanted = math.ceil((front - plane + behind) / FINEST_SPACING) + 1
    depths = np.linspace(plane - behind, front, max(LEAST_DEPTHS, min(wanted, MOST_DEPTHS, MOST_VOXELS // w.size)))
    sides = [(layer.max(axis=0), layer.max(axis=1)) for layer in map(intensity_at, depths)]
    side_x, side_y = (np.array(side) for side in zip(*sides, strict=True))
    return _Intensities(grid, depths, intensity_at(plane), side_x, side_y, plane, is_from_readings)
