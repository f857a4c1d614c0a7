"""`trendsmith.fit`: a whole job in this process, by the code that a server's workers run."""

import hashlib
import json
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast, get_args
from uuid import uuid4

from pydantic import BaseModel, ValidationError

from service.errors import InputError, ServiceError, overdue
from service.http.violations import refusal_of
from service.jobs.requests import REQUESTS, StoredRequest
from service.outputs.packing import PackedResult
from service.outputs.views import FigureName, ResultViews
from service.suggestions import Guess, suggest
from service.tables import ReadOptions, read_table
from service.tables.names import unknown
from trendsmith.client import Result
from trendsmith.client.documents import JobState, Suggestion
from trendsmith.client.encoding import Table, json_bytes, table_bytes
from trendsmith.client.suggestions import adopted
from trendsmith.errors import JobError, UsageError, for_status
from trendsmith.settings import read_settings
from workers.faults import fault_of
from workers.fitting import PreparedJob
from workers.local import WatchedSteps

Checked = TypeVar("Checked", bound=BaseModel)
Progress = Callable[[JobState], object]

_PROGRESS_SECONDS = 0.5


def fit(
    method: str | None,
    table: Table,
    *,
    data: Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    read: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a method on a table, with no server. Results and errors are those of `Client.fit`.

    Parameters
    ----------
    method : such as "surveillance". With None, the one that suits the table is used.
    table : a path, the bytes of a file, a dict of columns, or a pandas or polars frame.
    data : which column is what, such as {"time": "week", "by": "region"}.
    params : the method's options.
    read : how to read the file, such as {"sheet": "Cases"}.
    time_limit : seconds after which to stop. By default there is none.
    progress : is called about twice a second with the `status` and `progress` of the run.
    """
    if any((data or {}).get(source) is not None for source in ("dataset", "table")):
        raise UsageError("The table is the second argument. Datasets are on a server: use Client.")
    content, settings = table_bytes(table), read_settings()
    with _as_client_errors():
        if method is not None and method not in REQUESTS:
            raise unknown("method", method, list(REQUESTS), "method")
        rows = read_table(
            content, _validated(ReadOptions, read or {}, "query"), settings.table_limits
        )
        suggestion = None
        if method is None:
            suggested = cast(Suggestion, suggest(Guess(rows), settings).model_dump())
            suggestion = adopted(suggested, data or {}, params or {})
            method, data, params = suggestion["method"], suggestion["data"], suggestion["params"]
        data = {**(data or {}), "dataset": str(uuid4())}  # it has no name, like an inline table
        body = {"method": method, "data": data, "params": params or {}, "time_limit": time_limit}
        request = StoredRequest.of(_validated(REQUESTS[method], body, "body", method))
        job = PreparedJob(request, rows, hashlib.sha256(content).hexdigest(), settings)
        job.check()
    packed = _run(job, time_limit, progress)
    name = Path(table).name if isinstance(table, str | Path) else None
    views = ResultViews(uuid4(), packed.document, packed.table_rows, packed, name)
    result = Result(json.loads(b"".join(views.document())), LocalFiles(views))
    result.suggestion = suggestion
    return result


@dataclass(frozen=True, slots=True)
class LocalFiles:
    views: ResultViews

    def board(self) -> Any:
        board = self.views.board()
        return board and board.model_dump()

    def table(self, name: str, ending: str) -> bytes:
        with _as_client_errors():
            return b"".join(self.views.csv(name) if ending == "csv" else self.views.json(name))

    def workbook(self) -> bytes:
        with _as_client_errors():
            return self.views.workbook()

    def plot(self, ending: Any, group: str | None, figure: Any = "main") -> bytes:
        with _as_client_errors():
            if ending not in ("png", "svg") or figure not in get_args(FigureName):
                raise InputError("Choose png or svg, and the figure main or diagnostics.")
            return self.views.plot(ending, group, figure)

    def report(self, group: str | None) -> bytes:
        with _as_client_errors():
            return self.views.report(group).encode()


def _run(job: PreparedJob, time_limit: float | None, progress: Progress | None) -> PackedResult:
    """On a thread of its own, since compiled code would keep this one from hearing Ctrl-C."""
    steps, started = WatchedSteps(), time.monotonic()
    outcome: Future[PackedResult] = Future()

    def work() -> None:
        try:
            outcome.set_result(job.run(steps))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        while not wait([outcome], min(_PROGRESS_SECONDS, time_limit or 1)).done:
            if time_limit and time.monotonic() >= started + time_limit:
                raise JobError.of(overdue(time_limit))
            if progress:
                progress({"status": "running", "progress": steps.progress})
    finally:
        steps.is_wanted = False
    try:
        packed = outcome.result()
    except Exception as error:
        raise JobError.of(fault_of(error)) from error
    if progress:
        progress({"status": "succeeded", "progress": 1.0})
    return packed


def _validated(model: type[Checked], value: Mapping[str, Any], *place: str) -> Checked:
    """Checked as the JSON that a server would get, and refused in a server's words."""
    body = json.loads(json_bytes(value))
    try:
        return model.model_validate(body)
    except ValidationError as error:
        raise refusal_of(error, body, *place) from None


@contextmanager
def _as_client_errors() -> Iterator[None]:
    try:
        yield
    except ServiceError as error:
        raise for_status(error.status).of(error.as_fault(), status=error.status) from None
