"""E, H and power against closed forms and NEC-2, and the files that hold them."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import nf2ff
from command_line import run
from nf2ff.analysis.maps import Maps
from nf2ff.model import prediction
from nf2ff.model.patches import PatchGrid
from nf2ff.model.volume import Dipoles, Lattice
from truth import antennas
from truth.closed_form import WAVELENGTH
from truth.compare import noisy
from truth.nec import PLANE, DipoleArray

OHMS = 376.7303
HORN = antennas.horn(3, 2.5, 6)
STORED = sorted(Path(__file__).parent.parent.glob("stored/*/jobs/*/result-1.h5"))


@pytest.fixture(scope="module")
def fitted():
    return nf2ff.transform(nf2ff.Scan(**noisy(HORN.plane()), aperture_size=HORN.size_m), solver="lsq")


def lengths(vectors):
    return np.linalg.norm(vectors, axis=-1)


@given(st.integers(0, 2**32))
def test_dipoles_of_every_kind_give_the_closed_form(seed):
    rng = np.random.default_rng(seed)
    lattice = Lattice(PatchGrid((0.3, -0.2), (0.6, 0.5), (3, 2)), np.array([0, -0.4]))
    moments = rng.normal(size=(6, *lattice.shape, 2)) @ [1, 1j]
    points = rng.uniform((-3, -3, 0.1), 3, (5, 3))
    electric, magnetic = 1j * moments.reshape(2, 3, -1).swapaxes(1, 2)
    true = antennas.Antenna(lattice.sites().reshape(3, -1).T, electric, magnetic).fields(*points.T)
    assert prediction.field_of_dipoles(Dipoles(lattice, moments), points) == pytest.approx(np.vstack(true), rel=1e-6)


def test_transforms_give_what_a_direct_sum_does():
    rng = np.random.default_rng(0)
    grid = PatchGrid((1, 0), (0.4, 0.45), (160, 150))
    field = rng.normal(size=(2, *grid.shape, 2)) @ [1, 1j]
    points = rng.uniform((-20, -20, 3), (20, 20, 3), (9_000, 3))
    many, few = prediction.field_at(field, grid, points), prediction.field_at(field, grid, points[:50])
    assert 0 < np.abs(many[:, :50] - few).max() < 1e-3 * np.abs(few).max()


@pytest.mark.parametrize(("z", "most_db"), [(0.5, -22), (1, -30), (2.5, -42), (40, -48)])
def test_e_and_h_of_a_horn_lie_in_a_useful_band(fitted, z, most_db):
    points = np.column_stack([np.random.default_rng(1).uniform(-1, 1, (200, 2)) * (2 + z / 2), np.full(200, z)])
    (found,) = nf2ff.near_fields(fitted, points_m=points * WAVELENGTH).frequencies
    e, h = HORN.fields(*points.T)
    for ours, band, true in ((found.e, found.e_uncertainty, e.T), (found.h, found.h_uncertainty, h.T / OHMS)):
        error = lengths(ours - true)
        assert error.max() < 10 ** (most_db / 20) * lengths(true).max()
        assert (error < band).mean() > 0.9
        assert np.median(band / error) < 12


def test_far_away_the_band_is_the_far_fields(fitted):
    (found,) = nf2ff.near_fields(fitted, points_m=[[0, 0, 100]]).frequencies
    assert 100 * found.e_uncertainty[0] == pytest.approx(fitted.frequencies[0].error_map.at(0, 0), rel=0.01)


def test_e_h_and_power_agree_with_nec():
    array = DipoleArray(steer_deg=(15, 0))
    result = nf2ff.transform(nf2ff.Scan(**noisy(array.near_field()), aperture_size=array.size_m), solver="lsq")
    step, z = array.wavelength / 4, 1.5 * array.wavelength
    grid = (0, 17, 17, 1, -8 * step, -8 * step, z + PLANE * array.wavelength, step, step, 0)
    true = []
    for card in ("ne_card", "nh_card"):
        context = array.driven()
        getattr(context, card)(*grid)
        near = context.get_near_field_pattern(0)
        true.append(np.transpose([near.get_field_x(), near.get_field_y(), near.get_field_z()]))
    plane = {"z_m": z, "size_m": [16 * step] * 2, "center_m": [0, 0], "step_m": step}
    (found,) = nf2ff.near_fields(result, plane=plane).frequencies
    for ours, theirs in zip((found.e, found.h), true, strict=True):
        assert lengths(ours - theirs).max() < 0.02 * lengths(theirs).max()
    density = np.cross(true[0], true[1].conj())[:, 2].real / 2
    assert found.power_density_w_m2 == pytest.approx(density, abs=0.02 * density.max())
    # The wires have no loss, so they radiate all that their feeds deliver.
    volts = np.exp(-2j * np.pi * np.sin(np.radians(15)) * np.array(array.sites())[:, 0])
    assert found.radiated_power_w == pytest.approx(np.vdot(array.currents(), volts).real / 2, rel=0.03)


@pytest.mark.parametrize("z", [0.5, 4])
def test_the_largest_mean_power_density_is_the_closed_forms(fitted, z):
    axis = 0.05 * np.arange(-40, 41)
    e, h = HORN.fields(axis, axis[:, None], z)
    means = ndimage.uniform_filter(np.cross(e, h.conj(), axis=0)[2].real / (2 * OHMS), 25)
    area_m2 = (1.25 * WAVELENGTH) ** 2
    (found,) = nf2ff.near_fields(fitted, plane={"z_m": z * WAVELENGTH}, average_area_m2=area_m2).frequencies
    assert found.peak_average_w_m2 == pytest.approx(means.max(), rel=0.02)
    assert abs(found.peak_average_w_m2 - means.max()) < found.peak_average_uncertainty_w_m2
    assert found.plane_power_w == pytest.approx(found.radiated_power_w, rel=0.02)
    assert not found.peak_at_edge
    beside = {"z_m": z * WAVELENGTH, "center_m": [0.06, 0], "size_m": [0.08, 0.08]}
    assert nf2ff.near_fields(fitted, plane=beside, average_area_m2=area_m2).frequencies[0].peak_at_edge


def test_a_stated_power_scales_a_relative_scan(fitted):
    (entry,) = fitted.frequencies
    relative = fitted.model_copy(update={"field_unit": "(relative)·m"})
    unscaled = nf2ff.near_fields(relative, plane={"z_m": 0.05})
    assert (unscaled.field_unit, unscaled.frequencies[0].radiated_power_w) == ("relative", None)
    with pytest.raises(nf2ff.InputError, match="needs 'radiated_power_w'"):
        nf2ff.near_fields(relative, plane={"z_m": 0.05}, average_area_m2=1e-4)
    (found,) = nf2ff.near_fields(relative, points_m=[[0, 0, 50]], input_power_w=2, efficiency=0.25).frequencies
    assert found.radiated_power_w == pytest.approx(0.5)
    gain = 0.25 * 10 ** (entry.metrics.directivity_dbi / 10)
    assert found.power_density_w_m2[0] == pytest.approx(2 * gain / (4 * np.pi * 50**2), rel=1e-3)


def test_readings_of_s21_give_the_density_of_their_eirp():
    samples = HORN.plane()
    scan = nf2ff.Scan(**samples | {name: samples[name] / 100 for name in ("ex", "ey")})
    result = nf2ff.transform(scan, solver="pws", gain={"probe_gain_dbi": 6, "input_power_w": 2})
    (found,) = nf2ff.near_fields(result, points_m=[[0, 0, 50]]).frequencies
    eirp_w = 1e-3 * 10 ** (result.frequencies[0].metrics.eirp_dbm / 10)
    assert found.power_density_w_m2[0] == pytest.approx(eirp_w / (4 * np.pi * 50**2), rel=1e-3)
    unpowered = nf2ff.transform(scan, solver="pws", gain={"probe_gain_dbi": 6})
    assert nf2ff.near_fields(unpowered, points_m=[[0, 0, 50]]).frequencies[0].radiated_power_w is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "either 'points_m' or 'plane'"),
        ({"points_m": [[0, 0, 1], [0, 0, 0]]}, "Point 2, at z = 0 m, is inside or behind the sources"),
        ({"points_m": [[0, 0]]}, "points_m.0.2"),
        ({"points_m": [[0, 0, np.nan]]}, "finite"),
        ({"points_m": [[0, 0, 1]], "average_area_m2": 1}, "needs a 'plane'"),
        ({"plane": {"z_m": 0.1, "step_m": 1e-6}}, "the limit is 250,000"),
        ({"plane": {"z_m": 0.1, "step_m": 10}}, "at least 4 points"),
        ({"plane": {"z_m": 0.01, "step_m": 0.02}, "average_area_m2": 4e-4}, "too wide to average"),
        ({"plane": {"z_m": 0.1, "size_m": [0.05, 0.05]}, "average_area_m2": 1}, "does not fit"),
        ({"plane": {"z_m": 0.1}, "input_power_w": 1, "radiated_power_w": 1}, "not both"),
    ],
)
def test_a_refusal_names_its_cause(fitted, options, cause):
    with pytest.raises(nf2ff.Nf2ffError, match=cause):
        nf2ff.near_fields(fitted, options)


def test_a_point_among_the_dipoles_is_refused(fitted):
    (entry,) = fitted.frequencies
    lattice = Lattice(entry.sources.grid, np.array([2.0, 0]))
    dipoles = Dipoles(lattice, np.ones((6, *lattice.shape), complex))
    deep = entry.model_copy(update={"sources": replace(entry.sources, z_m=-2 * WAVELENGTH, dipoles=dipoles)})
    with pytest.raises(nf2ff.InputError, match=r"rerun with aperture\.depth_m = 0"):
        nf2ff.near_fields(fitted.model_copy(update={"frequencies": [deep]}), points_m=[[0, 0, 0.1 * WAVELENGTH]])


def test_a_plane_is_saved_for_other_programs(fitted, tmp_path):
    fields = nf2ff.near_fields(fitted, plane={"z_m": 0.06, "size_m": [0.2, 0.15], "step_m": 0.01})
    for extension in ("h5", "efe", "hfe", "zip"):
        nf2ff.write_fields(fields, tmp_path / f"plane.{extension}")

    def assert_true(positions_m, values, kind, axis):
        true = HORN.fields(*np.divide(positions_m, WAVELENGTH))[kind] / (1, OHMS)[kind]
        assert np.abs(values - true[axis]).max() < 0.01 * np.abs(true).max()

    for extension in ("h5", "efe"):
        scan = nf2ff.read_scan(tmp_path / f"plane.{extension}")
        assert (len(scan.x), scan.frequency[0]) == (21 * 16, 1e10)
        for axis, name in enumerate(("ex", "ey", "ez")):
            assert_true((scan.x, scan.y, scan.z), scan.fields[name][0], 0, axis)
    rows = np.loadtxt(tmp_path / "plane.hfe", comments="#").T
    assert_true(rows[:3], rows[3] + 1j * rows[4], 1, 0)
    with zipfile.ZipFile(tmp_path / "plane.zip") as archive:
        for name in ("Ex", "Ey", "Hx", "Hy"):
            root = ElementTree.fromstring(archive.read(f"{name}.xml"))
            assert (root.findtext("Probe/Field"), float(root.findtext("Data/Frequencies/List"))) == (name, 1e10)
            rows = np.loadtxt(archive.read(root.findtext("Data/Measurement/Data_files")).splitlines()).T
            assert_true(rows[:3], rows[3] + 1j * rows[4], "EH".index(name[0]), "xy".index(name[1]))
    with pytest.raises(nf2ff.InputError, match="at most half a wavelength"):
        nf2ff.write_fields(nf2ff.near_fields(fitted, plane={"z_m": 0.06, "step_m": 0.02}), tmp_path / "wide.efe")
    with pytest.raises(nf2ff.InputError, match="holds a plane"):
        nf2ff.write_fields(nf2ff.near_fields(fitted, points_m=[[0, 0, 1]]), tmp_path / "points.h5")


def test_the_command_prints_and_saves(fitted, tmp_path):
    nf2ff.write_result(fitted, saved := tmp_path / "horn.h5")
    outputs = ("-o", tmp_path / "f.json", "--plot", tmp_path / "f.png")
    done = run("fields", saved, "--z-m", 0.05, "-s", "average_area_m2=4e-4", "-s", "radiated_power_w=2", *outputs)
    assert "Radiated power: 2 W forward" in done.stdout
    mean = json.loads((tmp_path / "f.json").read_text())["frequencies"][0]["peak_average_w_m2"]
    assert f"{mean:.4g}" in done.stdout
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")
    assert "At 0,0,0.1: E = (" in run("fields", saved, "--point", "0,0,0.1").stdout
    assert "inside or behind" in run("fields", saved, "--point", "0,0,-1").stderr


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.parent.name[:6])
def test_what_earlier_releases_stored_gives_back_its_readings(path):
    result = nf2ff.read_result(path, frequency_index=0)
    (entry,) = result.frequencies
    assert nf2ff.aperture_difference(result, result).frequencies[0].peak_db < -100
    assert Maps.of(entry).origins is not None
    samples = entry.samples
    ahead_m = 1e-3 * entry.sources.wavelength_m  # the sources of `pws` are on the scan's own plane
    points = np.column_stack([samples.x_m, samples.y_m, samples.z_m + ahead_m])
    if entry.sources.pickups:
        with pytest.raises(nf2ff.InputError, match="use 'lsq' or 'pso'"):
            nf2ff.near_fields(result, points_m=points)
        return
    (found,) = nf2ff.near_fields(result, points_m=points).frequencies
    measured = np.abs(samples.measured["ey"])
    assert (np.abs(np.abs(found.e[:, 1]) - measured) > 0.05 * measured.max()).sum() <= len(entry.rejected)
    assert (found.e_uncertainty is None) == (entry.solver == "pws")
