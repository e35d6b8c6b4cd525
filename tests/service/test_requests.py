"""What a request asks for is done or refused, never ignored."""

import zipfile

import httpx
import numpy as np
import pytest

import nf2ff


@pytest.fixture(scope="module")
def job(server, small_file):
    submitted = server.submit(small_file, {"solver": "lsq"})
    server.result(submitted)
    return f"/v1/jobs/{submitted}"


@pytest.mark.parametrize(
    ("route", "message"),
    [
        ("{job}/results?theta_step=0.1", "'theta_step' is unknown. Did you mean 'theta_step_deg'?"),
        ("{job}/plot?scale=directivity", "'scale' is unknown"),
        ("{job}/maps?phi_deg=3", "This route takes frequency_index, beam, wait."),
        ("{job}?Wait=1", "Did you mean 'wait'?"),
        ("/healthz?size=large", "This route takes none."),
        ("{job}/results?scale=power", "'field', 'directivity' or 'gain'"),
    ],
)
def test_an_unknown_parameter_is_refused(server, job, route, message):
    reply = server.http.get(route.format(job=job))
    assert reply.status_code == 422
    assert message in reply.json()["detail"]


def test_options_in_the_query_start_no_job(server, small_file):
    before = server.http.get("/v1/jobs").json()["jobs"]
    assert "'solver' is unknown" in server.post(small_file, params={"solver": "pws"}).json()["detail"]
    assert len(server.http.get("/v1/jobs").json()["jobs"]) == len(before)


def test_a_name_with_an_underscore_first_passes(server, job):
    assert server.http.get(f"{job}/results?_=17&_fresh").content == server.http.get(f"{job}/results").content


def test_the_plot_takes_cuts_and_a_reference(server, job):
    drawn = server.http.get(f"{job}/plot?format=svg&phi_deg=133&reference_deg=60").text
    assert "φ = 133°" in drawn
    assert "φ = 45°" not in drawn
    assert "reference 60° from x" in drawn


def test_the_stored_document_can_be_scaled(server, job):
    (found,) = server.http.get(f"{job}/results?scale=directivity").json()["frequencies"]
    on_axis = [found["cuts"][0][name][part][90] for name in ("e_theta", "e_phi") for part in ("re", "im")]
    assert 10 * np.log10(np.square(on_axis).sum()) == pytest.approx(found["metrics"]["directivity_dbi"], abs=0.01)


def test_a_job_tells_the_options_that_it_was_given(server, job):
    assert server.http.get(f"{job}/options").json() == {"solver": "lsq"}


def test_a_quotation_mark_stays_in_the_label(server, small_file):
    status = server.post(small_file, {"solver": "pws"}, name='6" horn, 50%25.h5').json()
    assert status["label"] == '6" horn, 50%25.h5'


def test_too_many_files_are_told_the_limit_and_the_cure(server):
    reply = server.http.post("/v1/jobs", files=[("file", (f"{point}.s2p", b"0")) for point in range(10)])
    assert reply.status_code == 422
    assert "at most 9 files" in reply.json()["detail"]
    assert "one zip" in reply.json()["detail"]


def test_the_client_sends_a_folder_as_one_zip(tmp_path, monkeypatch):
    folder = tmp_path / "points"
    folder.mkdir()
    (folder / "x0_y0.s2p").write_text("first")
    (folder / "x5_y0.s2p").write_text("second")

    def keep(transport, request):
        (tmp_path / "body").write_bytes(request.read())
        return httpx.Response(201, json={"id": "1"})

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", keep)
    with nf2ff.Client() as client:
        client.submit(folder)
    assert b'filename="points.zip"' in (tmp_path / "body").read_bytes()
    with zipfile.ZipFile(tmp_path / "body") as sent:
        assert {name: sent.read(name) for name in sent.namelist()} == {"x0_y0.s2p": b"first", "x5_y0.s2p": b"second"}
