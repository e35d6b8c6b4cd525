"""Scans by a probe that turns, against closed forms."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nf2ff
from truth import antennas, robots
from truth.closed_form import WAVELENGTH
from truth.compare import assert_trust_holds, band_over_error, codes, corrected, error_db, noisy
from truth.zoo import draw_in_room

PANEL = antennas.panel(2, 3, steer_deg=(20, 0), polarization=(0.3, 1))


def transform(samples, **options):
    return nf2ff.transform(nf2ff.Scan(**noisy(samples), aperture_size=PANEL.size_m), {"solver": "lsq"} | options)


def plane(turns):
    return antennas.lattice(27, 27, 0.5, 0.5, 3), turns


@pytest.mark.parametrize(
    ("path", "within_deg"),
    [
        (robots.cap(4, 85, 500), 70),
        (robots.cylinder(3, 80, 13), 60),
        (plane(Rotation.from_rotvec(np.random.default_rng(0).normal(0, 0.15, (729, 3)))), 50),
    ],
    ids=["cap", "cylinder", "unsteady"],
)
def test_the_pattern_is_right_as_far_as_the_samples_reach(path, within_deg):
    found = transform(robots.measure(PANEL, *path)).frequencies[0]
    assert corrected(found) == set()
    assert error_db(found, PANEL.far_field, within_deg) < -45
    assert found.metrics.trusted_angle_deg >= within_deg
    assert (band_over_error(found, PANEL.far_field) >= 1).mean() >= 0.9
    assert_trust_holds(found, PANEL.far_field)


def test_the_pattern_of_a_waveguide_turns_with_it(tmp_path):
    samples = robots.measure(PANEL, *robots.cap(4, 75, 400), antennas.magnetic_guide())
    result = transform(samples, probe={"waveguide": "WR-90"})
    as_a_point = error_db(transform(samples).frequencies[0], PANEL.far_field)
    assert error_db(result.frequencies[0], PANEL.far_field) < as_a_point - 6
    nf2ff.write_result(result, tmp_path / "result.h5")
    stored = nf2ff.read_result(tmp_path / "result.h5").frequencies[0].samples
    assert stored.probe_axis == pytest.approx(samples["probe_axis"])


def test_a_robot_that_logs_its_quarter_turn_gives_both_polarisations():
    points, turns = robots.cap(4, 75, 350)
    both = Rotation.concatenate([turns, turns * Rotation.from_euler("z", 90, degrees=True)])
    passes = noisy(robots.measure(PANEL, points, turns))
    logged = robots.measure(PANEL, np.vstack([points, points]), both)
    logged |= {"ex": np.append(passes["ex"], passes["ey"]), "ey": None}
    usual, found = (
        nf2ff.transform(nf2ff.Scan(**each, aperture_size=PANEL.size_m), solver="lsq").frequencies[0]
        for each in (passes, logged)
    )
    assert (corrected(found), "single-polarization" in codes(found)) == (set(), False)
    assert error_db(found, PANEL.far_field) < min(error_db(usual, PANEL.far_field) + 3, -40)


@pytest.mark.parametrize("solver", ["lsq", "pws"])
def test_a_probe_that_is_rolled_alike_everywhere_gives_what_an_upright_one_does(solver):
    errors = []
    for roll_deg in (0, 30):
        rolled = Rotation.from_euler("z", np.full((729, 1), roll_deg), degrees=True)
        found = transform(robots.measure(PANEL, *plane(rolled)), solver=solver).frequencies[0]
        errors.append(error_db(found, PANEL.far_field, 45))
    assert errors[1] < max(errors[0] + 0.5, -45)


def test_pws_refuses_a_probe_that_turns():
    with pytest.raises(nf2ff.InputError, match="probe that turns"):
        transform(robots.measure(PANEL, *robots.cap(4, 60, 100)), solver="pws")


def test_a_narrow_cap_is_trusted_no_further_than_it_sees():
    found = transform(robots.measure(PANEL, *robots.cap(6, 35, 300))).frequencies[0]
    assert found.metrics.trusted_angle_deg < 55
    assert found.model.size_m[0] < 8 * WAVELENGTH
    assert_trust_holds(found, PANEL.far_field)


def test_a_small_antenna_under_a_cap_does_not_make_the_echo_run_away():
    case = draw_in_room(1009)
    found = nf2ff.transform(nf2ff.Scan(**case.samples), solver="lsq").frequencies[0]
    assert corrected(found) == set()
    assert error_db(found, case.far_field) < -45
