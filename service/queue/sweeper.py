"""Repairs what crashes leave behind: lapsed leases, overdue jobs and lost messages."""

from uuid import UUID

import structlog
from sqlalchemy import ColumnElement, and_, func, select, update
from sqlalchemy.orm import Session

from service.backend import Backend
from service.db.engine import Lock
from service.db.models import Job, Shard, ShardStatus
from service.errors import overdue
from service.queue import transitions
from service.queue.leases import claimable

_MAX_RINGS = 1000

log = structlog.get_logger()


def sweep(backend: Backend) -> None:
    """One pass. Of several API processes, only one sweeps at a time."""
    with backend.transaction() as session:
        if not session.scalar(select(func.pg_try_advisory_xact_lock(int(Lock.SWEEP)))):
            return
        for job in _lock_jobs(session, Job.deadline < func.now()):
            _fail_overdue(session, job)
        for job in _lock_jobs(session, Job.id.in_(select(Shard.job_id).where(_lapsed()))):
            _requeue_lapsed(session, job, backend.settings.max_attempts)
        waiting = claimable(session, backend.settings)
    if waiting and (backlog := backend.broker.backlog()) is not None:
        backend.broker.ring(min(waiting - backlog, _MAX_RINGS))


def _lock_jobs(session: Session, condition: ColumnElement[bool]) -> list[Job]:
    """A job that is locked is being worked on, and can wait for the next pass."""
    jobs = select(Job).where(condition, Job.finished_at.is_(None))
    return list(session.scalars(jobs.with_for_update(key_share=True, skip_locked=True)))


def _lapsed(job_id: UUID | None = None) -> ColumnElement[bool]:
    lapsed = and_(Shard.status == ShardStatus.RUNNING, Shard.lease_until < func.now())
    return and_(lapsed, Shard.job_id == job_id) if job_id else lapsed


def _fail_overdue(session: Session, job: Job) -> None:
    log.warning("job_overdue", job_id=str(job.id))
    transitions.fail(session, job, overdue(job.time_limit))


def _requeue_lapsed(session: Session, job: Job, max_attempts: int) -> None:
    attempts = session.scalars(
        update(Shard)
        .where(_lapsed(job.id))
        .values(status=ShardStatus.QUEUED, lease_until=None, queued_at=func.now())
        .returning(Shard.attempt)
    ).all()
    log.warning("leases_lapsed", job_id=str(job.id), attempts=list(attempts))
    if max(attempts, default=0) < max_attempts:
        job.shards_retried += len(attempts)
        return
    detail = (
        f"A worker was lost on each of {max_attempts} attempts at one part of this job, most "
        "likely for lack of memory. Fit less data, or ask the operator to read the workers' logs."
    )
    transitions.fail(session, job, {"code": "worker_lost", "detail": detail})
