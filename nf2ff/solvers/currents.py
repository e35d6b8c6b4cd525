"""Finding the currents x under a scan's model, and reporting how the fit went."""

from dataclasses import dataclass

import numpy as np

from nf2ff.inference.blend import Blend
from nf2ff.inference.dense import DensePosterior
from nf2ff.inference.matrix_free import MatrixFreePosterior
from nf2ff.inference.scan_model import Fit
from nf2ff.optimize.driver import StopReason
from nf2ff.optimize.methods import Method
from nf2ff.progress import Reporter
from nf2ff.result import FitReport, Refinement
from nf2ff.solvers.swarm import Answer, fit_swarm
from nf2ff.utils.compiled import energy
from nf2ff.utils.decibels import power_db


@dataclass(frozen=True)
class Currents:
    """What a solver found, relative to the scan's largest reading."""

    #: x.
    values: np.ndarray
    #: The readings that they give.
    modelled: np.ndarray


def by_least_squares(fit: Fit) -> tuple[Currents, FitReport]:
    """The most probable currents, which learning has already found."""
    posterior = fit.posterior
    report = FitReport(residual_db=float(power_db(fit.misfit)), regularization=posterior.regularization)
    if isinstance(posterior, MatrixFreePosterior):
        run = posterior.run
        history_db = power_db(np.array(run.history) / fit.corrected.measurement.energy)
        steps = {"iterations": len(run.history), "stop_reason": run.stop_reason, "history_db": history_db}
        report = report.model_copy(update=steps)
    return Currents(posterior.currents, posterior.modelled), report


def by_search(fit: Fit, method: Method, space: str, seed: int, reporter: Reporter) -> tuple[Currents, FitReport]:
    """The best point that an optimiser finds. The other arguments are those of `swarm.fit_swarm`."""
    posterior, span = fit.posterior, fit.dense_span
    assert isinstance(posterior, DensePosterior | Blend)
    assert span is not None
    problems = posterior.costs(in_modes=space == "modal")
    data_energy = sum(energy(problem.data) + problem.unreachable for problem in problems)
    swarm = fit_swarm(problems, data_energy, method, space, seed, reporter)

    def currents_of(answer: Answer) -> Currents:
        values = np.sum([problem.currents(z) for problem, z in zip(problems, answer.solutions, strict=True)], axis=0)
        return Currents(values, span.readings(values))

    currents = currents_of(swarm.final)
    refinement = None
    if swarm.refined is not None:
        refinement = Refinement(
            evaluations=swarm.refined.evaluations,
            own_residual_db=float(power_db(fit.misfit_of(currents_of(swarm.own).modelled))),
            own_optimum_gap_db=float(power_db(swarm.own.excess / data_energy)),
        )
    report = FitReport(
        residual_db=float(power_db(fit.misfit_of(currents.modelled))),
        regularization=posterior.regularization,
        iterations=len(swarm.history),
        evaluations=swarm.own.evaluations,
        stop_reason=swarm.stop_reason,
        optimum_gap_db=float(power_db(swarm.final.excess / data_energy)),
        history_db=power_db(swarm.history / data_energy),
        refinement=refinement,
    )
    return currents, report


def joint_stop_reason(reasons: set[StopReason]) -> StopReason:
    """Several searches have converged only if all of them have."""
    order: tuple[StopReason, ...] = ("callback", "iterations", "converged")
    return next(reason for reason in order if reason in reasons)
