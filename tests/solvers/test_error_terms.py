"""Each error term's Jacobian is the derivative of what it takes out."""

import numpy as np
import pytest

import nf2ff
from nf2ff.inference.error_terms import Field, Position, error_terms
from nf2ff.model.measurement import Measurement
from nf2ff.model.patches import PatchGrid
from nf2ff.model.sampling import Sampling
from nf2ff.model.source_basis import SourceBasis
from truth.closed_form import Dipoles
from truth.ranges import Range

SCAN = nf2ff.Scan(**Range(points=11, distances=(3, 3.75), tied=True).measure(Dipoles.array(2, 2)))
MEASUREMENT, SAMPLING = Measurement(SCAN, 0, None), Sampling(SCAN)
TERMS = {term.name: term for term in [*error_terms(MEASUREMENT, SAMPLING), Position(MEASUREMENT, SAMPLING.step_m)]}


def test_that_scan_leaves_every_term_possible():
    assert set(TERMS) >= {"drift", "backlash", "leakage", "echo", "plane_offset", "position"}


@pytest.mark.parametrize("name", TERMS)
def test_the_jacobian_by_finite_differences(name):
    rng, grid = np.random.default_rng(0), PatchGrid((0, 0), (0.3, 0.3), (5, 4))
    sources = SourceBasis(grid, np.ones(grid.shape, bool), (0, 1))
    currents = rng.normal(size=(sources.count, 2)) @ [1, 1j]
    modelled = sources.readings(MEASUREMENT.receivers, currents)
    field = Field(MEASUREMENT.receivers, sources, currents, modelled, len(SCAN.x))
    term = TERMS[name]

    parameters = 1e-4 * rng.normal(size=len(term.needs_ties)).astype(complex)
    if name == "position":  # a shift common to all samples is left to the antenna too
        common = term.shifts(parameters, field)[0] - term.to_samples[[0]] @ parameters.real.reshape(3, -1).T
        parameters += np.repeat(common, len(parameters) // 3) / 2
    taken_out = modelled - term.without(modelled, parameters, field)
    predicted = term.jacobian(field, np.arange(len(modelled))) @ parameters
    # A gain common to all readings is left to the antenna.
    difference = taken_out - predicted
    difference -= modelled * np.vdot(modelled, difference) / np.vdot(modelled, modelled)
    assert np.linalg.norm(difference) < 0.02 * np.linalg.norm(predicted)
