"""Handing shards to workers, fairly and for a limited time."""

import socket
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import Any
from uuid import UUID

from sqlalchemy import (
    ColumnElement,
    Row,
    and_,
    bindparam,
    delete,
    exists,
    func,
    select,
    text,
    update,
)
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.orm import Session

from service.datasets.store import small_content
from service.db.engine import run
from service.db.models import Job, JobStatus, Shard, ShardPart, ShardStatus, Worker
from service.settings import Settings

_CAP = "coalesce(CAST(users.quotas ->> 'max_running_shards' AS bigint), :cap)"

# The user with the fewest running shards goes first; among equals, whoever was served longest
# ago. Two index probes a user, however long the queue is. If another claim has served that user
# meanwhile, `served` is empty and nothing is taken, which keeps shares and caps exact.
_CLAIM = text(f"""
    WITH next AS (
        SELECT oldest.id, users.id AS user_id, users.served_at, {_CAP} AS cap
        FROM users,
            LATERAL (
                SELECT id FROM shards WHERE user_id = users.id AND status = 'queued'
                ORDER BY job_created_at, id LIMIT 1
            ) AS oldest,
            LATERAL (
                SELECT count(*) FROM shards WHERE user_id = users.id AND status = 'running'
            ) AS running
        WHERE coalesce(running.count < {_CAP}, true)
        ORDER BY running.count, users.served_at NULLS FIRST, oldest.id
        LIMIT 1
    ), served AS (
        UPDATE users SET served_at = clock_timestamp() FROM next
        WHERE users.id = next.user_id AND users.served_at IS NOT DISTINCT FROM next.served_at
        RETURNING next.id
    ), taken AS (
        UPDATE shards
        SET status = 'running', attempt = attempt + 1, worker = :worker,
            lease_until = clock_timestamp() + :lease
        FROM served WHERE shards.id = served.id AND status = 'queued'
        RETURNING shards.id AS shard_id, job_id, attempt, stage, start, stop
    )
    SELECT taken.*, next.cap IS NOT NULL AS is_capped FROM next LEFT JOIN taken ON true
""")

_CLAIMABLE = text(f"""
    SELECT coalesce(sum(greatest(least(queued, {_CAP} - running), 0)), 0) FROM (
        SELECT user_id, count(*) FILTER (WHERE status = 'queued') AS queued,
               count(*) FILTER (WHERE status = 'running') AS running
        FROM shards GROUP BY user_id
    ) AS per_user JOIN users ON users.id = user_id
""")

_TIME_LEFT = (Job.time_limit - Job.seconds_used) * timedelta(seconds=1)
_START = (
    update(Job)
    .where(Job.id == bindparam("job"), Job.finished_at.is_(None))
    .values(
        status=JobStatus.RUNNING,
        started_at=func.coalesce(Job.started_at, func.clock_timestamp()),
        deadline=func.coalesce(Job.deadline, func.clock_timestamp() + _TIME_LEFT),
    )
    .returning(*Job.__table__.columns, small_content(Job.dataset_id))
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
    is_capped: bool  # its user may run only so many shards at once

    def is_held(self) -> ColumnElement[bool]:
        """True of the shard's row until it is committed, requeued or its job ends."""
        return and_(
            Shard.id == self.shard_id,
            Shard.attempt == self.attempt,
            Shard.status == ShardStatus.RUNNING,
        )


def claim(session: Session, worker: str, settings: Settings) -> Lease | None:
    """The session must commit each statement by itself."""
    cap, lease = settings.max_running_shards, timedelta(seconds=settings.lease_seconds)
    while row := run(session, _CLAIM, cap=cap, lease=lease, worker=worker).mappings().first():
        if row["shard_id"] is not None:
            return Lease(**row)
    return None


def claimable(session: Session, settings: Settings) -> int:
    """How many shards idle workers could take now."""
    return int(session.scalar(_CLAIMABLE, {"cap": settings.max_running_shards}))


def start(session: Session, lease: Lease) -> Row[Any] | None:
    """The row of the lease's job, now running, with its dataset's `content` if that is small.

    None if the job has ended. This is apart from `claim`, which holds a shard and so may not wait
    for a job.
    """
    return run(session, _START, job=lease.job_id).first()


def earlier_outputs(session: Session, lease: Lease) -> Iterator[bytes]:
    if lease.stage == 0:
        return
    is_long = exists().where(ShardPart.shard_id == Shard.id)
    shards = session.execute(
        select(Shard.id, Shard.output, is_long)
        .where(Shard.job_id == lease.job_id, Shard.stage < lease.stage)
        .order_by(Shard.stage, Shard.start)
    )
    for shard_id, output, goes_on in shards:
        parts = select(ShardPart.content).filter_by(shard_id=shard_id).order_by(ShardPart.part)
        yield b"".join([output or b"", *(session.scalars(parts) if goes_on else ())])


def hand_back(session: Session, workers: Collection[str]) -> None:
    """Workers that are told to stop let go of their shards, which is no failed attempt."""
    held = update(Shard).where(Shard.worker.in_(workers), Shard.status == ShardStatus.RUNNING)
    session.execute(held.values(lease_until=None))
    session.execute(delete(Worker).where(Worker.name.in_(workers)))


def renew(session: Session, lease: Lease, settings: Settings) -> bool:
    """Extend a lease. False means that the shard is no longer wanted from this worker."""
    until = func.clock_timestamp() + timedelta(seconds=settings.lease_seconds)
    renewed = update(Shard).where(lease.is_held()).values(lease_until=until).returning(Shard.id)
    return session.scalar(renewed) is not None


def worker_name(pid: int) -> str:
    return f"{socket.gethostname()}:{pid}"


def report_alive(session: Session, name: str, settings: Settings) -> None:
    until = func.clock_timestamp() + timedelta(seconds=settings.lease_seconds)
    session.execute(
        insert(Worker)
        .values(name=name, alive_until=until)
        .on_conflict_do_update(index_elements=[Worker.name], set_={"alive_until": until})
    )


def live_workers(session: Session, host: str | None = None) -> int:
    alive = select(func.count()).where(Worker.alive_until > func.clock_timestamp())
    if host:
        alive = alive.where(Worker.name.startswith(f"{host}:", autoescape=True))
    return session.execute(alive).scalar_one()
