"""Datasets, jobs, schedules and webhooks. A call takes an id, or the document that has it."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar
from uuid import UUID, uuid4

from trendsmith.client.documents import (
    Dataset,
    Delivery,
    Job,
    JobStatus,
    Json,
    Link,
    Resource,
    Run,
    Schedule,
    Webhook,
)
from trendsmith.client.encoding import Table, columns_of, json_bytes, table_bytes
from trendsmith.client.files import ServerFiles
from trendsmith.client.result import Result
from trendsmith.client.transport import Request, Transport, segment
from trendsmith.errors import NotFoundError

Reference: TypeAlias = str | UUID | Resource
Item = TypeVar("Item", bound=Resource)


def id_of(reference: Reference) -> str:
    return reference["id"] if isinstance(reference, dict) else str(reference)


class _Collection(Generic[Item]):
    _root: ClassVar[str]

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def get(self, item: Reference, /) -> Item:
        return self._transport.get(self._path(item))

    def delete(self, item: Reference, /) -> None:
        self._transport.send(Request("DELETE", self._path(item)))

    def _path(self, item: Reference, *steps: str) -> str:
        return "/".join([self._root, segment(id_of(item)), *steps])


class Datasets(_Collection[Dataset]):
    """Here a name does for an id, and stands for its newest version."""

    _root = "/v1/datasets"

    def create(self, table: Table, name: str | None = None, **read: Any) -> Dataset:
        # A repeat adds a version with the same content, which changes no result.
        request = Request("POST", self._root, {"name": name, **read}, table_bytes(table))
        return self._transport.json(request)

    def ensure(self, table: Table, **read: Any) -> Dataset:
        """Upload a table under a name made from its content, unless it is there already."""
        content = table_bytes(table)
        digest = hashlib.sha256(json_bytes(sorted(read.items())))
        digest.update(content)
        name = f"fit-{digest.hexdigest()[:24]}"
        return self._newest(name) or self.create(content, name, **read)

    def list(self, name: str | None = None) -> Iterator[Dataset]:
        """Every version, newest first."""
        return self._transport.pages(self._root, name=name)

    def _newest(self, name: str) -> Dataset | None:
        return next(self._transport.pages(self._root, name=name, limit=1), None)

    def _path(self, item: Reference, *steps: str) -> str:
        try:
            return super()._path(UUID(id_of(item)), *steps)
        except ValueError:
            if newest := self._newest(id_of(item)):
                return super()._path(newest, *steps)
        raise NotFoundError(f"You have no dataset {item!r}. Check its name.", code="not_found")


class _Shared(_Collection[Item]):
    def share(self, item: Reference, *, days: float | None = None) -> Link:
        """Make a read-only page that needs no key. Keep its `url`: it is shown this once."""
        body = {} if days is None else {"expires_in_days": days}
        return self._transport.json(Request("POST", self._path(item, "links"), body=body))

    def links(self, item: Reference) -> Iterator[Link]:
        return self._transport.pages(self._path(item, "links"))

    def revoke(self, item: Reference, link: Reference) -> None:
        self._transport.send(Request("DELETE", self._path(item, "links", segment(id_of(link)))))


class Jobs(_Shared[Job]):
    _root = "/v1/jobs"

    def create(self, request: Mapping[str, Any], *, idempotency_key: str | None = None) -> Job:
        """Queue a whole job request. The same key again gives the same job."""
        data = request.get("data")
        if isinstance(data, Mapping) and data.get("table") is not None:
            request = {**request, "data": {**data, "table": columns_of(data["table"])}}
        headers = {"Idempotency-Key": idempotency_key or uuid4().hex}
        return self._transport.json(Request("POST", self._root, body=request, headers=headers))

    def get(self, job: Reference, /, *, wait: float = 0) -> Job:
        """The job as it is now, or when it has ended if that is within `wait` seconds."""
        headers = {"Prefer": f"wait={wait:.3f}"}
        return self._transport.json(Request("GET", self._path(job), headers=headers))

    def list(
        self,
        *,
        status: JobStatus | None = None,
        method: str | None = None,
        dataset_id: str | None = None,
        schedule_id: str | None = None,
    ) -> Iterator[Job]:
        """Newest first."""
        return self._transport.pages(
            self._root, status=status, method=method, dataset_id=dataset_id, schedule_id=schedule_id
        )

    def request(self, job: Reference) -> Json:
        """What was asked, with every default filled in. `Client.run` takes it as it is."""
        return self._transport.get(self._path(job, "request"))

    def result(self, job: Reference, *, tables: bool = True) -> Result:
        """Of a job that has succeeded. Without `tables`, each is fetched when it is first used."""
        document = self._transport.get(self._path(job, "result"), tables=tables)
        return Result(document, ServerFiles(self._transport, document["job_id"]))

    def cancel(self, job: Reference) -> Job:
        return self._transport.json(Request("POST", self._path(job, "cancel")))


class Schedules(_Shared[Schedule]):
    _root = "/v1/schedules"

    def create(
        self,
        cron: str,
        job: Mapping[str, Any],
        *,
        name: str = "",
        timezone: str = "UTC",
        skip_unchanged: bool = False,
        paused: bool = False,
        source_url: str | None = None,
        source_read: Mapping[str, Any] | None = None,
    ) -> Schedule:
        """Run a job request at set times, on the newest version of the dataset that it names."""
        body: Json = {"cron": cron, "job": job, "name": name, "timezone": timezone}
        body |= {"skip_unchanged": skip_unchanged, "paused": paused}
        source = {"source_url": source_url, "source_read": source_read}
        body |= {name: value for name, value in source.items() if value}
        return self._transport.json(Request("POST", self._root, body=body, repeatable=False))

    def list(self) -> Iterator[Schedule]:
        return self._transport.pages(self._root)

    def change(self, schedule: Reference, **changes: Any) -> Schedule:
        """Give any of the arguments of `create` a new value."""
        return self._transport.json(Request("PATCH", self._path(schedule), body=changes))

    def pause(self, schedule: Reference) -> Schedule:
        return self.change(schedule, paused=True)

    def resume(self, schedule: Reference) -> Schedule:
        return self.change(schedule, paused=False)

    def run(self, schedule: Reference) -> Job:
        """Start a run now."""
        return self._transport.json(Request("POST", self._path(schedule, "run"), repeatable=False))

    def history(self, schedule: Reference) -> Iterator[Run]:
        """What happened at each slot, newest first."""
        return self._transport.pages(self._path(schedule, "runs"))

    def latest(self, schedule: Reference, *, tables: bool = True) -> Result:
        """The result of the last run that succeeded."""
        document = self._transport.get(self._path(schedule, "latest"), tables=tables)
        report = self._path(schedule, "latest", "report.html")
        return Result(document, ServerFiles(self._transport, document["job_id"], report))


class Webhooks(_Collection[Webhook]):
    _root = "/v1/webhooks"

    def create(
        self,
        url: str,
        *,
        events: Sequence[str] | None = None,
        schedule_id: str | None = None,
        format: str = "standard",
        link: bool = True,
    ) -> Webhook:
        """Keep the `secret` of the answer: it is shown this once."""
        body: Json = {"url": url, "schedule_id": schedule_id, "format": format, "link": link}
        if events is not None:
            body["events"] = events
        return self._transport.json(Request("POST", self._root, body=body, repeatable=False))

    def list(self) -> Iterator[Webhook]:
        return self._transport.pages(self._root)

    def change(self, webhook: Reference, **changes: Any) -> Webhook:
        """Give `url`, `events` or `active` a new value."""
        return self._transport.json(Request("PATCH", self._path(webhook), body=changes))

    def test(self, webhook: Reference) -> Delivery:
        """Send a trial message. `deliveries` shows how it went."""
        return self._transport.json(Request("POST", self._path(webhook, "test"), repeatable=False))

    def rotate(self, webhook: Reference) -> Webhook:
        """Make a new `secret`. For a day, messages are signed with the old one as well."""
        return self._transport.json(
            Request("POST", self._path(webhook, "secret"), repeatable=False)
        )

    def deliveries(self, webhook: Reference) -> Iterator[Delivery]:
        """Each message, with every attempt to send it, newest first."""
        return self._transport.pages(self._path(webhook, "deliveries"))
