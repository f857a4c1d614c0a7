"""Every error leaves as an RFC 9457 problem document."""

import errno
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import structlog
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.routing import Match

from service.db.outages import DATABASE_AWAY, DISK_FULL, unavailable
from service.errors import NotFoundError, ServiceError, UnavailableError
from service.http.violations import refusal

MEDIA_TYPE = "application/problem+json"

log = structlog.get_logger()


class Fault(BaseModel):
    """What went wrong, and where."""

    code: str = Field(description="A stable name for the kind of fault.")
    detail: str = Field(description="What is wrong and what to change.")
    field: str | None = Field(default=None, description="The place in the request.")
    row: int | None = Field(default=None, description="The line of the file, from 1.")
    column: str | None = None


class Problem(Fault):
    type: str = "about:blank"
    title: str
    status: int


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The `responses` of a route that can refuse with these statuses."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {s: {"description": HTTPStatus(s).phrase, "content": content} for s in statuses}


def problem_response(
    status: int, fault: Mapping[str, Any], headers: Mapping[str, str] | None = None
) -> JSONResponse:
    problem = Problem(status=status, title=HTTPStatus(status).phrase, **fault)
    return JSONResponse(problem.model_dump(exclude_none=True), status, headers, MEDIA_TYPE)


def handle_errors(app: FastAPI) -> None:
    app.exception_handler(ServiceError)(_refused)
    app.exception_handler(RequestValidationError)(_invalid)
    app.exception_handler(HTTPException)(_unrouted)
    app.exception_handler(OSError)(_out_of_room)
    for error in DATABASE_AWAY:
        app.exception_handler(error)(_database_away)


async def _refused(request: Request, error: ServiceError) -> JSONResponse:
    return problem_response(error.status, error.as_fault(), error.headers)


async def _unrouted(request: Request, error: HTTPException) -> JSONResponse:
    code = HTTPStatus(error.status_code).name.lower()
    detail = f"{error.detail.rstrip('.')}. /docs lists the routes and what each takes."
    is_known = error.status_code == HTTPStatus.METHOD_NOT_ALLOWED
    headers = {"Allow": _allowed(request)} if is_known else error.headers
    return problem_response(error.status_code, {"code": code, "detail": detail}, headers)


def _allowed(request: Request) -> str:
    """Starlette would name the methods of the first route alone."""
    scope = {name: request.scope[name] for name in ("type", "path", "root_path", "headers")}
    verbs = [
        verb
        for verb in ("GET", "POST", "PATCH", "DELETE")
        if any(r.matches(scope | {"method": verb})[0] == Match.FULL for r in request.app.routes)
    ]
    return ", ".join(verbs).replace("GET", "GET, HEAD")


async def _out_of_room(request: Request, error: OSError) -> JSONResponse:
    if error.errno not in (errno.ENOSPC, errno.EDQUOT):
        raise error
    return await _refused(request, UnavailableError(DISK_FULL))


async def _database_away(request: Request, error: Exception) -> JSONResponse:
    log.warning("database_away", error=str(error))
    return await _refused(request, unavailable(error, request.app.state.settings))


async def _invalid(request: Request, error: RequestValidationError) -> JSONResponse:
    faults = error.errors()
    if any(fault["loc"][0] == "path" for fault in faults):
        detail = "Nothing has this address. Check the id, and the file ending if there is one."
        return await _refused(request, NotFoundError(detail))
    return await _refused(request, refusal(faults, error.body))
