import csv
import hashlib
import json

import h5py
import numpy as np
import pytest
from graspfile.cut import GraspCut

import nf2ff
from truth.closed_form import Dipoles
from truth.compare import error_db
from truth.ranges import Range

ANTENNA = Dipoles.beam(waist=1.2, steer_deg=(15, 60), moment=(1, 0.5j, 0))


@pytest.fixture(scope="module")
def result():
    samples = ANTENNA.plane()
    twice = {name: [samples[name]] * 2 for name in ("ex", "ey")}
    return nf2ff.transform(nf2ff.Scan(**samples | twice | {"frequency": [1e10, 1.001e10]}), solver="lsq")


@pytest.fixture
def written(result, tmp_path):
    def write(extension):
        nf2ff.write_result(result, path := tmp_path / f"pattern.{extension}", sphere_step_deg=10)
        return path

    return write


def assert_is_the_pattern(theta, phi, parts):
    truth = np.column_stack(ANTENNA.far_field(theta, phi))
    assert np.abs(parts.copy().view(complex) - truth)[theta <= 60].max() < 1e-3 * np.abs(truth).max()
    assert not parts[theta > 90].any()


def test_hdf5_reads_back_whole_and_can_be_cut_again(result, written):
    stored = nf2ff.read_result(written("h5"))
    assert stored.model_dump_json() == result.model_dump_json()
    assert nf2ff.recut(stored).model_dump_json() == result.model_dump_json()
    other = nf2ff.recut(stored, phi_deg=[60], theta_step_deg=0.25).frequencies[0]
    assert len(other.cuts[0].theta_deg) == 721
    assert error_db(other, ANTENNA.far_field) < -50


def test_hdf5_keeps_the_budget_the_drift_the_rejected_samples_and_the_time(tmp_path):
    antenna, faulty = Dipoles.array(4, 4), Range(points=25, tied=True, drift_deg=8, dropouts=3)
    result = nf2ff.transform(nf2ff.Scan(**faulty.measure(antenna)), solver="lsq")
    nf2ff.write_result(result, path := tmp_path / "result.h5")
    stored = nf2ff.read_result(path)
    assert stored.model_dump_json() == result.model_dump_json()
    (found,), time = stored.frequencies, 0.4 * np.arange(25 * 26)
    assert {error.term for error in found.range_errors if error.state == "corrected"} == {"drift", "outliers"}
    assert [sample.index for sample in found.rejected] == faulty.lost(antenna).tolist()
    assert found.drift.duration_s == pytest.approx(time[-1])
    assert np.array_equal(found.drift.phase_deg, result.frequencies[0].drift.phase_deg)
    assert found.samples.time_s == pytest.approx(time)
    with h5py.File(path) as file:
        assert file["samples/time_s"][()] == pytest.approx(time)


def test_a_result_records_its_input(small_file):
    (given,) = nf2ff.transform(small_file, solver="pws").inputs
    assert (given.format, given.sha256) == ("nf2ff HDF5", hashlib.sha256(small_file.read_bytes()).hexdigest())


def test_a_newer_result_is_refused(written):
    with h5py.File(path := written("h5"), "r+") as file:
        file.attrs["version"] = 5
    with pytest.raises(nf2ff.InputError, match="version is 5"):
        nf2ff.read_result(path)


def test_json_and_csv(result, written):
    assert json.loads(written("json").read_text())["frequencies"][1]["frequency_hz"] == 1.001e10
    rows = list(csv.DictReader(written("csv").read_text().splitlines()))
    row, cut = rows[181 + 100], result.frequencies[0].cuts[1]
    assert len(rows) == 2 * 3 * 181
    assert (row["frequency_hz"], row["phi_deg"], row["theta_deg"]) == ("10000000000", "45", "10")
    assert (float(row["e_phi_im"]), float(row["co_db"])) == pytest.approx((cut.e_phi[100].imag, cut.co_db[100]))


def test_grasp_cut_through_an_independent_reader(result, written):
    theirs = GraspCut()
    with written("cut").open() as file:
        theirs.read(file)
    for cut_set, found in zip(theirs.cut_sets, result.frequencies, strict=True):
        for read, cut in zip(cut_set.cuts, found.cuts, strict=True):
            assert (read.constant, read.polarization, read.icut) == (cut.phi_deg, 1, 1)
            assert read.positions == pytest.approx(cut.theta_deg)
            assert read.data == pytest.approx(np.column_stack([cut.e_theta, cut.e_phi]))


def test_cst_has_phi_first_and_theta_fastest(written):
    lines = [line for line in written("ffs").read_text().splitlines() if line and not line.startswith("//")]
    assert (lines[:3], float(lines[9]), lines[14]) == (["3.0", "Farfield", "2"], 1e10, "37 19")
    rows = np.loadtxt(lines[15 : 15 + 37 * 19])
    assert rows[[1, 19, -1], :2].tolist() == [[0, 10], [10, 0], [360, 180]]
    assert_is_the_pattern(rows[:, 1], rows[:, 0], rows[:, 2:])
    theta, phi = np.mgrid[0.25:90:0.5, 0:360:2]
    intensity = (np.abs(ANTENNA.far_field(theta, phi)) ** 2).sum(axis=0) / (2 * 376.73)
    watts = (intensity * np.sin(np.radians(theta))).sum() * np.radians(0.5) * np.radians(2)
    assert float(lines[6]) == pytest.approx(watts, rel=1e-3)


def test_hfss_has_phi_fastest(written):
    lines = written("ffd").read_text().splitlines()
    assert lines[:4] == ["0 180 19", "0 360 37", "Frequencies 2", "Frequency 1.000000000000000e+10"]
    theta, phi = np.mgrid[0:181:10, 0:361:10].reshape(2, -1)
    assert_is_the_pattern(theta, phi, np.loadtxt(lines[4 : 4 + 19 * 37]))


def test_feko_has_theta_first_and_fastest(result, written):
    rows = np.loadtxt(written("ffe"))[: 19 * 37]
    assert rows[[1, 19], :2].tolist() == [[10, 0], [0, 10]]
    assert_is_the_pattern(rows[:, 0], rows[:, 1], rows[:, 2:6])
    assert rows[-1, 8] == -1000
    assert 0 < result.frequencies[0].metrics.directivity_dbi - rows[:, 8].max() < 1.2


@pytest.mark.parametrize(
    ("extension", "what"),
    [
        ("cut", "GRASP far"),
        ("ffs", "CST far"),
        ("ffd", "HFSS far"),
        ("ffe", "FEKO far"),
        ("csv", "far-f"),
        ("h5", "far f"),
    ],
)
def test_a_far_field_is_refused_as_a_scan(written, extension, what):
    with pytest.raises(nf2ff.InputError, match=what):
        nf2ff.read_scan(written(extension))


def test_csv_and_hdf5_name_the_reference(result, tmp_path):
    turned = nf2ff.recut(result, reference_deg=30)
    nf2ff.write_result(turned, tmp_path / "turned.csv")
    nf2ff.write_result(turned, tmp_path / "turned.h5")
    assert set(np.genfromtxt(tmp_path / "turned.csv", delimiter=",", names=True)["reference_deg"]) == {30}
    with h5py.File(tmp_path / "turned.h5") as file:
        assert file["frequencies/1"].attrs["reference_deg"] == 30


def true_peak_directivity():
    theta, phi = np.mgrid[0.25:90:0.5, 0:360:2]
    intensity = (np.abs(ANTENNA.far_field(theta, phi)) ** 2).sum(axis=0)
    power = (intensity * np.sin(np.radians(theta))).sum() * np.radians(0.5) * np.radians(2)
    return 4 * np.pi * intensity.max() / power


@pytest.mark.parametrize(
    ("extension", "width", "columns"),
    [
        ("cut", 4, slice(4)),
        ("csv", 14, slice(3, 7)),
        ("ffs", 6, slice(2, 6)),
        ("ffd", 4, slice(4)),
        ("ffe", 9, slice(2, 6)),
    ],
)
def test_the_square_of_a_scaled_field_is_the_directivity(result, tmp_path, extension, width, columns):
    path = tmp_path / f"scaled.{extension}"
    nf2ff.write_result(nf2ff.recut(result, phi_deg=[60]), path, sphere_step_deg=5, scale="directivity")
    lines = [line.replace(",", " ").split() for line in path.read_text().splitlines()]
    rows = np.array([line for line in lines if len(line) == width and line[0][-1].isdigit()], float)
    assert np.square(rows[:, columns]).sum(axis=1).max() == pytest.approx(true_peak_directivity(), rel=0.01)
    with pytest.raises(nf2ff.InputError, match="far"):
        nf2ff.read_scan(path)


def test_a_scaled_result_says_so_and_can_be_cut_again(result, tmp_path):
    nf2ff.write_result(result, tmp_path / "scaled.h5", scale="directivity")
    stored = nf2ff.read_result(tmp_path / "scaled.h5")
    assert stored.field_unit == "normalised to directivity"
    plain = result.frequencies[0]
    factor = np.sqrt(true_peak_directivity()) / plain.metrics.peak_field
    for found in (stored.frequencies[0], nf2ff.recut(stored).frequencies[0]):
        assert found.cuts[1].e_theta == pytest.approx(factor * plain.cuts[1].e_theta, rel=0.005)
        assert found.cuts[1].uncertainty == pytest.approx(factor * plain.cuts[1].uncertainty, rel=0.005)
        assert found.cuts[1].co_db == pytest.approx(plain.cuts[1].co_db)
    nf2ff.write_result(stored, tmp_path / "scaled.cut")
    theirs = GraspCut()
    with (tmp_path / "scaled.cut").open() as file:
        assert file.readline() == "Field data in cuts, 10 GHz, normalised to directivity\n"
        file.seek(0)
        theirs.read(file)
    assert theirs.cut_sets[0].cuts[1].data[:, 0] == pytest.approx(stored.frequencies[0].cuts[1].e_theta)


def test_an_unknown_scale_is_refused(result, tmp_path):
    with pytest.raises(nf2ff.InputError, match="'directivity' or 'gain'"):
        nf2ff.write_result(result, tmp_path / "out.cut", scale="power")
