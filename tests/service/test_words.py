"""The words that the service gives the web page."""

import numpy as np
import pytest

import nf2ff
from nf2ff.wording.figures import figure_terms

SPECIFICATION = {
    "limits": [{"figure": "directivity_dbi", "min": 99, "name": "D"}],
    "masks": [{"phi_deg": 0, "upper_db": [[-10, -6], [10, -6]]}, {"phi_deg": 0, "upper_db": [[0, 0]], "beams": ["x"]}],
}


@pytest.fixture(scope="module")
def job(server, beams_file):
    job = server.submit(beams_file, {"solver": "lsq"})
    server.result(job)
    return job


@pytest.fixture(scope="module")
def result(server, job):
    with nf2ff.Client(server.url) as client:
        return client.result(job)


def test_each_pattern_has_the_figures_of_the_report_and_a_cell_for_each_column(server, job, result):
    words = server.http.get(f"/v1/jobs/{job}/words").json()
    for said, found in zip(words["frequencies"], result.frequencies, strict=True):
        assert [term[:2] for term in said["figures"]] == [[term.name, term.value] for term in figure_terms(found)]
        cells = {metric: text for (metric, _, _), (text, _) in zip(words["columns"], said["cells"], strict=True)}
        assert cells["directivity_dbi"].startswith(f"{found.metrics.directivity_dbi:.2f} ± ")
        assert "realised_gain_dbi" not in cells


def test_a_standard_adds_the_gain(server, job):
    standard = {"standard": job, "standard_gain_dbi": 15, "standard_beam": "-20"}
    words = server.http.get(f"/v1/jobs/{job}/words", params=standard).json()
    name, value, _ = words["frequencies"][-1]["figures"][0]
    assert (name, value[:8]) == ("Realised gain", "15.00 ± ")


def test_a_mask_is_drawn_with_the_interval_that_it_was_judged_by(server, job, result):
    words = server.http.post(f"/v1/jobs/{job}/check/words", json=SPECIFICATION).json()
    limit, mask, unmeasured = words["lines"]
    assert (limit["parts"]["subject"], limit["parts"]["asked"]) == ("D, directivity_dbi", "at least 99 dBi")
    assert limit["cut"] is unmeasured["cut"] is None
    worst, cut = nf2ff.check(result, SPECIFICATION).lines[1].worst, mask["cut"]
    assert (cut["theta_deg"][0], cut["theta_deg"][-1]) == (-20, 20)
    drawn = [np.interp(worst.theta_deg, cut["theta_deg"], levels) for levels in (cut["level_db"], *cut["band_db"])]
    assert drawn == pytest.approx([worst.value, worst.low, worst.high], abs=0.01)
