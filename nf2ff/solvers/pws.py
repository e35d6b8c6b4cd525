"""The classical plane-wave spectrum: the samples themselves are the sources, on the scan plane."""

import numpy as np

from nf2ff.errors import InputError
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import PatchGrid, pair
from nf2ff.model.probe_response import ProbeResponse
from nf2ff.model.raster import Raster
from nf2ff.model.sources import Sources
from nf2ff.scan import COMPONENTS


def require_raster(measurement: Measurement) -> Raster:
    """The scan's regular grid, or an `InputError` that names the solvers which need none."""
    if measurement.raster is None:
        raise InputError(
            "The solver 'pws' needs samples on one regular plane grid, and these are scattered, on "
            "several planes or from a probe that turns. The solvers 'auto', 'pso' and 'lsq' take any samples."
        )
    return measurement.raster


def plane_wave_sources(measurement: Measurement) -> Sources:
    """The readings as patches on the scan plane, whose far field is the plane-wave spectrum at any angle.

    A sample that was not measured counts as zero, as everything outside the scan does.
    """
    raster = require_raster(measurement)
    center = np.add(raster.origin, np.multiply(raster.step, np.subtract(raster.counts, 1)) / 2)
    grid = PatchGrid(pair(center), raster.step, raster.counts)
    field = np.zeros((2, *grid.shape), complex)
    is_plain = measurement.probe is None and measurement.scan.probe_axis is None
    responses: list[ProbeResponse | None] = [None, None]
    for component in measurement.aperture_components:
        readings = measurement.readings.get(COMPONENTS[component])
        if readings is not None:
            image = raster.image(readings)
            np.copyto(field[component], image, where=~np.isnan(image))
            responses[component] = measurement.responses[COMPONENTS[component]]
    if not any(responses):
        raise InputError("The solver 'pws' needs both passes of a probe that is rolled by over 45°.")
    z_m = raster.z * measurement.wavelength
    return Sources(measurement.frequency, field, grid, z_m, () if is_plain else tuple(responses))
