"""/shared/{token}: the page behind a link. The token opens this and nothing else."""

import math
from html import escape
from typing import IO

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from service.backend import Backend
from service.db.models import Link
from service.errors import NotFoundError, ServiceError
from service.http.answers import answer, spooled
from service.http.work import offload
from service.links.store import find_link
from service.outputs.own import own_views
from service.outputs.routes import INERT
from service.schedules.latest import latest_views
from service.users.keys import Caller
from service.weights import weigh

router = APIRouter(include_in_schema=False)

_PER_MINUTE = 300  # of one link
_HEADERS = {
    "Content-Security-Policy": f"{INERT['Content-Security-Policy']}; frame-ancestors 'none'",
    "Cache-Control": "no-store",  # or it would outlive its revocation
    "Referrer-Policy": "no-referrer",
    "X-Robots-Tag": "noindex",
}
_REFUSAL = (
    '<!doctype html><html lang="en"><meta charset="utf-8"><title>Trendsmith</title>'
    '<meta name="viewport" content="width=device-width, initial-scale=1">'
    '<p style="max-width: 36em; margin: 3em auto; padding: 0 1em; font: 18px system-ui">{}</p>'
)


@router.get("/shared/{token}")
async def show_shared_page(token: str, request: Request, group: str | None = None) -> Response:
    def look_up() -> Link | None:
        with request.app.state.backend.reader() as session:
            return find_link(session, token)

    try:
        if (link := await run_in_threadpool(look_up)) is None:
            raise NotFoundError(
                "This link has expired or was revoked. Ask its sender for a new one."
            )
        request.app.state.rates.admit(link.id, _PER_MINUTE)
        request.state.caller = Caller(link.user_id, None, read_only=True, expires_at=None)
        return answer(await offload(request, _page, link, group), "text/html", _HEADERS)
    except ServiceError as error:
        return HTMLResponse(
            _REFUSAL.format(escape(error.detail)), error.status, {**_HEADERS, **error.headers}
        )


def _page(backend: Backend, link: Link, group: str | None) -> IO[bytes]:
    weigh(math.inf)
    if link.job_id:
        views = own_views(backend, link.user_id, link.job_id, for_readers=True)
    else:
        assert link.schedule_id
        with backend.reader() as session:
            views = latest_views(backend, session, link.user_id, link.schedule_id)
    return spooled([views.report(group, is_online=True).encode()])
