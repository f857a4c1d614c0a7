"""Finding, cancelling and removing a user's jobs."""

from uuid import UUID

from sqlalchemy import Text, cast, delete, func, select
from sqlalchemy.orm import Session

from service.datasets.store import release_inline_table
from service.db.models import Job, JobStatus, StoredResult
from service.db.owned import get_owned
from service.errors import ConflictError, ExpiredError
from service.jobs.requests import StoredRequest
from service.queue import transitions
from service.users.quotas import charge
from service.weights import weigh


def get_job(session: Session, user_id: UUID, job_id: UUID, *, lock: bool = False) -> Job:
    job = get_owned(session, Job, user_id, job_id, lock=lock)
    if job.expired:
        raise ExpiredError(
            f"This job ended on {job.finished_at:%Y-%m-%d} and is past the time for which jobs "
            "are kept. Submit it again."
        )
    return job


def get_request(session: Session, user_id: UUID, job_id: UUID) -> StoredRequest:
    job = get_job(session, user_id, job_id)
    size = func.length(cast(Job.data, Text)) + func.length(cast(Job.params, Text))
    weigh(session.scalar(select(size).where(Job.id == job_id)) or 0)
    return StoredRequest.model_validate(job, from_attributes=True)


def get_succeeded_job(session: Session, user_id: UUID, job_id: UUID) -> Job:
    job = get_job(session, user_id, job_id)
    match job.status:
        case JobStatus.SUCCEEDED:
            return job
        case JobStatus.FAILED:
            raise ConflictError(f"The job failed: {(job.error or {})['detail']}")
        case JobStatus.CANCELLED:
            raise ConflictError("The job was cancelled, so it has no result. Submit it again.")
    raise ConflictError(
        f"The job is still {job.status}. GET /v1/jobs/{job.id} with `Prefer: wait=60` waits for it."
    )


def cancel_job(session: Session, user_id: UUID, job_id: UUID) -> Job:
    job = get_job(session, user_id, job_id, lock=True)
    if job.finished_at is None:
        transitions.cancel(session, job)
    elif job.status != JobStatus.CANCELLED:
        raise ConflictError(f"The job has already {job.status}. DELETE removes it.")
    return job


def delete_job(session: Session, user_id: UUID, job_id: UUID) -> None:
    """An unfinished job is cancelled on the way."""
    job = get_owned(session, Job, user_id, job_id, lock=True)
    discard_contents(session, job)
    if job.finished_at is None:
        transitions.cancel(session, job)
    session.flush()
    session.execute(delete(Job).where(Job.id == job.id))


def discard_contents(session: Session, job: Job) -> None:
    """Free the result and the inline table of a locked job."""
    dataset_id, size = job.dataset_id, job.stored_bytes
    job.dataset_id, job.stored_bytes = None, 0
    session.execute(delete(StoredResult).where(StoredResult.job_id == job.id))
    release_inline_table(session, dataset_id)
    charge(session, job.user_id, -size)
