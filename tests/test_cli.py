"""The command line on one scan: its options, errors, and how little --help loads."""

import json
import subprocess
import sys

import numpy as np
import pytest

import nf2ff
from command_line import run
from truth.closed_form import Dipoles
from truth.ranges import Range


def test_example_then_transform(tmp_path):
    scan = tmp_path / "scan.h5"
    assert run("example", scan).exit_code == 0
    assert "exists" in run("example", scan).stderr
    options = ["--options", '{"seed": 3, "cuts": {"phi_deg": [10]}}', "-s", "cuts.theta_step_deg=30", "--solver", "lsq"]
    done = run("transform", scan, "-o", tmp_path / "out.json", *options)
    assert "10 GHz by lsq, 24 x 15 patches, residual -4" in done.stdout
    (cut,) = json.loads((tmp_path / "out.json").read_text())["frequencies"][0]["cuts"]
    assert (cut["phi_deg"], cut["theta_deg"]) == (10, [-90, -60, -30, 0, 30, 60, 90])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.h5"], "missing.h5: No such file"),
        (["{scan}", "-o", "{scan}"], "is the input"),
        (["{scan}", "-o", "no/such/folder.json"], "a folder that exists"),
        (["{scan}", "--options", "{{oops"], "not valid JSON"),
        (["{scan}", "-s", "seed"], "NAME=VALUE"),
    ],
)
def test_errors_are_one_sentence(small_file, arguments, message):
    failed = run("transform", *(argument.format(scan=small_file) for argument in arguments))
    assert failed.exit_code == 1
    assert message in failed.stderr


def range_errors(path):
    return {error.term: error for error in nf2ff.read_result(path).frequencies[0].range_errors}


def test_corrections_are_shown_and_can_be_turned_off(tmp_path):
    scan, output = tmp_path / "scan.h5", tmp_path / "out.h5"
    nf2ff.write_scan(nf2ff.Scan(**Range(points=25, backlash=0.02).measure(Dipoles.array(4, 4))), scan)
    shown = run("transform", scan, "--solver", "lsq", "-o", output).stdout
    backlash = range_errors(output)["backlash"]
    assert (backlash.state, backlash.size, backlash.unit) == ("corrected", pytest.approx(0.6, abs=0.06), "mm")
    assert f"Corrected       backlash {round(backlash.level_db)} dB" in shown

    off = ["--no-corrections", "-s", "bounds.echo_db=-35"]
    shown = run("transform", scan, "--solver", "lsq", "-o", output, *off).stdout
    assert nf2ff.read_result(output).options.corrections.allowed == set()
    assert "Corrected" not in shown
    for term in ("backlash", "echo"):
        error = range_errors(output)[term]
        assert error.state == "bounded"
        assert f"{term} {round(error.level_db)} dB" in shown


def test_a_transform_loads_only_what_its_flags_need(small_file, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "nf2ff", "transform", small_file, "-o", tmp_path / "out.json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "nf2ff.pipeline.sweep" in loaded
    assert not loaded & {"matplotlib", "nf2ff.verdicts"}


def test_reading_and_printing_a_result_needs_no_compiler():
    script = "import sys, nf2ff.cli.solving, nf2ff.cli.checking, nf2ff.client; print(*sys.modules)"
    assert "numba" not in subprocess.check_output([sys.executable, "-c", script], text=True).split()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "nf2ff", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "transform" in done.stdout
    assert not [name for name in ("numpy", "numba", "fastapi", "scipy", "matplotlib") if name in done.stderr]


def test_inspect_counts_the_empty_points_of_a_scan_that_was_cut_short(tmp_path):
    samples = Dipoles.array(2, 2, (0, 0)).plane(points=9)
    first_rows = {name: values[:49] if np.ndim(values) else values for name, values in samples.items()}
    nf2ff.write_scan(nf2ff.Scan(**first_rows), tmp_path / "short.h5")
    assert "49, a 9 x 6 grid with 5 points empty" in run("inspect", tmp_path / "short.h5").stdout


def test_inspect_convert_and_export(tmp_path, small_scan):
    table = np.column_stack([small_scan.x * 1e3, small_scan.y * 1e3, small_scan.fields["ey"][0][:, None].view(float)])
    lab = tmp_path / "lab.txt"
    np.savetxt(lab, table, header="x_mm y_mm ey_re ey_im")
    assert "input.frequency_hz" in run("inspect", lab).stderr
    given = ["-s", "input.frequency_hz=1e10", "-s", "input.distance_m=0.06"]
    shown = run("inspect", lab, *given).stdout
    for fact in (
        "17 x 17 grid",
        "0.5 x 0.5 wavelengths",
        "Distance    60 mm",
        "10 GHz",
        "ey (relative)",
        "Edge level  -",
    ):
        assert fact in shown
    run("convert", lab, "-o", tmp_path / "scan.h5", *given)
    run("transform", tmp_path / "scan.h5", "-o", tmp_path / "result.h5")
    run("export", tmp_path / "result.h5", "-o", tmp_path / "out.csv", "-s", "cuts.theta_step_deg=45")
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 1 + 3 * 5
    assert "names no result format" in run("transform", tmp_path / "scan.h5", "-o", tmp_path / "out.xls").stderr


def test_the_horns_cut_reads_as_its_directivity_when_scaled(tmp_path, horn):
    def peak_db(name):
        return 10 * np.log10(np.square(np.loadtxt(tmp_path / name, skiprows=2, max_rows=181)).sum(axis=1).max())

    scan = tmp_path / "horn.h5"
    nf2ff.write_scan(horn, scan)
    run("transform", scan, "--solver", "lsq", "-o", tmp_path / "first.cut", "--scale", "directivity")
    run("transform", scan, "--solver", "lsq", "-o", tmp_path / "plain.cut", "-o", tmp_path / "result.h5")
    run("export", tmp_path / "result.h5", "-o", tmp_path / "later.cut", "--scale", "directivity")
    levels = [peak_db(name) for name in ("first.cut", "later.cut", "plain.cut")]
    assert levels == pytest.approx([18.8, 18.8, -13.8], abs=0.15)
