"""A lab's day on the command line: plans, batches, sweeps, views, comparisons and jobs."""

import csv
import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import nf2ff
from command_line import run
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import noisy


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_one_beam_of_another_result_is_compared(beams_file):
    run("transform", beams_file, "--solver", "pws", "-o", "beams.h5")
    run("compare", "beams.h5", "beams.h5", "--other-beam=-20", "-o", "difference.json")
    # The beam ahead against one at -20°, and not against itself.
    assert json.loads(Path("difference.json").read_bytes())["largest_difference_db"] > -6


def test_a_local_result_holds_its_name_note_date_and_files(small_file):
    before = datetime.now(UTC).replace(microsecond=0)
    run("transform", small_file, "--solver", "pws", "--name", "Horn ü", "--note", "a\nb", "-o", "out.h5")
    result = nf2ff.read_result("out.h5")
    assert (result.name, result.note, [file.name for file in result.inputs]) == ("Horn ü", "a\nb", ["small.h5"])
    assert before <= datetime.fromisoformat(result.created) <= datetime.now(UTC)


def test_a_sweep_prints_one_table(beams_file, tmp_path):
    asked = ["--summary", "figures.csv", "--plot", "sweep.svg", "--plot-kind", "summary"]
    lines = run("transform", beams_file, "--solver", "pws", *asked).stdout.splitlines()
    table = rows(tmp_path / "figures.csv")
    assert len(table) == 6
    assert lines[8].split()[:3] == ["-20", "10", f"{float(table[5]['directivity_dbi']):.2f}"]
    codes = {code for row in table for code in row["warnings"].split()}
    assert sum(line.startswith("Warning") for line in lines) == len(codes) > 0
    assert "Beam =1+1" in (tmp_path / "sweep.svg").read_text("utf-8")


@pytest.mark.parametrize("command", ["transform", "submit"])
def test_a_bad_file_does_not_stop_a_batch(command, request, small_file, tmp_path):
    (tmp_path / "=bad\x1b.h5").write_bytes(b"nothing")
    shutil.copy(small_file, "small.h5")
    service = ["--url", request.getfixturevalue("server").url] if command == "submit" else []
    scans = [small_file, "=bad\x1b.h5", "small.h5"]
    done = run(command, "--batch", *scans, *service, "--solver", "pws", "--summary", "all.csv", "-o", "far.h5")
    assert (done.exit_code, "1 of 3 scans failed" in done.stderr, "\x1b" in done.output) == (1, True, False)
    first, bad, last = rows(tmp_path / "all.csv")
    assert (bad["scan"], bool(bad["error"]), bad["directivity_dbi"]) == ("'=bad\ufffd.h5", True, "")
    assert {path.name for path in tmp_path.glob("far*")} == {"far-1-small.h5", "far-3-small.h5"}
    directivity = nf2ff.read_result("far-3-small.h5").frequencies[0].metrics.directivity_dbi
    assert [float(row["directivity_dbi"]) for row in (first, last)] == pytest.approx([directivity] * 2)


def test_several_paths_are_still_one_scans_polarisations():
    samples = Dipoles.array(4, 4, moment=(1, 1, 0)).plane(points=17)
    for name, other in (("ex", "ey"), ("ey", "ex")):
        nf2ff.write_scan(nf2ff.Scan(**samples | {other: None}), f"{name}.h5")
    run("transform", "ex.h5", "ey.h5", "--solver", "pws", "-o", "out.h5")
    result = nf2ff.read_result("out.h5")
    assert [file.name for file in result.inputs] == ["ex.h5", "ey.h5"]
    assert result.frequencies[0].metrics.tilt_deg == pytest.approx(45, abs=1)


def test_jobs_are_found_and_run_again(server, small_file):
    service = ["--url", server.url]
    run("submit", small_file, *service, "--solver", "pws", "--name", "Panel 100% Ω", "--note", "one\ntwo")
    (line,) = run("jobs", "100% ω", *service).stdout.splitlines()
    assert line.endswith("successful  Panel 100% Ω | small.h5 | one two")
    assert "by lsq" in run("submit", "--rerun", line.split()[0], *service, "--solver", "lsq", "-o", "again.h5").stdout
    assert nf2ff.read_result("again.h5").name == "Panel 100% Ω"
    assert run("jobs", "no such words", *service).stdout == "No jobs were found.\n"


def test_elements_views_comparison_and_gain(tmp_path):
    antenna = Dipoles.array(5, 4, (20, 0))
    antenna.moments = antenna.moments * (np.arange(40) % 20 != 7)[:, None]
    nf2ff.write_scan(nf2ff.Scan(**noisy(antenna.plane(points=25))), "array.h5")
    lattice = json.dumps({"shape": [5, 4], "pitch_m": [0.55 * WAVELENGTH] * 2})
    asked = ["-s", f"elements.lattice={lattice}", "--elements", "elements.csv", "-o", "out.h5", "-o", "out.cut"]
    shown = run("transform", "array.h5", "--solver", "lsq", *asked).stdout
    assert "20 elements, 1 dead (index 7)" in shown
    assert f"z = {1e3 * nf2ff.read_result('out.h5').frequencies[0].metrics.phase_center_z_m:.1f}" in shown
    assert [row["element"] for row in rows(tmp_path / "elements.csv") if row["dead"] == "true"] == ["7"]

    run("export", "out.h5", "--view", "view.csv", "-s", "view.span_deg=2", "-s", "view.step_deg=2")
    table = rows(tmp_path / "view.csv")
    assert [row["from_peak_deg"] for row in table] == ["-2", "0", "2"] * 2
    assert float(table[1]["co_db"]) == pytest.approx(0, abs=0.01)

    assert "100% of those" in run("compare", "out.h5", "out.cut", "-o", "difference.json", "--plot", "d.svg").stdout
    assert json.loads((tmp_path / "difference.json").read_bytes())["largest_difference_db"] < -100
    assert "Equivalent error level" in (tmp_path / "d.svg").read_text("utf-8")

    run("gain", "out.h5", "out.h5", "--standard-gain-dbi", 12, "--summary", "gain.csv")
    assert rows(tmp_path / "gain.csv")[0]["realised_gain_dbi"] == "12"


def test_a_plan_and_its_positions(tmp_path):
    wanted = ["--frequency-hz", 1e10, "--size-m", 0.06, 0.03, "--distance-m", 0.09, "--angle-deg", 45]
    shown = run("plan", *wanted, "-o", "positions.csv").stdout
    assert "268.2 x 238.4 mm, step 14.9 x 14.9 mm, 19 x 17 grid, 340 points" in shown
    positions = np.loadtxt(tmp_path / "positions.csv", delimiter=",", skiprows=1)
    assert (len(positions), positions[0].tolist()) == (340, [-0.1341, -0.1192, 0.09])


def test_the_example_of_amplitudes():
    run("example", "levels.h5", "--antenna", "amplitudes")
    assert ", no phase" in run("inspect", "levels.h5").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["transform", "a.h5", "--elements", "e.csv"], "option 'elements'"),
        (["transform", "a.h5", "--summary", "s.xlsx"], "--summary writes .csv"),
        (["transform", "a.h5", "--summary", "s.csv", "-o", "s.csv"], "two outputs"),
        (["transform", "a.h5", "--plot-kind", "summary"], "needs --plot"),
        (["transform", "a.h5", "--name", "a\x1bb"], "control characters"),
        (["transform", "--batch", "a.h5", "far-a.h5", "-o", "far.h5"], "is the input"),
        (["export", "a.h5", "-s", "view.kind=beam"], "need --view"),
        (["submit"], "Name a scan"),
        (["submit", "a.h5", "--rerun", "abc"], "keeps the job's files"),
    ],
)
def test_mistakes_are_refused_before_the_work(arguments, message, tmp_path):
    (tmp_path / "far-a.h5").touch()
    failed = run(*arguments)
    assert (failed.exit_code, message in failed.stderr) == (1, True)
