"""From a table to a result in one call, or step by step."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import Any, Self, TypeAlias
from uuid import uuid4

from trendsmith.client.address import require_key, require_url
from trendsmith.client.documents import Dataset, Job, Json, Method
from trendsmith.client.encoding import Table
from trendsmith.client.resources import Datasets, Jobs, Reference, Schedules, Webhooks
from trendsmith.client.result import Result
from trendsmith.client.suggestions import adopted
from trendsmith.client.transport import RETRY_SECONDS, TIMEOUT_SECONDS, Transport
from trendsmith.errors import JobError, TrendsmithError, UsageError, WaitTimeoutError

Progress: TypeAlias = Callable[[Job], object]
Options: TypeAlias = Mapping[str, Any]

_WATCHED_POLL_SECONDS, _POLL_SECONDS = 0.5, 20.0
_SHORTEST_POLL_SECONDS = 0.1  # a server that is stopping answers long polls at once
_CANCEL_SECONDS = 5


class Client:
    """One user of a Trendsmith server. Threads may share it.

    Parameters
    ----------
    url : default TRENDSMITH_URL, else that of `trendsmith serve` on this machine.
    api_key : default TRENDSMITH_API_KEY, else the local server's key if `url` is that server.
    timeout : seconds to wait for one answer.
    retry_seconds : for how long a request is tried again when the server is away or busy.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout: float = TIMEOUT_SECONDS,
        retry_seconds: float = RETRY_SECONDS,
    ) -> None:
        self.url = require_url(url)
        key = require_key(api_key, self.url)
        self._transport = Transport(self.url, key, timeout=timeout, retry_seconds=retry_seconds)
        self._longest_poll = min(_POLL_SECONDS, timeout / 2)
        self.datasets = Datasets(self._transport)
        self.jobs = Jobs(self._transport)
        self.schedules = Schedules(self._transport)
        self.webhooks = Webhooks(self._transport)

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    def methods(self) -> list[Method]:
        """The server's methods, each with the schema of its options and an example request."""
        return self._transport.get("/v1/methods")

    def usage(self) -> Json:
        """What you hold now, in `used`, and your `limits`."""
        return self._transport.get("/v1/usage")

    def fit(
        self,
        method: str | None,
        table: Table | None = None,
        data: Options | None = None,
        params: Options | None = None,
        *,
        read: Options | None = None,
        time_limit: float | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Upload a table, run a method on it and wait. Ctrl-C cancels the job.

        Parameters
        ----------
        method : such as "surveillance". With None, the server's suggestion is followed.
        table : a path, the bytes of a file, a dict of columns, or a pandas or polars frame.
            Leave it out when `data` names a `dataset`.
        data : which column is what, such as {"time": "week"}.
        params : the method's options.
        read : how to read the file, such as {"sheet": "Cases"}.
        time_limit : seconds after which the server stops the job.
        progress : is called with the job about twice a second.
        """
        request, suggestion = self._request(method, table, data, params, read, time_limit), None
        if method is None:
            if not request["data"].get("dataset"):
                raise UsageError("Without a method, give the table as `table`, or name a dataset.")
            dataset = self.datasets.get(request["data"]["dataset"])
            suggestion = adopted(dataset.get("suggestion"), request["data"], request["params"])
            request |= {part: dict(suggestion)[part] for part in ("method", "data", "params")}
        result = self.run(request, progress=progress)
        result.suggestion = suggestion
        return result

    def run(self, request: Options, *, progress: Progress | None = None) -> Result:
        """Post a whole job request and wait for its result. Ctrl-C cancels the job."""
        key, job = uuid4().hex, None
        try:
            job = self.jobs.create(request, idempotency_key=key)
            return self.wait(job, progress=progress)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(self._withdraw(job, request, key))
            raise

    def upload(self, table: Table, name: str | None = None, **read: Any) -> Dataset:
        """Store a table. The answer says how it was read; the same name again is a new version."""
        return self.datasets.create(table, name, **read)

    def submit(
        self,
        method: str,
        table: Table | None = None,
        data: Options | None = None,
        params: Options | None = None,
        *,
        read: Options | None = None,
        time_limit: float | None = None,
        idempotency_key: str | None = None,
    ) -> Job:
        """As `fit`, but return as soon as the job is queued."""
        request = self._request(method, table, data, params, read, time_limit)
        return self.jobs.create(request, idempotency_key=idempotency_key)

    def wait(
        self, job: Reference, *, progress: Progress | None = None, timeout: float | None = None
    ) -> Result:
        """The job's result, or a `JobError`. After a timeout or Ctrl-C the job goes on."""
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        poll = min(_WATCHED_POLL_SECONDS if progress else math.inf, self._longest_poll)
        while True:
            asked = time.monotonic()
            now = self.jobs.get(job, wait=max(0, min(poll, deadline - asked)))
            if progress:
                progress(now)
            if now["status"] == "succeeded":
                return self.jobs.result(now)
            if now["finished_at"]:
                raise _failure(now)
            if time.monotonic() >= deadline:
                message = f"The job {now['id']} is still {now['status']}. Wait again, or cancel it."
                raise WaitTimeoutError(message, job_id=now["id"])
            time.sleep(max(0, asked + _SHORTEST_POLL_SECONDS - time.monotonic()))

    def _withdraw(self, job: Job | None, request: Options, key: str) -> str:
        """Cancel, and say how it went. If the job was still on its way back, the key finds it."""
        with closing(self._transport.hasty(_CANCEL_SECONDS)) as transport:
            jobs = Jobs(transport)
            try:
                job = jobs.cancel(job or jobs.create(request, idempotency_key=key))
            except TrendsmithError as error:
                return f"No job was cancelled. {error}"
        return f"The job {job['id']} is cancelled."

    def _request(
        self,
        method: str | None,
        table: Table | None,
        data: Options | None,
        params: Options | None,
        read: Options | None,
        time_limit: float | None,
    ) -> Json:
        data = dict(data or {})
        if table is None and read:
            raise UsageError(
                "Reading options apply to a file, and a dataset has been read already."
            )
        if table is not None:
            if data.get("dataset") is not None or data.get("table") is not None:
                raise UsageError("Give either a table or the name of a dataset, not both.")
            data["dataset"] = self.datasets.ensure(table, **(read or {}))["id"]
        return {"method": method, "data": data, "params": params or {}, "time_limit": time_limit}


def _failure(job: Job) -> JobError:
    fault = job["error"] or {"code": "cancelled", "detail": "The job was cancelled."}
    return JobError.of(fault, job_id=job["id"])
