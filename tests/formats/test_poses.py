"""A probe that turns. The rotations here are written out as matrices, apart from the library that reads them."""

import pickle
import zipfile

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import nf2ff
from nf2ff import InputError


def about(axis, angle):
    """The right-handed turns about a fixed axis, (P, 3, 3)."""
    first, second = {"x": (1, 2), "y": (2, 0), "z": (0, 1)}[axis]
    matrix = np.tile(np.eye(3), (len(angle), 1, 1))
    matrix[:, first, first] = matrix[:, second, second] = np.cos(angle)
    matrix[:, second, first], matrix[:, first, second] = np.sin(angle), -np.sin(angle)
    return matrix


RANDOM = np.random.default_rng(0)
COUNT = 12
YAW, PITCH, ROLL = RANDOM.uniform(-0.6, 0.6, (3, COUNT)) + np.c_[[0, 0, np.pi - 0.7]]
TOOL = about("z", YAW) @ about("y", PITCH) @ about("x", ROLL)
AXIS, POLARIZATION = TOOL[:, :, 2], TOOL[:, :, 0]
POINTS = -0.3 * AXIS  # a cap, with the probe aimed at the origin
EX, EY = RANDOM.normal(size=(2, 2 * COUNT)).view(complex)
_TURN = np.arccos((np.trace(TOOL, axis1=1, axis2=2) - 1) / 2)
_PIVOT = (TOOL - TOOL.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]].T / (2 * np.sin(_TURN))
WXYZ = np.vstack([np.cos(_TURN / 2), np.sin(_TURN / 2) * _PIVOT])
ZYZ = np.arctan2(AXIS[:, 1], AXIS[:, 0]), np.arccos(AXIS[:, 2]), np.arctan2(TOOL[:, 2, 1], -TOOL[:, 2, 0])
VECTOR_NAMES = ",".join(f"probe_{name}_{part}" for name in ("axis", "polarization") for part in "xyz")
VECTORS = np.hstack([AXIS, POLARIZATION]).T
TOOL_AXES = {"tool_axes": ["z", "x"]}
ARRAYS = {"frequency": 1e10, **dict(zip("xyz", POINTS.T, strict=True)), "ex": EX, "ey": EY}


def table(names, pose, points=POINTS, fields=None, hertz=1e10):
    fields = fields or {"Ex": EX, "Ey": EY}
    columns = [np.full(len(points), hertz), *points.T, *pose, *fields.values()]
    rows = (",".join(str(value).strip("()") for value in row) for row in zip(*columns, strict=True))
    return "\n".join([f"f (Hz),x (m),y (m),z (m),{names},{','.join(fields)}", *rows])


def check(scan, axis=AXIS, polarization=POLARIZATION, points=POINTS):
    np.testing.assert_allclose(scan.probe_axis, axis, atol=1e-9)
    np.testing.assert_allclose(scan.probe_polarization, polarization, atol=1e-9)
    np.testing.assert_allclose(np.column_stack([scan.x, scan.y, scan.z]), points, atol=1e-9)


def posed(axis=AXIS, polarization=POLARIZATION):
    return nf2ff.Scan(1e10, *POINTS.T, ex=EX, ey=EY, probe_axis=axis, probe_polarization=polarization)


@pytest.mark.parametrize(
    ("names", "pose", "options"),
    [
        (VECTOR_NAMES, VECTORS, {"tool_axes": None}),
        ("qw,qx,qy,qz", WXYZ, {}),
        ("orientation.x,orientation.y,orientation.z,orientation.w", -WXYZ[[1, 2, 3, 0]], {}),
        ("quat_w,quat_x,quat_y,quat_z", WXYZ, {}),
        ("Q1,Q2,Q3,Q4", WXYZ, {"rotation": "wxyz"}),
        ("q0,q1,q2,q3", WXYZ[[1, 2, 3, 0]], {"rotation": "xyzw"}),
        ("A (deg),B (deg),C (deg)", np.degrees([YAW, PITCH, ROLL]), {"rotation": "intrinsic-zyx"}),
        ("W,P,R", np.degrees([ROLL, PITCH, YAW]), {"rotation": "extrinsic-xyz", "angle_unit": "deg"}),
        ("roll_rad,pitch_rad,yaw_rad", [ROLL, PITCH, YAW], {"rotation": "Intrinsic-ZYX"}),
        ("Rz,Rx,Ry", [YAW, ROLL, PITCH], {"rotation": "extrinsic-xyz", "angle_unit": "rad"}),
        ("O,A,T", ZYZ, {"rotation": "intrinsic-zyz", "angle_unit": "rad"}),
        ("rx,ry,rz", _TURN * _PIVOT, {"rotation": "vector", "angle_unit": "rad"}),
        ("k,l,m,n", WXYZ, {"names": {"k": "qw", "l": "qx", "m": "qy", "n": "qz"}}),
        ("k,l,m,n", WXYZ, {"length_unit": "m", "columns": ["frequency", *"xyz", "qw", "qx", "qy", "qz", "ex", "ey"]}),
    ],
)
def test_each_form_of_a_table(read_text, names, pose, options):
    scan = read_text(table(names, pose), **TOOL_AXES | options)
    check(scan)
    np.testing.assert_allclose([scan.fields["ex"][0], scan.fields["ey"][0]], [EX, EY])
    assert not any("not used" in note for note in scan.notes)


def test_the_probe_may_lie_along_any_axis_of_the_tool(read_text):
    check(read_text(table("qw,qx,qy,qz", WXYZ), tool_axes=["z", "-y"]), AXIS, -TOOL[:, :, 1])
    check(read_text(table(VECTOR_NAMES, np.hstack([-AXIS, POLARIZATION]).T), tool_axes=["-z", "x"]))


@pytest.mark.parametrize(
    ("names", "pose", "missing"),
    [("q1,q2,q3,q4", WXYZ, set()), ("A,B,C", ZYZ, {"input.angle_unit"}), ("A (rad),B (rad),C (rad)", ZYZ, set())],
)
def test_no_convention_is_guessed(read_text, names, pose, missing):
    with pytest.raises(InputError) as refusal:
        read_text(table(names, pose))
    assert set(refusal.value.missing) == {"input.rotation", "input.tool_axes", *missing}
    assert read_text(table(names, pose), rotation="none").probe_axis is None


@pytest.mark.parametrize(
    ("names", "pose"),
    [
        ("A,B,C", [np.zeros(COUNT), np.zeros(COUNT), np.resize([179.99, -179.99], COUNT)]),
        ("qw,qx,qy,qz", np.outer([0, 1, 0, 0], np.resize([1, -1], COUNT))),
        ("A (V),B (V),C (V)", ZYZ),
        ("A,B,C", np.full((3, COUNT), "ok")),
        ("Rx,roll", ZYZ[:2]),
    ],
)
def test_columns_that_show_no_turning_probe_need_no_options(read_text, names, pose):
    assert read_text(table(names, pose)).probe_axis is None


def test_options_for_poses_that_were_not_found_are_refused(read_text):
    with pytest.raises(InputError, match="none were found"):
        read_text(table("k,l,m,n", WXYZ), **TOOL_AXES)


def test_rounded_vectors_are_mended(read_text):
    for scan in (posed(AXIS.round(2), POLARIZATION.round(2)), read_text(table(VECTOR_NAMES, VECTORS.round(2)))):
        np.testing.assert_allclose(np.linalg.norm([scan.probe_axis, scan.probe_polarization], axis=2), 1)
        np.testing.assert_allclose(np.sum(scan.probe_axis * scan.probe_polarization, axis=1), 0, atol=1e-12)
        np.testing.assert_allclose(scan.probe_polarization, POLARIZATION, atol=0.015)
        assert any("right angles" in note for note in scan.notes)


@pytest.mark.parametrize(
    ("pose", "message"),
    [
        ([0, 0, -2, 1, 0, 0], "probe_axis has the length 2"),
        ([0, 0, -1, 0.6, 0, -0.8], "36.9° apart"),
        ([*-AXIS[4], *POLARIZATION[4]], "away from the antenna, as at 1 of 12"),
    ],
)
def test_a_bad_pose_is_refused_with_its_row(read_text, pose, message):
    vectors = VECTORS.copy()
    vectors[:, 4] = pose
    with pytest.raises(InputError, match=f"Line 6: .*{message}"):
        read_text(table(VECTOR_NAMES, vectors))
    with pytest.raises(InputError, match=f"Sample 5: .*{message}"):
        posed(vectors[:3].T, vectors[3:].T)


def test_a_reversed_tool_axis_is_named(read_text):
    with pytest.raises(InputError, match=r"Line 2: .*probably reversed") as refusal:
        read_text(table("qw,qx,qy,qz", WXYZ), tool_axes=["-z", "x"])
    assert "input.tool_axes" in refusal.value.missing


def test_default_poses_are_none():
    scan = posed(np.tile([0, 0, -1], (COUNT, 1)), [1, 0, 0])
    assert scan.probe_axis is None
    assert scan.probe_polarization is None
    with pytest.raises(InputError, match="needs probe_polarization"):
        posed(AXIS, None)


@pytest.mark.parametrize("axes", [("y", "z", "x"), ("-y", "x", "z"), ("x", "z", "y"), ("-x", "y", "-z")])
def test_axes_and_origin_keep_the_measured_vector(read_text, axes):
    matrix = np.array([(-1 if "-" in axis else 1) * np.eye(3)["xyz".index(axis[-1])] for axis in axes])
    field = EX[:, None] * POLARIZATION + EY[:, None] * np.cross(POLARIZATION, AXIS)
    axis, polarization, origin = AXIS @ matrix, POLARIZATION @ matrix, [0.5, -1.0, 2.0]
    passes = {"Ex": EX, "Ey": np.sum(field @ matrix * np.cross(polarization, axis), axis=1)}
    text = table(VECTOR_NAMES, np.hstack([axis, polarization]).T, (POINTS + origin) @ matrix, passes)
    scan = read_text(text, axes=axes, origin_m=origin)
    check(scan)
    np.testing.assert_allclose([scan.fields["ex"][0], scan.fields["ey"][0]], [EX, EY])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"field_axes": ["x", "-y", "z"]}, "input.negate"),
        ({"distance_m": 0.2}, "input.origin_m"),
        ({"origin_m": [0, 0, 1]}, "in front of the antenna"),
    ],
)
def test_options_that_poses_leave_no_meaning(read_text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(table(VECTOR_NAMES, VECTORS), **options)


def test_poses_follow_rows_that_are_regrouped_and_dropped(read_text):
    points = np.column_stack([POINTS[:, :2], np.resize([0.1, 0.2], COUNT)])
    second = table(VECTOR_NAMES, VECTORS, points, {"Ex": EY}, 2e10).splitlines()[:0:-1]
    scan = read_text("\n".join([table(VECTOR_NAMES, VECTORS, points, {"Ex": EX}), *second]), plane_m=0.2)
    check(scan, AXIS[1::2], POLARIZATION[1::2], points[1::2])
    np.testing.assert_allclose(scan.fields["ex"], [EX[1::2], EY[1::2]])


def test_a_second_pass_is_turned_once(read_text):
    first, same = (table(VECTOR_NAMES, VECTORS, fields={"S21": values}) for values in (EX, EY))
    check(read_text(first, same, components=["ex", "ey"]))

    across = np.cross(POLARIZATION, AXIS)
    turned = table(VECTOR_NAMES, np.hstack([AXIS, across]).T, fields={"S21": EY})
    for scan in (read_text(first, turned), read_text(first + "\n" + turned)):
        check(scan, np.vstack([AXIS, AXIS]), np.vstack([POLARIZATION, across]), np.vstack([POINTS, POINTS]))
        np.testing.assert_allclose(scan.fields["ex"][0], np.r_[EX, EY])
    with pytest.raises(InputError, match="turned twice"):
        read_text(first, turned, components=["ex", "ey"])
    with pytest.raises(InputError, match="some do not"):
        read_text(first, table("k", [YAW], fields={"S21": EY}), components=["ex", "ey"])


def test_only_a_scan_with_poses_is_written_as_version_2(tmp_path):
    for scan, version in ((posed(None, None), 1), (posed(), 2)):
        nf2ff.write_scan(scan, tmp_path / "scan.h5")
        with h5py.File(tmp_path / "scan.h5", "r+") as file:
            assert file.attrs["version"] == version
    check(nf2ff.read_scan(tmp_path / "scan.h5"))
    with h5py.File(tmp_path / "scan.h5", "r+") as file:
        file.attrs["version"] = 1
    check(pickle.loads(pickle.dumps(nf2ff.read_scan(tmp_path / "scan.h5"))))


@pytest.mark.parametrize("save", [savemat, lambda path, arrays: np.savez(path, **arrays)], ids=["MAT", "npz"])
@pytest.mark.parametrize(
    ("arrays", "options"),
    [
        ({"probe_axis": AXIS, "probe_polarization": POLARIZATION.T}, {}),
        ({"quaternion": WXYZ.T}, {"rotation": "wxyz", **TOOL_AXES}),
        ({"roll": ROLL, "pitch": PITCH, "yaw": YAW}, {"rotation": "extrinsic-xyz", "angle_unit": "rad", **TOOL_AXES}),
    ],
)
def test_arrays(tmp_path, save, arrays, options):
    with (tmp_path / "scan").open("wb") as file:
        save(file, ARRAYS | arrays)
    check(nf2ff.read_scan(tmp_path / "scan", options))


def test_other_variables_of_those_names_are_left_out(tmp_path):
    savemat(tmp_path / "scan.mat", ARRAYS | {"probe_polarization": "vertical", "a": 1, "b": 2, "c": 3e8})
    assert nf2ff.read_scan(tmp_path / "scan.mat").probe_axis is None


def test_the_poses_of_a_grid_are_turned_as_its_fields_are(tmp_path):
    def x_first(values):
        return values.reshape(3, 4, -1).swapaxes(0, 1)

    grid = {"frequency": 1e10, "x": np.arange(4.0), "y": np.arange(3.0), "z": 1, "ex": x_first(EX)}
    np.savez(tmp_path / "scan.npz", **grid, probe_axis=x_first(AXIS), probe_polarization=x_first(POLARIZATION))
    scan = nf2ff.read_scan(tmp_path / "scan.npz")
    np.testing.assert_allclose(scan.fields["ex"][0], EX)
    np.testing.assert_allclose(scan.probe_axis, AXIS)
    savemat(tmp_path / "scan.mat", grid | {"probe_axis": AXIS, "probe_polarization": POLARIZATION})
    with pytest.raises(InputError, match="Lay the poses out"):
        nf2ff.read_scan(tmp_path / "scan.mat")


@pytest.mark.parametrize("extension", ["s1p", "csv"])
def test_a_file_for_each_position(tmp_path, extension):
    head, gap = ("# GHz S RI R 50", " ") if extension == "s1p" else ("Freq (GHz),Re,Im", ",")
    with zipfile.ZipFile(tmp_path / "scan.zip", "w") as archive:
        rows = (",".join(map(str, row)) for row in np.hstack([POINTS, WXYZ.T]))
        archive.writestr("poses.txt", "\n".join(["x (m),y (m),z (m),qw,qx,qy,qz", *rows]))
        for index in range(COUNT):
            sweep = [gap.join(map(str, [f, e[index].real, e[index].imag])) for f, e in ((9, EX), (10, EY))]
            archive.writestr(f"p{index}.{extension}", "\n".join([head, *sweep]))
    scan = nf2ff.read_scan(tmp_path / "scan.zip", {"tool_axes": ["z", "y"]})
    check(scan, AXIS, TOOL[:, :, 1])
    np.testing.assert_allclose(scan.fields["ex"], [EX, EY])
    with pytest.raises(InputError, match=r"input\.tool_axes"):
        nf2ff.read_scan(tmp_path / "scan.zip")


def test_poses_in_the_headers_of_blocks(read_text):
    blocks = [
        f"x = {x} m, y = {y} m, z = {z} m\nA = {a} deg, B = {b} deg, C = {c} deg\n"
        f"Freq (GHz),Re,Im\n9,{one.real},{one.imag}\n10,{other.real},{other.imag}"
        for (x, y, z), a, b, c, one, other in zip(POINTS, *np.degrees([0 * YAW, PITCH, ROLL]), EX, EY, strict=True)
    ]
    tool = about("y", PITCH) @ about("x", ROLL)
    check(read_text("\n".join(blocks), rotation="intrinsic-zyx", **TOOL_AXES), tool[:, :, 2], tool[:, :, 0])


@pytest.mark.parametrize("poses", [(None, None), (AXIS, POLARIZATION)], ids=["fixed", "turning"])
def test_negate_flips_one_channel(tmp_path, poses):
    nf2ff.write_scan(posed(*poses), tmp_path / "scan.h5")
    scan = nf2ff.read_scan(tmp_path / "scan.h5", {"negate": "Ey"})
    np.testing.assert_allclose([scan.fields["ex"][0], scan.fields["ey"][0]], [EX, -EY])
    with pytest.raises(InputError, match="has only ex and ey"):
        nf2ff.read_scan(tmp_path / "scan.h5", {"negate": ["ez"]})
