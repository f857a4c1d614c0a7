"""`/` and the files under `/web/`, which need no key and hold no data."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.staticfiles import StaticFiles

from service.web import helpers

router = APIRouter(include_in_schema=False)
router.include_router(helpers.router)

_FILES = StaticFiles(directory=Path(__file__).parent / "static")
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "connect-src 'self'",
    "img-src 'self' blob:",  # plots need the key, so they are fetched and shown as blobs
    "base-uri 'none'",
    "form-action 'none'",  # a form sent by the browser itself could put the key in an address
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",  # with no policy allowed, no text can become markup
    "trusted-types 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",  # so that an upgrade never mixes old modules with new
}


@router.get("/")
async def show_page(request: Request) -> Response:
    return await send_file("index.html", request)


@router.get("/web/{path:path}")
async def send_file(path: str, request: Request) -> Response:
    response = await _FILES.get_response(path, request.scope)
    response.headers.update(_HEADERS)
    return response
