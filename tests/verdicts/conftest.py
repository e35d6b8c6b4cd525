"""One fitted array, whose true pattern is known in closed form."""

import pytest

import nf2ff
from truth.closed_form import Dipoles
from truth.compare import noisy


@pytest.fixture(scope="session")
def antenna():
    """Steered, so that the two sides of a cut differ."""
    return Dipoles.array(8, 4, (10, 0))


@pytest.fixture(scope="session")
def result(antenna):
    return nf2ff.transform(nf2ff.Scan(**noisy(antenna.plane(points=29, distance=2.5))), solver="lsq")
