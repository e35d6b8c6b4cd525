"""A client that is refused while it is still sending gets the refusal, not a reset connection."""

import json
from contextlib import closing
from http.client import HTTPConnection

import anyio
import pytest
from starlette.responses import PlainTextResponse

from nf2ff_api.http.lingering import LingeringClose
from running import Server

#: More than the sockets' buffers hold, so that the answer always comes before the last byte is sent.
BODY = bytes(32_000_000)
#: nginx and urllib both ask for the connection to be closed.
HEADERS = {"Connection": "close", "Content-Type": "multipart/form-data; boundary=b", "X-API-Key": "secret"}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("lingering"), workers=0, api_key="secret", max_upload_mb=1) as server:
        yield server


@pytest.fixture
def connection(server):
    with closing(HTTPConnection("127.0.0.1", server.settings["port"], timeout=90)) as connection:
        yield connection


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize(
    ("headers", "status", "cause"),
    [
        ({"X-API-Key": "wrong"}, 401, "API key"),
        ({"Origin": "null"}, 403, "another origin"),
        ({"Content-Type": "application/json"}, 415, "multipart/form-data"),
        ({}, 413, "limit of 1 MB"),
    ],
)
def test_a_client_that_reads_only_after_sending_learns_the_cause(connection, headers, status, cause, chunked):
    pieces = [b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\n', BODY, b"\r\n--b--\r\n"]
    connection.request("POST", "/v1/jobs", pieces if chunked else b"".join(pieces), HEADERS | headers)
    reply = connection.getresponse()
    assert reply.status == status
    assert cause in json.load(reply)["detail"]


def test_the_refusal_does_not_wait_for_the_body(connection):
    announced = {"Content-Length": str(len(BODY)), "Expect": "100-continue"}
    connection.request("POST", "/v1/jobs", None, HEADERS | announced)
    assert "limit of 1 MB" in json.load(connection.getresponse())["detail"]


def test_a_body_that_never_ends_is_given_up(monkeypatch):
    monkeypatch.setattr("nf2ff_api.http.lingering.LINGER_SECONDS", 0.01)
    sent = []

    async def send(message):
        sent.append(message)

    app = LingeringClose(PlainTextResponse("no", 401))
    anyio.run(app, {"type": "http", "headers": [(b"content-length", b"9")]}, anyio.sleep_forever, send)
    assert [(message["body"], message["more_body"]) for message in sent[1:]] == [(b"no", True), (b"", False)]
