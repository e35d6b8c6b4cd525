import numpy as np
import pytest

import nf2ff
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
