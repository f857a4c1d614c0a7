"""Emptying the outbox. Every message is delivered at least once, or given up in the log."""

import random
import threading
from datetime import timedelta
from http import HTTPStatus
from http.client import HTTPException
from uuid import UUID

import structlog
from sqlalchemy import func, select

from service.backend import Backend
from service.db.engine import database_time
from service.db.models import Delivery, Webhook
from service.errors import InputError
from service.results import Json
from service.webhooks.sending import post, signed_headers

log = structlog.get_logger()


class Dispatcher:
    """Shared by the sending threads of a process. A slow receiver holds up only one of them."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._busy: set[UUID] = set()
        self._claiming = threading.Lock()

    def send_next(self) -> bool:
        """False if nothing was due."""
        with self._claiming:
            if (claimed := self._claim()) is None:
                return False
            delivery, webhook = claimed
            self._busy.add(webhook.id)
        try:
            self._record(delivery, self._attempt(delivery, webhook))
        finally:
            with self._claiming:
                self._busy.discard(webhook.id)
        return True

    def _claim(self) -> tuple[Delivery, Webhook] | None:
        """Putting the next attempt off is the lease: if this process dies, another repeats it."""
        lease = timedelta(seconds=3 * self._backend.settings.webhook_timeout_seconds)
        with self._backend.transaction() as session:
            found = session.execute(
                select(Delivery, Webhook)
                .join(Webhook)
                .where(Delivery.next_attempt_at <= func.now(), Webhook.id.not_in(self._busy))
                .order_by(Delivery.next_attempt_at)
                .limit(1)
                .with_for_update(of=Delivery, skip_locked=True)
            ).first()
            if found is None:
                return None
            delivery, webhook = found
            delivery.next_attempt_at = database_time(session) + lease
            return delivery, webhook

    def _attempt(self, delivery: Delivery, webhook: Webhook) -> Json:
        if not webhook.active:
            return {"error": "The webhook is switched off."}
        headers = signed_headers(str(delivery.id), delivery.body, webhook.secret)
        try:
            return {
                "status_code": post(webhook.url, delivery.body, headers, self._backend.settings)
            }
        except InputError as error:
            return {"error": error.detail}
        except OSError as error:
            return {"error": str(error)}
        except (HTTPException, ValueError):
            return {"error": "The receiver's answer was not HTTP."}

    def _record(self, claimed: Delivery, attempt: Json) -> None:
        status_code = attempt.get("status_code", 0)
        with self._backend.transaction() as session:
            webhook = session.get(Webhook, claimed.webhook_id, with_for_update={"key_share": True})
            delivery = session.get(Delivery, claimed.id, with_for_update=True)
            if webhook is None or delivery is None or delivery.status != "pending":
                return
            now = database_time(session)
            waits = self._backend.settings.webhook_retry_seconds[len(delivery.attempts) :]
            delivery.attempts = [*delivery.attempts, {"at": now.isoformat(), **attempt}]
            delivery.next_attempt_at = None
            if status_code == HTTPStatus.GONE:
                webhook.active = False
            if 200 <= status_code < 300:
                delivery.status = "delivered"
            elif webhook.active and waits:
                delivery.next_attempt_at = now + timedelta(
                    seconds=waits[0] * random.uniform(1, 1.2)
                )
            else:
                delivery.status = "failed"
        log.info("webhook_tried", job_id=str(delivery.job_id), status=delivery.status, **attempt)
