"""The words that the web page shows, as documents. They are for people: a program reads the result's numbers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

from nf2ff.analysis.figures import interval_of
from nf2ff.analysis.polarization import has_circular_beam
from nf2ff.result import FrequencyResult, Result, TimeResponse
from nf2ff.utils.schema import Record
from nf2ff.verdicts.masks import MaskOnCut, mask_on_cut
from nf2ff.verdicts.records import CheckedLine, Finding, Outcome, Verdict
from nf2ff.wording import band, figures, verdicts
from nf2ff.wording.figures import FORWARD, has_one_peak, is_rolled


def _is_shaped(found: FrequencyResult) -> bool:
    return found.metrics.beam_shape == "shaped"


def _is_square(found: FrequencyResult) -> bool:
    return not is_rolled(found)


class _Column(NamedTuple):
    """It is shown if any pattern has its figure, and `suits` it."""

    metric: str
    title: str
    digits: int = 1
    scale: float = 1
    suits: Callable[[FrequencyResult], bool] = lambda found: True


#: The page's table scrolls sideways, so it has more than the terminal's.
COLUMNS = (
    _Column("directivity_dbi", f"Directivity, {FORWARD} (dBi)", digits=2),
    _Column("realised_gain_dbi", "Gain (dBi)", digits=2),
    _Column("eirp_dbm", "EIRP (dBm)", digits=2),
    _Column("peak_theta_deg", "Peak θ (°)", suits=has_one_peak),
    _Column("peak_phi_deg", "Peak φ (°)", suits=has_one_peak),
    _Column("center_theta_deg", "Centre θ (°)", suits=_is_shaped),
    _Column("center_phi_deg", "Centre φ (°)", suits=_is_shaped),
    _Column("null_depth_db", "Null (dB)"),
    _Column("null_theta_deg", "Null θ (°)"),
    _Column("null_phi_deg", "Null φ (°)"),
    _Column("beamwidth_x_deg", "Beamwidth in x (°)", suits=_is_square),
    _Column("beamwidth_y_deg", "Beamwidth in y (°)", suits=_is_square),
    _Column("beamwidth_minor_deg", "Narrowest width (°)", suits=is_rolled),
    _Column("beamwidth_major_deg", "Widest width (°)", suits=is_rolled),
    _Column("first_sidelobe_db", "First sidelobe (dB)"),
    _Column("highest_sidelobe_db", "Highest sidelobe (dB)"),
    _Column("cross_polar_db", "Cross-polar (dB)"),
    _Column("opposite_hand_db", "Opposite hand (dB)", suits=has_circular_beam),
    _Column("axial_ratio_db", "Axial ratio (dB)", suits=has_circular_beam),
    _Column("group_delay_s", "Group delay (ns)", digits=3, scale=1e9),
    _Column("trusted_angle_deg", "Trusted to θ (°)", digits=0),
    *(_Column(f"phase_center_{axis}_m", f"Phase centre {axis} (mm)", scale=1e3) for axis in "xyz"),
)


class PatternWords(Record):
    """One pattern in words."""

    figures: list[tuple[str, str, str]]
    """Each as a name, a value and any detail."""
    cells: list[tuple[str, str]]
    """For each column its text; or none, and why the figure has no meaning."""
    is_circular: bool
    """Whether the polarisation is described by its two hands."""
    trusted_to: str
    """Where the trusted directions end."""
    band: str
    """What the error band covers."""
    budget: list[tuple[str, str, str, str]]
    """Each term's name, state, effect and size."""
    drift_title: str
    """Whether the drift was taken out."""

    @classmethod
    def of(cls, found: FrequencyResult, columns: Sequence[_Column]) -> Self:
        return cls(
            figures=[(name, value, detail.lstrip(", ")) for name, value, detail in figures.figure_terms(found)],
            cells=[_cell(found, column) for column in columns],
            is_circular=has_circular_beam(found),
            trusted_to=figures.trusted_cone(found),
            band=band.band_sentence(found),
            budget=band.budget_table(found),
            drift_title=band.drift_title(found),
        )


class ResultWords(Record):
    """A result in words."""

    columns: list[tuple[str, str, float]]
    """The figures that suit its beams: each one's name in `metrics`, its title, and the factor to the title's unit."""
    frequencies: list[PatternWords]
    """One for each entry of the result."""
    time_responses: list[str]
    """A caption for each of the result's."""

    @classmethod
    def of(cls, entries: Sequence[FrequencyResult], time_responses: Sequence[TimeResponse]) -> Self:
        columns = [column for column in COLUMNS if any(_has(found, column) for found in entries)]
        return cls(
            columns=[(column.metric, column.title, column.scale) for column in columns],
            frequencies=[PatternWords.of(found, columns) for found in entries],
            time_responses=[_caption(response) for response in time_responses],
        )


def _has(found: FrequencyResult, column: _Column) -> bool:
    return getattr(found.metrics, column.metric) is not None and column.suits(found)


def _cell(found: FrequencyResult, column: _Column) -> tuple[str, str]:
    if interval_of(found, column.metric).state == "undefined":
        return "", figures.why_missing(found, column.metric)
    return figures.figure(found, column.metric, "", column.digits, column.scale), ""


def _caption(response: TimeResponse) -> str:
    ends = f"from {response.start_s * 1e9:z.2f} ns to {response.stop_s * 1e9:z.2f} ns"
    gate = f"The readings were gated {ends}." if response.is_gated else "The readings were not gated."
    return f"{band.echo_sentence(response)} {gate} {band.delay_sentence(response)}"


class LineWords(Record):
    """One limit or mask in words."""

    worst: Finding
    """Its verdict and its numbers where it is worst."""
    parts: dict[str, str]
    """Its `subject`, what is `asked`, and the `value`, `interval`, `margin`, `place`, `patterns` and `doubt`."""
    cut: MaskOnCut | None
    """A mask on its cut there, if the result has that cut."""
    cut_name: str
    """The polarisation of that cut."""
    caption: str
    """Which cut it is."""

    @classmethod
    def of(cls, result: Result, line: CheckedLine) -> Self:
        cut = mask_on_cut(result, line)
        cut_name = caption = ""
        if cut is not None and line.mask is not None:
            cut_name = verdicts.POLARIZATIONS[cut.polarization].capitalize()
            pattern = verdicts.pattern_name(line.worst.beam, line.worst.frequency_hz)
            caption = f"The cut at φ = {line.mask.phi_deg:g}° of {pattern}, where this mask is worst."
        parts = verdicts.line_parts(line)._asdict()
        return cls(worst=line.worst, parts=parts, cut=cut, cut_name=cut_name, caption=caption)


class VerdictWords(Record):
    """A verdict in words."""

    verdict: Outcome
    """That of the whole."""
    against: str
    """What follows the verdict in a heading."""
    lines: list[LineWords]
    """In the specification's order."""
    rule: str
    """How a line is judged."""
    warnings: list[str]
    """The codes of the result's warnings."""

    @classmethod
    def of(cls, result: Result, verdict: Verdict) -> Self:
        return cls(
            verdict=verdict.verdict,
            against=verdicts.against(verdict),
            lines=[LineWords.of(result, line) for line in verdict.lines],
            rule=verdicts.RULE,
            warnings=verdict.warnings,
        )
