"""Realised gain from S21, against the gain that NEC-2's fields and input power give."""

import csv
import json

import numpy as np
import pytest

import nf2ff
from command_line import run
from nf2ff.wording.figures import figure_rows
from nf2ff.wording.sweep import sweep_table
from truth.compare import codes, noisy
from truth.nec import DipoleArray

OHMS = 376.73
PROBE_DBI, LOSS_DB = 6.0, 1.2


def scanned(array, loss_db):
    """A scan of S21 and the true gain. A matched probe takes the power density times its area, G·λ²/4π."""
    context = array.driven()
    context.xq_card(0)
    watts = np.sum(context.get_input_parameters(0).get_power()) * 10 ** (loss_db / 10)
    area = 10 ** (PROBE_DBI / 10) * array.wavelength**2 / (4 * np.pi)
    samples = array.near_field(points=25, distance=2)
    s21 = {name: samples[name] * np.sqrt(area / (2 * OHMS) / watts) for name in ("ex", "ey")}
    intensity = np.sum(np.abs(array.far_field(np.array([0.0, 1.0]), 0))[:, 0] ** 2) / (2 * OHMS)
    scan = nf2ff.Scan(**noisy(samples | s21), aperture_size=array.size_m, field_unit="relative")
    return scan, 10 * np.log10(4 * np.pi * intensity / watts)


@pytest.fixture(scope="module")
def antenna():
    scan, true_dbi = scanned(DipoleArray(4, 3), LOSS_DB)
    gain = {"probe_gain_dbi": [[4e9, PROBE_DBI + 1], [2e9, PROBE_DBI - 1]], "uncertainty_db": 0.2, "input_power_w": 2}
    return nf2ff.transform(scan, solver="lsq", gain=gain), true_dbi


def test_gain_and_eirp_follow_from_s21_and_a_table_of_the_probes_gain(antenna):
    result, true_dbi = antenna
    found = result.frequencies[0]
    assert found.metrics.realised_gain_dbi == pytest.approx(true_dbi, abs=0.03)
    assert found.metrics.eirp_dbm == pytest.approx(true_dbi + 33.01, abs=0.03)
    for name in ("realised_gain_dbi", "eirp_dbm"):
        assert 0.4 < found.intervals[name].high - found.intervals[name].low < 0.6
    assert "gain-over-directivity" not in codes(found)
    assert [name for name, _ in figure_rows(found)[:2]] == ["Realised gain", "EIRP"]


@pytest.mark.parametrize(("scale", "figure"), [("gain", "realised_gain_dbi"), ("directivity", "directivity_dbi")])
def test_a_scaled_export_says_what_its_levels_are_relative_to(antenna, scale, figure, tmp_path):
    result, _ = antenna
    wanted_dbi = getattr(result.frequencies[0].metrics, figure)
    nf2ff.write_result(result, tmp_path / "r.csv", scale=scale)
    with (tmp_path / "r.csv").open() as file:
        row = {name: float(cell) for name, cell in list(csv.DictReader(file))[90].items()}
    assert 20 * np.log10(np.hypot(row["e_phi_re"], row["e_phi_im"])) == pytest.approx(wanted_dbi, abs=0.01)
    assert row["co_db"] + row[f"peak_{figure}"] == pytest.approx(wanted_dbi, abs=0.01)
    nf2ff.write_result(result, tmp_path / "r.json", scale=scale)
    assert json.loads((tmp_path / "r.json").read_text())["frequencies"][0]["peak_db"] == pytest.approx(wanted_dbi)


def test_a_gain_by_a_standard_is_stored_and_serves_other_scans_of_the_set_up(antenna, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result, true_dbi = antenna
    scan, standard_dbi = scanned(DipoleArray(2, 2), 0)
    standard = nf2ff.transform(scan, solver="lsq")
    with pytest.raises(nf2ff.InputError, match="option 'gain'"):
        nf2ff.write_result(standard, "s.cut", scale="gain")
    nf2ff.write_result(standard, "standard.h5")
    nf2ff.write_result(result, "antenna.h5")
    (tmp_path / "table.csv").write_text(f"Hz,dBi\n1e9,{standard_dbi - 2}\n4e9,{standard_dbi + 1}\n")
    flags = "--standard-gain-table table.csv --uncertainty-db 0.5 -o out.h5 --summary s.csv --save-options setup.json"
    assert run("gain", "antenna.h5", "standard.h5", *flags.split()).exit_code == 0

    found = nf2ff.read_result("out.h5").frequencies[0]
    interval = found.intervals["realised_gain_dbi"]
    assert found.metrics.realised_gain_dbi == pytest.approx(true_dbi, abs=0.05)
    assert true_dbi - 0.8 < interval.low < true_dbi - 0.5 < true_dbi + 0.5 < interval.high < true_dbi + 0.8
    with (tmp_path / "s.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert float(row["efficiency_db"]) == pytest.approx(-LOSS_DB, abs=0.1)
    assert float(row["realised_gain_dbi_low"]) == pytest.approx(interval.low)
    setup = json.loads((tmp_path / "setup.json").read_text())
    assert setup["gain"]["probe_gain_dbi"] == [[3e9, pytest.approx(PROBE_DBI, abs=0.05)]]
    assert nf2ff.transform(scan, setup, solver="pws").frequencies[0].metrics.realised_gain_dbi == pytest.approx(
        standard_dbi, abs=0.3
    )


def test_what_cannot_give_a_gain_is_refused_or_doubted(small_scan):
    with pytest.raises(nf2ff.InputError, match=r"gain\.probe_gain_dbi runs from"):
        nf2ff.transform(small_scan, solver="pws", gain={"probe_gain_dbi": [[8, 5], [12, 6]]})
    with pytest.raises(nf2ff.InputError, match="a frequency twice"):
        nf2ff.Options.parse({"gain": {"probe_gain_dbi": [[8e9, 5], [8e9, 6]]}})
    found = nf2ff.transform(small_scan, solver="pws", gain={"probe_gain_dbi": -100}).frequencies[0]
    assert ("gain-over-directivity" in codes(found), found.metrics.eirp_dbm) == (True, None)


def test_a_sweep_shows_the_gain_and_the_group_delay(antenna, tmp_path):
    result, _ = antenna
    found = result.frequencies[0]
    found = found.model_copy(update={"metrics": found.metrics.model_copy(update={"group_delay_s": 2.5e-9})})
    headings, _, cells = sweep_table([found])
    assert (headings[1:3], cells[headings.index("Group delay")]) == (["Gain", "EIRP"], "2.500")
    assert dict(figure_rows(found))["Group delay"] == "2.500 ns"
    nf2ff.write_plot(result.model_copy(update={"frequencies": [found]}), tmp_path / "s.svg", kind="summary")
    assert "Group delay (ns)" in (tmp_path / "s.svg").read_text()
