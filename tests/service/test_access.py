import re

import httpx
import pytest
from typer.testing import CliRunner

from nf2ff.cli.commands import app
from running import Server, eventually


def test_the_key_guards_every_route_but_health(tmp_path, small_file):
    with Server(tmp_path, api_key="s3cret") as server, httpx.Client(base_url=server.url, trust_env=False) as stranger:
        job = server.submit(small_file)
        described = server.http.get("/openapi.json").json()["paths"]
        routes = [(method, path.replace("{id}", job)) for path in described for method in described[path]]
        for method, path in [*routes, ("get", "/docs"), ("get", "/openapi.json")]:
            for headers in ({}, {"Authorization": "Bearer s3cre"}, {"X-API-Key": "é".encode()}):
                expected = 200 if path == "/healthz" else 401
                assert stranger.request(method, path, headers=headers).status_code == expected, path
        assert stranger.get("/v1/jobs", headers={"X-API-Key": "s3cret"}).status_code == 200
        assert stranger.get("/docs", auth=("anyone", "s3cret")).status_code == 200
        assert stranger.get("/v1/jobs", headers={"Host": "lab.example", "X-API-Key": "s3cret"}).status_code == 200
        assert "s3cret" not in server.log.read_text()


def test_a_network_address_needs_a_key_or_the_flag(tmp_path):
    arguments = ["serve", "--host", "0.0.0.0", "--data-dir", str(tmp_path / "data")]
    refused = CliRunner().invoke(app, arguments, env={"NF2FF_API_KEY": "", "NF2FF_ALLOW_NO_KEY": ""})
    assert refused.exit_code == 1
    assert "--allow-no-key" in refused.stderr
    assert not (tmp_path / "data").exists()


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "same-site"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"},
        {"Host": "rebound.example", "Origin": "http://rebound.example", "Sec-Fetch-Site": "same-origin"},
    ],
)
def test_another_sites_page_can_neither_submit_nor_read(server, small_file, headers):
    assert server.post(small_file, headers=headers).status_code == 403
    assert server.http.get("/v1/jobs", headers=headers).status_code == 403


def test_the_services_own_pages_can(server, small_file):
    assert server.post(small_file, headers={"Origin": server.url}).status_code == 201


@pytest.mark.parametrize("name", ["../../escape.h5", "<script>x</script>", "cámara 2;'--.h5"])
def test_a_files_name_is_only_a_label(server, small_file, name):
    status = server.post(small_file, name=name).json()
    assert status["label"] == name
    assert server.result(status["id"])
    folder = server.folder / "data/jobs" / status["id"]
    # The parts go a moment after the job has ended.
    assert eventually(lambda: all(re.fullmatch(r"input-0|result-1\.\w+", path.name) for path in folder.iterdir()))


def test_docs_need_no_internet_and_metrics_count_jobs(server, small_file):
    assets = re.findall(r'(?:src|href)="([^"]+)"', server.http.get("/docs").text)
    assert len(assets) == 3
    assert all(asset.startswith("/") and server.http.get(asset).status_code == 200 for asset in assets)
    job = server.submit(small_file)
    server.result(job)
    server.http.patch(f"/v1/jobs/{job}", json={"name": "Horn"}).raise_for_status()
    metrics = server.http.get("/metrics").text
    assert 'method="PATCH"' in metrics
    assert re.search(r'nf2ff_jobs\{status="successful"\} [1-9]', metrics)
    assert 'route="/v1/jobs/{id}"' in metrics


@pytest.mark.parametrize(("key", "is_open"), [({}, True), ({"api_key": "s3cret"}, False)])
def test_a_public_url_with_no_key_is_announced(tmp_path, key, is_open):
    with Server(tmp_path, workers=0, public_url="http://range.example", **key) as published:
        assert published.http.get("/healthz").json()["open_to_all"] is is_open
        assert ("WARNING OPEN TO ALL" in published.log.read_text()) is is_open


def test_a_service_for_its_own_computer_is_not_open_to_all(server):
    assert server.http.get("/healthz").json()["open_to_all"] is False
    assert "OPEN TO ALL" not in server.log.read_text()
