"""Speed and memory, as ratios measured in one run: python benchmarks/speed.py"""

import tempfile
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import peers
import psutil
from measuring import best_time, heading, in_fresh_process, peak_megabytes, row
from scipy import fft

import nf2ff
from truth.closed_form import FREQUENCY, WAVELENGTH, Dipoles
from truth.compare import error_db, noisy
from truth.ranges import Range

STEP = 0.48
SIDES = (21, 33, 49, 65, 81, 101, 129, 181, 257, 513, 1001)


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


def unit_seconds() -> float:
    """One numpy SVD of a complex 1,089 × 360 matrix."""
    matrix = np.random.default_rng(0).normal(size=(1089, 360, 2)) @ [1, 1j]
    return best_time(lambda: np.linalg.svd(matrix, full_matrices=False), 5)[0]


def array_sweep(side: int, elements: int, gigahertz: np.ndarray, steers_deg: np.ndarray) -> nf2ff.Scan:
    """A square array, half a wavelength apart at 10 GHz, with a cross-polar level of -30 dB."""
    axis, fields = (np.arange(side) - side // 2) * 0.42, []
    x, y = (values.ravel() for values in np.meshgrid(axis, axis))
    for seed, (steer, ratio) in enumerate(product(steers_deg, gigahertz / 10)):
        antenna = Dipoles.array(elements, elements, (steer, 0), (0.03, 1, 0), spacing=0.5 * ratio)
        samples = noisy(antenna.samples(x * ratio, y * ratio, np.full(len(x), 4 * ratio)), seed=seed)
        fields.append((samples["ex"], samples["ey"]))
    ex, ey = np.reshape(np.swapaxes(fields, 0, 1), (2, len(steers_deg), len(gigahertz), -1))
    beam, size = [f"{steer:.1f}°" for steer in steers_deg], [0.5 * elements * WAVELENGTH] * 2
    position = x * WAVELENGTH, y * WAVELENGTH, 4 * WAVELENGTH
    return nf2ff.Scan(1e9 * gigahertz, *position, ex=ex, ey=ey, beam=beam, aperture_size=size)


def echoing_sweep(count: int) -> nf2ff.Scan:
    """As a simple range measures a horn: one polarisation, 25 × 25, with an echo and backlash, and no size."""
    ratios, rows = np.linspace(0.85, 1.15, count + 2)[1:-1], []
    for seed, ratio in enumerate(ratios):
        scanner = Range(25, 0.45 * ratio, (6 * ratio,), noise_db=-50, backlash=0.01 * ratio, echo_db=-25, seed=seed)
        rows.append(scanner.measure(Dipoles.array(9, 8, spacing=0.5 * ratio))["ey"])
    x, y, z = (values * WAVELENGTH for values in Range(25, 0.45, (6,)).path()[:3])
    return nf2ff.Scan(FREQUENCY * ratios, x, y, z, ey=rows)


def daily_work() -> None:
    scans = {
        "25², no size, with an echo and backlash": (echoing_sweep(1), 12),
        "The same at 31 frequencies": (echoing_sweep(31), 5),
        "81², two polarisations, 11 frequencies": (array_sweep(81, 16, np.linspace(8, 12, 11), np.array([17])), 8),
        "49², 64 beams": (array_sweep(49, 8, np.array([10]), np.linspace(-30, 30, 64)), 1.5),
    }
    heading("Default options", "Units a pattern", "Target", "Time")
    for name, (scan, target) in scans.items():
        seconds, result = best_time(partial(nf2ff.transform, scan), 2)
        row(name, f"{seconds / unit_seconds() / len(result.frequencies):.1f}", target, f"{seconds:.1f} s")


def sweep_from_a_file(path: Path) -> tuple[float, float]:
    return best_time(lambda: nf2ff.transform(path), 1)[0], peak_megabytes()


def long_sweep() -> None:
    with tempfile.TemporaryDirectory() as folder:
        nf2ff.write_scan(array_sweep(101, 8, np.linspace(8, 12, 201), np.array([17])), path := Path(folder, "sweep.h5"))
        seconds, peak = in_fresh_process(sweep_from_a_file, path)
    row("101², 201 frequencies", f"{seconds / unit_seconds() / 201:.1f}", "1.5 GB", f"{seconds:.0f} s, {peak:.0f} MB")


def time_against_size() -> None:
    """The antenna spans a third of the scan."""
    heading("Samples", "Size given", "No size")
    for side in SIDES:
        width, cells = side * STEP / 3, []
        antenna = Dipoles.beam(max(width / 4, 0.8), steer_deg=(10, 45), moment=(1, 0.3j, 0))
        samples = noisy(antenna.plane(side, STEP, max(3, width / 4)))
        for size in ([width * WAVELENGTH] * 2, None):
            elapsed, result = best_time(partial(nf2ff.transform, nf2ff.Scan(**samples, aperture_size=size)), 1)
            found = result.frequencies[0]
            cells.append(f"{elapsed:.1f} s, `{found.solver}`, {error_db(found, antenna.far_field, 80):.0f} dB")
        row(f"{side}²", *cells)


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
    daily_work()
    long_sweep()
    time_against_size()
    heading("Benchmark", "Measured", "Target", "Detail")
    for run in (small_swarm_job, large_least_squares, ten_times_the_samples, scattered, plane_wave_spectrum):
        run()
