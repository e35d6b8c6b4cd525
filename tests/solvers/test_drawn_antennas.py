"""Antennas on which one part of the method decides, against closed forms, physical optics and NEC-2."""

import numpy as np
import pytest

import nf2ff
from nf2ff.model import backprojection
from truth.closed_form import Dipoles
from truth.compare import assert_trust_holds, band_over_error, codes, corrected, error_db, levelled, noisy
from truth.zoo import draw


def transform(case):
    return nf2ff.transform(nf2ff.Scan(**case.samples), case.options, solver="lsq").frequencies[0]


def test_a_dish_gets_a_wider_sheet_and_not_a_drift():
    case = draw(116)
    found = transform(case)
    assert (case.family, corrected(found), codes(found) - {"aperture-grown"}) == ("dish", set(), set())
    assert error_db(found, case.far_field, 60) < -42
    assert_trust_holds(found, case.far_field)


def test_with_no_size_a_scatterer_within_the_sheet_is_in_the_band():
    case = draw(165)
    found = transform(case)
    assert "stray" in case.faults
    assert (band_over_error(found, levelled(found, case.far_field)) >= 1).mean() >= 0.9


def test_a_helix_beside_a_scatterer_keeps_its_hand():
    case = draw(181)
    found = transform(case)
    assert (case.family, "channel-sign" in codes(found)) == ("helix", False)
    assert error_db(found, case.far_field, 60) < -34


def test_the_band_of_a_wide_dish_holds_where_its_rays_miss_the_scan():
    case = draw(67)
    found = transform(case)
    assert case.family == "dish"
    assert (band_over_error(found, case.far_field) >= 1).mean() >= 0.9


def smooth_beam(waist, points, step=0.48, distance=3):
    antenna = Dipoles.beam(waist, steer_deg=(10, 45), moment=(1, 0.3j, 0))
    found = nf2ff.transform(nf2ff.Scan(**noisy(antenna.plane(points, step, distance))), solver="lsq").frequencies[0]
    return found, antenna.far_field


@pytest.mark.parametrize(
    "shape", [(2, 41), (4.3, 53), (2.2, 29, 0.75, 5), (2.3, 21)], ids=["narrow", "wide", "coarse scan", "small scan"]
)
def test_a_smooth_beam_is_fitted_with_its_skirt_and_gets_no_drift(shape):
    found, truth = smooth_beam(*shape)
    assert corrected(found) == set()
    assert error_db(found, truth, 60) < -50
    assert_trust_holds(found, truth)


def test_the_band_holds_a_drift_that_only_stands_in_for_missing_sources(monkeypatch):
    monkeypatch.setattr(backprojection, "WIDEST_SKIRT", 0)
    found, truth = smooth_beam(4.3, 53)
    assert (band_over_error(found, truth) >= 1).mean() >= 0.9


def test_a_wider_sheet_does_not_take_the_place_of_a_volume():
    beam, row = Dipoles.beam(1, steer_deg=(10, 45), moment=(1, 0.3j, 0)), np.outer(np.linspace(-3, -0.3, 10), [0, 0, 1])
    end_fire = 0.0345 * np.exp(-2j * np.pi * row[:, 2:]) * beam.moments
    antenna = Dipoles(np.vstack([beam.positions, row]), np.vstack([beam.moments, end_fire]))
    found = nf2ff.transform(nf2ff.Scan(**noisy(antenna.plane(25, 0.48, 3))), solver="lsq").frequencies[0]
    assert error_db(found, antenna.far_field, 60) < -33
