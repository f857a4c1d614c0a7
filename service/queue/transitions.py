"""Every change to the state of a job. Each function expects the job's row to be locked.

queued → running → succeeded | failed | cancelled, and an end state never changes.
"""

from collections.abc import Sequence

from sqlalchemy import bindparam, delete, insert, select, text, update
from sqlalchemy.orm import Session

from service.db.engine import run
from service.db.models import Job, JobStatus, Shard, ShardStatus
from service.methods.steps import STAGE_SHARE
from service.operations.durations import record_duration
from service.outputs.packing import PackedResult
from service.outputs.store import save_result
from service.queue.leases import Lease
from service.results import Json
from service.settings import VERSION
from service.webhooks.outbox import announce

JOB_ENDED = "trendsmith_job_ended"
"""The NOTIFY channel; its payload is the job's id."""

Bounds = tuple[int | None, int | None]
_WHOLE_METHOD: list[Bounds] = [(None, None)]

_LOCK = select(Job).where(Job.id == bindparam("job")).with_for_update(key_share=True)
_IS_HELD = text("SELECT 1 FROM shards WHERE id = :id AND attempt = :attempt AND status = 'running'")
_ADD_SHARD = insert(Shard)
# Workers that hold these shards find their leases void at the next heartbeat, and stop.
_CLOSE = text(f"""
    WITH dropped AS (DELETE FROM shards WHERE job_id = :job)
    SELECT clock_timestamp(), pg_notify('{JOB_ENDED}', CAST(:job AS text))
""")


def lock_if_held(session: Session, lease: Lease) -> Job | None:
    """The lease's job, locked; none if the lease is void and its work must be discarded."""
    job = session.scalar(_LOCK, {"job": lease.job_id})
    is_held = run(session, _IS_HELD, id=lease.shard_id, attempt=lease.attempt).scalar()
    return job if is_held else None


def enqueue(session: Session, job: Job) -> None:
    """Store a new job with its first shard."""
    job.shards_total = 1
    session.add(job)
    session.flush()
    _add_shards(session, job, 0, _WHOLE_METHOD)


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
        job.progress_per_shard = STAGE_SHARE * (1 - job.progress) / len(slices)
    else:
        job.progress += job.progress_per_shard
        slices = _WHOLE_METHOD if job.shards_done == job.shards_total else []
    job.shards_total += len(slices)
    _add_shards(session, job, lease.stage + 1, slices)
    return len(slices)


def start_over(session: Session, job: Job) -> None:
    """Forget all shards: the outputs of one release mean nothing to the steps of another."""
    session.execute(delete(Shard).where(Shard.job_id == job.id))
    job.shards_total = job.shards_done + 1
    job.release = None
    _add_shards(session, job, 0, _WHOLE_METHOD)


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
    job.finished_at = run(session, _CLOSE, job=job.id).scalar_one()
    job.status = status
    job.deadline = None
    announce(session, job, document)
    record_duration(session, job)


def _add_shards(session: Session, job: Job, stage: int, slices: Sequence[Bounds]) -> None:
    shared = {"job_id": job.id, "user_id": job.user_id, "job_created_at": job.created_at}
    if rows := [shared | {"stage": stage, "start": start, "stop": stop} for start, stop in slices]:
        session.connection().execute(_ADD_SHARD, rows)
