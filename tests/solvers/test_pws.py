import numpy as np
import pytest

import nf2ff
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import error_db

BEAM = Dipoles.beam(waist=1.5, steer_deg=(12, 50), moment=(1, 1j, 0), center=(1, -0.5))


def solve(samples):
    return nf2ff.transform(nf2ff.Scan(**samples), solver="pws", cuts={"theta_step_deg": 0.7}).frequencies[0]


def test_is_exact_when_the_scan_holds_all_the_field():
    assert error_db(solve(BEAM.plane(points=49)), BEAM.far_field, 90) < -90


def test_rounded_shuffled_and_repeated_positions_count_as_a_grid():
    samples = BEAM.plane(points=49, step=0.437)
    order = np.random.default_rng(0).permutation(np.r_[: 49**2, 1200:1210])
    samples |= {name: samples[name][order] for name in ("ex", "ey")}
    samples |= {name: samples[name][order].round(4) for name in "xy"}
    assert error_db(solve(samples), BEAM.far_field, 90) < -60


def test_a_round_scan_with_its_corners_left_out():
    samples = BEAM.plane(points=49)
    inside = np.hypot(samples["x"], samples["y"]) < 12 * WAVELENGTH
    assert error_db(solve(samples | {n: samples[n][inside] for n in ("x", "y", "ex", "ey")}), BEAM.far_field) < -80


@pytest.mark.parametrize("axis", "xz")
def test_scattered_samples_are_pointed_to_the_other_solvers(axis):
    samples = BEAM.plane()
    samples[axis] = samples[axis] + np.random.default_rng(0).uniform(-0.05, 0.05, 33**2) * WAVELENGTH
    with pytest.raises(nf2ff.InputError, match=r"regular plane grid.*'lsq'"):
        solve(samples)
