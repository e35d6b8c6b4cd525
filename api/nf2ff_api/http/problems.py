"""Every error as an RFC 9457 problem document."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from http import HTTPStatus
from typing import Any

import sqlalchemy as sa
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from nf2ff.errors import Fault, InputError, Nf2ffError
from nf2ff.utils.schema import fault_of
from nf2ff_api.sandbox.pool import AbandonedError
from nf2ff_api.store.database import is_full
from nf2ff_api.store.folders import DISK_FULL, FULL_DISK_ERRNOS, failure_message
from nf2ff_api.store.jobs import printable

log = logging.getLogger("nf2ff")

MEDIA_TYPE = "application/problem+json"
#: How much of a name from the request an error repeats: enough to recognise it, and too little to flood a log.
QUOTED_CHARACTERS = 40
#: The same for a path, or a parser's message.
QUOTED_LINE_CHARACTERS = 100
#: For an outage or a restart, either of which usually lasts some seconds.
RETRY_SOON = {"Retry-After": "5"}
#: By SQLSTATE, for a PostgreSQL that can be reached but does not do the work.
REFUSALS = {
    "25006": "The job database is read-only.",
    "55P03": "The job database is locked by another session.",
    "57014": "The job database took too long to answer.",
}


class Problem(BaseModel):
    """An error, as RFC 9457 lays it out. `detail` is a sentence for the user."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    missing: list[str] | None = Field(None, description="The options that could supply what the input lacks.")
    invalid: list[dict[str, str | float | None]] | None = Field(
        None, description="Each refused value: its `name` and `item`, the `reason`, and any `least` or `most`."
    )


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None, **extensions: Any) -> JSONResponse:
    """A response that holds a problem document. An extension that is empty is left out."""
    document = Problem(title=HTTPStatus(status).phrase, status=status, detail=printable(detail))
    members = document.model_dump(exclude_none=True) | {name: value for name, value in extensions.items() if value}
    return JSONResponse(members, status, headers, MEDIA_TYPE)


def refusal(error: InputError, **extensions: Any) -> JSONResponse:
    """The answer to input that cannot work, with what is missing or invalid as data."""
    return problem(422, str(error), missing=error.missing, invalid=_listed(error.invalid), **extensions)


def _listed(faults: Iterable[Fault]) -> list[dict[str, Any]]:
    return [asdict(fault) | {"name": printable(fault.name), "reason": printable(fault.reason)} for fault in faults]


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can answer with these problems."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": HTTPStatus(status).phrase, "content": content} for status in statuses}


def translate(request: Request, error: Exception) -> JSONResponse:
    """The answer to a request whose route raised `error`. A fault of the service's own is also logged."""
    match error:
        case HTTPException():
            detail = error.detail
            if detail == HTTPStatus(error.status_code).phrase:  # the router's own, which says no more
                detail = f"There is no route {request.method} {request.url.path[:QUOTED_LINE_CHARACTERS]}."
            return problem(error.status_code, detail, error.headers)
        case RequestValidationError():
            # The first part of a fault's place says only whether it is in the query, the path or the body.
            faults = [fault_of(fault, fault["loc"][1:]) for fault in error.errors()]
            sentences = [f"'{fault.name or 'body'}' is invalid: {fault.reason}." for fault in faults]
            return problem(422, " ".join(sentences), invalid=_listed(faults))
        case InputError():
            return refusal(_naming_parameters(error, request))
        case Nf2ffError():
            return problem(422, str(error))
        case ClientDisconnect():
            return problem(400, "The upload was cut short.")
        case AbandonedError():
            return problem(503, "The service is shutting down.", RETRY_SOON)
    log.error("%s %r failed: %r", request.method, request.url.path, error)
    if isinstance(error, OSError):
        return _disk_problem(error)
    if isinstance(error, sa.exc.SQLAlchemyError):
        return _database_problem(error)
    return problem(500, "nf2ff failed unexpectedly; the service's log has the details.")


def _naming_parameters(error: InputError, request: Request) -> InputError:
    """The library words a fault for any caller, so its sentence may lack the name that the query used."""
    names = [fault.name for fault in error.invalid if fault.name in request.query_params]
    unnamed = [f"'{name}' is invalid." for name in dict.fromkeys(names) if f"'{name}'" not in str(error)]
    return error.reworded(" ".join([*unnamed, str(error)]))


def _disk_problem(error: OSError) -> JSONResponse:
    if error.errno in FULL_DISK_ERRNOS:
        return problem(507, DISK_FULL)
    return problem(500, failure_message(error))


def _database_problem(error: sa.exc.SQLAlchemyError) -> JSONResponse:
    if isinstance(error, sa.exc.DBAPIError):
        if is_full(error):
            return problem(507, DISK_FULL)
        sqlstate = getattr(error.orig, "sqlstate", None)
        if sqlstate in REFUSALS:
            return problem(503, REFUSALS[sqlstate], RETRY_SOON)
    return problem(503, "The job database cannot be reached.", RETRY_SOON)


def install(app: FastAPI) -> None:
    """Answer every error with a problem document."""
    # Starlette raises an error again after the handler for Exception, so each expected kind needs its own entry.
    expected = (HTTPException, RequestValidationError, Nf2ffError, ClientDisconnect, AbandonedError, OSError)
    for kind in (*expected, sa.exc.SQLAlchemyError, Exception):
        app.add_exception_handler(kind, translate)
