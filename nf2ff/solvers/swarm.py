"""Fitting the currents with swarms that fly in step and share one iteration budget."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import methodcaller

import numpy as np

from nf2ff import threads
from nf2ff.decibels import power_db
from nf2ff.inference.modes import ModalProblem
from nf2ff.optimize.driver import PATIENCE, StopReason
from nf2ff.optimize.methods import Method
from nf2ff.optimize.search import stalled
from nf2ff.progress import Reporter
from nf2ff.solvers.flights import Flight, ModalFlight, PatchFlight, modal_groups

STALL_TOLERANCE = 1e-3


@dataclass
class SwarmFit:
    #: The best point found for each problem, as its unknowns z.
    solutions: list[np.ndarray]
    #: The cost after each iteration.
    history: np.ndarray
    evaluations: int
    stop_reason: StopReason
    #: The final cost less the least-squares optimum.
    excess: float
    #: If Nelder-Mead went on from the swarm's answer: that answer, and the evaluations spent after it.
    unrefined: "tuple[SwarmFit, int] | None" = None


def fit_swarm(
    problems: Sequence[ModalProblem], data_energy: float, method: Method, space: str, seed: int, report: Reporter
) -> SwarmFit:
    """Search each problem, whose closed-form solution serves only to measure the gap."""
    rng = np.random.default_rng(seed)
    teams = [_flights(problem, method, space, rng) for problem in problems]
    flights = [flight for team in teams for flight in team]
    least_cost = sum(problem.least_cost for problem in problems)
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
        cost_db = float(power_db((least_cost + excesses[-1]) / data_energy))
        if report(done, f"Swarm iteration {len(excesses)}", cost_db):
            reason = "callback"
        elif method.early_stop and all(f.excess <= f.tolerance for f in flights):
            reason = "converged"
        elif method.early_stop and stalled(excesses, PATIENCE, STALL_TOLERANCE):
            reason = "stalled"
    history, evaluations = least_cost + np.array(excesses), sum(f.evaluations for f in flights)

    def answer() -> SwarmFit:
        solutions = [np.sum([f.currents() for f in team], axis=0) for team in teams]
        excess = sum(problem.excess(z) for problem, z in zip(problems, solutions, strict=True))
        return SwarmFit(solutions, history, evaluations, reason, excess)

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
