"""The published horn in patch space: our swarm against pyswarms and pymoo. Run python benchmarks/peers.py"""

import contextlib
import tempfile
from collections.abc import Callable
from functools import partial

import numpy as np
from measuring import best_time, heading, row

from nf2ff.examples import HORN, WAVELENGTH
from nf2ff.inference.dense import DensePosterior
from nf2ff.inference.span import DenseSpan
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import PatchGrid
from nf2ff.model.source_basis import SourceBasis
from nf2ff.model.sources import Sources
from nf2ff.optimize import ParticleSwarm
from nf2ff.optimize.driver import start_search
from nf2ff.solvers.spaces import PatchSpace
from truth.closed_form import te10_far_field

SWARM = ParticleSwarm()
SECONDS = 4.0
#: Far under the dynamic range that a search of patch space reaches.
REGULARIZATION = 1e-4


class HornProblem:
    """255 patches, Mx only: 510 dimensions."""

    def __init__(self) -> None:
        self.measurement = Measurement(HORN.plane_scan(side=16, distance=4), 0, None, "mx")
        self.grid = PatchGrid((0, 0), (HORN.width / 17, HORN.height / 15), (17, 15))
        self.sources = SourceBasis(self.grid, np.ones(self.grid.shape, bool), self.measurement.aperture_components)
        span = DenseSpan(self.measurement.receivers, self.sources, self.sources.count, REGULARIZATION)
        data = self.measurement.data
        posterior = DensePosterior.flat(span, data, np.ones(len(data)), REGULARIZATION)
        (self.least_squares,) = posterior.costs(in_modes=False)
        self.space = PatchSpace(self.least_squares)

    def numpy_cost(self, points: np.ndarray) -> np.ndarray:
        """The same cost as ours, reduced to the matrix's rank, as a numpy user would vectorise it."""
        amplitude, phase = np.split(points, 2, axis=1)
        misfit = ((amplitude + 1) / 2 * np.exp(1j * np.pi * phase)) @ self.space.matrix.T - self.space.data
        return (misfit.real**2 + misfit.imag**2).sum(axis=1)

    def error_db(self, point: np.ndarray) -> float:
        """The largest error within 60°, relative to the peak."""
        currents = self.least_squares.currents(self.space.currents(point))
        field = self.sources.field(currents) * self.measurement.scale
        angles = np.meshgrid(np.arange(-60, 61), [0, 45, 90])
        truth = np.array(te10_far_field(HORN)(*angles))
        error = np.array(Sources(299_792_458 / WAVELENGTH, field, self.grid).far_field(*angles)) - truth
        return float(20 * np.log10(np.linalg.norm(error, axis=0).max() / np.linalg.norm(truth, axis=0).max()))


def ours(problem: HornProblem, iterations: int) -> np.ndarray:
    search = start_search(
        SWARM, problem.space.cost(), problem.space.dimensions, np.random.default_rng(0), None, iterations
    )
    search.advance(iterations)
    return search.best


def with_pyswarms(problem: HornProblem, iterations: int) -> np.ndarray:
    # It writes a log into the working directory.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, contextlib.chdir(scratch):
        from pyswarms.single import GlobalBestPSO

        np.random.seed(0)
        ones, vmax = np.ones(problem.space.dimensions), 2 * SWARM.vmax_fraction
        rule = {"w": SWARM.inertia, "c1": SWARM.c1, "c2": SWARM.c2}
        swarm = GlobalBestPSO(
            SWARM.particles, len(ones), rule, (-ones, ones), bh_strategy="nearest", velocity_clamp=(-vmax, vmax)
        )
    return swarm.optimize(problem.numpy_cost, iterations, verbose=False)[1]


def with_pymoo(problem: HornProblem, iterations: int) -> np.ndarray:
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.core.problem import Problem
    from pymoo.operators.sampling.rnd import FloatRandomSampling

    class Vectorised(Problem):
        def _evaluate(self, points: np.ndarray, out: dict, *_: object, **__: object) -> None:
            out["F"] = problem.numpy_cost(points)

    rule = {"w": SWARM.inertia, "c1": SWARM.c1, "c2": SWARM.c2, "max_velocity_rate": SWARM.vmax_fraction}
    swarm = PSO(SWARM.particles, FloatRandomSampling(), adaptive=False, pertube_best=False, **rule)
    swarm.setup(Vectorised(n_var=problem.space.dimensions, xl=-1.0, xu=1.0), seed=0, termination=("n_gen", iterations))
    return swarm.run().X


def race(problem: HornProblem, run: Callable[[HornProblem, int], np.ndarray]) -> tuple[float, np.ndarray]:
    """Evaluations a second over about `SECONDS`, and the best point."""
    iterations = round(20 * SECONDS / best_time(partial(run, problem, 20), 2)[0])
    elapsed, best = best_time(partial(run, problem, iterations), 1)
    return iterations * SWARM.particles / elapsed, best


def main() -> None:
    problem = HornProblem()
    heading(f"Horn in patch space, {SECONDS:g} s each", "Evaluations a second", "Error within 60°")
    for name, run in (("nf2ff", ours), ("pyswarms", with_pyswarms), ("pymoo", with_pymoo)):
        rate, best = race(problem, run)
        row(name, f"{rate:,.0f}", f"{problem.error_db(best):.1f} dB")


if __name__ == "__main__":
    main()
