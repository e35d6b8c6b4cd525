"""Streaming a multipart submission to disk, up to a limit."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from fastapi import HTTPException, Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.concurrency import run_in_threadpool

from nf2ff.errors import InputError
from nf2ff_api.settings import MEGABYTE
from nf2ff_api.store import printable

MOST_OPTION_BYTES = 4 * MEGABYTE
MOST_HEADER_BYTES = 16_384
MOST_FILES = 3  # one for each component
LABEL_LENGTH = 255
#: The OpenAPI description of what `receive` takes.
FORM = {
    "required": True,
    "content": {
        "multipart/form-data": {
            "schema": {
                "type": "object",
                "required": ["file"],
                "additionalProperties": False,
                "properties": {
                    "file": {
                        "type": "string",
                        "format": "binary",
                        "description": "The scan. Repeat it for a second polarisation.",
                    },
                    "options": {
                        "type": "string",
                        "description": "JSON text that follows the schema Options.",
                        "examples": ['{"solver": "pso", "cuts": {"phi_deg": [0, 90], "theta_step_deg": 0.5}}'],
                    },
                },
            }
        }
    },
}


@dataclass
class Upload:
    folder: Path
    #: The files' names. They are labels, and never part of a path.
    names: list[str] = field(default_factory=list)
    options: bytearray = field(default_factory=bytearray)
    digests: list[str] = field(default_factory=list)


class _Receiver:
    """The parser's callbacks."""

    def __init__(self, upload: Upload) -> None:
        self.upload = upload
        self.complete = False
        self._headers = bytearray()
        self._file: IO[bytes] | None = None
        self._digest = hashlib.sha256()
        self._has_options = False

    def on_header_part(self, data: bytes, start: int, end: int) -> None:
        self._headers += data[start:end]
        if len(self._headers) > MOST_HEADER_BYTES:
            raise HTTPException(400, "A part of the form has headers that are too long.")

    def on_header_end(self) -> None:
        self._headers += b"\n"

    def on_headers_finished(self) -> None:
        lines, self._headers = bytes(self._headers).split(b"\n"), bytearray()
        prefix = b"content-disposition"
        disposition = next((line[len(prefix) :] for line in lines if line.lower().startswith(prefix)), b"")
        parameters = parse_options_header(disposition)[1]
        name = _text(parameters.get(b"name", b""))
        if name == "file" and len(self.upload.names) < MOST_FILES:
            self._file = (self.upload.folder / f"input-{len(self.upload.names)}").open("wb")
            self._digest = hashlib.sha256()
            # Browsers, curl and httpx all send a quotation mark in a name as %22.
            self.upload.names.append(_text(parameters.get(b"filename", b"scan").replace(b"%22", b'"')))
        elif name == "options" and not self._has_options:
            self._has_options = True
        elif name == "file":
            raise InputError(
                f"A scan is at most {MOST_FILES} files, one for each component, but more were sent. "
                "Send a scan of one Touchstone file a point as one zip, and separate scans as separate jobs."
            )
        elif name == "options":
            raise InputError("The form has two parts named 'options'; put all the options in one JSON object.")
        else:
            raise InputError(f"The form has a part named '{name[:40]}'; it takes 'file' and 'options'.")

    def on_part_data(self, data: bytes, start: int, end: int) -> None:
        if self._file is not None:
            self._file.write(data[start:end])
            self._digest.update(data[start:end])
            return
        self.upload.options += data[start:end]
        if len(self.upload.options) > MOST_OPTION_BYTES:
            raise HTTPException(413, f"The options are over the limit of {MOST_OPTION_BYTES // MEGABYTE} MB.")

    def close_part(self) -> None:
        if self._file is not None:
            file, self._file = self._file, None
            file.close()
            self.upload.digests.append(self._digest.hexdigest())

    def on_end(self) -> None:
        self.complete = True


def _text(raw: bytes) -> str:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    return printable(text[:LABEL_LENGTH])


async def receive(request: Request, folder: Path, limit_mb: float) -> Upload:
    media_type, parameters = parse_options_header(request.headers.get("content-type", ""))
    if media_type.lower() != b"multipart/form-data" or not parameters.get(b"boundary"):
        raise HTTPException(415, "Send the job as multipart/form-data, with the scan in a part named 'file'.")
    too_large = HTTPException(413, f"The upload is over the limit of {limit_mb:g} MB.")
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and float(declared) > limit_mb * MEGABYTE:
        raise too_large
    receiver, received = _Receiver(Upload(folder)), 0
    try:
        parser = MultipartParser(
            parameters[b"boundary"],
            {
                "on_header_field": receiver.on_header_part,
                "on_header_value": receiver.on_header_part,
                "on_header_end": receiver.on_header_end,
                "on_headers_finished": receiver.on_headers_finished,
                "on_part_data": receiver.on_part_data,
                "on_part_end": receiver.close_part,
                "on_end": receiver.on_end,
            },
        )
        async for chunk in request.stream():
            if (received := received + len(chunk)) > limit_mb * MEGABYTE:
                raise too_large
            await run_in_threadpool(parser.write, chunk)
    except FormParserError as error:
        raise HTTPException(400, f"The multipart body is malformed: {str(error)[:100]}.") from None
    finally:
        receiver.close_part()
    if not receiver.complete:
        raise HTTPException(400, "The multipart body ends before its closing boundary.")
    return receiver.upload
