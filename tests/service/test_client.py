import httpx
import numpy as np
import pytest
from typer.testing import CliRunner

import nf2ff
from nf2ff.cli.commands import app
from running import ENDLESS, anonymous, free_port


@pytest.fixture
def client(server):
    with nf2ff.Client(server.url) as connected:
        yield connected


def test_the_result_is_the_local_one(client, small_file, small_scan):
    remote = client.transform(small_file, seed=3)
    local = nf2ff.transform(small_file, seed=3)
    assert anonymous(remote) == anonymous(local)
    ours = remote.frequencies[0]
    theirs = local.frequencies[0]
    assert np.array_equal(ours.sources.aperture_field, theirs.sources.aperture_field)
    assert np.array_equal(ours.samples.residual["ey"], theirs.samples.residual["ey"])
    assert client.transform(small_scan, seed=3).frequencies[0].metrics == theirs.metrics


def test_a_lost_answer_is_retried_without_a_second_job(client, server, small_file, monkeypatch):
    send = httpx.HTTPTransport.handle_request
    posted = []

    def lose_the_first_answer(transport, request):
        reply = send(transport, request)
        if request.method == "POST":
            posted.append(reply.headers["location"])
            if len(posted) == 1:
                reply.close()
                raise httpx.ReadError("lost")
        return reply

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", lose_the_first_answer)
    assert client.transform(small_file, solver="pws").frequencies[0].solver == "pws"
    assert posted == [posted[0]] * 2


def test_refusal_cancellation_and_no_service(client, small_file):
    with pytest.raises(nf2ff.InputError, match="far outside the scan"):
        client.transform(small_file, aperture={"center_m": [50, 0]})
    with pytest.raises(nf2ff.ServiceError, match="dismissed"):
        client.transform(small_file, ENDLESS, progress=lambda progress: progress.cost_db is not None)
    nobody = nf2ff.Client(f"http://127.0.0.1:{free_port()}", retry_seconds=0.3)
    with nobody, pytest.raises(nf2ff.ServiceError, match="cannot be reached"):
        nobody.transform(small_file)


def test_submit_from_the_shell(server, small_file, tmp_path):
    arguments = ["submit", str(small_file), "--url", server.url, "-o", str(tmp_path / "a.cut")]
    done = CliRunner().invoke(app, [*arguments, "--plot", str(tmp_path / "a.png")], catch_exceptions=False)
    assert "10 GHz by pso" in done.stdout
    assert (tmp_path / "a.cut").read_text().startswith("Field data")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("format", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_the_plot_route_takes_any_label_as_text(server, small_file, format, start):
    job = server.post(small_file, name=r"$\frac{$ --><script>天线.h5").json()["id"]
    server.result(job)
    content = server.http.get(f"/v1/jobs/{job}/plot", params={"format": format}).content
    assert content.startswith(start)
    assert b"<script>" not in content
    assert format != "pdf" or b"/Count 3" in content
