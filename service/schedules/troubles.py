"""What keeps a schedule from giving a current result. Each trouble is told once, when it begins."""

from sqlalchemy import update
from sqlalchemy.orm import Session

from service.coverage import LOST, STALE, headline_of
from service.db.models import Job, JobStatus, Schedule, ScheduleRun
from service.results import Json
from service.webhooks.outbox import announce_schedule


def note_trouble(session: Session, schedule: Schedule, event: str, run: ScheduleRun) -> None:
    """The schedule's row must be locked."""
    text = (
        run.detail if event == "schedule.stale" else f"The last run could not start. {run.detail}"
    )
    if schedule.trouble != text:
        schedule.trouble = text
        announce_schedule(session, schedule, event, run)


def note_ending(session: Session, job: Job, document: Json | None) -> None:
    """For a schedule's job that has just ended, with its result if it has one.

    This locks the schedule after the job and its user's storage. Whoever holds a schedule while
    one of its jobs runs must not wait for either.
    """
    headline = headline_of(document) if document else job.error and job.error["detail"]
    own = (ScheduleRun.schedule_id == job.schedule_id, ScheduleRun.job_id == job.id)
    session.execute(update(ScheduleRun).where(*own).values(headline=headline))
    schedule = session.get(Schedule, job.schedule_id, with_for_update={"key_share": True})
    if schedule is None:
        return
    said = {each["code"]: each["message"] for each in document["warnings"]} if document else {}
    if LOST in said:
        announce_schedule(
            session, schedule, "schedule.stale", ScheduleRun(job_id=job.id, detail=said[LOST])
        )
    if job.status == JobStatus.CANCELLED:
        schedule.trouble = "The last run was cancelled."
    elif document is None:
        schedule.trouble = f"The last run failed. {headline}"
    elif STALE in said:
        note_trouble(
            session, schedule, "schedule.stale", ScheduleRun(job_id=job.id, detail=said[STALE])
        )
    else:
        schedule.trouble = None
