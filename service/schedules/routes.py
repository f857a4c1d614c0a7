"""/v1/schedules"""

import math
from functools import partial
from typing import IO
from uuid import UUID, uuid4

from fastapi import Request, Response
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from service.addresses import href
from service.backend import Backend
from service.datasets.store import as_id
from service.db.engine import database_time
from service.db.models import Dataset, Job, Schedule, ScheduleRun
from service.db.owned import get_owned
from service.errors import InputError
from service.http.answers import answer, spooled, spooled_json
from service.http.bodies import LargeBody, Unread
from service.http.guard import AppBackend, KeyHolder, UserId, guarded_router
from service.http.paging import Page, Pager
from service.http.problems import problems
from service.http.work import offload
from service.jobs.requests import StoredRequest
from service.jobs.schemas import JobRead
from service.jobs.submission import Submission
from service.outputs.routes import INERT, GroupName, WithTables, serves
from service.outputs.schemas import JobResult
from service.results import Json
from service.schedules import firing
from service.schedules.calendar import next_slot
from service.schedules.latest import latest_views
from service.schedules.schemas import Outcome, RunRead, ScheduleChange, ScheduleCreate, ScheduleRead
from service.schedules.sources import fetch, keep, newest_version
from service.schedules.troubles import note_trouble
from service.users.keys import Caller
from service.users.quotas import reserve_row
from service.webhooks.targets import check_now
from service.weights import weigh

router = guarded_router("/schedules", "Schedules")


@router.post("", status_code=201, response_model=ScheduleRead, responses=problems(408, 413))
async def create_schedule(
    body: LargeBody[ScheduleCreate], request: Request, caller: KeyHolder
) -> Response:
    """Fit the newest version of a dataset at set times. The job is checked against today's."""
    schedule_id, seen = uuid4(), None
    if waiting := await offload(request, _without_data, caller, schedule_id, body):
        seen = await _refresh(request, waiting)
    created = await offload(request, _create, caller, schedule_id, body, seen)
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
        # A job that ends locks itself and then its schedule, and so this goes in the same order.
        own = update(Job).filter_by(user_id=user_id, schedule_id=schedule_id)
        session.execute(own.values(schedule_id=None))
        session.delete(get_owned(session, Schedule, user_id, schedule_id, lock=True))


@router.post("/{schedule_id}/run", status_code=202, responses=problems(409, 413))
async def run_schedule(
    schedule_id: UUID, request: Request, response: Response, user_id: UserId
) -> JobRead:
    """Start a run now, even if the schedule is paused or the data are unchanged."""
    schedule = await offload(request, _own, user_id, schedule_id)
    try:
        if schedule.source_url:
            await _refresh(request, schedule)
    except InputError as error:
        await offload(request, _note_refusal, user_id, schedule_id, error.detail)
        raise
    job = await offload(request, _run, user_id, schedule_id)
    response.headers["Location"] = job.links["self"]
    return job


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


@router.get("/{schedule_id}/latest/report.html", response_class=Response, responses=serves("html"))
async def write_latest_report(
    schedule_id: UUID, request: Request, user_id: UserId, group: GroupName = None
) -> Response:
    """Its report. Unlike the job's own, it says so if that result is no longer a current one."""
    report = await offload(request, _latest_report, user_id, schedule_id, group)
    return answer(report, "text/html", INERT)


async def _refresh(request: Request, schedule: Schedule) -> Json | None:
    state = request.app.state
    fetched = await state.lanes.wait(schedule.user_id, partial(fetch, state.backend, schedule))
    if fetched is None:
        return None
    with fetched.file:
        return await offload(request, keep, schedule, fetched)


def _drafted(caller: Caller, schedule_id: UUID, body: ScheduleCreate) -> Schedule:
    given = body.model_dump(mode="json", exclude={"job"})
    job = StoredRequest.of(body.job).model_dump()
    return Schedule(id=schedule_id, user_id=caller.user_id, trouble=None, job=job, **given)


def _without_data(
    backend: Backend, caller: Caller, schedule_id: UUID, unread: Unread[ScheduleCreate]
) -> Schedule | None:
    """The schedule, if its source must be fetched before its job can be checked."""
    schedule = _drafted(caller, schedule_id, unread.read(ScheduleCreate))
    if schedule.source_url is None:
        return None
    _check_source(backend, schedule.source_url, schedule.job)
    return None if newest_version(backend, schedule) else schedule


def _create(
    backend: Backend,
    caller: Caller,
    schedule_id: UUID,
    unread: Unread[ScheduleCreate],
    seen: Json | None,
) -> IO[bytes]:
    body, limits = unread.read(ScheduleCreate), backend.settings.with_quotas(caller.quotas)
    schedule = _drafted(caller, schedule_id, body)
    schedule.source_seen = seen
    _, source = Submission(backend, caller, body.job).checked_table()
    with backend.transaction() as session:
        if source and body.source_read is None:
            options = select(Dataset.options).filter_by(id=source.id)
            schedule.source_read = session.scalar(options) or None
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
    old = read_schedule(schedule_id, caller.user_id, backend)
    changes = body.model_dump(mode="json", exclude={"job"}, exclude_none=True)
    if body.job:
        Submission(backend, caller, body.job).checked_table()
        changes["job"] = StoredRequest.of(body.job).model_dump()
    if changes.keys() & {"job", "source_url", "source_read"}:
        changes |= {"source_url": changes.get("source_url", old.source_url) or None}
    if changes.get("source_url"):
        _check_source(backend, changes["source_url"], changes.get("job") or dict(old.job))
    if body.source_read or changes.get("source_url", old.source_url) != old.source_url:
        changes["source_seen"] = None
    with backend.transaction() as session:
        schedule = get_owned(session, Schedule, caller.user_id, schedule_id, lock=True)
        timing = (schedule.cron, schedule.timezone, schedule.paused)
        for field, value in changes.items():
            setattr(schedule, field, value)
        if timing != (schedule.cron, schedule.timezone, schedule.paused):
            _plan(session, schedule)
    return spooled_json(ScheduleRead.model_validate(schedule))


def _own(backend: Backend, user_id: UUID, schedule_id: UUID) -> Schedule:
    with backend.reader() as session:
        return get_owned(session, Schedule, user_id, schedule_id)


def _note_refusal(backend: Backend, user_id: UUID, schedule_id: UUID, detail: str) -> None:
    run = ScheduleRun(schedule_id=schedule_id, outcome=Outcome.REFUSED, detail=detail)
    with backend.transaction() as session:
        schedule = get_owned(session, Schedule, user_id, schedule_id, lock=True)
        note_trouble(session, schedule, "schedule.refused", run)
        session.add(run)


def _run(backend: Backend, user_id: UUID, schedule_id: UUID) -> JobRead:
    with backend.transaction() as session:
        schedule = get_owned(session, Schedule, user_id, schedule_id, lock=True)
        job = firing.run_now(session, schedule, backend.settings)
    backend.broker.ring()
    return JobRead.model_validate(job)


def _latest(backend: Backend, user_id: UUID, schedule_id: UUID, tables: bool) -> IO[bytes]:
    with backend.reader() as session:
        views = latest_views(backend, session, user_id, schedule_id)
    return spooled(views.document(with_tables=tables))


def _latest_report(
    backend: Backend, user_id: UUID, schedule_id: UUID, group: str | None
) -> IO[bytes]:
    weigh(math.inf)
    with backend.reader() as session:
        views = latest_views(backend, session, user_id, schedule_id)
    return spooled([views.report(group).encode()])


def _check_source(backend: Backend, url: str, job: Json) -> None:
    if as_id(job["data"]["dataset"]):
        detail = "A source adds versions to a name. Give the dataset's name in place of its id."
        raise InputError(detail, field="job.data.dataset")
    check_now(url, backend.settings.webhook_allowed_networks, "source_url")


def _plan(session: Session, schedule: Schedule) -> None:
    slot = next_slot(schedule.cron, schedule.timezone, database_time(session))
    schedule.next_run_at = None if schedule.paused else slot
