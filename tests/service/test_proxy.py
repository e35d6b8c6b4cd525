"""The service behind a real nginx: plain HTTP, a rewritten Host, and a sub-path."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

import nf2ff
from browsing import shown_job, upload
from nf2ff_api.http.public_url import origin_of, prefix_of
from running import Server, eventually, free_port

NGINX = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
MANUAL = Path(__file__).parents[2] / "docs" / "deployment.md"
CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    {folders}
    server {{
        listen 127.0.0.1:{port};
        {location}
    }}
}}
"""


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(folder, port, upstream):
    """With the manual's own example."""
    location = re.search(r"```nginx\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)[1]
    location = location.replace("http://127.0.0.1:8000", upstream)
    folders = " ".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(CONFIGURATION.format(folders=folders, port=port, location=location))
    with subprocess.Popen([NGINX, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            eventually(lambda: process.poll() is not None or is_listening(port))
            assert process.poll() is None, "nginx did not start"
            yield
        finally:
            process.kill()


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    if not NGINX and not os.environ.get("CI"):
        pytest.skip("nginx is not installed")
    assert NGINX, "nginx is not installed"
    folder = tmp_path_factory.mktemp("proxy")
    port = free_port()
    with Server(folder, public_url=f"http://127.0.0.1:{port}/nf2ff/") as server, nginx(folder, port, server.url):
        yield server


@pytest.fixture
def origin(service):
    return service.settings["public_url"].removesuffix("/nf2ff/")


@pytest.fixture
def proxy(origin):
    with httpx.Client(base_url=origin, timeout=90, trust_env=False) as http:
        yield http


def post(proxy, scan, origin):
    return proxy.post("/nf2ff/v1/jobs", files={"file": scan.read_bytes()}, headers={"Origin": origin})


def test_the_public_origin_may_upload_and_its_links_lead_through_the_proxy(proxy, origin, small_file):
    replies = [post(proxy, small_file, origin) for _ in range(2)]
    assert [reply.status_code for reply in replies] == [201, 201]
    older = replies[0].json()["id"]
    assert proxy.get(replies[0].headers["Location"]).json()["id"] == older
    link = proxy.get("/nf2ff/v1/jobs?limit=1").json()["next"]
    assert proxy.get(link).json()["jobs"][0]["id"] == older
    assert proxy.get("/nf2ff/v1/jobs/?limit=1").headers["Location"] == "/nf2ff/v1/jobs?limit=1"


def test_any_other_origin_is_refused(proxy, origin, small_file):
    for other in ("http://elsewhere.example", origin.replace("http", "https"), "null"):
        assert post(proxy, small_file, other).status_code == 403


def test_the_api_docs_load_and_aim_under_the_sub_path(proxy):
    links = re.findall(r"""["'](/[^"']+\.(?:js|css|png|json))["']""", proxy.get("/nf2ff/docs").text)
    assert "/nf2ff/openapi.json" in links
    assert {proxy.get(link).status_code for link in links} == {200}
    assert proxy.get("/nf2ff/openapi.json").json()["servers"] == [{"url": "/nf2ff"}]


def test_the_client_transforms_and_pages_through_a_search(service, small_file, monkeypatch):
    monkeypatch.setattr("nf2ff.client.PAGE_LENGTH", 1)
    with nf2ff.Client(service.settings["public_url"]) as client:
        jobs = [client.submit(small_file, name="paged", solver="lsq") for _ in range(2)]
        assert client.result(jobs[0]).frequencies[0].fit.residual_db < -40
        assert [job["id"] for job in client.search("paged")] == jobs[::-1]


def test_the_page_uploads_and_plots(service, page, small_file):
    page.goto(service.settings["public_url"])
    upload(page, "small.h5", small_file.read_bytes())
    page.get_by_role("button", name="Transform").click()
    expect(page.locator("#figures")).to_contain_text("dBi", timeout=90_000)
    assert service.status(shown_job(page))["status"] == "successful"


@pytest.mark.parametrize("prefix", ["", "/lab/nf2ff"])
def test_a_proxy_may_also_keep_the_host_and_the_path(tmp_path, prefix):
    with Server(tmp_path, workers=0, public_url=f"http://range.example{prefix}") as server:
        for path in ("/v1/jobs", f"{prefix}/v1/jobs", f"{prefix}/static/app.js"):
            assert server.http.get(path, headers={"Host": "range.example"}).status_code == 200
        assert server.http.get(f"{prefix}/v1/jobs", headers={"Host": "elsewhere.example"}).status_code == 403


def test_a_sub_path_opens_no_more_without_the_key(tmp_path):
    with Server(tmp_path, workers=0, api_key="secret", public_url="http://range.example/lab") as server:
        assert server.http.get("/lab/v1/jobs").status_code == 200
        del server.http.headers["Authorization"]
        for prefix in ("", "/lab"):
            assert server.http.get(f"{prefix}/").status_code == 200
            assert server.http.get(f"{prefix}/v1/jobs").status_code == 401
            assert server.http.get(f"{prefix}/docs").headers["WWW-Authenticate"].startswith("Basic")


def test_the_public_url_is_read_as_a_browser_reads_it():
    assert origin_of("https://Range.Example:443/Lab/") == "https://range.example"
    assert origin_of("http://range.example:8080") == "http://range.example:8080"
    assert [prefix_of(url) for url in (None, "http://a", "http://a/", "http://a/Lab/b/")] == ["", "", "", "/Lab/b"]
