import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nf2ff
from nf2ff.examples import HORN
from nf2ff.solvers.costs import patch_cost, patch_currents
from truth.closed_form import WAVELENGTH, te10_far_field
from truth.compare import error_db

PUBLISHED_MODEL = {"margin_m": 0, "pitch_m": (5.5 * WAVELENGTH / 17, 2.75 * WAVELENGTH / 15), "currents": "mx"}


def test_patch_space_reaches_the_published_accuracy():
    scan = HORN.plane_scan(side=16, distance=4)
    found = nf2ff.transform(scan, pso={"space": "patch"}, aperture=PUBLISHED_MODEL).frequencies[0]
    assert found.model.patches == (17, 15)
    assert found.fit.evaluations == 1000 * (found.fit.iterations + 1)
    assert error_db(found, te10_far_field(HORN)) < -40


def test_modal_space_ends_far_nearer_the_optimum_than_the_noise(horn):
    swarm, direct = (nf2ff.transform(horn, solver=solver).frequencies[0].fit for solver in ("pso", "lsq"))
    assert swarm.stop_reason == "converged"
    assert swarm.optimum_gap_db < swarm.residual_db - 35
    assert swarm.residual_db == pytest.approx(direct.residual_db, abs=0.01)
    assert (np.diff(swarm.history_db) < 1e-4).all()


def test_a_starved_swarm_returns_its_own_poor_answer(horn):
    found = nf2ff.transform(horn, pso={"particles": 5, "iterations": 2}).frequencies[0]
    assert error_db(found, te10_far_field(HORN)) > -35
    assert (found.fit.iterations, found.fit.stop_reason) == (2, "iterations")
    assert found.fit.optimum_gap_db == pytest.approx(found.fit.residual_db, abs=1)


@given(st.integers(1, 110), st.integers(1, 130), st.integers(1, 11))
def test_the_tiled_cost_equals_the_plain_formula(modes, patches, count):
    rng = np.random.default_rng([modes, patches, count])
    matrix, data = rng.normal(size=(modes, 2 * patches)).view(complex), rng.normal(size=2 * modes).view(complex)
    points = rng.uniform(-1, 1, (count, 2 * patches))
    currents = np.array([patch_currents(point) for point in points])
    expected = (abs(currents @ matrix.T - data) ** 2).sum(axis=1) + 0.09 * (abs(currents) ** 2).sum(axis=1)
    assert patch_cost(matrix, data, 0.3)(points) == pytest.approx(expected, rel=1e-4)
