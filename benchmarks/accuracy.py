"""Each solver's error against independent truth, and the figure in docs/: python benchmarks/accuracy.py"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measuring import best_time, heading, row

import nf2ff
from nf2ff.examples import APERTURE, HORN, WAVELENGTH
from truth.closed_form import Dipoles, te10_far_field
from truth.compare import band_over_error, error_db, errors, levelled, noisy
from truth.nec import DipoleArray
from truth.ranges import Range, random_day

FIGURE = Path(__file__).parent.parent / "docs" / "error-against-angle.png"
STYLES = {"pso": {"color": "C0", "lw": 2.5}, "lsq": {"color": "k", "lw": 0.8, "ls": "--"}, "pws": {"color": "C1"}}
UNCORRECTED = {"corrections": False}
FAULTY_RANGES = {
    "Drift of 15° and 0.3 dB, with a tie line": Range(tied=True, drift_deg=15, drift_db=0.3),
    "2° from line to line, with none": Range(line_deg=2, serpentine=False),
    "Backlash of ±0.04 λ": Range(backlash=0.04),
    "Leakage at -45 dB": Range(leakage_db=-45),
    "A stray source at -28 dB": Range(stray=(-28, 6, -3)),
    "Five lost samples": Range(dropouts=5),
    "An ordinary day: all of these but the second, each milder": Range(
        tied=True, noise_db=-55, cable_noise_deg=0.4,
        drift_deg=8, backlash=0.02, leakage_db=-50, stray=(-35, -6, 4), dropouts=3,
    ),
}  # fmt: skip
Case = tuple[nf2ff.Scan, Callable]


def nec(array: DipoleArray) -> Case:
    return nf2ff.Scan(**noisy(array.near_field()), aperture_size=array.size_m), array.far_field


def cases() -> dict[str, Case]:
    return {
        "Horn, one plane": (nf2ff.example_scan(), te10_far_field(HORN)),
        "6×6 array steered 25°": nec(DipoleArray(6, 6, steer_deg=(25, 45))),
        "4×4 circularly polarised array": nec(DipoleArray(4, 4, dipoles=(("x", 1), ("y", 1j)))),
        "Horn, five planes, no noise": (HORN.five_plane_scan(16), te10_far_field(HORN)),
        "1 λ aperture, five planes, no noise": (APERTURE.five_plane_scan(12), te10_far_field(APERTURE)),
    }


def solvers() -> None:
    figure = Figure(figsize=(11, 3.4), layout="constrained")
    panels = list(figure.subplots(1, 3, sharey=True))
    panels[0].set(ylabel="Error relative to the peak (dB)", ylim=(-80, -10))
    heading("Error within 60° / 80° (dB)", *(f"`{solver}`" for solver in STYLES))
    for name, (scan, truth) in cases().items():
        planar, cells = np.ptp(scan.z) == 0, []
        panel = panels.pop(0) if planar else None
        for solver in STYLES if planar else ("pso", "lsq"):
            found = nf2ff.transform(scan, solver=solver).frequencies[0]
            cells.append(f"{error_db(found, truth, 60):.0f} / {error_db(found, truth, 80):.0f}")
            if panel is not None:
                theta, error = errors(found, truth)
                worst = [error[np.abs(theta) == angle].max() for angle in range(90)]
                panel.plot(20 * np.log10(worst), label=solver, **STYLES[solver])
        if panel is not None:
            panel.set(title=name, xlabel="θ (degrees)", xlim=(0, 90))
            panel.grid(alpha=0.3)
        row(name, *cells, *["no grid"] * (not planar))
    figure.axes[0].legend()
    figure.savefig(FIGURE, dpi=100)


def imperfect_scans() -> None:
    antenna, size = Dipoles.array(7, 5, (12, 40), (0.2, 1, 0)), (3.85 * WAVELENGTH, 2.75 * WAVELENGTH)
    heading("Error within 60° / 80° (dB)", "Default", "No corrections", "`pws`", "Band covers")
    for name, scanner in FAULTY_RANGES.items():
        scan = nf2ff.Scan(**scanner.measure(antenna), aperture_size=size)
        results = [nf2ff.transform(scan, given).frequencies[0] for given in ({}, UNCORRECTED, {"solver": "pws"})]
        truths = [levelled(found, antenna.far_field) for found in results]
        pairs = list(zip(results, truths, strict=True))
        cells = [f"{error_db(found, truth, 60):.0f} / {error_db(found, truth, 80):.0f}" for found, truth in pairs]
        row(name, *cells, f"{(band_over_error(*pairs[0]) >= 1).mean():.0%}")


def one_day(seed: int) -> dict[str, float]:
    antenna, size, scanner = random_day(seed)
    scan = nf2ff.Scan(**scanner.measure(antenna), aperture_size=size)
    found, classical = (nf2ff.transform(scan, solver=solver).frequencies[0] for solver in ("auto", "pws"))
    truth = levelled(found, antenna.far_field)
    ratios = band_over_error(found, truth)
    return {
        "error": error_db(found, truth),
        "classical": error_db(classical, levelled(classical, antenna.far_field)),
        "coverage": (ratios >= 1).mean(),
        "slack": 20 * np.log10(np.median(ratios)),
        "invented": any(e.state == "corrected" and e.term not in scanner.faults() for e in found.range_errors),
    }


def coverage_study(seeds: range = range(1000, 1150)) -> None:
    """These seeds are not among those that the constants were tuned on."""
    days = [one_day(seed) for seed in seeds]
    column = {name: np.array([day[name] for day in days]) for name in days[0]}
    heading(f"{len(days)} random arrays and ranges", "Median", "Worst tenth", "Worst")
    for name, values in (("Error within 60°", column["error"]), ("The same by `pws`", column["classical"])):
        row(name, *(f"{value:.0f} dB" for value in np.percentile(values, [50, 90, 100])))
    row("Angles that the band covers", *(f"{value:.0%}" for value in np.percentile(column["coverage"], [50, 10, 0])))
    row("Band over error", *(f"{value:.0f} dB" for value in np.percentile(column["slack"], [50, 90, 100])))
    print(f"\nScans with 90 % or more of their angles covered: {(column['coverage'] >= 0.9).sum()}")
    print(f"Scans corrected for an error that they lack: {column['invented'].sum()}")


def patch_space() -> None:
    model = {"margin_m": 0, "pitch_m": (5.5 * WAVELENGTH / 17, 2.75 * WAVELENGTH / 15), "currents": "mx"}
    heading("Horn in patch space, 5 seeds", "Error within 60°", "Time")
    for name, scan in (("One plane", HORN.plane_scan(16, 4)), ("Five planes", HORN.five_plane_scan(16))):
        options = ({"seed": seed, "pso": {"space": "patch"}, "aperture": model} for seed in range(5))
        runs = [best_time(lambda s=scan, o=chosen: nf2ff.transform(s, o), 1) for chosen in options]
        found = [error_db(result.frequencies[0], te10_far_field(HORN)) for _, result in runs]
        row(name, f"{min(found):.0f} to {max(found):.0f} dB", f"{np.median([run[0] for run in runs]):.1f} s")


if __name__ == "__main__":
    solvers()
    imperfect_scans()
    coverage_study()
    patch_space()
