"""The jobs that a schedule has started."""

from datetime import datetime
from uuid import UUID

from sqlalchemy import select
from sqlalchemy.orm import Session

from service.db.models import Job, JobStatus


def last_job(
    session: Session,
    schedule_id: UUID,
    status: JobStatus | None = None,
    before: datetime | None = None,
) -> Job | None:
    jobs = select(Job).where(Job.schedule_id == schedule_id, ~Job.expired)
    if status:
        jobs = jobs.where(Job.status == status)
    if before:
        jobs = jobs.where(Job.created_at < before)
    return session.scalar(jobs.order_by(Job.created_at.desc()).limit(1))
