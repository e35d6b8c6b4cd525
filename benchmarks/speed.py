"""Speed and memory, as ratios measured in one run: python benchmarks/speed.py"""

import numpy as np
import peers
import psutil
from measuring import best_time, heading, in_fresh_process, peak_megabytes, row
from scipy import fft

import nf2ff
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import error_db, noisy

STEP = 0.48


def beam(waist: float) -> Dipoles:
    return Dipoles.beam(waist, steer_deg=(2, 45), moment=(1, 1j, 0))


def fft_seconds(side: int) -> float:
    """One complex double-precision 2-D FFT by SciPy, at the next fast length."""
    values = np.random.default_rng(0).random((fft.next_fast_len(side),) * 2) + 0j
    return best_time(lambda: fft.fft2(values), 7)[0]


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


def measured_job(samples: dict, antenna: Dipoles, options: dict, repeats: int) -> tuple[float, float, float, str]:
    """Seconds, peak memory, the part of it that the job added, and a description."""
    nf2ff.transform(nf2ff.Scan(**beam(1).plane()), solver="lsq")
    scan = nf2ff.Scan(**samples)
    idle = psutil.Process().memory_info().rss / 2**20
    seconds, result = best_time(lambda: nf2ff.transform(scan, options), repeats)
    found = result.frequencies[0]
    facts = f"{found.solver}, {'×'.join(map(str, found.model.patches))} patches, {found.fit.iterations} iterations"
    facts += f", error {error_db(found, antenna.far_field):.0f} dB"
    return seconds, peak_megabytes(), peak_megabytes() - idle, f"{seconds:.2f} s; {facts}"


def regular_job(side: int, patches: int | None) -> tuple[float, float, float, str]:
    """A sparse array over half of the scan's width: it radiates to all angles, so the fit converges slowly.

    With no patch count, all options are the defaults.
    """
    rng, reach = np.random.default_rng(0), side * STEP / 4 - 4
    elements = [Dipoles.array(1, 1, moment=(1, 1j, 0), center=site) for site in rng.uniform(-reach, reach, (12, 2))]
    antenna = Dipoles(np.vstack([e.positions for e in elements]), np.vstack([e.moments for e in elements]))
    options = {}
    if patches is not None:
        model = {"size_m": [patches * STEP * WAVELENGTH] * 2, "pitch_m": STEP * WAVELENGTH, "margin_m": 0}
        options = {"solver": "lsq", "aperture": model | {"center_m": [0, 0]}}
    return in_fresh_process(measured_job, noisy(antenna.plane(side, STEP, 8)), antenna, options, 3 if patches else 1)


def large_least_squares() -> None:
    seconds, peak, _, facts = regular_job(513, 256)
    ratio = seconds / (2 * fft_seconds(513 + 256))
    row("`lsq`, 513², 256² patches, over one padded FFT a polarisation", f"{ratio:.0f}×", "300×", facts)
    row("Its peak memory", f"{peak:.0f} MB", "1 GB", "")


def ten_times_the_samples() -> None:
    small, large = regular_job(317, 158), regular_job(1001, 500)
    row("Ten times the samples (317² to 1,001²): time", f"{large[0] / small[0]:.1f}×", "15×", large[3])
    row("Memory that the job adds", f"{large[2] / small[2]:.1f}×", "12×", f"{large[2]:.0f} MB")
    seconds, peak, _, facts = regular_job(1001, None)
    row("1,001² with default options and no size", f"{seconds:.1f} s, {peak:.0f} MB", "finishes", facts)


def scattered() -> None:
    rng, antenna = np.random.default_rng(0), Dipoles.array(36, 36, (10, 45))
    samples = antenna.samples(*rng.uniform(-30, 30, (2, 100_000)), rng.uniform(4.85, 5.15, 100_000))
    options = {"aperture": {"size_m": [20 * WAVELENGTH] * 2}}
    seconds, peak, _, facts = in_fresh_process(measured_job, noisy(samples), antenna, options, 1)
    row("100,000 scattered samples, 20 λ aperture", f"{seconds:.1f} s, {peak:.0f} MB", "2 GB", facts)


def plane_wave_spectrum() -> None:
    scan = nf2ff.Scan(**noisy(beam(40).plane(1001, STEP, 8)))
    seconds = best_time(lambda: nf2ff.transform(scan, solver="pws"), 5)[0]
    row(
        "`pws`, 1,001², over one FFT of twice the size", f"{seconds / fft_seconds(2002):.1f}×", "5×", f"{seconds:.2f} s"
    )


if __name__ == "__main__":
    peers.compare()
    heading("Benchmark", "Measured", "Target", "Detail")
    for run in (small_swarm_job, large_least_squares, ten_times_the_samples, scattered, plane_wave_spectrum):
        run()
