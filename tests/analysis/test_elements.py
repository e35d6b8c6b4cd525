import csv

import numpy as np
import pytest

import nf2ff
from nf2ff.plots.elements import elements_figure
from nf2ff.wording.figures import elements_line
from truth.arrays import panel
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import codes, noisy
from truth.nec import DipoleArray


def calibrated(samples, elements, **options):
    scan = nf2ff.Scan(**noisy(samples))
    return nf2ff.transform(scan, elements=elements, **{"solver": "lsq"} | options).frequencies[0]


def column(found, name):
    return np.array([getattr(element, name) for element in found.elements])


def errors(found, true):
    """In dB and degrees, but for one common factor."""
    ours = 10 ** (column(found, "amplitude_db") / 20) * np.exp(1j * np.radians(column(found, "phase_deg")))
    ratio = ours / true * np.vdot(true, true) / np.vdot(true, ours)
    return 20 * np.log10(np.abs(ratio)), np.angle(ratio, deg=True)


def rms(values):
    return np.sqrt(np.mean(values**2))


def faulty(columns, rows, spacing, steer_deg=(0, 0), moment=(0, 1, 0)):
    """A uniform array with random errors of 1 dB and 20°; its weights; and those errors."""
    tapered = Dipoles.array(columns, rows, steer_deg, moment, spacing=spacing)
    rng = np.random.default_rng(0)
    count = columns * rows
    faults = 10 ** (rng.normal(size=count) / 20) * np.exp(1j * np.radians(20) * rng.normal(size=count))
    weights = np.exp(1j * np.angle(tapered.moments[:count, 1] / moment[1])) * faults
    return Dipoles(tapered.positions, np.r_[weights, -weights][:, None] * moment), weights, faults


def test_the_currents_of_coupled_dipoles_and_an_undriven_one():
    array = DipoleArray(7, 6, steer_deg=(15, 30), undriven=(17,))
    found = calibrated(array.near_field(), {"positions_m": np.multiply(array.sites(), array.wavelength).tolist()})
    assert (column(found, "amplitude_db").argmin(), codes(found)) == (17, set())
    decibels, degrees = errors(found, array.currents())
    assert rms(decibels) < 0.4
    assert rms(degrees) < 2.5
    assert (np.abs(decibels) < column(found, "amplitude_uncertainty_db")).mean() >= 0.85
    assert (np.abs(degrees) < column(found, "phase_uncertainty_deg")).mean() >= 0.85
    assert np.median(column(found, "phase_uncertainty_deg")) < 8


@pytest.mark.parametrize("moment", [(0, 1, 0), (1j, 1, 0)], ids=["linear", "circular"])
def test_the_corrections_undo_the_errors_of_a_steered_lattice(moment):
    antenna, _, faults = faulty(6, 5, 0.6, (20, 60), moment)
    lattice = {"shape": [6, 5], "pitch_m": [0.6 * WAVELENGTH] * 2}
    found = calibrated(antenna.plane(), {"lattice": lattice, "steer_deg": [20, 60]})
    assert column(found, "x_m") == pytest.approx(antenna.positions[:30, 0] * WAVELENGTH)
    assert np.std(column(found, "correction_db") + 20 * np.log10(np.abs(faults))) < 0.15
    assert np.std(column(found, "correction_deg") + np.angle(faults, deg=True)) < 1


def test_dead_elements_are_flagged_and_a_taper_is_not():
    tapered, alive = Dipoles.array(8, 6, spacing=0.6), np.ones(48)
    alive[[0, 20]] = 0
    antenna = Dipoles(tapered.positions, tapered.moments * np.tile(alive, 2)[:, None])
    found = calibrated(antenna.plane(), {"lattice": {"shape": [8, 6], "pitch_m": [0.6 * WAVELENGTH] * 2}})
    assert (np.flatnonzero(column(found, "dead")).tolist(), codes(found)) == ([0, 20], {"dead-elements"})


def test_elements_too_close_to_be_told_apart_have_a_wide_uncertainty():
    antenna, weights, _ = faulty(10, 10, 0.35)
    found = calibrated(antenna.plane(), {"lattice": {"shape": [10, 10], "pitch_m": [0.35 * WAVELENGTH] * 2}})
    degrees = errors(found, weights)[1]
    assert rms(degrees) > 5
    assert (np.abs(degrees) < column(found, "phase_uncertainty_deg")).mean() >= 0.9


def test_a_thousand_elements():
    antenna, weights, _ = faulty(32, 32, 0.6)
    found = calibrated(antenna.plane(points=81), {"lattice": {"shape": [32, 32], "pitch_m": [0.6 * WAVELENGTH] * 2}})
    decibels, degrees = errors(found, weights)
    assert rms(decibels) < 0.4
    assert rms(degrees) < 2.5


def test_wrong_positions_warn_or_are_refused():
    samples = faulty(6, 6, 0.6)[0].plane()
    assert "elements-unfit" in codes(
        calibrated(samples, {"lattice": {"shape": [4, 6], "pitch_m": [0.6 * WAVELENGTH] * 2}})
    )
    with pytest.raises(nf2ff.InputError, match="far outside the scan"):
        calibrated(samples, {"lattice": {"shape": [6, 6], "pitch_m": [18, 18]}})
    with pytest.raises(nf2ff.InputError, match="phase_deg has 1 values for 2 elements"):
        calibrated(samples, {"positions_m": [[0, 0], [0.01, 0]], "phase_deg": [0]})


PANEL = {"shape": [6, 4], "pitch_m": [0.6 * WAVELENGTH] * 2}


def corrections(found, name):
    return np.array(column(found, name), float)


@pytest.mark.parametrize("block", [np.s_[:2, :3], np.s_[:, :3], np.s_[:, 1:]], ids=["corner", "half", "most"])
def test_a_whole_block_of_dead_elements_is_found_and_gets_no_corrections(block):
    weights = np.ones((4, 6))
    weights[block] = 0
    found = calibrated(panel(weights), {"lattice": PANEL, "steer_deg": [0, 0]})
    is_dead = weights.ravel() == 0
    assert column(found, "dead").tolist() == is_dead.tolist()
    assert np.isnan(corrections(found, "correction_db")[is_dead]).all()
    assert corrections(found, "correction_db")[~is_dead] == pytest.approx(0, abs=0.3)


def test_neither_one_hot_element_nor_those_meant_to_be_off_make_the_others_dead():
    hot = np.ones(24)
    hot[9] = 10 ** (11 / 20)
    found = calibrated(panel(hot), {"lattice": PANEL, "steer_deg": [0, 0]})
    assert corrections(found, "correction_db") == pytest.approx(-20 * np.log10(hot), abs=0.3)

    is_on = np.arange(24) % 3 == 0
    found = calibrated(panel(is_on), {"lattice": PANEL, "amplitude_db": np.where(is_on, 0, -100).tolist()})
    assert not column(found, "dead")[is_on].any()
    assert corrections(found, "correction_db")[is_on] == pytest.approx(0, abs=0.3)


def test_scattered_phases_need_no_correction_of_amplitude():
    weights = np.exp(2j * np.pi * np.random.default_rng(1).random(24))
    found = calibrated(panel(weights), {"lattice": PANEL, "steer_deg": [0, 0]})
    assert corrections(found, "correction_db") == pytest.approx(0, abs=0.5)
    corrected = weights * np.exp(1j * np.radians(corrections(found, "correction_deg")))
    assert np.angle(corrected / corrected.mean(), deg=True) == pytest.approx(0, abs=3)
    assert not codes(found) & {"elements-steering", "elements-unfit", "dead-elements"}


def test_each_beam_is_corrected_only_toward_its_own_steering():
    steerings = {"ahead": (0, 0), "near": (4, 0), "far": (25, 40)}
    scans = [noisy(panel(np.ones(24), steer_deg)) for steer_deg in steerings.values()]
    fields = {name: np.stack([scan[name] for scan in scans])[:, None] for name in ("ex", "ey")}
    scan = nf2ff.Scan(**scans[0] | fields, beam=list(steerings))
    cases = [
        ({"beam_steer_deg": steerings}, {"ahead", "near", "far"}),
        ({"beam_steer_deg": {"far": (25, 40)}}, {"far"}),
        ({"steer_deg": (25, 40)}, {"far"}),
        ({"steer_deg": (0, 0)}, {"ahead"}),
    ]
    for intention, corrected in cases:
        for found in nf2ff.transform(scan, solver="lsq", elements={"lattice": PANEL} | intention).frequencies:
            expected = np.full(24, 0 if found.beam in corrected else np.nan)
            assert corrections(found, "correction_deg") == pytest.approx(expected, abs=2, nan_ok=True)
            assert ("elements-steering" in codes(found)) == (found.beam not in corrected)


def test_corrections_that_would_steer_the_beam_say_so():
    found = calibrated(panel(np.ones(24), (20, 0)), {"lattice": PANEL, "steer_deg": [20, 180]})
    assert "elements-steering" in codes(found)
    assert "check the intended steering" in elements_line(found)


@pytest.mark.parametrize(
    "mistake",
    [
        {"shape": [5, 4]},
        {"pitch_m": [0.54 * WAVELENGTH] * 2},
        {"pitch_m": [0.57 * WAVELENGTH] * 2},
        {"center_m": [0.3 * WAVELENGTH, 0]},
    ],
    ids=["count", "pitch", "near pitch", "centre"],
)
def test_a_wrong_lattice_is_not_taken_for_dead_elements(mistake):
    found = calibrated(panel(np.ones(24)), {"lattice": PANEL | mistake, "steer_deg": [0, 0]})
    assert codes(found) == {"elements-unfit"}


def test_dead_elements_that_are_many_and_scattered_are_still_believed():
    weights = np.ones(24)
    weights[[1, 4, 9, 14, 18, 23]] = 0
    assert column(calibrated(panel(weights), {"lattice": PANEL}), "dead").tolist() == (weights == 0).tolist()


def test_a_fit_that_is_known_to_be_bad_gives_no_advice_anywhere(tmp_path):
    scan = nf2ff.Scan(**noisy(panel(np.ones(24))))
    result = nf2ff.transform(scan, solver="lsq", elements={"lattice": PANEL | {"shape": [4, 6]}, "steer_deg": [0, 0]})
    (found,) = result.frequencies
    assert {(each.dead, each.correction_db, each.correction_deg) for each in found.elements} == {(False, None, None)}

    advised = [each.model_copy(update={"dead": True, "correction_db": 60.0}) for each in found.elements]
    as_stored_earlier = found.model_copy(update={"elements": advised})
    nf2ff.write_elements(result.model_copy(update={"frequencies": [as_stored_earlier]}), tmp_path / "elements.csv")
    for row in csv.DictReader((tmp_path / "elements.csv").read_text().splitlines()):
        assert (row["dead"], row["correction_db"]) == ("false", "")
        assert "elements-unfit" in row["warnings"]
    figure = elements_figure(as_stored_earlier, "")
    assert "do NOT explain the pattern" in figure.get_suptitle()
    assert not any("Correction" in axes.get_title() for axes in figure.axes)
