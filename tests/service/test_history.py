"""Names, notes, search and rerun."""

import uuid
from pathlib import Path

import numpy as np
import pytest

import nf2ff
from nf2ff_api.routes.common import submission

NAME = 'Panel 7 <b>Ü "天线"'
NOTE = "=1+1\r\nafter the 100% repair"


def post(server, path, headers=None, **form):
    files = {"file": ("Größe + 1.h5", path.read_bytes())}
    return server.http.post("/v1/jobs", files=files, data={"options": '{"solver": "pws"}'} | form, headers=headers)


def options_of(server, job):
    return server.http.get(f"/v1/jobs/{job}/options").json()


def test_the_status_and_both_stored_results_say_what_the_job_is(server, small_file):
    status = post(server, small_file, name=NAME, note=NOTE).json()
    assert (status["name"], status["note"], status["files"]) == (NAME, NOTE, ["Größe + 1.h5"])
    with nf2ff.Client(server.url) as client:
        from_hdf5 = client.result(status["id"]).model_dump()
    for result in (server.result(status["id"]), from_hdf5):
        assert (result["name"], result["note"], result["inputs"][0]["name"]) == (NAME, NOTE, "Größe + 1.h5")
        assert result["created"] == status["created"][:19] + "Z"
    assert post(server, small_file, name=" ").json()["name"] is None


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"name": "é" * 201}, "name is over the limit of 200 characters"),
        ({"note": "x" * 100_000}, "note is over the limit of 4,000 characters"),
        ({"name": "two\nlines"}, r"control character '\n'"),
        ({"note": "a\0"}, r"control character '\x00'"),
        ({"name": b"\xff"}, "not UTF-8"),
        ({"name": ["a", "b"]}, "two parts named 'name'"),
    ],
)
def test_text_that_cannot_be_kept_is_refused(server, small_file, form, cause):
    reply = post(server, small_file, **form)
    assert reply.status_code == 422
    assert cause in reply.json()["detail"]


def test_a_retry_must_have_the_same_name(server, small_file):
    key = {"Idempotency-Key": uuid.uuid4().hex}
    first, retry, other = (post(server, small_file, key, name=name) for name in "aab")
    assert first.json()["id"] == retry.json()["id"]
    assert other.status_code == 409


def test_a_search_goes_on_over_its_pages(server, small_file, monkeypatch):
    monkeypatch.setattr("nf2ff.client.PAGE_LENGTH", 1)
    with nf2ff.Client(server.url) as client:
        client.submit(small_file, solver="pws", name="r")
        first = client.submit(small_file, solver="pws", name="R&D #ü+1")
        client.submit(small_file, solver="pws", name="R&D #u+1")
        second = client.submit(small_file, solver="pws", note="for r&d #Ü+1")
        assert [job["id"] for job in client.search("R&D #Ü+1")] == [second, first]


def test_a_rerun_merges_options_keeps_the_name_and_outlives_the_first_job(server, small_file):
    with nf2ff.Client(server.url) as client:
        cuts = {"phi_deg": [0, 90], "theta_step_deg": 5}
        first = client.submit(small_file, name=NAME, note=NOTE, solver="pws", seed=3, cuts=cuts)
        second = client.rerun(first, seed=None, cuts={"phi_deg": np.array([30])})
        server.http.delete(f"/v1/jobs/{first}").raise_for_status()
        assert options_of(server, second) == {"solver": "pws", "cuts": {"phi_deg": [30], "theta_step_deg": 5}}
        third = client.rerun(second, nf2ff.Options(cuts={"theta_step_deg": 1}))
        server.http.delete(f"/v1/jobs/{second}").raise_for_status()
        result = client.result(third)
    assert (result.name, result.note, result.inputs[0].name) == (NAME, NOTE, small_file.name)
    assert [(cut.phi_deg, len(cut.theta_deg)) for cut in result.frequencies[0].cuts] == [(30, 181)]


def test_a_rerun_that_cannot_be_made_says_why_and_leaves_nothing(server, small_file):
    job = post(server, small_file).json()["id"]
    server.result(job)
    route = f"/v1/jobs/{job}/rerun"
    before = set((server.folder / "data/jobs").iterdir())
    refusals = {
        b"{": "not valid JSON",
        b"[]": "must be a JSON object",
        b'{"cuts": {"step": null}}': "Unknown option 'cuts.step'",
        b'{"seed": -1}': "'seed' is invalid",
    }
    for body, cause in refusals.items():
        reply = server.http.post(route, content=body)
        assert reply.status_code == 422
        assert cause in reply.json()["detail"]
    (server.folder / "data/jobs" / job / "input-0").unlink()
    assert "files are no longer" in server.http.post(route).json()["detail"]
    assert set((server.folder / "data/jobs").iterdir()) == before


def test_a_synthesis_is_rerun_once_for_one_key(server):
    wanted = {"elements": 4, "beam": {}, "pso": {"particles": 4, "iterations": 2}}
    first = server.http.post("/v1/syntheses", json=wanted).json()["id"]
    key = {"Idempotency-Key": uuid.uuid4().hex}
    again, retry = (server.http.post(f"/v1/jobs/{first}/rerun", json={"elements": 6}, headers=key) for _ in range(2))
    assert again.headers["location"] == retry.headers["location"]
    assert options_of(server, again.json()["id"]) == wanted | {"elements": 6}
    assert server.ended(again.json()["id"])["label"] == "Array of 6 elements"


def test_files_are_copied_where_there_are_no_hard_links(small_file, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(Path, "hardlink_to", refuse)
    submission.link_or_copy(small_file, tmp_path / "input-0")
    assert (tmp_path / "input-0").read_bytes() == small_file.read_bytes()
