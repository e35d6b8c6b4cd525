"""What a header says of the meaning of the numbers is applied, or named."""

import io
import struct

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import nf2ff


def rows(*columns):
    return "".join(" ".join(f"{v:.8E}" for v in row) + "\n" for row in zip(*map(np.ravel, columns), strict=True))


def parts(*fields):
    return [part for field in fields for part in (field.real, field.imag)]


def feko(frame, *columns):
    names = '# "X" "Y" "Z" "Re(Ex)" "Im(Ex)" "Re(Ey)" "Im(Ey)" "Re(Ez)" "Im(Ez)"\n'
    return f"##File Type: Electric near field\n#Frequency: 1E10\n{frame}\n{names}{rows(*columns)}"


def test_fekos_own_frame(grid, read_text):
    frame = "#Origin: (0.01, 0.0, 0.05)\n#U-Vector: (0, 2, 0)\n#V-Vector: (-1, 0, 0)"
    local = (grid.y / 1e3, 0.01 - grid.x / 1e3, 0 * grid.z + 0.04, *parts(grid.ey, -grid.ex, grid.ez))
    grid.check(read_text(feko(frame, *local)), **grid.fields)


def test_a_feko_plane_that_faces_x_keeps_its_axes(grid, read_text):
    frame = "#Origin: (0.09, 0, 0)\n#U-Vector: (0, 1, 0)\n#V-Vector: (0, 0, 1)"
    scan = read_text(feko(frame, grid.x / 1e3, grid.y / 1e3, 0 * grid.z, *parts(*grid.fields.values())))
    grid.check(scan, **grid.fields)
    assert "does not face +z" in scan.notes[0]


def test_hfss_with_a_unit(grid, read_text):
    header = 'Grid Output Min: [-15mm 100mm 90mm] Unit: "mm"\nX, Y, Z, Complex Vector data "<Ex,Ey,Ez>"\n'
    text = header + rows(grid.x, grid.y, grid.z, *parts(*grid.fields.values()))
    grid.check(read_text(text, frequency_hz=1e10), **grid.fields)


def nsi(grid, field, probe, axis):
    return (
        f"Near-field amplitude\nSelected beam(s) 1 of 1\nBeam  Frequency  Pol axis\n----  ---  ---\n"
        f"1  10.0  GHz  {axis}  deg\nProbe-to-AUT spacing: 0.09 m\nProbe model: OEWG WR90\n"
        f"Probe-1: Lin-0(Ex), Probe-2:Lin-90(Ey)\nX (mm)  Y (mm)  Amp  Phase  Pol-{probe} Data starts on next line:\n"
    ) + rows(grid.x, grid.y, 20 * np.log10(abs(field)), np.angle(field, deg=True))


def test_nsis_pol_axis_and_probe_model(grid, read_text):
    grid.check(scan := read_text(nsi(grid, -grid.ey, 1, -89.9999993), nsi(grid, grid.ex, 2, -89.9999993)))
    (note,) = (note for note in scan.notes if "OEWG WR90" in note)
    assert note.endswith("set probe.waveguide or probe.patterns.")
    grid.check(read_text(nsi(grid, grid.ex, 1, -90), components=["ex"]), ex=grid.ex)
    assert "turned 30°" in read_text(nsi(grid, grid.ex, 1, 30)).notes[-1]


def test_openems_layout_0_3_and_its_dump_type(grid, tmp_path):
    with h5py.File(path := tmp_path / "dump", "w") as file:
        file.attrs.update(openEMS_HDF5_version=0.3, dump_type=10)
        file.update({"Mesh/x": grid.x[0] / 1e3, "Mesh/y": grid.y[:, 0] / 1e3, "Mesh/z": [0.09]})
        file["FieldData/FD/f0"] = np.array([field.T for field in grid.fields.values()])[..., None]
        file["FieldData/FD/f0"].attrs["d_order"] = "NXYZ"
        file["FieldData/FD"].attrs["frequency"] = [1e10]
    grid.check(nf2ff.read_scan(path), **grid.fields)
    with h5py.File(path, "r+") as file:
        file.attrs["dump_type"] = 11
    with pytest.raises(nf2ff.InputError, match="magnetic field"):
        nf2ff.read_scan(path)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def mat_array(array_class, name, kind, values):
    head = element(6, struct.pack("<II", array_class, 0)) + element(5, struct.pack("<ii", 1, len(values)))
    return element(14, head + element(1, name) + element(kind, values.tobytes()))


def mat_string(name):
    """An object is only a reference. Its text is in a block at the file's end."""
    reference = mat_array(13, b"", 6, np.uint32([0xDD000000, 2, 1, 1, 1, 1]))
    names = element(1, name) + element(1, b"MCOS") + element(1, b"string")
    return element(14, element(6, struct.pack("<II", 17, 0)) + names + reference)


def test_a_time_convention_in_a_matlab_string(grid, tmp_path):
    def saved(texts):
        savemat(plain := io.BytesIO(), {"x": grid.x / 1e3, "y": grid.y / 1e3, "z": 0.09, "ey": grid.ey})
        block = mat_array(9, b"", 2, np.frombuffer(texts.encode("utf-16-le"), np.uint8))
        (tmp_path / "a").write_bytes(plain.getvalue() + mat_string(b"time_convention") + mat_string(b"remark") + block)
        return tmp_path / "a"

    options = {"frequency_hz": 1e10}
    grid.check(nf2ff.read_scan(saved("-iwt horn"), options), ey=grid.ey.conj())
    with pytest.raises(nf2ff.InputError, match=r"set input\.time_convention"):
        nf2ff.read_scan(saved("-iwt not +jwt"), options)
    grid.check(nf2ff.read_scan(tmp_path / "a", options | {"time_convention": "+jwt"}), ey=grid.ey)


def test_a_nec_listing_with_two_frequencies_and_other_tables(grid, read_text):
    text = "NUMERICAL ELECTROMAGNETICS CODE\n"
    for megahertz, scale in ((9000, 1), (10000, 2)):
        polar = [part for field in grid.fields.values() for part in (scale * abs(field), np.angle(field, deg=True))]
        table = "- LOCATION -\nX Y Z\nMETERS\n" + rows(grid.x / 1e3, grid.y / 1e3, grid.z / 1e3, *polar)
        text += f"  FREQUENCY= {megahertz:.4E} MHZ\n - - - NEAR ELECTRIC FIELDS - - -\n{table.replace(' -', '-')}"
        text += f" - - - NEAR MAGNETIC FIELDS - - -\n{table}"
    grid.check(read_text(text), frequency=(9e9, 1e10), **{name: [f, 2 * f] for name, f in grid.fields.items()})


@pytest.mark.parametrize(("kind", "step"), [(0, "2.50000E-01"), (1, "1.00003E+00")])
def test_a_nec_sweep_finer_than_its_printed_digits(grid, read_text, kind, step):
    card = f"  DATA CARD No:   2 FR   {kind}     2     0     0  1.00000E+04  {step}  0.00000E+00\n"
    text = ""
    for scale in (1, 2):
        polar = [part for field in grid.fields.values() for part in (scale * abs(field), np.angle(field, deg=True))]
        text += "  FREQUENCY : 1.0000E+04 MHz\n ---- NEAR ELECTRIC FIELDS ----\n- LOCATION -\nX Y Z\nMETERS\n"
        text += rows(grid.x / 1e3, grid.y / 1e3, grid.z / 1e3, *polar)
    expected_hz = [1e10, 1e10 + (300e3 if kind else 250e3)]
    for scan in (read_text(card + text), read_text(text, frequencies_hz=expected_hz)):
        assert scan.frequency == pytest.approx(expected_hz, abs=1)
        grid.check(scan, frequency=expected_hz, **{name: [f, 2 * f] for name, f in grid.fields.items()})
    with pytest.raises(nf2ff.InputError, match="NEC input deck"):
        read_text("CM dipole\nCE\nGW 1 11 0 -0.007 0 0 0.007 0 0.0001\nGE 0\nEN")


def test_a_grasp_grid_with_a_shifted_centre_and_a_short_row(grid, read_text):
    lines = rows(*parts(*grid.fields.values())).splitlines(keepends=True)
    head = "Field data in grid\nFREQUENCIES [GHz]:\n 0.1E+02\n++++\n1\n1 3 3 3\n0 9\n-15 -12.5 30 12.5\n4 3 "
    options = {"length_unit": "mm", "distance_m": 0.09}
    grid.check(read_text(head + "0\n" + "".join(lines), **options), **grid.fields)
    sparse = read_text("".join([head, "1\n2 3\n", *lines[1:4], "1 4\n", *lines[4:8], "1 4\n", *lines[8:]]), **options)
    assert (sparse.x[0], sparse.fields["ex"][0, 0]) == pytest.approx((0, grid.ex[0, 1]))
    with pytest.raises(nf2ff.InputError, match="far-field"):
        read_text(head.replace("3 3 3", "3 3 7") + "0\n" + "".join(lines), **options)
