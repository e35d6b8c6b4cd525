"""Choosing the patches and the route to solve them, from estimates that allocate nothing."""

import math
from dataclasses import dataclass

import numpy as np

from nf2ff import limits
from nf2ff.errors import InputError, LimitError
from nf2ff.model.convolution import commensurate_pitch
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import CLEARANCE, PatchGrid, Rectangle, pair
from nf2ff.options import Options, searcher

MARGIN = 0.75  # wavelengths: the field spills past the metal
FINE_PITCH, COARSE_PITCH = 0.3, 0.36
FINE_UP_TO = 1200  # patches
#: Edge effects, which need the fine pitch, fade against the beam of an aperture this wide.
WIDE_APERTURE, WIDE_PITCH = 40.0, 0.5
MOST_ORDER = 6

#: Floating-point operations of one factorisation: about 5 s and 100 s on two cores.
AUTO_WORK, MOST_WORK = 3e11, 6e12
MOST_UNKNOWNS = 5000


@dataclass(frozen=True)
class Plan:
    grid: PatchGrid
    dense: bool


def dense_work(measurement: Measurement, grid: PatchGrid) -> float:
    """Operations to build AᴴA and find its eigenvectors, weighted by how fast each part runs."""
    work = 0.0
    for system in measurement.systems:
        unknowns = float(grid.count * len(system.sources))
        taps = grid.order**2 * max(len(channel.pickup.offsets) for channel in system.channels)
        work += system.rows * unknowns * (4 * unknowns + 100 * taps) + 30 * unknowns**3
    return work


def plan(measurement: Measurement, region: Rectangle, options: Options) -> Plan:
    """Patches over a region, and how to solve them. Refuses what is past the solver's reach."""
    fine = float(np.clip(math.sqrt(math.prod(region.size) / FINE_UP_TO), FINE_PITCH, COARSE_PITCH))
    grid = _grid(measurement, region, options, (fine, fine))
    work = dense_work(measurement, grid)
    if options.solver not in ("auto", "lsq"):
        _require_swarm_reach(measurement, grid, work, options)
        return Plan(grid, dense=True)
    if work <= AUTO_WORK:
        return Plan(grid, dense=True)
    widest = [WIDE_PITCH if size > WIDE_APERTURE else COARSE_PITCH for size in region.size]
    if measurement.raster is not None:
        widest = [commensurate_pitch(*both) for both in zip(measurement.raster.step, widest, strict=True)]
    grid = _grid(measurement, region, options, (widest[0], widest[1]))
    advice = "Check aperture.size_m, aperture.pitch_m, the length unit and the frequency."
    limits.require(grid.count, limits.PATCHES, "patches", advice)
    return Plan(grid, dense=False)


def swarm_values(measurement: Measurement, grid: PatchGrid, options: Options) -> int:
    """The most particles × dimensions that one swarm would hold."""
    unknowns = grid.count * max(len(system.sources) for system in measurement.systems)
    return searcher(options)[1]._members * 2 * unknowns


def _require_swarm_reach(measurement: Measurement, grid: PatchGrid, work: float, options: Options) -> None:
    unknowns = grid.count * max(len(system.sources) for system in measurement.systems)
    advice = "Use the solver 'lsq' or 'auto'."
    limits.require(unknowns, MOST_UNKNOWNS, f"patch currents for the solver '{options.solver}'", advice)
    if work > MOST_WORK:
        rows = max(system.rows for system in measurement.systems)
        raise LimitError(
            f"{rows:,} readings with {unknowns:,} patch currents are past the limit of the solver "
            f"'{options.solver}'. {advice}"
        )


def _grid(measurement: Measurement, region: Rectangle, options: Options, pitch: tuple[float, float]) -> PatchGrid:
    if options.aperture.pitch_m is not None:
        pitch = pair(np.broadcast_to(options.aperture.pitch_m, 2) / measurement.wavelength)
        if max(pitch) > 1:
            raise InputError(
                f"aperture.pitch_m is {max(pitch):.3g} wavelengths at {measurement.frequency / 1e9:g} GHz; "
                "patches over one wavelength cannot describe a field, and over half of one they alias."
            )
    order = CLEARANCE * max(pitch) / _clearance(measurement, region)
    return PatchGrid.covering(region, pitch, min(MOST_ORDER, math.ceil(order)))


def _clearance(measurement: Measurement, region: Rectangle) -> float:
    """The distance from the patches to the nearest sample."""
    if measurement.raster is not None:
        return measurement.raster.z
    points = measurement.points
    aside = np.maximum(np.abs(points[:, :2] - region.center) - np.divide(region.size, 2), 0)
    return math.sqrt(((aside**2).sum(axis=1) + points[:, 2] ** 2).min())
