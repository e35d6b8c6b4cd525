"""The time gate, the search for echoes and the group delay, on sweeps in rooms whose echoes are known."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nf2ff
from nf2ff.gating import delays, time_domain
from nf2ff.plots.report import report_pages
from nf2ff.scan import sliced
from nf2ff_api.sandbox.job_tasks import Attempt, check_transform, run_transform
from nf2ff_api.store.folders import parts_folder
from truth import antennas
from truth.closed_form import FREQUENCY, WAVELENGTH
from truth.echoes import Room

ANTENNA = antennas.Antenna.huygens(antennas.lattice(4, 4, 0.5, 0.5), (0, 1, 0))
#: The window is 10 ns, so the cable's delay wraps twice.
ECHOING = Room(distance=5.0, cable_s=23e-9, port_db=-24, face_db=-28, walls=((0, 10.0, 0.4),), noise_db=-70)
CLEAN = ECHOING.without_echoes()
MIDDLE = ECHOING.frequencies // 2
QUICK = {"solver": "pws", "cuts": {"phi_deg": [0]}}


def scan_in(room, antenna=ANTENNA):
    return nf2ff.Scan(**room.measure(antenna), aperture_size=(2 * WAVELENGTH, 2 * WAVELENGTH))


def error_db(scan, truth):
    """At each frequency, the power of the error in Ey over that of Ey."""
    errors = np.nan_to_num(scan.fields["ey"] - truth.fields["ey"])
    return 20 * np.log10(np.linalg.norm(errors, axis=-1) / np.linalg.norm(truth.fields["ey"], axis=-1))


def codes(found):
    return {warning.code for warning in found.warnings}


def line(found, term):
    return next(error for error in found.range_errors if error.term == term)


@pytest.fixture(scope="module")
def samples():
    return ECHOING.measure(ANTENNA)


@pytest.fixture(scope="module")
def echoing(samples):
    return nf2ff.Scan(**samples)


@pytest.fixture(scope="module")
def clean():
    return scan_in(CLEAN)


@pytest.fixture(scope="module")
def file(echoing, tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "input-0"
    nf2ff.write_scan(echoing, path)
    return path


def test_the_gate_takes_echoes_out_to_the_ends_of_the_band(echoing, clean):
    gated = nf2ff.time_gate(echoing)
    assert error_db(echoing, clean).min() > -27
    assert error_db(gated, clean)[MIDDLE] < -55
    assert error_db(gated, clean).max() < -42
    assert float(re.search(r"cable delay of (\S+) ns", gated.notes[-1])[1]) == pytest.approx(3, abs=0.05)


def test_a_long_sweep_resolves_a_near_echo_as_well():
    room = replace(ECHOING, frequencies=1201, points=9, step=0.8)
    assert error_db(nf2ff.time_gate(scan_in(room)), scan_in(room.without_echoes()))[600] < -50


def test_the_fast_inverse_is_the_inverse():
    rng = np.random.default_rng(0)
    profile = 10 ** rng.uniform(-6, 0, 12 * delays.OVERSAMPLING)
    spectra = np.exp(-2j * np.pi * np.outer(np.arange(12), np.arange(len(profile))) / len(profile))
    expected = np.linalg.solve((spectra * profile) @ spectra.conj().T, spectra)
    precision = delays.Precision(profile)
    assert precision.times(spectra) == pytest.approx(expected)
    assert precision.at_each_delay() == pytest.approx((spectra.conj() * expected).sum(axis=0).real)


def test_a_given_gate_does_too(echoing, clean):
    assert error_db(nf2ff.time_gate(echoing, {"start_s": -0.6e-9, "stop_s": 0.55e-9}), clean)[MIDDLE] < -50


@settings(max_examples=6)
@given(st.floats(0, 1e-7), st.floats(-20, 20), st.integers(0, 99))
def test_a_cable_a_gain_and_the_order_of_the_frequencies_change_nothing(samples, clean, delay_s, exponent, seed):
    factor = 10**exponent * np.exp(-2j * np.pi * samples["frequency"] * delay_s)[:, None]
    order = np.random.default_rng(seed).permutation(len(factor))
    changed = {name: (samples[name] * factor)[order] for name in ("ex", "ey")}
    gated = nf2ff.time_gate(nf2ff.Scan(**samples | changed | {"frequency": samples["frequency"][order]}))
    gated.fields = {"ey": gated.fields["ey"][np.argsort(order)] / factor}
    assert error_db(gated, clean)[MIDDLE] < -55


@pytest.mark.parametrize("ringing", [((14, 1.0),), ((8, 0.95), (8, 1.05))])
def test_ringing_is_kept_and_the_echo_under_it_is_not(ringing):
    room = replace(ECHOING, ringing=ringing)
    assert error_db(nf2ff.time_gate(scan_in(room)), scan_in(room.without_echoes()))[MIDDLE] < -45


def test_two_modes_that_ring_differently_are_kept():
    """As in a circularly polarised patch: no one spectrum is shared."""
    along_y = replace(CLEAN, ringing=((12, 0.96),), noise_db=-60).measure(ANTENNA)
    along_x = replace(CLEAN, ringing=((12, 1.04),)).measure(ANTENNA.turned(spin_deg=90))
    scan = nf2ff.Scan(**along_y | {name: along_x[name] + along_y[name] for name in ("ex", "ey")})
    assert error_db(nf2ff.time_gate(scan), scan)[MIDDLE] < -45


def test_the_late_waves_of_a_wide_antennas_rim_are_kept():
    wide = antennas.Antenna.huygens(antennas.lattice(28, 3, 0.45, 0.45), (0, 1, 0))
    room = replace(ECHOING, points=25, step=0.6, distance=3.0, port_db=None, face_db=None, walls=((2, 17.0, 0.2),))
    truth = nf2ff.Scan(**room.without_echoes().measure(wide))
    gated = nf2ff.time_gate(nf2ff.Scan(**room.measure(wide), aperture_size=wide.size_m))
    assert error_db(gated, truth)[MIDDLE] < -45


def test_a_clean_sweep_is_left_alone_whatever_its_calibration(clean):
    gains = np.exp(2j * np.pi * np.random.default_rng(0).random(len(clean.frequency)))[:, None]
    scan = nf2ff.Scan(clean.frequency, clean.x, clean.y, clean.z, ey=clean.fields["ey"] * gains)
    gated = nf2ff.time_gate(scan)
    assert np.array_equal(gated.fields["ey"], scan.fields["ey"])
    assert "left it as it was" in gated.notes[-1]


def test_missing_readings_stay_missing_and_spoil_no_others(samples, clean):
    ey = samples["ey"].copy()
    ey[np.random.default_rng(0).random(ey.shape) < 0.01] = np.nan
    gated = nf2ff.time_gate(nf2ff.Scan(**samples | {"ey": ey}))
    assert np.array_equal(np.isnan(gated.fields["ey"]), np.isnan(ey))
    assert error_db(gated, clean)[MIDDLE] < -48


def test_blocks_of_beams_that_stay_in_their_file_give_the_same(samples, echoing, monkeypatch):
    expected = nf2ff.time_gate(echoing).fields["ey"]
    later = np.exp(-2j * np.pi * samples["frequency"] * 4e-9)[:, None]
    beams = {name: np.array([samples[name], samples[name] * later]) for name in ("ex", "ey")}
    unread = {name: sliced.Sliced(values.shape, values.__getitem__, 2) for name, values in beams.items()}
    monkeypatch.setattr(time_domain, "BLOCK_VALUES", 2 * 4 * len(samples["x"]))
    gated = nf2ff.time_gate(nf2ff.Scan(**samples | unread, beam=["a", "b"])).fields["ey"]
    assert np.abs(gated - [expected, expected * later]).max() < 1e-3 * np.abs(expected).max()


@pytest.mark.parametrize(
    ("change", "gate", "cause"),
    [
        (lambda f: f[:5], "auto", "11 or more frequencies"),
        (lambda f: np.geomspace(f[0], f[-1], len(f)), "auto", "evenly spaced"),
        (lambda f: FREQUENCY + (f - FREQUENCY) / 100, "auto", "too narrow"),
        (lambda f: FREQUENCY + (f - f[0]) * 30, "auto", "too coarse"),
        (lambda f: f, {"start_s": -1e-10, "stop_s": 1e-10}, "too narrow for a gate of 0.2 ns"),
        (lambda f: f, {"start_s": -1, "stop_s": 2}, "ends are in seconds"),
        (lambda f: f, {"start_s": 1e-9, "stop_s": 2e-9}, "less than 0"),
    ],
)
def test_a_sweep_that_cannot_be_gated_is_refused(samples, change, gate, cause):
    frequency = change(samples["frequency"])
    changed = {"frequency": frequency, "ex": None, "ey": samples["ey"][: len(frequency)]}
    with pytest.raises(nf2ff.InputError, match=cause):
        nf2ff.time_gate(nf2ff.Scan(**samples | changed, aperture_size=(0.06, 0.06)), gate)


def test_the_wrong_time_convention_is_named(samples):
    with pytest.raises(nf2ff.InputError, match="time convention"):
        nf2ff.time_gate(nf2ff.Scan(**samples, time_convention="-iwt"))


def fitted(file, index, **options):
    """The entry, its largest error in decibels within the scan's 35°, and the share of those that its band covers."""
    picked = {"frequency_hz": ECHOING.ratios[index] * FREQUENCY}
    found = nf2ff.transform(file, solver="lsq", input=picked, **options).frequencies[0]
    errors, bands = [], []
    for cut in found.cuts:
        e_theta, e_phi = ECHOING.far_field(ANTENNA, index, cut.theta_deg, cut.phi_deg)
        inside = np.abs(cut.theta_deg) <= 35
        errors += list(np.hypot(np.abs(cut.e_theta - e_theta), np.abs(cut.e_phi - e_phi))[inside])
        bands += list(cut.uncertainty[inside])
    return found, 20 * np.log10(max(errors) / found.metrics.peak_field), np.mean(np.less(errors, bands))


def test_without_a_gate_the_echo_is_named_and_in_the_band(file):
    found, error, coverage = fitted(file, MIDDLE)
    assert "echo" in codes(found)
    assert line(found, "echo").level_db == pytest.approx(error, abs=6)
    assert line(found, "echo").unit == "dB"
    assert {error.term for error in found.range_errors if error.state == "corrected"} <= {"wall"}
    assert coverage > 0.95


@pytest.mark.parametrize(("index", "bar", "warnings"), [(MIDDLE, -45, set()), (0, -35, {"gate-edge"})])
def test_one_frequency_is_gated_with_the_whole_sweep(file, index, bar, warnings):
    found, error, coverage = fitted(file, index, gate="auto")
    assert error < bar
    assert coverage > 0.9
    assert codes(found) & {"echo", "gate-edge", "gate-doubt"} == warnings
    assert line(found, "echo").state == "corrected"


def test_a_given_gate_that_keeps_the_echo_says_so(file):
    found, _, coverage = fitted(file, MIDDLE, gate={"start_s": -1e-9, "stop_s": 2e-9})
    assert "gate-doubt" in codes(found)
    assert coverage > 0.95


def test_leakage_is_not_taken_for_an_echo(tmp_path):
    nf2ff.write_scan(scan_in(replace(CLEAN, leakage_db=-35, noise_db=-65)), tmp_path / "leaking.h5")
    found, error, _ = fitted(tmp_path / "leaking.h5", MIDDLE)
    assert "echo" not in codes(found)
    assert line(found, "leakage").state == "corrected"
    assert error < -40


@pytest.mark.parametrize("gate", [None, "auto"])
def test_the_group_delay_is_that_of_the_cable_the_resonance_and_the_set_back(gate):
    room = replace(CLEAN, ringing=((6, 1.0),), noise_db=-60)
    found = nf2ff.transform(scan_in(room, ANTENNA.moved(z=-0.5)), QUICK, gate=gate).frequencies
    expected_s = 3e-9 + 6 / (np.pi * FREQUENCY) + 0.5 / FREQUENCY
    assert found[MIDDLE].metrics.group_delay_s == pytest.approx(expected_s, abs=1e-11)
    assert not any("echo" in codes(entry) for entry in found)


def test_one_frequency_has_no_group_delay_and_no_time_response(small_scan):
    result = nf2ff.transform(small_scan, QUICK)
    assert result.frequencies[0].metrics.group_delay_s is None
    assert result.time_responses == []


def test_the_time_response_shows_the_probes_echo_and_is_in_the_report(file):
    result = nf2ff.transform(file, QUICK, gate="auto", input={"frequency_hz": FREQUENCY})
    (response,) = result.time_responses
    assert response.echo_delay_s == pytest.approx(2 * ECHOING.distance / FREQUENCY, abs=1e-10)
    assert response.stop_s < response.echo_delay_s
    assert response.delay_s[response.level_db.argmax()] == pytest.approx(0, abs=1e-10)
    at_echo = np.abs(response.delay_s - response.echo_delay_s).argmin()
    assert response.gated_db[at_echo] < response.level_db[at_echo] - 20
    pages = report_pages(result, result.frequencies[0], "")
    assert any(text.get_text() == "Time response" for page in pages for text in page.subfigs[0].texts)


def test_one_beam_is_saved_and_read_with_its_own_time_response_alone(samples, tmp_path):
    later = np.exp(-2j * np.pi * samples["frequency"] * 4e-9)[:, None]
    beams = {name: np.array([samples[name], samples[name] * later]) for name in ("ex", "ey")}
    nf2ff.write_scan(nf2ff.Scan(**samples | beams, beam=["a", "b"]), tmp_path / "beams.h5")
    result = nf2ff.transform(tmp_path / "beams.h5", QUICK, input={"frequency_hz": FREQUENCY})
    nf2ff.write_result(result, tmp_path / "both.h5")
    nf2ff.write_result(result, tmp_path / "b.h5", beam="b")
    assert [each.beam for each in nf2ff.read_result(tmp_path / "both.h5").time_responses] == ["a", "b"]
    for one_beam in (nf2ff.read_result(tmp_path / "b.h5"), nf2ff.read_result(tmp_path / "both.h5", beam="b")):
        (response,) = one_beam.time_responses
        assert response.beam == "b"
        assert response.cable_delay_s == pytest.approx(7e-9, abs=2e-10)  # 27 ns, in a window of 10


def test_a_gated_job_resumes_by_pattern_and_keeps_its_time_response(file):
    folder, options = file.parent, QUICK | {"gate": "auto"}
    run_transform(Attempt(folder, json.dumps(options), folder / "first", max_threads=1), progress=None)
    (parts_folder(folder) / f"{MIDDLE}.h5").unlink()
    run_transform(Attempt(folder, json.dumps(options), folder / "second", max_threads=2), progress=None)
    joined, expected = nf2ff.read_result(folder / "second.h5"), nf2ff.transform(file, options)
    assert (folder / "second.json").read_text("utf-8") == (folder / "first.json").read_text("utf-8")
    assert joined.frequencies[MIDDLE].metrics == expected.frequencies[MIDDLE].metrics
    assert joined.time_responses[0].model_dump_json() == expected.time_responses[0].model_dump_json()
    with pytest.raises(nf2ff.InputError, match="too coarse"):
        check_transform(folder, json.dumps({"gate": {"start_s": -1, "stop_s": 1}}))


def test_the_planned_sweep_lets_the_gate_clean_that_room():
    sizes = {"size_m": (2 * WAVELENGTH,) * 2, "distance_m": 5 * WAVELENGTH, "room_m": (24 * WAVELENGTH,) * 3}
    sweep = nf2ff.plan_scan(frequency_hz=FREQUENCY, angle_deg=30, **sizes).sweep
    assert sweep.bandwidth_hz == pytest.approx(3 * FREQUENCY / 10)
    assert sweep.step_hz == pytest.approx(FREQUENCY / (48 * np.sqrt(3)), rel=0.04)
    walls = (0, 12.0, 0.4), (1, -12.0, 0.4), (2, 14.5, 0.1)
    room = replace(ECHOING, frequencies=sweep.frequencies, bandwidth=sweep.bandwidth_hz / FREQUENCY, walls=walls)
    assert np.median(error_db(nf2ff.time_gate(scan_in(room)), scan_in(room.without_echoes()))) < -45
    with pytest.raises(nf2ff.InputError, match="room is too small"):
        nf2ff.plan_scan(frequency_hz=FREQUENCY, **sizes | {"room_m": (0.1, 3, 3)})
