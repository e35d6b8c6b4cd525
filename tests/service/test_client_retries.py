"""The client before something that is busy, untrusted or no nf2ff service at all."""

import shutil
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

import nf2ff
from nf2ff import client as client_module

ACCEPTED = (201, {}, b'{"id": "abc"}')
ENDED = (200, {}, b'{"status": "successful", "finished": "2026-01-01T00:00:00Z"}')
LOGIN_PAGE = (200, {"Content-Type": "text/html; charset=utf-8"}, b"<html>Please log in</html>")


def busy(retry_after):
    return 429, {"Retry-After": retry_after}, b'{"detail": "The queue is full."}'


@contextmanager
def answering(*answers, tls=None):
    """The host and port of a loopback server that gives these answers in turn."""
    remaining = list(answers)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            status, headers, body = remaining.pop(0)
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)

        do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@pytest.fixture
def pauses(monkeypatch):
    """The client's pauses, which pass on its own clock alone."""
    taken = []
    monkeypatch.setattr(client_module, "time", SimpleNamespace(sleep=taken.append, monotonic=lambda: sum(taken)))
    return taken


def test_the_client_stays_away_as_long_as_it_is_asked_to(pauses, small_file):
    in_100_s = formatdate(time.time() + 100, usegmt=True)
    answers = busy("10"), busy("soon"), busy(in_100_s), ACCEPTED
    with answering(*answers) as host, nf2ff.Client(f"http://{host}") as client:
        assert client.submit(small_file) == "abc"
    assert pauses == [10, 0.2, pytest.approx(100, abs=30)]


def test_it_does_not_wait_beyond_its_time_for_retries(pauses, small_file):
    with answering(busy("3600")) as host, nf2ff.Client(f"http://{host}") as client:  # noqa: SIM117
        with pytest.raises(nf2ff.ServiceError, match="The queue is full"):
            client.submit(small_file)
    assert pauses == []


@pytest.mark.parametrize("stranger", [LOGIN_PAGE, (200, {}, b"[]"), (200, {}, b'{"ok": true}')])
def test_an_answer_from_something_else_is_named_as_such(stranger, small_file):
    with answering(*[stranger] * 4, ENDED, stranger) as host, nf2ff.Client(f"http://{host}") as client:
        calls = [(client.submit, small_file), (client.search, ""), (client.rerun, "abc"), *[(client.result, "abc")] * 2]
        for method, argument in calls:
            with pytest.raises(nf2ff.ServiceError, match="is not that of an nf2ff service"):
                method(argument)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_an_untrusted_certificate_is_not_tried_again_and_can_be_trusted(pauses, tmp_path, monkeypatch):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out certificate -subj /CN=lab -addext"
    subprocess.run([*command.split(), "subjectAltName=IP:127.0.0.1"], cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "certificate", tmp_path / "key")
    with answering((200, {}, b'{"jobs": [], "next": null}'), tls=tls) as host:
        with nf2ff.Client(f"https://{host}") as client, pytest.raises(nf2ff.ServiceError, match="not trusted: self"):
            client.search()
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "certificate"))
        with nf2ff.Client(f"https://{host}") as client:
            assert client.search() == []
    assert pauses == []


def test_https_to_a_plain_service_is_not_tried_again(pauses, server):
    address = server.url.replace("http:", "https:")
    with nf2ff.Client(address) as client, pytest.raises(nf2ff.ServiceError, match="start with http://"):
        client.search()
    assert pauses == []
