"""Shaped, split, circular and rolled beams, against the exact fields of their dipoles."""

import numpy as np
import pytest

import nf2ff
from nf2ff.analysis.figures import BandedPattern
from nf2ff.analysis.hemisphere import Hemisphere
from nf2ff.analysis.pattern_figures import pattern_figures
from nf2ff.model.error_map import ErrorMap
from nf2ff.model.patches import PatchGrid
from nf2ff.model.sources import Sources
from nf2ff.wording.figures import figure_rows
from nf2ff.wording.sweep import sweep_table
from truth.antennas import Antenna, lattice
from truth.closed_form import FREQUENCY, WAVELENGTH
from truth.compare import noisy
from truth.figures import intervals_hold, true_figures_for


def array(columns, rows, drive, polarization=(0, 1)):
    sites = lattice(columns, rows, 0.5, 0.5)
    drives = np.broadcast_to(drive(sites[:, 0], sites[:, 1]), len(sites))
    return Antenna.huygens(sites, np.outer(drives, [*polarization, 0]))


ANTENNAS = {
    "sector": array(12, 5, lambda x, y: np.sinc(0.8 * x) * np.cos(y)).moved(0.3, 0, -0.2),
    "circular": array(5, 5, lambda x, y: 1, (1, 0.9j)),
    "difference": array(10, 5, lambda x, y: (np.sin(np.pi * x / 2.7) + 0.02) * np.cos(y) * np.exp(-0.1j * x)),
    "fan": array(12, 3, lambda x, y: 1).turned(spin_deg=30),
}


@pytest.fixture(scope="module")
def solved():
    entries = {}
    for name, antenna in ANTENNAS.items():
        scan = nf2ff.Scan(**noisy(antenna.plane(points=31, distance=2)), aperture_size=antenna.size_m)
        entries[name] = nf2ff.transform(scan, solver="lsq").frequencies[0]
    return entries


def of_aperture(field, size=(12, 12)):
    """The figures of Ey as a function of x and y, with no scan."""
    grid = PatchGrid((0, 0), (0.25, 0.25), (4 * size[0], 4 * size[1]))
    ey = np.broadcast_to(field(grid.axis(0), grid.axis(1)[:, None]), grid.shape).astype(complex)
    pattern = BandedPattern(Hemisphere(Sources(FREQUENCY, np.array([0 * ey, ey]), grid)), None, 90)
    return pattern_figures(pattern, nf2ff.Options(), has_both=True, is_coherent=True)


@pytest.mark.parametrize("name", ANTENNAS)
def test_each_interval_holds_the_true_figure(name, solved):
    held = intervals_hold(solved[name], ANTENNAS[name].far_field)
    assert len(held) >= 11
    assert [figure for figure, holds in held.items() if not holds] == []


def test_a_sector_beam_has_its_phase_centre_on_the_array_and_points_by_its_middle(solved):
    found = solved["sector"]
    center = [getattr(found.metrics, f"phase_center_{axis}_m") / WAVELENGTH for axis in "xyz"]
    assert center == pytest.approx([0.3, 0, -0.2], abs=0.03)
    assert (found.metrics.beam_shape, found.intervals["peak_theta_deg"].reason) == ("shaped", "shaped-beam")
    assert found.metrics.center_theta_deg < 0.1
    assert "Beam's centre" in dict(figure_rows(found))
    assert "Centre θ" in sweep_table([found])[0]


def test_a_circular_beam_has_an_opposite_hand_and_no_cross_polar_level_unless_asked(solved):
    found = solved["circular"]
    assert found.metrics.opposite_hand_db == pytest.approx(20 * np.log10(0.1 / 1.9), abs=0.1)
    assert (found.metrics.cross_polar_db, found.intervals["cross_polar_db"].reason) == (None, "circular")
    assert {"Opposite hand", "Cross-polar"} & dict(figure_rows(found)).keys() == {"Opposite hand"}
    result = nf2ff.Result(software="", field_unit="V", inputs=[], options=nf2ff.Options(), frequencies=[found])
    asked = nf2ff.recut(result, reference_deg=0).frequencies[0]
    assert asked.metrics.cross_polar_db == pytest.approx(20 * np.log10(0.9), abs=0.02)


def test_both_lobes_of_a_difference_pattern_are_main_lobes(solved):
    found = solved["difference"]
    true = true_figures_for(found, ANTENNAS["difference"].far_field)
    assert found.metrics.null_theta_deg == pytest.approx(np.degrees(np.arcsin(0.1 / (2 * np.pi))), abs=0.03)
    for name in ("null_depth_db", "first_sidelobe_db", "highest_sidelobe_db"):
        assert getattr(found.metrics, name) == pytest.approx(true[name], abs=0.3)
        assert true[name] < -10
    assert dict(figure_rows(found))["Null"].startswith(f"{found.metrics.null_depth_db:.1f}")


def test_a_rolled_fan_is_as_it_was_built(solved):
    found = solved["fan"]
    sines = np.linspace(1e-6, 0.5, 50_000)
    for name, count in (("minor", 12), ("major", 3)):
        field = np.sinc(count * sines / 2) / np.sinc(sines / 2) * (1 + np.sqrt(1 - sines**2)) / 2
        width_deg = 2 * np.degrees(np.arcsin(sines[(field**2 < 0.5).argmax()]))
        assert getattr(found.metrics, f"beamwidth_{name}_deg") == pytest.approx(width_deg, rel=0.005)
    assert [found.metrics.major_axis_deg, found.reference_deg] == pytest.approx([120, 120], abs=0.1)
    assert found.metrics.highest_cross_polar_db < -35
    assert "long at 120.0" in dict(figure_rows(found))["Beamwidths"]


@pytest.mark.parametrize("seed", range(4))
def test_a_gaussian_fan_at_any_roll_has_its_peak_its_axis_and_no_sidelobe(seed):
    roll_deg, u, v = np.random.default_rng(seed).uniform([-40, -0.02, -0.02], [40, 0.02, 0.02])

    def field(x, y):
        own = (x + 1j * y) * np.exp(-1j * np.radians(roll_deg))
        return np.exp(-((own.real / 8) ** 2) - (own.imag / 1.2) ** 2 - 2j * np.pi * (u * x + v * y))

    found = of_aperture(field, (60, 60)).values
    peak = np.radians(found["peak_theta_deg"]) * np.exp(1j * np.radians(found["peak_phi_deg"]))
    # The obliquity draws the peak toward the axis by a few parts in a hundred.
    assert abs(peak - complex(u, v)) < 0.05 * np.hypot(u, v)
    assert found["major_axis_deg"] == pytest.approx(roll_deg + 90, abs=0.3)
    assert found["beamwidth_minor_deg"] == pytest.approx(np.degrees(np.sqrt(2 * np.log(2)) / (8 * np.pi)), rel=0.003)
    assert (found["highest_sidelobe_db"] or -300) < -80


@pytest.mark.parametrize(
    ("field", "sidelobe_db"),
    [
        # The pattern of each half is sin²(x)/x, whose second lobe is 10.57 dB under its first.
        # In the H-plane, cos θ takes 0.25 dB more.
        (lambda x, y: np.sign(x) * np.cos(np.pi * y / 12), -10.82),
        (lambda x, y: np.sign(x) * np.sign(y), -10.57),
        (lambda x, y: (x + 1j * y) * np.exp(-(x**2 + y**2) / 3), None),
    ],
    ids=["difference", "four lobes", "ring"],
)
@pytest.mark.parametrize("steer", [0, 0.1])
def test_every_lobe_round_a_null_is_a_main_lobe(field, sidelobe_db, steer):
    found = of_aperture(lambda x, y: field(x, y) * np.exp(-2j * np.pi * steer * y)).values
    assert (found["beam_shape"], found["null_depth_db"] < -60) == ("split", True)
    assert found["null_theta_deg"] == pytest.approx(np.degrees(np.arcsin(steer)), abs=0.05)
    if sidelobe_db is None:
        assert (found["highest_sidelobe_db"] or -300) < -60
    else:
        assert found["highest_sidelobe_db"] == pytest.approx(sidelobe_db, abs=0.1)


@pytest.mark.parametrize(
    "field",
    [lambda x, y: 1 + 2 * np.cos(2 * np.pi * 0.6 * x) + 0 * y, lambda x, y: (np.abs(x) > 5) + 0 * y],
    ids=["grating lobes", "fringes"],
)
def test_other_lobes_as_high_as_the_peak_are_sidelobes(field):
    found = of_aperture(field).values
    assert (found["null_depth_db"], found["highest_sidelobe_db"] > -3) == (None, True)


def test_the_highest_sidelobes_interval_allows_for_a_lobe_that_the_band_hides():
    """A uniform aperture whose band is a third of its peak toward one part of the horizon, and tiny elsewhere."""
    hemisphere = Hemisphere(of_aperture(lambda x, y: 1).framed.sources)
    squares = np.full((2, 41, 41), (1e-4 * hemisphere.peak.level) ** 2)
    squares[0, 19:22, -3:] = (hemisphere.peak.level / 3) ** 2
    pattern = BandedPattern(hemisphere, ErrorMap(squares), 60)
    found = pattern_figures(pattern, nf2ff.Options(), has_both=True, is_coherent=True)
    assert found.intervals["first_sidelobe_db"].high == pytest.approx(-13.26, abs=0.05)
    # The aperture's own lobes there stay under 1/(12π·u).
    assert 1 / 3 < 10 ** (found.intervals["highest_sidelobe_db"].high / 20) < 1 / 3 + 0.031


def test_ripple_on_a_cosecant_is_not_called_a_sidelobe():
    sines = np.linspace(0.1, 0.7, 200)
    figures = of_aperture(lambda x, y: np.exp(-2j * np.pi * np.outer(x, sines)) @ (1 / sines) * np.cos(y / 4), (20, 12))
    assert figures.values["beam_shape"] == "shaped"
    assert figures.values["first_sidelobe_db"] is None
    assert figures.intervals["highest_sidelobe_db"].reason == "shaped-beam"


def test_a_bound_on_back_radiation_takes_the_interval_down_to_the_whole_spheres_directivity():
    """Dipoles in free space radiate as much backward as forward."""
    antenna = Antenna(lattice(6, 6, 0.5, 0.5), (0, 1, 0))
    scan = nf2ff.Scan(**noisy(antenna.plane(points=29, distance=2)), aperture_size=antenna.size_m)
    found = nf2ff.transform(scan, solver="lsq", bounds={"back_radiation_db": 0}).frequencies[0]
    whole_dbi = true_figures_for(found, antenna.far_field, whole_sphere=True)["directivity_dbi"]
    assert found.metrics.directivity_dbi == pytest.approx(whole_dbi + 3.01, abs=0.1)
    assert whole_dbi - 1 < found.intervals["directivity_dbi"].low < whole_dbi
    assert "forward hemisphere" in dict(figure_rows(found))["Directivity"]
