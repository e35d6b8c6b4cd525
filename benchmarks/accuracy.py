"""Each solver's error against independent truth, and the figure in docs/: python benchmarks/accuracy.py"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measuring import best_time, heading, row

import nf2ff
from nf2ff.examples import APERTURE, HORN, WAVELENGTH
from truth.closed_form import te10_far_field
from truth.compare import error_db, errors, noisy
from truth.nec import DipoleArray

FIGURE = Path(__file__).parent.parent / "docs" / "error-against-angle.png"
STYLES = {"pso": {"color": "C0", "lw": 2.5}, "lsq": {"color": "k", "lw": 0.8, "ls": "--"}, "pws": {"color": "C1"}}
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
    patch_space()
