"""Noticing a pass that was made with the probe turned the other way, which negates it and swaps left for right.

Any Ex and Ey on a sheet are the field of some antenna. So the sign shows only where dipoles with depth, the probe's own
cross-polarisation or its poses tie the two passes together.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from nf2ff.inference.fitting import FEW_ROUNDS, Fitter
from nf2ff.inference.scan_model import Fit
from nf2ff.model.measurement import Measurement
from nf2ff.options import Options
from nf2ff.progress import Reporter
from nf2ff.result import Notice

#: Of the stronger pass's power, -15 dB. The sign of a weaker one moves little but the cross-polar phase.
LEAST_SHARE = 0.03
#: The evidence that settles it, in nats for each value that the fit takes from the readings.
DECISIVE = 0.3


@dataclass(frozen=True)
class ChannelSign:
    """What one pattern says of the sign between the two passes of its scan."""

    warnings: list[Notice] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


def examine_sign(measurement: Measurement, fit: Fit | None, options: Options, reporter: Reporter) -> ChannelSign:
    """Fit the scan with ey negated too, where that can differ. `fit` is None for `pws`."""
    powers = [np.nansum(np.abs(measurement.readings.get(name, 0)) ** 2) for name in ("ex", "ey")]
    if min(powers) < LEAST_SHARE * max(powers):
        return ChannelSign()
    if fit is not None and fit.dense_span is not None and len(fit.dense_span.blocks) == 1:
        corrected, fitter = fit.corrected, Fitter(options, reporter)
        receivers = corrected.measurement.receivers
        is_negated = np.array([channel.name == "ey" for channel in receivers.channels])[receivers.channel_numbers]
        negated = replace(corrected, data=np.where(is_negated, -1, 1) * corrected.data).on(corrected.layout)
        # The first guess at a prior is quick, but may favour either sign. So only a learnt one leads to a warning.
        for rounds in (0, FEW_ROUNDS):
            as_read, other = (fitter.as_it_is(each, rounds) for each in (corrected, negated))
            excess = max(min(as_read.posterior.excess, other.posterior.excess), 1)
            lead = as_read.gain_over(other) / (max(as_read.posterior.freedom, 1) * excess)
            if lead > -DECISIVE:
                break
        if lead > DECISIVE:
            return ChannelSign()
        if lead <= -DECISIVE:
            message = (
                "With ey negated, the scan fits an antenna far better. The probe was probably turned the other way, "
                "and then this pattern has its hand or its slant reversed. Set input.negate to ey."
            )
            return ChannelSign(warnings=[Notice(code="channel-sign", message=message)])
    assumption = (
        "The scan cannot show which way the probe was turned between its passes, so +x to +y is taken. The other way "
        "reverses the hand or the slant: set input.negate to ey for it."
    )
    return ChannelSign(assumptions=[assumption])
