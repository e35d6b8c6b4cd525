"""The zoo's truth, checked against Maxwell's equations, textbook figures and NEC-2."""

import numpy as np
import pytest

import nf2ff
from truth import antennas, wires
from truth.antennas import Antenna, Probed
from truth.closed_form import WAVELENGTH, Dipoles, K, _spherical
from truth.zoo import FAMILIES, draw

THETA = np.arange(-90, 91.0)
POINTS = np.random.default_rng(0).uniform((-4, -4, 0.5), (4, 4, 3), (40, 3)).T


def difference_db(ours, true):
    return 20 * np.log10(np.linalg.norm(np.subtract(ours, true), axis=0).max() / np.linalg.norm(true, axis=0).max())


def level(antenna, theta_deg, phi_deg):
    return np.linalg.norm(antenna.far_field(theta_deg, phi_deg), axis=0)


@pytest.fixture
def jumble():
    rng = np.random.default_rng(1)
    return Antenna(rng.uniform(-1, 0, (5, 3)), *rng.normal(size=(2, 5, 3, 2)) @ [1, 1j])


def test_electric_dipoles_agree_with_the_closed_form():
    array = Dipoles.array(9, 8, (20, 30), (1, 1j, 0.3))
    same = Antenna(array.positions, array.moments)
    assert difference_db(same.plane()["ey"][None], array.plane()["ey"][None]) < -200
    assert difference_db(same.far_field(THETA, 30), array.far_field(THETA, 30)) < -200


def test_the_fields_obey_both_curl_equations(jumble):
    steps = 1e-5 * np.eye(3)[:, :, None]
    slopes = np.array([jumble.fields(*POINTS + step) - jumble.fields(*POINTS - step) for step in steps]) / 2e-5
    curl_e, curl_h = np.stack([slopes[i, :, j] - slopes[j, :, i] for i, j in ((1, 2), (2, 0), (0, 1))], axis=1)
    e, h = jumble.fields(*POINTS)
    assert difference_db(curl_e, -1j * K * h) < -120
    assert difference_db(curl_h, 1j * K * e) < -120


def test_the_far_field_is_the_near_field_from_afar(jumble):
    radial, *across = _spherical(THETA, 70)
    e = 1e6 * WAVELENGTH * jumble.near_field(*1e6 * radial.T)
    assert difference_db([(e * unit.T).sum(axis=0) for unit in across], jumble.far_field(THETA, 70)) < -90


def test_a_tilt_turns_the_beam_and_keeps_the_antenna_behind_the_plane():
    flat = antennas.horn(4, 3)
    tilted = flat.turned(tilt_deg=20, toward_deg=90)
    assert level(tilted, THETA + 20, 90) == pytest.approx(level(flat, THETA, 90))
    assert tilted.extent == pytest.approx([4, 3 * np.cos(np.radians(20)), 3 * np.sin(np.radians(20))])
    assert tilted.placed(set_back=0.7).outline[:, 2].max() == pytest.approx(-0.7)
    assert flat.turned(spin_deg=90).size_m == pytest.approx((3 * WAVELENGTH, 4 * WAVELENGTH))


def test_the_optimum_horn_has_the_textbook_loss():
    """Lags of 3/8 and 1/4 of a wavelength cost 1.1 and 1.0 dB against a mouth in phase."""
    on_axis = level(antennas.horn(6, 6 * np.sqrt(2 / 3), flare=12), 0, 0)
    in_phase = WAVELENGTH * 2 / np.pi * 36 * np.sqrt(2 / 3)
    assert 20 * np.log10(on_axis / in_phase) == pytest.approx(-2.1, abs=0.2)


@pytest.mark.parametrize("family", [antennas.patches, antennas.panel])
def test_arrays_steer_and_keep_their_hand(family):
    array = family(8, 8, 0.5, steer_deg=(30, 45), polarization=(1, -1j))
    assert THETA[level(array, THETA, 45).argmax()] == pytest.approx(30, abs=1)
    e_theta, e_phi = array.far_field(30, 45)
    assert abs(e_theta + 1j * e_phi) > 5 * abs(e_theta - 1j * e_phi)


def test_a_wide_reflector_acts_as_a_mirror():
    dipole = antennas.panel(1, 1, rim=6)
    bare = Antenna(dipole.positions[:3], dipole.moments[:3])
    mirrored = bare + Antenna(bare.positions, -bare.moments).moved(z=-0.5)
    theta = np.arange(-60, 61)
    assert difference_db(dipole.far_field(theta, 45), mirrored.far_field(theta, 45)) < -25


def test_a_dish_has_the_textbook_beam():
    """With its edge at -10 dB, the beamwidth is about 66° λ/D."""
    dish, theta = antennas.dish(10, 0.4, shadow=0), np.arange(0, 10, 0.01)
    pattern = level(dish, theta, 45)
    assert 2 * theta[(pattern < pattern[0] / np.sqrt(2)).argmax()] == pytest.approx(6.6, abs=0.3)
    assert dish.extent == pytest.approx([10, 10, 4], abs=0.01)


@pytest.mark.parametrize(
    "model",
    [wires.yagi_wires(), wires.yagi_wires(10, 0.2, 2, 2), wires.helix_wires(), wires.helix_wires(10.5, 1.1, 12, 1.2)],
    ids=["yagi", "four yagis", "helix", "long helix"],
)
def test_segments_as_dipoles_give_the_fields_of_nec(model):
    antenna, context = model.dipoles(), model.context()
    context.rp_card(0, len(THETA), 1, 0, 0, 0, 0, THETA[0], 30, 1, 0, 0, 0)
    far = context.get_radiation_pattern(0)
    true = WAVELENGTH * np.array([np.ravel(far.get_e_theta()), np.ravel(far.get_e_phi())])
    assert difference_db(antenna.far_field(THETA, 30), true) < -40

    z = antenna.outline[:, 2].max() + 2.5
    context.ne_card(0, 9, 9, 1, -6, -6, z, 1.5, 1.5, 0)
    near = context.get_near_field_pattern(0)
    true = [near.get_field_x(), near.get_field_y(), near.get_field_z()]
    assert difference_db(antenna.near_field(near.get_x(), near.get_y(), z), true) < -40


@pytest.mark.parametrize(("hand", "turn"), [("right", -1j), ("left", 1j)])
def test_a_helix_fires_forward_in_its_own_hand(hand, turn):
    helix = wires.helix(hand=hand)
    e_x, e_y = helix.far_field(0, 0)
    assert e_y / e_x == pytest.approx(turn, abs=0.25)
    assert level(helix, 0, 0) > 2 * level(helix, 180, 0)


@pytest.mark.parametrize("guide", [antennas.huygens_guide, antennas.magnetic_guide])
def test_a_probe_reads_a_wave_on_its_axis_as_it_is(guide):
    distant = Antenna([0, 0, -1e6], (1, 0.5j, 0))
    assert difference_db(Probed(distant, guide()).near_field(*POINTS), distant.near_field(*POINTS)[:2]) < -90


def test_a_probe_reads_what_the_antenna_would_read_of_it(jumble):
    facing = Antenna.huygens(antennas.huygens_guide().positions + np.array([1, -2, 3]), (1, 0, 0), facing=-antennas.UP)
    e, h = facing.fields(*jumble.positions.T)
    reaction = (jumble.moments * e.T - jumble.magnetic * h.T).sum()
    assert Probed(jumble, antennas.huygens_guide()).near_field(1, -2, 3)[0] == pytest.approx(reaction / 8)


def test_the_zoos_probe_has_the_pattern_of_an_open_guide():
    """The aperture integrals of a TE10 mode, joined by the cosine and the sine of φ."""
    theta, phi = np.radians(np.mgrid[0:61:5, 0:91:15].reshape(2, -1))
    a, b = 0.02286 / WAVELENGTH, 0.01016 / WAVELENGTH
    beta, sine = np.sqrt(1 - 1 / (2 * a) ** 2), np.sin(theta)
    e_plane = (1 + beta * np.cos(theta)) / (1 + beta) * np.sinc(b * sine)
    h_plane = np.cos(theta) * np.cos(np.pi * a * sine) / (1 - (2 * a * sine) ** 2)
    ours = np.array(antennas.magnetic_guide().far_field(np.degrees(theta), np.degrees(phi)))
    assert difference_db(ours / ours[0, 0], [e_plane * np.cos(phi), -h_plane * np.sin(phi)]) < -30


@pytest.mark.parametrize("seed", range(2 * len(FAMILIES)))
def test_a_draw_is_a_competent_scan(seed):
    case = draw(seed)
    scan, outline = nf2ff.Scan(**case.samples), case.antenna.outline
    assert case.family == list(FAMILIES)[seed % len(FAMILIES)]
    assert max(case.antenna.positions[:, 2].max(), outline[:, 2].max()) <= 0
    distance = scan.z.min() / WAVELENGTH - outline[:, 2].max()
    margin = scan.x.max() / WAVELENGTH - np.abs(outline[:, :2]).max()
    assert 2.49 < distance < 5.01
    assert 53 < np.degrees(np.arctan2(margin, distance)) < 68


def test_a_seed_gives_the_same_draw_and_its_own_faults():
    first, again = draw(7), draw(7)
    assert np.array_equal(first.samples["ex"], again.samples["ex"])
    lost = np.hypot(*np.abs([first.samples["ex"], first.samples["ey"]]))[first.scanner.lost(first.antenna)]
    assert "outliers" in first.faults
    assert lost.max() < 0.01 * np.abs(first.antenna.near_field(*first.scanner.path()[:3])).max()
