"""A simulator's own export, chosen on the page: with its headers, padding and Windows line ends."""

import numpy as np
from playwright.sync_api import expect

import nf2ff
from browsing import open_job, traces, upload
from truth.closed_form import Dipoles
from truth.compare import noisy

#: Steered off both planes and elliptical, so that no swap of angles or components goes unseen.
ANTENNA = Dipoles.array(5, 4, (20, 30), (0.5j, 1, 0))
THETAS, PHIS = np.arange(0, 181, 5.0), np.arange(0, 361, 15.0)


def field_parts(theta, phi):
    return np.column_stack(ANTENNA.far_field(theta, phi)).view(float).T


def lines(columns, cell, end=""):
    return ["".join(map(cell.format, row)) + end for row in zip(*columns, strict=True)]


def cst_lines():
    phi, theta = np.array([(phi, theta) for phi in PHIS for theta in THETAS]).T
    header = {
        "CST Farfield Source File": [],
        "Version:": ["3.0 "],
        "Data Type": ["Farfield "],
        "#Frequencies": ["1 "],
        "Position": lines([[0], [0], [0]], "{:e} "),
        "zAxis": lines([[0], [0], [1]], "{:e} "),
        "xAxis": lines([[1], [0], [0]], "{:e} "),
        "Radiated/Accepted/Stimulated Power , Frequency ": lines([[0.4, 0.45, 0.5, 1e10]], "{:e} "),
        ">> Total #phi samples, total #theta samples": [f"{len(PHIS)} {len(THETAS)}"],
        ">> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi): ": lines(
            [phi, theta, *field_parts(theta, phi)], "{:17.8e}"
        ),
    }
    return [line for label, values in header.items() for line in (f"// {label}", *values, "")]


def hfss_lines():
    theta, phi = np.array([(theta, phi - 180) for theta in THETAS for phi in PHIS]).T
    header = [f"0 180 {len(THETAS)}", f"-180 180 {len(PHIS)}", "Frequencies 1", f"Frequency {1e10:.15e}"]
    return header + lines(field_parts(theta, phi), "{:.15e} ")


def feko_lines():
    """A sector of the sphere, with three columns of directivity whose quoted names touch."""
    phi, theta = np.array([(phi, theta) for phi in PHIS[1:8] for theta in THETAS[1:]]).T
    header = [
        *("##File Type: Far field", "##File Format: 6", "##Source: array", "** File exported by POSTFEKO", ""),
        *("#Configuration Name: StandardConfiguration1", "#Request Name: FarField1", "#Frequency: 1.00000000E+10"),
        *("#Coordinate System: Spherical", f"#No. of Theta Samples: {len(THETAS) - 1}", "#No. of Phi Samples: 7"),
        *("#Result Type: Directivity", "#No. of Header Lines: 1"),
        '#   "Theta"   "Phi"   "Re(Etheta)"   "Im(Etheta)"   "Re(Ephi)"   "Im(Ephi)"   '
        '"Directivity(Theta)""Directivity(Phi)""Directivity(Total)"',
    ]
    return header + lines([theta, phi, *field_parts(theta, phi), *np.zeros((3, len(phi)))], "{:18.8E}", "   ")


def grasp_lines():
    """Ludwig-3 components, under padded titles that name no frequency."""
    theta = np.arange(-60, 61, 2.0)
    text = []
    for phi in (0, 30, 90):
        e_theta, e_phi = ANTENNA.far_field(theta, phi)
        cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
        x_and_y = np.column_stack([e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos])
        text += [f"{'Field data in cuts':132}", f"{-60:18.10E}{2:18.10E}{len(theta):5}{phi:18.10E}    3    1    2"]
        text += lines(x_and_y.view(float).T, "{:18.10E}")
    return text


def test_each_programs_export_of_the_true_field_agrees_with_the_result(server, page, tmp_path):
    nf2ff.write_scan(nf2ff.Scan(**noisy(ANTENNA.plane())), tmp_path / "array.h5")
    open_job(page, server, server.submit(tmp_path / "array.h5", {"solver": "lsq"}))
    for name, write in {"a.ffs": cst_lines, "a.ffd": hfss_lines, "a.ffe": feko_lines, "a.cut": grasp_lines}.items():
        with page.expect_response("**/comparison?*") as answer:
            upload(page, name, "\r\n".join([*write(), ""]).encode(), "#far-field")
        found = answer.value.json()
        assert abs(found["alignment"]["level_db"]) < 0.1, name
        assert abs(found["alignment"]["phase_deg"]) < 1, name
        expect(page.locator("#agreement")).to_contain_text("fields are compared")
        assert max(traces(page, "#comparison-plot")["Difference"]) < -25, name
