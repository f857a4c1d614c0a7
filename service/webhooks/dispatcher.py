"""Emptying the outbox. Every message is delivered at least once, or given up in the log."""

import random
import threading
from collections import Counter
from datetime import timedelta
from http import HTTPStatus
from uuid import UUID

import structlog
from sqlalchemy import func, select

from service.backend import Backend, InHelper
from service.db.engine import database_time
from service.db.models import Delivery, Webhook
from service.db.outages import DATABASE_AWAY
from service.results import Json
from service.webhooks.attempts import attempt
from service.webhooks.mail import is_mail

_SENDERS, _FOR_ONE_USER = 32, 4
_LONGEST_RETRY_AFTER = 86_400  # seconds
_DRAWING = timedelta(minutes=10)  # a mail waits for its report

log = structlog.get_logger()


class Dispatcher:
    """Each message is sent by a thread of its own, and a slow receiver holds up only that one."""

    def __init__(self, backend: Backend, in_helper: InHelper) -> None:
        self._backend, self._in_helper = backend, in_helper
        self._busy: dict[UUID, UUID] = {}  # the user of each webhook that is being called
        self._claiming = threading.Lock()

    def start_next(self) -> bool:
        """False if nothing was due."""
        with self._claiming:
            if len(self._busy) >= _SENDERS or (claimed := self._claim()) is None:
                return False
            self._busy[claimed[1].id] = claimed[1].user_id
        threading.Thread(target=self._send, args=claimed, daemon=True).start()
        return True

    def _send(self, delivery: Delivery, webhook: Webhook) -> None:
        try:
            try:
                self._record(delivery, attempt(self._backend, self._in_helper, delivery, webhook))
            finally:
                with self._claiming:
                    del self._busy[webhook.id]
            self.start_next()
        except DATABASE_AWAY as error:
            log.warning("database_away", chore="webhooks", error=str(error))
        except Exception:
            log.exception("chore_crashed", chore="webhooks")

    def _claim(self) -> tuple[Delivery, Webhook] | None:
        """Putting the next attempt off is the lease: if this process dies, another repeats it."""
        lease = timedelta(seconds=3 * self._backend.settings.webhook_timeout_seconds)
        served = [
            user for user, calls in Counter(self._busy.values()).items() if calls >= _FOR_ONE_USER
        ]
        with self._backend.transaction() as session:
            found = session.execute(
                select(Delivery, Webhook)
                .join(Webhook)
                .where(Delivery.next_attempt_at <= func.now(), Webhook.id.not_in(list(self._busy)))
                .where(Webhook.user_id.not_in(served))
                .order_by(Delivery.next_attempt_at)
                .limit(1)
                .with_for_update(of=Delivery, skip_locked=True)
            ).first()
            if found is None:
                return None
            delivery, webhook = found
            delivery.next_attempt_at = (
                database_time(session) + lease + _DRAWING * is_mail(webhook.url)
            )
            return delivery, webhook

    def _record(self, claimed: Delivery, outcome: Json) -> None:
        status_code = outcome.get("status_code", 0)
        asked = min(outcome.pop("retry_after", 0), _LONGEST_RETRY_AFTER)
        with self._backend.transaction() as session:
            webhook = session.get(Webhook, claimed.webhook_id, with_for_update={"key_share": True})
            delivery = session.get(Delivery, claimed.id, with_for_update=True)
            if webhook is None or delivery is None or delivery.status != "pending":
                return
            now = database_time(session)
            waits = self._backend.settings.webhook_retry_seconds[len(delivery.attempts) :]
            delivery.attempts = [*delivery.attempts, {"at": now.isoformat(), **outcome}]
            delivery.next_attempt_at = None
            if status_code == HTTPStatus.GONE:
                webhook.active = False
            if 200 <= status_code < 300:
                delivery.status = "delivered"
            elif webhook.active and waits:
                delivery.next_attempt_at = now + timedelta(
                    seconds=max(waits[0], asked) * random.uniform(1, 1.2)
                )
            else:
                delivery.status = "failed"
        log.info("webhook_tried", job_id=str(delivery.job_id), status=delivery.status, **outcome)
