"""Noticing a scan that was stored under the opposite time convention.

Its conjugate is a wave that spreads from behind the plane, while the scan itself converges in front
of it, and so can only be explained by sources that are spread far and wide.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from nf2ff.analysis.figures import is_trusted
from nf2ff.analysis.trust.channel_sign import ChannelSign
from nf2ff.analysis.trust.slow_waves import LEAST_DISTANCE
from nf2ff.errors import LimitError
from nf2ff.inference.dense import DensePosterior
from nf2ff.inference.layout import lay_out
from nf2ff.inference.placement import MARGIN
from nf2ff.inference.span import DenseSpan
from nf2ff.model.backprojection import Backprojector, Image
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Pair, Rectangle
from nf2ff.model.support import Support
from nf2ff.options import Options
from nf2ff.progress import Reporter
from nf2ff.result import Metrics, Notice
from nf2ff.utils.compiled import energy
from nf2ff.utils.decibels import power_db

#: One image must be this many times sharper than the other to count. A collimated beam focuses alike either way.
LEAST_SHARPNESS_RATIO = 1.1
#: One fit's residual must be this far under the other's to settle the convention, as a false alarm is costly.
DECISIVE_DB = 6.0
#: The regularization of those two fits. It is strong, as a model free to be superdirective could mimic either scan.
TRIAL_REGULARIZATION = 0.03
#: In beamwidths. A mirrored beam that moves by less is much the same beam.
NOTABLE_MOVE = 0.2
#: The width that is taken for a beam which does not fall to half power before the horizon.
WIDEST_BEAM_DEG = 90


@dataclass(frozen=True, eq=False)
class ConventionTest:
    """What one pattern's readings say of the time convention of their file."""

    #: By how much an antenna of one size fits the conjugated scan better than the scan as it is; 0 if not tried.
    advantage_db: float
    #: Whether neither the file, the options nor the data say which convention holds.
    is_open: bool
    #: The pattern that was tested, and its readings carried back to the antenna.
    pattern_index: int | None = None
    image: Image | None = None
    #: The other convention that a file can get wrong.
    sign: ChannelSign = field(default_factory=ChannelSign)

    def image_of(self, measurement: Measurement) -> Image | None:
        """The image if this is the pattern that was tested, which spares `pws` making it again."""
        return self.image if measurement.index == self.pattern_index else None

    def assumptions(self) -> list[str]:
        unsettled = "Neither the file nor the data settle the time convention, so exp(+jωt) is taken."
        return self.sign.assumptions + [unsettled] * self.is_open

    def warnings(self, metrics: Metrics) -> Iterator[Notice]:
        yield from self.sign.warnings
        widths_deg = [width for width in (metrics.beamwidth_x_deg, metrics.beamwidth_y_deg) if width]
        # The other convention mirrors the beam about the axis.
        is_moved = 2 * metrics.peak_theta_deg > NOTABLE_MOVE * min(widths_deg, default=WIDEST_BEAM_DEG)
        if self.advantage_db > DECISIVE_DB:
            yield Notice(
                code="time-convention",
                message=f"The conjugate of this scan fits an antenna behind the plane {self.advantage_db:.0f} dB "
                "better than the scan itself. Its phase probably has the opposite sign, and then this pattern is "
                "wrong. Set input.time_convention to the other of '+jwt' and '-iwt'.",
            )
        elif self.is_open and is_moved and is_trusted(metrics.peak_theta_deg, metrics.trusted_angle_deg):
            yield Notice(
                code="time-convention",
                message=f"Nothing settles the time convention. Under the other one the beam, at θ = "
                f"{metrics.peak_theta_deg:.1f}°, lies on the opposite side of the axis. Set input.time_convention "
                "to '+jwt', as network analysers use, or '-iwt'.",
            )


def examine_convention(backprojector: Backprojector | None, is_stated: bool, reporter: Reporter) -> ConventionTest:
    """Compare how sharply the scan and its conjugate focus behind the plane. If the conjugate wins, fit both.

    `is_stated` says whether the file or the options give the convention. With no `backprojector`, the data are not
    asked.
    """
    # Within the reactive field the phase hardly turns, and a scan focuses as its conjugate does.
    if backprojector is None or backprojector.measurement.points[:, 2].max() < LEAST_DISTANCE:
        return ConventionTest(0.0, is_open=not is_stated)
    conjugate = backprojector.for_readings(backprojector.measurement.conjugated())
    sharpness_ratio = _sharpness(conjugate.of_data) / _sharpness(backprojector.of_data)
    advantage_db = 0.0
    if sharpness_ratio >= LEAST_SHARPNESS_RATIO:
        advantage_db = _advantage_db(backprojector, conjugate, reporter)
    is_settled = is_stated or sharpness_ratio <= 1 / LEAST_SHARPNESS_RATIO or abs(advantage_db) > DECISIVE_DB
    return ConventionTest(advantage_db, not is_settled, backprojector.measurement.index, backprojector.of_data)


def _sharpness(image: Image) -> float:
    """ΣI²/(ΣI)² of the intensity I, which is one over the number of cells that are lit."""
    intensity = image.intensity.astype(float)
    return float(np.sum(intensity**2) / np.sum(intensity) ** 2)


def _advantage_db(original: Backprojector, conjugate: Backprojector, reporter: Reporter) -> float:
    """The scan's misfit over its conjugate's, for an antenna of the size that the conjugate shows; 0 if too large."""
    size = conjugate.of_data.antenna().size
    try:
        original_misfit = _misfit(original, size, reporter)
        conjugate_misfit = _misfit(conjugate, size, reporter)
    except LimitError:
        return 0.0
    return float(power_db(original_misfit / conjugate_misfit))


def _misfit(backprojector: Backprojector, size: Pair, reporter: Reporter) -> float:
    """Of a sheet of that size in wavelengths, where the image is brightest."""
    measurement = backprojector.measurement
    antenna = Rectangle(backprojector.of_data.center_of(size), size)
    span = lay_out(backprojector, antenna, Support(antenna.padded(MARGIN)), Options(solver="lsq"), reporter).span
    weights = np.ones(len(measurement.data))
    if isinstance(span, DenseSpan):
        modelled = DensePosterior.flat(span, measurement.data, weights, TRIAL_REGULARIZATION).modelled
    else:
        modelled = span.project(measurement.data, weights).modelled
    return energy(measurement.data - modelled) / measurement.energy
