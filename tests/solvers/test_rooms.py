"""Misplaced planes, bent rails, walls, cables and a channel of the wrong sign, against closed forms and NEC-2."""

import numpy as np
import pytest

import nf2ff
from truth import antennas, wires
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import assert_trust_holds, band_over_error, codes, corrected, entry, error_db, levelled
from truth.ranges import Range

HORN = antennas.horn(3, 2.5, 6)
ARRAY = antennas.patches(4, 3, steer_deg=(15, 0))
#: In wavelengths along x, y and z, in decibels and in degrees. The last two leave the planes nearly in antiphase.
OFFSETS = [(0.05, -0.08, -0.1, 0.3, 17), (0.2, 0, 0, -1, 0), (0, 0, 0.3, 0, -100), (0, 0, -0.3, 0, 40)]


def transform(antenna, scanner, size=None, **options):
    scan = nf2ff.Scan(**scanner.measure(antenna), aperture_size=size or antenna.size_m)
    return nf2ff.transform(scan, solver="lsq", **options).frequencies[0]


def cover(found, antenna):
    return (band_over_error(found, antenna.far_field) >= 1).mean()


@pytest.mark.parametrize("offset", OFFSETS)
def test_a_misplaced_plane_is_measured_and_taken_out(offset):
    found = transform(ARRAY, Range(points=25, distances=(3, 4.5), plane_offset=offset))
    assert corrected(found) == {"plane_offset"}
    line = entry(found, "plane_offset")
    assert (line.size, line.unit) == (
        pytest.approx(np.linalg.norm(offset[:3]) * WAVELENGTH * 1e3, abs=0.01 * WAVELENGTH * 1e3),
        "mm",
    )
    assert error_db(found, ARRAY.far_field, 50) < -52
    assert cover(found, ARRAY) >= 0.9


def test_planes_that_are_in_place_are_left_alone():
    found = transform(HORN, Range(points=25, distances=(3, 4.5)))
    assert (corrected(found), entry(found, "plane_offset").state) == (set(), "bounded")


def test_a_misplaced_plane_that_is_left_in_widens_the_band():
    scanner = Range(points=25, distances=(3, 4.5), plane_offset=(0, 0, -0.05, 0, 10))
    found = transform(ARRAY, scanner, corrections={"plane_offset": False})
    assert corrected(found) == set()
    assert cover(found, ARRAY) >= 0.9


def test_the_ripple_of_rails_is_taken_out_and_their_bound_holds_the_rest():
    scanner, bounds = Range(rails=0.012), {"position_m": 0.012 * WAVELENGTH}
    found, left_in = (transform(ARRAY, scanner, bounds=bounds, corrections=on) for on in (True, False))
    assert corrected(found) == {"position"}
    assert error_db(found, ARRAY.far_field) < error_db(left_in, ARRAY.far_field)
    for each in (found, left_in):
        # The sag that is common to the whole beam is a wrong distance, which no band includes.
        assert (band_over_error(each, levelled(each, ARRAY.far_field)) >= 1).mean() >= 0.9


def test_positions_are_unobservable_until_they_are_bounded():
    plain, bounded = (transform(HORN, Range(), bounds={"position_m": bound}) for bound in (None, 0.01 * WAVELENGTH))
    assert (entry(plain, "position").state, entry(bounded, "position").state) == ("unobservable", "bounded")
    assert entry(bounded, "position").size == pytest.approx(10 * WAVELENGTH)
    assert bounded.cuts[0].uncertainty[90] > 3 * plain.cuts[0].uncertainty[90]


@pytest.mark.parametrize("wall", [(0.3, 11), (0.7, -10)])
def test_the_image_in_a_wall_is_left_out(wall):
    found = transform(ARRAY, Range(wall=wall))
    assert corrected(found) == {"wall"}
    assert error_db(found, ARRAY.far_field) < -45
    assert cover(found, ARRAY) >= 0.9
    assert found.model.size_m[0] < 6 * WAVELENGTH


def with_cable(x):
    y = np.arange(-2.5, 2.5, 0.2)
    current = np.outer(0.012 * np.exp(-5j * y), (0, 1, 0))
    box = {"x_m": np.multiply([x - 0.3, x + 0.3], WAVELENGTH).tolist(), "y_m": [-2.7 * WAVELENGTH, 2.7 * WAVELENGTH]}
    return HORN + antennas.Antenna(np.column_stack([x + 0 * y, y, 0 * y - 0.2]), current), box


def test_an_excluded_cable_is_fitted_and_left_out():
    both, box = with_cable(-3.5)
    found = transform(both, Range(), HORN.size_m, aperture={"exclude": [box]})
    theta, phi = np.meshgrid(np.arange(0, 90.0), np.arange(0, 360.0, 3))
    cable = np.linalg.norm(np.subtract(both.far_field(theta, phi), HORN.far_field(theta, phi)), axis=0).max()
    cable_db = 20 * np.log10(cable / np.linalg.norm(HORN.far_field(0, 0)))
    assert corrected(found) == {"excluded"}
    assert entry(found, "excluded").level_db == pytest.approx(cable_db, abs=2)
    assert error_db(found, HORN.far_field) < min(-42, cable_db - 15)


def test_a_cable_too_near_to_tell_apart_widens_the_band():
    both, box = with_cable(1.9)
    found = transform(both, Range(), HORN.size_m, aperture={"exclude": [box]})
    assert cover(found, HORN) >= 0.9
    assert_trust_holds(found, HORN.far_field)


@pytest.mark.parametrize(
    ("box", "options", "cause"),
    [
        ({"x_m": [5, 6], "y_m": [0, 1]}, {}, "far outside the scan"),
        ({"x_m": [-1, 1], "y_m": [-1, 1]}, {}, "all of the antenna"),
        ({"x_m": [0.1, 0.1], "y_m": [0, 1]}, {}, "ends must differ"),
        ({"x_m": [0.1, 0.2], "y_m": [0, 1]}, {"solver": "pws"}, "other than 'pws'"),
    ],
)
def test_a_box_that_cannot_work_is_refused(box, options, cause):
    scan = nf2ff.Scan(**Range(points=15).measure(Dipoles.array(2, 2)))
    with pytest.raises(nf2ff.InputError, match=cause):
        nf2ff.transform(scan, {"solver": "lsq", "aperture": {"exclude": [box]}} | options)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pass_of_the_wrong_sign_is_noticed_on_a_helix(sign):
    helix = wires.helix().placed()
    samples = Range().measure(helix)
    scan = nf2ff.Scan(**samples | {"ey": sign * samples["ey"]}, aperture_size=helix.size_m)
    found = nf2ff.transform(scan, solver="lsq").frequencies[0]
    assert ("channel-sign" in codes(found)) == (sign < 0)


def test_a_sign_that_the_scan_cannot_show_is_named_as_an_assumption():
    circular, linear = (transform(antennas.patches(3, 3, polarization=each), Range()) for each in ((1, 1j), (0, 1)))
    assert any("input.negate" in note for note in circular.assumptions)
    assert not any("input.negate" in note for note in linear.assumptions)
