"""Every change to the state of a job. Each function expects the job's row to be locked.

queued → running → succeeded | failed | cancelled, and an end state never changes.
"""

import math
from collections.abc import Sequence

from sqlalchemy import bindparam, cast, delete, exists, func, insert, select, text, update
from sqlalchemy.orm import Session
from sqlalchemy.orm.attributes import set_committed_value

from service.db.engine import database_time, run, to_json
from service.db.models import Job, JobStatus, Shard, ShardPart, ShardStatus
from service.errors import QuotaError, overdue
from service.methods.steps import STAGE_SHARE
from service.outputs.packing import PackedResult
from service.outputs.store import save_result
from service.queue.leases import Lease
from service.results import Json
from service.schedules.troubles import note_ending
from service.settings import MIB, VERSION
from service.webhooks.outbox import announce_job

JOB_ENDED = "trendsmith_job_ended"
"""The NOTIFY channel; its payload is the job's id."""
DURATIONS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600, math.inf)
"""The upper ends, in seconds, of the buckets in which ended jobs are counted."""

Bounds = tuple[int | None, int | None]
_WHOLE_METHOD: list[Bounds] = [(None, None)]
_PART_BYTES = 8 * MIB

_LOCK = (
    select(Job)
    .join(Shard)
    .where(Shard.id == bindparam("shard"), Shard.attempt == bindparam("attempt"))
    .where(Shard.status == ShardStatus.RUNNING)
    .with_for_update(key_share=True, of=[Job, Shard])
)
_ADD_SHARD = insert(Shard)
_UNFINISHED = (
    select(func.count())
    .where(Job.user_id == bindparam("user_id"), Job.finished_at.is_(None))
    .scalar_subquery()
)
_GIVEN = [column for column in Job.__table__.columns if column.server_default is None]
_ADDED = (
    insert(Job)
    .from_select(
        _GIVEN,
        select(*(cast(bindparam(each.name, type_=each.type), each.type) for each in _GIVEN)).where(
            bindparam("limit") > _UNFINISHED
        ),
    )
    .returning(Job.id, Job.user_id, Job.created_at)
    .cte()
)
_ENQUEUE = (
    insert(Shard)
    .from_select(
        ["job_id", "user_id", "job_created_at", "stage", "status", "attempt"],
        select(_ADDED, text("0, 'queued', 0")),
    )
    .returning(Shard.job_created_at)
)
# Workers that hold the dropped shards find their leases void at the next heartbeat, and stop.
_END = text(f"""
    WITH dropped AS (
        DELETE FROM shards WHERE job_id = :job
    ), ended AS (
        UPDATE jobs
        SET status = :status, error = CAST(:error AS json), finished_at = clock_timestamp(),
            deadline = NULL, stored_bytes = :size,
            progress = greatest(progress, :succeeded), shards_done = shards_done + :succeeded
        WHERE id = :job
        RETURNING *, coalesce(extract(epoch FROM finished_at - started_at), 0) AS seconds
    ), counted AS (
        INSERT INTO duration_buckets AS bucket (method, status, upper_seconds, jobs, seconds)
        SELECT method, status, min(upper), 1, seconds
        FROM ended, unnest(CAST('{{{",".join(map(str, DURATIONS))}}}' AS float8[])) AS upper
        WHERE seconds <= upper GROUP BY method, status, seconds
        ON CONFLICT (method, status, upper_seconds)
        DO UPDATE SET jobs = bucket.jobs + 1, seconds = bucket.seconds + excluded.seconds
    )
    SELECT finished_at, pg_notify('{JOB_ENDED}', CAST(id AS text)),
        EXISTS (SELECT FROM webhooks WHERE user_id = ended.user_id AND active) AS is_heard
    FROM ended
""")


def lock_if_held(session: Session, lease: Lease) -> Job | None:
    """The lease's job, locked; none if the lease is void and its work must be discarded."""
    return session.scalar(_LOCK, {"shard": lease.shard_id, "attempt": lease.attempt})


def enqueue(session: Session, job: Job, limit: int) -> None:
    """Store a new job with its first shard, unless its user has `limit` unfinished ones."""
    values = {column.name: getattr(job, column.name) for column in _GIVEN}
    if (created_at := run(session, _ENQUEUE, limit=limit, **values).scalar()) is None:
        raise QuotaError(
            f"You have {limit} unfinished jobs, which is your limit. "
            "Wait for some to end, or cancel them."
        )
    job.created_at = created_at


def commit_shard(
    session: Session, job: Job, lease: Lease, output: bytes, slices: Sequence[Bounds]
) -> int:
    """Keep a shard's output, queue what follows it, and return how many shards that is."""
    done = update(Shard).where(lease.is_held()).values(status=ShardStatus.DONE)
    run(session, done, output=output[:_PART_BYTES])
    for part, start in enumerate(range(_PART_BYTES, len(output), _PART_BYTES), 1):
        content = output[start : start + _PART_BYTES]
        run(session, insert(ShardPart), shard_id=lease.shard_id, part=part, content=content)
    job.shards_done += 1
    if slices:
        job.release = VERSION
        job.progress_per_shard = STAGE_SHARE * (1 - job.progress) / len(slices)
    else:
        job.progress += job.progress_per_shard
        slices = _WHOLE_METHOD if job.shards_done == job.shards_total else []
    job.shards_total += len(slices)
    _add_shards(session, job, lease.stage + 1, slices)
    stop_clock_if_idle(session, job)
    return len(slices)


def stop_clock_if_idle(session: Session, job: Job) -> None:
    """Waiting for a worker does not count against the time limit."""
    is_running = exists().where(Shard.job_id == job.id, Shard.status == ShardStatus.RUNNING)
    if job.deadline is None or session.scalar(select(is_running)):
        return
    left = (job.deadline - database_time(session)).total_seconds()
    job.seconds_used, job.deadline = job.time_limit - left, None
    if left <= 0:
        session.flush()
        fail(session, job, overdue(job.time_limit))


def start_over(session: Session, job: Job) -> None:
    """Forget all shards: the outputs of one release mean nothing to the steps of another."""
    session.execute(delete(Shard).where(Shard.job_id == job.id))
    job.shards_total = job.shards_done + 1
    job.release, job.deadline, job.seconds_used = None, None, 0
    _add_shards(session, job, 0, _WHOLE_METHOD)


def succeed(session: Session, job: Job, result: PackedResult) -> None:
    save_result(session, job, result)
    _end(session, job, JobStatus.SUCCEEDED, result=result)


def fail(session: Session, job: Job, error: Json) -> None:
    _end(session, job, JobStatus.FAILED, error)


def cancel(session: Session, job: Job) -> None:
    _end(session, job, JobStatus.CANCELLED)


def _end(
    session: Session,
    job: Job,
    status: JobStatus,
    error: Json | None = None,
    result: PackedResult | None = None,
) -> None:
    values = {"job": job.id, "status": str(status), "error": error and to_json(error)}
    ended = run(
        session, _END, **values, size=result.size if result else 0, succeeded=int(bool(result))
    ).one()
    for name, value in {"status": status, "error": error, "finished_at": ended.finished_at}.items():
        set_committed_value(job, name, value)
    document = result.document if result else None
    if job.schedule_id:
        note_ending(session, job, document)
    if ended.is_heard and not job.quiet:
        announce_job(session, job, document)


def _add_shards(session: Session, job: Job, stage: int, slices: Sequence[Bounds]) -> None:
    shared = {"job_id": job.id, "user_id": job.user_id, "job_created_at": job.created_at}
    if rows := [shared | {"stage": stage, "start": start, "stop": stop} for start, stop in slices]:
        session.connection().execute(_ADD_SHARD, rows)
