"""Antennas that are not flat, against NEC-2 and closed forms."""

import numpy as np
import pytest

import nf2ff
from truth import antennas, wires
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import assert_trust_holds, band_over_error, codes, corrected, entry, error_db, levelled, noisy
from truth.ranges import Range


def sheared(by):
    """An array with one side pushed back, and rephased to keep its beam."""
    array = Dipoles.array(7, 5)
    x = array.positions[:, 0]
    z = -by * (x - x.min()) / np.ptp(x)
    return Dipoles(array.positions + z[:, None] * [0, 0, 1], array.moments * np.exp(-2j * np.pi * z)[:, None])


DEEP = {
    "yagi": lambda: wires.yagi(8).placed(),
    "four yagis": lambda: wires.yagi(6, columns=2, rows=2).placed(),
    "helix": lambda: wires.helix().placed(),
    "tilted panel": lambda: antennas.panel(3, 4).turned(tilt_deg=20).placed(),
}


def transform(antenna, scanner=None, size=True, **options):
    samples = (scanner or Range()).measure(antenna)
    return nf2ff.transform(nf2ff.Scan(**samples, aperture_size=antenna.size_m if size else None), **options)


@pytest.fixture(scope="module")
def yagi():
    antenna = DEEP["yagi"]()
    return antenna, transform(antenna)


def assert_frank(found, truth):
    assert (band_over_error(found, truth) >= 1).mean() >= 0.9
    assert_trust_holds(found, truth)


@pytest.mark.parametrize("name", DEEP)
def test_a_deep_antenna_is_right_and_no_error_of_the_range_is_invented(name):
    antenna = DEEP[name]()
    found = transform(antenna).frequencies[0]
    assert (found.solver, corrected(found)) == ("pso", set())
    assert error_db(found, antenna.far_field) < -42
    assert found.metrics.trusted_angle_deg >= 55
    assert_frank(found, antenna.far_field)


@pytest.mark.parametrize("by", [2, 3])
def test_an_array_with_one_side_pushed_back(by):
    antenna = sheared(by)
    scan = nf2ff.Scan(**noisy(antenna.plane()), aperture_size=(3.85 * WAVELENGTH, 2.75 * WAVELENGTH))
    found, classical = (nf2ff.transform(scan, solver=solver).frequencies[0] for solver in ("lsq", "pws"))
    assert (found.model.kind, corrected(found)) == ("volume", set())
    assert error_db(found, antenna.far_field, 45) < -44
    assert error_db(found, antenna.far_field) < error_db(classical, antenna.far_field)
    assert_trust_holds(found, antenna.far_field)


def test_a_real_drift_on_a_deep_antenna_is_still_found():
    antenna = DEEP["four yagis"]()
    found = transform(antenna, Range(tied=True, drift_deg=15), solver="lsq").frequencies[0]
    assert corrected(found) == {"drift"}
    assert entry(found, "drift").unit == "°"
    assert error_db(found, levelled(found, antenna.far_field)) < -40


def test_a_flat_horn_keeps_the_sheet():
    antenna = antennas.horn(3, 2.5)
    found = transform(antenna, solver="lsq").frequencies[0]
    assert (found.model.kind, found.model.depth_m) == ("sheet", 0)


def test_the_depth_can_be_stated_or_refused(yagi):
    antenna, chosen = yagi
    assert chosen.frequencies[0].model.kind == "volume"
    stated, flat = (transform(antenna, aperture={"depth_m": depth * WAVELENGTH}).frequencies[0] for depth in (2.2, 0))
    assert (stated.model.kind, flat.model.kind) == ("volume", "sheet")
    assert stated.model.depth_m <= 2.21 * WAVELENGTH
    assert error_db(stated, antenna.far_field) < -48
    assert_trust_holds(flat, antenna.far_field)


def test_a_stunted_swarm_shows_in_a_deep_fit_too(yagi):
    antenna, _ = yagi
    assert "swarm-short" in codes(transform(antenna, pso={"particles": 5, "iterations": 2}).frequencies[0])


def test_the_pattern_does_not_depend_on_the_seed(yagi):
    antenna, result = yagi
    other = transform(antenna, seed=7).frequencies[0]
    assert error_db(other, result.frequencies[0].sources.far_field) < -60


def test_a_stored_volume_gives_the_same_fields(yagi, tmp_path):
    antenna, result = yagi
    nf2ff.write_result(result, tmp_path / "yagi.h5")
    stored, own = nf2ff.read_result(tmp_path / "yagi.h5").frequencies[0], result.frequencies[0]
    assert stored.model == own.model
    assert np.allclose(stored.sources.far_field(50, 30), own.sources.far_field(50, 30))
    point = np.array([[0.4], [-0.3], [6.0]])
    true = np.ravel(antenna.near_field(*point))
    assert np.linalg.norm(np.ravel(stored.sources.near_field(*point * WAVELENGTH)) - true) < 0.01 * np.linalg.norm(true)


def test_ez_close_to_an_array_spoils_nothing():
    antenna = antennas.patches(2, 2)
    plane = {"points": 41, "step": 0.1, "distance": 0.15}
    two, three = (
        nf2ff.transform(nf2ff.Scan(**antenna.plane(**plane, components=names)), solver="lsq").frequencies[0]
        for names in (("ex", "ey"), ("ex", "ey", "ez"))
    )
    assert error_db(three, antenna.far_field, 45) < error_db(two, antenna.far_field, 45) + 1 < -20
    assert not codes(three) & {"units", "time-convention"}


def test_a_long_yagi_of_no_stated_size_has_its_sources_drawn_onto_the_metal():
    antenna = wires.yagi(10, 0.3)
    found = transform(antenna, size=False, solver="lsq").frequencies[0]
    assert error_db(found, antenna.far_field) < -48
    assert_frank(found, antenna.far_field)


def test_a_wide_dish_does_no_worse_than_the_classical_method():
    antenna, scanner = antennas.dish(10, 0.35), Range(points=43)
    found, classical = (transform(antenna, scanner, solver=solver).frequencies[0] for solver in ("auto", "pws"))
    assert error_db(found, antenna.far_field) < error_db(classical, antenna.far_field)
    assert_frank(found, antenna.far_field)


def test_a_stray_source_in_front_of_a_deep_antenna_is_left_out_or_in_the_band():
    antenna = DEEP["helix"]()
    found = transform(antenna, Range(stray=(-30, 4, 1)), solver="lsq").frequencies[0]
    assert_frank(found, antenna.far_field)


def test_an_array_over_ground_has_its_sheet_on_that_plane():
    antenna = Dipoles.array(6, 6, (25, 0))
    found = nf2ff.transform(nf2ff.Scan(**noisy(antenna.plane()), aperture_size=(3.3 * WAVELENGTH,) * 2)).frequencies[0]
    assert found.model.z_m / WAVELENGTH == pytest.approx(-0.3, abs=0.1)
    assert error_db(found, antenna.far_field, 80) < -35
