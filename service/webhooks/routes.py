"""/v1/webhooks"""

from contextlib import suppress
from datetime import timedelta
from uuid import UUID, uuid4

from fastapi import Response
from pydantic import HttpUrl

from service.addresses import href
from service.db.engine import database_time
from service.db.models import Delivery, Schedule, Webhook
from service.db.owned import get_owned
from service.http.guard import AppBackend, KeyHolder, UserId, guarded_router
from service.http.paging import Page, Pager
from service.http.problems import problems
from service.settings import Settings
from service.users.quotas import reserve_row
from service.webhooks.schemas import (
    DeliveryRead,
    NewWebhook,
    WebhookChange,
    WebhookCreate,
    WebhookRead,
)
from service.webhooks.sending import new_secret
from service.webhooks.targets import checked_addresses

router = guarded_router("/webhooks", "Webhooks")


@router.post("", status_code=201, responses=problems(413, 429))
def create_webhook(
    body: WebhookCreate, response: Response, caller: KeyHolder, backend: AppBackend
) -> NewWebhook:
    """Be told by a signed POST when your jobs end. Keep the `secret` of the answer."""
    user_id, limits = caller.user_id, backend.settings.with_quotas(caller.quotas)
    webhook = Webhook(
        id=uuid4(),
        user_id=user_id,
        url=_checked(body.url, backend.settings),
        secret=new_secret(),
        events=list(body.events),
        schedule_id=body.schedule_id,
        active=True,
    )
    with backend.transaction() as session:
        if body.schedule_id:
            get_owned(session, Schedule, user_id, body.schedule_id)
        reserve_row(session, user_id, Webhook, limits.max_webhooks)
        session.add(webhook)
    response.headers["Location"] = href(f"/v1/webhooks/{webhook.id}")
    return NewWebhook.model_validate(webhook)


@router.get("")
def list_webhooks(pager: Pager, user_id: UserId, backend: AppBackend) -> Page[WebhookRead]:
    """Your webhooks, newest first."""
    with backend.reader() as session:
        return pager.page(session, Webhook, WebhookRead, Webhook.user_id == user_id)


@router.get("/{webhook_id}")
def read_webhook(webhook_id: UUID, user_id: UserId, backend: AppBackend) -> WebhookRead:
    """One webhook, without its secret."""
    with backend.reader() as session:
        return WebhookRead.model_validate(get_owned(session, Webhook, user_id, webhook_id))


@router.patch("/{webhook_id}", responses=problems(413))
def change_webhook(
    webhook_id: UUID, body: WebhookChange, user_id: UserId, backend: AppBackend
) -> WebhookRead:
    """Change its address or events, or switch it off or on."""
    changes = body.model_dump(exclude_none=True)
    if body.url:
        changes["url"] = _checked(body.url, backend.settings)
    with backend.transaction() as session:
        webhook = get_owned(session, Webhook, user_id, webhook_id, lock=True)
        for field, value in changes.items():
            setattr(webhook, field, value)
    return WebhookRead.model_validate(webhook)


@router.post("/{webhook_id}/secret")
def rotate_secret(webhook_id: UUID, user_id: UserId, backend: AppBackend) -> NewWebhook:
    """Make a new secret. For a day, messages are signed with the old one as well."""
    with backend.transaction() as session:
        webhook = get_owned(session, Webhook, user_id, webhook_id, lock=True)
        webhook.old_secret, webhook.secret = webhook.secret, new_secret()
        webhook.old_secret_until = database_time(session) + timedelta(days=1)
    return NewWebhook.model_validate(webhook)


@router.delete("/{webhook_id}", status_code=204)
def delete_webhook(webhook_id: UUID, user_id: UserId, backend: AppBackend) -> None:
    """Remove it, with its log and its unsent messages."""
    with backend.transaction() as session:
        session.delete(get_owned(session, Webhook, user_id, webhook_id, lock=True))


@router.get("/{webhook_id}/deliveries")
def list_deliveries(
    webhook_id: UUID, pager: Pager, user_id: UserId, backend: AppBackend
) -> Page[DeliveryRead]:
    """Each message and every attempt to send it, newest first. Its id is the `webhook-id`."""
    with backend.reader() as session:
        get_owned(session, Webhook, user_id, webhook_id)
        return pager.page(session, Delivery, DeliveryRead, Delivery.webhook_id == webhook_id)


def _checked(url: HttpUrl, settings: Settings) -> str:
    with suppress(OSError):  # a name may resolve later, and every delivery checks it again
        checked_addresses(str(url), settings.webhook_allowed_networks)
    return str(url)
