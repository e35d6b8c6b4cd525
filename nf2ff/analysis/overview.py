"""What was understood of a scan, before anything is fitted."""

from typing import Self

import numpy as np

from nf2ff.model.sampling import Sampling
from nf2ff.result import Record
from nf2ff.scan import LIGHT_SPEED, Scan, pattern_count, readings_at


class Overview(Record):
    """A scan's extent, sampling and contents, as they were read."""

    formats: list[str]
    """The format of each file that the scan came from."""
    samples: int
    """The number of probe positions."""
    grid: tuple[int, int] | None
    """Points along x and y, if the samples lie on one regular plane grid."""
    x_m: tuple[float, float]
    """The least and the greatest x of the samples."""
    y_m: tuple[float, float]
    """The same for y."""
    z_m: tuple[float, float]
    """The same for z, the distance from the antenna's plane."""
    step_m: tuple[float, float]
    """The grid's step, or the typical spacing of scattered samples."""
    step_wavelengths: tuple[float, float]
    """At the highest frequency."""
    frequencies_hz: list[float]
    """In the order of the scan."""
    beams: list[str] | None
    """The labels of the beam states; null if the scan has none."""
    components: list[str]
    """The channels that the scan has, among `ex`, `ey`, `ez` and the diagonal pass `ed`."""
    probe_tilt_deg: float | None
    """The largest angle between the probe's axis and -z; null if the scan has no poses."""
    amplitude_only: bool
    """Whether the readings have no phase."""
    missing_fraction: float
    """The share of the readings that are absent, over all channels and patterns."""
    empty_grid_points: int
    """The points of the grid that have no sample at all, as when a file is cut short. 0 if there is no grid."""
    field_unit: str
    """The unit of the readings."""
    edge_level_db: float
    """The strongest field on the scan's rim over the strongest anywhere, in the worst pattern."""
    aperture_size_m: tuple[float, float] | None
    """The antenna's size along x and y, if it was given."""
    notes: list[str]
    """What was assumed in reading the files."""

    @classmethod
    def of(cls, scan: Scan) -> Self:
        sampling = Sampling(scan)
        step_m = sampling.step_m
        wavelengths_per_metre = float(scan.frequency.max()) / LIGHT_SPEED
        patterns = range(pattern_count(scan))
        missing = []
        for index in patterns:
            missing += [np.isnan(readings).mean() for readings in readings_at(scan, index).values()]
        raster = sampling.raster_m
        tilt = None if scan.probe_axis is None else np.arccos(np.clip(-scan.probe_axis[:, 2], -1, 1)).max()
        return cls(
            formats=[format for format, _ in scan.files],
            samples=len(scan.x),
            grid=raster.counts if raster else None,
            x_m=_extent(scan.x),
            y_m=_extent(scan.y),
            z_m=_extent(scan.z),
            step_m=step_m,
            step_wavelengths=(step_m[0] * wavelengths_per_metre, step_m[1] * wavelengths_per_metre),
            frequencies_hz=scan.frequency.tolist(),
            beams=None if scan.beam is None else list(scan.beam),
            components=list(readings_at(scan, 0)),
            probe_tilt_deg=None if tilt is None else float(np.degrees(tilt)),
            amplitude_only=scan.amplitude_only,
            missing_fraction=float(np.mean(missing)),
            empty_grid_points=sampling.empty_grid_points,
            field_unit=scan.field_unit,
            edge_level_db=max(sampling.edge_level_db(index) for index in patterns),
            aperture_size_m=scan.aperture_size,
            notes=list(scan.notes),
        )


def _extent(values: np.ndarray) -> tuple[float, float]:
    return float(values.min()), float(values.max())
