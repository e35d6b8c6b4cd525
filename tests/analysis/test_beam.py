import numpy as np
import pytest

import nf2ff
from nf2ff.analysis.beam_figures import beam_figures
from nf2ff.analysis.beam_shape import BeamShape
from nf2ff.analysis.figures import BandedPattern, values_of
from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.model.patches import PatchGrid
from nf2ff.model.sources import Sources
from truth.closed_form import FREQUENCY, WAVELENGTH, Dipoles
from truth.compare import noisy
from truth.nec import DipoleArray


def solve(samples, **options):
    return nf2ff.transform(nf2ff.Scan(**samples), **{"solver": "lsq"} | options)


@pytest.mark.parametrize(("width", "height"), [(20, 12), (300, 200)])
def test_a_uniform_aperture_steered_off_both_axes_has_the_textbook_figures(width, height):
    grid = PatchGrid((1234.5, -7), (0.4, 0.4), (int(width / 0.4), int(height / 0.4)))
    u, v = 0.113, -0.07
    ramp = np.exp(-2j * np.pi * (u * grid.axis(0) + v * grid.axis(1)[:, None]))
    hemisphere = Hemisphere(Sources(FREQUENCY, np.array([0 * ramp, ramp]), grid))
    found = values_of(beam_figures(BeamShape(BandedPattern(hemisphere, None, 90))))
    theta = np.arcsin(np.hypot(u, v))
    assert found["directivity_dbi"] == pytest.approx(
        10 * np.log10(4 * np.pi * width * height * np.cos(theta)), abs=0.06
    )
    assert found["peak_theta_deg"] == pytest.approx(np.degrees(theta), abs=0.01)
    assert found["peak_phi_deg"] == pytest.approx(np.degrees(np.arctan2(v, u)) % 360, abs=0.1)
    expected = np.degrees(0.886 / np.array([width * np.sqrt(1 - u**2), height * np.sqrt(1 - v**2)]))
    assert [found["beamwidth_x_deg"], found["beamwidth_y_deg"]] == pytest.approx(expected, rel=0.004)
    assert [found["first_sidelobe_db"], found["highest_sidelobe_db"]] == pytest.approx([-13.26] * 2, abs=0.15)


def test_directivity_is_necs():
    array = DipoleArray(5, 4, steer_deg=(20, 40))
    found = solve(noisy(array.near_field()) | {"aperture_size": array.size_m}).frequencies[0].metrics
    theta = np.arange(0.5, 90, 1)
    power = np.array([(np.abs(array.far_field(theta, phi)) ** 2).sum(axis=0) for phi in range(0, 360, 10)])
    directivity = 4 * np.pi * power.max() / (power.mean(axis=0) @ np.sin(np.radians(theta)) * 2 * np.pi * np.radians(1))
    assert found.directivity_dbi == pytest.approx(10 * np.log10(directivity), abs=0.06)


def test_a_grating_lobe_off_the_principal_planes_is_the_highest_sidelobe():
    main, stray = Dipoles.array(8, 8), Dipoles.array(8, 8, (40, 45), moment=(0, 0.4, 0))
    both = Dipoles(np.vstack([main.positions, stray.positions]), np.vstack([main.moments, stray.moments]))
    found = solve(both.plane()).frequencies[0].metrics
    lobe = np.linalg.norm(both.far_field(*np.mgrid[33:45:0.1, 40:50:0.2]), axis=0).max()
    assert found.highest_sidelobe_db == pytest.approx(20 * np.log10(lobe / found.peak_field), abs=0.05)
    assert found.highest_sidelobe_theta_deg == pytest.approx(39, abs=2)
    assert found.first_sidelobe_db < -18


@pytest.mark.parametrize(("lag", "sense"), [(-0.8j, "right"), (0.8j, "left")])
def test_axial_ratio_and_ieee_sense(lag, sense):
    """A wave along +z whose Ey lags Ex turns from x to y, as the fingers of a right hand do."""
    found = solve(Dipoles.array(4, 4, moment=(1, lag, 0)).plane()).frequencies[0]
    assert (found.metrics.sense, found.metrics.axial_ratio_db) == (sense, pytest.approx(-20 * np.log10(0.8), abs=0.02))
    wanted, other = (found.cuts[1].rhcp_db, found.cuts[1].lhcp_db)[:: 1 if sense == "right" else -1]
    assert wanted[90] - other[90] == pytest.approx(20 * np.log10(1.8 / 0.2), abs=0.05)


def test_cross_polar_levels():
    antenna = Dipoles.array(4, 4, moment=(0.01, 1, 0))
    found = solve(antenna.plane()).frequencies[0].metrics
    theta, phi = np.mgrid[0 : found.trusted_angle_deg : 0.5, 0:360:1]
    e_theta, e_phi = antenna.far_field(theta, phi)
    cross = np.abs(e_theta * np.cos(np.radians(phi)) - e_phi * np.sin(np.radians(phi))).max()
    assert (found.cross_polar_db, found.sense) == (pytest.approx(-40, abs=0.1), "linear")
    assert found.highest_cross_polar_db == pytest.approx(20 * np.log10(cross / found.peak_field), abs=0.2)
    assert solve(antenna.plane(components=("ey",))).frequencies[0].metrics.cross_polar_db is None


def test_gain_by_comparison_of_lossless_arrays_fed_the_same_power():
    def scanned(array, distance, loss_db=0.0):
        context = array.driven()
        context.xq_card(0)
        watts = np.sum(context.get_input_parameters(0).get_power())
        samples = array.near_field(distance=distance)
        return solve(samples | {n: samples[n] / np.sqrt(watts) * 10 ** (-loss_db / 20) for n in ("ex", "ey")})

    standard, antenna = scanned(DipoleArray(3, 3), 2), scanned(DipoleArray(6, 5), 3, loss_db=1.5)
    known = standard.frequencies[0].metrics.directivity_dbi
    (gain,) = nf2ff.gain_by_comparison(antenna, standard, known)
    assert (gain.efficiency_db, gain.warnings) == (pytest.approx(-1.5, abs=0.1), [])
    assert nf2ff.gain_by_comparison(antenna, standard, known + 3)[0].warnings[0].code == "gain-over-directivity"
    with pytest.raises(nf2ff.InputError, match="not scanned at 10 GHz"):
        nf2ff.gain_by_comparison(solve(Dipoles.array(2, 2).plane()), standard, known)


def test_pws_reports_the_classical_angle():
    size = [4 * WAVELENGTH, 2 * WAVELENGTH]
    found = solve(Dipoles.array(7, 4).plane(), solver="pws", aperture={"size_m": size}).frequencies[0].metrics
    classical_deg = np.degrees(np.arctan((16 - 4) / (2 * 3)))
    assert found.trusted_angle_deg == found.geometric_angle_deg == pytest.approx(classical_deg)
