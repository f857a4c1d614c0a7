"""A schedule's latest result, which must not pass for a current one when it is not."""

from dataclasses import replace
from uuid import UUID

from sqlalchemy.orm import Session

from service.backend import Backend
from service.coverage import NO_NEW_DATA, OUTDATED, STALE, flagged
from service.db.engine import database_time
from service.db.models import JobStatus, Schedule
from service.db.owned import get_owned
from service.errors import NotFoundError
from service.outputs.store import load_for_readers
from service.outputs.views import ResultViews
from service.schedules.calendar import next_slot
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
    trouble = schedule.trouble
    due_at = (
        next_slot(schedule.cron, schedule.timezone, job.created_at) if schedule.paused else None
    )
    if trouble is None and due_at and due_at < database_time(session):
        trouble = f"The schedule is paused, and has not run since {job.created_at:%Y-%m-%d}."
    if trouble is None:
        return views
    code = STALE if trouble.startswith(NO_NEW_DATA) else OUTDATED
    return replace(views, findings=flagged(views.findings, code, trouble))
