"""/v1/webhooks"""

from datetime import timedelta
from uuid import UUID, uuid4

from fastapi import Request, Response
from pydantic import HttpUrl

from service.addresses import href
from service.db.engine import database_time
from service.db.models import Delivery, Schedule, Webhook
from service.db.owned import get_owned
from service.http.guard import AppBackend, KeyHolder, UserId, base_url, guarded_router
from service.http.paging import Page, Pager
from service.http.problems import problems
from service.settings import Settings
from service.users.quotas import reserve_row
from service.webhooks.mail import is_mail, recipients
from service.webhooks.outbox import announce_trial
from service.webhooks.schemas import (
    FOR_PEOPLE,
    FOR_PROGRAMS,
    DeliveryRead,
    NewWebhook,
    WebhookChange,
    WebhookCreate,
    WebhookRead,
)
from service.webhooks.sending import new_secret
from service.webhooks.targets import check_now

router = guarded_router("/webhooks", "Webhooks")


@router.post("", status_code=201, responses=problems(413, 429))
def create_webhook(
    body: WebhookCreate,
    request: Request,
    response: Response,
    caller: KeyHolder,
    backend: AppBackend,
) -> NewWebhook:
    """Be told of your jobs by a signed POST, in a chat or by mail. Keep the answer's `secret`."""
    user_id, limits = caller.user_id, backend.settings.with_quotas(caller.quotas)
    is_read = body.format != "standard" or is_mail(str(body.url))  # by people
    webhook = Webhook(
        id=uuid4(),
        user_id=user_id,
        url=_checked(body.url, backend.settings),
        secret=new_secret(),
        events=list(body.events or (FOR_PEOPLE if is_read else FOR_PROGRAMS)),
        format=body.format,
        link_base=base_url(request) if body.link else None,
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


@router.post("/{webhook_id}/test", status_code=202)
def test_webhook(webhook_id: UUID, user_id: UserId, backend: AppBackend) -> DeliveryRead:
    """Send a message of the type `webhook.test`. `/deliveries` shows how it went."""
    with backend.transaction() as session:
        delivery = announce_trial(
            session, get_owned(session, Webhook, user_id, webhook_id, lock=True)
        )
    return DeliveryRead.model_validate(delivery)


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


def _checked(url: HttpUrl | str, settings: Settings) -> str:
    if is_mail(str(url)):
        recipients(str(url), settings)
    else:
        check_now(str(url), settings.webhook_allowed_networks, "url")
    return str(url)
