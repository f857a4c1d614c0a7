"""Schedules as the API takes and shows them."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated, Any, Literal
from uuid import UUID

from pydantic import AfterValidator, ConfigDict, Field

from service.http.paging import Resource
from service.jobs.requests import JobCreate, JobRequest, StoredRequest
from service.schedules.calendar import checked_cron, checked_timezone
from service.schemas import Options
from service.tables import ReadOptions
from service.webhooks.schemas import Url


def _fits_a_dataset(job: JobRequest) -> JobRequest:
    if job.data.dataset is None:
        raise ValueError("a schedule needs `data.dataset`; upload the table under a name")
    return job


Name = Annotated[str, Field(max_length=200)]
Cron = Annotated[str, Field(max_length=200, examples=["30 6 * * *"]), AfterValidator(checked_cron)]
Timezone = Annotated[str, Field(examples=["Europe/Berlin"]), AfterValidator(checked_timezone)]
ScheduledJob = Annotated[JobCreate, AfterValidator(_fits_a_dataset)]


class ScheduleCreate(Options):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    name: Name = ""
    cron: Cron
    """Minute, hour, day, month and weekday."""
    timezone: Timezone = "UTC"
    job: ScheduledJob
    """As for POST /v1/jobs. Each run fits the newest version of the dataset that it names."""
    skip_unchanged: bool = False
    """Skip a run when the data and the request are those of the last, and that succeeded."""
    paused: bool = False
    source_url: Url | None = None
    """Each run first fetches the file from there, as a new version of the dataset."""
    source_read: ReadOptions | None = None
    """How to read that file, or one that is uploaded on the schedule's page. Default: as the
    dataset was read."""


class ScheduleChange(Options):
    """What is left out stays as it is."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    name: Name | None = None
    cron: Cron | None = None
    timezone: Timezone | None = None
    job: ScheduledJob | None = None
    skip_unchanged: bool | None = None
    paused: bool | None = None
    source_url: Url | Literal[""] | None = None
    """An empty one ends the fetching."""
    source_read: ReadOptions | None = None


class ScheduleRead(Resource):
    name: str
    cron: str
    timezone: str
    job: StoredRequest
    skip_unchanged: bool
    paused: bool
    next_run_at: datetime | None
    """Null while paused."""
    source_url: str | None
    source_read: dict[str, Any] | None
    trouble: str | None
    """Why its latest result is not a current one: stale data, or a run that did not succeed."""


class Outcome(StrEnum):
    STARTED = "started"
    SKIPPED_UNCHANGED = "skipped_unchanged"
    SKIPPED_OVERLAP = "skipped_overlap"
    REFUSED = "refused"


class RunRead(Resource):
    due_at: datetime | None
    """Null for a run started by hand."""
    outcome: Outcome
    detail: str | None
    """Why no job was started."""
    job_id: UUID | None
    headline: str | None
    """What the run found, or why it failed."""
