import numpy as np
import pytest

import nf2ff
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import codes, error_db, noisy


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
