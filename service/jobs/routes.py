"""/v1/jobs"""

from typing import Annotated
from uuid import UUID

from fastapi import Body, Header, Request, Response

from service.backend import Backend
from service.db.engine import DATABASE_AWAY
from service.db.models import Job, JobStatus
from service.http.guard import AppBackend, UserId, guarded_router
from service.http.offload import offload
from service.http.paging import Page, Pager
from service.http.problems import problems
from service.http.waiting import AppWaiters, PreferredWait, Waiters
from service.jobs import store
from service.jobs.requests import JobCreate, StoredRequest
from service.jobs.schemas import JobRead
from service.jobs.submission import Submission

router = guarded_router("/jobs", "Jobs")

IdempotencyKey = Annotated[
    str | None,
    Header(min_length=1, max_length=255, description="The same key again gives the same job."),
]


@router.post(
    "",
    status_code=202,
    response_description="Queued. Poll the `Location`.",
    responses={
        200: {"model": JobRead, "description": "Ended within the wait; see its `status`."},
        **problems(410, 413, 429),
    },
)
async def submit_job(
    body: Annotated[JobCreate, Body()],
    request: Request,
    response: Response,
    wait: PreferredWait,
    waiters: AppWaiters,
    user_id: UserId,
    backend: AppBackend,
    idempotency_key: IdempotencyKey = None,
) -> JobRead:
    """Queue a fit. What can be refused at once is refused here, and makes no job."""
    submission = Submission(backend, user_id, body, idempotency_key)
    job = await offload(submission.earlier_job) if idempotency_key else None
    if job is None:
        dataset = await offload(submission.dataset) if body.data.dataset else None
        size = dataset.stored_bytes if dataset else len(await request.body())
        job = await offload(lambda: submission.submit(dataset), size=size)
    if wait:
        job = await _wait_for(job.id, wait, waiters, user_id, backend, known=job)
        response.status_code = 200 if job.finished_at else 202
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return JobRead.model_validate(job)


@router.get("")
def list_jobs(
    pager: Pager,
    user_id: UserId,
    backend: AppBackend,
    status: JobStatus | None = None,
    method: str | None = None,
    dataset_id: UUID | None = None,
    schedule_id: UUID | None = None,
) -> Page[JobRead]:
    """Your jobs, newest first."""
    filters = [
        (Job.user_id, user_id),
        (Job.status, status),
        (Job.method, method),
        (Job.dataset_id, dataset_id),
        (Job.schedule_id, schedule_id),
    ]
    wanted = [column == value for column, value in filters if value is not None]
    with backend.reader() as session:
        return pager.page(session, Job, JobRead, ~Job.expired, *wanted)


@router.get("/{job_id}", responses=problems(410))
async def read_job(
    job_id: UUID, wait: PreferredWait, waiters: AppWaiters, user_id: UserId, backend: AppBackend
) -> JobRead:
    """Its status and progress."""
    return JobRead.model_validate(await _wait_for(job_id, wait, waiters, user_id, backend))


@router.get("/{job_id}/request", responses=problems(410))
def read_job_request(job_id: UUID, user_id: UserId, backend: AppBackend) -> StoredRequest:
    """What was asked, with every default filled in and the dataset named by its id."""
    with backend.reader() as session:
        job = store.get_job(session, user_id, job_id)
        return StoredRequest.model_validate(job, from_attributes=True)


@router.post("/{job_id}/cancel", responses=problems(409, 410))
def cancel_job(job_id: UUID, user_id: UserId, backend: AppBackend) -> JobRead:
    """End the job now. Its workers are free again within seconds."""
    with backend.transaction() as session:
        return JobRead.model_validate(store.cancel_job(session, user_id, job_id))


@router.delete("/{job_id}", status_code=204)
def delete_job(job_id: UUID, user_id: UserId, backend: AppBackend) -> None:
    """Remove the job and its result, cancelling it first if need be."""
    with backend.transaction() as session:
        store.delete_job(session, user_id, job_id)


async def _wait_for(
    job_id: UUID,
    seconds: float,
    waiters: Waiters,
    user_id: UUID,
    backend: Backend,
    known: Job | None = None,
) -> Job:
    def read() -> Job:
        try:
            with backend.reader() as session:
                return store.get_job(session, user_id, job_id)
        except DATABASE_AWAY:
            if known is None:
                raise
            return known  # a 503 would tell the caller that an accepted job was not

    return await waiters.until_ended(str(job_id), lambda: offload(read), seconds)
