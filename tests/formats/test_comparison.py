"""Far fields in other programs' formats, written here from an aperture's closed form."""

import json

import numpy as np
import pytest

import nf2ff
from nf2ff.examples import WAVELENGTH, Te10Aperture
from nf2ff.plots.comparison import comparison_figure
from truth.closed_form import Dipoles

WIDTH, HEIGHT = 3.0, 2.0
GAIN = 10 ** (-12 / 20) * np.exp(1j * np.radians(40))
THETA, PHI, SIGNED = np.arange(0, 181, 5.0), np.arange(0, 361, 10.0), np.arange(-90, 91, 2.0)


@pytest.fixture(scope="module")
def result():
    return nf2ff.transform(Te10Aperture(WIDTH, HEIGHT).plane_scan(14, 2, noise_db=-60), solver="lsq")


@pytest.fixture
def compare(result, tmp_path):
    def run(text, **settings):
        (tmp_path / "upload").write_text(text)
        return nf2ff.compare(result, tmp_path / "upload", **settings)

    return run


def truth(theta, phi):
    """Eθ and Eφ of the TE10 aperture, for another source power and phase."""
    theta, phi = np.broadcast_arrays(np.radians(theta), np.radians(phi))
    u, v = np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi)
    spectrum = WIDTH * HEIGHT * (np.sinc(WIDTH * u - 0.5) + np.sinc(WIDTH * u + 0.5)) / 2 * np.sinc(HEIGHT * v)
    return 1j * GAIN * WAVELENGTH * spectrum * np.array([np.sin(phi), np.cos(theta) * np.cos(phi)])


def rows(field, *angles):
    table = np.column_stack([*angles, field[0].real, field[0].imag, field[1].real, field[1].imag])
    return "".join(" ".join(f"{value:.8E}" for value in row) + "\n" for row in table)


def cut(basis=1, conical=False, change=lambda theta, phi: 1, title="Field data in cuts"):
    text = ""
    for fixed in (0, 10, 30) if conical else (0, 45, 90, 300):
        theta, phi = (fixed, SIGNED) if conical else (SIGNED, fixed)
        e_theta, e_phi = truth(theta, phi) * change(np.radians(theta), np.radians(phi))
        cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
        x, y = e_theta * cos - e_phi * sin, e_theta * sin + e_phi * cos
        field = {1: (e_theta, e_phi), 2: ((x + 1j * y) / 2**0.5, (x - 1j * y) / 2**0.5), 3: (x, y)}[basis]
        text += f"{title}\n -90.0 2.0 91 {fixed} {basis} {1 + conical} 2\n" + rows(field)
    return text


def ffs():
    theta, phi = (a.ravel() for a in np.meshgrid(THETA, PHI))
    text = "// CST Farfield Source File\n// Version:\n3.0\n// Data Type\nFarfield\n// #Frequencies\n2\n"
    text += "0 0 0\n0 0 1\n1 0 0\n// Powers\n1\n1\n1\n9e9\n\n1\n1\n1\n1e10\n"
    return text + "".join("// >>\n37 37\n// >>\n" + rows(size * truth(theta, phi), phi, theta) for size in (5, 1))


def ffd(header="Frequencies 1\nFrequency 1.0e+10\n"):
    theta, phi = (a.ravel() for a in np.meshgrid(THETA, PHI - 180, indexing="ij"))
    return "0 180 37\n-180 180 37\n" + header + rows(truth(theta, phi))


def ffe():
    text = "##File Type: Far field\n** a comment\n"
    for phi in (0.0, 90.0):
        text += "#Frequency: 1.0E+10\n#No. of Theta Samples: 91\n#No. of Phi Samples: 1\n"
        text += '# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)""Im(Ephi)"\n'
        text += rows(truth(SIGNED, phi), SIGNED, np.full(91, phi))
    return text


FILES = {
    "cut": cut,
    "circular": lambda: cut(2),
    "ludwig": lambda: cut(3, title=""),
    "conical": lambda: cut(3, conical=True),
    "titled": lambda: cut(change=lambda *_: 3, title="9 GHz") + cut(title="10 GHz"),
    "ffs": ffs,
    "ffd": ffd,
    "bare ffd": lambda: ffd(""),
    "ffe": ffe,
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_source_power_and_phase(name, compare):
    found = compare(FILES[name]())
    assert found.alignment.compared == "fields"
    assert found.alignment.level_db == pytest.approx(12, abs=0.05)
    assert found.alignment.phase_deg == pytest.approx(-40, abs=0.3)
    assert found.largest_difference_db < -35
    assert found.share_within_band > 0.8
    for each in found.cuts:
        level = np.linalg.norm(truth(each.theta_deg, each.phi_deg), axis=0) / np.linalg.norm(truth(0, 0))
        assert 10 ** (each.theirs_db / 20) == pytest.approx(level, abs=0.005)
    assert json.loads(found.model_dump_json())["cuts"][0]["difference_db"] == found.cuts[0].difference_db.tolist()


def test_with_no_alignment_the_difference_is_that_of_the_sources(compare):
    assert compare(cut(), align="none").largest_difference_db == pytest.approx(20 * np.log10(abs(1 - GAIN)), abs=0.05)


def test_another_phase_origin_is_compared_by_levels(compare):
    found = compare(cut(change=lambda theta, phi: np.exp(4j * np.pi * np.cos(theta))))
    assert (found.alignment.compared, found.alignment.phase_deg) == ("levels", None)
    assert found.largest_difference_db < -35


def test_a_fault_shows_at_its_level_and_is_drawn(compare):
    found = compare(cut(change=lambda theta, phi: 1 + 0.1 * (theta == 0)))
    assert found.largest_difference_db == pytest.approx(-20, abs=1)
    figure = comparison_figure(found)
    figure.draw_without_rendering()
    assert figure.axes[4].lines[0].get_ydata() == pytest.approx(found.cuts[0].difference_db)


@pytest.mark.parametrize("suffix", ["csv", "h5"])
def test_two_bands_add_as_squares(suffix, result, tmp_path):
    nf2ff.write_result(result, tmp_path / f"a.{suffix}", scale="directivity")
    (entry,) = result.frequencies
    band = 20 * np.log10(2**0.5 * entry.cuts[0].uncertainty / entry.metrics.peak_field)
    for other in (tmp_path / f"a.{suffix}", result):
        found = nf2ff.compare(result, other)
        assert found.largest_difference_db < -100
        assert found.cuts[0].band_db == pytest.approx(band, abs=1e-4)


def test_two_results_are_compared_through_a_steered_beam():
    scans = (nf2ff.Scan(**Dipoles.array(8, 8, (theta, 130)).plane()) for theta in (25, 26))
    found = nf2ff.compare(*(nf2ff.transform(scan, solver="pws") for scan in scans))
    assert (found.cuts[-1].phi_deg, found.cuts[-1].ours_db.max()) == pytest.approx((130, 0), abs=1.5)
    assert found.largest_difference_db == pytest.approx(-22, abs=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: cut(title="10.2 GHz"), "nearest frequency is 10.2 GHz"),
        (lambda: cut() * 2, "2 patterns and names no frequency"),
        (lambda: cut().replace(" 1 1 2\n", " 4 1 2\n"), "ICOMP 4"),
        (lambda: cut(change=lambda *_: 0), "no field"),
        (lambda: ffs()[:-5000], "ends before"),
        (lambda: ffd()[:-5000], "promises 1,369 rows"),
        (lambda: "x,y,z\n1,2,3\n", "no far field that nf2ff reads"),
    ],
)
def test_what_cannot_be_compared_is_refused(text, message, compare):
    with pytest.raises(nf2ff.InputError, match=message):
        compare(text())
