import numpy as np
import pytest

import nf2ff
from nf2ff.model.probe import build_probe
from nf2ff.model.probe_patterns import probe_pattern
from nf2ff.options.probe import ProbeOptions
from truth.closed_form import Dipoles
from truth.compare import error_db
from truth.nec import DipoleArray, YagiProbe

WR90 = ProbeOptions(waveguide="wr90")
THETA = np.radians([15, 30, 45, 60])
#: E- and H-plane levels in dB at THETA of an unflanged WR-90 with 1.27 mm walls, from openEMS (FDTD, 1.27 mm cells).
FULL_WAVE = {
    8.5e9: ([-0.27, -0.83, -1.67, -2.81], [-0.57, -2.39, -5.44, -9.26]),
    10e9: ([-0.23, -1.03, -2.19, -3.58], [-0.72, -2.81, -6.22, -10.81]),
    12e9: ([-0.35, -1.29, -2.74, -4.70], [-0.80, -3.18, -6.87, -11.43]),
}


@pytest.mark.parametrize(
    ("array", "turn"),
    [
        (DipoleArray(3, 2, steer_deg=(20, 30)), -90),
        (DipoleArray(2, 2, steer_deg=(20, 130), dipoles=(("x", 1), ("y", 1j))), 90),
    ],
    ids=["linear", "circular"],
)
def test_a_probe_that_really_scans_in_nec_is_corrected(array, turn):
    probe = YagiProbe(array.frequency)
    readings = probe.scan(array, turn)
    scan = nf2ff.Scan(**readings, aperture_size=array.size_m)
    upright = nf2ff.Scan(**readings | {"ey": readings["ey"] * np.sign(turn)}, aperture_size=array.size_m)
    cuts = {"phi_deg": [0, 90, array.steer_deg[1]]}
    plain = nf2ff.transform(upright, cuts=cuts)
    corrected = nf2ff.transform(scan, cuts=cuts, probe={"patterns": [probe.table()], "turn_deg": turn})
    before, after = (error_db(result.frequencies[0], array.far_field) for result in (plain, corrected))
    print(f"{before:.1f} dB without correction, {after:.1f} dB with it")
    assert after < before - 15


@pytest.mark.parametrize("frequency", FULL_WAVE)
def test_the_waveguide_agrees_with_a_full_wave_solution(frequency):
    """Taken from the dipoles that the operator uses, as plane waves that arrive in each plane."""
    first, second = build_probe(WR90, frequency).responses
    sin, cos, zero = np.sin(THETA), np.cos(THETA), 0 * THETA
    planes = [
        (first.plane_wave_response(sin, zero)[0] * cos, first.plane_wave_response(zero, sin)[0]),
        (second.plane_wave_response(zero, sin)[1] * cos, second.plane_wave_response(sin, zero)[1]),
    ]
    for found in planes:
        difference = np.abs(20 * np.log10(np.abs(found)) - FULL_WAVE[frequency])
        assert difference[:, :2].max() < 0.4
        assert difference.max() < 1.1
    assert first.plane_wave_response(zero, zero)[:, 0] == pytest.approx([1, 0], abs=0.005)


def two_planes(frequency_hz, scale=1.0):
    theta = np.arange(0, 91, 10)
    cuts = [probe_pattern(WR90, frequency_hz, np.radians(theta), np.radians(0 * theta + phi)) for phi in (0, 90)]
    e_theta, e_phi = np.moveaxis(cuts, 0, -1) * scale
    tables = {
        name: {"re": e.real.tolist(), "im": e.imag.tolist()} for name, e in (("e_theta", e_theta), ("e_phi", e_phi))
    }
    return {"frequency_hz": frequency_hz, "theta_deg": theta.tolist(), "phi_deg": [0, 90], **tables}


def test_two_plane_tables_are_interpolated_in_angle_and_frequency():
    tabulated = ProbeOptions(patterns=[two_planes(10.5e9, 3j), two_planes(9.5e9, -0.1)])
    angles = (THETA + 0.03, np.array([0.3, 2.0, 3.5, 5.9]))
    assert probe_pattern(tabulated, 1e10, *angles) == pytest.approx(probe_pattern(WR90, 1e10, *angles), abs=2e-3)


@pytest.mark.parametrize(
    ("probe", "message"),
    [
        ({"waveguide": "WR-91"}, "known waveguides"),
        ({"waveguide": "WR-28"}, "the cut-off"),
        ({"waveguide": "WR-90", "size_m": [0.02, 0.01]}, "only one of"),
        ({"patterns": [two_planes(9e9)]}, "cover 9 to 9 GHz"),
        ({"patterns": [two_planes(1e10) | {"phi_deg": [0, 45]}]}, "evenly round the circle"),
        ({"patterns": [two_planes(1e10, scale=0)]}, "strong on its axis"),
    ],
)
def test_probes_that_cannot_work(small_scan, probe, message):
    with pytest.raises(nf2ff.InputError, match=message):
        nf2ff.transform(small_scan, probe=probe)


def test_the_matrix_free_fit_and_the_classical_correction_agree(tmp_path):
    scan = nf2ff.Scan(**Dipoles.beam(4, (25, 45), (1, 1j, 0)).plane(points=81))
    probe = {"patterns": [YagiProbe(1e10).table()]}
    fitted, classical = (nf2ff.transform(scan, solver=solver, probe=probe) for solver in ("lsq", "pws"))
    assert fitted.frequencies[0].fit.iterations > 0
    assert error_db(fitted.frequencies[0], classical.frequencies[0].sources.far_field) < -45
    nf2ff.write_result(classical, tmp_path / "pws.h5")
    again = nf2ff.recut(nf2ff.read_result(tmp_path / "pws.h5")).frequencies[0]
    assert error_db(again, classical.frequencies[0].sources.far_field, 90) < -200
