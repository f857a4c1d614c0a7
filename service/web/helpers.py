"""/v1/web: answers that only the page asks for. They change with it, and are no public API."""

from contextlib import suppress
from functools import cache
from typing import Any, get_args
from uuid import UUID

from pydantic import BaseModel, ValidationError

from service.datasets.routes import with_table
from service.datasets.schemas import UploadOptions
from service.http.guard import AppBackend, UserId, guarded_router
from service.jobs.requests import JobRequest
from service.jobs.routes import read_job_request
from service.methods import all_methods, get_method
from service.results import Json
from service.suggestions.roles import Guess, Layout
from service.tables import DataSpec, Table

router = guarded_router("/web", "Web page")


@router.get("/schemas")
def read_schemas() -> Json:
    """The JSON Schemas behind the page, other than the methods' options."""
    return _schemas()


@router.get("/requests/{job_id}")
def read_short_request(job_id: UUID, user_id: UserId, backend: AppBackend) -> Json:
    """A job's request as a person would write it, with nothing that goes without saying."""
    request = read_job_request(job_id, user_id, backend)
    limit = request.time_limit
    return {
        "method": request.method,
        "data": without_defaults(DataSpec, request.data),
        "params": without_defaults(get_method(request.method).params, request.params),
        **({"time_limit": limit} if limit and limit < backend.settings.max_job_seconds else {}),
    }


@router.get("/guesses/{dataset_id}")
async def read_guesses(dataset_id: UUID, user_id: UserId, backend: AppBackend) -> Json:
    """The `data` for each method and for each layout, for a user who leaves the suggestion."""
    return await with_table(dataset_id, user_id, backend, lambda _, table: guesses(table))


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
