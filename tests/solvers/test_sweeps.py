"""Sharing work between beams and frequencies must not cost accuracy."""

import numpy as np
import pytest

import nf2ff
from nf2ff.inference.basis import Basis
from nf2ff.inference.layout import with_volume
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import PatchGrid
from nf2ff.model.source_basis import SourceBasis
from nf2ff.pipeline.sweep import Sweep
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import band_over_error, error_db, levelled, noisy
from truth.ranges import Range

SIZE = (3.3 * WAVELENGTH,) * 2


def beam_scan(measured, size=SIZE):
    fields = {name: [[samples[name]] for samples in measured] for name in ("ex", "ey")}
    return nf2ff.Scan(**measured[0] | fields, beam=[f"state {i}" for i in range(len(measured))], aperture_size=size)


def test_every_beam_is_as_good_as_if_it_were_alone():
    antennas = [Dipoles.array(6, 6, (theta, 50 * theta)) for theta in (30, 15, 0, 8, 24)]
    measured = [noisy(antenna.plane(), seed=seed) for seed, antenna in enumerate(antennas)]
    together = nf2ff.transform(beam_scan(measured), solver="lsq").frequencies
    assert [found.beam for found in together] == [f"state {i}" for i in range(5)]
    for found, antenna, samples in zip(together, antennas, measured, strict=True):
        alone = nf2ff.transform(nf2ff.Scan(**samples, aperture_size=SIZE), solver="lsq").frequencies[0]
        assert error_db(found, antenna.far_field) < max(error_db(alone, antenna.far_field) + 2, -58)
        assert (band_over_error(found, antenna.far_field) >= 1).mean() >= 0.9


@pytest.mark.parametrize("size", [None, (7 * WAVELENGTH, 2 * WAVELENGTH)])
def test_states_that_drive_other_parts_of_the_array(size):
    antennas = [Dipoles.array(3, 3, center=(x, 0)) for x in (-2.5, 0, 2.5)]
    result = nf2ff.transform(beam_scan([noisy(antenna.plane()) for antenna in antennas], size), solver="lsq")
    for found, antenna in zip(result.frequencies, antennas, strict=True):
        assert error_db(found, antenna.far_field, 50) < -42
        assert not [error.term for error in found.range_errors if error.state == "corrected"]


def test_each_beam_loses_the_drift_and_its_own_outliers():
    antennas = [Dipoles.array(6, 6, (theta, 0)) for theta in (-20, 0, 20)]
    scanners = [Range(tied=True, drift_deg=12, dropouts=count) for count in (3, 0, 1)]
    measured = [scanner.measure(antenna) for scanner, antenna in zip(scanners, antennas, strict=True)]
    result = nf2ff.transform(beam_scan(measured), solver="lsq")
    assert [len(found.rejected) for found in result.frequencies] == [3, 0, 1]
    for found, antenna in zip(result.frequencies, antennas, strict=True):
        assert error_db(found, levelled(found, antenna.far_field)) < -47


def test_the_entries_do_not_depend_on_threads_or_on_which_were_finished_before():
    scan = beam_scan([noisy(Dipoles.array(6, 6, (theta, 0)).plane(), seed=theta) for theta in (0, 10, 20, 30)])
    whole, rest = nf2ff.transform(scan, max_threads=2).frequencies, {}
    Sweep(scan, nf2ff.Options()).solve(rest.__setitem__, finished={0, 2}, max_threads=1)
    assert {index: found.model_dump_json() for index, found in rest.items()} == {
        index: whole[index].model_dump_json() for index in (1, 3)
    }


def test_progress_rises_to_one_and_the_time_left_falls_to_nothing():
    heard = []
    scan = beam_scan([noisy(Dipoles.array(4, 4, (theta, 0)).plane(points=21)) for theta in range(4)])
    nf2ff.transform(scan, solver="lsq", progress=heard.append)
    fractions = [progress.fraction for progress in heard]
    assert (fractions, fractions[-1]) == (sorted(fractions), 1)
    assert (heard[0].seconds_left, heard[-1].seconds_left) == (None, 0)
    assert any(progress.seconds_left for progress in heard)


@pytest.mark.parametrize("points", [15, 41], ids=["few samples", "many"])
@pytest.mark.parametrize("depths", [None, (0, -1.5)], ids=["sheet", "volume"])
def test_the_factors_give_the_matrix_back_from_orthonormal_columns(points, depths):
    receivers = Measurement(nf2ff.Scan(**Dipoles.array(3, 3, moment=(1, 1, 0)).plane(points=points)), 0, None).receivers
    grid = PatchGrid((0.4, -0.2), (0.3, 0.3), (14, 10))
    sources = SourceBasis(grid, np.random.default_rng(0).random(grid.shape) < 0.9, (0, 1))
    if depths:
        sources = with_volume(sources, [grid.region], depths)
    basis, matrix = Basis(receivers, sources, 50, 1e-4), sources.matrix(receivers)
    assert basis.rank < sources.count
    columns = basis.even.readings(np.eye(basis.rank)).T
    assert np.abs(columns.conj().T @ columns - np.eye(basis.rank)).max() < 1e-5
    assert np.linalg.norm(columns @ (columns.conj().T @ matrix) - matrix) < 2e-4 * np.linalg.norm(matrix)
    # B comes from as many rows as there is rank, which multiplies what Q misses by up to ten.
    assert np.linalg.norm(columns @ basis.right(basis.even).T - matrix) < 2e-3 * np.linalg.norm(matrix)


def test_a_wide_beam_with_no_size_is_fitted_with_its_tails():
    antenna = Dipoles.beam(2.6, steer_deg=(10, 45), moment=(1, 0.3j, 0))
    found = nf2ff.transform(nf2ff.Scan(**noisy(antenna.plane(65, 0.48, 3)))).frequencies[0]
    assert error_db(found, antenna.far_field, 80) < -54
