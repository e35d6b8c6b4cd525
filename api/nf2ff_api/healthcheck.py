"""The container's health check, which needs no curl: python -m nf2ff_api.healthcheck"""

import os
from http.client import HTTPConnection

if __name__ == "__main__":
    connection = HTTPConnection("127.0.0.1", int(os.environ.get("NF2FF_PORT") or 8000), timeout=4)
    connection.request("GET", "/healthz")
    raise SystemExit(connection.getresponse().status != 200)
