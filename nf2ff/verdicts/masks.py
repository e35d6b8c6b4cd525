"""A mask against one pattern's cut, which is taken afresh from the sources so that no lobe slips between its angles."""

import math
from typing import NamedTuple

import numpy as np

from nf2ff.analysis.figures import peak_error_of
from nf2ff.analysis.frames import FramedPattern
from nf2ff.analysis.polarization import circular, has_circular_beam, ludwig3
from nf2ff.errors import InputError
from nf2ff.result import FrequencyResult, Result, has_polarization_phase
from nf2ff.utils.arrays import RealArray
from nf2ff.utils.decibels import field_db
from nf2ff.utils.schema import Record
from nf2ff.verdicts.margins import Places, undecided, worst_place
from nf2ff.verdicts.records import CheckedLine, Finding
from nf2ff.verdicts.requirements import CutMask, Polarization

#: Angles to the narrowest lobe that the sources can make. A parabola then finds each top and null between them.
ANGLES_A_LOBE = 16
#: The step for a small antenna, which still places the edge of the trusted angle.
WIDEST_STEP_DEG = 0.25
#: A drawing reaches this far under a mask's lowest point, in decibels.
DEPTH_UNDER_MASK_DB = 25


class MaskEdge(Record):
    """One unbroken edge of a mask."""

    theta_deg: RealArray
    """Never falling."""
    level_db: RealArray
    """At each θ."""
    is_upper: bool
    """Whether the cut must stay under it."""


class MaskOnCut(Record):
    """A mask on its cut, to be drawn. Levels are in decibels relative to the peak, with one for each θ."""

    polarization: Polarization
    """The one that the mask means for this beam."""
    edges: list[MaskEdge]
    """With their mirror images if the mask is symmetric."""
    floor_db: float
    """Where the scale should end."""
    theta_deg: RealArray
    """Twice the mask's own span, so that a narrow beam can be seen."""
    level_db: RealArray
    """Null behind the scan's plane."""
    band_db: tuple[RealArray, RealArray] | None
    """The lower and the upper end of the level's interval. `pws` has none."""
    is_trusted: list[bool]
    """Whether each θ lies within the trusted angle."""


class CutLevels(NamedTuple):
    """A cut in decibels relative to the peak, with its band. Each array has a value for each θ."""

    value: np.ndarray
    #: Minus infinity where the band hides the level.
    low: np.ndarray
    high: np.ndarray
    is_trusted: np.ndarray


def _edges_of(mask: CutMask) -> list[MaskEdge]:
    """Its upper and lower edges, with their mirror images if it is symmetric."""
    edges = []
    for points, is_upper in ((mask.upper_db, True), (mask.lower_db, False)):
        if points is not None:
            theta_deg, level_db = np.array(points).T
            edges.append(MaskEdge(theta_deg=theta_deg, level_db=level_db, is_upper=is_upper))
            if mask.symmetric:
                edges.append(MaskEdge(theta_deg=0 - theta_deg[::-1], level_db=level_db[::-1], is_upper=is_upper))
    return edges


def _polarization_of(found: FrequencyResult, mask: CutMask) -> Polarization | None:
    """The level that a mask means for this beam. None if the scan does not give it."""
    wanted = mask.polarization
    has_both = len(found.samples.measured.keys() & {"ex", "ey"}) == 2
    if wanted != "co" and not has_both:
        return None
    if wanted in ("rhcp", "lhcp") and not has_polarization_phase(found):
        return None
    # Ludwig 3 would put every lobe of a circular beam up to 3 dB too low.
    if wanted in ("co", "cross") and has_circular_beam(found):
        return "rhcp" if (found.metrics.sense == "right") == (wanted == "co") else "lhcp"
    return wanted


def judge_mask(found: FrequencyResult, mask: CutMask) -> Finding:
    """Hold the cut's whole band against each edge of the mask."""
    polarization = _polarization_of(found, mask)
    if polarization is None:
        return undecided("no-figure")
    parts = []
    is_all_trusted = True
    for edge in _edges_of(mask):
        between = _angles_deg(found, edge.theta_deg[0], edge.theta_deg[-1])
        turns = _turning_points(between, _field(found, between, mask.phi_deg, polarization) ** 2)
        between = np.concatenate([between[1:-1], turns])
        # The corners come with their own levels, so that both levels of a step apply at it.
        theta_deg = np.concatenate([edge.theta_deg, between])
        bound = np.concatenate([edge.level_db, np.interp(between, edge.theta_deg, edge.level_db)])
        levels = _cut_levels(found, theta_deg, mask.phi_deg, polarization)
        places = Places(levels.value, levels.low, levels.high, bound, np.full(len(bound), edge.is_upper), theta_deg)
        parts.append(Places(*(column[levels.is_trusted] for column in places)))
        is_all_trusted &= bool(levels.is_trusted.all())
    return worst_place(Places.joined(parts), is_all_trusted)


def mask_on_cut(result: Result, line: CheckedLine) -> MaskOnCut | None:
    """A line's mask on the pattern where it is worst. None for a limit, or for a cut that the result does not give."""
    if line.worst.reason == "not-measured":
        return None
    entries = {(found.beam, found.frequency_hz): found for found in result.frequencies}
    found = entries.get((line.worst.beam, line.worst.frequency_hz or 0))
    if found is None:
        raise InputError("The verdict is about a beam or a frequency that this result lacks.")
    if line.mask is None or (polarization := _polarization_of(found, line.mask)) is None:
        return None
    edges = _edges_of(line.mask)
    floor_db = min(edge.level_db.min() for edge in edges) - DEPTH_UNDER_MASK_DB
    first_deg, last_deg = min(edge.theta_deg[0] for edge in edges), max(edge.theta_deg[-1] for edge in edges)
    beside_deg = (last_deg - first_deg) / 2 or 90
    theta_deg = _angles_deg(found, max(first_deg - beside_deg, -90), min(last_deg + beside_deg, 90))
    levels = _cut_levels(found, theta_deg, line.mask.phi_deg, polarization)
    return MaskOnCut(
        polarization=polarization,
        edges=edges,
        floor_db=floor_db,
        theta_deg=theta_deg,
        level_db=levels.value,
        band_db=None if found.error_map is None else (np.maximum(levels.low, floor_db), levels.high),
        is_trusted=levels.is_trusted.tolist(),
    )


def _angles_deg(found: FrequencyResult, first_deg: float, last_deg: float) -> np.ndarray:
    """Even steps from one θ to another, fine enough for this antenna's lobes."""
    lobe_deg = math.degrees(1 / max(float(np.linalg.norm(found.sources.extent)), 1))
    step_deg = min(lobe_deg / ANGLES_A_LOBE, WIDEST_STEP_DEG)
    return np.linspace(first_deg, last_deg, max(math.ceil((last_deg - first_deg) / step_deg) + 1, 3))


def _turning_points(theta_deg: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The θ of each top and null between even steps. At a null the power is a parabola, though the field is not."""
    slope = (power[2:] - power[:-2]) / 2
    curvature = np.diff(power, 2)
    is_near = np.abs(slope) < np.abs(curvature)
    return theta_deg[1:-1][is_near] - (theta_deg[1] - theta_deg[0]) * slope[is_near] / curvature[is_near]


def trusted_peak_error(found: FrequencyResult) -> float | None:
    """The band at the peak, over the peak: 0 with no band, and None if the peak is not trusted."""
    if not FramedPattern.of(found).trusts(found.metrics.peak_theta_deg, found.metrics.peak_phi_deg):
        return None
    return peak_error_of(found) or 0.0


def _cut_levels(found: FrequencyResult, theta_deg: np.ndarray, phi_deg: float, polarization: Polarization) -> CutLevels:
    """With the band e there and e₀ at the peak, a level lies from (level - e)/(1 + e₀) to (level + e)/(1 - e₀)."""
    level = _field(found, theta_deg, phi_deg, polarization)
    error = trusted_peak_error(found)
    pattern = FramedPattern.of(found)
    trusted = pattern.trusts(theta_deg, phi_deg) & (error is not None)
    band = pattern.band(theta_deg, phi_deg)
    if band is None:
        unknown = np.full(len(level), np.inf)
        return CutLevels(field_db(level), -unknown, unknown, trusted)
    band = band / found.metrics.peak_field
    low = np.where(level > band, field_db((level - band) / (1 + (error or 0))), -np.inf)
    # However uncertain the peak is, nothing is over it.
    high = np.minimum(field_db((level + band) / (1 - (error or 0))), 0)
    return CutLevels(np.minimum(field_db(level), 0), low, high, trusted)


def _field(found: FrequencyResult, theta_deg: np.ndarray, phi_deg: float, polarization: Polarization) -> np.ndarray:
    """The size of one polarisation along a cut, over the peak's. It is NaN behind the scan's plane."""
    e_theta, e_phi = FramedPattern.of(found).far_field(theta_deg, phi_deg)
    co, cross = ludwig3(e_theta, e_phi, phi_deg, found.reference_deg)
    right, left = circular(e_theta, e_phi)
    parts = {"co": co, "cross": cross, "rhcp": right, "lhcp": left, "total": np.hypot(abs(e_theta), abs(e_phi))}
    return np.abs(parts[polarization]) / found.metrics.peak_field
