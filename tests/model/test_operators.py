import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import nf2ff
from nf2ff.inference.matrix_free import Restricted
from nf2ff.model import clusters
from nf2ff.model.backprojection import Backprojector
from nf2ff.model.convolution import Convolution, commensurate
from nf2ff.model.green import Coupling, dipole_matrix
from nf2ff.model.measurement import Measurement
from nf2ff.model.operators import Operator
from nf2ff.model.patches import PatchGrid
from nf2ff.model.probe_response import ProbeResponse
from nf2ff.model.radiation import array_sum
from nf2ff.model.raster import Raster
from nf2ff.model.receivers import Channel, Receivers
from nf2ff.model.source_basis import SourceBasis
from nf2ff.model.spectral import Spectral, SpectralPlan
from nf2ff.model.volume import Lattice
from truth import robots
from truth.antennas import Antenna
from truth.closed_form import Dipoles

seeds = st.integers(0, 2**32)


def random_field(rng, shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def check(operator, matrix, shape, rng, accuracy):
    """The operator is the matrix, and <Ax, y> = <x, Aᴴy>."""
    x, y = random_field(rng, shape), random_field(rng, len(matrix))
    forward, adjoint = operator.forward(x), operator.adjoint(y)
    assert np.linalg.norm(forward - matrix @ x.ravel()) < accuracy * np.linalg.norm(forward)
    assert abs(np.vdot(y, forward) - np.vdot(adjoint, x)) < 1e-5 * np.linalg.norm(forward) * np.linalg.norm(y)


def some_probe(rng, grid):
    return Coupling(
        ProbeResponse(rng.uniform(0, 0.2, (2, 3)), random_field(rng, (2, 3))), (int(rng.integers(2)),), grid
    )


@pytest.mark.parametrize("source", [0, 1])
def test_a_patch_radiates_the_curl_of_its_vector_potential(source):
    """E = -∇ × (M·exp(-jkR)/4πR) with M = -2 ẑ × Ea, by finite differences."""
    point, h, grid = np.array([0.7, -0.4, 0.5]), 1e-6, PatchGrid((0, 0), (0.1, 0.1), (1, 1))
    ends = np.linalg.norm([point + h * np.eye(3), point - h * np.eye(3)], axis=2)
    green = np.exp(-2j * np.pi * ends) / (4 * np.pi * ends)
    expected = -np.cross((green[0] - green[1]) / (2 * h), -2 * np.cross([0, 0, 1], np.eye(3)[source])) * grid.area
    field = [
        Coupling(ProbeResponse.ideal(i), (source,), grid).matrix(point[None], *grid.centers())[0, 0] for i in range(3)
    ]
    assert field == pytest.approx(expected, abs=1e-9)


@given(seeds)
def test_direct(seed):
    rng, grid = np.random.default_rng(seed), PatchGrid((1, -2), (0.3, 0.4), (40, 30))
    points, frames = rng.uniform(1, 9, (500, 3)), Rotation.random(500, rng).as_matrix()
    response = ProbeResponse(rng.uniform(0, 0.2, (2, 3)), random_field(rng, (2, 3)))
    one_by_one = [
        Coupling(response.posed(frame), (1,), grid).matrix(at[None], *grid.centers())
        for at, frame in zip(points, frames, strict=True)
    ]
    operator = Operator(Receivers([Channel("ex", response.posed(frames), np.arange(500), points)]), grid, (1,))
    check(operator, np.vstack(one_by_one), operator.shape, rng, 1e-12)


def test_two_components_give_the_columns_of_each_alone():
    rng, grid = np.random.default_rng(0), PatchGrid((1, -2), (0.3, 0.4), (5, 4), order=2)
    response, points = some_probe(rng, grid).response, rng.uniform(1, 9, (20, 3))
    x, y, both = (Coupling(response, own, grid).matrix(points, *grid.centers()) for own in [(0,), (1,), (0, 1)])
    assert both == pytest.approx(np.hstack([x, y]), rel=1e-12)


@pytest.mark.parametrize("distance", [0.1, 5, 5000])
def test_single_precision_loses_no_phase_with_distance(distance):
    rng, grid = np.random.default_rng(0), PatchGrid((1, -2), (0.3, 0.4), (15, 14))
    coupling, points = some_probe(rng, grid), distance * rng.uniform(1, 2, (20, 3))
    single = coupling.matrix(points, *grid.centers(), np.empty((20, grid.count), np.complex64))
    double = coupling.matrix(points, *grid.centers())
    assert np.abs(single - double).max() < 2e-6 * np.abs(double).max()


def posed_receivers(rng, points, turns, dipoles):
    """Two channels of a random probe, of which the second misses some samples."""
    offsets = rng.uniform([-0.3, -0.3, 0], 0.3, (dipoles, 3)) * (dipoles > 1)
    frames = turns.as_matrix().transpose(0, 2, 1)
    responses = [ProbeResponse(offsets, random_field(rng, (dipoles, 3))).posed(frames) for _ in range(2)]
    first, second = (Channel("ex", response, np.arange(len(points)), points) for response in responses)
    return Receivers([first, second.at(np.flatnonzero(rng.random(len(points)) < 0.8))])


def check_some_rows(operator, receivers, grid, components, rng):
    """As `check`, for a matrix that is too large to build whole."""
    x, y = random_field(rng, operator.shape), random_field(rng, receivers.rows)
    forward, adjoint = operator.forward(x), operator.adjoint(y)
    rows = np.sort(rng.choice(receivers.rows, 200, replace=False))
    direct = SourceBasis(grid, np.ones(grid.shape, bool), components).matrix(receivers.at_rows(rows)) @ x.ravel()
    assert np.linalg.norm(forward[rows] - direct) < 2e-4 * np.linalg.norm(direct)
    assert abs(np.vdot(y, forward) - np.vdot(adjoint, x)) < 1e-6 * np.linalg.norm(forward) * np.linalg.norm(y)


def unsteady_plane(distance, count, width=24):
    rng = np.random.default_rng(0)
    points = rng.uniform([-width / 2, -width / 2, distance], [width / 2, width / 2, distance + 0.3], (count, 3))
    return points, Rotation.from_rotvec(rng.normal(0, 0.15, (count, 3)))


@pytest.mark.parametrize(
    ("path", "grid", "components", "dipoles"),
    [
        (robots.cap(14, 89, 3000), PatchGrid((1, -2), (0.36, 0.3), (70, 80)), (0, 1), 1),
        (robots.cap(90, 40, 2000), PatchGrid((5, 0), (0.5, 0.5), (70, 60), order=2), (1,), 3),
        (robots.cap(2000, 60, 3000), PatchGrid((0, 0), (0.5, 0.5), (50, 50)), (0, 1), 1),
        (robots.cylinder(9, 80, 30), PatchGrid((0, 0), (0.36, 0.36), (6, 400)), (0,), 3),
        (unsteady_plane(0.2, 3000), PatchGrid((0, 0), (0.2, 0.2), (70, 70)), (0, 1), 1),
        (unsteady_plane(2, 3000, width=8), PatchGrid((60, 0), (0.36, 0.36), (50, 50)), (0, 1), 3),
    ],
    ids=["hemisphere", "far cap", "far field", "arc round a column", "close", "beside the sheet"],
)
def test_clusters_give_the_direct_sum(path, grid, components, dipoles):
    rng = np.random.default_rng(0)
    receivers = posed_receivers(rng, *path, dipoles)
    operator = Operator(receivers, grid, components, kept_bytes=2**23)
    clustered = [cluster for group in operator.route.groups for cluster in group if hasattr(cluster, "advances")]
    assert sum(len(cluster.rows) for cluster in clustered) > receivers.rows / 4
    check_some_rows(operator, receivers, grid, components, rng)


@pytest.mark.parametrize(("components", "dipoles"), [((0, 1), 1), ((1,), 3)])
def test_a_probe_that_turns_near_one_plane_goes_by_transforms(components, dipoles):
    rng, grid = np.random.default_rng(0), PatchGrid((1, -2), (0.3, 0.3), (150, 150))
    receivers = posed_receivers(rng, *unsteady_plane(3, 6000), dipoles)
    operator = Operator(receivers, grid, components)
    assert not isinstance(operator.route, clusters.Clustered)
    check_some_rows(operator, receivers, grid, components, rng)


def test_sums_that_would_take_too_long_are_refused():
    receivers = posed_receivers(np.random.default_rng(0), *unsteady_plane(0.05, 3000, width=900), 1)
    with pytest.raises(nf2ff.LimitError, match="pairs of a reading and a patch"):
        Operator(receivers, PatchGrid((0, 0), (0.5, 0.5), (1800, 1800)), (0, 1))


def test_an_operator_without_some_patches_and_readings():
    rng, grid = np.random.default_rng(0), PatchGrid((0, 0), (0.3, 0.3), (6, 5))
    receivers = posed_receivers(rng, *robots.cap(4, 60, 50), 2)
    deviation, kept = rng.integers(0, 4, grid.shape) / 2, rng.random(receivers.rows) < 0.7
    matrix = SourceBasis(grid, np.ones(grid.shape, bool), (0, 1)).matrix(receivers)
    operator = Restricted(Operator(receivers, grid, (0, 1)), deviation, kept)
    x, y = random_field(rng, operator.shape), random_field(rng, receivers.rows)
    assert operator.forward(x) == pytest.approx(kept * (matrix @ (x * deviation).ravel()))
    assert operator.adjoint(y * kept) == pytest.approx(((y * kept) @ matrix.conj()).reshape(x.shape) * deviation)


@given(seeds, st.sampled_from([1, 1 / 2, 2 / 3, 3, 3 / 2, 1 / 5]), st.sampled_from([1, 1 / 3, 2]), st.integers(1, 9))
def test_convolution_with_shuffled_missing_and_repeated_samples(seed, ratio_x, ratio_y, columns):
    rng = np.random.default_rng(seed)
    cells = rng.integers(11 * 7, size=90)
    raster = Raster((-2.1, 0.3), (0.4, 0.25), (11, 7), 1.5, cells)
    grid = PatchGrid((0.13, 0.7), (0.4 * ratio_x, 0.25 * ratio_y), (columns, 5))
    points = np.stack([-2.1 + 0.4 * (cells % 11), 0.3 + 0.25 * (cells // 11), np.full(90, 1.5)], axis=1)
    coupling = some_probe(rng, grid)
    operator = Convolution(coupling, raster, np.arange(90), grid, commensurate(raster, grid))
    check(operator, coupling.matrix(points, *grid.centers()), grid.shape, rng, 1e-5)


@given(seeds, st.floats(0.25, 0.5), st.floats(1, 5), st.sampled_from([0, 0.2, 1.5]))
def test_spectral(seed, pitch, distance, depth):
    rng, grid = np.random.default_rng(seed), PatchGrid((101, -2), (pitch, 0.3), (9, 12))
    points = rng.uniform([95, -7, distance], [108, 5, distance + depth], (300, 3))
    coupling = some_probe(rng, grid)
    operator = Spectral(coupling, points, grid, SpectralPlan.find(points, grid))
    check(operator, coupling.matrix(points, *grid.centers()), grid.shape, rng, 3e-4)


def test_a_system_coupled_by_ez():
    samples = Dipoles.array(2, 2).plane(points=9, components=("ex", "ey", "ez"))
    samples["ez"][::3] = np.nan
    samples["z"] = samples["z"] * (1 + 0.2 * (np.arange(81) % 2))
    receivers = Measurement(nf2ff.Scan(**samples), 0, None).receivers
    grid = PatchGrid((0, 0), (0.3, 0.3), (4, 3), order=2)
    matrix = SourceBasis(grid, np.ones(grid.shape, bool), (0, 1)).matrix(receivers)
    assert matrix.shape == (81 + 81 + 54, 24)
    check(Operator(receivers, grid, (0, 1)), matrix, (2, 3, 4), np.random.default_rng(0), 1e-12)


@given(seeds)
def test_the_volume_s_dipoles_give_the_closed_form_near_and_far(seed):
    """Each kind of dipole is compared with the tests' own, up to the one factor that it has near and far alike."""
    rng, lattice = np.random.default_rng(seed), Lattice(PatchGrid((0.4, -1), (0.45, 0.45), (3, 2)), np.array([0, -1.3]))
    sites, points = lattice.sites().reshape(3, -1), rng.uniform([-3, -3, 0.3], [3, 3, 4], (20, 3))
    theta, phi = rng.uniform(0, 1.5, 20), rng.uniform(0, 6, 20)
    toward = np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
    for kinds, name in ((slice(0, 3), "electric"), (slice(3, 6), "magnetic")):
        moments = np.zeros((6, sites.shape[1]), complex)
        moments[kinds] = random_field(rng, (3, sites.shape[1]))
        antenna = Antenna(sites.T, **{name: moments[kinds].T})

        def near(at, moments=moments):
            return np.array(
                [np.tensordot(dipole_matrix(ProbeResponse.ideal(i), at, sites), moments, 2) for i in range(3)]
            )

        true = np.array(antenna.near_field(*points.T))
        factor = np.vdot(true, near(points)) / np.vdot(true, true)
        assert near(points) == pytest.approx(factor * true, rel=1e-6, abs=1e-6 * np.abs(near(points)).max())
        far = 1j * lattice.radiated(moments.reshape(6, *lattice.shape), toward)
        assert 1e6 * near(1e6 * toward.T) == pytest.approx(far, abs=1e-3 * np.abs(far).max())


@given(seeds, st.sampled_from([0, 1e-9, 1e-3, 0.02, 1]))
def test_the_array_sum_is_the_plain_sum_however_close_the_directions(seed, spread):
    rng, grid = np.random.default_rng(seed), PatchGrid((900, -40), (0.3, 0.45), (130, 110))
    field, (x, y) = random_field(rng, (1, *grid.shape)), grid.centers()
    u, v = rng.permutation([0.3 + spread * rng.uniform(-0.5, 0.5, 90), rng.uniform(-1, 1, 90)])
    plain = np.exp(2j * np.pi * (u[:, None] * x + v[:, None] * y)) @ field.ravel() * grid.area
    assert array_sum(field, grid, u, v)[0] == pytest.approx(plain, abs=1e-8)


def test_the_image_under_a_wide_cap_shows_the_antenna_and_none_of_its_aliases():
    """The samples are 2.4 λ apart at 100 λ, so the aliases lie 40 λ from the source."""
    source = Antenna.huygens([[3, -2, 0]], (0, 1, 0))
    scan = nf2ff.Scan(**robots.measure(source, *robots.cap(100, 50, 4000)))
    image = Backprojector(Measurement(scan, 0, None)).of_data
    assert max(image.grid.region.size) < 65
    assert image.antenna().center == pytest.approx((3, -2), abs=0.3)
    assert max(image.antenna().size) < 4
