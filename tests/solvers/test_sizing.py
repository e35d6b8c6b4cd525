import numpy as np
import pytest

import nf2ff
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import assert_trust_holds, band_over_error, codes, corrected, error_db, noisy


def solve(samples, **options):
    return nf2ff.transform(nf2ff.Scan(**noisy(samples)), **options).frequencies[0]


@pytest.mark.parametrize("size", [None, (4.4, 2.2)])
def test_an_antenna_off_centre_in_stage_coordinates_far_from_the_origin(size):
    antenna = Dipoles.array(8, 4, (10, 45), center=(4002, -2999))
    aperture = {"size_m": np.multiply(size, WAVELENGTH).tolist()} if size else {}
    found = solve(antenna.plane(center=(4000, -3000)), aperture=aperture)
    assert np.divide(found.model.center_m, WAVELENGTH) == pytest.approx((4002, -2999), abs=0.25)
    assert np.divide(found.model.antenna_size_m, WAVELENGTH) == pytest.approx((4.4, 2.2), abs=1.3)
    assert error_db(found, antenna.far_field) < -50
    assert "aperture-grown" not in codes(found)


def test_a_stated_size_that_is_too_small_is_grown_with_a_warning():
    antenna = Dipoles.array(10, 10)
    found = solve(antenna.plane(), aperture={"size_m": [WAVELENGTH, WAVELENGTH]})
    assert "aperture-grown" in codes(found)
    assert error_db(found, antenna.far_field) < -55


def test_a_weak_source_apart_from_the_antenna_is_taken_in():
    main, stray = Dipoles.array(4, 4, center=(-2, 0)), Dipoles.array(2, 2, moment=(0, 0.05, 0), center=(4, 1))
    both = Dipoles(np.vstack([main.positions, stray.positions]), np.vstack([main.moments, stray.moments]))
    assert error_db(solve(both.plane(), solver="lsq"), both.far_field, 50) < -45


def test_a_given_margin_fixes_the_model():
    aperture = {"size_m": [3 * WAVELENGTH] * 2, "margin_m": 0}
    assert solve(Dipoles.array(10, 10).plane(), aperture=aperture).model.patches == (10, 10)


def test_thirty_samples_a_wavelength():
    antenna = Dipoles.array(3, 3, (10, 0))
    found = solve(antenna.plane(points=211, step=1 / 30, distance=1.5))
    assert found.solver == "pso"
    assert error_db(found, antenna.far_field, 50) < -45


@pytest.mark.parametrize("offset", [4, -5])
def test_an_aperture_away_from_z_0_is_found_and_the_phase_origin_kept(offset):
    array = Dipoles.array(6, 5, (8, 30))
    antenna = Dipoles(array.positions + np.array([0, 0, offset]), array.moments)
    found = solve(antenna.plane(points=29, distance=max(offset + 2, 1)), aperture={"size_m": [3.3 * WAVELENGTH] * 2})
    assert found.model.z_m / WAVELENGTH == pytest.approx(offset - 0.3, abs=0.7)
    assert "aperture-plane" in codes(found)
    assert error_db(found, antenna.far_field, 40) < -45


def test_a_given_plane_is_kept():
    antenna = Dipoles.array(5, 5)
    found = solve(antenna.plane(), aperture={"z_m": 0.5 * WAVELENGTH})
    assert (found.sources.z_m, codes(found)) == (pytest.approx(0.5 * WAVELENGTH), set())
    assert error_db(found, antenna.far_field) < -45
    with pytest.raises(nf2ff.InputError, match="must lie behind the nearest sample"):
        solve(antenna.plane(), aperture={"z_m": 3 * WAVELENGTH})


def test_a_scan_within_the_reactive_field():
    antenna = Dipoles.array(3, 3, (15, 0), spacing=0.4)
    found = nf2ff.transform(nf2ff.Scan(**antenna.plane(points=49, step=0.05, distance=0.06))).frequencies[0]
    assert max(found.model.pitch_m) < 0.06 * WAVELENGTH
    assert "units" not in codes(found)
    assert error_db(found, antenna.far_field, 40) < -22


@pytest.mark.parametrize("size", [None, (4.4, 3.3)])
def test_a_step_of_a_wavelength_is_enough_for_a_small_antenna(size):
    antenna, aperture = Dipoles.array(8, 6), {"size_m": np.multiply(size, WAVELENGTH).tolist()} if size else {}
    found = solve(antenna.plane(points=21, step=1, distance=6), aperture=aperture)
    assert error_db(found, antenna.far_field, 50) < -42


def test_where_a_coarse_step_is_not_enough_the_trusted_angle_says_so():
    antenna = Dipoles.array(16, 16, (20, 0))
    found = solve(antenna.plane(points=17, step=1, distance=2), aperture={"size_m": [8.8 * WAVELENGTH] * 2})
    assert found.metrics.trusted_angle_deg < 30
    assert (band_over_error(found, antenna.far_field) >= 1).mean() >= 0.9


def test_a_beam_that_could_be_its_alias_is_not_trusted_and_gets_no_correction():
    antenna = Dipoles.array(12, 12, (30, 10))
    found = solve(antenna.plane(points=17, step=0.9, distance=3), aperture={"size_m": [6.6 * WAVELENGTH] * 2})
    assert {"undersampled", "untrusted"} <= codes(found)
    assert_trust_holds(found, antenna.far_field)
    assert corrected(found) == set()


@pytest.mark.parametrize("share", [0.1, 10])
def test_a_size_that_is_ten_times_wrong_buys_no_trust(share):
    antenna = Dipoles.array(9, 7, (20, 45))
    found = solve(antenna.plane(points=25), aperture={"size_m": [5 * share * WAVELENGTH, 3.9 * share * WAVELENGTH]})
    assert_trust_holds(found, antenna.far_field)
    assert error_db(found, antenna.far_field, 45) < -35
    assert corrected(found) == set()
