"""One entry to every solver: a measurement and options in, sources and a report out."""

from dataclasses import dataclass

from nf2ff import limits
from nf2ff.compiled import energy
from nf2ff.decibels import power_db
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import Rectangle
from nf2ff.model.sources import Sources
from nf2ff.options import Options, searcher
from nf2ff.progress import Reporter
from nf2ff.result import FitReport, Refinement
from nf2ff.solvers import planning, sizing
from nf2ff.solvers.linear import DenseFit, Fit, IterativeFit
from nf2ff.solvers.pws import plane_wave_sources, require_raster
from nf2ff.solvers.swarm import SwarmFit, fit_swarm


@dataclass(frozen=True)
class Solution:
    solver: str
    reason: str
    sources: Sources
    report: FitReport
    #: The fit that gave the sources, and how its model was chosen. `pws` has neither.
    fit: Fit | None = None
    sized: sizing.SizedFit | None = None


def check(measurement: Measurement, options: Options) -> None:
    """Raise what `solve` would, where that can be seen without solving."""
    if options.solver == "pws":
        require_raster(measurement)
        return
    size, center = sizing.stated(measurement, options)
    Backprojector(measurement).require_size()
    antenna = Rectangle(center or measurement.footprint.center, size or (0.0, 0.0))
    least = planning.plan(measurement, antenna.padded(sizing.margin(measurement, options)), options)
    if least.dense and options.solver != "lsq":
        _require_swarm_memory(planning.swarm_values(measurement, least.grid, options))


def solve(measurement: Measurement, options: Options, report: Reporter) -> Solution:
    reason = "It was asked for."
    if options.solver == "pws":
        return Solution("pws", reason, plane_wave_sources(measurement), FitReport())
    modelled = 0.9 if options.solver == "lsq" else 0.4
    sized = sizing.fit_sized(measurement, options, report.stage(0, modelled))
    fit: Fit = sized.fit
    solver, figures = "lsq", _linear_figures(fit, options)
    if isinstance(fit, DenseFit) and options.solver != "lsq":
        _require_swarm_memory(planning.swarm_values(measurement, fit.grid, options))
        solver, method = searcher(options)
        fit = fit_swarm(fit, method, method.space, options.seed, report.stage(modelled, 1))
        figures |= _swarm_figures(fit)
    if options.solver == "auto":
        size = f"{fit.grid.count:,} patches and {len(measurement.scan.x):,} samples"
        reason = f"{size} are {'within' if solver == 'pso' else 'beyond'} the swarm's reach."
    resolved = sized.fit.resolved_field(fit) if isinstance(sized.fit, DenseFit) else None
    sources = Sources(measurement.frequency, fit.patch_field(), fit.grid, _resolved=resolved)
    summary = FitReport(residual_db=float(power_db(fit.misfit / fit.measurement.energy)), **figures)
    return Solution(solver, reason, sources, summary, fit, sized)


def _require_swarm_memory(values: int) -> None:
    limits.require(values, limits.SWARM_VALUES, "particles × dimensions", "Use fewer particles.")


def _swarm_figures(fit: SwarmFit) -> dict:
    total, refinement = fit.measurement.energy, None
    if fit.unrefined is not None:
        own, spent = fit.unrefined
        residual, gap = power_db([own.misfit / total, own.excess / total])
        refinement = Refinement(evaluations=spent, own_residual_db=residual, own_optimum_gap_db=gap)
    return {
        "iterations": len(fit.history),
        "evaluations": fit.evaluations,
        "stop_reason": fit.stop_reason,
        "optimum_gap_db": power_db(fit.excess / total),
        "history_db": power_db(fit.history / total),
        "refinement": refinement,
    }


def _linear_figures(fit: Fit, options: Options) -> dict:
    if isinstance(fit, DenseFit):
        strongest = max(fit.problems, key=lambda problem: energy(problem.target.data))
        return {"regularization": strongest.weight / strongest.singular_values[0]}
    assert isinstance(fit, IterativeFit)
    history = fit.history()
    reasons = {descent.stop_reason for descent in fit.descents}
    return {
        "regularization": options.regularization,
        "iterations": len(history),
        "stop_reason": next(reason for reason in ("callback", "iterations", "converged") if reason in reasons),
        "history_db": power_db(history / fit.measurement.energy),
    }
