import numpy as np
import pytest

import nf2ff
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import error_db, noisy

BEAM = Dipoles.beam(waist=6, steer_deg=(20, 45), moment=(1, 0.3j, 0))


def solve(samples, **options):
    return nf2ff.transform(nf2ff.Scan(**samples), **options).frequencies[0]


def test_a_large_grid_goes_to_least_squares_and_says_why():
    scan = nf2ff.Scan(**noisy(BEAM.plane(points=129, distance=6)))
    one, two = (nf2ff.transform(scan, max_threads=n).frequencies[0] for n in (1, 2))
    assert (one.solver, one.fit.stop_reason) == ("lsq", "converged")
    assert "beyond the swarm's reach" in one.solver_reason
    assert error_db(one, BEAM.far_field, 80) < -61  # the noise behind the beam alone gives about -65
    assert np.array_equal(one.cuts[1].e_theta, two.cuts[1].e_theta)


def test_many_scattered_samples():
    rng = np.random.default_rng(0)
    samples = BEAM.samples(*rng.uniform(-25, 25, (2, 20_000)), rng.uniform(4.8, 5.2, 20_000))
    assert error_db(solve(noisy(samples)), BEAM.far_field, 80) < -55


def test_the_swarm_reaches_1500_patches():
    antenna = Dipoles.array(22, 22, (15, 45))
    samples = noisy(antenna.plane(points=49))
    found = solve(samples, aperture={"size_m": [12.6 * WAVELENGTH] * 2, "margin_m": 0.75 * WAVELENGTH})
    assert np.prod(found.model.patches) >= 1500
    assert (found.solver, found.fit.stop_reason) == ("pso", "converged")
    assert error_db(found, antenna.far_field) < -55


def test_a_given_weight_damps_the_matrix_free_fit_as_tikhonov_would():
    """A beam well inside the scan sees singular values near the largest, so it shrinks by 1/(1 + λ²)."""
    samples, cuts = BEAM.plane(points=129, distance=6), {"phi_deg": [45]}
    aperture = {"size_m": [36 * WAVELENGTH] * 2, "margin_m": 0}
    found = solve(samples, regularization=0.5, aperture=aperture, cuts=cuts)
    assert found.drift is None
    assert found.cuts[0].e_theta[110] / BEAM.far_field(20, 45)[0] == pytest.approx(0.8, abs=0.01)


def test_a_wide_array_of_no_stated_size_gets_a_prior_without_a_matrix():
    antenna = Dipoles.array(26, 26, (20, 45))
    found = solve(noisy(antenna.plane(points=57)))
    assert found.solver == "lsq"
    assert error_db(found, antenna.far_field, 80) < -60
