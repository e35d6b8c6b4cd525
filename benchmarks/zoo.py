"""Errors, bands and trust on a seeded zoo of antennas: python benchmarks/zoo.py [--seeds 0-69] [--rooms | --shaped]

Seeds 0 to 999 are for tuning. The default, 1000 to 1209, is held out.
"""

import argparse
import multiprocessing
import time
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import psutil
from measuring import heading, row
from threadpoolctl import threadpool_limits

import nf2ff
from nf2ff.result import FrequencyResult
from truth.compare import band_over_error, codes, error_db, errors, levelled
from truth.figures import intervals_hold, true_figures_for
from truth.shaped import draw_shaped
from truth.verdicts import count_verdicts
from truth.zoo import Draw, draw, draw_in_room

#: The bars: decibels over another method's error, and the share of the angles that the band covers.
MOST_HARM_DB, LEAST_COVER = 3, 0.9
#: Inside the trusted angle, a level above the first is right to the second, and no error is above the third.
STRONG_DB, LEVEL_TOLERANCE_DB, WORST_ERROR_DB = -20, 1.5, -25
#: A trusted angle under this is true at little cost, so such draws are counted too.
USEFUL_TRUST_DEG = 40


@dataclass(frozen=True)
class Outcome:
    """One draw. Each error is a pair, within 60° and within 80°, in decibels relative to the peak."""

    seed: int
    family: str
    given: list[str]
    faults: set[str]
    corrected: set[str]
    error: tuple[float, float]
    classical: tuple[float, float]
    uncorrected: tuple[float, float]
    cover: float
    slack_db: float
    trusted_deg: float
    trust_is_true: bool
    #: For each figure that has an interval, whether the truth lies in it.
    held: dict[str, bool]
    #: How many lines of a specification near the truth pass, fail, are undecided and are decided wrongly.
    verdicts: Counter
    warnings: set[str]
    seconds: float


def trust_is_true(found: FrequencyResult, truth: Callable) -> bool:
    theta, error = errors(found, truth)
    true = np.concatenate([np.linalg.norm(truth(cut.theta_deg, cut.phi_deg), axis=0) for cut in found.cuts])
    ours = np.concatenate([np.linalg.norm([cut.e_theta, cut.e_phi], axis=0) for cut in found.cuts])
    trusted_deg = found.metrics.trusted_angle_deg
    inside = (np.abs(theta) <= trusted_deg) & (trusted_deg > 0)
    strong = inside & (true > true.max() * 10 ** (STRONG_DB / 20))
    levels_are_right = (np.abs(20 * np.log10(ours[strong] / true[strong])) <= LEVEL_TOLERANCE_DB).all()
    return bool(levels_are_right and (error[inside] <= 10 ** (WORST_ERROR_DB / 20)).all())


def solved(case: Draw, **options: object) -> tuple[nf2ff.Result, Callable]:
    """A result, and the truth to hold it against. Only a drift leaves one complex factor open."""
    result = nf2ff.transform(nf2ff.Scan(**case.samples), case.options | options, max_threads=1)
    return result, levelled(result.frequencies[0], case.far_field) if "drift" in case.faults else case.far_field


def both_errors(result: nf2ff.Result, truth: Callable) -> tuple[float, float]:
    found = result.frequencies[0]
    return error_db(found, truth, 60), error_db(found, truth, 80)


def one_draw(seed: int, drawn: Callable[[int], Draw]) -> Outcome:
    case = drawn(seed)
    start = time.process_time()
    result, truth = solved(case)
    seconds = time.process_time() - start
    found = result.frequencies[0]
    figures = true_figures_for(found, truth)
    is_one_plane = np.ptp(case.samples["z"]) == 0
    corrected = {line.term for line in found.range_errors if line.state == "corrected"}
    error, ratios = both_errors(result, truth), band_over_error(found, truth)
    return Outcome(
        seed=seed,
        family=case.family,
        given=["size"] * ("aperture_size" in case.samples) + list(case.options),
        faults=case.faults,
        corrected=corrected,
        error=error,
        classical=both_errors(*solved(case, solver="pws")) if is_one_plane else (np.nan, np.nan),
        uncorrected=both_errors(*solved(case, corrections=False)) if corrected else error,
        cover=(ratios >= 1).mean(),
        slack_db=20 * np.log10(np.median(ratios)),
        trusted_deg=found.metrics.trusted_angle_deg,
        trust_is_true=trust_is_true(found, truth),
        held=intervals_hold(found, truth, figures=figures),
        verdicts=count_verdicts(result, truth, figures),
        warnings=codes(found),
        seconds=seconds,
    )


def attempt(seed: int, drawn: Callable[[int], Draw]) -> Outcome | str:
    """One draw that fails must not lose the others."""
    try:
        return one_draw(seed, drawn)
    except Exception as error:
        return f"Seed {seed} failed: {error!r}"


def warm_up() -> None:
    """So that no draw is charged for loading the kernels, and the truth keeps to one core too."""
    threadpool_limits(1)
    nf2ff.transform(nf2ff.example_scan(), max_threads=1)


def listed(names: Iterable[object]) -> str:
    return ", ".join(map(str, sorted(names))) or "-"


def pair(values: Iterable[float], unit: str = ".0f") -> str:
    return " / ".join(format(value, unit) for value in values)


def draw_cells(one: Outcome) -> dict[str, object]:
    return {
        "Seed": one.seed,
        "Family": one.family,
        "Given": listed(one.given),
        "Range's errors": listed(one.faults),
        "Error within 60° / 80° (dB)": pair(one.error),
        "`pws`": pair(one.classical),
        "No corrections": pair(one.uncorrected),
        "Band covers": f"{one.cover:.0%}",
        "Slack (dB)": f"{one.slack_db:.0f}",
        "Trusted": f"{one.trusted_deg:.0f}°" + " untrue" * (not one.trust_is_true),
        "Invented": listed(one.corrected - one.faults),
        "Missed": listed(one.faults - one.corrected),
        "Intervals that fail": listed(name for name, held in one.held.items() if not held),
        "Warnings": listed(one.warnings),
        "CPU (s)": f"{one.seconds:.1f}",
    }


def by_family(outcomes: list[Outcome]) -> None:
    groups = {
        family: [one for one in outcomes if one.family == family] for family in sorted({one.family for one in outcomes})
    }
    groups["With no size"] = [one for one in outcomes if "size" not in one.given]
    groups["With a probe"] = [one for one in outcomes if "probe" in one.given]
    groups["With range errors"] = [one for one in outcomes if one.faults]
    groups["All"] = outcomes
    heading(
        "Median / worst", "Draws", "Within 60° (dB)", "`pws`", "Within 80° (dB)", "`pws`",
        "Band covers", "Slack (dB)", "Trusted (°)", "CPU (s)",
    )  # fmt: skip
    for name, group in groups.items():
        if group:
            rows = [(one.error[0], one.classical[0], one.error[1], one.classical[1]) for one in group]
            cells = [pair(column) for column in np.percentile(rows, [50, 100], axis=0).T]
            cells.append(pair(np.percentile([one.cover for one in group], [50, 0]), ".0%"))
            cells.append(pair(np.percentile([one.slack_db for one in group], [50, 100])))
            cells.append(pair(np.percentile([one.trusted_deg for one in group], [50, 0])))
            cells.append(pair(np.percentile([one.seconds for one in group], [50, 100]), ".1f"))
            row(name, len(group), *cells)


def against_bars(outcomes: list[Outcome]) -> None:
    worse = f"Within 60°, over {MOST_HARM_DB} dB worse than"
    bars: dict[str, Callable[[Outcome], object]] = {
        f"{worse} `pws`": lambda one: one.error[0] > one.classical[0] + MOST_HARM_DB,
        f"{worse} with no corrections": lambda one: one.error[0] > one.uncorrected[0] + MOST_HARM_DB,
        f"The band covers under {LEAST_COVER:.0%} of the angles": lambda one: one.cover < LEAST_COVER,
        "The trusted angle is untrue": lambda one: not one.trust_is_true,
        f"The trusted angle is under {USEFUL_TRUST_DEG}°": lambda one: one.trusted_deg < USEFUL_TRUST_DEG,
        "Corrected for an error that it lacks": lambda one: one.corrected - one.faults,
        "Not corrected for an error that it has": lambda one: one.faults - one.corrected,
    }
    heading(f"Of {len(outcomes)} draws", "Count", "Seeds")
    for name, fails in bars.items():
        seeds = [one.seed for one in outcomes if fails(one)]
        row(name, len(seeds), listed(seeds))

    heading("Figure", "Intervals given", "Hold the truth")
    for name in sorted({name for one in outcomes for name in one.held}):
        held = [one.held[name] for one in outcomes if name in one.held]
        row(f"`{name}`", len(held), sum(held))
    verdicts = sum((one.verdicts for one in outcomes), Counter())
    print(f"\nVerdicts: {listed(f'{verdict} ({count})' for verdict, count in verdicts.items())}")
    warnings = Counter(code for one in outcomes for code in one.warnings)
    print(f"\nWarnings: {listed(f'{code} ({count})' for code, count in warnings.items())}")


def seed_ranges(text: str) -> list[int]:
    ranges = [part.split("-") for part in text.split(",")]
    return [seed for ends in ranges for seed in range(int(ends[0]), int(ends[-1]) + 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=seed_ranges, default="1000-1209", help="such as 0-69 or 3,10-12, ends included")
    parser.add_argument("--jobs", type=int, default=psutil.cpu_count(), help="processes; one for each core by default")
    parser.add_argument("--each", action="store_true", help="print a line for each draw")
    parser.add_argument("--rooms", action="store_true", help="put the antennas in imperfect rooms and before robots")
    parser.add_argument("--shaped", action="store_true", help="other antennas, whose field is shaped on purpose")
    arguments = parser.parse_args()
    drawn = draw_in_room if arguments.rooms else draw_shaped if arguments.shaped else draw
    outcomes, failures = [], []
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn"), warm_up) as pool:
        for one in pool.map(partial(attempt, drawn=drawn), arguments.seeds):
            if isinstance(one, str):
                failures.append(one)
                continue
            if arguments.each:
                cells = draw_cells(one)
                if not outcomes:
                    heading(*cells)
                row(*cells.values())
            outcomes.append(one)
    by_family(outcomes)
    against_bars(outcomes)
    if failures:
        raise SystemExit("\n".join(["These draws are not in the tables:", *failures]))


if __name__ == "__main__":
    main()
