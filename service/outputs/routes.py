"""/v1/jobs/{id}/…: the result, its tables, its plot and its report."""

from typing import Annotated, Any, Literal
from uuid import UUID

from fastapi import Depends, Query, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from service.http.guard import AppBackend, UserId, guarded_router
from service.http.offload import offload, offload_drawing
from service.http.problems import problems
from service.jobs.store import get_succeeded_job
from service.outputs.schemas import JobResult
from service.outputs.store import load_views
from service.outputs.views import FigureName, ResultViews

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
_INERT = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:"}


def _serves(*endings: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"content": {_MEDIA_TYPES[e]: {} for e in endings}}, **problems(409, 410, 413)}


def _views(job_id: UUID, user_id: UserId, backend: AppBackend) -> ResultViews:
    with backend.reader() as session:
        job = get_succeeded_job(session, user_id, job_id)
        return load_views(backend, session, job)


Views = Annotated[ResultViews, Depends(_views)]
GroupName = Annotated[str | None, Query(description="With `by`. Default: the first group.")]
WithTables = Annotated[bool, Query(description="False leaves `tables` empty.")]


async def document_response(views: ResultViews, *, with_tables: bool) -> Response:
    size = views.stored_bytes if with_tables else 0
    document = await offload(lambda: views.document(with_tables=with_tables), size=size)
    return Response(document, media_type="application/json")


@router.get("/result", response_model=JobResult, responses=problems(409, 410))
async def read_result(views: Views, tables: WithTables = True) -> Response:
    """The summary, tables, warnings and provenance of a job that has succeeded."""
    return await document_response(views, with_tables=tables)


@router.get(
    "/tables/{name}.{ending}", response_class=Response, responses=_serves("csv", "json", "xlsx")
)
async def download_table(
    name: str, ending: Literal["csv", "json", "xlsx"], views: Views
) -> Response:
    """One table, of any size."""
    if ending == "xlsx":
        return await _workbook(views, name)
    write = views.csv if ending == "csv" else views.json
    chunks = await offload(lambda: write(name), size=views.stored_bytes)
    return StreamingResponse(
        chunks, headers=_attachment(f"{name}.{ending}"), media_type=_MEDIA_TYPES[ending]
    )


@router.get("/tables.xlsx", response_class=Response, responses=_serves("xlsx"))
async def download_workbook(views: Views) -> Response:
    """Every table, each on a sheet."""
    return await _workbook(views, None)


@router.get("/plot.{ending}", response_class=Response, responses=_serves("png", "svg"))
async def draw_plot(
    ending: Literal["png", "svg"],
    views: Views,
    group: GroupName = None,
    figure: FigureName = "main",
) -> Response:
    """The method's figure. The trend filters also have `diagnostics`, on the choice of lambda."""
    image = await offload_drawing(lambda: views.plot(ending, group, figure))
    return Response(image, headers=_INERT, media_type=_MEDIA_TYPES[ending])


@router.get("/report.html", response_class=Response, responses=_serves("html"))
async def write_report(views: Views, group: GroupName = None) -> Response:
    """One self-contained page in plain words, for the methods that have one."""
    return HTMLResponse(await offload_drawing(lambda: views.report(group)), headers=_INERT)


async def _workbook(views: ResultViews, name: str | None) -> Response:
    content = await offload(lambda: views.workbook(name), size=views.stored_bytes)
    headers = _attachment(f"{name or views.method.name}.xlsx")
    return Response(content, headers=headers, media_type=_MEDIA_TYPES["xlsx"])


def _attachment(file_name: str) -> dict[str, str]:
    """Tables are named by our code, never by users."""
    return {"Content-Disposition": f'attachment; filename="{file_name}"'}
