"""Faults that were planted in antennas of closed form are found where they are, and at their size."""

import json

import numpy as np
import pytest
from matplotlib.text import Text

import nf2ff
from command_line import run
from nf2ff.analysis.maps import Maps
from nf2ff.plots.report import report_pages
from truth import antennas
from truth.closed_form import WAVELENGTH, K
from truth.compare import noisy

DIAMETER, FOCAL = 12, 4.8
REFLECTOR = {"focal_length_m": FOCAL * WAVELENGTH, "diameter_m": DIAMETER * WAVELENGTH}
DENT_AT, DENT_WIDTH, DENT_HEIGHT = (-2.5, 2.0), 1.2, 0.05
MM = 1e3 * WAVELENGTH


def dent(x, y):
    """Along z."""
    return DENT_HEIGHT * np.exp(-((x - DENT_AT[0]) ** 2 + (y - DENT_AT[1]) ** 2) / DENT_WIDTH**2)


def dish(rise, defocus=0.0):
    """By physical optics, with the focus at the origin."""
    feed = antennas.Antenna.huygens(antennas.lattice(2, 2, 0.3, 0.3, defocus), (1, 1j, 0), facing=-antennas.UP)
    x, y, _ = antennas.lattice(35, 35, 0.35, 0.35).T
    x, y = (each[np.hypot(x, y) < DIAMETER / 2] for each in (x, y))
    sites = np.column_stack([x, y, (x**2 + y**2) / (4 * FOCAL) - FOCAL + rise(x, y)])
    areas = 0.35**2 * np.column_stack([-x / (2 * FOCAL), -y / (2 * FOCAL), np.ones_like(x)])
    return feed + antennas.Antenna(sites, -1j * np.cross(areas, feed.fields(*sites.T)[1].T))


def fit(antenna, seed=0, factor=1, solver="lsq", **plane):
    samples = noisy(antenna.plane(**plane), seed=seed)
    scan = nf2ff.Scan(**samples | {name: factor * samples[name] for name in ("ex", "ey")})
    return nf2ff.transform(scan, solver=solver, aperture={"depth_m": 0}, corrections=False)


def arrays(picture):
    """x and y in wavelengths, and the values."""
    return *np.divide(np.meshgrid(picture.x, picture.y), WAVELENGTH), np.array(picture.values, float)


def brightest(picture, where=lambda x, y: True):
    x, y, values = arrays(picture)
    index = np.nanargmax(np.where(where(x, y), values, np.nan))
    return x.flat[index], y.flat[index]


@pytest.fixture(scope="module")
def dented():
    return fit(dish(dent), points=45, distance=2)


def test_a_dent_is_mapped_to_a_fifth_of_its_height(dented):
    surface = nf2ff.surface_error(dented, REFLECTOR)
    x, y, error_mm = arrays(surface.error_mm)
    true_mm = MM * dent(x, y) / np.hypot(1, np.hypot(x, y) / (2 * FOCAL))
    assert np.nanmax(np.abs(error_mm - true_mm)) < true_mm.max() / 5
    weights = np.where(np.isnan(error_mm), 0, 10 ** (np.nan_to_num(arrays(surface.illumination)[2]) / 20))
    assert surface.rms_mm == pytest.approx(np.sqrt(np.cov(true_mm.ravel(), aweights=weights.ravel())), rel=0.2)
    on_axis = [np.linalg.norm(dish(rise).far_field(0, 0)) for rise in (lambda x, y: 0, dent)]
    assert surface.gain_loss_db == pytest.approx(20 * np.log10(on_axis[0] / on_axis[1]), rel=0.3)


def test_pointing_and_defocus_are_not_the_surface():
    antenna = dish(lambda x, y: 0, defocus=0.4).rotated(antennas.Rotation.from_euler("x", -2, degrees=True))
    vertex_m = (0, -FOCAL * np.sin(np.radians(2)) * WAVELENGTH)
    surface = nf2ff.surface_error(fit(antenna, solver="pws", points=53, distance=2), REFLECTOR, center_m=vertex_m)
    assert surface.defocus_mm == pytest.approx(0.4 * MM, rel=0.1)
    assert (surface.pointing_theta_deg, surface.pointing_phi_deg) == pytest.approx((2, 90), rel=0.05)
    assert surface.rms_mm < 0.01 * MM
    assert surface.uncertainty_mm is None


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"focal_length_m": 144}, "must be in metres"),
        ({"focal_length_m": 144, "diameter_m": 360}, "past the scan's edge"),
        ({"focal_length_m": 0.02, "diameter_m": 0.05}, "too small to map"),
        ({"blockage_m": 1}, "Too little of the dish is lit"),
    ],
)
def test_a_wrong_reflector_is_refused(dented, change, cause):
    with pytest.raises(nf2ff.InputError, match=cause):
        nf2ff.surface_error(dented, REFLECTOR | change)


def array(drive=1):
    """The element at (0.9, -0.3) has that drive."""
    sites = antennas.lattice(6, 6, 0.6, 0.6)
    drives = np.where(np.hypot(sites[:, 0] - 0.9, sites[:, 1] + 0.3) < 0.1, drive, 1)
    return antennas.Antenna.huygens(sites, np.outer(drives, (0, 1, 0)))


@pytest.fixture(scope="module")
def good():
    return fit(array())


def test_a_faulty_element_is_the_one_place_that_differs(good):
    faulty = fit(array(np.exp(0.7j)), seed=1, factor=2 * np.exp(-1j), points=31, step=0.45, distance=2.5)
    (found,) = nf2ff.aperture_difference(faulty, good).frequencies
    assert (found.gain_db, found.phase_deg) == pytest.approx((6.02, -57.3), abs=0.3)
    (place,) = found.places
    assert (place.x_m, place.y_m) == (found.peak_x_m, found.peak_y_m)
    assert np.divide((place.x_m, place.y_m), WAVELENGTH) == pytest.approx((0.9, -0.3), abs=0.2)
    assert 15 < place.phase_deg < 40  # blurred with its neighbours'


def test_two_scans_of_one_unit_do_not_differ(good):
    (found,) = nf2ff.aperture_difference(fit(array(), seed=2, points=35, distance=3.5), good).frequencies
    assert found.peak_db < -35
    assert found.places == []


def test_a_reference_at_another_frequency_is_refused(good):
    other = good.model_copy(update={"frequencies": [good.frequencies[0].model_copy(update={"frequency_hz": 9e9})]})
    with pytest.raises(nf2ff.InputError, match="no pattern to match this one: 10 GHz"):
        nf2ff.aperture_difference(good, other)


def test_a_cable_beside_the_antenna_shows_from_the_front_and_the_side():
    along = np.arange(1, 3, 0.2)
    sites = np.column_stack([np.full_like(along, 5), along, np.full_like(along, -1)])
    cable = antennas.Antenna(sites, np.outer(0.02 * np.exp(-0.2j * K * along), (0, 1, 0)))
    origins = Maps.of(fit(antennas.horn(3, 2, 20) + cable, solver="pws", points=41).frequencies[0]).origins
    assert origins.made_from == "readings"
    assert origins.front.x[0] < -10 * WAVELENGTH < 10 * WAVELENGTH < origins.front.x[-1]
    assert brightest(origins.front, lambda x, y: np.hypot(x, y) > 3.5) == pytest.approx((5, 2), abs=0.6)
    assert brightest(origins.side_x, lambda x, z: x > 4) == pytest.approx((5, -1), abs=0.6)


def test_the_sources_stand_in_for_coarse_readings():
    small = antennas.Antenna.huygens([(1.5, -1, -1.5)], (0, 1, 0))
    origins = Maps.of(fit(small, solver="pws", step=0.53).frequencies[0]).origins
    assert origins.made_from == "sources"
    assert brightest(origins.side_x) == pytest.approx((1.5, -1.5), abs=0.3)
    assert brightest(origins.side_y) == pytest.approx((-1, -1.5), abs=0.3)


def test_the_report_shows_the_phase_and_the_origins(good):
    text = [each.get_text() for each in report_pages(good, good.frequencies[0], "")[-1].findobj(Text)]
    assert {"Aperture amplitude (dB)", "Aperture phase (°)", "From the side (dB)"} <= set(text)


def test_the_commands_print_and_save(dented, good, tmp_path):
    for name, result in (("dish", dented), ("good", good), ("dead", fit(array(0), seed=3))):
        nf2ff.write_result(result, tmp_path / f"{name}.h5")
    outputs = ("-o", tmp_path / "out.json", "--plot", tmp_path / "out.pdf")
    sizes = ("--focal-length-m", FOCAL * WAVELENGTH, "--diameter-m", DIAMETER * WAVELENGTH)
    printed = run("surface", tmp_path / "dish.h5", *sizes, *outputs).stdout
    assert f"{json.loads((tmp_path / 'out.json').read_text())['rms_mm']:.3g} mm rms" in printed
    assert (tmp_path / "out.pdf").read_bytes().startswith(b"%PDF")
    assert "dB over the band" in run("difference", tmp_path / "dead.h5", tmp_path / "good.h5", *outputs).stdout
