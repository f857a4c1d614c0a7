"""/v1/schedules"""

from typing import IO
from uuid import UUID, uuid4

from fastapi import Request, Response
from sqlalchemy.orm import Session

from service.addresses import href
from service.backend import Backend
from service.db.engine import database_time
from service.db.models import JobStatus, Schedule, ScheduleRun
from service.db.owned import get_owned
from service.errors import NotFoundError
from service.http.answers import answer, spooled_json
from service.http.bodies import LargeBody, Unread
from service.http.guard import AppBackend, KeyHolder, UserId, guarded_router
from service.http.paging import Page, Pager
from service.http.problems import problems
from service.http.work import offload
from service.jobs.requests import JobRequest, StoredRequest
from service.jobs.schemas import JobRead
from service.jobs.submission import Submission
from service.outputs.routes import WithTables, result_document
from service.outputs.schemas import JobResult
from service.results import Json
from service.schedules import firing
from service.schedules.calendar import next_slot
from service.schedules.history import last_job
from service.schedules.schemas import RunRead, ScheduleChange, ScheduleCreate, ScheduleRead
from service.users.keys import Caller
from service.users.quotas import reserve_row

router = guarded_router("/schedules", "Schedules")


@router.post("", status_code=201, response_model=ScheduleRead, responses=problems(408, 413))
async def create_schedule(
    body: LargeBody[ScheduleCreate], request: Request, caller: KeyHolder
) -> Response:
    """Fit the newest version of a dataset at set times. The job is checked against today's."""
    created = await offload(request, _create, caller, schedule_id := uuid4(), body)
    return answer(created, headers={"Location": href(f"/v1/schedules/{schedule_id}")}, status=201)


@router.get("", response_model=Page[ScheduleRead])
async def list_schedules(pager: Pager, request: Request, user_id: UserId) -> Response:
    """Your schedules, newest first."""
    return answer(await offload(request, _list, user_id, pager))


@router.get("/{schedule_id}")
def read_schedule(schedule_id: UUID, user_id: UserId, backend: AppBackend) -> ScheduleRead:
    """One schedule, with the time of its next run."""
    with backend.reader() as session:
        return ScheduleRead.model_validate(get_owned(session, Schedule, user_id, schedule_id))


@router.patch("/{schedule_id}", response_model=ScheduleRead, responses=problems(408, 413))
async def change_schedule(
    schedule_id: UUID, body: LargeBody[ScheduleChange], request: Request, caller: KeyHolder
) -> Response:
    """Change, pause or resume it. Slots that pass while it is paused are not made up for."""
    return answer(await offload(request, _change, caller, schedule_id, body))


@router.delete("/{schedule_id}", status_code=204)
def delete_schedule(schedule_id: UUID, user_id: UserId, backend: AppBackend) -> None:
    """Remove it and its history. Its jobs stay."""
    with backend.transaction() as session:
        session.delete(get_owned(session, Schedule, user_id, schedule_id, lock=True))


@router.post("/{schedule_id}/run", status_code=202, responses=problems(409, 429))
def run_schedule(
    schedule_id: UUID, response: Response, user_id: UserId, backend: AppBackend
) -> JobRead:
    """Start a run now, even if the schedule is paused or the data are unchanged."""
    with backend.transaction() as session:
        schedule = get_owned(session, Schedule, user_id, schedule_id, lock=True)
        job = firing.run_now(session, schedule, backend.settings)
    backend.broker.ring()
    response.headers["Location"] = href(f"/v1/jobs/{job.id}")
    return JobRead.model_validate(job)


@router.get("/{schedule_id}/runs")
def list_runs(
    schedule_id: UUID, pager: Pager, user_id: UserId, backend: AppBackend
) -> Page[RunRead]:
    """What happened at each slot, newest first."""
    with backend.reader() as session:
        get_owned(session, Schedule, user_id, schedule_id)
        return pager.page(session, ScheduleRun, RunRead, ScheduleRun.schedule_id == schedule_id)


@router.get("/{schedule_id}/latest", response_model=JobResult)
async def read_latest_result(
    schedule_id: UUID, request: Request, user_id: UserId, tables: WithTables = True
) -> Response:
    """The result of the last run that succeeded."""
    return answer(await offload(request, _latest, user_id, schedule_id, tables))


def _create(
    backend: Backend, caller: Caller, schedule_id: UUID, unread: Unread[ScheduleCreate]
) -> IO[bytes]:
    body, limits = unread.read(ScheduleCreate), backend.settings.with_quotas(caller.quotas)
    schedule = Schedule(id=schedule_id, user_id=caller.user_id, **body.model_dump(exclude={"job"}))
    schedule.job = _checked(backend, caller, body.job)
    with backend.transaction() as session:
        reserve_row(session, caller.user_id, Schedule, limits.max_schedules)
        _plan(session, schedule)
        session.add(schedule)
    return spooled_json(ScheduleRead.model_validate(schedule))


def _list(backend: Backend, user_id: UUID, pager: Pager) -> IO[bytes]:
    with backend.reader() as session:
        own = Schedule.user_id == user_id
        return spooled_json(pager.page(session, Schedule, ScheduleRead, own, large=Schedule.job))


def _change(
    backend: Backend, caller: Caller, schedule_id: UUID, unread: Unread[ScheduleChange]
) -> IO[bytes]:
    body = unread.read(ScheduleChange)
    read_schedule(schedule_id, caller.user_id, backend)
    changes = body.model_dump(exclude={"job"}, exclude_none=True)
    if body.job:
        changes["job"] = _checked(backend, caller, body.job)
    with backend.transaction() as session:
        schedule = get_owned(session, Schedule, caller.user_id, schedule_id, lock=True)
        timing = (schedule.cron, schedule.timezone, schedule.paused)
        for field, value in changes.items():
            setattr(schedule, field, value)
        if timing != (schedule.cron, schedule.timezone, schedule.paused):
            _plan(session, schedule)
    return spooled_json(ScheduleRead.model_validate(schedule))


def _latest(backend: Backend, user_id: UUID, schedule_id: UUID, tables: bool) -> IO[bytes]:
    with backend.reader() as session:
        get_owned(session, Schedule, user_id, schedule_id)
        job = last_job(session, schedule_id, JobStatus.SUCCEEDED)
    if job is None:
        raise NotFoundError(
            f"No run of this schedule has succeeded yet. POST /v1/schedules/{schedule_id}/run "
            "starts one."
        )
    return result_document(backend, user_id, job.id, tables)


def _checked(backend: Backend, caller: Caller, job: JobRequest) -> Json:
    Submission(backend, caller, job).checked_table()
    return StoredRequest.of(job).model_dump()


def _plan(session: Session, schedule: Schedule) -> None:
    slot = next_slot(schedule.cron, schedule.timezone, database_time(session))
    schedule.next_run_at = None if schedule.paused else slot
