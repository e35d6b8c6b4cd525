"""Time and memory up to a million samples, and beside plain NumPy: python benchmarks/scale.py"""

import tempfile
from pathlib import Path

import numpy as np
import psutil
from measuring import best_time, fft_seconds, heading, in_fresh_process, peak_megabytes, row
from scans import STEP, Job, array_sweep, large_grid, sparse_array

import nf2ff
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import error_db, noisy


def small_swarm_job() -> None:
    scan = nf2ff.example_scan()
    ours, result = best_time(lambda: nf2ff.transform(scan), 5)
    sources = result.frequencies[0].sources

    def plain_svd() -> np.ndarray:
        x, y = (grid.ravel() for grid in np.meshgrid(sources.x_m, sources.y_m))
        kr = 2 * np.pi / WAVELENGTH * np.sqrt((scan.x[:, None] - x) ** 2 + (scan.y[:, None] - y) ** 2 + scan.z[0] ** 2)
        u, s, vh = np.linalg.svd((1 + 1j * kr) * np.exp(-1j * kr) / kr**3, full_matrices=False)
        data = np.concatenate(list(scan.fields.values())).T
        return vh.conj().T @ ((s / (s**2 + (0.02 * s[0]) ** 2))[:, None] * (u.conj().T @ data))

    theirs = best_time(plain_svd, 5)[0]
    row("Default swarm job, 33², over a numpy SVD solve", f"{ours / theirs:.1f}×", "5×", f"{ours:.2f} s")


def sweep_from_a_file(path: Path) -> tuple[float, float]:
    return best_time(lambda: nf2ff.transform(path), 1)[0], peak_megabytes()


def long_sweep() -> None:
    with tempfile.TemporaryDirectory() as folder:
        nf2ff.write_scan(array_sweep(101, 8, np.linspace(8, 12, 201), np.array([17])), path := Path(folder, "sweep.h5"))
        seconds, peak = in_fresh_process(sweep_from_a_file, path)
    row("101², 201 frequencies", f"{peak:.0f} MB", "1.5 GB", f"{seconds:.0f} s")


def measured_job(job: Job, antenna: Dipoles) -> tuple[float, float, float, str]:
    """Seconds, peak memory, the part of it that the job added, and a description."""
    nf2ff.transform(nf2ff.example_scan(), solver="lsq")
    idle = psutil.Process().memory_info().rss / 2**20
    seconds, result = best_time(lambda: nf2ff.transform(*job), 1)
    found = result.frequencies[0]
    facts = f"{found.solver}, {'×'.join(map(str, found.model.patches))} patches, {found.fit.iterations} iterations"
    facts += f", error {error_db(found, antenna.far_field):.0f} dB"
    return seconds, peak_megabytes(), peak_megabytes() - idle, f"{seconds:.2f} s; {facts}"


def ten_times_the_samples() -> None:
    small, large = (in_fresh_process(measured_job, large_grid(side), sparse_array(side)) for side in (317, 1001))
    row("Ten times the samples (317² to 1,001²): time", f"{large[0] / small[0]:.1f}×", "15×", large[3])
    row("Memory that the job adds", f"{large[2] / small[2]:.1f}×", "12×", f"{large[2]:.0f} MB")
    seconds, peak, _, facts = in_fresh_process(measured_job, Job(large_grid(1001).scan, {}), sparse_array(1001))
    row("1,001² with default options and no size", f"{seconds:.1f} s, {peak:.0f} MB", "finishes", facts)


def scattered() -> None:
    rng, antenna = np.random.default_rng(0), Dipoles.array(36, 36, (10, 45))
    samples = antenna.samples(*rng.uniform(-30, 30, (2, 100_000)), rng.uniform(4.85, 5.15, 100_000))
    options = {"aperture": {"size_m": [20 * WAVELENGTH] * 2}}
    seconds, peak, _, facts = in_fresh_process(measured_job, Job(nf2ff.Scan(**noisy(samples)), options), antenna)
    row("100,000 scattered samples, 20 λ aperture", f"{seconds:.1f} s, {peak:.0f} MB", "2 GB", facts)


def plane_wave_spectrum() -> None:
    scan = nf2ff.Scan(**noisy(Dipoles.beam(40, (2, 45), (1, 1j, 0)).plane(1001, STEP, 8)))
    seconds = best_time(lambda: nf2ff.transform(scan, solver="pws"), 5)[0]
    row(
        "`pws`, 1,001², over one FFT of twice the size", f"{seconds / fft_seconds(2002):.1f}×", "5×", f"{seconds:.2f} s"
    )


if __name__ == "__main__":
    heading("Benchmark", "Measured", "Target", "Detail")
    for run in (small_swarm_job, long_sweep, ten_times_the_samples, scattered, plane_wave_spectrum):
        run()
