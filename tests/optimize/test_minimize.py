import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nf2ff import InputError
from nf2ff.optimize import ParticleSwarm, minimize, swarm_kernels


def sphere(x):
    return (x**2).sum(axis=1)


def test_finds_rosenbrocks_minimum():
    found = minimize(lambda x: 100 * (x[:, 1] - x[:, 0] ** 2) ** 2 + (1 - x[:, 0]) ** 2, [-5, -5], [5, 5], target=1e-14)
    assert found.x == pytest.approx([1, 1], abs=1e-5)


@given(st.integers(0, 2**32), st.integers(1, 20), st.integers(1, 30))
def test_stays_in_the_box_counts_evaluations_and_never_worsens(seed, dimensions, block):
    lower, upper = np.sort(np.random.default_rng(seed).normal(size=(2, dimensions)), axis=0)
    seen = []
    method = ParticleSwarm(particles=13, iterations=8, block=block)
    found = minimize(lambda x: seen.append(x) or sphere(x), lower, upper, method, rng=seed)
    points = np.concatenate(seen)
    assert ((lower <= points) & (points <= upper)).all()
    assert found.evaluations == len(points) == 13 * 9
    assert found.cost == sphere(points).min() == found.history[-1]
    assert (np.diff(found.history) <= 0).all()
    assert np.array_equal(found.x, minimize(sphere, lower, upper, method, rng=seed).x)


def test_no_step_exceeds_vmax():
    seen = []
    minimize(lambda x: seen.append(x) or sphere(x), [0] * 5, [10] * 5, ParticleSwarm(iterations=3, block=1000))
    assert np.abs(np.diff(seen, axis=0)).max() == pytest.approx(3.5)


def test_the_kernels_draws_are_uniform_and_independent():
    def draws(c1, c2):
        x, v, ones = np.zeros((400, 250)), np.zeros((400, 250)), np.ones((400, 250))
        swarm_kernels.move(x, v, ones, ones[0], np.array([0, c1, c2, 9, 0.0]), np.uint64(7), 0, 400)
        return x

    r1, r2 = draws(1, 0), draws(0, 1)
    assert np.histogram(r1, 10, (0, 1))[0] == pytest.approx(10_000, rel=0.04)
    for a, b in ((r1, r2), (r1[1:], r1[:-1]), (r2[:, 1:], r2[:, :-1])):
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 0.012


def test_ways_to_stop():
    few = ParticleSwarm(particles=20)
    assert len(minimize(sphere, [-1], [1], few, callback=lambda i, x, cost: i == 3).history) == 3
    assert minimize(lambda x: sphere(x) + 1, [-1], [1], few).stop_reason == "stalled"
    steady = ParticleSwarm(particles=20, iterations=150, early_stop=False)
    assert minimize(sphere, [-1], [1], steady, target=1).stop_reason == "iterations"


def test_nan_costs_are_passed_over():
    found = minimize(lambda x: np.where(x[:, 0] < 0.5, np.nan, x[:, 0]), [0], [1], ParticleSwarm(iterations=30))
    assert found.x == pytest.approx([0.5], abs=1e-6)


@pytest.mark.parametrize(
    ("cost", "lower", "upper", "message"),
    [
        (sphere, [1], [0], "lower at most upper"),
        (sphere, [0, 0], [1], "same length"),
        (np.sum, [0], [1], "one value a point"),
        (lambda x: sphere(x) * np.nan, [0], [1], "NaN or infinite at every point"),
    ],
)
def test_refusals(cost, lower, upper, message):
    with pytest.raises(InputError, match=message):
        minimize(cost, lower, upper, ParticleSwarm(particles=4, iterations=2))
