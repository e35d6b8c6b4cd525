"""Downloads that take long, and clients that do not wait for them."""

import os
import socket
from contextlib import ExitStack

import pytest

from nf2ff_api.app import SLOW_REQUESTS
from running import Server, alive, eventually

pytestmark = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")

QUICK = {"solver": "pws"}


def test_endless_exports_hold_up_no_submission_and_end_when_their_clients_leave(tmp_path, small_file):
    with Server(tmp_path, read_seconds=1000) as server:
        job, stuck = (server.submit(small_file, QUICK) for _ in range(2))
        assert server.result(stuck)
        # Opening a pipe that nobody writes to never ends.
        result = tmp_path / "data/jobs" / stuck / "result-1.h5"
        result.unlink()
        os.mkfifo(result)
        incoming = tmp_path / "data/incoming"
        children = server.children()
        with ExitStack() as clients:
            exports = 2 * SLOW_REQUESTS
            for _ in range(exports):
                client = clients.enter_context(socket.create_connection(("127.0.0.1", server.settings["port"])))
                client.sendall(f"GET /v1/jobs/{stuck}/results?format=csv HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            eventually(lambda: len(list(incoming.iterdir())) == exports)
            assert server.http.post("/v1/inspect", files={"file": small_file.read_bytes()}).status_code == 200
            assert server.result(server.submit(small_file, QUICK))
            assert len(list(incoming.iterdir())) == exports

        eventually(lambda: not list(incoming.iterdir()))
        assert server.http.get(f"/v1/jobs/{job}/results?format=csv").status_code == 200
        assert sum(not alive(child) for child in children) == 2  # only the two that had begun cost a process
        assert "Traceback" not in server.log.read_text()
