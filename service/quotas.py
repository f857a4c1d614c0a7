"""Each user's share of the storage and of the queue."""

from uuid import UUID

from sqlalchemy import bindparam, func, select, update
from sqlalchemy.orm import Session

from service.db.engine import run
from service.db.models import Job, Owned, Storage
from service.errors import QuotaError
from service.settings import MIB, Settings

_CHARGE = (
    update(Storage)
    .where(Storage.user_id == bindparam("user"))
    .values(stored_bytes=Storage.stored_bytes + bindparam("size"))
    .returning(Storage.stored_bytes)
)
_UNFINISHED = select(func.count()).where(
    Job.user_id == bindparam("user"), Job.finished_at.is_(None)
)


def charge(session: Session, user_id: UUID, size: int) -> int:
    """Add to a user's stored bytes, and return the total.

    The row stays locked until the commit, so what the caller counts for this user stays true.
    """
    return run(session, _CHARGE, user=user_id, size=size).scalar_one()


def reserve_storage(session: Session, user_id: UUID, size: int, settings: Settings) -> None:
    total = charge(session, user_id, size)
    if total > settings.max_stored_bytes:
        raise QuotaError(
            f"Your datasets and results would take {total / MIB:,.1f} MiB, and your limit is "
            f"{settings.max_stored_bytes / MIB:,.1f} MiB. Delete some, or ask for a higher one."
        )


def reserve_queue_place(session: Session, user_id: UUID, settings: Settings) -> None:
    if run(session, _UNFINISHED, user=user_id).scalar_one() >= settings.max_queued_jobs:
        raise QuotaError(
            f"You have {settings.max_queued_jobs} unfinished jobs, which is your limit. "
            "Wait for some to end, or cancel them."
        )


def reserve_row(session: Session, user_id: UUID, model: type[Owned], limit: int) -> None:
    charge(session, user_id, 0)
    if session.execute(select(func.count()).where(model.user_id == user_id)).scalar_one() >= limit:
        raise QuotaError(
            f"You have {limit} {model.__tablename__}, which is your limit. Delete one first."
        )
