import itertools

import pytest

import nf2ff
from nf2ff import progress
from nf2ff.progress import Reporter, Tracker
from truth.closed_form import Dipoles
from truth.compare import noisy


@pytest.fixture
def clock(monkeypatch):
    """A list whose one entry is the time that the tracker sees."""
    now = [100.0]
    monkeypatch.setattr(progress, "time", type("Clock", (), {"monotonic": staticmethod(lambda: now[0])}))
    return now


@pytest.mark.parametrize(("tasks", "seconds_left"), [(1, 20), (3, 100)])
def test_a_forecast_gives_the_fraction_and_the_time_left(clock, tasks, seconds_left):
    heard = []
    reporter = Reporter(Tracker(heard.append, tasks))
    reporter(0, "")
    clock[0] += 10
    reporter.expect(30)
    clock[0] += 10
    reporter(0.85, "")
    assert (heard[-1].fraction, heard[-1].seconds_left) == pytest.approx((0.5 / tasks, seconds_left))


def test_a_longer_forecast_does_not_lower_the_fraction_and_one_that_is_overdue_is_dropped(clock):
    heard = []
    reporter = Reporter(Tracker(heard.append, 1))
    for seconds_left in (20, 90):
        reporter.expect(seconds_left)
        clock[0] += 10
        reporter(0, "")
    clock[0] += 85
    reporter(0.85, "")
    assert [(each.fraction, each.seconds_left) for each in heard] == [(0.5, 10), (0.5, 80), (0.85, None)]


def test_one_matrix_free_pattern_tells_its_time_left_through_the_fit_and_the_error_band():
    heard = []
    scan = nf2ff.Scan(**noisy(Dipoles.beam(waist=6).plane(points=129, distance=6)))
    nf2ff.transform(scan, progress=heard.append)
    timed = {each.message for each in heard if each.seconds_left}
    assert {"Fitting by least squares", "Estimating the errors"} <= timed
    assert all(first.fraction <= second.fraction for first, second in itertools.pairwise(heard))
    assert heard[-1].fraction == 1
