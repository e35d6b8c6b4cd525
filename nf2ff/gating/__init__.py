"""A sweep in the time domain: its echoes, the gate that takes them out, and its group delay.

`arrival` says when the direct wave reaches each sample. `design` finds the echoes and the gate from some of the
samples, with the tools of `delays`. `time_domain` applies them to a scan of any size, and `notices` says what it did.
"""

from collections.abc import Mapping
from typing import Any, Literal

from nf2ff.errors import InputError
from nf2ff.gating import notices
from nf2ff.gating.time_domain import TimeDomain
from nf2ff.options import GateOptions, Options
from nf2ff.scan import Scan, with_fields


def time_gate(scan: Scan, gate: Literal["auto"] | GateOptions | Mapping[str, Any] = "auto") -> Scan:
    """Take the echoes out of a sweep, by keeping only what arrives with each sample's direct wave.

    To transform the sweep, give `transform` the option `gate` instead: its error band then holds what the gate leaves
    in doubt, and its result has the time response.

    Parameters
    ----------
    scan
        A sweep of 11 or more evenly spaced frequencies, with phase.
    gate
        "auto" finds the gate, keeps the antenna's ringing, and leaves a clean sweep as it is. Otherwise its ends in
        seconds about the direct arrival, such as ``{"start_s": -0.5e-9, "stop_s": 1e-9}``.

    Returns
    -------
    Scan
        The same samples and frequencies with the gated readings. Its `notes` say what was done to each beam.

    Raises
    ------
    InputError
        If the sweep is too short, narrow, coarse or uneven for the gate, or has no phase.
    """
    options = Options.parse({"gate": gate})
    if options.gate is None:
        raise InputError("The gate must be 'auto', or have a start_s and a stop_s.")
    time_domain = TimeDomain(scan, options)
    gated = with_fields(scan, time_domain.gated_scan().fields)
    analyses = map(time_domain.analysis, range(time_domain.beam_count))
    gated.notes += tuple(notices.what_was_done(analysis.response) for analysis in analyses if analysis is not None)
    return gated
