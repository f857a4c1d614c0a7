"""Repairs what crashes leave behind: lapsed leases, overdue jobs and lost messages."""

import math
import time

import structlog
from sqlalchemy import ColumnElement, and_, case, func, or_, select, update
from sqlalchemy.orm import Session

from service.backend import Backend
from service.db.engine import Lock
from service.db.models import Job, Shard, ShardStatus
from service.errors import overdue
from service.queue import transitions
from service.queue.leases import claimable

_MAX_RINGS = 1000
_RUNNING = Shard.status == ShardStatus.RUNNING
_HANDED_BACK = and_(_RUNNING, Shard.lease_until.is_(None))
_LAPSED = and_(_RUNNING, Shard.lease_until < func.now())

log = structlog.get_logger()


class Sweeper:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._last_contact = self._in_contact_since = -math.inf

    def sweep(self) -> None:
        """One pass. Of several API processes, only one sweeps at a time."""
        backend = self._backend
        with backend.transaction() as session:
            is_ours = session.scalar(select(func.pg_try_advisory_xact_lock(int(Lock.SWEEP))))
            is_steady = self._note_contact()
            if not is_ours:
                return
            dropped = or_(_HANDED_BACK, _LAPSED) if is_steady else _HANDED_BACK
            for job in _lock_jobs(session, Job.id.in_(select(Shard.job_id).where(dropped))):
                _requeue(session, job, dropped, backend.settings.max_attempts)
            for job in _lock_jobs(session, Job.deadline < func.now()) if is_steady else ():
                log.warning("job_overdue", job_id=str(job.id))
                transitions.fail(session, job, overdue(job.time_limit))
            waiting = claimable(session, backend.settings)
        if waiting and (backlog := backend.broker.backlog()) is not None:
            backend.broker.ring(min(waiting - backlog, _MAX_RINGS))

    def _note_contact(self) -> bool:
        """False soon after an outage, in which workers could neither renew nor commit."""
        now, settings = time.monotonic(), self._backend.settings
        if now > self._last_contact + settings.sweep_seconds + settings.lease_seconds / 2:
            self._in_contact_since = now
        self._last_contact = now
        return now > self._in_contact_since + settings.lease_seconds / 2


def _lock_jobs(session: Session, condition: ColumnElement[bool]) -> list[Job]:
    """A job that is locked is being worked on, and can wait for the next pass."""
    jobs = select(Job).where(condition, Job.finished_at.is_(None))
    return list(session.scalars(jobs.with_for_update(key_share=True, skip_locked=True)))


def _requeue(session: Session, job: Job, dropped: ColumnElement[bool], max_attempts: int) -> None:
    losses = session.scalars(
        update(Shard)
        .where(dropped, Shard.job_id == job.id)
        .values(
            status=ShardStatus.QUEUED,
            losses=Shard.losses + case((_HANDED_BACK, 0), else_=1),
            lease_until=None,
            queued_at=func.now(),
        )
        .returning(Shard.losses)
    ).all()
    log.warning("shards_requeued", job_id=str(job.id), losses=list(losses))
    if max(losses, default=0) < max_attempts:
        job.shards_retried += len(losses)
        transitions.stop_clock_if_idle(session, job)
        return
    detail = (
        f"A worker was lost on each of {max_attempts} attempts at one part of this job, most "
        "likely for lack of memory. Fit less data, or ask the operator to read the workers' logs."
    )
    transitions.fail(session, job, {"code": "worker_lost", "detail": detail})
