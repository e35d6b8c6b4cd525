import numpy as np
import pytest

import nf2ff
from nf2ff.analysis.views import view
from truth.closed_form import WAVELENGTH, Dipoles
from truth.compare import noisy

STEERED = Dipoles.array(8, 6, (25, 125))


@pytest.fixture(scope="module")
def result():
    return nf2ff.transform(nf2ff.Scan(**noisy(STEERED.plane())), solver="lsq")


def test_the_principal_cuts_pass_through_a_peak_that_the_default_cuts_miss(result):
    found, seen = result.frequencies[0], view(result)
    assert max(cut.co_db.max() for cut in found.cuts) < -3
    for trace, width in zip(seen.traces, (found.metrics.beamwidth_x_deg, found.metrics.beamwidth_y_deg), strict=True):
        angles, total = trace.axes["from_peak_deg"], np.hypot(np.abs(trace.co), np.abs(trace.cross))
        assert (angles[total.argmax()], total.max()) == (0, pytest.approx(seen.peak_field))
        assert np.ptp(angles[total > seen.peak_field / np.sqrt(2)]) == pytest.approx(width, abs=1)
        true = np.linalg.norm(STEERED.far_field(trace.theta_deg, trace.phi_deg), axis=0)
        assert (np.abs(total - true) <= trace.uncertainty).mean() > 0.9


@pytest.mark.parametrize("kind", ["azimuth_elevation", "azimuth_elevation_grid"])
def test_dipoles_along_y_are_purely_co_polar_in_ludwig_2(result, kind):
    seen = view(result, kind=kind, span_deg=25)
    assert seen.polarization == "Ludwig 2"
    for trace in seen.traces:
        assert trace.cross_db.max() < -50
        assert trace.co_db.max() == pytest.approx(0, abs=0.05)
        if "elevation_deg" in trace.axes:
            v = np.sin(np.radians(trace.theta_deg)) * np.sin(np.radians(trace.phi_deg))
            assert np.sin(np.radians(trace.axes["elevation_deg"])) == pytest.approx(v, abs=1e-9)
    assert max(trace.cross_db.max() for trace in view(result, span_deg=25).traces) > -30


def test_the_uv_grid_has_the_complex_field(result):
    (trace,) = view(result, kind="uv_grid", span_deg=20, step_deg=2).traces
    u, v = trace.axes["u"], trace.axes["v"]
    phi = np.arctan2(v, u)
    e_theta, e_phi = STEERED.far_field(np.degrees(np.arcsin(np.hypot(u, v))), np.degrees(phi))
    assert np.abs(trace.co - (e_theta * np.sin(phi) + e_phi * np.cos(phi))).max() < 3e-3 * np.abs(trace.co).max()


def test_span_and_step_suit_a_narrow_beam():
    result = nf2ff.transform(nf2ff.Scan(**Dipoles.beam(5).plane(points=61)), solver="pws")
    angles = view(result).traces[0].axes["from_peak_deg"]
    assert (angles[1] - angles[0], angles[-1]) == pytest.approx((0.2, 25.6), abs=0.3)
    with pytest.raises(nf2ff.LimitError, match="wider step_deg"):
        view(result, kind="uv_grid", step_deg=0.001)


@pytest.mark.parametrize("center", [(0, 0, 0), (1.5, -1, -0.6), (4000.5, 2, 0)])
def test_the_phase_centre_of_a_steered_array_is_its_middle(center):
    array = Dipoles.array(6, 6, (15, 30))
    antenna = Dipoles(array.positions + center, array.moments)
    found = nf2ff.transform(nf2ff.Scan(**noisy(antenna.plane(center=center[:2]))), solver="lsq").frequencies[0]
    for axis, true in zip("xyz", np.add(center, (0, 0, -0.3)) * WAVELENGTH, strict=True):
        interval = found.intervals[f"phase_center_{axis}_m"]
        assert getattr(found.metrics, f"phase_center_{axis}_m") == pytest.approx(true, abs=0.02 * WAVELENGTH)
        assert interval.low <= true <= interval.high < interval.low + 0.3 * WAVELENGTH
