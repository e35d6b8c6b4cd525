"""Streaming a submission to disk, up to a limit."""

import hashlib
import re
import unicodedata
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Annotated, Any

from fastapi import Depends, HTTPException, Query, Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.concurrency import run_in_threadpool

from nf2ff.errors import InputError
from nf2ff_api.http.problems import QUOTED_CHARACTERS, QUOTED_LINE_CHARACTERS
from nf2ff_api.settings import MEGABYTE
from nf2ff_api.store.folders import input_path
from nf2ff_api.store.jobs import printable

#: Options are held in memory and stored with the job. This leaves room for a probe's measured pattern among them.
MOST_OPTION_BYTES = 4 * MEGABYTE
#: Of one part of the form. Its headers hold little more than a file's name.
MOST_HEADER_BYTES = 16_384
#: Three passes on each of three planes.
MOST_UPLOADED_FILES = 9
#: In characters, as on the common file systems. A longer name is cut short.
LONGEST_FILE_NAME = 255
#: In characters. Every status document repeats both, and a list has up to 1,000 of those.
LONGEST_TEXT = {"name": 200, "note": 4000}
#: The longest character in UTF-8.
MOST_CHARACTER_BYTES = 4
#: The OpenAPI description of what `receive_scan` takes.
SCAN = {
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
                    "name": {
                        "type": "string",
                        "maxLength": LONGEST_TEXT["name"],
                        "description": "What to call the job, in one line. The status and the result repeat it.",
                    },
                    "note": {
                        "type": "string",
                        "maxLength": LONGEST_TEXT["note"],
                        "description": "Free text, of any number of lines. The status and the result repeat it.",
                    },
                },
            }
        },
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    },
}
#: How a form begins. One that was sent under another type must not pass for a table with some odd lines.
FORM_START = re.compile(rb"--.*\r\n(.+\r\n)*content-disposition: *form-data", re.IGNORECASE)
HOW_TO_SEND = (
    "Send the scan as multipart/form-data, in a part named 'file', or as the whole body of application/octet-stream."
)


@dataclass
class Upload:
    """A form, or a bare scan, that has been received."""

    #: Holds the files, as input-0, input-1, ...
    folder: Path
    #: As the client gave them. They are labels, and never part of a path.
    file_names: list[str] = field(default_factory=list)
    #: The SHA-256 of each file, in hexadecimal.
    digests: list[str] = field(default_factory=list)
    #: The part 'options', not yet parsed.
    options: bytearray = field(default_factory=bytearray)
    name: str | None = None
    note: str | None = None


class _Receiver:
    """The multipart parser's callbacks, which fill in an `Upload` as the parts arrive."""

    def __init__(self, upload: Upload) -> None:
        self.upload = upload
        #: Whether the closing boundary has come.
        self.complete = False
        #: The parts 'name' and 'note', as far as they have come.
        self.texts: dict[str, bytearray] = {}
        self._has_options = False
        # The rest is about the part that is arriving.
        self._part = ""
        self._headers = bytearray()
        self._file: IO[bytes] | None = None
        self._digest = hashlib.sha256()

    def parser(self, boundary: bytes) -> MultipartParser:
        """A parser that calls this receiver."""
        return MultipartParser(
            boundary,
            {
                "on_header_field": self.on_header_part,
                "on_header_value": self.on_header_part,
                "on_header_end": self.on_header_end,
                "on_headers_finished": self.on_headers_finished,
                "on_part_data": self.on_part_data,
                "on_part_end": self.close_part,
                "on_end": self.on_end,
            },
        )

    def on_header_part(self, data: bytes, start: int, end: int) -> None:
        self._headers += data[start:end]
        if len(self._headers) > MOST_HEADER_BYTES:
            raise HTTPException(400, "A part of the form has headers that are too long.")

    def on_header_end(self) -> None:
        self._headers += b"\n"

    def on_headers_finished(self) -> None:
        parameters = _disposition(bytes(self._headers))
        self._headers.clear()
        self._part = _header_text(parameters.get(b"name", b""))
        if self._part == "file":
            self._begin_file(parameters.get(b"filename", b"scan"))
        elif self._part == "options":
            if self._has_options:
                raise InputError("The form has two parts named 'options'; put all the options in one JSON object.")
            self._has_options = True
        elif self._part in LONGEST_TEXT:
            if self._part in self.texts:
                raise InputError(f"The form has two parts named '{self._part}'; a job has one {self._part}.")
            self.texts[self._part] = bytearray()
        else:
            unknown = self._part[:QUOTED_CHARACTERS]
            raise InputError(f"The form has a part named '{unknown}'; it takes 'file', 'options', 'name' and 'note'.")

    def _begin_file(self, file_name: bytes) -> None:
        index = len(self.upload.file_names)
        if index >= MOST_UPLOADED_FILES:
            raise InputError(
                f"A scan is at most {MOST_UPLOADED_FILES} files, one for each pass and plane, but more were sent. "
                "Send a scan of one Touchstone file a point as one zip, and separate scans as separate jobs."
            )
        self._file = input_path(self.upload.folder, index).open("wb")
        self._digest = hashlib.sha256()
        # Browsers, curl and httpx all send a quotation mark in a name as %22.
        self.upload.file_names.append(_header_text(file_name.replace(b"%22", b'"')))

    def on_part_data(self, data: bytes, start: int, end: int) -> None:
        piece = data[start:end]
        if self._file is not None:
            self._file.write(piece)
            self._digest.update(piece)
        elif self._part in self.texts:
            self.texts[self._part] += piece
            if len(self.texts[self._part]) > MOST_CHARACTER_BYTES * LONGEST_TEXT[self._part]:
                raise _too_long(self._part)
        else:
            self.upload.options += piece
            if len(self.upload.options) > MOST_OPTION_BYTES:
                raise HTTPException(413, f"The options are over the limit of {MOST_OPTION_BYTES // MEGABYTE} MB.")

    def close_part(self) -> None:
        if self._file is not None:
            file = self._file
            self._file = None  # first, as closing fails on a full disk and must not be tried twice
            file.close()
            self.upload.digests.append(self._digest.hexdigest())

    def on_end(self) -> None:
        self.complete = True


def _disposition(headers: bytes) -> dict[bytes, bytes]:
    """The parameters of a part's Content-Disposition. Each line of `headers` is a name and its value, with no colon."""
    name = b"content-disposition"
    for line in headers.split(b"\n"):
        if line.lower().startswith(name):
            _, parameters = parse_options_header(line[len(name) :])
            return parameters
    return {}


def _header_text(raw: bytes) -> str:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("latin-1")
    return printable(text[:LONGEST_FILE_NAME])


def _too_long(part: str) -> InputError:
    return InputError(f"The {part} is over the limit of {LONGEST_TEXT[part]:,} characters.")


def _checked_text(part: str, texts: dict[str, bytearray]) -> str | None:
    """The name or note exactly as it was sent; None if it is absent or blank."""
    try:
        text = texts.get(part, b"").decode()
    except UnicodeDecodeError:
        raise InputError(f"The {part} is not UTF-8 text.") from None
    if len(text) > LONGEST_TEXT[part]:
        raise _too_long(part)
    allowed = "\t\r\n" if part == "note" else ""
    for character in text:
        if unicodedata.category(character) == "Cc" and character not in allowed:
            raise InputError(f"The {part} may not hold the control character {character!a}.")
    return text if text.strip() else None


def described_body(schema: dict[str, Any], example: Any, *media_types: str) -> dict[str, Any]:
    """The `openapi_extra` of a route that reads its body by `receive_body`, which FastAPI cannot see."""
    content = {"schema": schema, "example": example}
    return {"requestBody": {"required": True, "content": dict.fromkeys(media_types, content)}}


async def receive_body(request: Request, subject: str) -> bytes:
    """A body that is text alone, such as JSON. `subject` names it in a refusal."""
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > MOST_OPTION_BYTES:
            raise HTTPException(413, f"The {subject} is over the limit of {MOST_OPTION_BYTES:,} bytes.")
    return bytes(body)


async def _beside_scan(
    options: Annotated[str, Query(description="For a scan that is the whole body: JSON, as the form's part.")] = "",
    name: Annotated[str, Query(description="For such a scan: the job's name.")] = "",
    note: Annotated[str, Query(description="For such a scan: the job's note.")] = "",
    file_name: Annotated[str, Query(description="For such a scan: what to call its file.")] = "",
) -> dict[str, bytearray]:
    texts = {"options": options, "name": name, "note": note, "file_name": file_name}
    return {part: bytearray(text.encode()) for part, text in texts.items() if text}


#: What a form would hold beside the scan, as far as the query gives it.
BesideScan = Annotated[dict[str, bytearray], Depends(_beside_scan)]


async def receive_scan(request: Request, folder: Path, limit_mb: float, beside: dict[str, bytearray]) -> Upload:
    """Read a form as `receive` does, or else a scan that is the whole body.

    That may have any type but JSON, since curl, MATLAB and LabVIEW each send their own unless they are told one.
    """
    media_type = parse_options_header(request.headers.get("content-type", ""))[0].lower()
    if media_type.startswith(b"multipart/"):
        if beside:
            raise InputError(f"The query parameter '{next(iter(beside))}' is for a bare scan; put it in the form.")
        return await receive(request, folder, limit_mb)
    if media_type == b"application/json":
        raise HTTPException(415, HOW_TO_SEND)

    upload = Upload(folder, options=beside.get("options", bytearray()))
    upload.name = _checked_text("name", beside)
    upload.note = _checked_text("note", beside)
    digest = hashlib.sha256()
    with input_path(folder, 0).open("wb") as file:
        async for chunk in _chunks(request, limit_mb):
            if file.tell() == 0 and FORM_START.match(chunk[:MOST_HEADER_BYTES]):
                raise HTTPException(415, f"The body is a form, but its Content-Type does not say so. {HOW_TO_SEND}")
            digest.update(chunk)
            await run_in_threadpool(file.write, chunk)
        if file.tell() == 0:
            raise InputError(f"The body is empty. {HOW_TO_SEND}")
    upload.file_names.append(_header_text(bytes(beside.get("file_name", b"scan"))))
    upload.digests.append(digest.hexdigest())
    return upload


async def _chunks(request: Request, limit_mb: float) -> AsyncIterator[bytes]:
    """The body as it arrives, or a 413 as soon as it is known to be over the limit."""
    limit_bytes = limit_mb * MEGABYTE
    too_large = HTTPException(413, f"The upload is over the limit of {limit_mb:g} MB.")
    declared_bytes = request.headers.get("content-length", "")
    if declared_bytes.isdecimal() and float(declared_bytes) > limit_bytes:
        raise too_large
    received_bytes = 0
    async for chunk in request.stream():
        received_bytes += len(chunk)
        if received_bytes > limit_bytes:
            raise too_large
        yield chunk


async def receive(request: Request, folder: Path, limit_mb: float) -> Upload:
    """Read the form that `SCAN` describes, and write its files to `folder` as they arrive.

    Raises
    ------
    HTTPException
        With 415 if the body is no multipart form, 400 if it is malformed, and 413 if it is over `limit_mb`.
    InputError
        If a part is unknown or repeated, or the name or the note cannot be kept.
    """
    media_type, parameters = parse_options_header(request.headers.get("content-type", ""))
    if media_type.lower() != b"multipart/form-data" or not parameters.get(b"boundary"):
        raise HTTPException(415, "Send the job as multipart/form-data, with the scan in a part named 'file'.")

    upload = Upload(folder)
    receiver = _Receiver(upload)
    try:
        parser = receiver.parser(parameters[b"boundary"])
        async for chunk in _chunks(request, limit_mb):
            await run_in_threadpool(parser.write, chunk)
    except FormParserError as error:
        raise HTTPException(400, f"The multipart body is malformed: {str(error)[:QUOTED_LINE_CHARACTERS]}.") from None
    finally:
        receiver.close_part()
    if not receiver.complete:
        raise HTTPException(400, "The multipart body ends before its closing boundary.")
    upload.name = _checked_text("name", receiver.texts)
    upload.note = _checked_text("note", receiver.texts)
    return upload
