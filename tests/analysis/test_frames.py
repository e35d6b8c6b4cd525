"""A horn that is mounted askew, seen from its own frame."""

import csv
import json

import h5py
import numpy as np
import pytest
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

import nf2ff
from nf2ff.analysis.frames import angles_of, rotation_by_angles
from truth.antennas import horn
from truth.closed_form import FREQUENCY, WAVELENGTH
from truth.compare import noisy
from truth.figures import true_figures

HORN = horn(3, 2, 6)
AZIMUTH_DEG, ELEVATION_DEG, ROLL_DEG = 14, -9, 25
TURN = Rotation.from_euler("YXZ", [AZIMUTH_DEG, -ELEVATION_DEG, ROLL_DEG], degrees=True)
ORIGIN = np.array([0.3, -0.2, -0.55])
AXES = {"x_axis": list(TURN.apply([2, 0, 0])), "z_axis": list(TURN.apply([0, 0, 1]))}
FRAME = AXES | {"origin_m": list(ORIGIN * WAVELENGTH)}


@pytest.fixture(scope="module")
def framed():
    scan = nf2ff.Scan(**noisy(HORN.rotated(TURN).moved(*ORIGIN).plane(points=29, distance=2)))
    return nf2ff.transform(scan, solver="lsq", frame=FRAME)


@pytest.fixture(scope="module")
def plain(framed):
    return nf2ff.recut(framed, frame={})


def test_the_cuts_and_figures_are_those_of_the_horn_alone(framed, plain):
    found = framed.frequencies[0]
    for cut in found.cuts:
        error = np.linalg.norm(
            np.subtract([cut.e_theta, cut.e_phi], HORN.far_field(cut.theta_deg, cut.phi_deg)), axis=0
        )
        assert error[np.abs(cut.theta_deg) <= 40].max() < 0.01 * found.metrics.peak_field
    true = true_figures(HORN.far_field)
    for name in ("beamwidth_x_deg", "beamwidth_y_deg", "phase_center_x_m", "phase_center_z_m"):
        assert found.intervals[name].low <= true[name] <= found.intervals[name].high
    assert (found.reference_deg, found.metrics.highest_cross_polar_db < -35) == (90, True)

    in_scan = plain.frequencies[0]
    tilt_deg = np.degrees(np.arccos(AXES["z_axis"][2]))
    assert (in_scan.frame, in_scan.metrics.peak_theta_deg) == (None, pytest.approx(tilt_deg, abs=0.05))
    assert found.metrics.trusted_angle_deg == pytest.approx(in_scan.metrics.trusted_angle_deg - tilt_deg)


def test_angles_give_the_same_frame_as_axes(framed, plain):
    angles = {"azimuth_deg": AZIMUTH_DEG, "elevation_deg": ELEVATION_DEG, "roll_deg": ROLL_DEG}
    again = nf2ff.recut(plain, frame=angles | {"origin_m": FRAME["origin_m"]}).frequencies[0]
    np.testing.assert_allclose(again.cuts[1].e_theta, framed.frequencies[0].cuts[1].e_theta, atol=1e-9)
    assert {name: getattr(framed.frequencies[0].frame, name) for name in angles} == pytest.approx(angles)
    for some in np.random.default_rng(0).uniform([-89, -89, -179], [89, 89, 179], (20, 3)):
        assert angles_of(rotation_by_angles(*some)) == pytest.approx(some)


def test_the_group_delay_counts_from_the_frames_origin(framed):
    found = framed.frequencies[0]
    delayed = found.model_copy(update={"metrics": found.metrics.model_copy(update={"group_delay_s": 3e-9})})
    behind = AXES | {"origin_m": list(ORIGIN * WAVELENGTH - TURN.apply([0, 0, 0.29979]))}
    moved = nf2ff.recut(framed.model_copy(update={"frequencies": [delayed]}), frame=behind).frequencies[0]
    # Seen from an origin that lies a nanosecond further back, the antenna is that much ahead.
    assert moved.metrics.group_delay_s == pytest.approx(2e-9, abs=1e-12)


def test_the_frame_can_be_taken_from_the_beam(plain):
    frame = nf2ff.recut(plain, frame="beam").frequencies[0].frame
    found = [frame.azimuth_deg, frame.elevation_deg, frame.roll_deg]
    assert found == pytest.approx([AZIMUTH_DEG, ELEVATION_DEG, ROLL_DEG], abs=0.1)


def test_what_lies_behind_the_scans_plane_is_null_in_every_export(framed, tmp_path):
    theta = np.radians(framed.frequencies[0].cuts[0].theta_deg)
    is_behind = TURN.apply(np.column_stack([np.sin(theta), 0 * theta, np.cos(theta)]))[:, 2] < 0
    assert is_behind.sum() > 5
    for suffix in ("json", "csv", "h5", "mat", "cut", "ffs"):
        nf2ff.write_result(framed, tmp_path / f"r.{suffix}", sphere_step_deg=5)
    cut = json.loads((tmp_path / "r.json").read_text())["frequencies"][0]["cuts"][0]
    for values in (cut["co_db"], cut["uncertainty"], cut["e_phi"]["re"], cut["e_phi"]["im"]):
        assert [value is None for value in values] == list(is_behind)
    with (tmp_path / "r.csv").open() as file:
        assert [row["co_db"] == "" for row in csv.DictReader(file)][:181] == list(is_behind)
    stored = loadmat(tmp_path / "r.mat", simplify_cells=True)["frequencies"]
    np.testing.assert_array_equal(stored["cuts"][0]["e_phi"], framed.frequencies[0].cuts[0].e_phi)
    assert stored["metrics"]["directivity_dbi"] == framed.frequencies[0].metrics.directivity_dbi
    for suffix in ("csv", "h5", "cut", "ffs"):
        assert nf2ff.compare(framed, tmp_path / f"r.{suffix}", align="none").largest_difference_db < -100
    with h5py.File(tmp_path / "r.h5") as file:
        assert file.attrs["version"] == 4
    again = nf2ff.recut(nf2ff.read_result(tmp_path / "r.h5")).frequencies[0]
    np.testing.assert_allclose(again.cuts[0].e_phi, framed.frequencies[0].cuts[0].e_phi, atol=1e-12)


def test_views_and_plots_are_in_the_frame(framed, tmp_path):
    trace = nf2ff.view(framed, kind="uv_grid", span_deg=90, step_deg=5).traces[0]
    assert np.isfinite(trace.co).all()
    assert trace.theta_deg[trace.co_db.argmax()] < 0.1
    nf2ff.write_plot(framed, tmp_path / "cuts.svg", kind="cuts")
    assert "Not measured" in (tmp_path / "cuts.svg").read_text()


def test_a_comparison_finds_the_mounting_from_a_simulation(plain, tmp_path):
    theta, phi = (grid.ravel() for grid in np.meshgrid(np.arange(-90, 91, 2), [0, 45, 90]))
    rows = np.column_stack([theta, phi, (3j * np.column_stack(HORN.far_field(theta, phi))).view(float)])
    headings = "frequency_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"
    np.savetxt(tmp_path / "own.csv", np.insert(rows, 0, FREQUENCY, axis=1), delimiter=",", header=headings, comments="")
    assert nf2ff.compare(plain, tmp_path / "own.csv").largest_difference_db > -10
    aligned = nf2ff.compare(plain, tmp_path / "own.csv", align="frame")
    assert aligned.alignment.turn_deg == pytest.approx([AZIMUTH_DEG, ELEVATION_DEG, ROLL_DEG], abs=0.1)
    assert np.divide(aligned.alignment.shift_m, WAVELENGTH) == pytest.approx(ORIGIN, abs=0.02)
    assert (aligned.alignment.compared, aligned.largest_difference_db < -35) == ("fields", True)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        ({"z_axis": [0, 0, -1]}, "toward the scan"),
        ({"z_axis": [0, 0, 0]}, "toward the scan"),
        ({"x_axis": [1, 0, 0.2]}, "right angle"),
        ({"x_axis": [0, 0, 0]}, "right angle"),
        ({"z_axis": [0, 0, 1], "roll_deg": 5}, "one way only"),
        ("peak", "'beam'"),
    ],
)
def test_a_frame_that_cannot_be_is_refused(frame, cause):
    with pytest.raises(nf2ff.InputError, match=cause):
        nf2ff.Options.parse({"frame": frame})
