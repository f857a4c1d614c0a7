"""The gate in front of every `/v1` route: the key is checked before any body is read."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any
from uuid import UUID

import structlog
from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from pydantic import PlainValidator
from starlette.datastructures import MutableHeaders

from service.addresses import public_url
from service.backend import Backend
from service.errors import ForbiddenError, InputError, UnauthorizedError
from service.http.bodies import Unread, limited, parse_json, received_body
from service.http.problems import problems
from service.users.keys import Caller, caller_of

_SMALL_BODY_BYTES = 2**14


async def _backend(request: Request) -> Backend:
    return request.app.state.backend


async def _caller(request: Request) -> Caller:
    return request.state.caller


async def _user_id(request: Request) -> UUID:
    return request.state.caller.user_id


AppBackend = Annotated[Backend, Depends(_backend)]
KeyHolder = Annotated[Caller, Depends(_caller)]
UserId = Annotated[UUID, Depends(_user_id)]


def base_url(request: Request) -> str:
    """Where people reach the service: as the operator says, or else as this request did."""
    return public_url() or str(request.base_url).rstrip("/")


def guarded_router(prefix: str, tag: str) -> APIRouter:
    return APIRouter(
        prefix=f"/v1{prefix}",
        tags=[tag],
        route_class=_GuardedRoute,
        responses=problems(401, 403, 404, 422, 429, 503),
    )


class _GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()
        marks = self.body_field.field_info.metadata if self.body_field else []
        is_large = any(isinstance(mark, PlainValidator) for mark in marks)  # as a `LargeBody` is

        async def guarded(request: Request) -> Response:
            backend = await _backend(request)
            request.state.caller = await _admit(request, backend)
            if b"%00" in request.scope["query_string"] or "\0" in request.scope["path"]:
                raise InputError("The address holds a NUL character (%00). Remove it.")
            if not self.body_field:
                return await handler(request)
            if not is_large:
                body = await limited(request, _SMALL_BODY_BYTES, "Check it in /docs.").body()
                return await handler(_RequestWithJson(request, parse_json(body or b"{}")))
            remedy = "Upload a large table to /v1/datasets and name it in `data.dataset`."
            async with received_body(
                limited(request, backend.settings.max_json_bytes, remedy)
            ) as file:
                return await handler(_RequestWithJson(request, Unread(file)))

        return guarded


async def _admit(request: Request, backend: Backend) -> Caller:
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise UnauthorizedError(
            "Send the header `Authorization: Bearer KEY`. "
            "`trendsmith keys create --user NAME` makes a key."
        )

    def look_up() -> Caller | None:
        with backend.reader() as session:
            return caller_of(session, key.strip())

    if (caller := await run_in_threadpool(look_up)) is None:
        raise UnauthorizedError(
            "This key is unknown, revoked or expired. Ask the operator for a new one."
        )
    structlog.contextvars.bind_contextvars(user_id=str(caller.user_id))
    limits = backend.settings.with_quotas(caller.quotas)
    request.app.state.rates.admit(caller.user_id, limits.max_requests_per_minute)
    if caller.read_only and request.method != "GET":
        raise ForbiddenError("This key may only read. Ask the operator for one that may write.")
    return caller


class _RequestWithJson(Request):
    """FastAPI takes `value` for the parsed body, whatever the request called its content."""

    def __init__(self, request: Request, value: Any) -> None:
        # `curl -d` calls everything a form. With no cookies in play, believing it protects nothing.
        MutableHeaders(scope=request.scope)["content-type"] = "application/json"
        super().__init__(request.scope, request.receive)
        self._body, self._json = b"{}", value
