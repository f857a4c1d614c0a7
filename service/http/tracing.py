"""What every request gets: an id, protective headers, a line in the log and a count."""

import re
import time
from uuid import uuid4

import structlog
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.addresses import href
from service.http.problems import problem_response
from service.operations.metrics import count_request

_USABLE_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)

log = structlog.get_logger()


class Tracing:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        method, scope = scope["method"], _as_routed(scope)
        offered = Headers(scope=scope).get("x-request-id", "")
        request_id = offered if _USABLE_ID.fullmatch(offered) else uuid4().hex
        structlog.contextvars.clear_contextvars()
        structlog.contextvars.bind_contextvars(request_id=request_id)
        started, status = time.perf_counter(), None

        async def stamped(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                headers = MutableHeaders(scope=message)
                headers["X-Request-Id"] = request_id
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        try:
            await self._app(scope, receive, stamped)
        except ClientDisconnect:
            log.info("client_left")
        except Exception:
            log.exception("request_crashed")
            if status is not None:
                raise  # breaks the connection, so that a cut-off download cannot pass for whole
            detail = f"This is a fault of the service. Give the operator the id {request_id}."
            response = problem_response(500, {"code": "internal_error", "detail": detail})
            await response(scope, receive, stamped)
        seconds = time.perf_counter() - started
        route = getattr(scope.get("route"), "path", "other")
        count_request(route, status, seconds - scope["state"].get("waited", 0))
        ms = round(1000 * seconds, 1)
        log.info("request", method=method, path=scope["path"], status=status, ms=ms)


def _as_routed(scope: Scope) -> Scope:
    """HEAD is a GET whose body Uvicorn drops. A proxy may or may not strip the root path."""
    root, path = href(""), scope["path"]
    return {
        **scope,
        "method": "GET" if scope["method"] == "HEAD" else scope["method"],
        "root_path": root,
        "path": path if f"{path}/".startswith(f"{root}/") else root + path,
    }
