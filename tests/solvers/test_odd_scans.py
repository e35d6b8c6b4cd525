"""Scans at the edge of what can be fitted give a result or a clear refusal."""

import numpy as np
import pytest

import nf2ff
from truth.closed_form import Dipoles
from truth.compare import codes, entry, error_db, noisy

ANTENNA = Dipoles.array(4, 3)
SAMPLES = noisy(ANTENNA.plane(points=21))


def scaled(factor):
    return nf2ff.Scan(**SAMPLES | {name: SAMPLES[name] * factor for name in ("ex", "ey")})


def test_a_scan_that_is_zero_but_for_one_sample_is_not_trusted():
    found = nf2ff.transform(scaled(np.arange(21 * 21) == 200)).frequencies[0]
    assert found.metrics.trusted_angle_deg == 0
    assert "untrusted" in codes(found)


@pytest.mark.parametrize("factor", [1e-200, 1e-160])
def test_readings_of_an_absurd_size_are_refused(factor):
    with pytest.raises(nf2ff.InputError, match="unit"):
        nf2ff.transform(scaled(factor))


@pytest.mark.parametrize("factor", [1e-20, 1e20])
def test_the_readings_unit_does_not_matter(factor):
    found = nf2ff.transform(scaled(factor), solver="lsq").frequencies[0]
    assert error_db(found, lambda theta, phi: np.multiply(ANTENNA.far_field(theta, phi), factor), 45) < -45


def test_a_named_probe_keeps_its_line_in_the_budget():
    line = entry(nf2ff.transform(scaled(1), solver="lsq", probe={"waveguide": "WR-90"}).frequencies[0], "probe")
    assert (line.state, line.size, line.unit) == ("bounded", 1, "dB")
