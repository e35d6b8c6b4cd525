"""Draws of the zoo on which one part of the method decides, against physical optics and NEC-2."""

import nf2ff
from truth.compare import assert_trust_holds, band_over_error, codes, corrected, error_db, levelled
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
