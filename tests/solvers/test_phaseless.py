"""Patterns from amplitudes alone, against closed forms."""

import numpy as np
import pytest

import nf2ff
from nf2ff.phaseless.cost import SEARCH_REGULARIZATION, AmplitudeCost
from truth.amplitudes import error_and_band, measure, random_array, turned
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import codes, error_db

ANTENNA = Dipoles.array(6, 5, (15, 40))
SIZE = (3.3 * WAVELENGTH, 2.75 * WAVELENGTH)


def transform(samples, size=SIZE, **options):
    return nf2ff.transform(nf2ff.Scan(**samples, aperture_size=size), **options)


def solve(samples, size=SIZE, **options):
    return transform(samples, size, **options).frequencies[0]


def message(found, term):
    return next(error.message for error in found.range_errors if error.term == term)


@pytest.mark.parametrize("seed", [0, 1, 2], ids=["steered", "difference", "uncalibrated"])
def test_the_swarm_finds_the_pattern_in_level_with_no_guess(seed):
    antenna, size = random_array(seed)
    found = solve(measure(antenna), size)
    error, coverage = error_and_band(found, antenna)
    assert (found.solver, found.fit.stop_reason) == ("pso", "converged")
    assert error < -42
    assert coverage >= 0.85
    assert not codes(found) & {"phase-ambiguous", "planes-alike", "poor-fit"}
    assert any("absolute phase is unknown" in said for said in found.assumptions)


def test_with_no_size_an_antenna_off_centre_is_found():
    antenna = Dipoles.array(5, 4, (20, 200), center=(1.5, -1))
    found = solve(measure(antenna), size=None)
    assert np.divide(found.model.center_m, WAVELENGTH) == pytest.approx((1.5, -1), abs=0.4)
    assert error_and_band(found, antenna)[0] < -40


def test_a_stated_size_that_is_too_small_is_overruled_with_a_warning():
    found = solve(measure(ANTENNA), (WAVELENGTH, WAVELENGTH))
    assert "aperture-grown" in codes(found)
    assert error_and_band(found, ANTENNA)[0] < -42


def test_a_gain_and_an_offset_between_the_planes_are_taken_out():
    found = solve(measure(ANTENNA, gain_db=3, offset=(0.15, -0.1)))
    assert float(message(found, "plane_gain").split()[2]) == pytest.approx(3, abs=0.05)
    offsets = message(found, "plane_offset").partition("(")[2].partition(")")[0].split(",")
    assert np.array(offsets, float) == pytest.approx(np.array([150, -100]) * WAVELENGTH, abs=0.5)
    error, coverage = error_and_band(found, ANTENNA)
    assert error < -35
    assert coverage >= 0.9


def test_a_probe_is_taken_out():
    """Two dipoles side by side, whose pattern is given as a table."""
    samples, half = measure(ANTENNA), 0.2
    x, y, z = (samples[axis] / WAVELENGTH for axis in "xyz")
    samples["ey"] = np.abs(ANTENNA.near_field(x - half, y, z)[1] + ANTENNA.near_field(x + half, y, z)[1]) / 2
    theta, phi = np.arange(0, 91, 3.0), np.arange(0, 360, 10.0)
    pattern = np.array(Dipoles([[0, half, 0], [0, -half, 0]], (1, 0, 0)).far_field(theta[:, None], phi))
    parts = {
        name: {"re": v.real.tolist(), "im": v.imag.tolist()}
        for name, v in zip(("e_theta", "e_phi"), pattern, strict=True)
    }
    table = {"frequency_hz": samples["frequency"], "theta_deg": theta.tolist(), "phi_deg": phi.tolist(), **parts}
    assert error_and_band(solve(samples, probe={"patterns": [table]}), ANTENNA)[0] < -40
    assert error_and_band(solve(samples), ANTENNA)[0] > -34


ELLIPTICAL = Dipoles.array(5, 5, (10, 30), (1, 0.7j, 0))


def test_a_diagonal_pass_gives_the_polarisation():
    found = solve(measure(ELLIPTICAL, ("ex", "ey", "ed")))
    exact = nf2ff.transform(nf2ff.Scan(**ELLIPTICAL.plane()), solver="lsq").frequencies[0].metrics
    assert error_db(found, turned(found, ELLIPTICAL.far_field), 45) < -45
    assert (found.metrics.sense, codes(found)) == ("left", set())
    assert found.metrics.axial_ratio_db == pytest.approx(exact.axial_ratio_db, abs=0.1)


def test_without_it_nothing_is_given_that_depends_on_the_phase_between_the_polarisations():
    result = transform(measure(ELLIPTICAL, ("ex", "ey")))
    found = result.frequencies[0]
    assert "polarization-phase" in codes(found)
    assert (found.metrics.axial_ratio_db, found.metrics.cross_polar_db, found.metrics.tilt_deg) == (None,) * 3
    assert (found.cuts[0].rhcp_db, nf2ff.recut(result, phi_deg=[10]).frequencies[0].cuts[0].lhcp_db) == (None, None)
    assert error_and_band(found, ELLIPTICAL)[0] < -42
    with pytest.raises(nf2ff.InputError, match="phase between them is unknown"):
        nf2ff.recut(result, reference_deg=45)


def test_one_plane_is_refused_with_the_distance_for_a_second():
    with pytest.raises(nf2ff.InputError, match=r"one plane only.*second plane about 0\.09 m further"):
        solve(measure(ANTENNA, distances=(3,)))


@pytest.mark.parametrize("solver", ["lsq", "pws"])
def test_solvers_that_need_phase_are_refused(solver):
    with pytest.raises(nf2ff.InputError, match=f"no phase, which the solver '{solver}' needs"):
        solve(measure(ANTENNA), solver=solver)


def test_decibels_are_not_taken_for_amplitudes():
    samples = measure(ANTENNA)
    with pytest.raises(nf2ff.InputError, match="linear amplitudes"):
        nf2ff.Scan(**samples | {"ey": 20 * np.log10(samples["ey"] / 100)})


def test_planes_that_are_too_alike_warn():
    assert "planes-alike" in codes(solve(measure(ANTENNA, distances=(3, 3.3))))


def test_a_search_that_is_cut_short_says_so_or_is_covered():
    antenna, size = random_array(8)
    found = solve(measure(antenna), size, pso={"iterations": 1}, aperture={"center_m": [0, 0], "margin_m": 0.02})
    error, coverage = error_and_band(found, antenna)
    assert error < -35 or "phase-ambiguous" in codes(found)
    assert coverage >= 0.9


def test_the_number_of_particles_is_honoured():
    samples = measure(ANTENNA, points=21)
    few, many = (solve(samples, pso={"particles": count, "iterations": 1}).fit.evaluations for count in (12, 36))
    assert many > 2 * few


def test_the_seed_fixes_the_result_on_any_number_of_threads():
    samples = measure(ANTENNA, points=21)
    one, two = (solve(samples, max_threads=count).model_dump_json() for count in (1, 2))
    assert one == two


def test_the_kernel_gives_the_cost_that_is_documented():
    rng = np.random.default_rng(0)
    left = np.linalg.qr(rng.normal(size=(40, 6, 2)) @ [1, 1j])[0].astype(np.complex64)
    values, amplitudes = np.geomspace(1, 0.05, 6), rng.random(40, np.float32)
    cost = AmplitudeCost(left.T.copy(), left.conj(), values, np.eye(6), amplitudes, np.array([0, 25, 40]), 1.0)
    points, costs = cost.descend(cost.random_points(3, rng), 0)
    levels = np.abs(points @ left.T)
    gains = levels[:, 25:] @ amplitudes[25:] / (amplitudes[25:] @ amplitudes[25:])
    misfits = np.hstack([levels[:, :25] - amplitudes[:25], levels[:, 25:] - np.outer(gains, amplitudes[25:])])
    penalties = SEARCH_REGULARIZATION**2 * (np.abs(points / values) ** 2).sum(axis=1)
    assert costs == pytest.approx((misfits**2).sum(axis=1) + penalties, rel=1e-4)
    assert (cost.descend(points, 30)[1] < costs).all()
