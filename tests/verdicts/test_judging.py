"""Verdicts on limits and masks, against an array's closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nf2ff
from nf2ff.result import Interval, Notice
from truth.closed_form import Dipoles
from truth.compare import noisy
from truth.verdicts import count_verdicts

THETA = np.linspace(-90, 90, 18_001)


@pytest.fixture(scope="module")
def true_db(antenna):
    level = np.linalg.norm(antenna.far_field(THETA, 0), axis=0)
    return 20 * np.log10(level / level.max() + 1e-15)


def changed(result, **changes):
    return result.model_copy(update={"frequencies": [result.frequencies[0].model_copy(update=changes)]})


def with_figure(result, name, value, **interval):
    metrics = result.frequencies[0].metrics.model_copy(update={name: value})
    return changed(result, metrics=metrics, intervals={name: Interval(**interval)})


def limit(result, figure, **keys):
    return nf2ff.check(result, {"limits": [{"figure": figure, **keys}]}).lines[0].worst


def mask(result, phi_deg=0, **keys):
    return nf2ff.check(result, {"masks": [{"phi_deg": phi_deg, **keys}]}).lines[0].worst


def flat(first, last, level):
    return [[first, level], [last, level]]


@pytest.mark.parametrize(("offset", "verdict"), [(1, "pass"), (0, "undecided"), (-1, "fail")])
def test_a_limit_on_the_beamwidth(result, true_db, offset, verdict):
    width = np.ptp(THETA[true_db >= -3.0103])
    found = limit(result, "beamwidth_x_deg", min=5, max=width + offset)
    assert (found.verdict, found.side) == (verdict, "upper")
    assert found.margin == pytest.approx(offset, abs=0.05)


@pytest.mark.parametrize(("offset", "verdict"), [(2, "pass"), (0, "undecided"), (-2, "fail")])
def test_a_mask_on_the_sidelobe_says_where_it_is_worst(result, true_db, offset, verdict):
    lobe = np.where((THETA > -40) & (THETA < -9), true_db, -np.inf).argmax()
    found = mask(nf2ff.recut(result, phi_deg=[90], theta_step_deg=45), upper_db=flat(-40, -9, true_db[lobe] + offset))
    assert found.verdict == verdict
    assert (found.margin, found.theta_deg) == pytest.approx((offset, THETA[lobe]), abs=0.2)


def test_a_lower_mask_finds_the_foot_of_a_null(result, true_db):
    null = np.where((THETA > -12) & (THETA < 0), true_db, np.inf).argmin()
    assert true_db[null] < -60
    assert mask(result, lower_db=flat(-12, 0, -60)).verdict != "pass"
    assert mask(result, lower_db=flat(-12, 0, -30)).theta_deg == pytest.approx(THETA[null], abs=0.05)
    assert mask(result, lower_db=flat(5, 15, -3)).verdict == "pass"


def test_a_symmetric_mask_covers_both_sides(result):
    assert mask(result, upper_db=flat(-15, -9, -10)).verdict == "pass"
    found = mask(result, upper_db=flat(-15, -9, -10), symmetric=True)
    assert (found.verdict, found.theta_deg) == ("fail", pytest.approx(10, abs=0.3))


def test_a_mask_of_0_db_over_the_beam_is_met_and_its_step_counts(result, true_db):
    found = mask(result, upper_db=[[0, 0], [20, 0], [20, -3], [40, -3]])
    assert (found.verdict, found.theta_deg) == ("pass", 20)
    assert found.value == pytest.approx(np.interp(20, THETA, true_db), abs=0.1)


def test_past_the_trusted_angle_nothing_passes_or_fails(result):
    narrow = with_figure(result, "trusted_angle_deg", 30)
    assert mask(narrow, upper_db=flat(-40, -9, -5)).reason == "untrusted"
    assert mask(narrow, upper_db=flat(-60, -35, -90)).reason == "untrusted"
    assert mask(narrow, upper_db=flat(-60, -9, -40)).verdict == "fail"
    assert mask(with_figure(result, "trusted_angle_deg", 5), upper_db=flat(-4, 4, -40)).reason == "untrusted"


def test_a_mask_lies_in_the_antennas_own_frame(antenna, true_db):
    scan = nf2ff.Scan(**noisy(antenna.plane(points=29, distance=2.5)))
    turned = nf2ff.transform(scan, solver="lsq", frame={"azimuth_deg": 10})
    found = mask(turned, lower_db=flat(-4, 5, -3))
    assert (found.verdict, found.theta_deg) == ("pass", 5)
    assert found.value == pytest.approx(np.interp(15, THETA, true_db), abs=0.05)
    behind_the_plane = {"masks": [{"phi_deg": 0, "upper_db": flat(30, 90, -5)}]}
    verdict = nf2ff.check(turned, behind_the_plane)
    assert verdict.lines[0].worst.reason == "untrusted"
    assert verdict.lines[0].worst.value < -15


def test_with_no_band_nothing_is_decided(small_scan):
    classical = nf2ff.transform(small_scan, solver="pws")
    assert limit(classical, "directivity_dbi", min=0).reason == "no-interval"
    assert mask(classical, lower_db=flat(-2, 2, -10)).reason == "no-interval"
    assert limit(classical, "trusted_angle_deg", min=10).verdict == "pass"


def test_co_polar_is_the_hand_of_a_circular_beam():
    right_hand = Dipoles.array(4, 4, moment=(1, -1j, 0))
    found = nf2ff.transform(nf2ff.Scan(**noisy(right_hand.plane(points=21, distance=2))), solver="lsq")
    assert mask(found, lower_db=[[0, -1]]).verdict == "pass"
    assert mask(found, upper_db=[[0, -20]], polarization="cross").verdict == "pass"
    assert mask(found, lower_db=[[0, -1]], polarization="lhcp").verdict == "fail"
    assert [limit(found, "sense", equals=hand).verdict for hand in ("right", "left")] == ["pass", "fail"]


@given(st.lists(st.integers(-9, 9), min_size=2, max_size=2), st.lists(st.integers(-9, 9), min_size=2, max_size=2))
def test_only_a_whole_interval_decides(result, ends, bounds):
    (low, high), (least, most) = sorted(ends), sorted(bounds)
    meets = {least <= value <= most for value in range(low, high + 1)}
    measured = with_figure(result, "directivity_dbi", (low + high) / 2, low=low, high=high)
    expected = "undecided" if len(meets) == 2 else "pass" if True in meets else "fail"
    assert limit(measured, "directivity_dbi", min=least, max=most).verdict == expected


@pytest.mark.parametrize(
    ("interval", "bounds", "outcome"),
    [
        ({"state": "below", "high": -50}, {"max": -40}, "pass"),
        ({"state": "below", "high": -50}, {"max": -55}, "straddles"),
        ({"state": "below", "high": -50}, {"min": -40}, "fail"),
        ({"state": "untrusted"}, {"max": 0}, "untrusted"),
        ({"state": "undefined"}, {"max": 0}, "no-figure"),
    ],
)
def test_a_figure_that_is_known_in_part(result, interval, bounds, outcome):
    found = limit(with_figure(result, "cross_polar_db", -60, **interval), "cross_polar_db", **bounds)
    assert (found.reason or found.verdict, found.value) == (outcome, None)


def test_an_angle_goes_round_the_circle(result):
    found = limit(with_figure(result, "peak_phi_deg", 358, low=357, high=359), "peak_phi_deg", min=-5, max=5)
    assert (found.verdict, found.margin) == ("pass", 3)


def test_a_file_that_may_be_misread_decides_nothing(result):
    doubted = changed(result, warnings=[Notice(code="time-convention", message="")])
    assert limit(doubted, "directivity_dbi", min=0).reason == "misread"


@pytest.mark.parametrize(
    ("scope", "verdict", "worst"),
    [
        ({}, "fail", ("b", 11e9)),
        ({"beams": ["a"]}, "pass", ("a", 11e9)),
        ({"frequencies_hz": [9e9, 10.00001e9]}, "pass", ("b", 10e9)),
        ({"band_hz": [9.5e9, 10.5e9], "beams": ["b"]}, "pass", ("b", 10e9)),
        ({"band_hz": [8e9, 10e9]}, "undecided", (None, 8e9)),
        ({"band_hz": [9.2e9, 9.8e9]}, "undecided", (None, None)),
        ({"frequencies_hz": [9e9, 9.5e9]}, "undecided", (None, 9.5e9)),
        ({"beams": ["a", "c"]}, "undecided", ("c", None)),
    ],
)
def test_a_line_applies_to_the_patterns_that_it_names(result, scope, verdict, worst):
    entries = []
    for beam, values in (("a", (16, 15, 14)), ("b", (13, 12, 9))):
        for hertz, value in zip((9e9, 10e9, 11e9), values, strict=True):
            one = with_figure(result, "directivity_dbi", value, low=value - 0.1, high=value + 0.1)
            entries += changed(one, beam=beam, frequency_hz=hertz).frequencies
    found = limit(result.model_copy(update={"frequencies": entries}), "directivity_dbi", min=10, **scope)
    assert (found.verdict, (found.beam, found.frequency_hz)) == (verdict, worst)


def test_bounds_near_the_truth_are_seldom_judged_wrongly(result, antenna, true_db):
    counts = count_verdicts(result, antenna.far_field, {"beamwidth_x_deg": np.ptp(THETA[true_db >= -3.0103])})
    assert min(counts["pass"], counts["fail"]) > 40
    assert counts["wrong"] <= 0.01 * (counts["pass"] + counts["fail"])
    assert count_verdicts(result, Dipoles.array(8, 4).far_field, {})["wrong"] > 20


def test_a_lot_has_its_mean_spread_and_outliers(result):
    def lot(values, reach):
        units = {
            str(value): with_figure(result, "directivity_dbi", value, low=value - reach, high=value + reach)
            for value in values
        }
        asked = {"limits": [{"figure": "directivity_dbi", "min": 15}]}
        return nf2ff.summarize_lot({name: nf2ff.check(unit, asked) for name, unit in units.items()})

    values = [18.0, 18.1, 17.9, 18.2, 17.8, 16.5]
    (spread,) = lot(values, 0.1).spreads
    assert (spread.mean, spread.deviation) == pytest.approx((np.mean(values), np.std(values, ddof=1)))
    assert (spread.count, spread.least, spread.most, spread.outliers) == (6, 16.5, 18.2, ["16.5"])
    assert (lot(values, 0.1).verdict, lot(values, 2).verdict) == ("pass", "undecided")
    assert lot(values, 2).spreads[0].outliers == lot(values[2:], 0.1).spreads[0].outliers == []


def test_a_lot_has_one_specification(result):
    verdicts = {
        str(end): nf2ff.check(result, {"limits": [{"figure": "directivity_dbi", "min": end}]}) for end in (1, 2)
    }
    with pytest.raises(nf2ff.InputError, match="same specification"):
        nf2ff.summarize_lot(verdicts)
