"""Writing messages in the transaction that ends a job, so that none is lost and none is early."""

import orjson
from sqlalchemy import bindparam, func, or_, select
from sqlalchemy.orm import Session

from service.db.engine import run
from service.db.models import Delivery, Job, Webhook
from service.results import Json

_LISTENERS = (
    select(Webhook.id, Webhook.events)
    .where(Webhook.user_id == bindparam("user"), Webhook.active)
    .where(or_(Webhook.schedule_id.is_(None), Webhook.schedule_id == bindparam("schedule")))
    .with_for_update(read=True, key_share=True)  # so that none is deleted under us
)


def announce(session: Session, job: Job, document: Json | None) -> None:
    """`document` is the result without its tables."""
    listeners = run(session, _LISTENERS, user=job.user_id, schedule=job.schedule_id).all()
    if not listeners:
        return
    for event, data in _events(job, document).items():
        body = orjson.dumps({"type": event, "timestamp": job.finished_at, "data": data})
        session.add_all(
            Delivery(
                webhook_id=webhook.id,
                job_id=job.id,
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
        "text": document["summary"]["text"] if document else None,
        "result": f"/v1/jobs/{job.id}/result" if document else None,
    }
    events = {f"job.{job.status}": data}
    if document and (alerts := _new_alerts(document)):
        events["alerts.new"] = data | {"alerts": alerts}
    return events


def _new_alerts(document: Json) -> list[Json]:
    """Any method may raise alerts: a list `alerts` in its summary, each with a `state`."""
    return [
        alert | {"group": fit.get("group")}
        for fit in document["groups"] or [document]
        for alert in (fit["summary"] or {}).get("alerts", [])
        if alert["state"] == "new"
    ]
