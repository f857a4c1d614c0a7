"""Webhooks as the API takes and shows them."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated, Literal
from uuid import UUID

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, HttpUrl

from service.http.paging import Resource
from service.schemas import Options


class Event(StrEnum):
    JOB_SUCCEEDED = "job.succeeded"
    JOB_FAILED = "job.failed"
    JOB_CANCELLED = "job.cancelled"
    ALERTS_NEW = "alerts.new"
    SCHEDULE_REFUSED = "schedule.refused"
    SCHEDULE_STALE = "schedule.stale"


def _without_credentials(url: HttpUrl) -> HttpUrl:
    if url.username or url.password:
        raise ValueError("leave out the user name and password, which are never sent")
    return url


Url = Annotated[HttpUrl, AfterValidator(_without_credentials)]
Events = Annotated[list[Event], Field(min_length=1, max_length=len(Event))]
Target = Annotated[
    Url | Annotated[str, Field(pattern="^mailto:", max_length=2000)],
    Field(union_mode="left_to_right"),
]
Format = Literal["standard", "slack", "teams"]

FOR_PROGRAMS = [Event.JOB_SUCCEEDED, Event.JOB_FAILED, Event.JOB_CANCELLED]
FOR_PEOPLE = [Event.ALERTS_NEW, Event.JOB_FAILED, Event.SCHEDULE_REFUSED, Event.SCHEDULE_STALE]


class WebhookCreate(Options):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    url: Target
    """Where to post, or `mailto:` and addresses."""
    events: Events | None = None
    """Default: the three of jobs; for chat and mail, new alerts and whatever keeps a run from
    giving a current result."""
    format: Format = "standard"
    """Signed JSON for a program, or a message for a Slack or a Teams channel."""
    link: bool = True
    """Whether chat and mail get a link that opens the result without a key."""
    schedule_id: UUID | None = None
    """Hear of this schedule's jobs alone. Default: all your jobs."""


class WebhookChange(Options):
    """What is left out stays as it is."""

    model_config = ConfigDict(extra="forbid")

    url: Target | None = None
    events: Events | None = None
    active: bool | None = None


class WebhookRead(Resource):
    url: str
    events: list[Event]
    format: Format
    schedule_id: UUID | None
    active: bool
    """An answer of 410 switches a webhook off."""


class NewWebhook(WebhookRead):
    secret: str
    """Verifies the signatures. It is shown this once."""


class Attempt(BaseModel):
    at: datetime
    status_code: int | None = None
    error: str | None = None


class DeliveryRead(Resource):
    job_id: UUID | None
    """Null for what befell a schedule."""
    event: Event | Literal["webhook.test"]
    status: Literal["pending", "delivered", "failed"]
    next_attempt_at: datetime | None
    attempts: list[Attempt]
