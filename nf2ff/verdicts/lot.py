"""Many units against one specification: their verdicts, and each line's mean, spread and outliers."""

from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean, median, stdev

from nf2ff.errors import InputError
from nf2ff.utils.schema import Record
from nf2ff.verdicts.records import Finding, Outcome, Verdict, worst_of

#: An outlier lies this many robust standard deviations from the median.
OUTLIER_DEVIATIONS = 3.5
#: The standard deviation of a normal distribution over its median absolute deviation.
DEVIATION_PER_MAD = 1.4826
#: Fewer units than this say too little of what is usual.
FEWEST_FOR_OUTLIERS = 5
#: Units' frequencies are the same if they agree to so many digits, as some files keep only single precision.
FREQUENCY_DIGITS = 6


class Spread(Record):
    """One line of a specification at one pattern, over a lot. It is of a limit's figure, or of a mask's margin."""

    line: int
    """The index in each verdict's `lines`."""
    frequency_hz: float
    """The pattern's frequency, in hertz."""
    beam: str | None
    """The pattern's beam."""
    count: int
    """The units that have a value. One whose figure is missing, untrusted or hidden by the band has none."""
    mean: float
    """The mean of those values, in the figure's own unit, or for a mask in decibels."""
    deviation: float | None
    """Their sample standard deviation. Null for a single unit."""
    least: float
    """The least of them."""
    most: float
    """The greatest of them."""
    outliers: list[str]
    """The units that lie far from the median, both for the lot's spread and for their own interval. They may pass."""


class Lot(Record):
    """The verdicts of many units."""

    verdict: Outcome
    """The worst among the units."""
    units: dict[str, Verdict]
    """Each unit's verdict, by its name."""
    spreads: list[Spread]
    """One for each line and pattern at which some unit has a value, line by line."""


def summarize_lot(verdicts: Mapping[str, Verdict]) -> Lot:
    """Gather the verdicts of many units, and find each line's mean, spread and outliers.

    An outlier lies over 3.5 robust standard deviations from the median, and its own interval does not hold the
    median. A lot of fewer than five has none.

    Parameters
    ----------
    verdicts
        From `check` with one specification, by the name of each unit.

    Returns
    -------
    Lot
        The verdicts, and their statistics at each beam and frequency.

    Raises
    ------
    InputError
        If there is no verdict, or they are not all against the same specification.
    """
    asked = {tuple(line.limit or line.mask for line in verdict.lines) for verdict in verdicts.values()}
    if len(asked) != 1:
        raise InputError("A lot needs at least one verdict, and all against the same specification.")
    groups: dict[tuple[int, str | None, float], dict[str, Finding]] = defaultdict(dict)
    for name, verdict in verdicts.items():
        for index, line in enumerate(verdict.lines):
            for finding in line.findings:
                if finding.value is not None and finding.reason != "misread":
                    frequency_hz = float(f"{finding.frequency_hz:.{FREQUENCY_DIGITS}g}")
                    groups[index, finding.beam, frequency_hz][name] = finding
    spreads = [_spread(*key, findings) for key, findings in groups.items()]
    return Lot(
        verdict=worst_of(verdict.verdict for verdict in verdicts.values()),
        units=dict(verdicts),
        spreads=sorted(spreads, key=lambda spread: spread.line),
    )


def _tallied(finding: Finding) -> tuple[float | None, float | None, float | None]:
    """The number that a lot is compared by, and the ends of its interval: a figure, or a mask's margin."""
    if finding.theta_deg is None:
        return finding.value, finding.low, finding.high
    return finding.margin, finding.least_margin, finding.most_margin


def _spread(line: int, beam: str | None, frequency_hz: float, findings: dict[str, Finding]) -> Spread:
    numbers = {name: _tallied(finding) for name, finding in findings.items()}
    values = {name: value for name, (value, _, _) in numbers.items() if value is not None}
    middle = median(values.values())
    # The median's deviation, since an outlier would inflate the standard one and so hide itself.
    reach = OUTLIER_DEVIATIONS * DEVIATION_PER_MAD * median(abs(value - middle) for value in values.values())
    outliers = []
    for name, value in values.items():
        _, low, high = numbers[name]
        end_toward_middle = low if value > middle else high
        could_be_usual = end_toward_middle is not None and abs(end_toward_middle - value) >= abs(middle - value)
        if abs(value - middle) > reach and not could_be_usual and len(values) >= FEWEST_FOR_OUTLIERS:
            outliers.append(name)
    return Spread(
        line=line,
        frequency_hz=frequency_hz,
        beam=beam,
        count=len(values),
        mean=fmean(values.values()),
        deviation=stdev(values.values()) if len(values) > 1 else None,
        least=min(values.values()),
        most=max(values.values()),
        outliers=outliers,
    )
