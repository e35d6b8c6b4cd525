"""What each kind of solver can say of its own answer."""

from dataclasses import dataclass, field

import numpy as np

from nf2ff.analysis.trust import budget
from nf2ff.analysis.trust.effects import Effects
from nf2ff.analysis.trust.fit_warnings import fit_warnings, model_assumptions
from nf2ff.analysis.trust.phaseless import PhaselessAssessor
from nf2ff.analysis.trust.systematic_budget import drift_curve
from nf2ff.analysis.trust.uncertainty import error_band
from nf2ff.analysis.trust.unobservable import unobservables
from nf2ff.errors import LimitError
from nf2ff.inference import placement
from nf2ff.inference.scan_model import Fit
from nf2ff.model.backprojection import Backprojector, Image
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle
from nf2ff.model.receivers import Receivers
from nf2ff.model.sampling import Sampling, intensity
from nf2ff.model.sources import Sources
from nf2ff.options import Options
from nf2ff.phaseless.retrieval import Retrieval
from nf2ff.result import DriftCurve, Notice, RangeError, RejectedSample
from nf2ff.solvers.currents import Currents
from nf2ff.solvers.dispatch import Solution

#: Cells or samples. Beyond this, carrying the field back would cost `pws` many times its own work.
MOST_CELLS_FOR_PWS = 250_000


@dataclass(frozen=True, eq=False)
class Assessment:
    """What a result says of its own errors. For `pws`, all but the first two fields keep their defaults."""

    #: As seen from the patches' plane.
    measurement: Measurement
    #: As stated or found, in wavelengths.
    antenna: Rectangle
    error_map: ErrorMap | None = None
    range_errors: list[RangeError] = field(default_factory=list)
    #: For each channel, at each sample, in the scan's unit.
    residual: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    drift: DriftCurve | None = None
    rejected: list[RejectedSample] = field(default_factory=list)
    #: Whether the phase between the two polarisations is known.
    is_coherent: bool = True
    #: Whether the antenna's size had to be found from the readings.
    lacks_size: bool = False
    #: How far the sources reach behind z = 0, in wavelengths, where they have depth.
    depth: float = 0.0


def assess(
    measurement: Measurement, sampling: Sampling, solution: Solution, options: Options, image: Image | None
) -> Assessment:
    """Find the error band, the budget and the fit's warnings, as far as the solver gives the means.

    Parameters
    ----------
    measurement
        The pattern's readings, as seen from z = 0.
    sampling
        Of the scan.
    solution
        From any solver.
    options
        The transform's options.
    image
        The readings carried back to z = 0, if that has been done already. Only `pws` needs it.
    """
    if solution.retrieval is not None:
        return _assess_retrieval(solution.retrieval)
    scan_model = solution.scan_model
    if scan_model is None or solution.currents is None:
        return Assessment(measurement, _antenna_for_pws(measurement, solution.sources, options, image))

    effects = Effects(scan_model)
    unobservable = list(unobservables(effects, options))
    limits = [error.power for error in unobservable if error.power is not None and not error.is_random]
    variances = [error.power for error in unobservable if error.power is not None and error.is_random]
    range_errors = budget.range_errors(effects, unobservable)
    return Assessment(
        measurement=effects.measurement,
        antenna=effects.corrected.layout.antenna,
        error_map=error_band(effects, solution.currents.values, limits, variances),
        range_errors=range_errors,
        residual=_residuals(scan_model.fitted, solution.currents),
        warnings=list(fit_warnings(measurement, sampling, solution, range_errors)),
        assumptions=model_assumptions(scan_model),
        drift=drift_curve(effects.corrected),
        rejected=budget.rejected_samples(scan_model),
        lacks_size=not scan_model.size_given,
        depth=max(-scan_model.fitted.extent_in_z[1], 0) if scan_model.fitted.is_deep else 0.0,
    )


def affordable_backprojector(measurement: Measurement) -> Backprojector | None:
    """The means to carry the readings back to the antenna, or None if that would cost `pws` too much."""
    backprojector = Backprojector(measurement)
    return backprojector if max(backprojector.grid.count, len(measurement.scan.x)) <= MOST_CELLS_FOR_PWS else None


def _residuals(fit: Fit, currents: Currents) -> dict[str, np.ndarray]:
    """Those of the fitted readings, and of any Ez that was kept as a check."""
    measurement = fit.corrected.measurement
    residuals = measurement.by_channel(fit.corrected.data - currents.modelled)
    if len(checked := measurement.spare_normal):
        receivers = Receivers([measurement.channel("ez", checked)], measurement.raster)
        residuals["ez"][checked] -= fit.sources.readings(receivers, currents.values) * measurement.scale
    return residuals


def _assess_retrieval(retrieval: Retrieval) -> Assessment:
    assessor = PhaselessAssessor(retrieval)
    return Assessment(
        measurement=retrieval.planes.measurement,
        antenna=retrieval.antenna,
        error_map=assessor.error_map(),
        range_errors=assessor.range_errors(),
        residual=assessor.residuals(),
        warnings=list(assessor.warnings()),
        assumptions=assessor.assumptions(),
        is_coherent=assessor.is_coherent,
    )


def _antenna_for_pws(measurement: Measurement, sources: Sources, options: Options, image: Image | None) -> Rectangle:
    """Where the antenna lies, which `pws` needs only for its geometric angle."""
    size, center = placement.stated(measurement, options)
    return placement.locate(lambda: image or _image_for_pws(measurement, sources), size, center)


def _image_for_pws(measurement: Measurement, sources: Sources) -> Image:
    try:
        backprojector = affordable_backprojector(measurement)
        if backprojector is not None:
            return backprojector.of_data
    except LimitError:
        pass
    # In front of a wide antenna, the scan itself is a fair picture of it.
    return Image(sources.grid, intensity(list(sources.fitted_field)))
