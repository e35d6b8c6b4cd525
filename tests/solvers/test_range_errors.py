"""Each of a range's errors is made by tests/truth/ranges.py, and must be found at its true size and taken out."""

import re

import numpy as np
import pytest

import nf2ff
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import assert_trust_holds, band_over_error, codes, corrected, entry, error_db, levelled
from truth.ranges import Range, random_day

ANTENNA = Dipoles.array(7, 5, (12, 40), (0.2, 1, 0))
SIZE = (3.85 * WAVELENGTH, 2.75 * WAVELENGTH)


def solve(samples, size=SIZE, **options):
    return nf2ff.transform(nf2ff.Scan(**samples, aperture_size=size), **{"solver": "lsq"} | options).frequencies[0]


def assert_right(found, within_db, antenna=ANTENNA):
    truth = levelled(found, antenna.far_field)
    assert error_db(found, truth) < within_db
    assert (band_over_error(found, truth) >= 1).mean() >= 0.9


def sorted_grid(samples):
    order = np.lexsort([samples["x"], samples["y"]])
    return {name: values[order] if np.ndim(values) else values for name, values in samples.items()}


@pytest.mark.parametrize("scanner", [Range(), Range(along="y", tied=True, noise_db=-45), Range(serpentine=False)])
def test_a_scan_without_errors_is_not_corrected(scanner):
    found = solve(scanner.measure(ANTENNA))
    assert (corrected(found), found.drift, found.rejected, codes(found)) == (set(), None, [], set())
    assert entry(found, "noise").size == pytest.approx(scanner.noise_db, abs=1)


@pytest.mark.parametrize(("along", "serpentine"), [("x", True), ("y", False)])
def test_tied_drift(along, serpentine):
    scanner = Range(along=along, serpentine=serpentine, tied=True, drift_deg=15, drift_db=0.3)
    found = solve(scanner.measure(ANTENNA))
    assert corrected(found) == {"drift"}
    assert_right(found, -50)
    true = scanner.log_gain()[np.rint(found.drift.progress * (len(scanner.log_gain()) - 1)).astype(int)]
    in_beam = np.abs(found.drift.progress - 0.5) < 0.12
    assert np.ptp((found.drift.phase_deg - np.degrees(true.imag))[in_beam]) < 0.5
    assert np.ptp((found.drift.gain_db - 8.686 * true.real)[in_beam]) < 0.05
    assert found.drift.duration_s == pytest.approx(0.4 * (33 * 34 - 1))
    assert "linear_drift" not in {error.term for error in found.range_errors}


@pytest.mark.parametrize("along", "xy")
@pytest.mark.parametrize("stored", [dict, sorted_grid])
def test_backlash_is_found_whether_or_not_the_file_keeps_the_order(along, stored):
    found = solve(stored(Range(along=along, backlash=0.04).measure(ANTENNA)))
    assert corrected(found) == {"backlash"}
    line = entry(found, "backlash")
    assert (line.size, line.unit) == (pytest.approx(40 * WAVELENGTH, abs=0.06), "mm")
    assert f"along {along}" in line.message
    assert_right(found, -52)


def test_time_gives_the_order_of_shuffled_samples():
    samples = Range(tied=True, drift_deg=10, backlash=0.03).measure(ANTENNA)
    order = np.random.default_rng(0).permutation(len(samples["x"]))
    found = solve({name: values[order] if np.ndim(values) else values for name, values in samples.items()})
    assert corrected(found) == {"drift", "backlash"}
    assert_right(found, -50)


@pytest.mark.parametrize("along", "xy")
def test_errors_from_line_to_line_with_no_tie_line(along):
    samples = sorted_grid(Range(along=along, line_deg=2, serpentine=False).measure(ANTENNA))
    found, raw = solve(samples), solve(samples, corrections=False)
    assert corrected(found) == {"drift"}
    assert_right(found, -38)  # the slowest part of the errors cannot be seen
    ours, theirs = (error_db(result, levelled(result, ANTENNA.far_field), 80) for result in (found, raw))
    assert ours < theirs - 3


def test_leakage():
    found = solve(Range(leakage_db=-45).measure(ANTENNA))
    assert corrected(found) == {"leakage"}
    assert entry(found, "leakage").size == pytest.approx(-45, abs=0.5)
    assert "-45 dB in ex and -45 dB in ey" in entry(found, "leakage").message
    assert_right(found, -52)


def test_an_echo_is_taken_out_of_two_planes():
    found = solve(Range(points=25, distances=(3, 3.25), echo_db=-25).measure(ANTENNA))
    assert corrected(found) == {"echo"}
    assert entry(found, "echo").size == pytest.approx(-25, abs=1)
    assert_right(found, -48)


def test_a_stray_source_is_left_out_and_named():
    found = solve(Range(stray=(-28, 6, -3)).measure(ANTENNA))
    assert (corrected(found), codes(found)) == ({"stray"}, {"stray-source"})
    place = [float(re.search(rf"{axis} = (\S+) m", entry(found, "stray").message)[1]) / WAVELENGTH for axis in "xy"]
    assert place == pytest.approx([6, -3], abs=0.3)
    assert_right(found, -45)


def test_with_no_size_a_stray_source_stays_in_the_pattern_and_the_band():
    found = solve(Range(stray=(-28, 6, -3)).measure(ANTENNA), size=None)
    assert (entry(found, "stray").state, codes(found) - {"untrusted"}) == ("bounded", {"stray-source"})
    assert_trust_holds(found, ANTENNA.far_field)
    assert error_db(found, ANTENNA.far_field) == pytest.approx(entry(found, "stray").level_db, abs=3)
    assert (band_over_error(found, ANTENNA.far_field) >= 1).mean() >= 0.9


def test_a_strong_part_outside_the_stated_size_is_kept_with_a_warning():
    other = Dipoles.array(3, 3, center=(5.5, 0))
    both = Dipoles(np.vstack([ANTENNA.positions, other.positions]), np.vstack([ANTENNA.moments, other.moments]))
    found = solve(Range().measure(both))
    assert (corrected(found), codes(found) - {"edge-level"}) == (set(), {"aperture-grown"})
    assert error_db(found, both.far_field, 45) < -45


@pytest.mark.parametrize("antenna", [ANTENNA, Dipoles.array(3, 3)], ids=["wide", "small"])
def test_dropouts_are_rejected_and_the_raw_readings_kept(antenna):
    scanner = Range(dropouts=5)
    samples = scanner.measure(antenna)
    found = solve(samples, size=None)
    assert [sample.index for sample in found.rejected] == scanner.lost(antenna).tolist()
    assert np.array_equal(found.samples.measured["ey"], samples["ey"])
    assert (corrected(found), codes(found)) == ({"outliers"}, {"outliers"})
    assert_right(found, -48, antenna)


DAY = Range(
    tied=True, noise_db=-55, cable_noise_deg=0.4,
    drift_deg=8, backlash=0.02, leakage_db=-50, stray=(-35, -6, 4), dropouts=3,
)  # fmt: skip
TERMS = {"drift", "backlash", "leakage", "stray", "outliers"}


def test_all_at_once_by_the_swarm():
    found = solve(DAY.measure(ANTENNA), solver="auto")
    assert (found.solver, corrected(found)) == ("pso", TERMS)
    assert_right(found, -43)


@pytest.mark.parametrize("term", sorted(TERMS))
def test_each_correction_can_be_turned_off(term):
    found = solve(DAY.measure(ANTENNA), corrections={term: False})
    assert term not in corrected(found)
    assert "turned off" in entry(found, term).message
    assert (band_over_error(found, levelled(found, ANTENNA.far_field)) >= 1).mean() >= 0.9


def test_false_turns_all_corrections_off():
    found = solve(DAY.measure(ANTENNA), corrections=False)
    assert (corrected(found), found.rejected) == (set(), [])
    assert error_db(found, levelled(found, ANTENNA.far_field)) > -32


def test_a_linear_drift_is_unobservable_until_its_bound_widens_the_band():
    samples = Range().measure(ANTENNA)
    ramp = np.exp(1j * np.radians(20) * np.linspace(-0.5, 0.5, len(samples["x"])))
    samples |= {name: samples[name] * ramp for name in ("ex", "ey")}
    unbounded, bounded = (solve(samples, bounds=bounds) for bounds in ({}, {"linear_drift_deg": 20}))
    hidden = {error.term for error in unbounded.range_errors if error.state == "unobservable"}
    assert hidden == {"linear_drift", "echo", "position", "compression", "probe"}
    truth = levelled(bounded, ANTENNA.far_field)
    assert (band_over_error(unbounded, truth) >= 1).mean() < 0.7
    assert (band_over_error(bounded, truth) >= 1).mean() >= 0.9
    assert entry(bounded, "linear_drift").level_db == pytest.approx(error_db(bounded, truth), abs=3)


@pytest.mark.parametrize("bound", [{"compression_db": 0.3}, {"echo_db": -30}, {"probe_db": 1}], ids=str)
def test_a_bound_covers_the_error_that_it_stands_for(bound):
    samples, truth = Range(echo_db=bound.get("echo_db")).measure(ANTENNA), ANTENNA.far_field
    if "compression_db" in bound:
        power = np.abs(samples["ex"]) ** 2 + np.abs(samples["ey"]) ** 2
        samples |= {name: samples[name] * 10 ** (-0.3 * power / power.max() / 20) for name in ("ex", "ey")}
    if "probe_db" in bound:

        def truth(theta, phi):
            return np.multiply(ANTENNA.far_field(theta, phi), 10 ** (0.9 * np.sin(np.radians(theta)) ** 2 / 0.75 / 20))

    unbounded, bounded = (band_over_error(solve(samples, bounds=given), truth) for given in ({}, bound))
    assert (unbounded >= 1).mean() < 0.9 <= (bounded >= 1).mean()


def test_a_sweep_shares_its_backlash_with_frequencies_too_noisy_to_show_it():
    clear, noisy = (Range(backlash=0.01, noise_db=noise).measure(ANTENNA) for noise in (-60, -36))
    assert corrected(solve(noisy)) == set()
    sweep = clear | {"frequency": [1e10 - 1, 1e10]} | {name: [noisy[name], clear[name]] for name in ("ex", "ey")}
    assert corrected(solve(sweep)) == {"backlash"}


def test_a_large_scan_is_corrected_too():
    antenna = Dipoles.beam(waist=5, steer_deg=(10, 30))
    scanner = Range(points=121, distances=(6,), tied=True, drift_deg=20, backlash=0.04, leakage_db=-50, dropouts=4)
    samples, size = scanner.measure(antenna), (30 * WAVELENGTH,) * 2
    found, raw = solve(samples, size), solve(samples, size, corrections=False)
    assert found.fit.iterations > 0
    assert corrected(found) == {"drift", "backlash", "leakage", "outliers"}
    assert error_db(raw, levelled(raw, antenna.far_field)) > -35
    assert_right(found, -48, antenna)


def test_a_warped_plane_keeps_the_fit_from_inventing_lobes():
    """A far plane sees little, so its errors would be amplified into the directions that it does not see."""
    antenna, (x, y, z, *_) = Dipoles.array(10, 10), Range(points=25, distances=(9,)).path()
    warp = 0.004 * (np.sin(2 * x + 1) * np.cos(3.4 * y) + np.sin(4 * y) + np.sin(4.4 * x))
    samples = antenna.samples(x, y, z + warp) | {"z": z * WAVELENGTH}
    found = solve(samples, size=None)
    assert entry(found, "model").state == "bounded"
    assert error_db(found, antenna.far_field, 90) < -32
    assert_trust_holds(solve(samples, size=None, regularization=1e-3), antenna.far_field)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_day_gains_on_the_plane_wave_spectrum_and_invents_nothing(seed):
    antenna, size, scanner = random_day(100 + seed)
    found, classical = (solve(scanner.measure(antenna), size, solver=solver) for solver in ("lsq", "pws"))
    assert corrected(found) <= scanner.faults()
    ours, theirs = (error_db(result, levelled(result, antenna.far_field)) for result in (found, classical))
    assert ours < theirs - 5
