"""Starting a schedule's jobs. Whoever locks its row and moves `next_run_at` on fires the slot."""

from datetime import datetime

import structlog
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from service.backend import Backend
from service.datasets.store import pin, require_dataset
from service.db.engine import database_time
from service.db.models import Job, JobStatus, Schedule, ScheduleRun
from service.errors import ConflictError, ServiceError
from service.jobs.requests import StoredRequest
from service.jobs.submission import fingerprint, new_job
from service.queue import transitions
from service.quotas import reserve_queue_place, reserve_storage
from service.schedules.calendar import latest_slot, next_slot
from service.schedules.history import last_job
from service.schedules.schemas import Outcome
from service.settings import Settings

log = structlog.get_logger()


def fire_due(backend: Backend, now: datetime | None = None) -> None:
    """Fire every schedule that is due. After downtime, only its latest slot is made up for."""
    while True:
        with backend.transaction() as session:
            due = select(Schedule).where(Schedule.next_run_at <= (now or func.now())).limit(1)
            schedule = session.scalar(due.with_for_update(key_share=True, skip_locked=True))
            if schedule is None:
                return
            run = _fire(session, schedule, now or database_time(session), backend.settings)
        log.info(
            "schedule_fired", schedule_id=str(schedule.id), outcome=run.outcome, detail=run.detail
        )
        backend.broker.ring(run.outcome == Outcome.STARTED)


def run_now(session: Session, schedule: Schedule, settings: Settings) -> Job:
    """Start a job for a locked schedule, be it paused or its data unchanged."""
    last = last_job(session, schedule.id)
    if last and last.finished_at is None:
        raise ConflictError(_still_running(last))
    job = _job_for(session, schedule, settings)
    session.add(_start(session, job, settings))
    return job


def _fire(session: Session, schedule: Schedule, now: datetime, settings: Settings) -> ScheduleRun:
    due_at = latest_slot(schedule.cron, schedule.timezone, schedule.next_run_at or now, now)
    schedule.next_run_at = next_slot(schedule.cron, schedule.timezone, now)
    try:
        with session.begin_nested():
            run = _attempt(session, schedule, settings)
    except ServiceError as error:
        run = ScheduleRun(outcome=Outcome.REFUSED, detail=error.detail)
    run.schedule_id, run.due_at = schedule.id, due_at
    session.add(run)
    return run


def _attempt(session: Session, schedule: Schedule, settings: Settings) -> ScheduleRun:
    last = last_job(session, schedule.id)
    if last and last.finished_at is None:
        return ScheduleRun(outcome=Outcome.SKIPPED_OVERLAP, detail=_still_running(last))
    job = _job_for(session, schedule, settings)
    if (
        schedule.skip_unchanged
        and last
        and (last.status, last.request_sha256) == (JobStatus.SUCCEEDED, job.request_sha256)
    ):
        detail = f"The data and the request are those of the job {last.id}."
        return ScheduleRun(outcome=Outcome.SKIPPED_UNCHANGED, detail=detail)
    return _start(session, job, settings)


def _job_for(session: Session, schedule: Schedule, settings: Settings) -> Job:
    """The data are not checked here: unfit data should fail a job, which webhooks hear of."""
    request = StoredRequest.model_validate(schedule.job)
    dataset = require_dataset(session, schedule.user_id, request.data["dataset"])
    pin(session, dataset.id)
    job = new_job(dataset, request, settings)
    job.schedule_id = schedule.id
    job.request_sha256 = fingerprint(
        [schedule.job, dataset.sha256, dataset.reading, dataset.columns]
    )
    return job


def _start(session: Session, job: Job, settings: Settings) -> ScheduleRun:
    reserve_storage(session, job.user_id, 0, settings)
    reserve_queue_place(session, job.user_id, settings)
    transitions.enqueue(session, job)
    return ScheduleRun(schedule_id=job.schedule_id, outcome=Outcome.STARTED, job_id=job.id)


def _still_running(job: Job) -> str:
    return f"The last run, job {job.id}, has not ended. Wait for it, or cancel it."
