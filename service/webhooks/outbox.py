"""Writing messages in the transaction that ends a job, so that none is lost and none is early."""

from datetime import datetime
from uuid import UUID

import orjson
from sqlalchemy import bindparam, func, or_, select
from sqlalchemy.orm import Session

from service.addresses import href
from service.coverage import doubts_of, headline_of
from service.db.engine import database_time, run
from service.db.models import Delivery, Job, Schedule, ScheduleRun, Webhook
from service.results import Json

TRIAL = "webhook.test"

_LISTENERS = (
    select(Webhook.id, Webhook.events)
    .where(Webhook.user_id == bindparam("user"), Webhook.active)
    .where(or_(Webhook.schedule_id.is_(None), Webhook.schedule_id == bindparam("schedule")))
    .with_for_update(read=True, key_share=True)  # so that none is deleted under us
)


def announce_job(session: Session, job: Job, document: Json | None) -> None:
    """`document` is the result without its tables."""
    for event, data in _events(job, document).items():
        _announce(session, job.user_id, event, job.finished_at, data)


def announce_schedule(session: Session, schedule: Schedule, event: str, run: ScheduleRun) -> None:
    data = {
        "job_id": run.job_id,
        "schedule_id": schedule.id,
        "name": schedule.name,
        "due_at": run.due_at,
        "text": run.detail,
    }
    _announce(session, schedule.user_id, event, database_time(session), data)


def announce_trial(session: Session, webhook: Webhook) -> Delivery:
    data = {
        "job_id": None,
        "schedule_id": webhook.schedule_id,
        "text": "Messages will arrive like this.",
    }
    body = orjson.dumps({"type": TRIAL, "timestamp": (now := database_time(session)), "data": data})
    session.add(
        delivery := Delivery(
            webhook_id=webhook.id, job_id=None, event=TRIAL, body=body, next_attempt_at=now
        )
    )
    return delivery


def _announce(session: Session, user_id: UUID, event: str, at: datetime | None, data: Json) -> None:
    listeners = run(session, _LISTENERS, user=user_id, schedule=data["schedule_id"]).all()
    body = orjson.dumps({"type": event, "timestamp": at, "data": data})
    session.add_all(
        Delivery(
            webhook_id=webhook.id,
            job_id=data["job_id"],
            event=event,
            body=body,
            next_attempt_at=func.now(),
        )
        for webhook in listeners
        if event in webhook.events
    )


def _events(job: Job, document: Json | None) -> dict[str, Json]:
    data = {
        "job_id": job.id,
        "status": job.status,
        "method": job.method,
        "schedule_id": job.schedule_id,
        "error": job.error,
        "headline": headline_of(document) if document else None,
        "text": document["summary"]["text"] if document else None,
        "result": href(f"/v1/jobs/{job.id}/result") if document else None,
    }
    events = {f"job.{job.status}": data}
    if document and (alerts := _new_alerts(document)):
        events["alerts.new"] = data | {"alerts": alerts, "doubts": doubts_of(document)}
    return events


def _new_alerts(document: Json) -> list[Json]:
    """Any method may raise alerts: a list `alerts` in its summary, each with a `state`."""
    return [
        alert | {"group": fit.get("group")}
        for fit in document["groups"] or [document]
        for alert in (fit["summary"] or {}).get("alerts", [])
        if alert["state"] == "new"
    ]
