"""Speed and memory, as ratios measured in one run: python benchmarks/speed.py [--rows NAME ...] [--walk]

A unit is one NumPy SVD of a complex 1,089 × 360 matrix. Each row runs in a process of its own.
"""

import argparse
import importlib.util
import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import scans
from measuring import best_time, fft_seconds, heading, in_fresh_process, peak_megabytes, row, unit_seconds
from scans import Job

import nf2ff
from truth import robots
from truth.compare import error_db

#: A transform that is quicker than this is timed twice, as the first may still load kernels.
REPEATED_UNDER_S = 2.0
SIDES = (17, 25, 33, 49, 65, 97, 129, 257, 513)
#: A step of the walk is a cliff if its time grows by this many times what its samples do.
CLIFF = 2


class Work(NamedTuple):
    """A row of the table. With several jobs, it gives the slowest."""

    title: str
    jobs: Callable[[], list[Job]]
    reach: float | str = ""
    aim: float | str = ""
    scale: Literal["units", "FFTs", "s"] = "units"


def one(make: Callable[[], nf2ff.Scan], **options: object) -> Callable[[], list[Job]]:
    return lambda: [Job(make(), options)]


WORK = {
    "horn": Work("25², no size, with an echo and backlash", one(lambda: scans.echoing_sweep(1)), 12, 3),
    "sweep": Work("The same at 31 frequencies, each", one(lambda: scans.echoing_sweep(31)), 5, 0.7),
    "gated": Work("That sweep with a gate, each", one(lambda: scans.echoing_sweep(31), gate="auto"), 5, 0.7),
    "beams": Work(
        "49², 64 beams, each", one(lambda: scans.array_sweep(49, 8, np.array([10]), np.linspace(-30, 30, 64))), 1.5, 0.3
    ),
    "array": Work(
        "81², 11 frequencies, each",
        one(lambda: scans.array_sweep(81, 16, np.linspace(8, 12, 11), np.array([17]))),
        8,
        3,
    ),
    "antennas": Work("One antenna of each family of the zoo", scans.zoo_jobs, 20, 8),
    "poses": Work("A waveguide on a cap, an arc and an unsteady plane", scans.robot_jobs, 40, 15),
    "scattered": Work(
        "20,000 scattered samples, no size", one(lambda: scans.of_size(142, False, True, False)[0]), 60, scale="s"
    ),
    "unsteady": Work(
        "20,000 on an unsteady plane", one(lambda: scans.posed_beam(6, *scans.unsteady_plane(142, 5))), 60, scale="s"
    ),
    "cap": Work(
        "20,000 on a cap 160 λ from a 70 λ beam",
        one(lambda: scans.posed_beam(14, *robots.cap(160, 30, 20_000))),
        60,
        scale="s",
    ),
    "513": Work("513² with 256² patches, by `lsq`", lambda: [scans.large_grid(513)], 130, 50, "FFTs"),
}


def seconds_a_pattern(scan: nf2ff.Scan | Path, options: dict) -> tuple[float, nf2ff.Result]:
    transform = partial(nf2ff.transform, scan, options)
    seconds, result = best_time(transform, 1)
    if seconds < REPEATED_UNDER_S:
        seconds = min(seconds, best_time(transform, 1)[0])
    return seconds / len(result.frequencies), result


def measure(jobs: list[Job], scale: str) -> tuple[list[float], list[float], float, float]:
    """Each job's time for a pattern, those that `pws` can do likewise, the seconds of the scale, and peak memory."""
    nf2ff.transform(nf2ff.example_scan())
    ours = [seconds_a_pattern(*job)[0] for job in jobs]
    peak, classical = peak_megabytes(), []
    for scan, options in jobs:
        try:
            classical.append(seconds_a_pattern(scan, options | {"solver": "pws"})[0])
        except nf2ff.InputError:
            continue  # it needs a regular grid
    # The FFT is the convolution's, once for each polarisation.
    reference = {"units": unit_seconds, "FFTs": lambda: 2 * fft_seconds(513 + 256), "s": lambda: 1.0}[scale]()
    return ours, classical, reference, peak


def print_work(work: Work) -> None:
    ours, classical, reference, peak = in_fresh_process(measure, work.jobs(), work.scale)

    def slowest(seconds: list[float]) -> str:
        median = f" (median {np.median(seconds) / reference:.1f})" if len(seconds) > 1 else ""
        return f"{max(seconds) / reference:.{1 if max(seconds) > reference else 2}f} {work.scale}{median}"

    by_pws = slowest(classical) if classical else "cannot"
    row(work.title, slowest(ours), work.reach, work.aim, by_pws, f"{max(ours):.2f} s", f"{peak:.0f} MB")


def swarm_over_pyswarms() -> tuple[float, float]:
    import peers

    problem = peers.HornProblem()
    ours, theirs = (peers.race(problem, run)[0] for run in (peers.ours, peers.with_pyswarms))
    return ours / theirs, peak_megabytes()


def print_swarm() -> None:
    measured, peak = 'needs pip install -e ".[bench]"', ""
    if importlib.util.find_spec("pyswarms"):
        ratio, megabytes = in_fresh_process(swarm_over_pyswarms)
        measured, peak = f"{ratio:.1f}×", f"{megabytes:.0f} MB"
    row("The swarm's evaluations a second, over those of pyswarms", measured, 15, 25, "", "", peak)


def print_command() -> None:
    """The best of four runs, so that the first may fill the caches."""
    example = Path(__file__).parent.parent / "data" / "horn.h5"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "nf2ff", "transform", str(example), "-o", str(Path(folder, "horn.json"))]
        ours, classical = (
            best_time(partial(subprocess.run, command + flags, check=True, capture_output=True), 4)[0]
            for flags in ([], ["--solver", "pws"])
        )
    row("`nf2ff transform` on the example, whole process", f"{ours:.2f} s", 1.5, 1.1, f"{classical:.2f} s", "", "")


ROWS = {name: partial(print_work, work) for name, work in WORK.items()} | {
    "swarm": print_swarm,
    "command": print_command,
}


def walk(sides: list[int], seconds: float) -> None:
    """Each kind of scan gets an equal share of the time, and ends at the size that would overrun it."""
    nf2ff.transform(nf2ff.example_scan())
    unit, end = unit_seconds(), time.perf_counter() + seconds
    kinds = list(product((False, True), repeat=3))
    heading("Units, and the error within 60°", *(f"{side}²" for side in sides))
    for number, (is_scattered, is_deep, has_size) in enumerate(kinds):
        own_end = time.perf_counter() + (end - time.perf_counter()) / (len(kinds) - number)
        cells, last_side, last_seconds = [], None, 0.0
        for side in sides:
            if time.perf_counter() + last_seconds > own_end:
                cells.append("out of time")
                continue
            scan, antenna = scans.of_size(side, is_deep, is_scattered, has_size)
            elapsed, result = seconds_a_pattern(scan, {})
            explained = last_seconds * (side / last_side) ** 2 if last_side else math.inf
            mark = f" **cliff, {elapsed / explained:.1f}×**" if elapsed > CLIFF * explained else ""
            cells.append(f"{elapsed / unit:.1f}{mark}, {error_db(result.frequencies[0], antenna.far_field):.0f} dB")
            last_side, last_seconds = side, elapsed
        kind = ("grid", "scattered")[is_scattered], ("flat", "deep")[is_deep], ("no size", "size given")[has_size]
        row(", ".join(kind).capitalize(), *cells)
    print(f"\nA unit is {unit:.3f} s. A cliff is a step that costs over {CLIFF} times what its samples explain.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="*", choices=ROWS, default=list(ROWS), help="only these rows of the table")
    parser.add_argument("--scan", nargs="+", type=Path, default=[], help="a row for each of these files too")
    parser.add_argument("--options", type=json.loads, default={}, help="for those files, as JSON")
    parser.add_argument("--walk", action="store_true", help="walk the size of a scan, in place of the table")
    parser.add_argument("--sides", nargs="+", type=int, default=SIDES, help="the walk's samples along one side")
    parser.add_argument("--seconds", type=float, default=330, help="about the most that the walk may take")
    arguments = parser.parse_args()
    if arguments.walk:
        walk(sorted(arguments.sides), arguments.seconds)
        return
    heading("Work", "Measured", "Reach", "Aim", "`pws`", "Time for a pattern", "Peak memory")
    for name in arguments.rows:
        ROWS[name]()
    for path in arguments.scan:
        print_work(Work(path.name, partial(list, [Job(path, arguments.options)])))


if __name__ == "__main__":
    main()
