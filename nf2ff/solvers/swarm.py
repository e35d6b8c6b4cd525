"""Fitting the currents with swarms that advance in step and share one iteration budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import methodcaller

import numpy as np

from nf2ff.inference.posterior import LeastSquares
from nf2ff.optimize.driver import PATIENCE, StopReason
from nf2ff.optimize.methods import Method, VortexSwarm
from nf2ff.optimize.search import stalled
from nf2ff.progress import Reporter
from nf2ff.solvers.spaces import ModalSpace, PatchSpace, Space, Subproblem
from nf2ff.utils import threads
from nf2ff.utils.decibels import power_db

#: A search whose excess cost falls by less than this share in `PATIENCE` iterations would not finish in any budget.
STALL_TOLERANCE = 1e-3
#: The iterations that a search needs before a restart in a smaller box is worth it.
RESTART_ITERATIONS = 25
#: The same for a vortex swarm, which gathers slowly.
VORTEX_RESTART_ITERATIONS = 135


@dataclass(frozen=True)
class Answer:
    """The best point found."""

    #: The unknowns z of each problem.
    solutions: list[np.ndarray]
    #: Their cost less the least-squares optimum.
    excess: float
    #: Of the cost, by the method that found it.
    evaluations: int


@dataclass(frozen=True)
class SwarmFit:
    """What the swarms found, and how."""

    own: Answer
    #: What Nelder-Mead made of that, if the method asked for it.
    refined: Answer | None
    #: The swarms' cost after each iteration.
    history: np.ndarray
    stop_reason: StopReason

    @property
    def final(self) -> Answer:
        return self.refined or self.own


def fit_swarm(
    problems: Sequence[LeastSquares], data_energy: float, method: Method, space: str, seed: int, reporter: Reporter
) -> SwarmFit:
    """Minimise each problem's cost ‖Mz - b‖² + ‖z‖² by search.

    The closed-form solution serves only to measure the excess cost, which sizes the box and ends the search.

    Parameters
    ----------
    problems
        One for each block of the fit.
    data_energy
        The squared length of all the readings, which the cost in progress reports is relative to.
    method
        The optimiser and its settings.
    space
        "modal" or "patch"; see `spaces`.
    seed
        Of the random numbers.
    reporter
        Hears the progress, and may stop the search.
    """
    rng = np.random.default_rng(seed)
    kind: Callable[[LeastSquares], Space] = PatchSpace if space == "patch" else ModalSpace
    spaces = threads.parallel_map(kind, problems)
    by_problem = [each.subproblems(method, rng) for each in spaces]
    subproblems = [subproblem for own in by_problem for subproblem in own]
    least_cost = sum(each.least_cost for each in spaces)

    def answer(evaluations: int) -> Answer:
        solutions = [each.solution(own) for each, own in zip(spaces, by_problem, strict=True)]
        return Answer(solutions, sum(each.excess(z) for each, z in zip(spaces, solutions, strict=True)), evaluations)

    def tell(done: float, iteration: int, excess: float) -> bool:
        return reporter(done, f"Swarm iteration {iteration}", float(power_db((least_cost + excess) / data_energy)))

    excesses, stop_reason = _search(subproblems, method, tell)
    own_answer = answer(sum(subproblem.evaluations for subproblem in subproblems))
    refined = None
    if method.refine and stop_reason != "callback":
        budget = max(1, method.refine // len(subproblems))
        refined = answer(sum(subproblem.refine(budget) for subproblem in subproblems))
    return SwarmFit(own_answer, refined, least_cost + np.array(excesses), stop_reason)


def _search(
    subproblems: list[Subproblem], method: Method, tell: Callable[[float, int, float], bool]
) -> tuple[list[float], StopReason]:
    """Advance all of them, and return their summed excess cost after each iteration.

    `tell` hears the share that is done, the iteration and that cost, and returns True to stop.
    """
    first_excess = sum(subproblem.excess for subproblem in subproblems)
    goal = sum(subproblem.tolerance for subproblem in subproblems)
    stride = VORTEX_RESTART_ITERATIONS if isinstance(method, VortexSwarm) else RESTART_ITERATIONS
    unfinished = subproblems
    excesses: list[float] = []
    while len(excesses) < method.iterations:
        at_rest = sum(subproblem.excess for subproblem in subproblems if subproblem not in unfinished)
        advance = methodcaller("advance", min(stride, method.iterations - len(excesses)))
        excesses.extend(at_rest + np.sum(threads.parallel_map(advance, unfinished), axis=0))

        done = len(excesses) / method.iterations
        if method.early_stop and first_excess > goal:
            # The excess falls by about as many decibels in each stride.
            done = max(done, float(np.log(first_excess / max(excesses[-1], goal)) / np.log(first_excess / goal)))
        if tell(done, len(excesses), excesses[-1]):
            return excesses, "callback"
        if method.early_stop:
            unfinished = [subproblem for subproblem in unfinished if not subproblem.excess <= subproblem.tolerance]
            if not unfinished:
                return excesses, "converged"
            if stalled(excesses, PATIENCE, STALL_TOLERANCE):
                return excesses, "stalled"
    return excesses, "iterations"
