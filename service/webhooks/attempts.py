"""One attempt at one message: signed JSON for programs, or a letter for people."""

from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from http.client import HTTPException
from uuid import UUID

import orjson

from service.addresses import public_url
from service.backend import Backend, InHelper
from service.db.models import Delivery, Job, JobStatus, Schedule, Webhook
from service.errors import InputError, ServiceError
from service.links.store import create_link
from service.outputs.drawings import Drawing, draw
from service.results import Json
from service.webhooks.letters import Letter, for_slack, for_teams, write_letter
from service.webhooks.mail import is_mail, send_mail
from service.webhooks.sending import post, signed_headers

_CHATS = {"slack": for_slack, "teams": for_teams}


def attempt(backend: Backend, in_helper: InHelper, delivery: Delivery, webhook: Webhook) -> Json:
    """The `status_code` of the answer, where SMTP's 250 stands for accepted mail, or an `error`."""
    if not webhook.active:
        return {"error": "The webhook is switched off."}
    try:
        if webhook.format == "standard" and not is_mail(webhook.url):
            return _post(backend, delivery, webhook, delivery.body)
        letter = _letter(backend, delivery, webhook)
        if is_mail(webhook.url):
            report = _report(in_helper, webhook.user_id, delivery)
            refused = send_mail(webhook.url, letter, report, delivery.id, backend.settings)
            error = f"The mail server refused {', '.join(refused)}." if refused else None
            return {"status_code": 250, "error": error}
        return _post(backend, delivery, webhook, orjson.dumps(_CHATS[webhook.format](letter)))
    except InputError as error:
        return {"error": error.detail}
    except OSError as error:
        return {"error": str(error)}
    except (HTTPException, ValueError):
        return {"error": "The receiver's answer was not HTTP."}


def _post(backend: Backend, delivery: Delivery, webhook: Webhook, body: bytes) -> Json:
    keys, until = [webhook.secret], webhook.old_secret_until
    if webhook.old_secret and until and until > datetime.now(UTC):
        keys.append(webhook.old_secret)
    reply = post(webhook.url, body, signed_headers(str(delivery.id), body, keys), backend.settings)
    return {"status_code": reply.status, "retry_after": reply.retry_after}


def _letter(backend: Backend, delivery: Delivery, webhook: Webhook) -> Letter:
    """No token may be stored, so each attempt makes a link of its own."""
    event, url = orjson.loads(delivery.body), None
    with backend.transaction() as session:
        schedule_id = event["data"]["schedule_id"]
        schedule = schedule_id and session.get(Schedule, UUID(schedule_id))
        job = delivery.job_id and session.get(Job, delivery.job_id)
        if webhook.link_base and job and job.status == JobStatus.SUCCEEDED:
            _, url = create_link(
                session,
                webhook.user_id,
                public_url() or webhook.link_base,
                job_id=job.id,
                schedule_id=job.schedule_id,
            )
    name = schedule and (schedule.name or schedule.job["data"]["dataset"])
    subject = name or event["data"].get("method", "Trendsmith")
    return write_letter(event, subject, url)


def _report(in_helper: InHelper, user_id: UUID, delivery: Delivery) -> bytes | None:
    """The news is worth sending without it, as when the job failed or has been deleted."""
    if delivery.job_id:
        task = partial(draw, user_id=user_id, drawing=Drawing(delivery.job_id, "html", None))
        with suppress(ServiceError, RuntimeError), in_helper(user_id, task) as file:
            file.seek(0)
            return file.read()
    return None
