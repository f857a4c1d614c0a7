"""The API's JSON documents, as typed dicts. Ids are text, and times are ISO 8601 text."""

from typing import Any, Literal, NotRequired, TypedDict

Json = dict[str, Any]
Columns = dict[str, list[Any]]
JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Resource(TypedDict):
    id: str
    created_at: str


class Fault(TypedDict):
    code: str
    detail: str
    field: str | None
    row: int | None
    column: str | None


class Notice(TypedDict):
    code: str
    message: str
    severity: NotRequired[Literal["doubt", "note"]]  # not in results of release 0.1


class Group(TypedDict):
    group: str
    summary: Json | None
    warnings: list[Notice]
    error: Fault | None


class Method(TypedDict):
    name: str
    title: str
    description: str
    params: Json
    has_report: bool
    example: Json


class Suggestion(TypedDict):
    method: str
    data: Json
    params: Json
    reasons: list[str]
    question: str | None
    choices: list[Json]  # each with its `answer`, `method`, `data` and `params`


class Dataset(Resource):
    name: str | None
    version: int
    sha256: str
    rows: int
    columns: list[Json]
    reading: Json
    stored_bytes: int
    preview: NotRequired[Columns]  # not in lists
    suggestion: NotRequired[Suggestion | None]  # nor this


class JobState(TypedDict):
    status: JobStatus
    progress: float


class Job(Resource, JobState):
    method: str
    started_at: str | None
    finished_at: str | None
    time_limit: float
    error: Fault | None
    dataset_id: str | None
    schedule_id: str | None
    shards_total: int
    shards_done: int
    shards_retried: int
    links: dict[str, str]


class Schedule(Resource):
    name: str
    cron: str
    timezone: str
    job: Json
    skip_unchanged: bool
    paused: bool
    next_run_at: str | None
    source_url: str | None
    source_read: Json | None
    trouble: str | None


class Link(Resource):
    job_id: str | None
    expires_at: str
    url: NotRequired[str]  # only when it is created


class Run(Resource):
    due_at: str | None
    outcome: str
    detail: str | None
    job_id: str | None
    headline: str | None


class Webhook(Resource):
    url: str
    events: list[str]
    format: str
    schedule_id: str | None
    active: bool
    secret: NotRequired[str]  # only when it is created


class Delivery(Resource):
    job_id: str | None
    event: str
    status: str
    next_attempt_at: str | None
    attempts: list[Json]
