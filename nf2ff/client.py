"""Running transforms on an nf2ff service."""

import json
import tempfile
import time
import uuid
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Self

import httpx
import numpy as np
from pydantic import BaseModel

from nf2ff.errors import InputError, ServiceError
from nf2ff.formats import FilePath, write_scan
from nf2ff.formats.exports import read_result
from nf2ff.options import Options
from nf2ff.progress import Progress, ProgressCallback
from nf2ff.result import Result
from nf2ff.scan import Scan

TRY_AGAIN = (429, 502, 503, 504)
PAGE_LENGTH = 1000  # the most jobs that the service lists at once
ScanSource = Scan | FilePath | Sequence[FilePath]


class Client:
    """A connection to a service. A request that fails is tried again for `retry_seconds`.

    Submissions carry an idempotency key, so a retry never starts a second job.
    """

    def __init__(
        self, url: str = "http://127.0.0.1:8000", api_key: str | None = None, *, retry_seconds: float = 120
    ) -> None:
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError(f"'{url}' is not a service's address, such as http://127.0.0.1:8000.")
        self._retry_seconds = retry_seconds
        self._http = httpx.Client(
            base_url=address,
            headers={b"Authorization": f"Bearer {api_key.strip()}".encode()} if api_key else {},
            timeout=httpx.Timeout(120, connect=10),
            trust_env=address.host not in ("localhost", "127.0.0.1", "::1"),  # a proxy cannot reach these
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def transform(
        self,
        scan: ScanSource,
        options: Options | Mapping[str, Any] | None = None,
        *,
        name: str | None = None,
        note: str | None = None,
        progress: ProgressCallback | None = None,
        **settings: Any,
    ) -> Result:
        """As `nf2ff.transform`, on the service. Ctrl-C, or True from `progress`, cancels the job."""
        job = self.submit(scan, options, name=name, note=note, **settings)
        try:
            return self.result(job, progress=progress)
        except KeyboardInterrupt:
            with suppress(httpx.HTTPError):
                self._http.post(f"/v1/jobs/{job}/cancel", timeout=5)
            raise

    def submit(
        self,
        scan: ScanSource,
        options: Options | Mapping[str, Any] | None = None,
        *,
        name: str | None = None,
        note: str | None = None,
        **settings: Any,
    ) -> str:
        """Start a job and return its id. Its result holds the `name` and `note`, and `search` finds it by them."""
        form = {"options": Options.parse(dict(options or {}) | settings).model_dump_json(exclude_defaults=True)}
        form |= {part: text for part, text in (("name", name), ("note", note)) if text}
        key = {"Idempotency-Key": uuid.uuid4().hex}
        with ExitStack() as stack:
            if isinstance(scan, Scan):
                write_scan(scan, scan := Path(stack.enter_context(tempfile.TemporaryDirectory())) / "scan.h5")
            paths = [Path(path) for path in ([scan] if isinstance(scan, str | PathLike) else scan)]
            paths = [_zipped(path, stack) if path.is_dir() else path for path in paths]
            files = [("file", (path.name, stack.enter_context(path.open("rb")))) for path in paths]
            # httpx rewinds the files for each try.
            return self._persist(lambda: self._http.post("/v1/jobs", data=form, files=files, headers=key)).json()["id"]

    def search(self, text: str = "") -> list[dict[str, Any]]:
        """The status documents of all jobs whose name, note or file name holds `text` in any case, newest first."""
        found: list[dict[str, Any]] = []
        route = str(httpx.URL("/v1/jobs", params={"q": text, "limit": PAGE_LENGTH}))
        while route:
            page = self._persist(partial(self._http.get, route)).json()
            found += page["jobs"]
            # The link holds the service's sub-path, which the client's own address has already.
            route = page["next"] and "/v1/jobs?" + page["next"].partition("?")[2]
        return found

    def rerun(self, job: str, options: Options | Mapping[str, Any] | None = None, **settings: Any) -> str:
        """Start a new job on an earlier one's files, with its name and note, and return the new id.

        The options given are laid over that job's: groups are merged, and None restores a default.
        """
        route = f"{_route(job)}/rerun"
        given = _plain(options) if isinstance(options, Options) else dict(options or {})
        body = json.dumps(given | settings, default=_plain)
        headers = {"Idempotency-Key": uuid.uuid4().hex, "Content-Type": "application/json"}
        return self._persist(lambda: self._http.post(route, content=body, headers=headers)).json()["id"]

    def result(self, job: str, *, progress: ProgressCallback | None = None) -> Result:
        """Wait for a job, and fetch its result."""
        route, wait = _route(job), {"wait": 30 if progress is None else 0.25}
        while (status := self._persist(lambda: self._http.get(route, params=wait)).json())["finished"] is None:
            if progress is not None and progress(
                Progress(status["progress"] / 100, status["message"], status["cost_db"])
            ):
                self._persist(lambda: self._http.post(f"{route}/cancel"), tolerating=409)
        if status["status"] != "successful":
            raise ServiceError(f"Job {job} ended as '{status['status']}': {status['message']}")
        with tempfile.TemporaryDirectory() as folder:
            self._persist(lambda: self._download(f"{route}/results?format=h5", Path(folder, "result.h5")))
            return read_result(Path(folder, "result.h5"))

    def _download(self, route: str, path: Path) -> httpx.Response:
        with self._http.stream("GET", route) as reply:
            if reply.is_success:
                with path.open("wb") as file:
                    file.writelines(reply.iter_bytes())
            else:
                reply.read()
        return reply

    def _persist(self, request: Callable[[], httpx.Response], tolerating: int = 0) -> httpx.Response:
        deadline, pause = None, 0.1
        while True:
            try:
                reply = request()
            except httpx.TransportError as error:
                trouble = f"The service at {self._http.base_url.netloc.decode()} cannot be reached: {error}"
            else:
                if reply.is_success or reply.status_code == tolerating:
                    return reply
                trouble = _detail(reply)
                if reply.status_code not in TRY_AGAIN:
                    raise (InputError if reply.status_code in (413, 422) else ServiceError)(trouble)
            deadline = deadline or time.monotonic() + self._retry_seconds
            if time.monotonic() + pause > deadline:
                raise ServiceError(trouble)
            time.sleep(pause)
            pause = min(2 * pause, 10)


def _route(job: str) -> str:
    if not job.isalnum():
        raise InputError(f"'{job}' is not a job's id.")
    return f"/v1/jobs/{job}"


def _plain(value: Any) -> Any:
    """An option's value as JSON can hold it. A group gives only what was set in it, even to a default."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Sequence):
        return list(value)
    raise InputError(f"An option cannot be a {type(value).__name__}.")


def _zipped(folder: Path, cleanup: ExitStack) -> Path:
    """A scan that is a folder, of one file a point, travels as one zip."""
    scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
    target = scratch / f"{folder.resolve().name}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(folder.rglob("*")):
            if path.is_file():
                archive.write(path, path.relative_to(folder))
    return target


def _detail(reply: httpx.Response) -> str:
    with suppress(ValueError, KeyError, TypeError):
        return str(reply.json()["detail"])
    return f"The service answered {reply.status_code} {reply.reason_phrase}."
