"""`nf2ff check`, a batch with a specification, and the verdict's sheet."""

import csv
import json
import shutil

import pytest

import nf2ff
from command_line import run
from nf2ff.cli.flags import gate_option
from nf2ff.plots.verdict import verdict_pages

MASK = {"phi_deg": 0, "upper_db": [[-40, -15], [-9, -15]]}


@pytest.fixture
def saved(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nf2ff.write_result(result, "unit.h5")
    return "unit.h5"


def at_least(directivity_dbi):
    return json.dumps({"limits": [{"figure": "directivity_dbi", "min": directivity_dbi}]})


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.mark.parametrize(("offset", "status", "word"), [(-2, 0, "PASS"), (2, 3, "FAIL"), (0, 4, "UNDECIDED")])
def test_each_verdict_has_its_exit_status(result, saved, offset, status, word):
    done = run("check", saved, "--spec", at_least(result.frequencies[0].metrics.directivity_dbi + offset))
    assert (done.exit_code, done.stdout.split()[0]) == (status, word)
    assert f"margin {-offset}" in done.stdout


def test_a_wrong_specification_stops_the_batch_before_it_starts(small_file, tmp_path):
    (tmp_path / "spec.yaml").write_text("limits:\n  - figure: directivity_dbi\n    mni: 3\n")
    done = run("transform", "--batch", small_file, "--spec", tmp_path / "spec.yaml")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "spec.yaml: Line 3" in done.stderr
    assert "need --spec" in run("transform", small_file, "--verdicts", tmp_path / "lot.csv").stderr


def test_a_table_does_not_replace_the_specification(saved, tmp_path):
    (tmp_path / "spec.json").write_text(at_least(3))
    assert "is the input" in run("check", saved, "--spec", "spec.json", "--verdicts", "spec.json").stderr


def test_a_batch_gives_the_lots_tables_though_a_scan_is_unreadable(small_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(small_file, "=a.h5")
    (tmp_path / "b.h5").write_text("nothing")
    tables = ["--verdicts", "lot.csv", "--statistics", "spread.csv"]
    done = run("transform", "--batch", "=a.h5", "b.h5", "--solver", "lsq", "--spec", at_least(40), *tables)
    assert done.exit_code == 1
    assert "Lot of 2: 1 fail, 1 not read" in done.stdout
    failed, unread = rows(tmp_path / "lot.csv")
    assert (failed["unit"], failed["verdict"], unread["verdict"], bool(unread["error"])) == ("'=a.h5", "fail", "", True)
    assert float(failed["directivity_dbi_margin"]) == pytest.approx(float(failed["directivity_dbi_value"]) - 40)
    (spread,) = rows(tmp_path / "spread.csv")
    assert (spread["count"], spread["mean"]) == ("1", failed["directivity_dbi_value"])


def test_saved_results_make_a_lot_with_a_sheet_each(saved, tmp_path):
    shutil.copy(saved, "other.h5")
    specification = json.dumps({"masks": [MASK]})
    plots = ["--plot", "sheet.svg", "--plot", "sheet.png"]
    done = run("check", saved, "other.h5", "--spec", specification, "--verdicts", "lot.json", *plots)
    assert (done.exit_code, len(list(tmp_path.glob("sheet-*")))) == (0, 4)
    lot = json.loads((tmp_path / "lot.json").read_text())
    assert (list(lot["units"]), lot["spreads"][0]["deviation"]) == (["unit.h5", "other.h5"], 0)
    assert "Verdict: PASS" in (tmp_path / "sheet-other.svg").read_text("utf-8")


def test_the_first_page_draws_the_failing_mask_however_many_lines_pass(result):
    failing = {"phi_deg": 90, "lower_db": [[20, -1], [30, -1]]}
    asked = {"limits": 80 * [{"figure": "directivity_dbi", "min": 3}], "masks": [MASK, MASK, failing]}
    pages = verdict_pages(result, nf2ff.check(result, asked), "Unit 7")
    (drawn,) = [line for line in pages[0].axes[0].lines if line.get_label() == "Mask"]
    assert drawn.get_xydata().tolist() == failing["lower_db"]
    texts = [text.get_text() for page in pages for text in page.subfigs[0].texts]
    assert (texts.count("PASS"), texts.count("FAIL"), sum(len(page.axes) for page in pages)) == (82, 1, 3)


def test_the_gate_takes_times_with_their_units(small_file):
    assert gate_option("auto") == "auto"
    assert gate_option("-500ps, 3.5 ns") == pytest.approx({"start_s": -5e-10, "stop_s": 3.5e-9}, abs=1e-15)
    assert "such as -1ns,3ns; not '-1,3'" in run("transform", small_file, "--gate", "-1,3").stderr
