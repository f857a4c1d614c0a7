"""/v1/jobs/{id}/links and /v1/schedules/{id}/links"""

from datetime import datetime
from typing import Annotated
from uuid import UUID

from fastapi import Request
from pydantic import ConfigDict, Field
from sqlalchemy import ColumnElement, delete

from service.backend import Backend
from service.db.models import Job, Link, Schedule
from service.db.owned import get_owned
from service.errors import NotFoundError
from service.http.guard import AppBackend, UserId, base_url, guarded_router
from service.http.paging import Page, Pager, Resource
from service.http.problems import problems
from service.jobs.store import get_succeeded_job
from service.links.store import USUAL_DAYS, create_link
from service.schemas import Options
from service.users.quotas import reserve_row

router = guarded_router("", "Links")

_MOST_LINKS = 10_000


class LinkCreate(Options):
    model_config = ConfigDict(extra="forbid")

    expires_in_days: Annotated[float, Field(gt=0, le=366)] = USUAL_DAYS


class LinkRead(Resource):
    job_id: UUID | None
    """Null for a link to a schedule's latest result."""
    expires_at: datetime


class NewLink(LinkRead):
    url: str
    """Whoever has it can read the report. It is shown this once."""


@router.post("/jobs/{job_id}/links", status_code=201, responses=problems(409, 410, 413))
def create_job_link(
    job_id: UUID,
    request: Request,
    user_id: UserId,
    backend: AppBackend,
    body: LinkCreate | None = None,
) -> NewLink:
    """A read-only page of this job's result, which needs no key."""
    with backend.reader() as session:
        get_succeeded_job(session, user_id, job_id)
    return _create(request, Job, job_id, body)


@router.post("/schedules/{schedule_id}/links", status_code=201, responses=problems(413))
def create_schedule_link(
    schedule_id: UUID, request: Request, body: LinkCreate | None = None
) -> NewLink:
    """A read-only page that always shows this schedule's latest result, and needs no key."""
    return _create(request, Schedule, schedule_id, body)


@router.get("/jobs/{job_id}/links")
def list_job_links(
    job_id: UUID, pager: Pager, user_id: UserId, backend: AppBackend
) -> Page[LinkRead]:
    """The links that open this job, newest first."""
    with backend.reader() as session:
        get_owned(session, Job, user_id, job_id)
        return pager.page(session, Link, LinkRead, Link.job_id == job_id)


@router.get("/schedules/{schedule_id}/links")
def list_schedule_links(
    schedule_id: UUID, pager: Pager, user_id: UserId, backend: AppBackend
) -> Page[LinkRead]:
    """Its own links, and those that its messages gave to single runs, newest first."""
    with backend.reader() as session:
        get_owned(session, Schedule, user_id, schedule_id)
        return pager.page(session, Link, LinkRead, Link.schedule_id == schedule_id)


@router.delete("/jobs/{job_id}/links/{link_id}", status_code=204)
def revoke_job_link(job_id: UUID, link_id: UUID, user_id: UserId, backend: AppBackend) -> None:
    """Make a link useless at once."""
    _revoke(backend, Link.id == link_id, Link.user_id == user_id, Link.job_id == job_id)


@router.delete("/schedules/{schedule_id}/links/{link_id}", status_code=204)
def revoke_schedule_link(
    schedule_id: UUID, link_id: UUID, user_id: UserId, backend: AppBackend
) -> None:
    """Make a link useless at once."""
    _revoke(backend, Link.id == link_id, Link.user_id == user_id, Link.schedule_id == schedule_id)


def _create(
    request: Request, kind: type[Job | Schedule], row_id: UUID, body: LinkCreate | None
) -> NewLink:
    user_id, days = request.state.caller.user_id, (body or LinkCreate()).expires_in_days
    with request.app.state.backend.transaction() as session:
        get_owned(session, kind, user_id, row_id, lock=True)
        reserve_row(session, user_id, Link, _MOST_LINKS)
        target = {f"{kind.__name__.lower()}_id": row_id}
        link, url = create_link(session, user_id, base_url(request), days=days, **target)
    return NewLink(url=url, **dict(LinkRead.model_validate(link)))


def _revoke(backend: Backend, *where: ColumnElement[bool]) -> None:
    with backend.transaction() as session:
        if session.scalar(delete(Link).where(*where).returning(Link.id)) is None:
            raise NotFoundError("There is no such link here. GET …/links lists them.")
