"""What a user holds and may hold, and their removal."""

from uuid import UUID

from pydantic import BaseModel, ConfigDict
from sqlalchemy import ColumnElement, delete, func, select
from sqlalchemy.orm import Session

from service.db.models import (
    ApiKey,
    Dataset,
    Job,
    Schedule,
    Shard,
    ShardStatus,
    Storage,
    User,
    Webhook,
)
from service.settings import QUOTAS, Settings


class Usage(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    user: str
    used: dict[str, int]
    """`stored_bytes`, `queued_jobs` (all unfinished ones), `running_shards`, `schedules` and
    `webhooks`."""
    limits: dict[str, int | None]
    """The same, and `requests_per_minute`. Null means that there is none."""


def usage(session: Session, user: User, settings: Settings) -> Usage:
    def count(*where: ColumnElement[bool]) -> int:
        return session.execute(select(func.count()).where(*where)).scalar_one()

    limits = settings.with_quotas(user.quotas)
    return Usage(
        user=user.name,
        used={
            "queued_jobs": count(Job.user_id == user.id, Job.finished_at.is_(None)),
            "running_shards": count(Shard.user_id == user.id, Shard.status == ShardStatus.RUNNING),
            "stored_bytes": session.get_one(Storage, user.id).stored_bytes,
            "schedules": count(Schedule.user_id == user.id),
            "webhooks": count(Webhook.user_id == user.id),
        },
        limits={name.removeprefix("max_"): getattr(limits, name) for name in QUOTAS},
    )


def remove_user(session: Session, user_id: UUID) -> None:
    """With all that they own, in the order in which rows are locked. Their workers soon stop."""
    for model in (ApiKey, Schedule, Job, Dataset, Storage, Webhook):
        session.execute(delete(model).where(model.user_id == user_id))
    session.execute(delete(User).where(User.id == user_id))
