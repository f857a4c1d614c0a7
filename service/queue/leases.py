"""Handing shards to workers, fairly and for a limited time."""

from dataclasses import dataclass
from datetime import timedelta
from uuid import UUID

from sqlalchemy import ColumnElement, and_, bindparam, delete, func, select, text, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from service.db.engine import Lock, hold, run
from service.db.models import Job, JobStatus, Shard, ShardStatus, Worker
from service.settings import Settings

_NO_CAP = 2**31

# The user with the fewest running shards goes first; among equals, whoever was served longest
# ago. Two index probes a user, however long the queue is.
_CLAIM = text("""
    WITH next AS (
        SELECT oldest.id, users.id AS user_id
        FROM users,
            LATERAL (
                SELECT id FROM shards WHERE user_id = users.id AND status = 'queued'
                ORDER BY job_created_at, id LIMIT 1
            ) AS oldest,
            LATERAL (
                SELECT count(*) FROM shards WHERE user_id = users.id AND status = 'running'
            ) AS running
        WHERE running.count < :cap
        ORDER BY running.count, users.served_at NULLS FIRST, oldest.id
        LIMIT 1
    ), served AS (
        UPDATE users SET served_at = clock_timestamp() FROM next WHERE users.id = next.user_id
    )
    UPDATE shards
    SET status = 'running', attempt = attempt + 1, lease_until = clock_timestamp() + :lease
    FROM next WHERE shards.id = next.id AND status = 'queued'
    RETURNING shards.id AS shard_id, job_id, attempt, stage, start, stop
""")

_CLAIMABLE = text("""
    SELECT coalesce(sum(greatest(least(queued, :cap - running), 0)), 0) FROM (
        SELECT count(*) FILTER (WHERE status = 'queued') AS queued,
               count(*) FILTER (WHERE status = 'running') AS running
        FROM shards GROUP BY user_id
    ) AS per_user
""")

_STARTED_AT = func.coalesce(Job.started_at, func.clock_timestamp())
_START = (
    update(Job)
    .where(Job.id == bindparam("job"), Job.finished_at.is_(None))
    .values(
        status=JobStatus.RUNNING,
        started_at=_STARTED_AT,
        deadline=_STARTED_AT + Job.time_limit * timedelta(seconds=1),
    )
    .returning(*Job.__table__.columns)
)


@dataclass(frozen=True, slots=True)
class Lease:
    """One attempt at one shard."""

    shard_id: int
    job_id: UUID
    attempt: int
    stage: int
    start: int | None
    stop: int | None

    def is_held(self) -> ColumnElement[bool]:
        """True of the shard's row until it is committed, requeued or its job ends."""
        return and_(
            Shard.id == self.shard_id,
            Shard.attempt == self.attempt,
            Shard.status == ShardStatus.RUNNING,
        )


def claim(session: Session, settings: Settings) -> Lease | None:
    hold(session, Lock.CLAIM)  # one claim at a time keeps shares and caps exact
    cap, lease = settings.max_running_shards or _NO_CAP, timedelta(seconds=settings.lease_seconds)
    row = run(session, _CLAIM, cap=cap, lease=lease).mappings().first()
    return Lease(**row) if row else None


def claimable(session: Session, settings: Settings) -> int:
    """How many shards idle workers could take now."""
    return int(session.scalar(_CLAIMABLE, {"cap": settings.max_running_shards or _NO_CAP}))


def start(session: Session, lease: Lease) -> Job | None:
    """A copy of the lease's job, marked as running if it was not yet; none if it has ended.

    Apart from `claim`, which holds a shard and so may not wait for a job.
    """
    row = run(session, _START, job=lease.job_id).mappings().first()
    return Job(**row) if row else None


def earlier_outputs(session: Session, lease: Lease) -> list[bytes]:
    if lease.stage == 0:
        return []
    outputs = session.scalars(
        select(Shard.output)
        .where(Shard.job_id == lease.job_id, Shard.stage < lease.stage)
        .order_by(Shard.stage, Shard.start)
    )
    return [output for output in outputs if output is not None]


def renew(session: Session, lease: Lease, settings: Settings) -> bool:
    """Extend a lease. False means that the shard is no longer wanted from this worker."""
    until = func.clock_timestamp() + timedelta(seconds=settings.lease_seconds)
    renewed = update(Shard).where(lease.is_held()).values(lease_until=until).returning(Shard.id)
    return session.scalar(renewed) is not None


def report_alive(session: Session, name: str, settings: Settings) -> None:
    until = func.clock_timestamp() + timedelta(seconds=settings.lease_seconds)
    session.execute(
        insert(Worker)
        .values(name=name, alive_until=until)
        .on_conflict_do_update(index_elements=[Worker.name], set_={"alive_until": until})
    )


def report_gone(session: Session, name: str) -> None:
    session.execute(delete(Worker).where(Worker.name == name))


def live_workers(session: Session, host: str | None = None) -> int:
    alive = select(func.count()).where(Worker.alive_until > func.clock_timestamp())
    if host:
        alive = alive.where(Worker.name.startswith(f"{host}:", autoescape=True))
    return session.execute(alive).scalar_one()
