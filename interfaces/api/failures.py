"""Every failure has the same shape."""

import json
from collections.abc import Mapping
from typing import Any

import duckdb
import psycopg2
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel
from sqlalchemy.exc import SQLAlchemyError
from starlette.exceptions import HTTPException

from interfaces.api.service import log
from meterhouse.errors import MeterhouseError
from meterhouse.serving.errors import Conflict, Forbidden, Invalid, NotFound, Unavailable

_STATUSES = {Forbidden: 403, NotFound: 404, Conflict: 409, Unavailable: 503}
_MEANINGS = {
    400: "The request is malformed",
    401: "There is no live token",
    403: "The token may not do this",
    404: "There is no such thing",
    409: "It does not fit how things stand, as with a stale version",
    413: "The body is too large",
    422: "A value is wrong; `problems` names it",
    429: "Too many requests; see Retry-After",
    503: "Try again later",
}


class Failure(BaseModel):
    detail: str
    problems: dict[str, str]


RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"model": Failure, "description": meaning} for status, meaning in _MEANINGS.items()
}


def failure(
    status: int, detail: str, headers: Mapping[str, str] | None = None, problems: Mapping[str, str] | None = None
) -> Response:
    body = json.dumps({"detail": detail, "problems": problems or {}})
    return Response(body, status, headers, "application/json")


def handle_failures(app: FastAPI) -> None:
    for kind in (
        MeterhouseError,
        HTTPException,
        RequestValidationError,
        OSError,
        SQLAlchemyError,
        psycopg2.Error,
        duckdb.Error,
    ):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = Invalid({".".join(map(str, one["loc"][1:])): one["msg"] for one in error.errors()})
    if isinstance(error, Invalid):
        return failure(422, str(error), problems=error.problems)
    if isinstance(error, HTTPException):
        return failure(error.status_code, error.detail, error.headers)
    for kind, status in _STATUSES.items():
        if isinstance(error, kind):
            return failure(status, str(error))
    log.warning("%s %s failed: %s", request.method, request.url.path, getattr(error, "orig", None) or error)
    return failure(503, "a file or a database could not be reached; the server's log says which")
