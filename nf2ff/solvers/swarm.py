"""Fitting the currents with swarms that fly in step and share one iteration budget."""

from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np

from nf2ff import threads
from nf2ff.decibels import power_db
from nf2ff.optimize.driver import PATIENCE, StopReason
from nf2ff.optimize.methods import Method
from nf2ff.optimize.search import stalled
from nf2ff.progress import Reporter
from nf2ff.solvers.flights import Flight, ModalFlight, PatchFlight, modal_groups
from nf2ff.solvers.linear import DenseFit, Fit
from nf2ff.solvers.modes import ModalProblem

STALL_TOLERANCE = 1e-3


@dataclass
class SwarmFit(Fit):
    #: The cost after each iteration.
    history: np.ndarray
    evaluations: int
    stop_reason: StopReason
    #: The final cost less the least-squares optimum.
    excess: float
    #: If Nelder-Mead went on from the swarm's answer: that answer, and the evaluations spent after it.
    unrefined: "tuple[SwarmFit, int] | None" = None


def fit_swarm(optimum: DenseFit, method: Method, space: str, seed: int, report: Reporter) -> SwarmFit:
    """Search the model of `optimum`, whose own solution serves only to measure the gap."""
    rng = np.random.default_rng(seed)
    teams = [[_flights(problem, method, space, rng) for problem in group] for group in optimum.groups]
    flights = [flight for group in teams for team in group for flight in team]
    least_cost = sum(problem.least_cost for problem in optimum.problems)
    start, goal = sum(f.excess for f in flights), sum(f.tolerance for f in flights)
    excesses: list[float] = []
    reason: StopReason = "iterations"
    while len(excesses) < method.iterations and reason == "iterations":
        flying = [f for f in flights if not (method.early_stop and excesses and f.excess <= f.tolerance)]
        landed = sum(f.excess for f in flights if f not in flying)
        steps = min(method._settling, method.iterations - len(excesses))
        excesses.extend(landed + np.sum(threads.parallel_map(methodcaller("advance", steps), flying), axis=0))
        done = len(excesses) / method.iterations
        if method.early_stop and start > goal:
            done = max(done, float(np.log(start / max(excesses[-1], goal)) / np.log(start / goal)))
        cost_db = float(power_db((least_cost + excesses[-1]) / optimum.measurement.energy))
        if report(done, f"Swarm iteration {len(excesses)}", cost_db):
            reason = "callback"
        elif method.early_stop and all(f.excess <= f.tolerance for f in flights):
            reason = "converged"
        elif method.early_stop and stalled(excesses, PATIENCE, STALL_TOLERANCE):
            reason = "stalled"
    history, evaluations = least_cost + np.array(excesses), sum(f.evaluations for f in flights)

    def answer() -> SwarmFit:
        patches = [[np.sum([f.currents() for f in team], axis=0) for team in group] for group in teams]
        solutions = (x for group in patches for x in group)
        excess = sum(problem.excess(x) for problem, x in zip(optimum.problems, solutions, strict=True))
        return SwarmFit(optimum.measurement, optimum.grid, patches, history, evaluations, reason, excess)

    own = answer()
    if not method.refine or reason == "callback":
        return own
    spent = sum(flight.refine(max(1, method.refine // len(flights))) for flight in flights)
    return replace(answer(), unrefined=(own, spent))


def _flights(problem: ModalProblem, method: Method, space: str, rng: np.random.Generator) -> list[Flight]:
    # Each flight draws from its own stream, so the order that threads run in cannot matter.
    if space == "patch":
        return [PatchFlight(problem, method, rng.spawn(1)[0])]
    return [ModalFlight(problem, modes, method, rng.spawn(1)[0]) for modes in modal_groups(problem)]
