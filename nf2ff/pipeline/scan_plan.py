"""Planning a scan: its extent, its step, the positions in scanning order, and the band to expect."""

import math
from typing import Any, NamedTuple, TextIO

import numpy as np

from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.errors import InputError
from nf2ff.gating.arrival import LEAST_FREQUENCIES
from nf2ff.inference.placement import MARGIN
from nf2ff.model.patches import PatchGrid
from nf2ff.model.sources import Sources
from nf2ff.pipeline import transform
from nf2ff.plan import Layout, Plan, PlanOptions, Spacing, SweepPlan
from nf2ff.scan import LIGHT_SPEED, Scan
from nf2ff.utils import limits
from nf2ff.utils.decibels import field_db

#: In wavelengths: the step at which no plane wave aliases.
CLASSICAL_STEP = 0.5
#: In wavelengths: the least coarser step that is worth offering. It saves about a quarter of the samples.
LEAST_COARSE_STEP = 0.58
#: In wavelengths: the widest step that is tested.
MOST_COARSE_STEP = 1.0
#: The share of the widest step that the antenna's size allows. The rest leaves readings to test the fit with.
SAFETY = 0.75
#: In wavelengths. Any nearer, the probe disturbs the antenna and evanescent waves need a finer step.
LEAST_DISTANCE = 1.0
#: In wavelengths: what is advised in its place.
ADVISED_DISTANCE = 3
#: The significant digits of a step: few, so that a scanner can be set to it.
STEP_DIGITS = 3
#: The fewest steps from the centre to an edge, so that even the smallest plan is a grid of 5 by 5.
LEAST_STEPS_TO_EDGE = 2
#: Beyond this many samples, simulating the scan would take longer than a user waits.
MOST_SIMULATED = 70_000
#: In wavelengths: the patches of the simulated aperture, which are finer than those of the fit.
SIMULATED_PITCH = 0.25
#: The simulated aperture's field at its edge, over that in its middle.
EDGE_LEVEL = 0.5
#: The simulation's band is searched at so many θ out to the wanted angle, which is 1° apart at the default.
SEARCHED_THETAS = 61
#: The step in φ of that search, in degrees.
SEARCHED_PHI_STEP_DEG = 5
#: In cells of 1 / bandwidth: how late after the direct wave an echo must come for a gate to take it out cleanly.
ECHO_CELLS = 3


class _Trial(NamedTuple):
    """What the transform of a simulated scan gave."""

    #: The largest error band within the wanted angle, relative to the peak.
    band_db: float
    trusted_angle_deg: float


def plan_scan(**options: Any) -> Plan:
    """Plan a scan of an antenna: its extent and step, and the error band to expect.

    Along each axis, the scan is as wide as the classical valid angle needs::

        extent ≥ size + 2 · distance · tan(angle)

    The band comes from the transform of a simulated aperture of that size, so a call may take some seconds.

    Parameters
    ----------
    **options
        The fields of `PlanOptions`. `frequency_hz`, `size_m` and `distance_m` are needed.

    Returns
    -------
    Plan
        A layout at half a wavelength, and a coarser one where its simulation is trusted out to the angle.
        `write_positions` lists the samples of either. With `room_m`, it also has the sweep that a time gate needs.

    Raises
    ------
    InputError
        If an option is missing or out of range, the distance is under one wavelength, or the room is too small.
    LimitError
        If the scan would have too many samples.
    """
    wanted = PlanOptions.parse(options)
    wavelength_m = LIGHT_SPEED / wanted.frequency_hz
    if wanted.distance_m < LEAST_DISTANCE * wavelength_m:
        raise InputError(
            f"The distance is {wanted.distance_m / wavelength_m:.2g} wavelengths. So near, the probe disturbs the "
            f"antenna and half a wavelength is too wide a step. Use {ADVISED_DISTANCE * wavelength_m:.3g} m or so."
        )
    classical = _layout(wanted, np.full(2, CLASSICAL_STEP * wavelength_m))
    sweep = None if wanted.room_m is None else _sweep_for_gate(wanted, np.array(wanted.room_m), classical)
    if classical.points <= MOST_SIMULATED:
        classical = _with_band(classical, _simulate(wanted, classical))
    return Plan(options=wanted, classical=classical, coarse=_coarse_layout(wanted, wavelength_m), sweep=sweep)


def _sweep_for_gate(wanted: PlanOptions, room_m: np.ndarray, layout: Layout) -> SweepPlan:
    """The earliest echo sets the bandwidth, and the latest the step. The scan is in the middle of the room."""
    if (room_m <= [*layout.extent_m, wanted.distance_m]).any():
        width_m, height_m = layout.extent_m
        raise InputError(
            f"The room is too small for the scan, which is {width_m:.3g} by {height_m:.3g} m at "
            f"{wanted.distance_m:.3g} m. Give the room's width, height and length in metres."
        )
    # A side wall's image of the antenna is nearest to the middle of the scan's edge.
    edge_m = np.divide(layout.extent_m, 2)
    by_side_walls_m = np.hypot(room_m[:2] - edge_m, wanted.distance_m) - np.hypot(edge_m, wanted.distance_m)
    earliest_m = float(min(2 * wanted.distance_m, *by_side_walls_m, room_m[2] - wanted.distance_m))
    latest_m = 2 * float(np.linalg.norm(room_m))
    bandwidth_hz = ECHO_CELLS * LIGHT_SPEED / earliest_m
    steps = max(math.ceil(bandwidth_hz * latest_m / LIGHT_SPEED), LEAST_FREQUENCIES - 1)
    return SweepPlan(
        bandwidth_hz=bandwidth_hz,
        step_hz=bandwidth_hz / steps,
        frequencies=steps + 1,
        earliest_echo_m=earliest_m,
        latest_echo_m=latest_m,
    )


def _coarse_layout(wanted: PlanOptions, wavelength_m: float) -> Layout | None:
    """None if it would save too little, or if no simulation vouches for it out to the angle."""
    # From any point of the scan the antenna fills only this much of the direction cosines, so its rays alias less.
    half_sizes_m = np.divide(wanted.size_m, 2) + MARGIN * wavelength_m
    filled = 2 * half_sizes_m / np.hypot(half_sizes_m, wanted.distance_m)
    steps = np.clip(SAFETY / filled, CLASSICAL_STEP, MOST_COARSE_STEP)
    if np.sqrt(steps.prod()) < LEAST_COARSE_STEP:
        return None
    layout = _layout(wanted, steps * wavelength_m)
    if layout.points > MOST_SIMULATED:
        return None
    trial = _simulate(wanted, layout)
    return _with_band(layout, trial) if trial.trusted_angle_deg >= wanted.angle_deg else None


def _layout(wanted: PlanOptions, widest_steps_m: np.ndarray) -> Layout:
    """The smallest grid with a sample at its centre that reaches the wanted angle. It has no band yet."""
    steps_m = np.array([_rounded_down(step) for step in widest_steps_m])
    least_extent_m = np.add(wanted.size_m, 2 * wanted.distance_m * np.tan(np.radians(wanted.angle_deg)))
    steps_to_edge = np.maximum(np.ceil(least_extent_m / 2 / steps_m), LEAST_STEPS_TO_EDGE)
    counts = 2 * steps_to_edge + 1
    limits.require(np.prod(counts), limits.SAMPLES, "samples in the plan", "Ask for less angle or distance.")
    nx, ny = counts.astype(int).tolist()
    return Layout(
        extent_m=_without_rounding_noise(2 * steps_to_edge * steps_m),
        step_m=_without_rounding_noise(steps_m),
        shape=(nx, ny),
        points=nx * ny + ny,  # the tie line runs along y
        band_db=None,
    )


def _rounded_down(step_m: float) -> float:
    last_digit = 10 ** (math.floor(math.log10(step_m)) + 1 - STEP_DIGITS)
    return math.floor(step_m / last_digit) * last_digit


def _without_rounding_noise(lengths_m: np.ndarray) -> tuple[float, float]:
    x, y = lengths_m
    return float(f"{x:.9g}"), float(f"{y:.9g}")


def _with_band(layout: Layout, trial: _Trial) -> Layout:
    return layout.model_copy(update={"band_db": round(trial.band_db, 1)})


def _simulate(wanted: PlanOptions, layout: Layout) -> _Trial:
    """Scan a tapered aperture of the antenna's size on this layout, with the range's noise, and transform that."""
    aperture = _tapered_aperture(wanted)
    x, y = positions_m(layout).T
    field = aperture.near_field(x, y, wanted.distance_m)[:2]
    noise = np.random.default_rng(0).standard_normal((2, 2 * len(x))).view(complex) / np.sqrt(2)
    field += noise * np.abs(field).max() * 10 ** (wanted.noise_db / 20)
    scan = Scan(wanted.frequency_hz, x, y, wanted.distance_m, ex=field[0], ey=field[1], aperture_size=wanted.size_m)
    found = transform(scan, solver="lsq").frequencies[0]

    assert found.error_map is not None
    theta_deg = np.linspace(0, wanted.angle_deg, SEARCHED_THETAS)
    phi_deg = np.arange(0, 360, SEARCHED_PHI_STEP_DEG)
    band = found.error_map.at(theta_deg[:, None], phi_deg)
    band_db = float(field_db(band.max() / Hemisphere(aperture).peak.level))
    return _Trial(band_db, found.metrics.trusted_angle_deg)


def _tapered_aperture(wanted: PlanOptions) -> Sources:
    """Ey in phase, as a cosine on a pedestal along both x and y."""
    width, height = np.multiply(wanted.size_m, wanted.frequency_hz / LIGHT_SPEED)  # in wavelengths
    nx = math.ceil(width / SIMULATED_PITCH)
    ny = math.ceil(height / SIMULATED_PITCH)
    grid = PatchGrid((0, 0), (width / nx, height / ny), (nx, ny))
    along_x = EDGE_LEVEL + (1 - EDGE_LEVEL) * np.cos(np.pi * grid.axis(0) / width)
    along_y = EDGE_LEVEL + (1 - EDGE_LEVEL) * np.cos(np.pi * grid.axis(1) / height)
    ey = np.outer(along_y, along_x)
    return Sources(wanted.frequency_hz, np.array([np.zeros_like(ey), ey], complex), grid)


def positions_m(layout: Layout) -> np.ndarray:
    """x and y in scanning order, of shape (points, 2): a serpentine along x, then a tie line back across it."""
    nx, ny = layout.shape
    x = (np.arange(nx) - nx // 2) * layout.step_m[0]
    y = (np.arange(ny) - ny // 2) * layout.step_m[1]
    lines = []
    for number, line_y in enumerate(y):
        along = x[::-1] if number % 2 else x
        lines.append(np.broadcast_arrays(along, line_y))
    # It repeats a sample of each line, which shows the drift.
    tie_line = np.broadcast_arrays(0.0, y[::-1])
    return np.hstack([*lines, tie_line]).T


def write_positions(plan: Plan, spacing: Spacing, file: TextIO) -> None:
    """Write the positions of a plan as CSV, in scanning order.

    The columns are x, y and z in metres, under one line of headings. The rows are a serpentine along x, and then a
    tie line back across it at x = 0, which shows the receiver's drift.

    Parameters
    ----------
    plan
        From `plan_scan`.
    spacing
        Which of its layouts to write.
    file
        An open text file, not a path.

    Raises
    ------
    InputError
        If `spacing` is "coarse" and the plan has no such layout.
    """
    layout = plan.classical if spacing == "classical" else plan.coarse
    if layout is None:
        raise InputError("This antenna is too wide, or too near, for a step over half a wavelength. Use 'classical'.")
    file.write("x (m),y (m),z (m)\n")
    file.writelines(f"{x:.9g},{y:.9g},{plan.options.distance_m:.9g}\n" for x, y in positions_m(layout))
