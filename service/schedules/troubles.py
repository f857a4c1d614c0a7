"""What keeps a schedule from giving a current result. Each trouble is told once, when it begins."""

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from service.coverage import STALE, headline_of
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
    """For a schedule's job that has just ended, with its result if it has one."""
    headline = headline_of(document) if document else job.error and job.error["detail"]
    own = (ScheduleRun.schedule_id == job.schedule_id, ScheduleRun.job_id == job.id)
    session.execute(update(ScheduleRun).where(*own).values(headline=headline))
    # A schedule is locked before its jobs, so this must not wait. Whoever has it is firing or
    # changing it, and the result itself still says if its data are stale.
    locking = select(Schedule).where(Schedule.id == job.schedule_id)
    schedule = session.scalar(locking.with_for_update(key_share=True, skip_locked=True))
    if schedule is None or job.status == JobStatus.CANCELLED:
        return
    if document is None:
        schedule.trouble = f"The last run failed. {headline}"
    elif stale := [each["message"] for each in document["warnings"] if each["code"] == STALE]:
        note_trouble(
            session, schedule, "schedule.stale", ScheduleRun(job_id=job.id, detail=stale[0])
        )
    else:
        schedule.trouble = None
