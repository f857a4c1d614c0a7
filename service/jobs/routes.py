"""/v1/jobs"""

import asyncio
from typing import IO, Annotated
from uuid import UUID, uuid4

from fastapi import Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from service.backend import Backend
from service.db.models import Job, JobStatus
from service.db.outages import DATABASE_AWAY
from service.http.answers import answer, spooled_json
from service.http.bodies import LargeBody, Unread
from service.http.guard import AppBackend, UserId, guarded_router
from service.http.paging import Page, Pager
from service.http.problems import problems
from service.http.waiting import Patience, PreferredWait
from service.http.work import offload
from service.jobs import store
from service.jobs.requests import JobCreate, JobRequest, StoredRequest
from service.jobs.schemas import JobRead
from service.jobs.submission import Submission
from service.users.keys import Caller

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
    body: LargeBody[JobCreate],
    request: Request,
    response: Response,
    wait: PreferredWait,
    idempotency_key: IdempotencyKey = None,
    notify: Annotated[bool, Query(description="False keeps it from your webhooks.")] = True,
) -> JobRead:
    """Queue a fit. What can be refused at once is refused here, and makes no job."""
    job_id, would_wait = uuid4(), wait.seconds > 0
    with wait.waiters.watching(job_id) as ended:
        job = await offload(
            request, _submit, request.state.caller, body, idempotency_key, job_id, notify
        )
        if job.id == job_id:
            job = await _until_ended(job, ended, wait, is_accepted=True)
    if job.id != job_id and would_wait:  # the key had made it before
        job = await read_job(job.id, wait)
    response.status_code = 200 if would_wait and job.finished_at else 202
    response.headers["Location"] = job.links["self"]
    return job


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
async def read_job(job_id: UUID, wait: PreferredWait) -> JobRead:
    """Its status and progress."""
    with wait.waiters.watching(job_id) as ended:
        return await _until_ended(await _read(job_id, wait.request), ended, wait)


@router.get("/{job_id}/request", response_model=StoredRequest, responses=problems(410))
async def read_job_request(job_id: UUID, request: Request, user_id: UserId) -> Response:
    """What was asked, with every default filled in and the dataset named by its id."""
    return answer(await offload(request, _request, user_id, job_id))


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


def _submit(
    backend: Backend,
    caller: Caller,
    body: Unread[JobRequest],
    key: str | None,
    job_id: UUID,
    notify: bool,
) -> JobRead:
    submission = Submission(backend, caller, body.read(JobCreate), key)
    return JobRead.model_validate(submission.submit(job_id, quiet=not notify))


def _request(backend: Backend, user_id: UUID, job_id: UUID) -> IO[bytes]:
    with backend.reader() as session:
        return spooled_json(store.get_request(session, user_id, job_id))


async def _read(job_id: UUID, request: Request) -> JobRead:
    def read() -> JobRead:
        with request.app.state.backend.reader() as session:
            job = store.get_job(session, request.state.caller.user_id, job_id)
            return JobRead.model_validate(job)

    return await run_in_threadpool(read)


async def _until_ended(
    job: JobRead, ended: asyncio.Event, wait: Patience, *, is_accepted: bool = False
) -> JobRead:
    while not job.finished_at and await wait.waits_for(ended):
        try:
            job = await _read(job.id, wait.request)
        except DATABASE_AWAY:
            if not is_accepted:  # or else a 503 would tell the caller that it was not
                raise
    return job
