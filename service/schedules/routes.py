"""/v1/schedules"""

from uuid import UUID, uuid4

from fastapi import Response
from sqlalchemy.orm import Session

from service.backend import Backend
from service.db.engine import database_time
from service.db.models import JobStatus, Schedule, ScheduleRun
from service.db.owned import get_owned
from service.errors import NotFoundError
from service.http.guard import AppBackend, UserId, guarded_router
from service.http.offload import offload
from service.http.paging import Page, Pager
from service.http.problems import problems
from service.jobs.requests import JobRequest, StoredRequest
from service.jobs.schemas import JobRead
from service.jobs.submission import Submission
from service.outputs.routes import WithTables, document_response
from service.outputs.schemas import JobResult
from service.outputs.store import load_views
from service.outputs.views import ResultViews
from service.quotas import reserve_row
from service.results import Json
from service.schedules import firing
from service.schedules.calendar import next_slot
from service.schedules.history import last_job
from service.schedules.schemas import RunRead, ScheduleChange, ScheduleCreate, ScheduleRead

router = guarded_router("/schedules", "Schedules")


@router.post("", status_code=201, responses=problems(413, 429))
def create_schedule(
    body: ScheduleCreate, response: Response, user_id: UserId, backend: AppBackend
) -> ScheduleRead:
    """Fit the newest version of a dataset at set times. The job is checked against today's."""
    schedule = Schedule(id=uuid4(), user_id=user_id, **body.model_dump(exclude={"job"}))
    schedule.job = _checked(backend, user_id, body.job)
    with backend.transaction() as session:
        reserve_row(session, user_id, Schedule, backend.settings.max_schedules)
        _plan(session, schedule)
        session.add(schedule)
    response.headers["Location"] = f"/v1/schedules/{schedule.id}"
    return ScheduleRead.model_validate(schedule)


@router.get("")
def list_schedules(pager: Pager, user_id: UserId, backend: AppBackend) -> Page[ScheduleRead]:
    """Your schedules, newest first."""
    with backend.reader() as session:
        return pager.page(session, Schedule, ScheduleRead, Schedule.user_id == user_id)


@router.get("/{schedule_id}")
def read_schedule(schedule_id: UUID, user_id: UserId, backend: AppBackend) -> ScheduleRead:
    """One schedule, with the time of its next run."""
    with backend.reader() as session:
        return ScheduleRead.model_validate(get_owned(session, Schedule, user_id, schedule_id))


@router.patch("/{schedule_id}", responses=problems(413))
def change_schedule(
    schedule_id: UUID, body: ScheduleChange, user_id: UserId, backend: AppBackend
) -> ScheduleRead:
    """Change, pause or resume it. Slots that pass while it is paused are not made up for."""
    read_schedule(schedule_id, user_id, backend)
    changes = body.model_dump(exclude={"job"}, exclude_none=True)
    if body.job:
        changes["job"] = _checked(backend, user_id, body.job)
    with backend.transaction() as session:
        schedule = get_owned(session, Schedule, user_id, schedule_id, lock=True)
        timing = (schedule.cron, schedule.timezone, schedule.paused)
        for field, value in changes.items():
            setattr(schedule, field, value)
        if timing != (schedule.cron, schedule.timezone, schedule.paused):
            _plan(session, schedule)
    return ScheduleRead.model_validate(schedule)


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
    response.headers["Location"] = f"/v1/jobs/{job.id}"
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
    schedule_id: UUID, user_id: UserId, backend: AppBackend, tables: WithTables = True
) -> Response:
    """The result of the last run that succeeded."""

    def find() -> ResultViews:
        with backend.reader() as session:
            get_owned(session, Schedule, user_id, schedule_id)
            if job := last_job(session, schedule_id, JobStatus.SUCCEEDED):
                return load_views(backend, session, job)
        raise NotFoundError(
            f"No run of this schedule has succeeded yet. POST /v1/schedules/{schedule_id}/run "
            "starts one."
        )

    return await document_response(await offload(find), with_tables=tables)


def _checked(backend: Backend, user_id: UUID, job: JobRequest) -> Json:
    submission = Submission(backend, user_id, job)
    submission.checked_table(submission.dataset())
    return StoredRequest.of(job).model_dump()


def _plan(session: Session, schedule: Schedule) -> None:
    slot = next_slot(schedule.cron, schedule.timezone, database_time(session))
    schedule.next_run_at = None if schedule.paused else slot
