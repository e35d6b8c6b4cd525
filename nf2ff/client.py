"""Running transforms on an nf2ff service."""

import json
import ssl
import tempfile
import time
import uuid
import zipfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from http import HTTPStatus
from os import PathLike
from pathlib import Path
from typing import Any, Self

import h5py
import httpx
import numpy as np
from pydantic import BaseModel

from nf2ff.errors import InputError, ServiceError
from nf2ff.formats import FilePath, write_scan
from nf2ff.formats.exports import read_result
from nf2ff.nearfield.documents import FieldOptions, Fields
from nf2ff.options import Options
from nf2ff.progress import Progress, ProgressCallback
from nf2ff.result import Result
from nf2ff.scan import Scan
from nf2ff.verdicts.reading import Source, requirements_from
from nf2ff.verdicts.records import Verdict

#: The answers of a service that is busy or restarting, or of a proxy in front of one.
TRY_AGAIN = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)
#: The answers that blame the caller's file or options.
BAD_INPUT = (HTTPStatus.REQUEST_ENTITY_TOO_LARGE, HTTPStatus.UNPROCESSABLE_ENTITY)
#: The most jobs that the service lists at once.
PAGE_LENGTH = 1000
#: In seconds. An answer may take long, as after a large upload, but a connection should not.
TIMEOUT = httpx.Timeout(120, connect=10)
#: How long Ctrl-C waits for the job's cancellation, in seconds: short, since the user wants to leave.
CANCEL_TIMEOUT_S = 5
#: How long one request waits for a job to end, in seconds. It is well within `TIMEOUT`.
WAIT_S = 30
#: The same while progress is shown, which should move smoothly.
WAIT_WITH_PROGRESS_S = 0.25
#: The pause before the second try of a request, in seconds. It doubles with each further try.
FIRST_PAUSE_S = 0.1
#: The longest such pause, so that a service which is back is soon noticed.
LONGEST_PAUSE_S = 10
#: The TLS errors that only mean a broken connection. Any other, such as an untrusted certificate, would come again.
PASSING_TLS_ERRORS = (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError)

ScanSource = Scan | FilePath | Sequence[FilePath]


class Client:
    """A connection to a service. Use it in a `with` block, or call `close`.

    A request that fails because the service is busy or out of reach is tried again, no sooner than its `Retry-After`
    asks. Submissions carry an idempotency key, so a retry never starts a second job. Every method raises `InputError`
    if the service refuses a file or an option, and `ServiceError` if it refuses anything else or stays out of reach.

    Parameters
    ----------
    url
        The service's address, with any sub-path that it is served under.
    api_key
        The service's key, if it has one.
    retry_seconds
        How long to go on trying a request after its first failure, in seconds.

    Raises
    ------
    InputError
        If `url` is not an http or https address. No connection is made until the first request.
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
            timeout=TIMEOUT,
            verify=httpx.create_ssl_context(trust_env=address.scheme == "https"),  # SSL_CERT_FILE, on loopback too
            trust_env=address.host not in ("localhost", "127.0.0.1", "::1"),  # a proxy cannot reach these
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connection. Jobs that were submitted run on."""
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
        """Find the far field of a scan on the service: `submit`, and then `result`.

        The arguments are those of these two. Ctrl-C, or True from `progress`, cancels the job.

        Returns
        -------
        Result
            The same kind of object as from `nf2ff.transform`.
        """
        job = self.submit(scan, options, name=name, note=note, **settings)
        try:
            return self.result(job, progress=progress)
        except KeyboardInterrupt:
            with suppress(httpx.HTTPError):
                self._http.post(f"/v1/jobs/{job}/cancel", timeout=CANCEL_TIMEOUT_S)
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
        """Start a job, and do not wait for it.

        Parameters
        ----------
        scan
            A `Scan`, or the path of a scan, or a path for each of its passes and planes. A folder is sent as one zip.
        options
            As for `nf2ff.transform`.
        name
            One line that names the measurement. The result holds it, and `search` finds the job by it.
        note
            Free text, likewise.
        **settings
            Options as keywords. Each replaces the whole of that entry of `options`.

        Returns
        -------
        str
            The job's id.
        """
        chosen = Options.parse(dict(options or {}) | settings)
        form = {"options": chosen.model_dump_json(exclude_defaults=True)}
        if name:
            form["name"] = name
        if note:
            form["note"] = note
        headers = {"Idempotency-Key": uuid.uuid4().hex}
        with ExitStack() as cleanup:
            files = []
            for path in _files_to_send(scan, cleanup):
                files.append(("file", (path.name, cleanup.enter_context(path.open("rb")))))
            # httpx rewinds the files for each try.
            reply = self._persist(lambda: self._http.post("/v1/jobs", data=form, files=files, headers=headers))
        return _document(reply, "id")["id"]

    def search(self, text: str = "") -> list[dict[str, Any]]:
        """Find the service's jobs.

        Parameters
        ----------
        text
            Keep only the jobs whose name, note and file names hold every word of this, in any order and letter case.

        Returns
        -------
        list of dict
            Their status documents, as `GET /v1/jobs/{id}` gives them, newest first.
        """
        found: list[dict[str, Any]] = []
        route = str(httpx.URL("/v1/jobs", params={"q": text, "limit": PAGE_LENGTH}))
        while True:
            page = _document(self._persist(partial(self._http.get, route)), "jobs")
            found += page["jobs"]
            if not page["next"]:
                return found
            # The link holds the service's sub-path, which the client's own address has already.
            _, _, query = page["next"].partition("?")
            route = f"/v1/jobs?{query}"

    def rerun(self, job: str, options: Options | Mapping[str, Any] | None = None, **settings: Any) -> str:
        """Start a new job on an earlier one's files, with its name and note.

        Parameters
        ----------
        job
            The earlier job's id.
        options
            Laid over that job's options: groups are merged, and None restores a default.
        **settings
            More of the same, as keywords.

        Returns
        -------
        str
            The new job's id.
        """
        route = f"{_route(job)}/rerun"
        given = _plain(options) if isinstance(options, Options) else dict(options or {})
        body = json.dumps(given | settings, default=_plain)
        headers = {"Idempotency-Key": uuid.uuid4().hex, "Content-Type": "application/json"}
        reply = self._persist(lambda: self._http.post(route, content=body, headers=headers))
        return _document(reply, "id")["id"]

    def result(self, job: str, *, progress: ProgressCallback | None = None) -> Result:
        """Wait for a job, and fetch its result.

        Parameters
        ----------
        job
            The job's id.
        progress
            Called with a `Progress` a few times a second while the job runs. If it returns True, the job is cancelled.

        Returns
        -------
        Result
            With its sources and samples, as from `nf2ff.transform`.

        Raises
        ------
        ServiceError
            If there is no such job, or it failed or was cancelled.
        """
        route = _route(job)
        self._await_success(job, progress)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "result.h5")
            reply = self._persist(lambda: self._download(f"{route}/results?format=h5", path))
            if not h5py.is_hdf5(path):
                raise _not_the_service(reply)
            return read_result(path)

    def check(self, job: str, specification: Source) -> Verdict:
        """Wait for a job, and have the service check it against a specification. The result is not fetched.

        Parameters
        ----------
        job
            The job's id.
        specification
            As for `nf2ff.check`.

        Returns
        -------
        Verdict
            As from `nf2ff.check`.
        """
        body = requirements_from(specification).model_dump(mode="json", exclude_defaults=True)
        self._await_success(job, None)
        reply = self._persist(lambda: self._http.post(f"{_route(job)}/check", json=body))
        return Verdict.model_validate(_document(reply, "verdict"))

    def near_fields(
        self,
        job: str,
        options: FieldOptions | Mapping[str, Any] | None = None,
        *,
        beam: str | None = None,
        frequency_index: int | None = None,
        **settings: Any,
    ) -> Fields:
        """Find E, H and the power density on the service, once the job has ended.

        Parameters
        ----------
        job
            The job's id.
        options, **settings
            As for `nf2ff.near_fields`.
        beam, frequency_index
            Keep only those patterns, as for `nf2ff.read_result`.

        Returns
        -------
        Fields
            As from `nf2ff.near_fields`: E and H of shape (N, 3), in V/m and A/m for a scan in V/m.
        """
        body = FieldOptions.parse(dict(options or {}) | settings).model_dump(mode="json", exclude_none=True)
        chosen = {"beam": beam, "frequency_index": frequency_index}
        query = {name: value for name, value in chosen.items() if value is not None}
        self._await_success(job, None)
        reply = self._persist(lambda: self._http.post(f"{_route(job)}/fields", json=body, params=query))
        return Fields.model_validate(_document(reply, "field_unit"))

    def _await_success(self, job: str, progress: ProgressCallback | None) -> None:
        status = self._final_status(_route(job), progress)
        if status["status"] != "successful":
            raise ServiceError(f"Job {job} ended as '{status['status']}': {status['message']}")

    def _final_status(self, route: str, progress: ProgressCallback | None) -> dict[str, Any]:
        """The status document of the job at this route, once it has ended."""
        query = {"wait": WAIT_S if progress is None else WAIT_WITH_PROGRESS_S}
        while True:
            status = _document(self._persist(lambda: self._http.get(route, params=query)), "finished")
            if status["finished"] is not None:
                return status
            if progress is None:
                continue
            should_stop = progress(Progress(status["progress"] / 100, status["message"], status["cost_db"]))
            if should_stop:
                # A conflict means that the job has just ended of itself.
                self._persist(lambda: self._http.post(f"{route}/cancel"), tolerating=HTTPStatus.CONFLICT)

    def _download(self, route: str, path: Path) -> httpx.Response:
        with self._http.stream("GET", route) as reply:
            if reply.is_success:
                with path.open("wb") as file:
                    file.writelines(reply.iter_bytes())
            else:
                reply.read()
        return reply

    def _persist(self, request: Callable[[], httpx.Response], tolerating: int | None = None) -> httpx.Response:
        """Make a request until it succeeds, or answers with the status `tolerating`, or the time for retries is up."""
        deadline = None
        pause_s = FIRST_PAUSE_S
        host = self._http.base_url.netloc.decode()
        while True:
            wait_s = pause_s
            try:
                reply = request()
            except httpx.TransportError as error:
                _raise_if_tls_failed(error, host)
                trouble = f"The service at {host} cannot be reached: {error}"
            else:
                if reply.is_success or reply.status_code == tolerating:
                    return reply
                trouble = _detail(reply)
                if reply.status_code in BAD_INPUT:
                    raise InputError(trouble)
                if reply.status_code not in TRY_AGAIN:
                    raise ServiceError(trouble)
                wait_s = max(wait_s, _retry_after_s(reply))
            if deadline is None:
                deadline = time.monotonic() + self._retry_seconds
            if time.monotonic() + wait_s > deadline:
                raise ServiceError(trouble)
            time.sleep(wait_s)
            pause_s = min(2 * pause_s, LONGEST_PAUSE_S)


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


def _files_to_send(scan: ScanSource, cleanup: ExitStack) -> list[Path]:
    """The files that hold a scan. Any that had to be written for it last until `cleanup` closes."""
    if isinstance(scan, Scan):
        path = _scratch_folder(cleanup) / "scan.h5"
        write_scan(scan, path)
        return [path]
    paths = [Path(scan)] if isinstance(scan, str | PathLike) else [Path(path) for path in scan]
    return [_zipped(path, cleanup) if path.is_dir() else path for path in paths]


def _scratch_folder(cleanup: ExitStack) -> Path:
    return Path(cleanup.enter_context(tempfile.TemporaryDirectory()))


def _zipped(folder: Path, cleanup: ExitStack) -> Path:
    """A scan that is a folder, of one file a point, travels as one zip."""
    target = _scratch_folder(cleanup) / f"{folder.resolve().name}.zip"
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(folder.rglob("*")):
            if path.is_file():
                archive.write(path, path.relative_to(folder))
    return target


def _detail(reply: httpx.Response) -> str:
    """What a refusal says: the service's own sentence, or else the status, as from a proxy."""
    with suppress(ValueError, KeyError, TypeError):
        return str(reply.json()["detail"])
    return f"The service answered {reply.status_code} {reply.reason_phrase}."


def _document(reply: httpx.Response, key: str) -> dict[str, Any]:
    """The JSON object of a successful answer. The service's own has this key."""
    with suppress(ValueError):
        document = reply.json()
        if isinstance(document, dict) and key in document:
            return document
    raise _not_the_service(reply)


def _not_the_service(reply: httpx.Response) -> ServiceError:
    media_type = reply.headers.get("content-type", "no stated type").partition(";")[0]
    return ServiceError(
        f"The answer from {reply.url.netloc.decode()} ({media_type}) is not that of an nf2ff service. "
        "Check the address and its sub-path, and whether a proxy is asking for a login."
    )


def _retry_after_s(reply: httpx.Response) -> float:
    """How long an answer asks the client to stay away, which it gives as seconds or as a date. 0 if it does not."""
    value = reply.headers.get("retry-after", "")
    if value.isdecimal():
        return float(value)
    try:
        date = parsedate_to_datetime(value)
    except (ValueError, OverflowError):
        return 0
    return (date.replace(tzinfo=date.tzinfo or UTC) - datetime.now(UTC)).total_seconds()


def _raise_if_tls_failed(error: httpx.TransportError, host: str) -> None:
    """Raise a `ServiceError` if the handshake failed in a way that no retry can mend."""
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, ssl.SSLError):
        cause = cause.__cause__ or cause.__context__
    if isinstance(cause, ssl.SSLCertVerificationError):
        raise ServiceError(
            f"The certificate of {host} is not trusted: {cause.verify_message.rstrip('.')}. "
            "If your lab signs its own, set SSL_CERT_FILE to the file of its authority's certificate."
        ) from None
    if cause is not None and isinstance(error, httpx.ConnectError) and not isinstance(cause, PASSING_TLS_ERRORS):
        raise ServiceError(f"TLS with {host} failed ({cause.reason}). Should the address start with http://?") from None
