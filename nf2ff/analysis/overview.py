"""What was understood of a scan, before anything is fitted."""

from typing import Self

import numpy as np
from scipy import spatial

from nf2ff.decibels import power_db
from nf2ff.model.raster import Raster, find_raster
from nf2ff.result import Record
from nf2ff.scan import LIGHT_SPEED, Scan

MOST_PROBED = 20_000  # scattered samples whose neighbours are looked at


class Overview(Record):
    formats: list[str]
    samples: int
    grid: tuple[int, int] | None
    """Points along x and y, if the samples lie on one regular plane grid."""
    x_m: tuple[float, float]
    y_m: tuple[float, float]
    z_m: tuple[float, float]
    step_m: tuple[float, float]
    """The grid's step, or the typical spacing of scattered samples."""
    step_wavelengths: tuple[float, float]
    """At the highest frequency."""
    frequencies_hz: list[float]
    components: list[str]
    missing_fraction: float
    field_unit: str
    edge_level_db: float
    """The strongest field on the scan's rim over the strongest anywhere, at the worst frequency."""
    aperture_size_m: tuple[float, float] | None
    notes: list[str]

    @classmethod
    def of(cls, scan: Scan) -> Self:
        raster = find_raster(scan)
        step = sample_step(scan, raster)
        rim = rim_samples(scan, raster, step)
        x, y, z = ((float(values.min()), float(values.max())) for values in (scan.x, scan.y, scan.z))
        per_metre = float(scan.frequency.max()) / LIGHT_SPEED
        return cls(
            formats=[format for format, _ in scan.files],
            samples=len(scan.x),
            grid=raster.counts if raster else None,
            x_m=x,
            y_m=y,
            z_m=z,
            step_m=step,
            step_wavelengths=(step[0] * per_metre, step[1] * per_metre),
            frequencies_hz=scan.frequency.tolist(),
            components=list(scan.fields),
            missing_fraction=float(np.mean([np.isnan(values).mean() for values in scan.fields.values()])),
            field_unit=scan.field_unit,
            edge_level_db=max(edge_level_db(scan, index, rim) for index in range(len(scan.frequency))),
            aperture_size_m=scan.aperture_size,
            notes=list(scan.notes),
        )


def sample_step(scan: Scan, raster: Raster | None) -> tuple[float, float]:
    """In the raster's unit, or for scattered samples in metres."""
    if raster is not None:
        return raster.step
    points = np.unique(np.stack([scan.x, scan.y, scan.z], axis=1), axis=0)
    probed = points[:: -(-len(points) // MOST_PROBED)]
    neighbours = min(8, len(points) - 1)
    distances = spatial.KDTree(points).query(probed, neighbours + 1)[0][:, 1:]
    # On a square grid the eight nearest neighbours lie 1.207 steps away on average.
    step = float(np.median(distances.mean(axis=1))) / 1.207
    return step, step


def rim_samples(scan: Scan, raster: Raster | None, step_m: tuple[float, float]) -> np.ndarray:
    """Which samples lie on the scan's open boundary."""
    if raster is not None and len(raster.cells) == raster.counts[0] * raster.counts[1]:
        steps = zip((scan.x, scan.y), step_m, strict=True)
        return np.flatnonzero(np.any([(v < v.min() + s / 2) | (v > v.max() - s / 2) for v, s in steps], axis=0))
    # Seen from the antenna, the rim is the sample nearest the horizon in each sector.
    x, y = (values - (values.min() + values.max()) / 2 for values in (scan.x, scan.y))
    sectors = int(np.clip(np.sqrt(len(x)), 4, 360))
    sector = np.rint(np.arctan2(y, x) * sectors / (2 * np.pi)).astype(int) % sectors
    order = np.lexsort([np.hypot(x, y) / scan.z, sector])
    return order[np.r_[np.diff(sector[order]) != 0, True]]


def edge_level_db(scan: Scan, index: int, rim: np.ndarray) -> float:
    intensity = np.sum([np.nan_to_num(np.abs(values[index]).astype(float)) ** 2 for values in scan.fields.values()], 0)
    return float(power_db(intensity[rim].max() / intensity.max()))
