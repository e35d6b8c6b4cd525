"""No figure may claim more than the scan shows."""

import numpy as np
import pytest

import nf2ff
from nf2ff.wording.figures import figure_rows
from truth.closed_form import FREQUENCY, WAVELENGTH, Dipoles
from truth.compare import band_over_error, codes, error_db, noisy


def transform(samples, **options):
    return nf2ff.transform(nf2ff.Scan(**samples), **{"solver": "lsq"} | options)


def solve(samples, **options):
    return transform(samples, **options).frequencies[0]


@pytest.mark.parametrize("seed", range(3))
def test_each_interval_holds_the_figure_of_a_scan_without_noise(seed):
    antenna = Dipoles.array(7, 6, (12, 100 * seed + 30), (0.2 + 0.1j, 1, 0))
    exact, found = solve(antenna.plane(points=45)).metrics, solve(noisy(antenna.plane(), -45, seed))
    measured = {name: interval for name, interval in found.intervals.items() if interval.state == "measured"}
    assert len(measured) >= 9
    for name, interval in measured.items():
        assert interval.low <= getattr(exact, name) <= interval.high or name == "highest_cross_polar_db", name
    assert np.ptp([measured["beamwidth_x_deg"].low, measured["beamwidth_x_deg"].high]) < 1
    assert np.ptp([measured["directivity_dbi"].low, measured["directivity_dbi"].high]) < 1


def test_what_lies_under_the_band_is_only_below_or_above_something():
    found = solve(noisy(Dipoles.array(6, 6).plane()))
    cross, axial = found.intervals["cross_polar_db"], found.intervals["axial_ratio_db"]
    band_db = 20 * np.log10(found.cuts[0].uncertainty[90] / found.metrics.peak_field)
    assert (cross.state, cross.low, axial.state, axial.high) == ("below", None, "above", None)
    assert band_db < cross.high < band_db + 6
    assert axial.low == pytest.approx(-cross.high, abs=3)
    assert found.intervals["peak_phi_deg"].state == "undefined"
    rows = dict(figure_rows(found))
    assert rows["Cross-polar"].startswith(f"below {np.ceil(cross.high):.0f} dB at the peak")
    assert rows["Cross-polar"].endswith("reference 90°)")
    assert rows["Axial ratio"].startswith("above")
    assert "φ" not in rows["Directivity"]


def test_a_sidelobe_past_the_trusted_angle_is_marked():
    found = solve(Dipoles.array(4, 4).plane(points=17, distance=5), solver="pws")
    assert found.metrics.highest_sidelobe_theta_deg > found.metrics.trusted_angle_deg + 1
    assert dict(figure_rows(found))["Sidelobes"].endswith("highest not trusted")
    assert found.intervals["beamwidth_x_deg"].state == "measured"


def test_a_recut_with_another_reference_changes_the_cross_polar_figures():
    result = transform(noisy(Dipoles.array(6, 6).plane()))
    turned = nf2ff.recut(result, reference_deg=60).frequencies[0]
    assert turned.metrics.cross_polar_db == pytest.approx(20 * np.log10(np.tan(np.radians(30))), abs=0.02)
    assert turned.metrics.cross_polar_db == pytest.approx(
        turned.cuts[0].cross_db[90] - turned.cuts[0].co_db[90], abs=0.01
    )
    assert turned.metrics.highest_cross_polar_db >= turned.metrics.cross_polar_db
    assert turned.intervals["cross_polar_db"].state == "measured"
    assert turned.metrics.directivity_dbi == result.frequencies[0].metrics.directivity_dbi


@pytest.mark.parametrize("solver", ["lsq", "pws"])
def test_a_result_that_is_trusted_nowhere_warns(solver):
    samples = noisy(Dipoles.array(16, 16, (20, 0)).plane(points=17, step=1, distance=2))
    found = solve(samples, solver=solver, aperture={"size_m": [8.8 * WAVELENGTH] * 2})
    assert (found.metrics.trusted_angle_deg, "untrusted" in codes(found)) == (0, True)
    assert dict(figure_rows(found))["Directivity"] == "not trusted"


@pytest.mark.parametrize(("elements", "points", "step"), [(10, 21, 0.7), (40, 45, 0.7), (40, 41, 0.8)])
def test_no_false_lobe_lies_within_the_trusted_angle_of_a_coarse_scan(elements, points, step):
    antenna = Dipoles.array(elements, elements, (37, 0))
    found = solve(noisy(antenna.plane(points=points, step=step)))
    trusted = found.metrics.trusted_angle_deg
    assert "untrusted" in codes(found) or error_db(found, antenna.far_field, trusted) < -25
    assert (band_over_error(found, antenna.far_field) >= 1).mean() >= 0.8


@pytest.mark.parametrize("solver", ["lsq", "pws"])
@pytest.mark.parametrize("step", [0.36, 0.5])
def test_a_frequency_that_is_too_low_for_the_waves_is_named(solver, step):
    samples = noisy(Dipoles.array(6, 2).plane(points=31, step=step, distance=2))
    assert "frequency" not in codes(solve(samples, solver=solver))
    (warning,) = (
        w for w in solve(samples | {"frequency": 0.85 * FREQUENCY}, solver=solver).warnings if w.code == "frequency"
    )
    assert "8.5 GHz" in warning.message
    assert 8.7 < float(warning.message.split("need ")[1].split()[0]) <= 10


def as_table(samples, path):
    columns = [
        samples["x"],
        samples["y"],
        np.full_like(samples["x"], samples["z"]),
        samples["ey"].real,
        samples["ey"].imag,
    ]
    np.savetxt(path, np.transpose(columns), delimiter=",", header="x (m),y (m),z (m),Re(Ey),Im(Ey)", comments="")
    return path


@pytest.mark.parametrize("solver", ["lsq", "pws"])
@pytest.mark.parametrize(
    ("antenna", "stated", "is_assumed", "is_warned"),
    [
        (Dipoles.beam(5, (8, 0)), {}, True, True),
        (Dipoles.beam(5), {}, True, False),
        (Dipoles.beam(5, (8, 0)), {"time_convention": "+jwt"}, False, False),
        (Dipoles.array(4, 4, (8, 0)), {}, False, False),
    ],
    ids=["collimated and steered", "collimated on the axis", "stated", "diverging"],
)
def test_an_open_time_convention_is_named(antenna, stated, is_assumed, is_warned, solver, tmp_path):
    path = as_table(noisy(antenna.plane(points=51)), tmp_path / "scan.csv")
    found = nf2ff.transform(path, input={"frequency_hz": FREQUENCY} | stated, solver=solver).frequencies[0]
    assert any("time convention" in said for said in found.assumptions) == is_assumed
    assert ("time-convention" in codes(found)) == is_warned


def test_a_complex_scan_of_constant_phase_warns():
    samples = Dipoles.array(4, 4).plane(components=("ey",))
    assert "no-phase" not in codes(solve(samples, solver="pws"))
    without_phase = solve(samples | {"ey": np.abs(samples["ey"])}, solver="pws")
    assert codes(without_phase) >= {"no-phase", "untrusted"}
    assert without_phase.metrics.trusted_angle_deg == 0


def test_a_fan_beam_that_is_flat_one_way_has_no_trusted_pointing():
    row = np.column_stack([np.zeros(8), (np.arange(8) - 3.5) / 2, np.full(8, -0.3)])
    found = solve(noisy(Dipoles(row, (0, 1, 0)).plane(points=41, distance=2)))
    assert found.metrics.beamwidth_x_deg > 120
    assert found.intervals["peak_theta_deg"].state == "untrusted"
    assert solve(noisy(Dipoles.array(1, 8, moment=(1, 0, 0)).plane())).intervals["peak_theta_deg"].state == "measured"
