"""Errors as RFC 9457 problem documents."""

import errno
import logging
from collections.abc import Mapping
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from upcross.api.limits import RETRY_AFTER
from upcross.api.monitoring import request_id
from upcross.api.schemas.common import PATTERNS, SEND_JSON, Problem
from upcross.errors import TooLargeError, UpcrossError
from upcross_store import errors as store

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
MOST_FAULTS = 5
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

STATUSES: dict[type[Exception], int] = {
    store.NotFoundError: 404,
    store.ConflictError: 409,
    TooLargeError: 413,
    UpcrossError: 422,
    store.QueueFullError: 429,
    store.UnavailableError: 503,
    store.DiskFullError: 507,
    store.StoreError: 500,
}


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    body = Problem(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        detail=detail.encode(errors="replace").decode(),
        request_id=request_id.get() or "",
    )
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def unexpected(error: Exception) -> Response:
    """The answer to an exception that nobody raised on purpose."""
    if isinstance(error, OSError) and error.errno in NO_ROOM:
        return problem(507, "The server's temporary folder is full, so nothing was saved. Free some space and retry.")
    return problem(500, f"The server failed unexpectedly. Its log has the cause under request {request_id.get()}.")


def describe_faults(error: RequestValidationError | ValidationError) -> str:
    faults = error.errors()
    sentences = []
    for fault in faults[:MOST_FAULTS]:
        path = [str(step)[:64] for step in fault["loc"]]
        name = ".".join(path[1:] if path[1:] and isinstance(error, RequestValidationError) else path) or "body"
        if fault["type"] == "json_invalid":
            sentences.append(f"The body is not valid JSON ({fault['ctx']['error']}). Correct it and retry.")
        elif fault["type"] == "string_pattern_mismatch":
            sentences.append(f"`{name}` has a form that is not allowed. {PATTERNS[fault['ctx']['pattern']]}.")
        elif fault["type"] == "missing" and name == "body":
            sentences.append(f"The body is empty. {SEND_JSON}")
        elif fault["type"] == "missing":
            sentences.append(f"`{name}` is required.")
        elif fault["type"] == "less_than" and fault["ctx"]["lt"] == 1:
            sentences.append(f"`{name}` is a probability, and not a percentage. Give one below 1, such as 0.9.")
        elif fault["type"] == "value_error":
            message = str(fault["ctx"]["error"])
            names_itself = name == "body" or message.startswith(f"{name.partition('.')[0]} is ")
            sentences.append(message if names_itself else f"`{name}`: {message}")
        else:
            sentences.append(f"`{name}`: {fault['msg']}.")
    if len(faults) > MOST_FAULTS:
        sentences.append(f"There are {len(faults) - MOST_FAULTS} more faults.")
    return " ".join(sentences)


async def _on_known(request: Request, error: Exception) -> Response:
    status = next(STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES)
    if status >= 500:
        log.error("%s", error, extra={"cause": getattr(error.__cause__, "orig", error.__cause__)})
    return problem(status, str(error), RETRY_AFTER if status in (429, 503) else None)


async def _on_invalid(request: Request, error: Exception) -> Response:
    assert isinstance(error, RequestValidationError)
    return problem(422, describe_faults(error))


async def _on_http(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    detail = error.detail
    if error.status_code in (404, 405):
        detail = f"There is no route {request.method} {request.scope['path'][:200]}. See /docs for the routes."
    elif error.status_code == 400:
        detail = f"{detail.rstrip('.')}. Send the body in the form that /docs gives for this route."
    return problem(error.status_code, detail, error.headers)


def answer_errors_as_problems(app: FastAPI) -> None:
    for kind in STATUSES:
        app.add_exception_handler(kind, _on_known)
    app.add_exception_handler(RequestValidationError, _on_invalid)
    app.add_exception_handler(HTTPException, _on_http)
