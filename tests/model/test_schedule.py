import numpy as np
import pytest

import nf2ff
from nf2ff.model.sampling import Sampling
from truth.closed_form import WAVELENGTH
from truth.ranges import Range


def schedules(x, y, z, **keywords):
    positions = (np.multiply(values, WAVELENGTH) for values in (x, y, z))
    return Sampling(nf2ff.Scan(1e10, *positions, ey=np.ones(len(x)), **keywords)).schedules


@pytest.mark.parametrize("along", "xy")
@pytest.mark.parametrize("jitter", [0, 0.03])
def test_a_serpentine_with_a_tie_line_is_split_into_its_lines(along, jitter):
    x, y, z, line, way = Range(points=9, along=along, tied=True).path()
    x, y = np.array([x, y]) + np.random.default_rng(0).uniform(-jitter, jitter, (2, len(x)))
    (found,) = schedules(x, y, z)
    assert (found.axis, found.line.tolist(), found.direction.tolist()) == (
        "xy".index(along),
        line.tolist(),
        way.tolist(),
    )


def test_a_sorted_grid_may_have_run_along_either_axis_unless_it_has_times():
    x, y, z, line, _ = Range(points=5, serpentine=False).path()
    rows, columns = schedules(x, y, z)
    assert (rows.line.tolist(), columns.line.tolist()) == (line.tolist(), [0, 1, 2, 3, 4] * 5)
    (timed,) = schedules(x, y, z, time=1.8e9 + np.arange(25))
    assert (timed.direction, timed.clock[12]) == (None, 0.5)


def test_scattered_points_have_no_lines():
    (found,) = schedules(*np.random.default_rng(0).uniform(1, 5, (3, 200)))
    assert (found.line, found.direction) == (None, None)
