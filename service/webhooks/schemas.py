"""Webhooks as the API takes and shows them."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated, Literal
from uuid import UUID

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, HttpUrl

from service.http.paging import Resource


class Event(StrEnum):
    JOB_SUCCEEDED = "job.succeeded"
    JOB_FAILED = "job.failed"
    JOB_CANCELLED = "job.cancelled"
    ALERTS_NEW = "alerts.new"
    SCHEDULE_REFUSED = "schedule.refused"


def _without_credentials(url: HttpUrl) -> HttpUrl:
    if url.username or url.password:
        raise ValueError("leave out the user name and password; check the signature instead")
    return url


Url = Annotated[HttpUrl, AfterValidator(_without_credentials)]
Events = Annotated[list[Event], Field(min_length=1, max_length=len(Event))]


class WebhookCreate(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    url: Url
    events: Events = [Event.JOB_SUCCEEDED, Event.JOB_FAILED, Event.JOB_CANCELLED]
    """`alerts.new` is sent only for a result with alerts that the run before did not have."""
    schedule_id: UUID | None = None
    """Hear of this schedule's jobs alone. Default: all your jobs."""


class WebhookChange(BaseModel):
    """What is left out stays as it is."""

    model_config = ConfigDict(extra="forbid")

    url: Url | None = None
    events: Events | None = None
    active: bool | None = None


class WebhookRead(Resource):
    url: str
    events: list[Event]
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
    event: Event
    status: Literal["pending", "delivered", "failed"]
    next_attempt_at: datetime | None
    attempts: list[Attempt]
