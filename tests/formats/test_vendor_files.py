import h5py
import numpy as np
import pytest
from scipy.io import savemat

import nf2ff

NSI_HEADER = """Near-field amplitude
Normalization: None
Feed 7, LO=31GHz
Selected beam(s) 1 of 1
Beam  Frequency        Z axis
----  ---------        ------
1     10000.000  MHz   0.5  in
   Span = 1.77  in, Center = 0.3  in, #pts = 4
   Span = 0.98  in, Center = 4.4  in, #pts = 3
   Aut Width/Height: 2.000  in, 1.000  in
   Probe-to-AUT spacing: 5.000  in
Measurement type: NF Planar XY
   Probe-1: Lin-0(Ex), Probe-2:Lin-90(Ey)
"""


def lines(*columns, separator=" "):
    cells = np.column_stack([np.ravel(column) for column in columns])
    return "".join(separator.join(f"{value:.8E}" for value in row) + "\n" for row in cells)


def cartesian(grid, scale=1):
    parts = [part(scale * field) for field in grid.fields.values() for part in (np.real, np.imag)]
    return [values.T for values in (grid.x / 1e3, grid.y / 1e3, grid.z / 1e3, *parts)]


def nsi_block(grid, probe, field):
    rows = lines(grid.x / 25.4, grid.y / 25.4, 20 * np.log10(abs(field)), np.angle(field, deg=True))
    return f"   X (inches)  Y (inches)    Amp      Phase   Pol-{probe} Data starts on next line:\n{rows}"


def test_nsi_in_one_listing_or_two(grid, read_text):
    first, second = nsi_block(grid, 1, grid.ex), nsi_block(grid, 2, grid.ey)
    grid.check(scan := read_text(NSI_HEADER + first + second), z_mm=127)
    assert scan.aperture_size == pytest.approx((0.0508, 0.0254))
    grid.check(read_text(NSI_HEADER + second, NSI_HEADER + first), z_mm=127)
    with pytest.raises(nf2ff.InputError, match="truncated or edited: it has 11 rows"):
        read_text(NSI_HEADER + first[: first.rindex("\n", 0, -1)])
    with pytest.raises(nf2ff.InputError, match="the same component"):
        read_text(NSI_HEADER + first, NSI_HEADER + first)


def test_hfss_fld_is_in_metres_whatever_its_header_says(grid, read_text):
    header = 'Grid Output Min: [-15mm 100mm 90mm] Max: [30mm 125mm 90mm]\nX, Y, Z, Complex Vector data "<Ex,Ey,Ez>"\n'
    grid.check(read_text(header + lines(*cartesian(grid)), frequency_hz=1e10), **grid.fields)
    with pytest.raises(nf2ff.InputError, match="not the electric field"):
        read_text(header.replace("Ex", "Hx") + lines(*cartesian(grid)))


def test_hfss_nfd_with_components_in_another_frame(grid, read_text):
    text = "#Index, X, Y, Z, " + ", ".join(f"{f}{a}(real, imag)" for f in "EH" for a in "xyz") + "\nFrequencies 2\n"
    for scale in (1, 2):
        text += f"Frequency {scale}e+10\n" + lines(
            range(12), *cartesian(grid, scale), *np.ones((6, 12)), separator=", "
        )
    turned = {"ex": grid.ex, "ey": -grid.ez, "ez": grid.ey}
    scan = read_text(text, field_axes=["x", "-z", "y"])
    grid.check(scan, frequency=(1e10, 2e10), **{name: [field, 2 * field] for name, field in turned.items()})
    with pytest.raises(nf2ff.InputError, match="truncated"):
        read_text(text[: text.index("Frequency 2")])


def test_feko_efe(grid, read_text):
    header = "##File Type: Electric near field\n** exported\n\n#Frequency: 1.0E+010\n#Coordinate System: Cartesian\n"
    header += "#No. of X Samples: 4\n#No. of Y Samples: 3\n#No. of Z Samples: 1\n"
    header += '# "X" "Y" "Z" "Re(Ex)" "Im(Ex)" "Re(Ey)" "Im(Ey)" "Re(Ez)" "Im(Ez)"\n'
    grid.check(read_text(header + lines(*cartesian(grid))), **grid.fields)
    with pytest.raises(nf2ff.InputError, match="spherical coordinates"):
        read_text(header.replace("Cartesian", "Spherical") + lines(*cartesian(grid)))


def test_openems(grid, tmp_path):
    with h5py.File(path := tmp_path / "dump", "w") as file:
        file.update({"Mesh/x": grid.x[0] / 1e3, "Mesh/y": grid.y[:, 0] / 1e3, "Mesh/z": [0.09]})
        field = np.array(list(grid.fields.values()), np.complex64)[:, None]
        file.update({"FieldData/FD/f0_real": field.real, "FieldData/FD/f0_imag": field.imag})
        file["FieldData/FD"].attrs["frequency"] = [1e10]
    grid.check(nf2ff.read_scan(path), **grid.fields)


def save_v73(path, variables):
    """As MATLAB's save -v7.3 does: a text header, reversed axes, and complex numbers as compounds."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            text = isinstance(value, str)
            stored = np.atleast_2d(np.uint16(list(value.encode())) if text else value).T.copy()
            file[name] = stored.view([("real", "f8"), ("imag", "f8")]) if np.iscomplexobj(stored) else stored
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("save", [savemat, save_v73])
class TestMatlab:
    def test_our_own_names(self, grid, tmp_path, save):
        positions = {"x": grid.x[0] / 1e3, "y": grid.y[:, 0] / 1e3, "z": 0.09, "frequency": [1e10, 2e10]}
        save(path := tmp_path / "a.mat", positions | {"ey": np.dstack([grid.ex, grid.ey]), "time_convention": "-iwt"})
        grid.check(nf2ff.read_scan(path), frequency=(1e10, 2e10), ey=np.conj([grid.ex, grid.ey]))

    def test_other_names_with_x_first_and_the_frequency_at_every_point(self, grid, tmp_path, save):
        variables = {"xCor": grid.x / 10, "yCor": grid.y / 10, "freq": 0 * grid.x + 1e10, "S21": grid.ey}
        save(path := tmp_path / "a.mat", {name: values.T for name, values in variables.items()})
        with pytest.raises(nf2ff.InputError, match=r"It holds: .*xCor.*input\.names"):
            nf2ff.read_scan(path)
        options = {"names": {"xCor": "x", "yCor": "y", "freq": "frequency", "S21": "ey"}, "distance_m": 0.09}
        with pytest.raises(nf2ff.InputError, match=r"input\.length_unit"):
            nf2ff.read_scan(path, options)
        grid.check(nf2ff.read_scan(path, options | {"length_unit": "cm"}), ey=grid.ey)

    def test_a_square_grids_order_is_asked_for(self, grid, tmp_path, save):
        save(path := tmp_path / "a.mat", {"u": [0, 1, 2], "v": [5, 6, 7], "e": grid.ey[:, :3]})
        options = {"names": {"u": "x", "v": "y", "e": "ey"}, "distance_m": 1, "length_unit": "m", "frequency_hz": 1e8}
        with pytest.raises(nf2ff.InputError, match=r"input\.array_order"):
            nf2ff.read_scan(path, options)
        assert nf2ff.read_scan(path, options | {"array_order": "xy"}).fields["ey"][0, 1] == grid.ey[1, 0]


def test_a_struct_in_a_mat_file_and_a_group_in_hdf5(grid, tmp_path):
    members = {"px": grid.x[0], "py": grid.y[:, 0], "data": grid.ey.T}
    savemat(tmp_path / "a.mat", {"run": members}, do_compression=True)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_group("run").update(members)
    options = {"names": {"run.px": "x", "/run/py": "y", "run/data": "ey"}, "length_unit": "mm", "distance_m": 0.09}
    for name in ("a.mat", "a.h5"):
        grid.check(nf2ff.read_scan(tmp_path / name, options | {"frequency_hz": 1e10}), ey=grid.ey)


@pytest.mark.parametrize("format", ["text", "mat"])
def test_damage_never_gives_anything_but_an_input_error(grid, tmp_path, format):
    path, rng, refused = tmp_path / "a.mat", np.random.default_rng(1), 0
    if format == "mat":
        savemat(path, {"x": grid.x, "y": grid.y, "z": 9, "frequency": 1e10, "ey": grid.ey}, do_compression=True)
    whole = path.read_bytes() if format == "mat" else (NSI_HEADER + nsi_block(grid, 1, grid.ex)).encode()
    for _ in range(150):
        content = bytearray(whole[: rng.integers(len(whole) // 2, 2 * len(whole))])
        content[rng.integers(len(content))] = rng.integers(256)
        path.write_bytes(content)
        try:
            nf2ff.read_scan(path)
        except nf2ff.InputError:
            refused += 1
    assert refused > 40


@pytest.mark.parametrize("precision", ["<f4", "<f8"])
@pytest.mark.parametrize("on_mesh", [True, False])
def test_cst_hdf5(grid, tmp_path, precision, on_mesh):
    field = np.empty((1, 3, 4), [(axis, [("re", precision), ("im", precision)]) for axis in "xyz"])
    for axis, values in zip("xyz", grid.fields.values(), strict=True):
        field[axis]["re"], field[axis]["im"] = values.real, values.imag
    positions = {"Mesh line x": grid.x[0], "Mesh line y": grid.y[:, 0], "Mesh line z": [90.0]}
    if not on_mesh:
        positions = {"Position": np.rec.fromarrays([grid.x, grid.y, grid.z], names="x,y,z").ravel()}
    with h5py.File(path := tmp_path / "upload", "w") as file:
        file.create_dataset("E-Field", data=field if on_mesh else field.ravel()).attrs["unit"] = np.bytes_("V/m")
        for name, values in positions.items():
            file.create_dataset(name, data=values).attrs["unit"] = np.bytes_("mm")
    grid.check(nf2ff.read_scan(path, {"frequency_hz": 1e10}), **grid.fields)
    with h5py.File(path, "a") as file:
        file.move("E-Field", "H-Field")
    with pytest.raises(nf2ff.InputError, match="no E-Field, but only: H-Field"):
        nf2ff.read_scan(path)
