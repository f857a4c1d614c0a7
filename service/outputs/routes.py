"""/v1/jobs/{id}/…: the result, its tables, its plot and its report."""

import math
from typing import IO, Annotated, Any, Literal
from uuid import UUID

from fastapi import Query, Request, Response

from service.backend import Backend
from service.http.answers import answer, spooled, spooled_json
from service.http.guard import UserId, guarded_router
from service.http.problems import problems
from service.http.work import offload
from service.methods.board import Board
from service.outputs.drawings import Drawing, drawn
from service.outputs.own import own_views
from service.outputs.schemas import JobResult
from service.outputs.views import FigureName
from service.weights import weigh

router = guarded_router("/jobs/{job_id}", "Results")

_MEDIA_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "png": "image/png",
    "svg": "image/svg+xml",
    "html": "text/html",
}
# Plots and reports hold users' text. They escape it, and this forbids scripts besides.
INERT = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}


def serves(*endings: str) -> dict[int | str, dict[str, Any]]:
    """Client generators know few media types, and skip a route without one that they know."""
    kinds = ["application/octet-stream", *(_MEDIA_TYPES[ending] for ending in endings)]
    content = {kind: {"schema": {"type": "string", "format": "binary"}} for kind in kinds}
    content |= {"application/json": {}} if "json" in endings else {}
    return {200: {"content": content}, **problems(409, 410, 413)}


GroupName = Annotated[str | None, Query(description="With `by`. Default: the first group.")]
WithTables = Annotated[bool, Query(description="False leaves `tables` empty.")]


@router.get("/result", response_model=JobResult, responses=problems(409, 410, 413))
async def read_result(
    job_id: UUID, request: Request, user_id: UserId, tables: WithTables = True
) -> Response:
    """The summary, tables, warnings and provenance of a job that has succeeded."""
    return answer(await offload(request, _document, user_id, job_id, tables))


@router.get(
    "/tables/{name}.{ending}", response_class=Response, responses=serves("csv", "json", "xlsx")
)
async def download_table(
    job_id: UUID,
    name: str,
    ending: Literal["csv", "json", "xlsx"],
    request: Request,
    user_id: UserId,
) -> Response:
    """One table, of any size."""
    _, file = await offload(request, _export, user_id, job_id, name, ending)
    return answer(file, _MEDIA_TYPES[ending], _attachment(f"{name}.{ending}"))


@router.get("/tables.xlsx", response_class=Response, responses=serves("xlsx"))
async def download_workbook(job_id: UUID, request: Request, user_id: UserId) -> Response:
    """Every table, each on a sheet."""
    method, file = await offload(request, _export, user_id, job_id, None, "xlsx")
    return answer(file, _MEDIA_TYPES["xlsx"], _attachment(f"{method}.xlsx"))


@router.get("/plot.{ending}", response_class=Response, responses=serves("png", "svg"))
async def draw_plot(
    job_id: UUID,
    ending: Literal["png", "svg"],
    request: Request,
    group: GroupName = None,
    figure: FigureName = "main",
) -> Response:
    """The method's figure. The trend filters also have `diagnostics`, on the choice of lambda."""
    image = await drawn(request, Drawing(job_id, ending, group, figure))
    return answer(image, _MEDIA_TYPES[ending], INERT)


@router.get("/board", response_model=Board | None, responses=problems(409, 410, 413))
async def read_board(job_id: UUID, request: Request, user_id: UserId) -> Response:
    """Many groups or series at a glance. Null if the result gives a direction for at most one."""
    return answer(await offload(request, _board, user_id, job_id))


@router.get("/report.html", response_class=Response, responses=serves("html"))
async def write_report(job_id: UUID, request: Request, group: GroupName = None) -> Response:
    """One self-contained page in plain words. Without `group` it begins with the board."""
    return answer(await drawn(request, Drawing(job_id, "html", group)), "text/html", INERT)


def _document(backend: Backend, user_id: UUID, job_id: UUID, tables: bool) -> IO[bytes]:
    return spooled(own_views(backend, user_id, job_id).document(with_tables=tables))


def _board(backend: Backend, user_id: UUID, job_id: UUID) -> IO[bytes]:
    views = own_views(backend, user_id, job_id, for_readers=True)
    return spooled_json(board) if (board := views.board()) else spooled([b"null"])


def _export(
    backend: Backend, user_id: UUID, job_id: UUID, name: str | None, ending: str
) -> tuple[str, IO[bytes]]:
    views = own_views(backend, user_id, job_id)
    if name is None or ending == "xlsx":
        weigh(math.inf)
        return views.method.name, spooled([views.workbook(name)])
    return views.method.name, spooled(views.csv(name) if ending == "csv" else views.json(name))


def _attachment(file_name: str) -> dict[str, str]:
    """Tables are named by our code, never by users."""
    return {"Content-Disposition": f'attachment; filename="{file_name}"'}
