"""A schedule's latest result, which must not pass for a current one when it is not."""

from dataclasses import replace
from uuid import UUID

from sqlalchemy.orm import Session

from service.backend import Backend
from service.coverage import OUTDATED, flagged
from service.db.models import JobStatus, Schedule
from service.db.owned import get_owned
from service.errors import NotFoundError
from service.outputs.store import load_for_readers
from service.outputs.views import ResultViews
from service.schedules.history import last_job


def latest_views(
    backend: Backend, session: Session, user_id: UUID, schedule_id: UUID
) -> ResultViews:
    schedule = get_owned(session, Schedule, user_id, schedule_id)
    if (job := last_job(session, schedule_id, JobStatus.SUCCEEDED)) is None:
        raise NotFoundError(
            f"No run of this schedule has succeeded yet. POST /v1/schedules/{schedule_id}/run "
            "starts one."
        )
    views = load_for_readers(backend, session, job)
    if schedule.trouble is None:
        return views
    return replace(views, findings=flagged(views.findings, OUTDATED, schedule.trouble))
