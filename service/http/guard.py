"""The gate in front of every `/v1` route: the key is checked before any body is read."""

from collections.abc import Callable, Coroutine
from typing import Annotated, Any
from uuid import UUID

import structlog
from fastapi import APIRouter, Depends, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders

from service.backend import Backend
from service.errors import InputError, UnauthorizedError
from service.http.bodies import limited, parse_json
from service.http.problems import problems
from service.keys import owner_of


async def _backend(request: Request) -> Backend:
    return request.app.state.backend


async def _user_id(request: Request) -> UUID:
    return request.state.user_id


AppBackend = Annotated[Backend, Depends(_backend)]
UserId = Annotated[UUID, Depends(_user_id)]


def guarded_router(prefix: str, tag: str) -> APIRouter:
    return APIRouter(
        prefix=f"/v1{prefix}",
        tags=[tag],
        route_class=_GuardedRoute,
        responses=problems(401, 404, 422, 503),
    )


class _GuardedRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler = super().get_route_handler()

        async def guarded(request: Request) -> Response:
            backend = await _backend(request)
            request.state.user_id = await _authenticate(request, backend)
            if b"%00" in request.scope["query_string"] or "\0" in request.scope["path"]:
                raise InputError("The address holds a NUL character (%00). Remove it.")
            if self.body_field:
                request = await _with_json(request, backend.settings.max_json_bytes)
            return await handler(request)

        return guarded


async def _authenticate(request: Request, backend: Backend) -> UUID:
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        raise UnauthorizedError(
            "Send the header `Authorization: Bearer KEY`. "
            "`trendsmith keys create --user NAME` makes a key."
        )

    def look_up() -> UUID | None:
        with backend.reader() as session:
            return owner_of(session, key.strip())

    if (user_id := await run_in_threadpool(look_up)) is None:
        raise UnauthorizedError("This key is unknown or revoked. Ask the operator for a new one.")
    structlog.contextvars.bind_contextvars(user_id=str(user_id))
    return user_id


class _ParsedRequest(Request):
    def __init__(self, request: Request, body: bytes) -> None:
        super().__init__(request.scope, request.receive)
        self._body = body
        self._json = parse_json(body)


async def _with_json(request: Request, limit: int) -> Request:
    remedy = "Upload a large table to /v1/datasets and name it in `data.dataset`."
    body = await limited(request, limit, remedy).body()
    # `curl -d` calls everything a form. With no cookies in play, believing it protects nothing.
    MutableHeaders(scope=request.scope)["content-type"] = "application/json"
    return _ParsedRequest(request, body)
