"""Starting a schedule's jobs. Whoever locks its row and moves `next_run_at` on fires the slot."""

from datetime import datetime, timedelta
from uuid import uuid4

import structlog
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from service.backend import Backend
from service.coverage import Coverage
from service.datasets.store import require_dataset
from service.db.engine import database_time
from service.db.models import Dataset, Job, JobStatus, Schedule, ScheduleRun, StoredResult
from service.db.outages import DATABASE_AWAY
from service.db.owned import get_owned
from service.errors import ConflictError, ServiceError
from service.jobs.requests import StoredRequest
from service.jobs.submission import fingerprint, new_job
from service.queue import transitions
from service.schedules.calendar import latest_slot, next_slot
from service.schedules.history import last_job
from service.schedules.schemas import Outcome
from service.schedules.troubles import note_trouble
from service.settings import Settings
from service.users.quotas import reserve_storage

_AFTER_A_FAULT = timedelta(hours=1)  # if not even the next slot can be worked out

log = structlog.get_logger()


def fire_due(backend: Backend, now: datetime | None = None) -> None:
    """Fire every schedule that is due. After downtime, only its latest slot is made up for."""
    while True:
        with backend.transaction() as session:
            due = select(Schedule).where(Schedule.next_run_at <= (now or func.now())).limit(1)
            due = due.where(Schedule.source_url.is_(None))  # the others are fetched first
            schedule = session.scalar(due.with_for_update(key_share=True, skip_locked=True))
            if schedule is None:
                return
            run = fire(session, schedule, now or database_time(session), backend.settings)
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


def fire(
    session: Session,
    schedule: Schedule,
    now: datetime,
    settings: Settings,
    refusal: ServiceError | None = None,
) -> ScheduleRun:
    """Whatever goes wrong with one schedule, its slot is used up, and the others get their turn."""
    due_at = schedule.next_run_at or now
    next_run_at: datetime | None = now + _AFTER_A_FAULT
    try:
        with session.begin_nested():
            due_at = latest_slot(schedule.cron, schedule.timezone, due_at, now)
            next_run_at = next_slot(schedule.cron, schedule.timezone, now)
            if refusal:
                raise refusal
            run = _attempt(session, schedule, settings)
    except DATABASE_AWAY:
        raise
    except ServiceError as error:
        run = ScheduleRun(outcome=Outcome.REFUSED, detail=error.detail)
    except Exception:
        run = ScheduleRun(outcome=Outcome.REFUSED, detail=crashed(schedule).detail)
    schedule.next_run_at = next_run_at
    run.schedule_id, run.due_at = schedule.id, due_at
    session.add(run)
    if run.outcome == Outcome.SKIPPED_UNCHANGED:
        _judge_rest(session, schedule, run, now)
    elif run.outcome == Outcome.REFUSED or _is_stuck(session, run, now):
        note_trouble(session, schedule, "schedule.refused", run)
    return run


def crashed(schedule: Schedule) -> ServiceError:
    """Log the exception that is being handled, and say what the schedule's owner is told."""
    log.exception("schedule_crashed", schedule_id=str(schedule.id))
    return ServiceError("This is a fault of the service. Give the operator the schedule's id.")


def _is_stuck(session: Session, run: ScheduleRun, now: datetime) -> bool:
    """Whether the slot was skipped for a job that is older than any running would explain."""
    last = last_job(session, run.schedule_id) if run.outcome == Outcome.SKIPPED_OVERLAP else None
    return last is not None and (now - last.created_at).total_seconds() > 2 * last.time_limit


def _judge_rest(session: Session, schedule: Schedule, run: ScheduleRun, now: datetime) -> None:
    """Unchanged data are stale if they should have moved on by now."""
    last = last_job(session, schedule.id, JobStatus.SUCCEEDED)
    covered = select(StoredResult.document["coverage"]).where(
        StoredResult.job_id == (last and last.id)
    )
    # Release 0.1 stored no coverage, and its data are taken to be weekly.
    unknown = {"rows": 0, "step_days": 7, "since": last and last.finished_at}
    coverage = Coverage(**session.scalar(covered) or unknown)
    if not coverage.is_stale(now, (schedule.next_run_at or now) - now):
        schedule.trouble = None
        return
    run.headline = coverage.stale_text()
    note_trouble(
        session, schedule, "schedule.stale", ScheduleRun(due_at=run.due_at, detail=run.headline)
    )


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
    source = require_dataset(session, schedule.user_id, request.data["dataset"])
    dataset = get_owned(session, Dataset, schedule.user_id, source.id)
    job = new_job(uuid4(), source, request, settings)
    job.schedule_id = schedule.id
    job.request_sha256 = fingerprint(
        [schedule.job, dataset.sha256, dataset.reading, dataset.columns]
    )
    return job


def _start(session: Session, job: Job, settings: Settings) -> ScheduleRun:
    limits = reserve_storage(session, job.user_id, 0, settings, job.dataset_id)
    transitions.enqueue(session, job, limits.max_queued_jobs)
    return ScheduleRun(schedule_id=job.schedule_id, outcome=Outcome.STARTED, job_id=job.id)


def _still_running(job: Job) -> str:
    return f"The last run, job {job.id}, has not ended. Wait for it, or cancel it."
