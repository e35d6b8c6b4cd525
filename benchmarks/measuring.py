"""Timing, peak memory and table rows, shared by the benchmarks."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from scipy import fft

# The benchmarks take their true fields and their server harness from the tests.
sys.path.append(str(Path(__file__).parent.parent / "tests"))


def best_time(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The least wall time of several runs, and the last run's value."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return min(times), value


def unit_seconds() -> float:
    """One numpy SVD of a complex 1,089 × 360 matrix."""
    matrix = np.random.default_rng(0).normal(size=(1089, 360, 2)) @ [1, 1j]
    return best_time(lambda: np.linalg.svd(matrix, full_matrices=False), 5)[0]


def fft_seconds(side: int) -> float:
    """One complex double-precision 2-D FFT by SciPy, at the next fast length."""
    values = np.random.default_rng(0).random((fft.next_fast_len(side),) * 2) + 0j
    return best_time(lambda: fft.fft2(values), 7)[0]


def peak_megabytes() -> float:
    """This process's peak resident memory."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    memory = psutil.Process().memory_info()
    return getattr(memory, "peak_wset", memory.rss) / 2**20


def in_fresh_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """So that peak memory belongs to one measurement."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))
