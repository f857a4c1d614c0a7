"""Every error leaves as an RFC 9457 problem document."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

import structlog
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from service.db.engine import DATABASE_AWAY
from service.errors import InputError, NotFoundError, ServiceError, UnavailableError
from service.methods import all_methods

MEDIA_TYPE = "application/problem+json"
_MAX_FAULTS = 5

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
    for error in DATABASE_AWAY:
        app.exception_handler(error)(_database_away)


async def _refused(request: Request, error: ServiceError) -> JSONResponse:
    return problem_response(error.status, error.as_fault(), error.headers)


async def _unrouted(request: Request, error: HTTPException) -> JSONResponse:
    code = HTTPStatus(error.status_code).name.lower()
    detail = f"{error.detail.rstrip('.')}. /docs lists the routes and what each takes."
    return problem_response(error.status_code, {"code": code, "detail": detail}, error.headers)


async def _database_away(request: Request, error: Exception) -> JSONResponse:
    log.warning("database_away", error=str(error))
    detail = "The database cannot be reached at the moment. Send the request again shortly."
    return await _refused(request, UnavailableError(detail))


async def _invalid(request: Request, error: RequestValidationError) -> JSONResponse:
    faults = error.errors()
    if any(fault["loc"][0] == "path" for fault in faults):
        detail = "Nothing has this address. Check the id, and the file ending if there is one."
        return await _refused(request, NotFoundError(detail))
    places = [_place(fault["loc"]) for fault in faults[:_MAX_FAULTS]]
    sentences = [
        f"{place or 'The body'}: {_explain(fault)}."
        for place, fault in zip(places, faults, strict=False)
    ]
    if len(faults) > _MAX_FAULTS:
        sentences.append(f"There are {len(faults) - _MAX_FAULTS} more faults.")
    return await _refused(request, InputError(" ".join(sentences), field=places[0] or None))


def _place(location: Sequence[str | int]) -> str:
    """A dotted path, without the method's name that pydantic inserts to tell requests apart."""
    steps = list(location[1:])
    tag = 1 if steps[:1] == ["job"] else 0
    if steps[tag:] and steps[tag] in all_methods():
        del steps[tag]
    return ".".join(map(str, steps))


def _explain(fault: Mapping[str, Any]) -> str:
    match fault["type"]:
        case "union_tag_invalid" | "union_tag_not_found":
            return f"set `method` to one of {', '.join(all_methods())}"
        case "extra_forbidden":
            return "there is no such field; check its spelling in /docs, or remove it"
        case "missing":
            return "this is required; /docs shows an example"
    return str(fault["msg"]).removeprefix("Value error, ").rstrip(".")
