"""The global search for the phase: two particle swarms, whose particles descend after every move.

The swarms fly in the currents of the patches. A local minimum has most of the aperture right and some part of it at
the wrong phase, so a move that mixes two particles patch by patch can join their right parts. The swarms share
nothing: if both end in the same place, that is the reason to believe that it is the global minimum.

Distances between points are relative to the length of the readings, which is near 1.
"""

from dataclasses import dataclass

import numpy as np

from nf2ff.optimize.driver import StopReason, start_search
from nf2ff.optimize.methods import ParticleSwarm
from nf2ff.phaseless.cost import AmplitudeCost
from nf2ff.progress import Reporter
from nf2ff.utils import threads
from nf2ff.utils.decibels import power_db

#: The most that fly on in each swarm. One descent costs as much as thousands of evaluations of the complex fit.
MOST_FLYING = 12
#: All the particles start, and descend by heats of so many steps. After each, this share of them goes on.
HEAT_STEPS, HEAT_SHARE = 6, 1 / 3
#: Of those that descend together, which bounds the memory.
PARTICLES_AT_ONCE = 64
#: The steps of the descent after each move. More would rank the minima better, but leave time for fewer moves.
STEPS = 50
#: The steps of the last descent, which only a few points take, and which must reach the bottom of each minimum.
FINAL_STEPS = 300
#: The momentum of the last descent. It is lower, so that each point stays in its own minimum.
FINAL_MOMENTUM = 0.95
#: The half-width of the swarm's box over the largest current of the first descents, to leave a little room.
HEADROOM = 1.2

#: A particle within this distance of the swarm's best point would only find it again, so it is perturbed.
CROWDING_DISTANCE = 0.3
#: The mean size of that perturbation: enough to leave the minimum, while keeping much of what is right.
PERTURBATION = 0.6
#: Each perturbation is scaled at random within this range, as minima differ in width.
PERTURBATION_RANGE = (0.5, 1.5)

#: The search has stalled when this many iterations have not lowered the cost by `LEAST_IMPROVEMENT`.
#: More would make an early stop safer, and every search slower.
PATIENCE = 4
#: As a share of the cost. Descents that go on within one minimum should not count as progress.
LEAST_IMPROVEMENT = 0.003
#: Two points nearer than this, about -30 dB, are the same solution however low the noise.
SAME_DISTANCE = 0.03
#: They are also the same within this many times the root of the cost, as the noise then hides the difference.
SAME_OVER_NOISE = 1.2

#: Readings × modes × steps that one swarm may spend: about 5 s.
MOST_WORK = 8e9
#: A large problem gets this many iterations even if that is more work, since fewer would hardly be a search.
FEWEST_ITERATIONS = 12
#: This ends the search of a small problem whose swarms never agree.
MOST_ITERATIONS = 60

#: A minimum fits as well as the best if its cost is within this many standard deviations of a sum of squared noise.
EQUAL_FIT_DEVIATIONS = 3.0
#: The most other minima that are kept. Each costs a last descent, and a pattern in the error band.
MOST_ALTERNATIVES = 6


@dataclass(frozen=True, eq=False)
class SearchResult:
    """What the search found, as points of its `AmplitudeCost`."""

    #: The point of least cost, of shape (modes,).
    best: np.ndarray
    cost: float
    #: Other minima that fit about as well, or where the other swarm ended, of shape (count, modes).
    alternatives: np.ndarray
    #: The least cost after each iteration.
    history: np.ndarray
    #: Evaluations of the cost by both swarms, counting each step of a descent.
    evaluations: int
    stop_reason: StopReason


def search(
    cost: AmplitudeCost, method: ParticleSwarm, rng: np.random.Generator, guess: np.ndarray | None, reporter: Reporter
) -> SearchResult:
    """Look for the global minimum of the cost.

    Parameters
    ----------
    cost
        The cost for one polarisation.
    method
        The swarms' settings. Its particles are shared between the two, and the best of them fly on.
    rng
        The source of each swarm's own random stream.
    guess
        A point of shape (modes,) for one particle of the first swarm to start from, or None.
    reporter
        Hears of each iteration, and can stop the search.

    Returns
    -------
    SearchResult
        It has converged if the cost has stalled and both swarms are at the same solution.
    """
    starting = max(method.particles // 2, 2)
    flying = min(starting, MOST_FLYING)
    work_per_iteration = cost.to_readings.size * flying * STEPS
    affordable = np.clip(MOST_WORK / work_per_iteration, FEWEST_ITERATIONS, MOST_ITERATIONS)
    most_iterations = min(method.iterations, int(affordable))
    settings = method.model_copy(update={"particles": flying, "update": "synchronous", "wall": "absorbing"})
    dimensions = 2 * len(cost.vectors)

    streams = rng.spawn(2)
    guesses = [guess, None]
    objectives = threads.parallel_map(lambda i: _DescendingObjective(cost, starting, guesses[i], streams[i]), range(2))
    swarms = threads.parallel_map(
        lambda objective: start_search(settings, objective, dimensions, objective.rng, None, most_iterations),
        objectives,
    )

    history: list[float] = []
    stop_reason: StopReason = "iterations"
    for iteration in range(1, most_iterations + 1):
        threads.parallel_map(lambda swarm: swarm.advance(1), swarms)
        history.append(min(objective.least_cost for objective in objectives))
        message = f"Searching for the phase, iteration {iteration}"
        if reporter(iteration / most_iterations, message, float(power_db(history[-1]))):
            stop_reason = "callback"
            break
        swarms_agree = _distances(objectives[0].best, objectives[1].best) < _same_distance(history[-1])
        if method.early_stop and swarms_agree and _has_stalled(history):
            stop_reason = "converged"
            break

    best, least_cost, alternatives = _best_and_alternatives(cost, objectives)
    evaluations = sum(swarm.evaluations for swarm in swarms) * STEPS + sum(each.evaluations for each in objectives)
    return SearchResult(best, least_cost, alternatives, np.array(history), evaluations, stop_reason)


class _DescendingObjective:
    """The function that one swarm minimises. It also moves each particle to where its descent ends.

    A particle's position holds the real and imaginary part of each patch's current, scaled to lie from -1 to 1.
    """

    def __init__(self, cost: AmplitudeCost, particles: int, guess: np.ndarray | None, rng: np.random.Generator) -> None:
        self.cost = cost
        self.rng = rng
        starts = cost.random_points(particles, rng)
        #: Of the cost, in the heats.
        self.evaluations = 0
        while len(starts) > MOST_FLYING:
            self.evaluations += HEAT_STEPS * len(starts)
            heats = [
                cost.descend(some, HEAT_STEPS) for some in np.array_split(starts, 1 + len(starts) // PARTICLES_AT_ONCE)
            ]
            points, costs = (np.concatenate(parts) for parts in zip(*heats, strict=True))
            starts = points[np.argsort(costs, kind="stable")[: max(int(HEAT_SHARE * len(points)), MOST_FLYING)]]
        if guess is not None:
            starts[0] = guess
        descended, _ = cost.descend(starts, STEPS)
        #: These take the place of the swarm's own first positions.
        self._first_points: np.ndarray | None = descended
        self._half_width = HEADROOM * np.abs(descended @ cost.vectors.T).max()
        self.best = descended[0]
        self.least_cost = np.inf
        #: The cost and the point at the end of every descent so far.
        self.minima: list[tuple[float, np.ndarray]] = []

    def __call__(self, positions: np.ndarray) -> np.ndarray:
        """The cost of each particle after its descent. `positions` is changed in place."""
        starts = self._starting_points(positions) if self._first_points is None else self._first_points
        self._first_points = None
        points, costs = self.cost.descend(starts, STEPS)
        points = _aligned(points, self.best)
        self.minima.extend(zip(costs.tolist(), points, strict=True))
        if costs.min() < self.least_cost:
            self.best = points[costs.argmin()]
            self.least_cost = float(costs.min())
        on_patches = points @ self.cost.vectors.T
        positions[:] = np.clip(on_patches.view(float) / self._half_width, -1, 1)
        return costs

    def _starting_points(self, positions: np.ndarray) -> np.ndarray:
        """The particles' points, with those that crowd the best point perturbed."""
        points = self._half_width * positions.view(complex) @ self.cost.vectors.conj()
        distances = _distances(points, self.best)
        is_crowding = distances < CROWDING_DISTANCE
        # The nearest stays, and goes on improving the best point.
        is_crowding[distances.argmin()] = False
        count = np.count_nonzero(is_crowding)
        sizes = PERTURBATION * self.rng.uniform(*PERTURBATION_RANGE, (count, 1))
        points[is_crowding] += sizes * self.cost.random_points(int(count), self.rng)
        return points


def _aligned(points: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """Each point at the common phase that brings it nearest to the reference. Amplitudes do not show that phase."""
    phases = np.angle(points.conj() @ reference)
    return points * np.exp(1j * phases)[..., None]


def _distances(points: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return np.linalg.norm(_aligned(points, reference) - reference, axis=-1)


def _same_distance(least_cost: float) -> float:
    """The distance within which two points are the same solution."""
    return max(SAME_DISTANCE, SAME_OVER_NOISE * least_cost**0.5)


def _has_stalled(history: list[float]) -> bool:
    return len(history) > PATIENCE and history[-1] > (1 - LEAST_IMPROVEMENT) * history[-PATIENCE - 1]


def _best_and_alternatives(
    cost: AmplitudeCost, objectives: list[_DescendingObjective]
) -> tuple[np.ndarray, float, np.ndarray]:
    """Descend once more from the best distinct minima. Returns the best point, its cost and the alternatives."""
    same_distance = _same_distance(min(objective.least_cost for objective in objectives))
    minima = objectives[0].minima + objectives[1].minima
    minima.sort(key=lambda minimum: minimum[0])
    distinct = [objective.best for objective in objectives]
    for _, point in minima:
        if len(distinct) <= MOST_ALTERNATIVES and _distances(np.array(distinct), point).min() > same_distance:
            distinct.append(point)

    points, costs = cost.descend(np.array(distinct), FINAL_STEPS, FINAL_MOMENTUM)
    best = points[costs.argmin()]
    # A sum of n squares of Gaussian noise has a relative deviation of √(2/n).
    relative_deviation = np.sqrt(2 / len(cost.amplitudes))
    is_plausible = costs < costs.min() * (1 + EQUAL_FIT_DEVIATIONS * relative_deviation)
    # If the swarms disagree, neither need be right, so both count whatever their cost.
    is_plausible[: len(objectives)] = True
    is_alternative = is_plausible & (_distances(points, best) > same_distance)
    return best, float(costs.min()), _aligned(points[is_alternative], best)
