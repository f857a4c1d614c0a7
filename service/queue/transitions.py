"""Every change to the state of a job. Each function expects the job's row to be locked.

queued → running → succeeded | failed | cancelled, and an end state never changes.
"""

from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from service.db.engine import database_time
from service.db.models import Job, JobStatus, Json, Shard, ShardStatus
from service.operations.durations import record_duration
from service.outputs.store import PackedResult, save_result
from service.queue.leases import Lease
from service.settings import VERSION
from service.webhooks.outbox import announce

JOB_ENDED = "trendsmith_job_ended"
"""The NOTIFY channel; its payload is the job's id."""

Bounds = tuple[int | None, int | None]
_WHOLE_METHOD: list[Bounds] = [(None, None)]

# Nobody knows how many stages are to come, so each is given most of the progress that is left.
_STAGE_SHARE = 0.85


def lock_job(session: Session, job_id: UUID) -> Job | None:
    return session.get(Job, job_id, with_for_update={"key_share": True}, populate_existing=True)


def lock_if_held(session: Session, lease: Lease) -> Job | None:
    """The lease's job, locked; none if the lease is void and its work must be discarded."""
    job = lock_job(session, lease.job_id)
    return job if session.scalar(select(Shard.id).where(lease.is_held())) else None


def enqueue(session: Session, job: Job) -> None:
    """Store a new job with its first shard."""
    job.shards_total = 1
    session.add(job)
    session.flush()
    session.add_all(_shards(job, 0, _WHOLE_METHOD))


def commit_shard(
    session: Session, job: Job, lease: Lease, output: bytes, slices: Sequence[Bounds]
) -> int:
    """Keep a shard's output, queue what follows it, and return how many shards that is."""
    session.execute(
        update(Shard).where(lease.is_held()).values(status=ShardStatus.DONE, output=output)
    )
    job.shards_done += 1
    if slices:
        job.release = VERSION
        job.progress_per_shard = _STAGE_SHARE * (1 - job.progress) / len(slices)
    else:
        job.progress += job.progress_per_shard
        slices = _WHOLE_METHOD if job.shards_done == job.shards_total else []
    job.shards_total += len(slices)
    session.add_all(_shards(job, lease.stage + 1, slices))
    return len(slices)


def start_over(session: Session, job: Job) -> None:
    """Forget all shards: the outputs of one release mean nothing to the steps of another."""
    session.execute(delete(Shard).where(Shard.job_id == job.id))
    job.shards_total = job.shards_done + 1
    job.release = None
    session.add_all(_shards(job, 0, _WHOLE_METHOD))


def succeed(session: Session, job: Job, result: PackedResult) -> None:
    save_result(session, job, result)
    job.shards_done += 1
    job.progress = 1.0
    job.stored_bytes = result.size
    _end(session, job, JobStatus.SUCCEEDED, result.document)


def fail(session: Session, job: Job, error: Json) -> None:
    job.error = error
    _end(session, job, JobStatus.FAILED)


def cancel(session: Session, job: Job) -> None:
    _end(session, job, JobStatus.CANCELLED)


def _end(session: Session, job: Job, status: JobStatus, document: Json | None = None) -> None:
    with session.no_autoflush:  # so that the job's row is written once
        job.finished_at = database_time(session)
    job.status = status
    job.deadline = None
    # Workers that hold these shards find their leases void at the next heartbeat, and stop.
    session.execute(delete(Shard).where(Shard.job_id == job.id))
    announce(session, job, document)
    record_duration(session, job)
    session.execute(select(func.pg_notify(JOB_ENDED, str(job.id))))


def _shards(job: Job, stage: int, slices: Sequence[Bounds]) -> list[Shard]:
    return [
        Shard(
            job_id=job.id,
            user_id=job.user_id,
            job_created_at=job.created_at,
            stage=stage,
            start=start,
            stop=stop,
        )
        for start, stop in slices
    ]
