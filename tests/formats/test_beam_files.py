"""Beam states in each kind of scan file. Every value differs, so that any mix-up of axes shows."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import nf2ff

X, Y, FREQUENCY = np.arange(5) * 0.01, np.arange(4) * 0.012, np.array([9e9, 1e10])
LABELS = ("left 30°", "Δ", "Sum")
EY = np.random.default_rng(0).normal(size=(3, 2, 4, 10)).view(complex)  # (B, F, ny, nx)
PLAIN = {"frequency": FREQUENCY, "x": X, "y": Y, "z": 0.1}
POINTS = dict(zip("xy", (axis.ravel() for axis in np.meshgrid(X, Y)), strict=True))


def check(scan, labels=LABELS, ey=EY):
    assert scan.beam == labels
    assert scan.x == pytest.approx(POINTS["x"])
    assert scan.y == pytest.approx(POINTS["y"])
    assert scan.fields["ey"] == pytest.approx(ey.reshape(*ey.shape[:-2], 20))


@pytest.fixture
def hdf5(tmp_path):
    def write(name="scan.h5", **datasets):
        with h5py.File(tmp_path / name, "w") as file:
            file.attrs.update(format="nf2ff-scan", version=1)
            file.update(PLAIN | datasets)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("stored", "labels"),
    [
        (np.array(LABELS, h5py.string_dtype()), LABELS),
        (np.array([label.encode() for label in LABELS], "S20"), LABELS),
        (np.array([[label.encode("latin-1", "replace") for label in LABELS]]), ("left 30°", "?", "Sum")),
        ([7, 1, 3], ("7", "1", "3")),
        (np.float32([-0.1, 0, 30]), ("-0.1", "0", "30")),
    ],
)
def test_hdf5_labels_survive_reading_and_writing(hdf5, tmp_path, stored, labels):
    check(scan := nf2ff.read_scan(hdf5(Beam=stored, ey=EY)), labels)
    nf2ff.write_scan(scan, tmp_path / "again.h5")
    check(nf2ff.read_scan(tmp_path / "again.h5"), labels)


def test_one_beam_one_frequency_and_options(hdf5):
    check(nf2ff.read_scan(hdf5(beam=["only"], ey=EY[:1])), ("only",), EY[:1])
    check(nf2ff.read_scan(hdf5(beam=LABELS, frequency=9e9, ey=EY[:, 0])), ey=EY[:, :1])
    options = {"names": {"code": "beam"}, "frequency_hz": 1e10, "time_convention": "-iwt"}
    check(nf2ff.read_scan(hdf5(code=LABELS, ey=EY), options), ey=EY[:, 1:].conj())


def test_a_label_for_each_point(hdf5):
    points = {name: np.tile(values, 3) for name, values in POINTS.items()}
    ey = EY.swapaxes(0, 1).reshape(2, 60)
    check(nf2ff.read_scan(hdf5(**points, state=np.repeat([4, 5, 6], 20), ey=ey)), ("4", "5", "6"))


@pytest.mark.parametrize("other", [12.5, "pencil", [1.0, 2.0], np.ones((3, 3), complex), np.arange(20) % 2])
def test_an_unrelated_beam_dataset_is_left_out(hdf5, other):
    scan = nf2ff.read_scan(hdf5(**POINTS, beam=other, ey=EY[0].reshape(2, 20)))
    check(scan, None, EY[0])
    assert "'beam' was not used" in scan.notes[-1]


@pytest.mark.parametrize(
    ("beam", "message"),
    [
        (["a", "b"], "2 labels, which do not fit"),
        (["a", "b", "a"], "has 'a' 2 times"),
        (["a", "b", " "], "blank"),
        (["a", "b", "\x1b[2J"], "control character"),
        (["a", "b", "c" * 999], "characters in a label"),
        ([1, 2, np.nan], "text or real numbers"),
    ],
)
def test_bad_labels_are_named(hdf5, beam, message):
    with pytest.raises(nf2ff.InputError, match=message):
        nf2ff.read_scan(hdf5(beam=beam, ey=EY))


def test_labels_are_not_read_from_another_file(hdf5, tmp_path):
    (outside := tmp_path / "labels.bin").write_bytes(b"abc")
    with h5py.File(path := hdf5(ey=EY), "r+") as file:
        file.create_dataset("beam", (3,), "S1", external=[(str(outside), 0, 3)])
    with pytest.raises(nf2ff.InputError, match="external storage"):
        nf2ff.read_scan(path)


def test_two_files_are_matched_by_label(hdf5):
    first = hdf5(beam=LABELS, ey=EY)
    check(scan := nf2ff.read_scan([first, hdf5("cross.h5", beam=LABELS[::-1], ex=2 * EY[::-1])]))
    assert scan.fields["ex"] == pytest.approx(2 * scan.fields["ey"])
    with pytest.raises(nf2ff.InputError, match="differ in 'Diff'"):
        nf2ff.read_scan([first, hdf5("cross.h5", beam=[*LABELS[:2], "Diff"], ex=EY)])
    with pytest.raises(nf2ff.InputError, match="another has none"):
        nf2ff.read_scan([first, hdf5("cross.h5", ex=EY[0])])


def save_v73(path, variables):
    """As MATLAB does: axes reversed, text as UTF-16 numbers, and a cell array as references."""

    def put(name, values):
        values, kind = np.atleast_1d(values), "double"
        if values.dtype.kind == "U":
            width = max(map(len, values))
            values, kind = np.uint16([[ord(c) for c in text.ljust(width)] for text in values]), "char"
        elif values.dtype.kind == "O":
            references = [put(f"#refs#/{index}", cell).ref for index, cell in enumerate(values)]
            values, kind = np.array(references, h5py.ref_dtype), "cell"
        dataset = file.create_dataset(name, data=np.atleast_2d(values).T, dtype=values.dtype)
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            put(name, values)


@pytest.mark.parametrize("save", [savemat, save_v73])
class TestMatlab:
    @pytest.mark.parametrize(
        ("stored", "labels"),
        [(np.array(LABELS, object), LABELS), (np.array(LABELS), LABELS), ([-30.0, 0, 7.5], ("-30", "0", "7.5"))],
    )
    def test_cells_characters_and_numbers(self, save, tmp_path, stored, labels):
        save(path := tmp_path / "scan.mat", PLAIN | {"beam": stored, "ey": EY})
        check(nf2ff.read_scan(path), labels)

    @pytest.mark.parametrize("axes", [(2, 3, 1, 0), (3, 2, 1, 0), (2, 3, 0, 1), (1, 0, 2, 3)])
    def test_axis_orders(self, save, tmp_path, axes):
        save(path := tmp_path / "scan.mat", PLAIN | {"beam": np.array(LABELS), "ey": EY.transpose(axes)})
        check(nf2ff.read_scan(path))

    def test_as_many_beams_as_frequencies_is_noted(self, save, tmp_path):
        save(path := tmp_path / "scan.mat", PLAIN | {"beam": [1, 2], "ey": EY[:2].transpose(2, 3, 1, 0)})
        check(scan := nf2ff.read_scan(path), ("1", "2"), EY[:2])
        assert "number 4 is taken" in scan.notes[-1]


def table(label=lambda beam, iy, ix: LABELS[beam], beams=3, heading="Beam", separator=",", shift_m=0.0):
    rows = [[heading, "x_m", "y_m", "z_m", "f_Hz", "ey_re", "ey_im"]]
    for beam, layer, iy, ix in np.ndindex(beams, 2, 4, 5):
        value = EY[beam, layer, iy, ix]
        rows.append([label(beam, iy, ix), X[ix] + beam * shift_m, Y[iy], 0.1, FREQUENCY[layer], value.real, value.imag])
    return "\n".join(separator.join(map(str, row)) for row in rows)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_a_table_with_text_labels(read_text, separator):
    check(read_text(table(lambda beam, *_: f'"{LABELS[beam]}"', separator=separator)))


def test_a_table_with_numbered_states_or_another_heading(read_text):
    check(read_text(table(lambda beam, *_: 10 - beam, heading="State no.")), ("10", "9", "8"))
    check(read_text(table(heading="Code"), names={"Code": "beam"}))


def test_beams_at_slightly_different_positions_are_still_told_apart(read_text):
    scan = read_text(table(shift_m=1e-5))
    assert scan.beam == LABELS
    assert scan.fields["ey"][2, :, 40:] == pytest.approx(EY[2].reshape(2, 20))
    assert np.isnan(scan.fields["ey"][2, :, :40]).all()


@pytest.mark.parametrize("label", [lambda *_: "OK", lambda _, iy, ix: ["up", "down"][iy % 2], lambda *_: ""])
def test_an_unrelated_state_column_is_left_out(read_text, label):
    check(scan := read_text(table(label, beams=1, heading="State")), None, EY[0])
    assert "State was not used" in scan.notes[-1]


def test_labels_that_may_be_misread_are_noted(read_text):
    marked = read_text(table(lambda beam, *_: ["#1", "2", "3"][beam]))
    check(marked, ("2", "3"), EY[1:])
    assert "40 from line 2" in marked.notes[-1]
    legacy = read_text(table(lambda beam, *_: f"{beam}°"), encoding="cp1252")
    check(legacy, ("0°", "1°", "2°"))
    assert "UTF-8" in legacy.notes[-1]


def test_labels_in_another_code_page(read_text):
    russian = ("Левый", "Центр", "Правый")
    check(guessed := read_text(table(lambda beam, *_: russian[beam]), encoding="cp1251"), russian)
    assert "cp1251. If garbled, set input.encoding" in guessed.notes[-1]


def test_a_code_page_can_be_given(tmp_path):
    chinese = ("左", "中", "右")
    (tmp_path / "upload").write_text(table(lambda beam, *_: chinese[beam]), encoding="gbk")
    check(nf2ff.read_scan(tmp_path / "upload", {"encoding": "gbk"}), chinese)
    with pytest.raises(nf2ff.InputError, match="code page"):
        nf2ff.read_scan(tmp_path / "upload", {"encoding": "zip"})


def test_a_row_with_no_label_is_named(read_text):
    with pytest.raises(nf2ff.InputError, match="Line 3 has no value for beam"):
        read_text(table(lambda beam, iy, ix: "" if (iy, ix) == (0, 1) else LABELS[beam]))
