"""NumPy files, workbooks, MAT arrays with no positions, and sets of Touchstone files."""

import zipfile
from functools import partial

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

import nf2ff
from nf2ff.utils import limits

PLACE = {"distance_m": 0.09, "components": ["ey"]}
STEP = {"step_m": [0.015, 0.0125]}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "upload"


def save(path, writer, *arrays, **named):
    with path.open("wb") as file:
        writer(file, *arrays, **named)
    return path


def centred(scan):
    scan.x, scan.y = scan.x + 0.0075, scan.y + 0.1125
    return scan


def test_npz(grid, path):
    arrays = {"x": grid.x[0] / 1e3, "y": grid.y[:, 0] / 1e3, "z": 0.09, "frequency": 1e10, "Ey": grid.ey}
    save(path, np.savez_compressed, **arrays, time_convention="-iwt", settings={"unused": 1})
    grid.check(nf2ff.read_scan(path), ey=grid.ey.conj())


def test_npy_as_a_matrix_a_table_and_records(grid, path):
    options = PLACE | {"frequency_hz": 1e10, "length_unit": "mm"}
    with pytest.raises(nf2ff.InputError, match=r"input\.grid"):
        nf2ff.read_scan(save(path, np.save, grid.ey), options)
    grid.check(centred(nf2ff.read_scan(path, options | {"grid": STEP})), ey=grid.ey)
    columns = [values.ravel() for values in (grid.x, grid.y, grid.ey)]
    save(path, np.save, np.column_stack(columns))
    grid.check(nf2ff.read_scan(path, options | {"columns": ["x", "y", "field"]}), ey=grid.ey)
    grid.check(nf2ff.read_scan(save(path, np.save, np.rec.fromarrays(columns, names="x,y,ey")), options), ey=grid.ey)


def test_a_pickle_is_never_loaded(path, tmp_path):
    class Touch:
        def __reduce__(self):
            return (tmp_path / "ran").touch, ()

    with pytest.raises(nf2ff.InputError, match="pickled"):
        nf2ff.read_scan(save(path, np.save, np.array([Touch()])))
    assert not (tmp_path / "ran").exists()


def test_a_mat_cube_with_no_positions_or_frequencies(grid, path):
    save(path, savemat, {"cube": np.dstack([grid.ex.T, grid.ey.T])})
    options = {"names": {"cube": "ey"}, "distance_m": 0.09, "array_order": "xy"}
    with pytest.raises(nf2ff.InputError, match=r"input\.grid"):
        nf2ff.read_scan(path, options)
    with pytest.raises(nf2ff.InputError, match=r"input\.frequencies_hz"):
        nf2ff.read_scan(path, options | {"grid": STEP})
    scan = nf2ff.read_scan(path, options | {"grid": STEP, "frequencies_hz": [9e9, 1e10]})
    grid.check(centred(scan), frequency=(9e9, 1e10), ey=[grid.ex, grid.ey])


def test_arrays_with_positions_but_no_frequencies(grid, path):
    save(path, np.savez, x=grid.x[0] / 1e3, y=grid.y[:, 0] / 1e3, z=0.09, ey=[grid.ex, grid.ey])
    with pytest.raises(nf2ff.InputError, match=r"input\.frequencies_hz"):
        nf2ff.read_scan(path)
    grid.check(nf2ff.read_scan(path, {"frequencies_hz": [2e9, 1e9]}), frequency=(2e9, 1e9), ey=[grid.ex, grid.ey])


def test_a_workbook(grid, path, monkeypatch):
    book = openpyxl.Workbook()
    book.active.append(["Horn 3, measured on Tuesday"])
    for name in ("ey", "ex"):
        sheet = book.create_sheet(name)
        sheet.append(["X (mm)", "Y (mm)", f"Re({name})", f"Im({name})"])
        for x, y, value in zip(grid.x.flat, grid.y.flat, grid.fields[name].flat, strict=True):
            sheet.append([x, y, value.real, value.imag])
    book.save(path)
    options = {"frequency_hz": 1e10, "distance_m": 0.09}
    grid.check(scan := nf2ff.read_scan(path, options), ey=grid.ey)
    assert "not from ex; input.sheet" in scan.notes[-1]
    grid.check(nf2ff.read_scan(path, options | {"sheet": "ex"}), ex=grid.ex)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    with pytest.raises(nf2ff.LimitError, match="once unpacked"):
        nf2ff.read_scan(path, options)


def sweeps(grid, pattern):
    """S21 is ex at 9 GHz and ey at 10 GHz. S12 is twice that."""
    files = {}
    for n, (x, y, *values) in enumerate(zip(grid.x.flat, grid.y.flat, grid.ex.flat, grid.ey.flat, strict=True)):
        lines = [
            f"{f} 0.1 0 {v.real} {v.imag} {2 * v.real} {2 * v.imag} 0.1 0" for f, v in zip((9, 10), values, strict=True)
        ]
        files[pattern.format(n=n, x=x, y=y, i=n % 4, j=n // 4)] = "\n".join(["! VNA", "# GHz S RI R 50", *lines])
    return files


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "pattern",
    [
        "run/x{x}_y{y}.s2p",
        "X={x}mm Y={y}mm.S2P",
        "scan-x-{x}-y-{y}.s2p",
        "horn2_{n}_{x}_{y}.s2p",
        "x{x}_y{y}_X_10GHz.s2p",
        "x1_x{x}_y{y}_y2.s2p",
        "p{x}_{y}.s2p",
        "p-{x}-{y}.s2p",
    ],
)
def test_touchstone_with_positions_in_the_names(grid, path, pattern):
    zipped(path, sweeps(grid, pattern) | {"__MACOSX/._x0_y0.s2p": "\0"})
    scan = nf2ff.read_scan(path, PLACE | {"length_unit": "mm"})
    grid.check(scan, frequency=(9e9, 1e10), ey=[grid.ex, grid.ey])


@pytest.mark.parametrize("has_names", [True, False])
def test_a_folder_of_touchstone_with_a_table(grid, tmp_path, has_names):
    files = sweeps(grid, "p{n}.s2p")
    lines = [f"{n if has_names else 'ok'},{x},{y}" for n, x, y in zip(files, grid.x.flat, grid.y.flat, strict=True)]
    files["positions.csv"] = "\n".join(["file,x (mm),y (mm)", *(lines[::-1] if has_names else lines)])
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    scan = nf2ff.read_scan(tmp_path, PLACE | {"s_parameter": "S12", "frequency_hz": 1e10})
    grid.check(scan, ey=2 * grid.ey)


@pytest.mark.parametrize("pattern", ["p{n}.s2p", "x{i}_y{j}.s2p"])
def test_numbered_touchstone_files_lie_on_the_grid(grid, path, pattern):
    with pytest.raises(nf2ff.InputError, match=r"input\.(grid|length_unit)"):
        nf2ff.read_scan(zipped(path, sweeps(grid, pattern)), PLACE)
    scan = nf2ff.read_scan(path, PLACE | {"grid": STEP | {"shape": [4, 3]}, "frequency_hz": 1e10})
    grid.check(centred(scan), ey=grid.ey)


def test_bad_zips_are_refused(grid, path, monkeypatch):
    files = sweeps(grid, "x{x}_y{y}.s2p")
    with pytest.raises(nf2ff.InputError, match=r"x0\.0_y100\.0\.s2p cannot be read as Touchstone"):
        nf2ff.read_scan(zipped(path, files | {"x0.0_y100.0.s2p": "timeout"}))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(nf2ff.InputError, match="damaged or truncated"):
        nf2ff.read_scan(path)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**5)
    with pytest.raises(nf2ff.LimitError, match="once unpacked"):
        nf2ff.read_scan(zipped(path, files | {"padding": " " * 10**5}))


def sweeps_written(grid, template, names="x{x}_y{y}.s2p"):
    """One frequency, 10 GHz. The template has S21 as re and im, or as db, size and deg."""
    files = {}
    for x, y, value in zip(grid.x.flat, grid.y.flat, grid.ey.flat, strict=True):
        polar = {"size": abs(value), "db": 20 * np.log10(abs(value)), "deg": np.angle(value, deg=True)}
        files[names.format(x=x, y=y)] = template.format(re=value.real, im=value.imag, x=x, y=y, **polar)
    return files


VERSION_2 = "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Number of Frequencies] 1\n"
HALF = "[Two-Port Data Order] {}\n[Matrix Format] {}\n[Network Data]\n10 0.1 0 {{re}} {{im}} 0.2 0\n[End]"
TOUCHSTONE = {
    **{
        f"{half} {order}": VERSION_2 + HALF.format(order, half)
        for half in ("Lower", "Upper")
        for order in ("21_12", "12_21")
    },
    "information": VERSION_2 + "[Two-Port Data Order] 12_21\n[Begin Information]\nHorn 3\n[End Information]\n"
    "[Network Data]\n10 0.1 0 7 7 {re} {im} 0.2 0\n[End]",
    "another order": "# R 75 RI MHz S\n10000 0.1 0 {re} {im} 7 7 0.2 0",
    "only the format": "  #dB ! the rest by default\n10 0.1 0 {db} {deg} 7 7 0.2 0",
    "only the mark": "#\n10 0.1 0 {size} {deg} 7 7 0.2 0",
}


@pytest.mark.parametrize("name", TOUCHSTONE)
def test_touchstone_as_its_specification_allows(grid, path, name):
    zipped(path, sweeps_written(grid, TOUCHSTONE[name]))
    grid.check(nf2ff.read_scan(path, PLACE | {"length_unit": "mm"}), ey=grid.ey)


@pytest.mark.parametrize(("text", "cause"), [("# GHz S XY\n10 1 0", "unknown item 'xy'"), ("#\n10 1 oops", "oops")])
def test_a_touchstone_error_names_its_cause(grid, path, text, cause):
    with pytest.raises(nf2ff.InputError, match=cause):
        nf2ff.read_scan(zipped(path, sweeps_written(grid, text)))


def test_a_hyphen_that_could_be_a_sign_is_asked_about(grid, path):
    zipped(path, sweeps_written(grid, TOUCHSTONE["only the mark"], "x{x:g}-y{y:g}.s2p"))
    options = PLACE | {"length_unit": "mm"}
    grid.check(nf2ff.read_scan(path, options), ey=grid.ey)
    grid.x += 20
    zipped(path, sweeps_written(grid, TOUCHSTONE["only the mark"], "x-{x:g}-y-{y:g}.s2p"))
    with pytest.raises(nf2ff.InputError, match=r"input\.hyphens"):
        nf2ff.read_scan(path, options)
    grid.check(nf2ff.read_scan(path, options | {"hyphens": "separator"}), ey=grid.ey)
    negative = nf2ff.read_scan(path, options | {"hyphens": "minus"})
    assert (negative.x[0], negative.y[0], negative.fields["ey"][0, 0]) == pytest.approx((-0.005, -0.1, grid.ey[0, 0]))


@pytest.mark.parametrize(
    ("names", "template"),
    [
        ("run/x{x}_y{y}.csv", "# f[Hz], a[dB], phase[deg]\n1e10,{db},{deg}"),
        ("X={x}mm Y={y}mm.txt", "Horn\nFreq (GHz)\tS11 re\tS11 im\tS21 re\tS21 im\n10\t1\t2\t{re}\t{im}"),
        ("{x}{y}.csv", "! x = {x} mm, y = {y} mm\nBEGIN\nFreq(Hz),S21(DB),S21(DEG)\n1e10,{db},{deg}\nEND"),
        ("{x}{y}.dat", "x y f re im\n{x} {y} 1e10 {re} {im}"),
    ],
)
def test_a_table_for_each_position(grid, path, names, template):
    files = sweeps_written(grid, template, names) | {"readme.txt": "Measured on Tuesday"}
    grid.check(scan := nf2ff.read_scan(zipped(path, files), PLACE | {"length_unit": "mm"}), ey=grid.ey)
    assert "readme.txt" in scan.notes[0]


def test_numbered_tables_with_decimal_commas_and_a_list_of_positions(grid, tmp_path):
    texts = sweeps_written(grid, "f (GHz);Re;Im\n10;{re};{im}").values()
    for number, text in enumerate(texts):
        (tmp_path / f"p{number}.csv").write_text(text.replace(".", ","))
    grid.check(centred(nf2ff.read_scan(tmp_path, PLACE | {"grid": STEP | {"shape": [4, 3]}})), ey=grid.ey)
    lines = [f"p{n}.csv,{x},{y}" for n, (x, y) in enumerate(zip(grid.x.flat, grid.y.flat, strict=True))]
    (tmp_path / "positions.csv").write_text("\n".join(["file,x (mm),y (mm)", *lines[::-1]]))
    grid.check(nf2ff.read_scan(tmp_path, PLACE), ey=grid.ey)
    (tmp_path / "p7.csv").write_text("f (GHz);Re;Im\n10;oops;0,5")
    with pytest.raises(nf2ff.InputError, match=r"Line 2 of p7\.csv: 'oops'"):
        nf2ff.read_scan(tmp_path, PLACE)


def test_a_square_array_with_its_frequency_last_is_asked_about(grid, path):
    cube = np.dstack([grid.ex[:, :3], grid.ey[:, :3]])
    save(path, np.savez, x=[0, 0.01, 0.02], y=[0, 0.01, 0.02], z=0.09, frequency=[9e9, 1e10], ey=cube)
    with pytest.raises(nf2ff.InputError, match=r"input\.array_order"):
        nf2ff.read_scan(path)
    assert nf2ff.read_scan(path, {"array_order": "yx"}).fields["ey"][1] == pytest.approx(grid.ey[:, :3].ravel())
    assert nf2ff.read_scan(path, {"array_order": "xy"}).fields["ey"][1] == pytest.approx(grid.ey[:, :3].T.ravel())


def test_the_members_of_a_mat_struct_need_no_prefix(grid, path):
    scan = {"x": grid.x[0] / 1e3, "y": grid.y[:, 0] / 1e3, "z": 0.09, "Ey": grid.ey, "time": np.arange(12.0)}
    save(path, savemat, {"s": scan, "frequency": 1e10, "calibration": {"ex": grid.ex}})
    grid.check(found := nf2ff.read_scan(path), ey=grid.ey)
    assert found.time == pytest.approx(np.arange(12))
    grid.check(nf2ff.read_scan(path, {"names": {"s.Ey": "ex"}, "length_unit": "m"}), ex=grid.ey)
    with pytest.raises(nf2ff.InputError, match=r"a\.x.*b\.x.*input\.names"):
        nf2ff.read_scan(save(path, savemat, {"a": scan, "b": scan}))


def test_a_mat_file_may_not_unpack_beyond_the_limit(path, monkeypatch):
    save(path, partial(savemat, do_compression=True), {"a": {"inside": np.zeros(10**5)}, "b": np.zeros(10**5)})
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    with pytest.raises(nf2ff.LimitError, match="once unpacked"):
        nf2ff.read_scan(path)
