import pytest
from hypothesis import settings

import nf2ff
from nf2ff.examples import APERTURE
from running import Server

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def horn():
    return nf2ff.example_scan()


@pytest.fixture(scope="session")
def small_scan():
    return APERTURE.plane_scan(side=8, distance=2, noise_db=-60)


@pytest.fixture(scope="session")
def small_file(small_scan, tmp_path_factory):
    path = tmp_path_factory.mktemp("scans") / "small.h5"
    nf2ff.write_scan(small_scan, path)
    return path


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One service with default settings, for tests that leave it as they found it."""
    with Server(tmp_path_factory.mktemp("service")) as running:
        yield running
