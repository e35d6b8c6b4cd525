"""The least-squares fit of one patch grid: dense when small, matrix-free when large."""

from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

import numpy as np

from nf2ff import threads
from nf2ff.compiled import energy
from nf2ff.decibels import power_db
from nf2ff.model.measurement import Measurement, Target
from nf2ff.model.operators import Operator
from nf2ff.model.patches import PatchGrid
from nf2ff.progress import Reporter
from nf2ff.solvers.iterative import EXACT, MOST_ITERATIONS, Descent, descend
from nf2ff.solvers.modes import ModalProblem, modal_problems


@dataclass
class Fit:
    """A solution on a grid: for each system, the patches that fit each of its targets."""

    measurement: Measurement
    grid: PatchGrid
    patches: list[list[np.ndarray]]

    @property
    def targets(self) -> list[Target]:
        return [target for system in self.measurement.systems for target in system.targets]

    @cached_property
    def residuals(self) -> list[list[np.ndarray]]:
        residuals = []
        for system, solutions in zip(self.measurement.systems, self.patches, strict=True):
            # Without the raster, small models use the samples' exact positions, as their fit did.
            operator = Operator(system, self.grid, None)
            modelled = [operator.forward(x.reshape(operator.shape)) for x in solutions]
            residuals.append([t.data - m for t, m in zip(system.targets, modelled, strict=True)])
        return residuals

    @property
    def misfit(self) -> float:
        return sum(energy(residual) for group in self.residuals for residual in group)

    def residual_by_channel(self) -> dict[str, np.ndarray]:
        """Measured less modelled at each sample, in the scan's unit; NaN where nothing was measured."""
        # A channel that no fitted current reaches is all residual.
        found = {name: values.astype(np.complex64) for name, values in self.measurement.readings.items()}
        for system, group in zip(self.measurement.systems, self.residuals, strict=True):
            for target, residual in zip(system.targets, group, strict=True):
                for name, channel, part in zip(target.names, system.channels, system.split(residual), strict=True):
                    found[name][channel.samples] = part * self.measurement.scale
        return found

    def patch_field(self) -> np.ndarray:
        """Eax and Eay in the scan's unit, of shape (2, ny, nx)."""
        field = np.zeros((2, *self.grid.shape), complex)
        solutions = (x for group in self.patches for x in group)
        for target, x in zip(self.targets, solutions, strict=True):
            field[list(target.sources)] = x.reshape(-1, *self.grid.shape)
        return field * self.measurement.scale


@dataclass
class LinearFit(Fit):
    @property
    def freedom(self) -> float:
        """The number of complex values that the fit has in effect taken from the data."""
        raise NotImplementedError

    @property
    def score(self) -> float:
        """Generalised cross-validation: the misfit to expect on samples left out of the fit."""
        rows = sum(len(target.data) for target in self.targets)
        return self.misfit / max(1 - self.freedom / rows, 0.1) ** 2


@dataclass
class DenseFit(LinearFit):
    groups: list[list[ModalProblem]]

    @property
    def problems(self) -> list[ModalProblem]:
        return [problem for group in self.groups for problem in group]

    @property
    def misfit(self) -> float:
        return sum(problem.least_misfit for problem in self.problems)

    @property
    def freedom(self) -> float:
        return float(sum(problem.filters.sum() for problem in self.problems))

    def resolved_field(self, fit: Fit) -> np.ndarray:
        """The part of a solution on this model that the scan resolves."""
        pairs = zip(self.groups, fit.patches, strict=True)
        patches = [[problem.resolved(x) for problem, x in zip(*pair, strict=True)] for pair in pairs]
        return Fit(self.measurement, self.grid, patches).patch_field()


@dataclass
class IterativeFit(LinearFit):
    #: One of each for each target.
    descents: list[Descent]
    operators: list[Operator]
    weight: float | None

    @property
    def freedom(self) -> float:
        # Each source radiates about π modes a square wavelength; a distant scan sees fewer.
        region, scan = self.grid.region, self.measurement.footprint
        reach = np.maximum(scan.size, region.size) / 2
        seen = min(np.pi, 4 * np.prod(reach / np.hypot(reach, self.measurement.points[:, 2].mean())))
        return float(seen * np.prod(region.size) * sum(len(target.sources) for target in self.targets))

    def history(self) -> np.ndarray:
        """The squared residual after each iteration, with targets that stopped early held."""
        finals = [energy(descent.residual) for descent in self.descents]
        steps = zip_longest(*(descent.history for descent in self.descents))
        return np.array([sum(f if h is None else h for h, f in zip(s, finals, strict=True)) for s in steps])


def fit_dense(measurement: Measurement, grid: PatchGrid, weight: float | None) -> DenseFit:
    groups = [modal_problems(system, grid, weight, measurement.energy) for system in measurement.systems]
    return DenseFit(measurement, grid, [[p.solution() for p in group] for group in groups], groups)


def fit_iterative(measurement: Measurement, grid: PatchGrid, weight: float | None, report: Reporter) -> IterativeFit:
    systems = measurement.systems
    operators = [Operator(system, grid, measurement.raster) for system in systems]
    tasks = [(op, target) for op, system in zip(operators, systems, strict=True) for target in system.targets]
    misfits = [energy(target.data) for _, target in tasks]
    total = sum(misfits)

    def solve(index: int) -> Descent:
        def on_iteration(iteration: int, misfit: float) -> bool:
            misfits[index] = misfit
            done = (iteration / MOST_ITERATIONS) ** 0.5
            return report(done, "Fitting by least squares", float(power_db(sum(misfits) / total)))

        operator, target = tasks[index]
        return descend(operator, target.data, weight, EXACT * total, on_iteration)

    descents = threads.parallel_map(solve, range(len(tasks)))
    remaining = iter(descents)
    groups = [[next(remaining) for _ in system.targets] for system in systems]
    fit = IterativeFit(
        measurement, grid, [[d.patches for d in group] for group in groups], descents, [op for op, _ in tasks], weight
    )
    fit.residuals = [[d.residual for d in group] for group in groups]
    return fit
