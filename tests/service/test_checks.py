"""Verdicts through the service, and what makes it easy to call from curl, MATLAB and LabVIEW."""

import hashlib
import re

import pytest

import nf2ff
from running import ENDLESS

ASKED = {
    "limits": [{"figure": "directivity_dbi", "min": 40}],
    "masks": [{"phi_deg": 30, "lower_db": [[0, -3], [2, -3]], "symmetric": True}],
}


@pytest.fixture(scope="module")
def job(server, small_file):
    submitted = server.submit(small_file, {"solver": "lsq"})
    server.result(submitted)
    return submitted


def test_the_service_and_the_library_give_one_verdict(server, job):
    with nf2ff.Client(server.url) as client:
        verdict = client.check(job, ASKED)
        assert verdict == nf2ff.check(client.result(job), ASKED)
    assert [verdict.verdict, *(line.verdict for line in verdict.lines)] == ["fail", "fail", "pass"]


def test_a_yaml_body_is_checked_or_refused_with_its_line(server, job):
    text = "limits:\n  - figure: directivity_dbi\n    min: 3\n"
    assert server.http.post(f"/v1/jobs/{job}/check", content=text).json()["verdict"] == "pass"
    refusal = server.http.post(f"/v1/jobs/{job}/check", content=text.replace("3", "three"))
    assert (refusal.status_code, refusal.json()["detail"][:7]) == (422, "Line 3 ")


def test_the_report_gains_the_verdicts_page(server, job):
    def pages(reply):
        return len(re.findall(rb"/Type /Page\b", reply.raise_for_status().content))

    with_verdict = server.http.post(f"/v1/jobs/{job}/check?format=pdf", json=ASKED)
    assert pages(with_verdict) == 1 + pages(server.http.get(f"/v1/jobs/{job}/plot?format=pdf"))


@pytest.mark.parametrize("media_type", [None, "application/octet-stream", "application/x-www-form-urlencoded"])
def test_a_bare_scan_and_one_more_request_give_the_result(server, small_file, media_type):
    content = small_file.read_bytes()
    query = {"options": '{"solver": "pws"}', "name": "Horn 7", "file_name": "h7.h5"}
    headers = {"Content-Type": media_type} if media_type else {}
    status = server.http.post("/v1/jobs", content=content, params=query, headers=headers).json()
    result = server.http.get(f"/v1/jobs/{status['id']}/results?wait=80").json()
    assert (result["name"], result["frequencies"][0]["solver"]) == ("Horn 7", "pws")
    assert (result["inputs"][0]["name"], result["inputs"][0]["sha256"]) == (
        "h7.h5",
        hashlib.sha256(content).hexdigest(),
    )


def test_what_is_no_bare_scan_is_refused(server, small_file):
    form = b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\n1 2 3\r\n--b--\r\n'
    assert "is a form" in server.http.post("/v1/jobs", content=form).json()["detail"]
    assert "is empty" in server.http.post("/v1/inspect").json()["detail"]
    assert "'name' is for a bare scan" in server.post(small_file, params={"name": "a"}).json()["detail"]


def test_a_wait_that_runs_out_gives_no_results(server, small_file):
    endless = server.submit(small_file, ENDLESS)
    try:
        assert server.http.get(f"/v1/jobs/{endless}/results?wait=0.1").status_code == 409
    finally:
        server.http.delete(f"/v1/jobs/{endless}")


def test_a_list_may_have_commas(server, job):
    (found,) = server.http.get(f"/v1/jobs/{job}/results?phi_deg=0,22.5&phi_deg=-90").json()["frequencies"]
    assert [cut["phi_deg"] for cut in found["cuts"]] == [0, 22.5, -90]


@pytest.mark.parametrize(
    "query",
    [
        "phi_deg=0,x",
        "phi_deg=0,400",
        "phi_deg=nan",
        "theta_step_deg=0",
        "reference_deg=999",
        "format=xls",
        "scale=big",
        "wait=soon",
        "beam=none",
        "frequency_index=5",
        "sphere_step_deg=7&format=ffs",
    ],
)
def test_a_bad_parameter_is_named(server, job, query):
    reply = server.http.get(f"/v1/jobs/{job}/results?{query}")
    name = query.partition("=")[0]
    assert (reply.status_code, [fault["name"] for fault in reply.json().get("invalid", [])]) == (422, [name])
    assert f"'{name}'" in reply.json()["detail"]


def test_every_schema_that_the_description_names_is_in_it(server):
    described = server.http.get("/openapi.json")
    named = set(re.findall(r'"#/components/schemas/([^"]+)"', described.text))
    assert {"Requirements", "Limit", "CutMask"} <= named <= described.json()["components"]["schemas"].keys()


def test_the_figures_options_and_formats_pass_through(server, small_file):
    options = {"solver": "lsq", "frame": {"azimuth_deg": 20}, "gain": {"probe_gain_dbi": 6}}
    route = f"/v1/jobs/{server.submit(small_file, options)}"
    (found,) = server.http.get(f"{route}/results?wait=80&scale=gain").json()["frequencies"]
    assert found["cuts"][0]["co_db"][-1] is None
    gain_dbi = found["metrics"]["realised_gain_dbi"]
    assert found["metrics"]["peak_field"] == pytest.approx(10 ** (gain_dbi / 20))
    asked = {"limits": [{"figure": "realised_gain_dbi", "min": gain_dbi - 3}]}
    assert server.http.post(f"{route}/check", json=asked).json()["verdict"] == "pass"
    for_matlab = server.http.get(f"{route}/results?format=mat")
    assert (for_matlab.headers["content-type"], for_matlab.content[:6]) == ("application/x-matlab-data", b"MATLAB")


def test_a_gain_by_a_standard_is_checked_with_the_standards_uncertainty(server, job):
    def verdict(uncertainty_db):
        query = {"standard": job, "standard_gain_dbi": 8, "standard_uncertainty_db": uncertainty_db}
        asked = {"limits": [{"figure": "realised_gain_dbi", "min": 7}]}
        return server.http.post(f"/v1/jobs/{job}/check", params=query, json=asked).json()["verdict"]

    assert (verdict(0.2), verdict(1.5)) == ("pass", "undecided")


def test_a_request_may_change_the_frame(server, job):
    (found,) = server.http.get(f"/v1/jobs/{job}/results", params={"frame": '{"azimuth_deg": 20}'}).json()["frequencies"]
    assert found["metrics"]["peak_theta_deg"] == pytest.approx(20, abs=0.5)
    assert "frame" in server.http.get(f"/v1/jobs/{job}/results?frame=sideways").json()["detail"]
