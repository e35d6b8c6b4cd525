"""Far-field files in the layouts that their programs write, holding the field of a tilted, displaced dipole."""

import numpy as np
import pytest

import nf2ff
from nf2ff.formats.far_fields import read_far_field

THETA, PHI = np.arange(0, 181, 30.0), np.arange(0, 361, 45.0)
#: The field grows with the frequency, so that a wrong block shows.
FREQUENCIES = (9e9, 1e10, 11e9)


def dipole(theta_deg, phi_deg, frequency_hz=1e10):
    """The columns Re Eθ, Im Eθ, Re Eφ and Im Eφ, from Cartesian vectors."""
    theta, phi = np.broadcast_arrays(np.radians(theta_deg), np.radians(phi_deg))
    outward = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    along_phi = np.array([-np.sin(phi), np.cos(phi), 0 * phi])
    along_theta = np.cross(along_phi, outward, axis=0)
    moment = np.array([1, 0.5j, 0.3]) * frequency_hz / 1e10
    shift = np.exp(1j * np.array([1.0, 2.0, 0.5]) @ outward)
    return np.column_stack([moment @ along_theta * shift, moment @ along_phi * shift]).view(float)


def table(form, *columns):
    return "".join(form % tuple(row) + "\n" for row in np.column_stack(columns))


def cst():
    text = "// CST Farfield Source File\n \n// Version:\n3.0 \n\n// Data Type\nFarfield \n\n// #Frequencies\n3 \n\n"
    for name, vector in (("Position", (0, 0, 0)), ("zAxis", (0, 0, 1)), ("xAxis", (1, 0, 0))):
        text += f"// {name}\n" + table("%e " * 3, [vector]) + "\n"
    text += "// Radiated/Accepted/Stimulated Power , Frequency \n"
    text += "".join(table("%e ", [0.48, 0.49, 0.5, frequency]) + "\n" for frequency in FREQUENCIES)
    theta, phi = (mesh.ravel() for mesh in np.meshgrid(THETA, PHI))
    for frequency in FREQUENCIES:
        text += "\n// >> Total #phi samples, total #theta samples\n9 7\n\n"
        text += "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi): \n"
        text += table("%9.3f" * 2 + "%17.8e" * 4, phi, theta, dipole(theta, phi, frequency))
    return text


def hfss(separator=" "):
    theta, phi = (mesh.ravel() for mesh in np.meshgrid(THETA, PHI - 180, indexing="ij"))
    text = "0 180 7\n-180 180 9\n".replace(" ", separator) + "Frequencies 3\n"
    for frequency in FREQUENCIES:
        text += f"Frequency {frequency:.15e}\n" + table(separator.join(["%.15e"] * 4), dipole(theta, phi, frequency))
    return text


def feko():
    text = "##File Type: Far field\n##File Format: 6\n##Source: dipole\n** File exported by POSTFEKO\n"
    theta, phi = (mesh.ravel() for mesh in np.meshgrid(THETA, PHI))
    names = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)"]
    names += [f"Directivity({part})" for part in ("Theta", "Phi", "Total")]
    for frequency in FREQUENCIES:
        text += "\n#Configuration Name: StandardConfiguration1\n#Request Name: FarField1\n"
        text += f"#Frequency:   {frequency:.8E}\n#Coordinate System: Spherical\n#No. of Theta Samples: 7\n"
        text += "#No. of Phi Samples: 9\n#Result Type: Directivity\n#No. of Header Lines: 1\n"
        text += "#       " + "".join(f'"{name}"'.ljust(18) for name in names) + "\n"
        rows = table("%18.8E" * 9 + "   ", theta, phi, dipole(theta, phi, frequency), np.full((63, 3), -1000))
        text += rows.replace("E+0", "E+").replace("E-0", "E-")
    return text


def grasp(title="Field data in cuts"):
    """Ludwig-3 components against signed θ, and no frequency."""
    text = ""
    theta = np.arange(-90, 91, 30.0)
    for frequency in FREQUENCIES:
        for phi in (0, 45, 90):
            cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
            ludwig = dipole(theta, phi, frequency).view(complex) @ [[cos, sin], [-sin, cos]]
            text += title.format(frequency / 1e9).ljust(132) + "\n"
            text += f" -0.9000000000E+02  0.3000000000E+02    7{phi:18.10E}    3    1    2\n"
            text += table("%18.10E" * 4, ludwig.view(float))
    return text


def csv(headings="frequency_hz,phi_deg,theta_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im", unit_hz=1):
    theta, phi = (mesh.ravel() for mesh in np.meshgrid(THETA, PHI))
    form = ",".join(["%.12g"] * 7)
    blocks = (table(form, np.full(63, hz / unit_hz), phi, theta, dipole(theta, phi, hz)) for hz in FREQUENCIES)
    return headings + "\n" + "".join(blocks)


FILES = {
    "CST": cst,
    "HFSS": hfss,
    "HFSS with commas": lambda: hfss(","),
    "HFSS with commas and spaces": lambda: hfss(", "),
    "HFSS with semicolons": lambda: hfss(";"),
    "HFSS with decimal commas": lambda: hfss("\t").replace(".", ","),
    "FEKO": feko,
    "GRASP": grasp,
    "GRASP with a band": lambda: grasp("Horn 8-12 GHz, phi cut"),
    "GRASP with a band and a frequency": lambda: grasp("Horn for 8.2 GHz to 12.4 GHz, at {} GHz"),
    "CSV": csv,
    "CSV with semicolons": lambda: csv().replace(",", ";").replace(".", ","),
    "CSV with tabs and empty rows": lambda: "Horn 3\n" + csv().upper().replace("\n", "\n,,,,,,\n").replace(",", "\t"),
    "CSV with spaces": lambda: csv().replace(",", " , "),
    "CSV in another order": lambda: "\n".join(",".join(line.split(",")[::-1]) for line in csv().splitlines()),
    "CSV with other headings": lambda: csv("f (GHz),Phi (°),θ [deg],Re(Etheta),Im(Etheta),Re(Ephi),Im(Ephi)", 1e9),
}


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("name", FILES)
def test_each_direction_has_its_field(name, newline, tmp_path):
    path = tmp_path / "upload"
    path.write_text(FILES[name](), encoding="utf-8", newline=newline)
    format, pattern = read_far_field(path, 1e10, sweep_hz=FREQUENCIES)
    assert name.split()[0] in format
    assert len(set(zip(pattern.theta_deg, pattern.phi_deg, strict=True))) == (21 if "GRASP" in name else 63)
    assert pytest.approx(dipole(pattern.theta_deg, pattern.phi_deg).view(complex), abs=1e-6) == pattern.field.T
    with pytest.raises(nf2ff.InputError, match=r"far[- ]field"):
        nf2ff.read_scan(path)


def test_a_table_that_lacks_a_component_is_refused(tmp_path):
    (tmp_path / "upload").write_text(csv("frequency_hz,phi_deg,theta_deg,e_theta_re,e_theta_im,gain,ratio"))
    with pytest.raises(nf2ff.InputError, match=r"e_phi.*This has: .*gain, ratio"):
        read_far_field(tmp_path / "upload", 1e10)


def test_patterns_that_no_column_tells_apart_are_refused(tmp_path):
    (tmp_path / "upload").write_text(csv().replace("frequency_hz", "run"))
    with pytest.raises(nf2ff.InputError, match="Many directions appear more than once"):
        read_far_field(tmp_path / "upload", 1e10)
