"""A large HDF5 sweep is read a pattern at a time."""

import tracemalloc

import h5py
import numpy as np
import pytest

import nf2ff
from nf2ff.formats import open_scan
from nf2ff.options import InputOptions
from nf2ff.scan import readings_at, with_fields

BEAMS, FREQUENCIES, NY, NX = 4, 30, 50, 60
EY = np.random.default_rng(0).normal(size=(BEAMS, FREQUENCIES, NY, 2 * NX)).view(complex)
ROWS = EY.reshape(BEAMS, FREQUENCIES, -1)
ENCODINGS = {
    "complex": lambda: {"ey": (EY, "V/m")},
    "compound": lambda: {"ey": (EY.view([("Re", "f8"), ("Im", "f8")]), "V/m")},
    "parts": lambda: {"ey_real": (1e3 * EY.real, "mV/m"), "ey_imag": (1e3 * EY.imag, "mV/m")},
    "polar": lambda: {"ey_amplitude": (20 * np.log10(abs(EY)), "dB"), "ey_phase": (np.angle(EY, deg=True), "deg")},
}


def write(path, fields, x_start=0, **storage):
    with h5py.File(path, "w") as file:
        file.attrs.update(format="nf2ff-scan", version=1)
        file.update(x=(x_start + np.arange(NX)) * 0.01, y=np.arange(NY) * 0.01, z=0.1, beam=np.arange(BEAMS))
        file["frequency"] = 1e9 * np.arange(1, FREQUENCIES + 1)
        for name, (values, unit) in fields.items():
            file.create_dataset(name, data=values, **storage).attrs["units"] = unit
    return path


@pytest.mark.parametrize("storage", [{}, {"compression": "lzf"}], ids=["plain", "compressed"])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_encoding_is_read_without_holding_the_sweep(tmp_path, encoding, storage):
    path = write(tmp_path / "sweep.h5", ENCODINGS[encoding](), **storage)
    tracemalloc.start()
    try:
        with open_scan(path, InputOptions(time_convention="-iwt")) as scan:
            row = readings_at(scan, 2 * FREQUENCIES + 7)["ey"]
            nf2ff.write_scan(scan, tmp_path / "copy.h5")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < EY.nbytes / 4
    np.testing.assert_allclose(row, ROWS[2, 7].conj())
    np.testing.assert_allclose(nf2ff.read_scan(tmp_path / "copy.h5").fields["ey"], ROWS.conj())


def test_options_and_a_second_file_apply_to_each_slice(tmp_path):
    polar = {"ey_amplitude": (20 * np.log10(abs(EY)), "?"), "ey_phase": (np.angle(EY), "")}
    paths = [write(tmp_path / "co.h5", polar), write(tmp_path / "cross.h5", polar, x_start=1)]
    scan = nf2ff.read_scan(paths, {"components": ["ey", "-ex"], "frequency_hz": 5e9, "plane_m": 0.1})
    for path in paths:
        path.write_bytes(b"")  # the scan no longer needs them
    unmeasured = np.full((BEAMS, 1, NX * NY), np.nan)
    np.testing.assert_allclose(scan.fields["ey"], np.dstack([ROWS[:, 4:5], unmeasured]))
    np.testing.assert_allclose(scan.fields["ex"], np.dstack([unmeasured, -ROWS[:, 4:5]]))


@pytest.mark.parametrize(("value", "message"), [(np.inf, "infinite"), (0, "30 GHz in the beam '3' is zero")])
def test_a_fault_in_the_last_pattern_is_found_before_any_work(tmp_path, value, message):
    ey = EY.copy()
    ey[-1, -1] = value
    path = write(tmp_path / "sweep.h5", {"ey": (ey, "V/m")})
    with pytest.raises(nf2ff.InputError, match=message), open_scan(path, InputOptions()):
        pytest.fail("the scan was opened")


@pytest.mark.parametrize("storage", [{}, {"compression": "gzip"}], ids=["plain", "compressed"])
@pytest.mark.parametrize("order", [(2, 3, 1, 0), (3, 2, 1, 0), (0, 1, 2, 3)], ids=["yxfb", "xyfb", "bfyx"])
def test_a_matlab_sweep_is_read_by_pattern_if_its_frequencies_come_last(tmp_path, order, storage):
    stored = np.ascontiguousarray(EY.transpose(order).T).view([("real", "f8"), ("imag", "f8")])
    path = write(tmp_path / "sweep.mat", {"ey": (stored, "V/m")}, **storage)
    with h5py.File(path, "r+") as file:
        file["ey"].attrs["MATLAB_class"] = "double"
    tracemalloc.start()
    try:
        with open_scan(path, InputOptions()) as scan:
            peak = tracemalloc.get_traced_memory()[1]
            np.testing.assert_array_equal(scan.fields["ey"], ROWS)
    finally:
        tracemalloc.stop()
    assert peak < EY.nbytes / 4 or order[0] == 0


def test_the_sweep_behind_one_frequency(tmp_path):
    path = write(tmp_path / "sweep.h5", ENCODINGS["complex"]())
    with open_scan(path, InputOptions(frequency_hz=5e9, negate=["ey"], origin_m=(0.1, 0.1))) as scan:
        np.testing.assert_array_equal(scan.sweep.frequency, 1e9 * np.arange(1, FREQUENCIES + 1))
        np.testing.assert_array_equal(scan.sweep.x, scan.x)
        np.testing.assert_array_equal(scan.sweep.fields["ey"], -ROWS)
        assert with_fields(scan, {"ey": ROWS[:, :1]}).sweep is None
    with open_scan(path, InputOptions()) as scan:
        assert scan.sweep is None


def test_a_bad_pattern_at_another_frequency_only_costs_the_sweep(tmp_path):
    ey = EY.copy()
    ey[-1, -1] = 0
    with open_scan(write(tmp_path / "sweep.h5", {"ey": (ey, "V/m")}), InputOptions(frequency_hz=5e9)) as scan:
        assert scan.sweep is None
        np.testing.assert_array_equal(scan.fields["ey"], ROWS[:, 4:5])
