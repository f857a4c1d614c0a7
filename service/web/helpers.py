"""/v1/web: answers that only the page asks for. They change with it, and are no public API."""

from contextlib import suppress
from functools import cache
from typing import IO, Any, get_args
from uuid import UUID

import orjson
from fastapi import Request, Response
from pydantic import BaseModel, ValidationError

from service.backend import Backend
from service.datasets.routes import own_table
from service.datasets.schemas import UploadOptions
from service.http.answers import answer, spooled
from service.http.guard import UserId, guarded_router
from service.http.work import offload
from service.jobs.requests import JobRequest
from service.jobs.store import get_request
from service.methods import all_methods, get_method
from service.outputs.charts import chart
from service.outputs.own import own_views
from service.results import Json
from service.suggestions.roles import Guess, Layout
from service.tables import DataSpec, Table

router = guarded_router("/web", "Web page")


@router.get("/schemas")
def read_schemas() -> Json:
    """The JSON Schemas behind the page, other than the methods' options."""
    return _schemas()


@router.get("/requests/{job_id}")
async def read_short_request(job_id: UUID, request: Request, user_id: UserId) -> Response:
    """A job's request as a person would write it, with nothing that goes without saying."""
    return answer(await offload(request, _short_request, user_id, job_id))


@router.get("/guesses/{dataset_id}")
async def read_guesses(dataset_id: UUID, request: Request, user_id: UserId) -> Response:
    """The `data` for each method and for each layout, for a user who leaves the suggestion."""
    return answer(await offload(request, _guesses, user_id, dataset_id))


@router.get("/charts/{job_id}")
async def read_chart(
    job_id: UUID,
    request: Request,
    user_id: UserId,
    group: str | None = None,
    series: str | None = None,
) -> Response:
    return answer(await offload(request, _chart, user_id, job_id, group, series))


def _chart(
    backend: Backend, user_id: UUID, job_id: UUID, group: str | None, series: str | None
) -> IO[bytes]:
    return spooled([orjson.dumps(chart(own_views(backend, user_id, job_id), group, series))])


def _short_request(backend: Backend, user_id: UUID, job_id: UUID) -> IO[bytes]:
    with backend.reader() as session:
        request = get_request(session, user_id, job_id)
    limit = request.time_limit
    short = {
        "method": request.method,
        "data": without_defaults(DataSpec, request.data),
        "params": without_defaults(get_method(request.method).params, request.params),
        **({"time_limit": limit} if limit and limit < backend.settings.max_job_seconds else {}),
    }
    return spooled([orjson.dumps(short)])


def _guesses(backend: Backend, user_id: UUID, dataset_id: UUID) -> IO[bytes]:
    return spooled([orjson.dumps(guesses(own_table(backend, user_id, dataset_id)[1]))])


def guesses(table: Table) -> Json:
    guess = Guess(table)
    return {
        "data": {name: guess.data(**needs) for name, needs in _needs().items()},
        "layouts": {layout: guess.of_layout(layout) for layout in get_args(Layout)},
    }


def without_defaults(model: type[BaseModel], values: Json) -> Json:
    """Drop each value whose absence changes nothing.

    Comparing with the schema's defaults would not do: one option, such as a preset, may move
    the default of another.
    """
    for name in list(values):
        fewer = {key: value for key, value in values.items() if key != name}
        with suppress(ValidationError):
            if model.model_validate(fewer).model_dump() == model(**values).model_dump():
                values = fewer
    return values


@cache
def _schemas() -> dict[str, Any]:
    return {
        "upload": UploadOptions.model_json_schema(),
        "job": JobRequest.model_json_schema(),
        "needs": _needs(),
        "summaries": {
            name: method.summary.model_json_schema() for name, method in all_methods().items()
        },
    }


@cache
def _needs() -> dict[str, dict[str, bool]]:
    """What each method asks of a table. Its example shows whether that includes a time."""
    return {
        name: {
            "timed": "time" in method.example()["data"],
            "histograms": method.takes == "histograms",
        }
        for name, method in all_methods().items()
    }
