"""Uses an installed nf2ff from an empty folder: the example, a job on the service, and the web page."""

import socket
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import httpx

import nf2ff

assert "site-packages" in nf2ff.__file__
assert {"py.typed", "LICENSE"} <= {file.name for file in metadata.files("nf2ff") or ()}
command = Path(sys.executable).with_name("nf2ff")
subprocess.run([command, "example"], check=True)
with socket.create_server(("127.0.0.1", 0)) as probe:
    port = probe.getsockname()[1]
with subprocess.Popen([command, "serve", "--port", str(port), "--workers", "1"]) as service:
    try:
        with nf2ff.Client(url := f"http://127.0.0.1:{port}") as client:
            assert client.transform("example.h5").frequencies[0].fit.residual_db < -40
        for path in ("/", "/static/app.js", "/static/plotly.min.js", "/docs"):
            httpx.get(url + path, trust_env=False).raise_for_status()
    finally:
        service.terminate()
print(f"nf2ff {metadata.version('nf2ff')} works as installed")
