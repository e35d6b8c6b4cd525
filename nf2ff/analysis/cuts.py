"""Far-field cuts of a set of sources."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nf2ff.analysis.figures import BandedPattern, intervals_of, values_of
from nf2ff.analysis.frames import FramedPattern
from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.analysis.pattern_figures import pattern_figures
from nf2ff.analysis.polarization import circular, ludwig3
from nf2ff.analysis.polarization_figures import cross_polar_figures
from nf2ff.errors import InputError
from nf2ff.options import CutOptions, FrameOptions, Options
from nf2ff.result import Cut, FrequencyResult, Result, has_polarization_phase
from nf2ff.scan import LIGHT_SPEED
from nf2ff.utils import limits, threads
from nf2ff.utils.decibels import field_db


def recut(result: Result, *, frame: FrameOptions | Mapping[str, Any] | str | None = None, **cuts: Any) -> Result:
    """Give the same result on other cuts or in another frame, from its stored sources and with no new fit.

    Parameters
    ----------
    result
        From `transform` or `read_result`.
    frame
        The option `frame`, in the scan's coordinates. It replaces the result's own, and `{}` is the scan's frame.
    **cuts
        Any of the `cuts` options. What is left out stays as it was.

        - `phi_deg`: the φ of each cut, in degrees.
        - `theta_step_deg`: the step in degrees, from 0.001 to 90. Each cut runs from θ = -90° to 90°.
        - `reference_deg`: the Ludwig-3 reference polarisation, in degrees from +x toward +y.

    Returns
    -------
    Result
        A copy in which every entry has the new cuts, each with its error band. The cross-polar figures and their
        intervals follow a new reference; the other figures come from the whole hemisphere, and change only with
        the frame.

    Raises
    ------
    InputError
        If an option is unknown or out of range, or the reference mixes Ex and Ey while the phase between them is
        unknown.
    LimitError
        If the cuts hold too many angles.
    """
    changes: dict[str, Any] = {"cuts": CutOptions.parse(dict(result.options.cuts) | cuts)}
    if frame is not None:
        parsed = Options.parse({"frame": frame}).frame
        changes["frame"] = None if parsed == FrameOptions() else parsed
    options = result.options.model_copy(update=changes)
    require_angles(options.cuts, len(result.frequencies))
    entries = result.frequencies
    with threads.limited(None):
        if options.frame != result.options.frame:
            entries = [_in_frame(entry, options) for entry in entries]
        entries = [_recut_entry(entry, options.cuts) for entry in entries]
    return result.model_copy(update={"options": options, "frequencies": entries})


def _has_ellipse(entry: FrequencyResult) -> bool:
    return entry.metrics.sense is not None or entry.metrics.cross_polar_db is not None


def _in_frame(entry: FrequencyResult, options: Options) -> FrequencyResult:
    """With all its figures read anew, but with the old cuts."""
    before = FramedPattern.of(entry)
    pattern = BandedPattern(Hemisphere(entry.sources), entry.error_map, before.scan_trusted_deg)
    figures = pattern_figures(pattern, options, _has_ellipse(entry), has_polarization_phase(entry))
    values = figures.values
    if entry.metrics.group_delay_s is not None:
        # The delay counts from the origin, which may have moved along the beam.
        moved_m = (figures.framed.origin_m - before.origin_m) @ pattern.peak_point.direction
        values = values | {"group_delay_s": entry.metrics.group_delay_s + float(moved_m) / LIGHT_SPEED}
    changes = {
        "frame": figures.frame,
        "reference_deg": figures.reference_deg,
        "metrics": entry.metrics.model_copy(update=values),
        "intervals": entry.intervals | figures.intervals,
    }
    return entry.model_copy(update=changes)


def _recut_entry(entry: FrequencyResult, options: CutOptions) -> FrequencyResult:
    reference_deg = entry.reference_deg if options.reference_deg is None else options.reference_deg
    framed = FramedPattern.of(entry)
    cuts = make_cuts(framed, options, reference_deg, entry.metrics.peak_field, has_polarization_phase(entry))
    changes: dict[str, Any] = {"cuts": cuts, "reference_deg": reference_deg}
    is_new = reference_deg != entry.reference_deg or entry.metrics.cross_polar_db is None
    if options.reference_deg is not None and is_new and _has_ellipse(entry):
        pattern = BandedPattern(Hemisphere(entry.sources), entry.error_map, framed.scan_trusted_deg)
        figures = cross_polar_figures(pattern.in_frame(framed.rotation, framed.origin_m), reference_deg, is_asked=True)
        changes["metrics"] = entry.metrics.model_copy(update=values_of(figures))
        changes["intervals"] = entry.intervals | intervals_of(figures)
    return entry.model_copy(update=changes)


def require_angles(options: CutOptions, patterns: int) -> None:
    """Raise a `LimitError` if these cuts of so many patterns hold too many angles."""
    angles = len(options.phi_deg) * (2 * options.steps_to_horizon + 1) * patterns
    most = max(limits.OUTPUT_ANGLES, limits.ANGLES_FOR_ANY_PATTERN * patterns)
    limits.require(angles, most, "output angles", "Ask for fewer cuts or a coarser step.")


def require_reference(reference_deg: float | None, is_coherent: bool) -> None:
    """Raise an `InputError` for a reference that needs the phase between Ex and Ey, unless that is known."""
    if not is_coherent and reference_deg is not None and reference_deg % 90 != 0:
        raise InputError(
            f"A reference of {reference_deg:g}° mixes Ex and Ey, but the phase between them is unknown. Use 0 or 90, "
            "or add the diagonal pass ed to the scan."
        )


def make_cuts(
    pattern: FramedPattern,
    options: CutOptions,
    reference_deg: float,
    peak_field: float,
    is_coherent: bool,
) -> list[Cut]:
    """The cuts that the options ask for, with levels relative to `peak_field`.

    `is_coherent` says whether the phase between the polarisations is known. Without it there are no circular levels.
    """
    require_reference(reference_deg, is_coherent)
    # Whole steps on either side of the axis, so that θ = 0 is always there.
    steps = options.steps_to_horizon
    theta_deg = (np.arange(-steps, steps + 1) * options.theta_step_deg).round(9)
    bands = pattern.band(theta_deg, np.array(options.phi_deg)[:, None])
    fields = threads.parallel_map(lambda phi_deg: pattern.far_field(theta_deg, phi_deg), options.phi_deg)

    cuts = []
    for index, phi_deg in enumerate(options.phi_deg):
        e_theta, e_phi = fields[index]
        co, cross = ludwig3(e_theta, e_phi, phi_deg, reference_deg)
        right, left = circular(e_theta, e_phi)
        cut = Cut(
            phi_deg=phi_deg,
            theta_deg=theta_deg,
            e_theta=e_theta,
            e_phi=e_phi,
            co_db=field_db(co / peak_field),
            cross_db=field_db(cross / peak_field),
            rhcp_db=field_db(right / peak_field) if is_coherent else None,
            lhcp_db=field_db(left / peak_field) if is_coherent else None,
            uncertainty=None if bands is None else bands[index],
        )
        cuts.append(cut)
    return cuts
