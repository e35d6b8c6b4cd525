import shutil

import h5py
import numpy as np
import pytest

import nf2ff


def put(file, name, values, units=None, **storage):
    file.pop(name, None)
    file.create_dataset(name, data=values, **storage)
    if units is not None:
        file[name].attrs["units"] = units


@pytest.fixture
def edit(small_file, tmp_path):
    def edited(change):
        shutil.copyfile(small_file, path := tmp_path / "edited.h5")
        with h5py.File(path, "r+") as file:
            change(file)
        return path

    return edited


def other_units(file):
    for name, unit, size in (("x", b"mm", 1e-3), ("y", "in", 0.0254), ("z", np.bytes_("CM"), 1e-2)):
        put(file, name, file[name][()] / size, unit)
    put(file, "frequency", 10, np.array([b"GHz"]))


def physicists(file):
    file.attrs["time_convention"] = np.bytes_("-iwt")
    for name in ("ex", "ey"):
        file[name][...] = file[name][()].conj()


def grid_axes(file):
    for name, values in (("x", file["x"][:17]), ("y", file["y"][::17]), ("z", file["z"][0])):
        put(file, name, values)
    for name in ("ex", "ey"):
        put(file, name, file[name][()].reshape(17, 17))


def compounds(file):
    put(file, "EX", file.pop("ex")[()].view([("Re", "f8"), ("Im", "f8")]))
    put(file, "ey", file["ey"][()].view([("real", "f8"), ("imag", "f8")]).astype([("real", ">f8"), ("imag", ">f8")]))


def pairs(file):
    ex, ey = (file.pop(name)[()] for name in ("ex", "ey"))
    put(file, "Ex_Real", ex.real * 1e3, "mV/m")
    put(file, "Ex_Imag", ex.imag * 1e3, "mV/m")
    put(file, "ey_amplitude", 20 * np.log10(abs(ey)), "dB")
    put(file, "ey_phase", np.angle(ey, deg=True), "deg")


def compressed(file):
    put(file, "ex", file["ex"][()], compression="gzip", shuffle=True, fletcher32=True)
    put(file, "ey", file["ey"][()], compression="lzf", chunks=(1, 50))


def soft_link(file):
    file.move("ey", "raw/probe")
    file["ey"] = h5py.SoftLink("/raw/probe")


@pytest.mark.parametrize("change", [other_units, physicists, grid_axes, compounds, pairs, compressed, soft_link])
def test_every_form_reads_as_the_same_scan(edit, small_scan, change):
    scan = nf2ff.read_scan(edit(change))
    assert scan.frequency == pytest.approx([1e10])
    for name in ("x", "y", "z", "aperture_size"):
        assert getattr(scan, name) == pytest.approx(getattr(small_scan, name))
    for name in ("ex", "ey"):
        assert scan.fields[name] == pytest.approx(small_scan.fields[name])


def test_input_wins_over_the_file(small_file, small_scan):
    options = {"frequency_hz": 2e10, "distance_m": 0.5, "length_unit": "cm", "time_convention": "-iwt"}
    scan = nf2ff.read_scan(small_file, options)
    assert (scan.frequency[0], scan.z[0], scan.x[0]) == pytest.approx((2e10, 0.5, small_scan.x[0] / 100))
    assert scan.fields["ey"] == pytest.approx(small_scan.fields["ey"].conj())


def replace(name, create):
    def change(file):
        del file[name]
        create(file, name)

    return change


def virtual(file, name):
    layout = h5py.VirtualLayout((1, 289), complex)
    layout[:] = h5py.VirtualSource("other.h5", "ey", (1, 289))
    file.create_virtual_dataset(name, layout)


def linked_parent(file, name):
    file["elsewhere"] = h5py.ExternalLink("other.h5", "/")
    file[name] = h5py.SoftLink("/elsewhere/ey")


def half_written(file, name):
    file.create_dataset(name, (1, 289), complex, chunks=(1, 17))[0, :100] = 1


def dataset(*arguments, **keywords):
    return lambda file, name: file.create_dataset(name, *arguments, **keywords)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.pop("frequency"), "set input.frequency_hz"),
        (lambda file: file.pop("x"), "no dataset x"),
        (lambda file: file.attrs.update(version=3), "version is 3"),
        (lambda file: file.attrs.update(time_convention="+iwt?"), "time_convention"),
        (lambda file: file["x"].attrs.update(units="furlong"), "unknown unit 'furlong'"),
        (lambda file: put(file, "ey", abs(file["ey"][()])), "has no phase"),
        (lambda file: file.move("ey", "ey_real"), "needs both ey_real and ey_imag"),
        (lambda file: put(file, "ey", ["text"]), "must hold numbers"),
        (replace("ey", lambda file, name: file.update({name: h5py.ExternalLink("other.h5", "ey")})), "external link"),
        (replace("ey", linked_parent), "external link"),
        (replace("ey", virtual), "virtual dataset"),
        (replace("ey", dataset((1, 289), complex, external=[("other.bin", 0, 4624)])), "external storage"),
        (replace("ey", dataset((10**12,), complex, chunks=(64,))), "limit"),
        (replace("ey", dataset((10**8,), complex, chunks=(10**4,))), "none was ever written"),
        (replace("ey", dataset((289,), complex, chunks=(10**8,), maxshape=(None,))), "bytes in a chunk"),
        (replace("ey", dataset((289,), complex, compression=32001, allow_unknown_filter=True)), "filter 32001"),
        (replace("ey", half_written), "never written"),
    ],
)
def test_refusals_name_the_cause(edit, change, message):
    with pytest.raises(nf2ff.InputError, match=message):
        nf2ff.read_scan(edit(change))


@pytest.mark.parametrize(("length", "message"), [(0, "empty"), (3000, "truncated")])
def test_files_cut_short(small_file, tmp_path, length, message):
    (path := tmp_path / "short.h5").write_bytes(small_file.read_bytes()[:length])
    with pytest.raises(nf2ff.InputError, match=message):
        nf2ff.read_scan(path)
