"""Clearing out what is past its time. An expired job leaves a stub, so that it answers 410."""

from datetime import timedelta

from sqlalchemy import delete, exists, func, or_, select
from sqlalchemy.orm import aliased

from service.backend import Backend
from service.db.models import Delivery, Job, JobStatus, Link, ScheduleRun, Worker
from service.jobs.store import discard_contents

_STUB_LIFE = timedelta(days=365)


def expire_one_job(backend: Backend) -> bool:
    """False if none was due. A result stays while a link opens it, or a schedule needs it.

    A schedule needs its latest result, and the one before to say what has changed.
    """
    cutoff = func.now() - timedelta(days=backend.settings.retention_days)
    newer = aliased(Job)
    is_superseded = exists().where(
        newer.schedule_id == Job.schedule_id,
        newer.status == JobStatus.SUCCEEDED,
        newer.created_at > Job.created_at,
        newer.finished_at < cutoff,
    )
    due = select(Job).where(
        ~Job.expired,
        Job.finished_at < cutoff,
        ~exists().where(Link.job_id == Job.id, Link.expires_at > func.now()),
        or_(Job.schedule_id.is_(None), Job.status != JobStatus.SUCCEEDED, is_superseded),
    )
    with backend.transaction() as session:
        job = session.scalar(due.limit(1).with_for_update(of=Job, skip_locked=True))
        if job is None:
            return False
        discard_contents(session, job)
        job.expired = True
        job.data = job.params = {}
        job.error = job.idempotency_key = None
    return True


def prune_logs(backend: Backend) -> None:
    cutoff = func.now() - timedelta(days=backend.settings.retention_days)
    for statement in (
        delete(Job).where(Job.expired, Job.finished_at < cutoff - _STUB_LIFE),
        delete(ScheduleRun).where(ScheduleRun.created_at < cutoff),
        delete(Delivery).where(Delivery.created_at < cutoff, Delivery.next_attempt_at.is_(None)),
        delete(Link).where(Link.expires_at < func.now()),
        delete(Worker).where(Worker.alive_until < func.now()),
    ):
        with backend.transaction() as session:
            session.execute(statement.execution_options(synchronize_session=False))
